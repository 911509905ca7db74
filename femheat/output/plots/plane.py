"""What a flat picture shows: a 2D body or a cut through a 3D one, within a window."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError
from femheat.mesh import Mesh, simplex
from femheat.mesh.indexing import mask_of
from femheat.output.checks import Window, span_text, window_box
from femheat.output.plots import canvas
from femheat.output.plots.patches import Patches
from femheat.output.plots.section import AXES, cut_through

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRIANGLES_ACROSS, _POINTS_PER_CURVE = 100, 9  # Chosen so that isotherms and arcs look smooth.
_MAX_CURVED_SIDES = 50_000  # Chosen so that, with more, each is too short to show its curvature.
_MAX_ASPECT_RATIO = 25  # Chosen so that a body drawn to scale is more than a line.
_WIDE = 0.4  # Height over width; chosen so that a colour bar beside the body is not too short.
_MIRRORED_NODES = [1, 0, 2, 3, 5, 4]


class Plane:
    """A 2D `mesh`, the `box` of it that is shown, and the `cells` that reach into the box."""

    def __init__(self, body: Mesh, cut: Mapping[str, float] | None, window: Window | None) -> None:
        self.section = None if cut is None else cut_through(body, cut)
        self.mesh = mesh = self.section.mesh if self.section else body
        self.box = mesh.grid.bounds if window is None else window_box(window, 2)
        nodes = mesh.grid.nodes[mesh.grid.cells.T]
        overlaps = (nodes.max(axis=0) > self.box[0]) & (nodes.min(axis=0) < self.box[1])
        self.cells = np.flatnonzero(overlaps.all(axis=1))
        if len(self.cells) == 0:
            raise InputError(f"The window {window!r} shows nothing of the body. {span_text(mesh)}")
        self.size = np.ptp(self.box, axis=0)
        self._proportion = float(self.size[1] / self.size[0])
        self.is_wide = self._proportion < _WIDE

    @cached_property
    def patches(self) -> Patches:
        """Those cells, oriented anticlockwise."""
        grid = self.mesh.grid
        return Patches(grid.nodes, self.per_patch(grid.cells), self.size.max() / _TRIANGLES_ACROSS)

    def per_patch(self, data: Array) -> Array:
        """Data on each cell's own nodes, in the order of the patches' nodes."""
        is_mirrored = self.mesh.grid.determinants[self.cells, None] < 0
        return data[self.cells[:, None], np.where(is_mirrored, _MIRRORED_NODES, range(6))]

    def outlines(self) -> Array:
        """The sides on the surface and between regions."""
        return np.concatenate([self.mesh.grid.surface, self.mesh.region_interfaces()])

    def contains(self, points: Array) -> Array:
        return ((self.box[0] <= points) & (points <= self.box[1])).all(axis=1)

    def shown(self, sides: Array) -> Array:
        return sides[mask_of(self.cells, len(self.mesh.grid.cells))[sides // 3]]

    def curves(self, sides: Array) -> Array:
        """Those of the sides that are shown, as rows of points."""
        grid = self.mesh.grid
        is_curved = grid.curved.any() and len(sides) < _MAX_CURVED_SIDES
        along = np.linspace(0, 1, _POINTS_PER_CURVE if is_curved else 2)
        shapes = simplex.shape_values(np.column_stack([1 - along, along]))
        return shapes @ grid.nodes[grid.side_nodes(self.shown(sides))]

    def axes(self, ax: "Axes | None", title: str | None) -> "Axes":
        """Labelled axes that show the box, on a figure of its shape unless `ax` is given."""
        to_scale = 1 / _MAX_ASPECT_RATIO <= self._proportion <= _MAX_ASPECT_RATIO
        shape = self._proportion
        if not to_scale:
            shape = 0.25 if self.is_wide else 3
        # In inches: the body, and around it room for the labels and the legend.
        width = min(9 if self.is_wide else 6.5, np.clip(2.2 * shape, 5.2, 7) / shape)
        beside, below = (1, 2.2) if self.is_wide else (2.6, 1.2)
        ax = canvas.axes(ax, (max(width + beside, 4.2), width * shape + below), title)
        names = ["r", "z"] if self.mesh.weight.power else ["x", "y"]
        if self.section:
            names = [AXES[axis] for axis in self.section.axes]
        remark = "" if to_scale else ", not to scale"
        canvas.label_axes(ax, f"{names[0]} (m){remark}", f"{names[1]} (m)")
        ax.locator_params(axis="x", nbins=max(2, int(1.3 * width)), steps=canvas.ROUND_STEPS)
        if width < 1:
            ax.tick_params(axis="x", labelrotation=90)
        ax.set_aspect(shape / self._proportion)
        margin = self.size * [min(shape, 1), min(1 / shape, 1)] * 0.02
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
