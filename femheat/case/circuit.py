"""What a network analysis reports: time constants, a frequency response and a netlist."""

from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Array
from femheat.case.case import Case
from femheat.case.messages import under
from femheat.case.tables import Column, Figure, Items, Table
from femheat.circuit import Network
from femheat.errors import InputError, unknown_name
from femheat.files import PathLike
from femheat.output import write_csv
from femheat.output.plots import canvas
from femheat.output.plots.curves import draw_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Drawing

# Defaults that the manual states. After five time constants, under 1 % of a change remains.
_INITIAL_TEMPERATURE, _TIME_CONSTANTS, _DURATION_IN_TIME_CONSTANTS = 20.0, 3, 5
# The greatest ωτ that the default mesh of a network resolves, by dimension.
_MAX_OMEGA_TAU = {1: 10, 2: 5, 3: 2}
# Chosen so that the default frequency response starts flat and looks smooth.
_MIN_OMEGA_TAU, _FREQUENCIES = 0.02, 24


class Circuit:
    """`responses` are those of the outputs to `input`; the netlist runs from `initial` to `end`."""

    def __init__(self, case: Case, network: Network) -> None:
        options = case.analysis.options
        source = options.get("input", next(iter(network.inputs), None))
        with under("analysis", "input"):
            if source is None:
                raise InputError("The model has no inputs. Add a boundary condition or a source.")
            if source not in network.inputs:
                raise unknown_name("input", source, network.inputs)
        self.network, self.input = network, source
        with under("analysis", "time_constants"):
            count = options.get("time_constants", min(_TIME_CONSTANTS, network.unknowns))
            self.time_constants = finite = network.time_constants(count)
            while np.isinf(finite[-1]):
                finite = network.time_constants(len(finite) + 1)
        longest = float(finite[np.isfinite(finite)][0])
        quickest = options.get("time_scale", longest / _MAX_OMEGA_TAU[network.mesh.dim])
        omegas = np.geomspace(_MIN_OMEGA_TAU / max(longest, quickest), 1 / quickest, _FREQUENCIES)
        self.frequencies = np.asarray(options.get("frequencies", omegas / (2 * np.pi)))
        watched = {room.name: room for room in case.model.rooms} | dict(case.probes)
        self.outputs: dict[str, Any] = {**watched} or {name: name for name in case.model.boundaries}
        self.responses = {
            name: network.frequency_response(self.frequencies, source, where)
            for name, where in self.outputs.items()
        }
        self.initial = options.get("initial", _INITIAL_TEMPERATURE)
        self.end = options.get("end", _DURATION_IN_TIME_CONSTANTS * longest)

    def summary_items(self) -> Items:
        times = {str(number): each for number, each in enumerate(self.time_constants.tolist(), 1)}
        note = ""
        if np.isinf(self.time_constants).any():
            note = "A dash stands for infinity: that part of the body loses no heat."
        column = Column("time_constants", "Time constant", times, "s")
        yield Table("Longest time constants", "Mode", (column,), note)
        yield Table("Network inputs", "Input", (Column("inputs", "Unit", self.network.inputs),))
        yield Figure("input", "Frequency response to", self.input)
        start = (self.initial, "°C") if isinstance(self.initial, float) else ("a profile", "")
        yield Figure("initial", "Initial temperature of the netlist", *start)
        yield Figure("end", "Duration of the netlist's run", self.end, "s")
        yield Figure("unknowns", "Unknowns", int(self.network.unknowns))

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
        sizes = {name: np.abs(each) for name, each in self.responses.items()}
        angles = {name: _degrees(each) for name, each in self.responses.items()}
        panels = {f"Amplitude ({self._response_unit})": sizes, "Phase (°)": angles}
        title = f"{title}\nResponse to {self.input!r}"
        (gain, _), entries = draw_panels(self.frequencies, panels, "Frequency (Hz)", title)
        canvas.legend(gain, entries[0])
        gain.set_xscale("log")
        if any(each.any() for each in sizes.values()):
            gain.set_yscale("log", nonpositive="mask")
        return canvas.figure_of(gain)


def _degrees(response: Array) -> Array:
    return np.degrees(np.unwrap(np.angle(response)))
