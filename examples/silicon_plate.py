"""The frequency response of a silicon plate.

The thin plate has a sinusoidal heat source at its centre, and loses heat from both faces.
"""

import matplotlib.pyplot as plt
import numpy as np

import femheat as fh

silicon = {"conductivity": 148, "density": 2330, "specific_heat": 705}
size = {"width": 0.02, "height": 0.02, "thickness": 0.0005}
heater = fh.geometry.Rectangle((0.008, 0.008), (0.012, 0.012))
plate = fh.geometry.plate(**size, patches={"heater": heater})
probes = {"centre": (0.01, 0.01), "edge": (0.02, 0.01)}


def periodic_state(frequency):
    model = fh.Model(
        plate,
        materials={"plate": fh.Material(**silicon), "heater": fh.Material(**silicon)},
        boundaries={"faces": fh.Convection(20, h=100)},
        sources={"heater": fh.Source(fh.Sinusoid(1e8, 1e8, period=1 / frequency))},
    )
    return fh.solve_periodic(model)


cycles = {frequency: periodic_state(frequency) for frequency in (0.01, 0.1, 1, 10)}
amplitude = cycles[1].amplitude(probes["centre"])

source = {"source_width": 0.004, "source_height": 0.004, "source": 1e8, "period": 1}
known = fh.exact.periodic_plate(h=100, ambient=20, **size, **source, **silicon)
expected = known.amplitude(probes["centre"])
print(f"Amplitude of the centre at 1 Hz: {amplitude:.4f} K; the series gives {expected:.4f}")

figure, ax = plt.subplots(layout="constrained")
frequencies = np.geomspace(0.005, 15, 30)
for name, point in probes.items():
    series = [abs(known.response(point, frequency)) for frequency in frequencies]
    (line,) = ax.loglog(frequencies, series, label=f"{name}, series")
    solved = [cycle.amplitude(point) for cycle in cycles.values()]
    ax.loglog(list(cycles), solved, "o", color=line.get_color(), label=f"{name}, solved")
ax.set(xlabel="Frequency (Hz)", ylabel="Amplitude (K)", title="A silicon plate with a heater")
ax.legend()
figure.savefig("silicon_plate.png")
