"""The error estimate against the true error, and adaptive against uniform refinement."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from femheat.analysis import solve_steady
from femheat.model import Model
from femheat.results import Solution
from femheat.verification import known_flows
from femheat.verification.case import Case, Check, case_of
from femheat.verification.known_flows import KnownFlow

GROUP = "Estimated against true error"
REFINEMENT = "Refinement to a tolerance"

# Each with the cell size of its coarse mesh.
_SINGULAR: dict[str, tuple[Callable[[], KnownFlow], float]] = {
    "re-entrant corner": (known_flows.bend, 0.5),
    "four materials": (partial(known_flows.four_squares, 1, 20, 8, 2), 0.4),
    "chequerboard": (partial(known_flows.four_squares, 1, 10, 10, 1), 0.4),
    "half-fixed end": (known_flows.half_fixed_end, 0.25),
    "disc on a half-space": (known_flows.disc_on_half_space, 0.5),
}
_PLANE = _SINGULAR | {"eccentric cylinders": (known_flows.eccentric_cylinders, 0.4)}
_SOLID = {
    "re-entrant edge": (partial(known_flows.bend, dim=3), 0.5),
    "spherical shell": (known_flows.spherical_shell, 1.5),
}
_TOLERANCE = 1e-4
# Chosen so that the uniform mesh passes its target in a step or two, and does not creep up to it.
_SIZE_MARGIN = 0.98


def cases() -> Iterator[Case]:
    for dim, problems in ((2, _PLANE), (3, _SOLID)):
        title = f"Error estimates in {dim}D"
        yield case_of(GROUP, f"estimates-{dim}d", title, _estimates, problems, slow=True)
    for problem, (build, _) in _SINGULAR.items():
        name, title = f"refined-{problem.replace(' ', '-')}", f"Adaptive refinement, {problem}"
        yield case_of(REFINEMENT, name, title, _against_uniform, build)


def _true_error(solution: Solution, flow: float) -> float:
    return abs(solution.heat_flow("hot") / flow - 1)


def _estimates(problems: dict[str, Any]) -> Iterator[Check]:
    """The true relative error of a heat flow is compared with its estimate, solution.error, on a
    coarse mesh and on the default mesh, with linear and quadratic elements. No estimate may be
    below half the true error, and at most one in five may exceed ten times it. The re-entrant
    corner and edge are those of an L-shaped body. The four materials (k = 1, 20, 8 and 2) and the
    chequerboard (1 and 10) meet at a point. At the half-fixed end of a strip, and at the rim of the
    disc, a fixed temperature meets an adiabatic face. The true heat flows come from conformal maps
    and other exact solutions.
    """
    ratios = []
    for name, (build, size) in problems.items():
        model, flow = build()
        coarse = Model(model.body.mesh(size), model.materials, model.boundaries)
        for mesh, variant in (("coarse", coarse), ("default", model)):
            for order, elements in ((1, "linear"), (2, "quadratic")):
                solution = solve_steady(variant, order=order)
                true, estimate = _true_error(solution, flow), solution.error or 0
                ratios.append(estimate / true)
                yield Check(f"{name}, {mesh}, {elements}", true, estimate, "", true / 2, "at least")
    overstated, allowed = sum(ratio > 10 for ratio in ratios), len(ratios) // 5
    yield Check("estimates over ten times the truth", allowed, overstated, "", 0, "at most")


def _against_uniform(build: Callable[[], KnownFlow]) -> Iterator[Check]:
    """The singular problems above are refined adaptively, with tolerance=1e-4. A uniform mesh with
    at least ten times as many unknowns must still exceed that tolerance.
    """
    model, flow = build()
    refined = solve_steady(model, tolerance=_TOLERANCE)
    label = f"true error with {refined.unknowns:,} unknowns"
    yield Check(label, _TOLERANCE, _true_error(refined, flow), "", 0, "at most")

    size, target = 0.1, 10 * refined.unknowns
    while (uniform := solve_steady(model, size=size)).unknowns < target:
        size *= _SIZE_MARGIN * math.sqrt(uniform.unknowns / target)
    label = f"uniform, with {uniform.unknowns:,}"
    yield Check(label, _TOLERANCE, _true_error(uniform, flow), "", 0, "at least")
