"""What mesh refinement aims at."""

import math
from dataclasses import dataclass

from femheat.analysis.options import MeshOptions, require_tolerance
from femheat.model import Model

# A solve of fewer unknowns takes a fraction of a second, so a better answer is nearly free.
_CHEAP_UNKNOWNS = 15_000


@dataclass(frozen=True)
class Target:
    """The error to reach within `max_unknowns`, and a smaller one that is `preferred` if cheap."""

    tolerance: float
    max_unknowns: float
    preferred: float = math.inf

    def at(self, unknowns: int) -> float:
        return min(self.tolerance, self.preferred) if unknowns < _CHEAP_UNKNOWNS else self.tolerance


# By dimension. They are chosen so that a usual body takes seconds; ISO 10211 asks for 1 %.
DEFAULT_TARGETS = {
    1: Target(1e-6, 100_000),
    2: Target(1e-3, 600_000, preferred=1e-4),
    3: Target(5e-3, 400_000, preferred=1e-3),
}
# Linear elements would need millions of unknowns for these, so theirs are this many times larger.
_LINEAR_ELEMENT_FACTORS = {1: 100, 2: 1, 3: 3}


def steady_target(model: Model, tolerance: object, options: MeshOptions) -> Target | None:
    """The target that the `tolerance` of `solve_steady` stands for. None means no refinement."""
    default = DEFAULT_TARGETS[model.body.dim]
    budget = options.budget(default.max_unknowns)
    if tolerance is None:
        return None
    if not isinstance(tolerance, str) or tolerance != "default":
        return Target(require_tolerance(tolerance), budget)
    if options.is_mesh_given(model):
        return None
    factor = 1 if options.order == 2 else _LINEAR_ELEMENT_FACTORS[model.body.dim]
    return Target(factor * default.tolerance, budget, factor * default.preferred)
