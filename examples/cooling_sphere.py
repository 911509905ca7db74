"""Transient cooling of a sphere.

A steel ball cools from 800 °C in oil. This is the problem that Heisler's charts solve.
"""

import numpy as np

import femheat as fh

steel = {"conductivity": 50, "density": 7800, "specific_heat": 450}
model = fh.Model(
    fh.geometry.sphere(0, [("steel", 0.025)], dim=1),
    materials={"steel": fh.Material(**steel)},
    boundaries={"outside": fh.Convection(40, h=2000)},
)
history = fh.solve_transient(model, initial=800, times=np.arange(0, 91))
centre = history.at(30).temperature(0)
given_up = -history.heat("outside")[-1]

known = fh.exact.cooling_body("sphere", radius=0.025, initial=800, ambient=40, h=2000, **steel)
print(f"Centre after 30 s: {centre:.1f} °C; the series gives {known.temperature(0, 30):.1f}")
print(f"Heat given up in 90 s: {given_up:.0f} J; the series gives {known.heat_given_up(90):.0f}")
history.plot("cooling_sphere.png", probes={"centre": 0, "surface": 0.025}, title="A ball in oil")
