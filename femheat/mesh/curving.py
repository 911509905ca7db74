"""Untangling curved cells that are too thin for the curvature of their face."""

from dataclasses import replace

import numpy as np

from femheat.arrays import Array
from femheat.errors import SolveError
from femheat.mesh.coincidence import STRAIGHTNESS
from femheat.mesh.corners import feature_sides
from femheat.mesh.grid import Grid
from femheat.mesh.indexing import mask_of
from femheat.mesh.mesh import Mesh
from femheat.mesh.refine import needle_pairs, triangle_edges

_NEEDLE = 0.35  # Shortest over longest edge; chosen to take in the cells of thin layers only.
_MAX_LAYERS = 6  # Of needles that a bulge is passed through; chosen to cover a few thin sheets.
# A number plus a fraction of the curved cells, chosen so that the body's shape hardly changes.
_MAX_FOLDED, _MAX_FOLDED_FRACTION = 4, 0.01
_FLATTENING, _MAX_FLATTENINGS = 0.6, 40  # Chosen so that all steps together leave 10⁻⁹ of a bulge.


def unfolded(mesh: Mesh) -> Mesh:
    """Bend the inner edges of thin layers along with their faces, and flatten what still folds."""
    grid = mesh.grid
    if not grid.curved.any():
        return mesh
    folded = grid.folded()
    if grid.dim == 2 or len(folded):
        bent = _with_bulges(grid, _spread(mesh))
        if len(still_folded := bent.folded()) <= len(folded):
            grid, folded = bent, still_folded
    bulges = _clean_bulges(grid)
    if len(folded) > _MAX_FOLDED + _MAX_FOLDED_FRACTION * grid.curved.sum():
        raise SolveError(
            f"The curved cells of {mesh.place_text(folded[0])} are too long for so thin a part. "
            "Give a smaller mesh size."
        )
    for _ in range(_MAX_FLATTENINGS):
        if len(folded) == 0:
            break
        bulges[grid.cell_edges[folded]] *= _FLATTENING
        grid = _with_bulges(grid, bulges)
        folded = grid.folded()
    return replace(mesh, grid=grid)


def _spread(mesh: Mesh) -> Array:
    """The bulges, where each straight long edge of a needle follows the other long edge."""
    grid = mesh.grid
    bulges = _clean_bulges(grid)
    is_bent = np.abs(bulges).sum(axis=1) > 0
    givers, takers = needle_pairs(grid, triangle_edges(grid), _NEEDLE)
    # An edge on a face must stay in that face.
    sides = feature_sides(mesh)
    edges = grid.side_nodes(sides)[:, grid.dim :] - grid.vertex_count
    normals = grid.side_normals(sides)[:, None]
    for _ in range(_MAX_LAYERS):
        passing = is_bent[givers] & ~is_bent[takers]
        counts = np.bincount(takers[passing], minlength=len(bulges))
        offered = np.zeros_like(bulges)
        np.add.at(offered, takers[passing], bulges[givers[passing]])
        across = np.abs((offered[edges] * normals).sum(axis=2))
        leaves = across > STRAIGHTNESS * grid.edge_lengths[edges]
        taken = (counts > 0) & ~mask_of(edges[leaves], len(bulges))
        if not taken.any():
            break
        bulges[taken] = offered[taken] / counts[taken, None]
        is_bent |= taken
    return bulges


def _clean_bulges(grid: Grid) -> Array:
    bulges = grid.bulges()
    bulges[np.linalg.norm(bulges, axis=1) < STRAIGHTNESS * grid.edge_lengths] = 0
    return bulges


def _with_bulges(grid: Grid, bulges: Array) -> Grid:
    middles = grid.nodes[grid.edge_ends].mean(axis=1) + bulges
    nodes = np.vstack([grid.nodes[: grid.vertex_count], middles])
    curved = np.abs(bulges).sum(axis=1)[grid.cell_edges].sum(axis=1) > 0
    return replace(grid, nodes=nodes, curved=curved)
