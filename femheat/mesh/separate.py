"""Duplicating nodes across contact resistances, and where bodies touch in a point or a line."""

from dataclasses import replace

import numpy as np

from femheat.arrays import Array
from femheat.mesh.grid import Grid
from femheat.mesh.indexing import components, mask_of
from femheat.mesh.mesh import Mesh, Part
from femheat.mesh.simplex import side_nodes


def interface(mesh: Mesh, first: Part, second: Part) -> Array:
    """The sides of the cells of `first` that face a cell of `second`."""
    grid = mesh.grid
    in_first, in_second = (mask_of(part.members, len(grid.cells)) for part in (first, second))
    sides = np.flatnonzero(np.repeat(in_first & ~in_second, grid.dim + 1) & (grid.opposite >= 0))
    return sides[in_second[grid.opposite[sides] // (grid.dim + 1)]]


def separated(mesh: Mesh, cuts: Array) -> Mesh:
    """The mesh in which cells share a node only if uncut sides lead from one to the other.

    Besides the sides in `cuts`, this separates bodies that touch in a point or a line: no heat
    passes there, but a shared node would conduct. Cells and sides keep their numbers.
    """
    grid = mesh.grid
    if len(cuts) == 0 and not _may_be_pinched(grid):
        return mesh
    per_cell, width = grid.dim + 1, grid.cells.shape[1]
    suspect = mask_of(grid.side_nodes(np.concatenate([grid.surface, cuts])), len(grid.nodes))
    is_cut = mask_of(np.concatenate([cuts, grid.opposite[cuts]]), len(grid.opposite))
    joined = grid.inner_sides
    is_near = mask_of(np.flatnonzero(suspect[grid.cells]) // width, len(grid.cells))
    joined = joined[~is_cut[joined] & is_near[joined // per_cell]]

    # A slot is one cell's use of one node. Slots of suspect nodes that stay linked become a node.
    slots = np.flatnonzero(suspect[grid.cells])
    here, there = (
        ((sides // per_cell * width)[:, None] + side_nodes(grid.dim)[sides % per_cell]).ravel()
        for sides in (joined, grid.opposite[joined].astype(np.int64))
    )
    linked = suspect[grid.cells.ravel()[here]]
    here, there = np.searchsorted(slots, here[linked]), np.searchsorted(slots, there[linked])
    labels = grid.cells.ravel().astype(np.int64) * len(slots)
    labels[slots] += components(here, there, len(slots))
    distinct, cells = np.unique(labels, return_inverse=True)
    if len(distinct) == len(grid.nodes):
        return mesh
    originals = distinct // len(slots)
    vertex_count = int(np.searchsorted(originals, grid.vertex_count))
    cells = cells.reshape(grid.cells.shape).astype(np.int32)
    return replace(mesh, grid=Grid(grid.nodes[originals], cells, vertex_count, grid.curved))


def _may_be_pinched(grid: Grid) -> bool:
    if grid.dim == 1:
        return False
    return bool(grid.pieces.max() > 0 or np.bincount(grid.surface_ridges().ravel()).max() > 2)
