"""The limits of the lumped capacitance model.

A steel ball cools with a uniform temperature only while its Biot number is below about 0.1.
"""

import matplotlib.pyplot as plt
import numpy as np

import femheat as fh

RADIUS = 0.03
ball = fh.geometry.sphere(0, [("steel", RADIUS)], dim=1)
steel = fh.Material(50, density=7800, specific_heat=450)
relative_times = np.linspace(0, 3, 31)  # in time constants

figure, ax = plt.subplots(layout="constrained")
centres = {}
for biot in (0.001, 0.1, 1):
    h = biot * 50 / (RADIUS / 3)
    time_constant = 7800 * 450 * (RADIUS / 3) / h
    model = fh.Model(ball, {"steel": steel}, {"outside": fh.Convection(0, h=h)})
    history = fh.solve_transient(model, initial=100, times=relative_times * time_constant)
    centres[biot] = history.at(time_constant).temperature(0)
    print(f"Bi {biot}: the centre is at {centres[biot]:.2f} °C after one time constant")
    ax.plot(relative_times, history.temperature(0), label=f"centre, Bi = {biot}")
print(f"The lumped formula gives {100 / np.e:.2f} °C for each")

ax.plot(relative_times, 100 * np.exp(-relative_times), "k.", label="lumped formula")
ax.set(xlabel="Time constants", ylabel="Temperature (°C)", title="Lumped capacitance")
ax.legend()
figure.savefig("lumped_body.png")
