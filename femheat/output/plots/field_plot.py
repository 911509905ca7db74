"""The picture of a field: a profile in 1D, isotherms in 2D, the surface or a cut in 3D."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError
from femheat.mesh import Mesh
from femheat.output.checks import Window, cell_flux, nodal_field, require_3d, window_box
from femheat.output.plots import canvas
from femheat.output.plots.bands import Bands
from femheat.output.plots.flow_lines import flow_lines
from femheat.output.plots.flow_net import flow_net
from femheat.output.plots.plane import Plane
from femheat.output.plots.profiles import TEMPERATURE, plot_profiles
from femheat.output.plots.surface import surface_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Chosen so that the heat-flow lines show the paths of the heat without hiding the colours.
_FLOW_LINES, _MIN_FLOW_LINES, _MAX_LINES_PER_INCH = 24, 4, 14
# Of the picture and of the line; chosen so that arrows avoid short lines and planes of symmetry.
_MIN_ARROW_LINE, _ARROW_POSITION = 0.05, 0.42
_ARROW_SHAPE: dict[str, Any] = {
    "units": "inches", "scale": 14, "width": 0.01,
    "headwidth": 5, "headlength": 7, "headaxislength": 6,
}  # fmt: skip


def plot_field(
    mesh: Mesh,
    values: Array,
    *,
    flux: Array | None = None,
    label: str = TEMPERATURE,
    title: str | None = None,
    cut: Mapping[str, float] | None = None,
    window: Window | None = None,
    view: Sequence[float] | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw nodal `values`: a profile in 1D, isotherms in 2D, the shaded surface in 3D.

    `cut`, such as {"y": 0.5}, draws a plane through a 3D body instead. `flux` (cells, nodes, dim)
    adds heat-flow lines to a flat picture; each carries the same heat, and on a cut they follow
    the part of the flux that lies in the plane. `window` is two opposite corners of what to show.
    `view` is (azimuth, elevation) in degrees; by default it is the corner that shows the most.
    """
    require_3d(mesh, cut=cut, view=view)
    values = nodal_field(mesh, label, values)
    flux = None if flux is None else cell_flux(mesh, flux)
    if not np.isfinite(values).all() or not (flux is None or np.isfinite(flux).all()):
        raise InputError(f"The field {label!r} or its flux is not finite; give finite values.")
    if mesh.dim == 1:
        ax = canvas.axes(ax, canvas.PROFILE_SIZE, title)
        plot_profiles(mesh, {"": values}, label=label, ax=ax)
        if window is not None:
            ax.set_xlim(*window_box(window, 1)[:, 0])
    elif mesh.dim == 3 and cut is None:
        side_values = values[mesh.grid.side_nodes(mesh.grid.surface)]
        surface = surface_of(mesh, window, view, Bands(values).numbers(side_values[:, 3]))
        bands = Bands(side_values)
        numbers = bands.numbers(surface.values(values))
        colours = bands.colours[numbers]
        colours[surface.borders(numbers)] *= 0.7
        ax = surface.show(ax, title, colours, mesh.cell_regions[surface.sides // 4])
        bands.add_bar(ax, label)
    else:
        plane = Plane(mesh, cut, window)
        if plane.section:
            values = plane.section.nodal(values)
            flux = None if flux is None else plane.section.flux(flux)
        ax = plane.axes(ax, title)
        _draw_plane(ax, plane, values, flux, label)
    return canvas.figure_of(ax)


def _draw_plane(ax: "Axes", plane: Plane, values: Array, flux: Array | None, label: str) -> None:
    from matplotlib.tri import Triangulation

    patches = plane.patches
    at_points, at_nodes = patches.at_points(values), values[patches.cells]
    touches = plane.contains(patches.points)[patches.triangles].any(axis=1)
    shown = at_points[patches.triangles[touches]] if touches.any() else at_points
    # Between its nodes a quadratic overshoots a sudden change.
    bands = Bands(shown.clip(at_nodes.min(), at_nodes.max()))
    triangles = Triangulation(patches.points[:, 0], patches.points[:, 1], patches.triangles)
    heights = bands.nudged(at_points)
    ax.tricontourf(triangles, heights, levels=bands.levels, colors=bands.colours)
    if not bands.is_uniform:
        isotherms = ax.tricontour(triangles, heights, levels=bands.levels[1:-1], colors="black")
        isotherms.set(alpha=0.3, linewidth=0.4, linestyle="solid")
        if flux is not None and flux[plane.cells].any():
            _draw_flow(ax, plane, at_points, flux)
    outlines = plane.curves(plane.outlines())
    canvas.draw_lines(ax, outlines, color="black", linewidth=1, gid="outlines")
    bands.add_bar(ax, label, below=plane.is_wide)


def _draw_flow(ax: "Axes", plane: Plane, at_points: Array, flux: Array) -> None:
    temperatures = at_points[plane.patches.triangles].mean(axis=1)
    net = flow_net(plane, flux)
    lines, heat = flow_lines(net, temperatures, _FLOW_LINES)
    if lines and (crowding := _crowding(ax, plane, lines)) > 1:
        lines, heat = flow_lines(
            net, temperatures, max(_MIN_FLOW_LINES, int(_FLOW_LINES / crowding))
        )
    if not lines:
        return
    # One translucent stroke does not darken where it overlaps, so a crowded metal keeps its colour.
    canvas.draw_lines(ax, lines, color=canvas.INK, alpha=0.55, linewidth=0.7, gid="heat-flow-lines")
    _draw_arrows(ax, plane, lines)
    amount = np.format_float_positional(heat, precision=2, fractional=False, trim="-")
    ax.annotate(
        f"Heat-flow lines {amount} {plane.mesh.weight.unit} apart"
        + (", in the plane of the cut" if plane.section else ""),
        xy=(0.5, 0),
        xycoords=ax.xaxis.label,
        xytext=(0, -3),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize="small",
        color=canvas.GREY,
        **canvas.PLAIN,
    )


def _crowding(ax: "Axes", plane: Plane, lines: list[Array]) -> float:
    """Above 1 where lines would hide the colours, as those along a slender body do."""
    size = plane.size * [1, ax.get_aspect()]
    room = np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) / ax.figure.dpi
    inches = size * (room / size).min()
    steps = np.vstack([np.diff(line.clip(*plane.box), axis=0) for line in lines])
    length = np.linalg.norm(steps * inches / plane.size, axis=1).sum()
    return float(length / inches.prod() / _MAX_LINES_PER_INCH)


def _draw_arrows(ax: "Axes", plane: Plane, lines: list[Array]) -> None:
    """An arrowhead near the middle of what is shown of each line."""
    arrows = []
    for line in lines:
        steps, middles = np.diff(line, axis=0), (line[1:] + line[:-1]) / 2
        lengths = np.linalg.norm(steps / plane.size, axis=1)
        covered = np.cumsum(lengths * plane.contains(middles))
        if covered[-1] > _MIN_ARROW_LINE:
            at = np.searchsorted(covered, _ARROW_POSITION * covered[-1])
            direction = steps[at] * [1, ax.get_aspect()]
            arrows.append([*middles[at], *direction / np.linalg.norm(direction)])
    if arrows:
        ax.quiver(*np.transpose(arrows), color=canvas.INK, pivot="middle", zorder=2, **_ARROW_SHAPE)
