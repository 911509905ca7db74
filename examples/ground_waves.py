"""The annual temperature wave in the ground.

The wave is damped and delayed with depth. The script finds the depth at which the ground is
warmest in winter.
"""

import numpy as np

import femheat as fh

model = fh.Model(
    fh.geometry.soil([("soil", 10)]),
    materials={"soil": fh.Material(0.4, density=2000, specific_heat=1000)},
    boundaries={"surface": fh.Temperature(fh.Sinusoid(10, 10, fh.YEAR))},
)
cycle = fh.solve_periodic(model)
depths = np.linspace(0, 6, 61)
reversal_depth = np.interp(fh.YEAR / 2, cycle.lag(depths), depths)

known = fh.exact.periodic_ground(diffusivity=2e-7, period=fh.YEAR, mean=10, amplitude=10)
print(
    f"Reversed seasons at {reversal_depth:.3f} m; the closed form gives {known.reversal_depth:.3f}"
)
print(f"Amplitude there: {cycle.amplitude(reversal_depth):.3f} K of 10 K")
cycle.plot("ground_waves.png", title="The annual wave in the ground")
