"""Points along a 1D body, or along a straight line through any body, to draw fields at."""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, point_text
from femheat.mesh import Mesh, simplex
from femheat.output.checks import Window, span_text, two_points

_SAMPLES = 600  # Along a line; chosen to be about a pixel apart.
_HALVINGS = 10  # Chosen to place an interface within two millionths of the line's length.
_PAIRS_ACROSS, _MAX_PAIRS = 100, 10_000  # Of samples in 1D; chosen for a smooth and quick curve.


@dataclass(frozen=True, eq=False)
class Samples:
    """Points at increasing `distances`, each in one of the `cells` (-1 outside the body)."""

    mesh: Mesh
    distances: Array
    cells: Array
    positions: Array
    label: str

    def values(self, nodal: Array) -> Array:
        """A nodal field at the points, and NaN outside the body."""
        own = nodal[self.mesh.grid.cells[self.cells]]
        return np.where(self.cells < 0, np.nan, (simplex.shape_values(self.positions) * own).sum(1))

    def layers(self) -> list[tuple[int, float, float]]:
        """The region, the start and the end of each stretch within one region."""
        regions = _regions(self.mesh, self.cells)
        starts = np.flatnonzero(np.diff(regions, prepend=-2))
        ends = np.append(starts[1:], len(regions)) - 1
        return [
            (int(regions[start]), self.distances[start], self.distances[end])
            for start, end in zip(starts, ends, strict=True)
            if regions[start] >= 0
        ]


def sample(mesh: Mesh, line: Window | None) -> Samples:
    if line is not None:
        return _along_line(mesh, *two_points("line", line, mesh.dim))
    if mesh.dim > 1:
        raise InputError(f"A {mesh.dim}D profile needs line=(start, end). {span_text(mesh)}")
    return _along_body(mesh)


def _along_body(mesh: Mesh) -> Samples:
    """Every cell from end to end, so that neither a thin layer nor a jump is missed."""
    grid = mesh.grid
    order = np.argsort(grid.centres()[:, 0])
    pairs = min(_PAIRS_ACROSS * grid.sizes.max() / grid.extent, _MAX_PAIRS / len(order))
    count = 1 + 2 * int(np.ceil(pairs))
    along = np.linspace(0, 1, count)
    along = np.where(grid.determinants[order, None] < 0, 1 - along, along).ravel()
    cells, positions = order.repeat(count), np.column_stack([1 - along, along])
    x = (simplex.shape_values(positions) * grid.nodes[grid.cells[cells], 0]).sum(axis=1)
    gaps = count * (1 + np.flatnonzero(np.diff(x)[count - 1 :: count] > grid.resolution))
    label = "Depth (m)" if {"surface", "deep"} <= set(mesh.boundaries) else "x (m)"
    # A sample outside the body breaks the curve at each gap between cells.
    x, cells = np.insert(x, gaps, x[gaps]), np.insert(cells, gaps, -1)
    positions = np.insert(positions, gaps, 0, axis=0)
    return Samples(mesh, x, cells, positions, "Radius (m)" if mesh.weight.power else label)


def _along_line(mesh: Mesh, start: Array, end: Array) -> Samples:
    way = f"from {point_text(start)} to {point_text(end)}"
    if (start == end).all():
        raise InputError(f"The line {way} has no length; give two different points.")

    def locate(along: Array) -> tuple[Array, Array]:
        return mesh.locator.find(start + np.outer(along, end - start))

    along = np.linspace(0, 1, _SAMPLES + 1)
    cells, positions = locate(along)
    if (cells < 0).all():
        raise InputError(f"The line {way} misses the body. {span_text(mesh)}")
    # Bisecting towards each change of region shows kinks, jumps and thin layers where they are.
    for _ in range(_HALVINGS):
        after = 1 + np.flatnonzero(np.diff(_regions(mesh, cells)))
        if not 0 < len(after) < _SAMPLES:
            break
        middles = (along[after - 1] + along[after]) / 2
        found, within = locate(middles)
        along, cells = np.insert(along, after, middles), np.insert(cells, after, found)
        positions = np.insert(positions, after, within, axis=0)
    from_top = abs(start[-1] - mesh.grid.bounds[1, -1]) <= mesh.grid.resolution
    is_depth = mesh.dim > 1 and from_top and (start[:-1] == end[:-1]).all()
    label = f"{'Depth' if is_depth else 'Distance'} (m) {way}"
    return Samples(mesh, along * np.linalg.norm(end - start), cells, positions, label)


def _regions(mesh: Mesh, cells: Array) -> Array:
    return np.where(cells < 0, -1, mesh.cell_regions[cells])
