"""The depth of an unheated cellar.

A periodic analysis finds the soil cover that keeps the annual swing of the air temperature below
2 K, and the cover at which the cellar lags half a year behind the weather.
"""

import matplotlib.pyplot as plt
import numpy as np

import femheat as fh

DIAMETER, HEIGHT = 4, 2.2
clay = fh.Material(1.5, density=1500, specific_heat=2085)
weather = fh.Sinusoid(10, 10, fh.YEAR, peak=200 * fh.DAY)


def swing_and_lag(cover):
    air = fh.Room(capacity=1200 * np.pi / 4 * DIAMETER**2 * HEIGHT)
    indoors = fh.Convection(air, resistance=0.13)
    model = fh.Model(
        fh.geometry.cellar(DIAMETER, HEIGHT, cover=cover, axisymmetric=True),
        materials={"soil": clay},
        boundaries={
            "surface": fh.Temperature(weather),
            "floor": indoors,
            "walls": indoors,
            "ceiling": indoors,
        },
    )
    cycle = fh.solve_periodic(model)
    return cycle.swing(air), cycle.lag(air) / fh.DAY


covers = np.array([1, 2.5, 4, 5.5, 7, 8.5])
swings, lags = np.transpose([swing_and_lag(cover) for cover in covers])
steady_cover = np.interp(-np.log(2), -np.log(swings), covers)
reversed_cover = np.interp(365 / 2, lags, covers)
print(f"The air temperature swings by less than 2 K under {steady_cover:.1f} m of soil")
print(f"It lags half a year behind the weather under {reversed_cover:.1f} m of soil")

# At great depth, the cellar's swing decays with more cover at the rate of undisturbed ground.
damping_depth = (covers[-1] - covers[-2]) / np.log(swings[-2] / swings[-1])
ground = fh.exact.periodic_ground(
    diffusivity=1.5 / (1500 * 2085), period=fh.YEAR, mean=10, amplitude=10
)
print(f"Damping depth: {damping_depth:.3f} m; the closed form gives {ground.damping_depth:.3f}")

figure, (upper, lower) = plt.subplots(2, sharex=True, layout="constrained")
middles, beside = covers + HEIGHT / 2, "undisturbed ground at half its height"
upper.semilogy(covers, swings, "o-", label="the cellar's air")
upper.semilogy(covers, 2 * ground.amplitude(middles), "--", label=beside)
upper.axhline(2, color="grey", linewidth=0.8)
upper.set(ylabel="Annual swing (K)", title="An unheated cellar in clay")
upper.legend()
lower.plot(covers, lags, "o-", covers, ground.lag(middles) / fh.DAY, "--")
lower.axhline(365 / 2, color="grey", linewidth=0.8)
lower.set(xlabel="Soil cover (m)", ylabel="Lag (days)")
figure.savefig("cellar_depth.png")
