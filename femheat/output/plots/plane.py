"""What a flat picture shows: a 2D body or a cut through a 3D one, within a window."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, point_text
from femheat.mesh import Mesh, simplex
from femheat.mesh.indexing import mask_of
from femheat.output.checks import Window, window_box
from femheat.output.plots import canvas
from femheat.output.plots.patches import Patches
from femheat.output.plots.section import AXES, Section, cut_through

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRIANGLES_ACROSS = 100
_MOST_SLENDER = 25


@dataclass(frozen=True, eq=False)
class Plane:
    """A 2D `mesh`, and the `box` of it that is shown."""

    mesh: Mesh
    box: Array
    section: Section | None

    @classmethod
    def of(cls, body: Mesh, cut: Mapping[str, float] | None, window: Window | None) -> "Plane":
        section = None if cut is None else cut_through(body, cut)
        mesh = section.mesh if section else body
        plane = cls(mesh, mesh.grid.bounds if window is None else window_box(window, 2), section)
        if len(plane.cells) == 0:
            low, high = mesh.grid.bounds
            raise InputError(
                f"The window {window!r} shows nothing of the body, which spans {point_text(low)} "
                f"to {point_text(high)}, in metres."
            )
        return plane

    @cached_property
    def cells(self) -> Array:
        """The cells that reach into the box."""
        nodes = self.mesh.grid.nodes[self.mesh.grid.cells.T]
        overlaps = (nodes.max(axis=0) > self.box[0]) & (nodes.min(axis=0) < self.box[1])
        return np.flatnonzero(overlaps.all(axis=1))

    @cached_property
    def patches(self) -> Patches:
        """Those cells, turning anticlockwise."""
        grid = self.mesh.grid
        length = np.ptp(self.box, axis=0).max() / _TRIANGLES_ACROSS
        return Patches.no_longer_than(length, grid.nodes, self.per_patch(grid.cells))

    def per_patch(self, data: Array) -> Array:
        """Data on each cell's own nodes, in the order of the patches' nodes."""
        is_mirrored = self.mesh.grid.determinants[self.cells, None] < 0
        return data[self.cells[:, None], np.where(is_mirrored, [1, 0, 2, 3, 5, 4], range(6))]

    def outlines(self) -> Array:
        """The sides on the surface and between regions."""
        grid, regions = self.mesh.grid, self.mesh.cell_regions
        inner = grid.inner_sides
        between = inner[regions[inner // 3] != regions[grid.opposite[inner] // 3]]
        return np.concatenate([grid.surface, between])

    def shown(self, sides: Array) -> Array:
        return sides[mask_of(self.cells, len(self.mesh.grid.cells))[sides // 3]]

    def curves(self, sides: Array) -> Array:
        """Those of the sides that are shown, as rows of points."""
        grid = self.mesh.grid
        along = np.linspace(0, 1, 9 if grid.curved.any() and len(sides) < 50_000 else 2)
        shapes = simplex.shape_values(np.column_stack([1 - along, along]))
        return shapes @ grid.nodes[grid.side_nodes(self.shown(sides))]

    @property
    def is_flat(self) -> bool:
        return self._proportion < 0.4

    @property
    def _proportion(self) -> float:
        width, height = np.ptp(self.box, axis=0)
        return float(height / width)

    def axes(self, ax: "Axes | None", title: str | None) -> "Axes":
        """Labelled axes that show the box, on a figure of its shape unless `ax` is given."""
        to_scale = 1 / _MOST_SLENDER <= self._proportion <= _MOST_SLENDER
        shape = self._proportion if to_scale else 0.25 if self.is_flat else 3
        width = min(9 if self.is_flat else 6.5, max(5.2, min(2.2 * shape, 7)) / shape)
        size = (
            (width + 1, width * shape + 2.2) if self.is_flat else (width + 2.6, width * shape + 1.2)
        )
        ax = canvas.axes(ax, (max(size[0], 4.2), size[1]), title)
        names = ["r", "z"] if self.mesh.weight.power else ["x", "y"]
        if self.section:
            names = [AXES[axis] for axis in self.section.axes]
        remark = "" if to_scale else ", not to scale"
        canvas.label_axes(ax, f"{names[0]} (m){remark}", f"{names[1]} (m)")
        ax.locator_params(axis="x", nbins=max(2, int(1.3 * width)), steps=[1, 2, 5, 10])
        if width < 1:
            ax.tick_params(axis="x", labelrotation=90)
        ax.set_aspect(shape / self._proportion)
        margin = np.ptp(self.box, axis=0) * [min(shape, 1), min(1 / shape, 1)] * 0.02
        low, high = self.box + np.array([-margin, margin]) * (self.box == self.mesh.grid.bounds)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        return ax


def chains(starts: Array, ends: Array) -> Iterator[list[int]]:
    """The numbers of directed edges, joined end to start; an outline gives its loops."""
    onward: dict[int, list[tuple[int, int]]] = {}
    for edge, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        onward.setdefault(start, []).append((edge, end))
    for point in starts.tolist():
        chain = []
        while onward.get(point):
            edge, point = onward[point].pop()
            chain.append(edge)
        if chain:
            yield chain
