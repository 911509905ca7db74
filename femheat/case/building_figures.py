"""Computing what [building] asks for, without needless solves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from femheat import building
from femheat.building.environments import surroundings
from femheat.case.case import Case
from femheat.case.messages import under
from femheat.results import Solution

_OF_SOLUTION = ("mean_u_value", "shape_factor", "sensitivities")
_MESH_OPTIONS = ("tolerance", "order", "size", "max_unknowns")


def figures_of_model(case: Case) -> dict[str, Any]:
    """The results of the functions that solve for themselves, by name."""
    names = (name for name in case.building.figures if name not in _OF_SOLUTION)
    return {name: _compute(case, name, case.model) for name in names}


def figures_of_solution(case: Case, solution: Solution) -> dict[str, Any]:
    names = (name for name in case.building.figures if name in _OF_SOLUTION)
    return {name: _compute(case, name, solution) for name in names}


def _compute(case: Case, name: str, subject: Any) -> Any:
    options = dict(case.building.figures[name])
    with under("building", name):
        # A layered element takes the place of the model.
        return getattr(building, name)(options.pop("element", subject), **options)


def superposed(case: Case, found: Mapping[str, Any]) -> Solution | None:
    """The case's steady solution, where a coupling's unit cases already hold it."""
    wanted = case.analysis.options
    for name in ("coupling", "psi", "chi"):
        if case.analysis.type != "steady" or name not in found:
            continue
        coupling = found[name] if name == "coupling" else found[name].coupling
        options = case.building.figures[name]
        if (
            all(options.get(key, "unset") == wanted.get(key, "unset") for key in _MESH_OPTIONS)
            and all(isinstance(each, float) for each in surroundings(case.model).values())
            and None not in coupling.temperatures.values()
            # Two environments that conflict at 1 and 0 °C need not do so at their own temperatures.
            and np.isfinite(coupling.error)
        ):
            return coupling.solution()
    return None
