"""The critical radius of insulation.

A sleeve on a thin pipe increases the heat loss until its outer radius reaches k/h.
"""

import matplotlib.pyplot as plt
import numpy as np

import femheat as fh

BORE, CONDUCTIVITY, H = 0.005, 0.2, 10


def heat_loss(radius):
    model = fh.Model(
        fh.geometry.pipe(BORE, [("sleeve", radius - BORE)], dim=1),
        materials={"sleeve": fh.Material(CONDUCTIVITY)},
        boundaries={"inside": fh.Temperature(80), "outside": fh.Convection(20, h=H)},
    )
    return fh.solve_steady(model).heat_flow("inside")


radii = np.linspace(0.006, 0.06, 55)
losses = [heat_loss(radius) for radius in radii]
critical_radius = radii[np.argmax(losses)]

known = fh.exact.critical_radius("cylinder", conductivity=CONDUCTIVITY, h=H)
print(
    f"The loss peaks at a radius of {1000 * critical_radius:.0f} mm; k/h is {1000 * known:.0f} mm"
)

figure, ax = plt.subplots(layout="constrained")
ax.plot(1000 * radii, losses, ".-", label="solved")
ax.axvline(1000 * known, color="grey", linestyle="--", label="k/h")
ax.set(xlabel="Outer radius (mm)", ylabel="Heat loss (W/m)", title="The critical radius of a pipe")
ax.legend()
figure.savefig("pipe.png")
