"""A furnace lining with k = k₀(1 + bT).

The thermal conductivity depends on the temperature, so the temperature profile lies above the
straight line for b > 0, and below it for b < 0.
"""

import matplotlib.pyplot as plt
import numpy as np

import femheat as fh

figure, ax = plt.subplots(layout="constrained")
depths = np.linspace(0, 0.2, 21)
flows = {}
for b in (0.002, 0, -0.001):
    model = fh.Model(
        fh.geometry.wall([("lining", 0.2)]),
        materials={"lining": fh.Material(lambda temperature, b=b: 0.8 * (1 + b * temperature))},
        boundaries={"inside": fh.Temperature(800), "outside": fh.Temperature(50)},
    )
    solution = fh.solve_steady(model)
    flows[b] = solution.heat_flow("inside")

    layer = fh.exact.Layer(thickness=0.2, conductivity=0.8, temperature_coefficient=b)
    known = fh.exact.layered_wall([layer], inside=800, outside=50)
    print(f"b = {b}: {flows[b]:.1f} W/m²; k at the mean temperature gives {known.heat_flow:.1f}")
    ax.plot(depths, solution.temperature(depths), label=f"b = {b}")
    ax.plot(depths, known.temperature(depths), "k.")
ax.set(xlabel="x (m)", ylabel="Temperature (°C)", title="k(T), with Kirchhoff's profiles as dots")
ax.legend()
figure.savefig("varying_conductivity.png")
