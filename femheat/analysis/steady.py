"""The steady analysis, refined until its heat flows are within a tolerance."""

from functools import partial
from typing import Any

from femheat.analysis import doubts
from femheat.analysis.adaptive import Goal, Outcome, adapt
from femheat.analysis.refinement import budget_of, faceting_error, first_mesh
from femheat.analysis.twin import sliced_like_twin
from femheat.errors import InputError, WarningKind, finite, positive, warn_accuracy
from femheat.fem.problem import Problem
from femheat.fem.space import require_order
from femheat.geometry import Geometry
from femheat.mesh import Mesh
from femheat.model import Model
from femheat.model.values import held_still
from femheat.results import Solution

_DEFAULT_GOALS = {
    1: Goal(1e-6, 100_000),
    2: Goal(1e-3, 600_000, wish=1e-4),
    3: Goal(5e-3, 400_000, wish=1e-3),
}


def solve_steady(
    model: Model,
    *,
    tolerance: float | str | None = "default",
    order: int = 2,
    size: float | None = None,
    max_unknowns: int | None = None,
    time: float | None = None,
) -> Solution:
    """Solve ∇·(k∇T) + q = 0.

    The mesh is refined until the estimated relative error of the heat flows is within
    `tolerance`, or `max_unknowns` is reached. By default that is done for a `Geometry`, and a
    ready mesh, or one of a given cell `size`, is used as it is; None never refines. `order` is 1
    for linear and 2 for quadratic elements.

    Values that vary are held at `time` in seconds. Without one, periodic signals take their mean
    and functions are called with t = 0.
    """
    require_model(model, order)
    still = held_still(model, None if time is None else finite("The time", time))
    goal = steady_goal(model, tolerance, order, size, max_unknowns)
    outcome = steady_outcome(model, still, goal, order, size)
    warn_of(outcome, goal)
    return outcome.solution


def require_model(model: object, order: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"The model is a {type(model).__name__}; give a femheat.Model.")
    require_order(order)


def steady_goal(
    model: Model, tolerance: Any, order: int, size: float | None, max_unknowns: int | None
) -> Goal | None:
    """The goal of refinement that these options of `solve_steady` stand for."""
    default = _DEFAULT_GOALS[model.body.dim]
    budget = budget_of(max_unknowns, default.budget)
    if tolerance is None:
        return None
    if isinstance(tolerance, str) and tolerance == "default":
        if not isinstance(model.body, Geometry) or size is not None:
            return None
        # Linear elements would need millions of unknowns for the same.
        ease = 1 if order == 2 else {1: 100, 2: 1, 3: 3}[model.body.dim]
        return Goal(ease * default.tolerance, budget, ease * default.wish)
    return Goal(require_tolerance(tolerance), budget)


def require_tolerance(given: object) -> float:
    tolerance = positive("The tolerance", given)
    if not 1e-10 <= tolerance < 1:
        raise InputError(
            f"The tolerance is {tolerance:g}; give a relative error from 1e-10 to below 1, such as "
            "0.001 for 0.1 %."
        )
    return tolerance


def steady_outcome(
    model: Model, acting: Model, goal: Goal | None, order: int, size: float | None
) -> Outcome:
    mesh = None
    if goal is not None and size is None and model.nonlinear_parts(in_time=False):
        # k(T) bends the profile through each layer, which the shape alone does not show.
        mesh = sliced_like_twin(acting, order, partial(_refined_twin, order=order))
    if mesh is None or faceting_error(mesh) > (goal.tolerance / 4 if goal else 0):
        mesh = first_mesh(model, size, None if goal is None else min(goal.tolerance, 2 * goal.wish))
    faceting = faceting_error(mesh) if isinstance(model.body, Geometry) else 0.0
    return adapt(partial(Problem, model, acting=acting), mesh, order, goal, faceting)


def _refined_twin(twin: Model, order: int) -> Mesh:
    return steady_outcome(twin, twin, _DEFAULT_GOALS[1], order, None).solution.mesh


def warn_of(outcome: Outcome, goal: Goal | None) -> None:
    solution = outcome.solution
    if outcome.clash:
        warn_accuracy(
            WarningKind.CONFLICTING_TEMPERATURES, outcome.clash.text, subject=outcome.clash.place
        )
    elif goal is not None and (solution.error or 0) > goal.tolerance:
        warn_accuracy(
            WarningKind.TOLERANCE_NOT_REACHED,
            f"The heat flows have an estimated error of {solution.error:.2g}, above the tolerance "
            f"of {goal.tolerance:.2g}, and refinement stopped at {solution.unknowns:,} unknowns. "
            f"The error is greatest in {solution.problem.mesh.place_text(outcome.worst_cell)}. "
            "Raise max_unknowns or the tolerance; if good conductors touch in a mere point there, "
            "or a temperature jumps, draw what really happens.",
        )
    doubts.check_range(solution.problem, solution.values, solution.values, in_time=False)
    doubts.check_imbalance(solution.imbalance)
