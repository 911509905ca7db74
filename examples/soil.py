"""Frost depth in the ground.

The surface is held at -10 °C for a month. The latent heat of the water in the soil is neglected.
"""

import numpy as np
from scipy.special import erfinv

import femheat as fh

model = fh.Model(
    fh.geometry.soil([("clay", 8)]),
    materials={"clay": fh.Material(1.5, density=1500, specific_heat=2085)},
    boundaries={"surface": fh.Temperature(-10)},
)
history = fh.solve_transient(model, initial=8, times=fh.DAY * np.array([1, 3, 10, 30]))
depths = np.linspace(0, 3, 301)
frost_depth = np.interp(0, history.temperature(depths)[-1], depths)

known = 2 * np.sqrt(1.5 / (1500 * 2085) * 30 * fh.DAY) * erfinv(10 / 18)
print(f"Frost depth after 30 days: {frost_depth:.3f} m; the closed form gives {known:.3f}")
history.plot_profiles("soil.png", title="Frost depth in the ground")
