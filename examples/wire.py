"""Joule heating of a wire.

A stainless steel wire carries 200 A in a boiling liquid. The electrical power is a heat source.
"""

import femheat as fh

RADIUS, VOLTS_PER_METRE, AMPERES = 0.0015, 20, 200

model = fh.Model(
    fh.geometry.pipe(0, [("steel", RADIUS)]),
    materials={"steel": fh.Material(17)},
    boundaries={"outside": fh.Convection(100, h=4000)},
    sources={"steel": fh.Source(power=VOLTS_PER_METRE * AMPERES)},
)
solution = fh.solve_steady(model)
centre = solution.temperature((0, 0))

source = fh.exact.joule_source(voltage=VOLTS_PER_METRE, current=AMPERES, radius=RADIUS, length=1)
known = fh.exact.body_with_source(
    "cylinder", radius=RADIUS, conductivity=17, source=source, ambient=100, h=4000
)
print(f"Centre: {centre:.2f} °C; the closed form gives {known.centre_temperature:.2f}")
solution.plot("wire.png", title="A wire with Joule heating")
