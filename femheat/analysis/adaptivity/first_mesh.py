"""The mesh that an analysis starts from, and the error that its curved faces leave."""

from dataclasses import replace

import numpy as np

from femheat.analysis.adaptivity.target import Target
from femheat.errors import InputError, positive
from femheat.geometry.base import Sizing
from femheat.mesh import Mesh
from femheat.model import Model
from femheat.model.values import is_symmetric

# The relative error in a heat flow from a curved face whose quadratic cells span one radian, by
# dimension (empirical). It falls with the fourth power of that angle, but not with refinement.
_FACETING = {1: 0.0, 2: 1.5e-3, 3: 4e-3}
# Faceting may take the first share of the tolerance. A new mesh aims lower, at the second.
_ALLOWED_SHARE, _AIMED_SHARE = 1 / 4, 1 / 6
# In radians. Smaller arcs would make a first mesh of more unknowns than the default budget.
_MIN_ARC = {2: 0.01, 3: 0.1}
# Edges that bend less than this share of the most are inside the body, and are not counted.
_BENT_SHARE = 0.2


def first_mesh(
    model: Model, size: float | None, target: Target | None = None, *, whole: bool = False
) -> Mesh:
    """The mesh to start from, with curved faces accurate enough for the target.

    Unless the `whole` is asked for, it may be a half or a quarter of a symmetric body.
    """
    body = model.body
    if isinstance(body, Mesh):
        if size is not None:
            raise InputError(
                f"A size of {size!r} is given, but the body is a ready mesh. Leave the size out."
            )
        return body
    size = None if size is None else positive("The mesh size", size)
    sizing = Sizing(size, symmetric=body.has_mirrors and not whole and is_symmetric(model))
    mesh = body.sized(sizing)
    if target is None:
        return mesh
    # Of an error that is only preferred, faceting may take twice the share.
    tolerance = min(target.tolerance, 2 * target.preferred)
    if is_shape_resolved(mesh, tolerance):
        return mesh
    arc = (_AIMED_SHARE * tolerance / _FACETING[body.dim]) ** 0.25
    return body.sized(replace(sizing, arc=max(arc, _MIN_ARC[body.dim])))


def is_shape_resolved(mesh: Mesh, tolerance: float) -> bool:
    return _faceting(mesh) <= _ALLOWED_SHARE * tolerance


def faceting_error(model: Model, mesh: Mesh) -> float:
    """The relative error of heat flows from the shape of the cells. A ready mesh is its body."""
    return 0.0 if isinstance(model.body, Mesh) else _faceting(mesh)


def _faceting(mesh: Mesh) -> float:
    grid = mesh.grid
    if not grid.curved.any():
        return 0.0
    # An arc of a small angle has the height angle × chord / 8.
    angles = 8 * np.linalg.norm(grid.bulges(), axis=1) / grid.edge_lengths
    bent = angles[angles > _BENT_SHARE * angles.max()]
    return _FACETING[grid.dim] * float(np.mean(bent**4))
