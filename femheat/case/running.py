"""Solving a case, and keeping its warnings with the result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from femheat.analysis.stepping.recording import Monitor, Observers
from femheat.case.building_figures import figures_of_model, figures_of_solution, superposed
from femheat.case.case import Case, solve_case
from femheat.case.circuit import Circuit
from femheat.case.messages import caught_warnings, in_file, under
from femheat.circuit import Network
from femheat.errors import AccuracyWarning
from femheat.fem.assembly import Assembler, default_assembler
from femheat.model import Room
from femheat.results import Cycle, History, Solution


@dataclass(frozen=True, eq=False)
class Outcome:
    """`warnings` holds each `AccuracyWarning` from reading and from solving.

    `building` holds the results of the functions of `femheat.building`, by their names.
    """

    case: Case
    result: Solution | History | Cycle | Network
    warnings: tuple[AccuracyWarning, ...]
    building: Mapping[str, Any] = field(default_factory=dict)
    circuit: Circuit | None = None

    @property
    def rooms(self) -> dict[str, Room]:
        return {room.name: room for room in self.case.model.rooms}

    @property
    def watched(self) -> dict[str, Any]:
        """The rooms and the probes' points by name, as results take them."""
        return {**self.rooms, **self.case.probes}

    @property
    def period(self) -> float:
        """The period of the harmonic whose amplitudes and lags are reported."""
        assert isinstance(self.result, Cycle)
        wanted = self.case.output.period
        if wanted is None:
            return float(self.result.periods[self.result.harmonics.fundamental])
        # The cycle refuses a period that it does not have.
        with in_file(self.case.name), under("output", "period"):
            self.result.amplitude(self.result.problem.mesh.grid.nodes[:1], wanted)
        return wanted


def run(
    case: Case,
    *,
    monitor: Monitor | None = None,
    progress: Callable[[float], Any] | None = None,
    assembler: Assembler | None = None,
) -> Outcome:
    """Solve the case. A transient reports to `monitor` and `progress` as it goes."""
    with caught_warnings() as caught:
        # These come first: each checks its input before it solves, and one may save a solve.
        with in_file(case.name):
            if case.building.figures:
                case.check_probes()
            found = figures_of_model(case)
        result: Solution | History | Cycle | Network | None = superposed(case, found)
        if result is None:
            observers = Observers(monitor=monitor, progress=progress)
            result = solve_case(case, observers, assembler or default_assembler())
        with in_file(case.name):
            if isinstance(result, Solution):
                found |= figures_of_solution(case, result)
            circuit = Circuit.of(case, result) if isinstance(result, Network) else None
    return Outcome(case, result, _distinct([*case.warnings, *caught]), found, circuit)


def _distinct(warnings: list[AccuracyWarning]) -> tuple[AccuracyWarning, ...]:
    """One for each cause. A building figure may repeat a warning of the case, whose own is kept."""
    by_cause = {(each.kind, each.subject): each for each in warnings}
    return tuple(by_cause.values())
