"""From the flows of zones to those of named boundaries."""

import numpy as np

from femheat.arrays import Array
from femheat.errors import WarningKind, unknown_name, warn_accuracy
from femheat.fem.problem import Problem


def zones_of(problem: Problem, boundary: str) -> Array:
    """A mask of the zones that make up a boundary."""
    mesh = problem.joined_mesh
    if boundary not in problem.model.body.boundaries:
        raise unknown_name("boundary", boundary, problem.model.body.boundaries)
    zones = np.array([boundary in zone.names for zone in problem.zones], bool)
    if not zones.any() and boundary in mesh.boundaries and mesh.is_inner(boundary):
        warn_accuracy(
            WarningKind.INTERNAL_BOUNDARY,
            f"The boundary {boundary!r} lies inside the body and has no condition, so no heat "
            "enters the body there. For the heat that crosses it, use flux(points).",
        )
    return zones
