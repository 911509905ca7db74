"""Transient heating of a silicon bar.

The bar receives 0.5 W at each end for one second, and loses heat by convection along its length.
"""

import femheat as fh

silicon = {"conductivity": 148, "density": 2330, "specific_heat": 705}
size = {"length": 0.02, "area": 1e-6, "perimeter": 4e-3}
heated = fh.HeatFlux(0.5 / size["area"])
model = fh.Model(
    fh.geometry.bar(**size),
    materials={"bar": fh.Material(**silicon)},
    boundaries={"left": heated, "right": heated, "faces": fh.Convection(20, h=100)},
)
history = fh.solve_transient(model, initial=20, times=[0.01, 0.1, 0.25, 0.5, 0.75, 1])
end = history.at(1).temperature(0)

known = fh.exact.heated_bar(h=100, ambient=20, power=0.5, **size, **silicon)
print(f"The ends after 1 s: {end:.2f} °C; the closed form gives {known.temperature(0, 1):.2f}")
history.plot_profiles("silicon_bar.png", title="A silicon bar heated at both ends")
