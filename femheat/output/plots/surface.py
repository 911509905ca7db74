"""The surface of a 3D body as a shaded image, in parallel projection."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, finite
from femheat.mesh import Mesh
from femheat.mesh.indexing import mask_of
from femheat.output.checks import Window, window_box
from femheat.output.plots import canvas, raster
from femheat.output.plots.patches import Patches
from femheat.output.plots.section import AXES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In pixels; chosen for a sharp picture, and for quick trials of the views.
_PIXELS, _TRIAL_PIXELS, _MARGIN, _TRIANGLE_SIZE = 1400, 120, 4, 8
_EDGE_ON = 1e-12  # Twice a triangle's area in pixels; chosen above rounding.
_CREASE = np.cos(np.radians(28))  # Chosen above the angle between the facets of a curved face.
_LIGHT = np.array([-0.33, 0.5, -0.8])  # From the upper left, behind the viewer.
_VIEWS = [(azimuth, 28) for azimuth in (-55, -125, 55, 125)] + [(-55, -28), (125, -28)]
_FROM_BELOW, _NEARLY_BEST = 0.8, 0.97  # Factors on scores, chosen to favour the earlier views.


class Surface:
    """What is seen of a body's `box` from a `view`: (azimuth, elevation) in degrees.

    `seen` marks the pixels that show the body; arrays of pixels hold those alone.
    """

    def __init__(self, mesh: Mesh, box: Array, view: Sequence[float], pixels: int = _PIXELS):
        grid = mesh.grid
        self._box, self._basis = box, _basis(view)
        self._is_whole = (box[0] <= grid.bounds[0]).all() and (box[1] >= grid.bounds[1]).all()
        self._box_corners = self._project(np.array(list(itertools.product(*box.T))))[:, :2]
        self._frame = np.array([self._box_corners.min(axis=0), self._box_corners.max(axis=0)])
        pixel = np.ptp(self._box_corners, axis=0).max() / (pixels - 2 * _MARGIN)
        self._frame += [[-_MARGIN * pixel], [_MARGIN * pixel]]
        columns, rows = np.ceil(np.ptp(self._frame, axis=0) / pixel).astype(int)
        self._frame[1] = self._frame[0] + pixel * np.array([columns, rows])

        nodes = grid.side_nodes(grid.surface)
        # An even side of a right-handed cell is anticlockwise, as seen from outside.
        outward = (grid.determinants[grid.surface // 4] > 0) == (grid.surface % 2 == 0)
        self._patches = patches = Patches(grid.nodes, nodes, _TRIANGLE_SIZE * pixel)
        points = (self._project(patches.points) - [*self._frame[0], 0]) / pixel - 0.5
        corners = points[patches.triangles]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        facing = np.flatnonzero(np.where(outward[patches.owners], 1, -1) * normals[:, 2] > _EDGE_ON)
        self._triangles, self._corners = patches.triangles[facing], corners[facing]
        self._normals = normals[facing] * -np.sign(normals[facing, 2:])
        self._normals /= np.linalg.norm(self._normals, axis=1, keepdims=True)
        front, self._depth = raster.nearest(self._corners, (rows, columns))
        self.seen = front >= 0
        self._front = front[self.seen]
        self.sides = grid.surface[patches.owners[facing]][self._front]
        self.rows, self.columns = np.nonzero(self.seen)

    def values(self, nodal: Array) -> Array:
        """A nodal field at each pixel."""
        at_corners = self._patches.at_points(nodal)[self._triangles]
        a, b, c = (each[self._front] for each in raster.slopes(self._corners, at_corners))
        return a * self.columns + b * self.rows + c

    def borders(self, labels: Array) -> Array:
        """The pixels whose label differs from that of the next one."""
        first, second = self._neighbours
        return mask_of(first[labels[first] != labels[second]], len(labels))

    def show(self, ax: "Axes | None", title: str | None, colours: Array, labels: Array) -> "Axes":
        """Shade the pixels' `colours`, and outline the body's edges and each of the `labels`."""
        from scipy.ndimage import binary_dilation

        light = (0.72 + 0.34 * (self._normals @ _LIGHT)).clip(0.62, 1)
        image = np.zeros((*self.seen.shape, 4), np.uint8)
        image[self.seen, :3] = 255 * colours * light[self._front, None]
        image[self.seen, 3] = 255
        edges = binary_dilation(self.seen) & ~self.seen
        edges[self.seen] = self.borders(labels) | self._creases()
        image[binary_dilation(edges, np.ones((2, 2), bool))] = (34, 34, 34, 255)

        width, height = 6 * np.array(self.seen.shape[::-1]) / max(self.seen.shape)
        ax = canvas.axes(ax, (width + 2.6, max(height + 1, 3.5)), title)
        (left, bottom), (right, top) = self._frame
        ax.imshow(image, origin="lower", extent=(left, right, bottom, top), aspect="equal")
        ax.set_axis_off()
        if self._is_whole:
            self._draw_axes(ax)
        return ax

    def _project(self, points: Array) -> Array:
        return (points - self._box.mean(axis=0)) @ self._basis.T

    @cached_property
    def _neighbours(self) -> tuple[Array, Array]:
        """Pairs of pixels side by side, or one above the other."""
        index = np.where(self.seen, np.cumsum(self.seen).reshape(self.seen.shape) - 1, -1)
        first = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
        second = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
        both = (first >= 0) & (second >= 0)
        return first[both], second[both]

    def _creases(self) -> Array:
        """The pixels where the surface folds sharply, or passes in front of another part."""
        first, second = self._neighbours
        differs = self._front[first] != self._front[second]
        first, second = first[differs], second[differs]
        one, other = self._normals[self._front[first]], self._normals[self._front[second]]
        depth = self._depth[self.seen]
        steepest = 1 / np.minimum(-one[:, 2], -other[:, 2])
        is_step = np.abs(depth[first] - depth[second]) > 2 * steepest
        is_fold = (one * other).sum(axis=1) < _CREASE
        return mask_of(first[is_step | is_fold], len(depth))

    def _draw_axes(self, ax: "Axes") -> None:
        """A scale along each axis, beside an edge of the box that the body cannot hide."""
        from matplotlib.ticker import MaxNLocator

        size = np.ptp(self._frame, axis=0).max()
        for axis, name in enumerate(AXES):
            (low, high), along = self._box[:, axis], self._basis[:2, axis]
            length = np.linalg.norm(along)
            if length < 0.1:  # The axis points nearly at the viewer.
                continue
            out = np.array([along[1], -along[0]]) / length
            out *= -np.sign(out @ [1e-3, 1])  # Downwards, or to the left of a vertical axis.
            starts = self._box_corners.reshape(2, 2, 2, 2).take(0, axis).reshape(4, 2)
            start = starts[np.argmax(starts @ out)] + 0.025 * size * out
            room = (high - low) * length / size
            locator = MaxNLocator(max(1, int(11 * room)), steps=canvas.ROUND_STEPS)
            ticks = np.array(locator.tick_values(low, high))
            ticks = ticks[np.abs(ticks - (low + high) / 2) <= 0.5001 * (high - low)]
            places = start + np.outer(ticks - low, along)
            marks = [np.array([place, place + 0.01 * size * out]) for place in places]
            scale = np.array([start, start + (high - low) * along])
            canvas.draw_lines(ax, [scale, *marks], color=canvas.GREY, linewidth=0.7, clip_on=False)
            names = [f"{round(tick, 12) + 0:.7g}" for tick in ticks]
            texts = [(text, place, 0.04) for text, place in zip(names, places, strict=True)]
            texts = texts if room > 0.06 else texts[-1:]
            for text, place, gap in [*texts, (f"{name} (m)", scale.mean(axis=0), 0.115)]:
                x, y = place + gap * size * out
                ax.text(x, y, text, ha="center", va="center", fontsize="small", **canvas.PLAIN)
        low, high = self._frame + np.array([[-0.04], [0.02]]) * size
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def surface_of(
    mesh: Mesh, window: Window | None, view: Sequence[float] | None, labels: Array
) -> Surface:
    """The picture from `view`, or from the corner that shows most of the surface sides' labels."""
    box = mesh.grid.bounds if window is None else window_box(window, 3)

    def variety(view: Sequence[float]) -> float:
        sides = Surface(mesh, box, view, pixels=_TRIAL_PIXELS).sides
        counts = np.bincount(labels[np.searchsorted(mesh.grid.surface, sides)])
        # The root rewards a glimpse of something new, such as a thermal bridge.
        return np.sqrt(counts / max(len(sides), 1)).sum() * (1 if view[1] > 0 else _FROM_BELOW)

    if view is None:
        scores = np.array([variety(each) for each in _VIEWS])
        view = _VIEWS[np.argmax(scores >= _NEARLY_BEST * scores.max())]
    surface = Surface(mesh, box, view)
    if not surface.seen.any():
        raise InputError(f"The window {window!r} shows nothing of the body; give one around it.")
    return surface


def _basis(view: Sequence[float]) -> Array:
    """The directions to the right, up, and away from the eye."""
    if np.shape(view) != (2,):
        raise InputError(f"The view is {view!r}; give (azimuth, elevation) in degrees.")
    azimuth, elevation = (np.radians(finite("An angle of the view", angle)) for angle in view)
    bearing = np.array([np.cos(azimuth), np.sin(azimuth)])
    eye = np.append(np.cos(elevation) * bearing, np.sin(elevation))
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    return np.array([right, np.cross(eye, right), -eye])
