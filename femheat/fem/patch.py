"""A batch of cells or sides, and its geometry at the quadrature points.

As in scikit-fem, the last two axes of an array are (cells, points). Where a value is constant in
each cell, the last axis has the length 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from femheat.arrays import Array
from femheat.fem.elements import Element, Rule, function_count, lagrange, quadrature, tabulate
from femheat.mesh import Mesh, Part, simplex
from femheat.mesh.indexing import chunks

# Chosen so that the arrays of a patch stay in the processor's cache.
_PATCH_SIZE = 6_000
# Curved cells have a Jacobian at every point, so fewer of them fit.
_CURVED_CELL_COST = 4


@dataclass(frozen=True, eq=False)
class Patch:
    """Some members of a part. Unless it is `curved`, all of them are straight.

    `bases` keeps the scikit-fem bases that were built on the patch.
    """

    mesh: Mesh
    part: Part
    curved: bool
    rule: Rule
    bases: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def dim(self) -> int:
        return len(self.rule.points)

    @property
    def members(self) -> Array:
        return self.part.members

    @cached_property
    def nodes(self) -> Array:
        return self.mesh.part_nodes(self.part)

    def with_members(self, members: Array) -> "Patch":
        return replace(self, part=replace(self.part, members=members))

    @cached_property
    def points(self) -> Array:
        """The coordinates of the quadrature points: (space, cells, points)."""
        return (tabulate(self._geometry, self.rule).values @ self._coordinates).swapaxes(1, 2)

    @cached_property
    def determinants(self) -> Array:
        """The size of each cell over that of the reference cell."""
        return simplex.stretch(self._jacobians).T

    @cached_property
    def inverse_jacobians(self) -> Array:
        """The gradient of each reference coordinate in cells: (dim, space, cells, points)."""
        return np.transpose(simplex.inverse(self._jacobians)[0], (2, 3, 1, 0))

    @cached_property
    def weight(self) -> Array | float:
        """What makes the mesh stand for its body: 2πr, a thickness, an area."""
        weight = self.mesh.weight
        return self.part.ratio * (weight(np.abs(self.points[0])) if weight.power else weight.scale)

    @cached_property
    def scale(self) -> Array:
        return self.weight * self.determinants

    @cached_property
    def dx(self) -> Array:
        """The volume or the area of the body that each quadrature point stands for."""
        return (self.scale.T * self.rule.weights[:, None]).T

    def values(self, element: Element, coefficients: Array) -> Array:
        """A function at the points, from its coefficients (cells, functions)."""
        return (tabulate(element, self.rule).values @ coefficients.T).T

    def gradients(self, element: Element, coefficients: Array) -> Array:
        """Its gradient in cells: (space, cells, points)."""
        derivatives = (tabulate(element, self.rule).derivatives @ coefficients.T).swapaxes(1, 2)
        return np.einsum("ds...,d...->s...", self.inverse_jacobians, derivatives)

    @property
    def _geometry(self) -> Element:
        return lagrange(self.dim, 2 if self.curved else 1)

    @property
    def _coordinates(self) -> Array:
        """(space, nodes, cells)"""
        return self.mesh.grid.nodes[self.nodes[:, : function_count(self._geometry)]].T

    @cached_property
    def _jacobians(self) -> Array:
        """(points, cells, space, dim). The cell axis is contiguous, which makes formulas fast."""
        if not self.curved and not self.part.of_sides:
            return self.mesh.grid.spans(self.members)[None]
        coordinates, derivatives = (
            self._coordinates,
            tabulate(self._geometry, self.rule).derivatives,
        )
        if not self.curved:
            derivatives = derivatives[:, :1]
        # Measuring from the cell keeps the digits of small cells far from the origin.
        components = derivatives[None] @ (coordinates - coordinates[:, :1])[:, None]
        return np.moveaxis(components, (0, 1), (2, 3))


def patches(mesh: Mesh, part: Part, size: int = _PATCH_SIZE) -> Iterator[Patch]:
    """The part in batches: first its straight members, and then the curved ones."""
    is_curved = mesh.grid.curved[mesh.part_cells(part)]
    rule = quadrature(mesh.dim - part.of_sides)
    for curved in (False, True):
        members = part.members[is_curved == curved]
        for chunk in chunks(len(members), size // _CURVED_CELL_COST if curved else size):
            yield Patch(mesh, replace(part, members=members[chunk]), curved, rule)
