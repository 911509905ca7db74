"""A cooling fin.

A steel bar projects from a hot wall and loses heat by convection along its length.
"""

import femheat as fh

LENGTH, AREA, PERIMETER = 0.3, 1e-4, 0.04

model = fh.Model(
    fh.geometry.bar(LENGTH, AREA, PERIMETER),
    materials={"bar": fh.Material(50)},
    boundaries={"left": fh.Temperature(120), "faces": fh.Convection(20, h=25)},
)
solution = fh.solve_steady(model)
heat_flow = solution.heat_flow("left")

known = fh.exact.fin(
    length=LENGTH,
    area=AREA,
    perimeter=PERIMETER,
    conductivity=50,
    h=25,
    ambient=20,
    left_temperature=120,
)
print(f"Heat flow: {heat_flow:.4f} W; the closed form gives {known.left_heat_flow:.4f}")
solution.plot("bar.png", title="A fin")
