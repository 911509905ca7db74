"""A case: a model, with what is to be found out about it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from femheat.analysis import solve_periodic, solve_steady, solve_transient
from femheat.analysis.circuit.nodal import Network, network
from femheat.analysis.refinement import first_mesh
from femheat.building import UValue
from femheat.case.messages import in_file, under
from femheat.errors import AccuracyWarning
from femheat.mesh import Mesh
from femheat.model import Model, Signal
from femheat.results import Cycle, History, Solution

Point = tuple[float, ...]
_OF_NETWORK = ("order", "size", "max_unknowns", "lumped", "time_scale")


@dataclass(frozen=True)
class Analysis:
    """ "steady", "transient", "periodic" or "network", and its options."""

    type: str = "steady"
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Building:
    """Layered elements by name, and the keyword arguments of each other function that is wanted."""

    u_values: Mapping[str, UValue] = field(default_factory=dict)
    figures: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Output:
    """Which files are written, and what the pictures show."""

    fields: bool = True
    every: int | None = None
    animation: bool = False
    pictures: bool = True
    report: bool = True
    window: Sequence[Sequence[float]] | None = None
    cut: Mapping[str, float] | None = None
    view: Sequence[float] | None = None
    line: Sequence[Point] | None = None
    period: float | None = None

    @property
    def framing(self) -> dict[str, Any]:
        """The options of a field's picture."""
        return {"window": self.window, "cut": self.cut, "view": self.view}


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """What a case file says. Get one from `read_case`.

    `probes` maps names to points. `name` stands for the file in messages, `files` are those that
    it reads, `surroundings` its named temperatures that vary in time, and `warnings` the doubts
    that reading raised.
    """

    title: str
    model: Model
    probes: Mapping[str, Point]
    analysis: Analysis
    output: Output
    name: str
    files: tuple[Path, ...] = ()
    surroundings: Mapping[str, Signal] = field(default_factory=dict)
    warnings: tuple[AccuracyWarning, ...] = ()
    building: Building = field(default_factory=Building)

    def solve(
        self,
        *,
        monitor: Callable[[float, Solution], Any] | None = None,
        progress: Callable[[float], Any] | None = None,
    ) -> Solution | History | Cycle | Network:
        """Run the case's analysis. A transient reports to `monitor` and `progress` as it goes."""
        options = dict(self.analysis.options)
        with in_file(self.name):
            self.check_probes()
            if self.analysis.type == "network":
                return network(self.model, **{k: v for k, v in options.items() if k in _OF_NETWORK})
            if self.analysis.type == "steady":
                return solve_steady(self.model, **options)
            if self.analysis.type == "periodic":
                return solve_periodic(self.model, **options)
            if isinstance(options["initial"], str):
                shared = {key: options[key] for key in ("order", "size") if key in options}
                with under("analysis", "initial"):
                    options["initial"] = solve_steady(
                        self.model, time=options.get("start", 0.0), **shared
                    )
            return solve_transient(self.model, monitor=monitor, progress=progress, **options)

    def check_probes(self) -> None:
        mesh = self.first_mesh()
        for name, point in self.probes.items():
            with under("probes", name):
                mesh.locator.require(np.array([point]))

    def first_mesh(self) -> Mesh:
        """The mesh that the analysis starts from, to check points against before a long solve."""
        size = self.analysis.options.get("size")
        is_ready = isinstance(self.model.body, Mesh)
        with under("analysis", "size") if size and is_ready else under("geometry"):
            return first_mesh(self.model, size)

    def __repr__(self) -> str:
        return f"<Case {self.title!r}: {self.analysis.type}, {self.model.body.dim}D>"
