"""Stability of the explicit scheme.

The explicit finite-difference scheme runs on eight cells, with time steps below, at and above its
stability limit.
"""

import matplotlib.pyplot as plt
import numpy as np

import femheat as fh

CELL = 0.015
model = fh.Model(
    fh.geometry.wall([("slab", 0.12)]),
    materials={"slab": fh.Material(23, density=3600, specific_heat=1000)},
    boundaries={"inside": fh.Temperature(260), "outside": fh.Temperature(260)},
)
centre = fh.solve_transient(model, initial=38, times=[180]).at(180).temperature(0.06)
print(f"Centre after 180 s: {centre:.2f} °C; the series gives 131.56")

steps = fh.exact.explicit_step(cell_size=CELL, diffusivity=23 / 3.6e6)
figure, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
nodes = CELL * np.arange(9)
for ax, step in zip(axes, (steps.recommended, steps.limit, 30), strict=True):
    times = step * np.arange(1, round(180 / step) + 1)
    # Without allow_unstable, the time step of 30 s would be refused.
    history = fh.solve_transient(
        model, 38, times, scheme="explicit", step=step, order=1, size=CELL, allow_unstable=True
    )
    profiles = history.temperature(nodes)
    print(f"Steps of {step:.1f} s, after {times[-1]:.1f} s: {profiles[-1, :5].round(3).tolist()}")
    for profile, shade in zip(profiles, np.linspace(0.85, 0, len(times)), strict=True):
        ax.plot(1000 * nodes, profile, ".-", color=plt.cm.viridis(shade))
    ax.set(xlabel="x (mm)", title=f"{len(times)} steps of {step:.1f} s")
axes[0].set_ylabel("Temperature (°C); later is darker")
figure.savefig("quenched_slab.png")
