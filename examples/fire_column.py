"""A concrete column in a fire (SFPE case 7).

The gas follows the standard fire curve, and heats the column by convection and radiation.
"""

import numpy as np

import femheat as fh

gas = fh.Signal(lambda t: 345 * np.log10(8 * t / 60 + 1))
fire = [fh.Convection(gas, h=10), fh.Radiation(gas, emissivity=0.8)]
# By symmetry, a quarter of the column is enough. Its centre is at the origin.
model = fh.Model(
    fh.geometry.plate(0.1, 0.1),
    materials={"plate": fh.Material(1, density=2400, specific_heat=1000)},
    boundaries={"right": fire, "top": fire},
)

if __name__ == "__main__":
    history = fh.solve_transient(model, initial=0, times=60 * np.arange(0, 181, 10))
    centre = history.temperature((0, 0))[-1]
    print(f"Centre after 3 h: {centre:.1f} °C; the benchmark gives 757")
    probes = {"corner": (0.1, 0.1), "middle of a face": (0.1, 0), "centre": (0, 0)}
    history.plot("fire_column.png", probes=probes, title="A quarter of a column in a fire")
