"""A temperature field as scikit-fem's own mesh, basis and vector."""

from functools import partial
from typing import Any

import numpy as np
import skfem

from femheat.arrays import Array
from femheat.fem.elements import function_count, lagrange, quadrature
from femheat.mesh import Mesh

_STRAIGHT_MESHES = {1: skfem.MeshLine1, 2: skfem.MeshTri1, 3: skfem.MeshTet1}
_CURVED_LINES = partial(skfem.MeshLine1, elem=skfem.ElementLineP2, affine=False)
_CURVED_MESHES = {1: _CURVED_LINES, 2: skfem.MeshTri2, 3: skfem.MeshTet2}
# Newton's method converges quadratically, so a step this small leaves only rounding behind.
_INVERSE_MAP_TOLERANCE = 1e-6


class _TolerantMapping(skfem.MappingIsoparametric):
    """scikit-fem's tolerance of 1e-12 cannot be met on small cells far from the origin."""

    def invF(self, x: Array, tind: Array | None = None) -> Array:
        tolerance = _INVERSE_MAP_TOLERANCE * x.shape[-1]  # It is for the sum over the points.
        return super().invF(x, tind, newton_tol=tolerance)


def to_skfem(mesh: Mesh, order: int, nodal: Array) -> tuple[Any, Array]:
    """A basis on the mesh, with its names, and the field's coefficients in that basis."""
    converted, element, rule = _skfem_mesh(mesh), lagrange(mesh.dim, order), quadrature(mesh.dim)
    mapping = None
    if not converted.affine:
        mapping = _TolerantMapping(converted, converted.elem(), converted.bndelem)
    local = nodal[mesh.grid.cells[:, : function_count(element)]].T
    # At the rim of a contact, two edges can share both ends, and scikit-fem would make them one.
    if order == 2 and len(nodal) != skfem.assembly.Dofs(converted, element).N:
        element = skfem.ElementDG(element)
    basis = skfem.Basis(converted, element, mapping, quadrature=(rule.points, rule.weights))
    values = np.empty(basis.N)
    values[basis.element_dofs] = local
    return basis, values


def _skfem_mesh(mesh: Mesh) -> Any:
    grid = mesh.grid
    if grid.curved.any():
        kind, points, cells = _CURVED_MESHES[grid.dim], grid.nodes, grid.cells
    else:
        kind, points = _STRAIGHT_MESHES[grid.dim], grid.nodes[: grid.vertex_count]
        cells = grid.vertices
    converted = kind(points.T.copy(), cells.T.copy(), sort_t=False)
    # Our side s lies opposite vertex s, and scikit-fem has an order of its own.
    facets = converted.refdom.facets
    numbers = [[vertex in facet for facet in facets].index(False) for vertex in range(grid.dim + 1)]
    facet_of_side = converted.t2f[numbers].T.ravel()
    boundaries = {
        name: np.unique(facet_of_side[part.members])
        for name, part in mesh.boundaries.items()
        if part.of_sides
    }
    regions = {name: part.members.copy() for name, part in mesh.regions.items()}
    return converted.with_boundaries(boundaries).with_subdomains(regions)
