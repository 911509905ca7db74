"""What a network analysis reports: time constants, a frequency response and a netlist."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Array
from femheat.case.case import Case
from femheat.case.messages import under
from femheat.case.tables import Column, Contents, Figure, Table
from femheat.circuit import Network
from femheat.errors import InputError, unknown_name
from femheat.files import PathLike
from femheat.output import write_csv
from femheat.output.plots import canvas
from femheat.output.plots.curves import draw_curves, stacked_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Drawing

_INITIAL, _COUNT, _SETTLING = 20.0, 3, 5
# The greatest ωτ that the default mesh of a network follows, by dimension.
_REACH = {1: 10, 2: 5, 3: 2}


@dataclass(frozen=True, eq=False)
class Circuit:
    """`responses` are those of the outputs to `input`; the netlist runs from `initial` to `end`."""

    network: Network
    time_constants: Array
    input: str
    frequencies: Array
    outputs: Mapping[str, Any]
    responses: Mapping[str, Array]
    initial: Any
    end: float

    @staticmethod
    def of(case: Case, network: Network) -> "Circuit":
        options = case.analysis.options
        source = options.get("input", next(iter(network.inputs), None))
        with under("analysis", "input"):
            if source is None:
                raise InputError("The model has no inputs. Give it a condition or a source.")
            if source not in network.inputs:
                raise unknown_name("input", source, network.inputs)
        with under("analysis", "time_constants"):
            count = options.get("time_constants", min(_COUNT, network.unknowns))
            times = finite = network.time_constants(count)
            while np.isinf(finite[-1]):
                finite = network.time_constants(len(finite) + 1)
        longest = float(finite[np.isfinite(finite)][0])
        quickest = options.get("time_scale", longest / _REACH[network.mesh.dim])
        usual = np.geomspace(0.02 / max(longest, quickest), 1 / quickest, 24) / (2 * np.pi)
        frequencies = np.asarray(options.get("frequencies", usual))
        watched = {room.name: room for room in case.model.rooms} | dict(case.probes)
        outputs: dict[str, Any] = {**watched} or {name: name for name in case.model.boundaries}
        responses = {
            name: network.frequency_response(frequencies, source, where)
            for name, where in outputs.items()
        }
        initial, end = options.get("initial", _INITIAL), options.get("end", _SETTLING * longest)
        return Circuit(network, times, source, frequencies, outputs, responses, initial, end)

    def contents(self) -> Contents:
        times = {str(number): each for number, each in enumerate(self.time_constants.tolist(), 1)}
        note = "One without a value is endless: that piece loses no heat."
        column = Column("time_constants", "Time constant", times, "s")
        is_floating = np.isinf(self.time_constants).any()
        tables = [
            Table("Longest time constants", "Mode", (column,), note if is_floating else ""),
            Table(
                "Inputs of the network", "Input", (Column("inputs", "Unit", self.network.inputs),)
            ),
        ]
        start = self.initial if isinstance(self.initial, float) else "a profile"
        return tables, [
            Figure("input", "Frequency response to", self.input),
            Figure("initial", "The netlist starts from", start, "°C" * isinstance(start, float)),
            Figure("end", "  and runs for", self.end, "s"),
            Figure("unknowns", "Unknowns", int(self.network.unknowns)),
        ]

    def write_spice(self, path: PathLike, title: str) -> None:
        outputs = self.outputs or None
        self.network.write_spice(path, self.initial, self.end, outputs=outputs, title=title)

    def write_response(self, path: PathLike) -> None:
        columns = {"frequency (Hz)": self.frequencies}
        for name, each in self.responses.items():
            columns[f"{name} amplitude ({self._response_unit})"] = np.abs(each)
            columns[f"{name} phase (°)"] = _degrees(each)
        write_csv(path, columns)

    @property
    def _response_unit(self) -> str:
        is_flow = any(isinstance(each, str) for each in self.outputs.values())
        per = (self.network.inputs[self.input] or "unit").replace("°C", "K")
        return f"{self.network.unit if is_flow else 'K'} per {per}"

    def plot(self, title: str) -> "Drawing":
        labels = [f"Amplitude ({self._response_unit})", "Phase (°)"]
        gain, phase = stacked_axes(labels, "Frequency (Hz)", f"{title}\nResponse to {self.input!r}")
        sizes = {name: np.abs(each) for name, each in self.responses.items()}
        angles = {n: _degrees(each) for n, each in self.responses.items()}
        canvas.legend(gain, draw_curves(gain, self.frequencies, sizes))
        draw_curves(phase, self.frequencies, angles)
        gain.set_xscale("log")
        if any(each.any() for each in sizes.values()):
            gain.set_yscale("log", nonpositive="mask")
        return canvas.figure_of(gain)


def _degrees(response: Array) -> Array:
    return np.degrees(np.unwrap(np.angle(response)))
