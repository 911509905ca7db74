"""A plane cut through a 3D mesh, as a 2D mesh of its own."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, finite
from femheat.mesh import Mesh, Part, Weight, simplex
from femheat.mesh.grid import Grid
from femheat.mesh.indexing import find_rows, mask_of, number_rows

AXES = ("x", "y", "z")
_ON_PLANE = 10  # Times the grid's resolution; chosen so that a cut along a face leaves no slivers.
_PROJECTION_STEPS, _MAX_STEP = 4, 0.9  # Chosen for a picture's accuracy, and to stay in the cell.

# By the number of vertices beyond the plane, which are listed last: the triangles of the cut,
# with each corner as the edge that it lies on.
_TRIANGLES = {
    1: [[(0, 3), (1, 3), (2, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 1), (0, 2), (0, 3)]],
}


@dataclass(frozen=True, eq=False)
class Section:
    """The cut as a `mesh` along two `axes` of the `body`, whose names it keeps.

    Each triangle lies in one of the body's `cells`; `shapes` interpolates to its nodes.
    """

    body: Mesh
    mesh: Mesh
    axes: list[int]
    cells: Array
    shapes: Array

    def nodal(self, values: Array) -> Array:
        at_nodes = np.empty(len(self.mesh.grid.nodes))
        own = values[self.body.grid.cells[self.cells]]
        at_nodes[self.mesh.grid.cells] = np.einsum("tpn,tn->tp", self.shapes, own)
        return at_nodes

    def flux(self, flux: Array) -> Array:
        """The part of the flux that lies in the plane."""
        return self.shapes @ flux[self.cells][..., self.axes]


def cut_through(body: Mesh, cut: Mapping[str, float]) -> Section:
    """The section at a plane such as {"y": 0.5}."""
    axis, heights = _heights(body, cut)
    cells, ends = _triangles(body.grid, heights)
    if len(cells) == 0:  # The plane may be the body's last face.
        heights = -heights
        cells, ends = _triangles(body.grid, heights)
    if len(cells) == 0:
        low, high = body.grid.bounds[:, axis]
        raise InputError(
            f"The cut at {AXES[axis]} = {cut[AXES[axis]]:g} m misses the body, which spans "
            f"{AXES[axis]} = {low:g} to {high:g} m. Give a plane that passes through it."
        )
    corner_keys = _keys(body.grid.cells[cells[:, None, None], ends], heights)
    keys, vertices = np.unique(corner_keys, return_inverse=True)
    vertices = vertices.reshape(-1, 3)
    edges = number_rows(vertices[:, simplex.edges(2)].reshape(-1, 2))[0].reshape(-1, 3)
    triangles = np.hstack([vertices, len(keys) + edges])

    body_nodes = body.grid.cells[cells]
    own = heights[body_nodes]
    below, above = np.moveaxis(own[np.arange(len(own))[:, None, None], ends], -1, 0)
    fraction = (below / (below - above))[..., None]
    start, end = np.eye(4)[ends[..., 0]], np.eye(4)[ends[..., 1]]
    corners = _projected((1 - fraction) * start + fraction * end, own)
    middles = _projected(corners[:, simplex.edges(2)].mean(axis=2), own)
    shapes = simplex.shape_values(np.concatenate([corners, middles], axis=1))

    axes = [other for other in range(3) if other != axis]
    nodes = np.empty((triangles.max() + 1, 2))
    nodes[triangles] = shapes @ body.grid.nodes[body_nodes][..., axes]
    grid = Grid(nodes, triangles, len(keys), body.grid.curved[cells])
    shown = body.cell_regions[cells]
    regions = {name: Part(np.flatnonzero(shown == n)) for n, name in enumerate(body.regions)}
    side_keys = corner_keys[:, simplex.side_nodes(2)[:, :2]].reshape(-1, 2)
    boundaries = {
        name: Part(_traces(body.grid, part.members, heights, side_keys), of_sides=True)
        if part.of_sides
        else Part(np.flatnonzero(mask_of(part.members, len(body.grid.cells))[cells]))
        for name, part in body.boundaries.items()
    }
    return Section(body, Mesh(grid, regions, boundaries, Weight.of(2)), axes, cells, shapes)


def _heights(body: Mesh, cut: Mapping[str, float]) -> tuple[int, Array]:
    """The axis across the plane, and how far beyond the plane each node lies."""
    if not isinstance(cut, Mapping) or len(cut) != 1 or next(iter(cut)) not in AXES:
        raise InputError(f"The cut is {cut!r}; give one of x, y and z, such as {{'y': 0.5}}.")
    ((name, level),) = cut.items()
    heights = body.grid.nodes[:, AXES.index(name)] - finite(f"The cut's {name}", level)
    heights[np.abs(heights) <= _ON_PLANE * body.grid.resolution] = 0
    return AXES.index(name), heights


def _keys(ends: Array, heights: Array) -> Array:
    """A number for the point where an edge, (..., from, to), passes beyond the plane."""
    start, end = ends[..., 0].astype(np.int64), ends[..., 1]
    return start * len(heights) + np.where(heights[start] == 0, start, end)


def _triangles(grid: Grid, heights: Array) -> tuple[Array, Array]:
    """Each triangle's cell, and its corners as pairs of the cell's vertices, by increasing key."""
    beyond = heights[grid.vertices] > 0
    counts = beyond.sum(axis=1)
    found = []
    for count, pattern in _TRIANGLES.items():
        crossed = np.flatnonzero(counts == count)
        order = np.argsort(beyond[crossed], axis=1)
        found.append((crossed.repeat(len(pattern)), order[:, pattern].reshape(-1, 3, 2)))
    cells, ends = (np.concatenate(each) for each in zip(*found, strict=True))
    keys = _keys(grid.cells[cells[:, None, None], ends], heights)
    proper = np.diff(np.sort(keys), axis=1).all(axis=1)
    return cells[proper], np.take_along_axis(ends, np.argsort(keys)[..., None], axis=1)[proper]


def _projected(positions: Array, heights: Array) -> Array:
    """Move positions in curved cells onto the plane, along the edge or side that they lie on."""
    is_free = positions > 0
    corners = heights[:, None, :4] * is_free
    direction = (corners - corners.sum(2, keepdims=True) / is_free.sum(2, keepdims=True)) * is_free
    slope = (direction * corners).sum(axis=2)
    for _ in range(_PROJECTION_STEPS):
        miss = np.einsum("tpn,tn->tp", simplex.shape_values(positions), heights)
        step = direction * (miss / np.where(slope > 0, slope, np.inf))[..., None]
        # Where the plane grazes a curved side there may be no such position.
        stays_inside = (np.abs(step) <= _MAX_STEP * positions).all(axis=2, keepdims=True)
        positions = np.where(stays_inside, positions - step, positions)
    return positions


def _traces(grid: Grid, sides: Array, heights: Array, side_keys: Array) -> Array:
    """The sides of the section that lie in the given sides of the body."""
    vertices = grid.side_nodes(sides)[:, :3]
    vertices = np.take_along_axis(vertices, np.argsort(heights[vertices], axis=1), axis=1)
    vertices = vertices[(heights[vertices[:, 0]] <= 0) & (heights[vertices[:, 2]] > 0)]
    second = np.where(heights[vertices[:, 1:2]] > 0, vertices[:, :2], vertices[:, 1:])
    wanted = np.sort(np.column_stack([_keys(vertices[:, ::2], heights), _keys(second, heights)]))
    small = np.unique(np.vstack([side_keys, wanted]), return_inverse=True)[1].reshape(-1, 2)
    found = find_rows(small[: len(side_keys)], small[len(side_keys) :])
    return found[found >= 0]
