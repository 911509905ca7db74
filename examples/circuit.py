"""The equivalent circuit of a silicon bar.

The bar is heated at both ends. The script computes its time constants and frequency response, and
writes a SPICE netlist. Run that with `ngspice -b bar.cir`; its voltages are temperatures in °C.
"""

import matplotlib.pyplot as plt
import numpy as np

import femheat as fh

length, area, perimeter, h = 0.02, 1e-6, 4e-3, 100
conductivity, density, specific_heat = 148, 2330, 712
one_watt = fh.HeatFlux(1 / area)
model = fh.Model(
    fh.geometry.bar(length, area, perimeter),
    materials={"bar": fh.Material(conductivity, density, specific_heat)},
    boundaries={"left": one_watt, "right": one_watt, "faces": fh.Convection(20, h=h)},
)
network = fh.network(model, size=length / 200)

waves = np.arange(4) * np.pi / length
exact = density * specific_heat / (conductivity * waves**2 + h * perimeter / area)
for number, (found, known) in enumerate(zip(network.time_constants(4), exact, strict=True), 1):
    print(f"Time constant {number}: {found:.4g} s (closed form {known:.4g} s)")

frequencies = np.geomspace(1e-3, 10, 80)
figure, (gain, phase) = plt.subplots(2, sharex=True, layout="constrained")
for name, point in {"heated end": 0, "middle": length / 2, "far end": length}.items():
    per_watt = network.frequency_response(frequencies, "left", point) / area
    gain.loglog(frequencies, np.abs(per_watt), label=name)
    phase.semilogx(frequencies, np.degrees(np.unwrap(np.angle(per_watt))))
gain.set(title="Response to the power into the left end", ylabel="Amplitude (K/W)")
phase.set(xlabel="Frequency (Hz)", ylabel="Phase (°)")
gain.legend()
figure.savefig("circuit.png", dpi=150)

probes = {"end": 0, "middle": length / 2}
network.write_spice("bar.cir", initial=20, end=1, outputs=probes, title="Heated bar")
reduced = network.reduce(probes)
reduced.write_spice("bar.lib", initial=20, name="bar")
print(f"{network.unknowns} nodes in bar.cir, and {reduced.states} states in bar.lib")
