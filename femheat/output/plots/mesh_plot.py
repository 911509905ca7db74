"""The picture of a mesh: its regions in colours, and its named boundaries."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.mesh import Mesh, Part
from femheat.mesh.indexing import mask_of
from femheat.mesh.mesh import smallest_holder
from femheat.output.checks import Window, require_3d, window_box
from femheat.output.plots import canvas
from femheat.output.plots.plane import Plane, chains
from femheat.output.plots.profiles import shade_layers
from femheat.output.plots.sampling import sample
from femheat.output.plots.surface import Surface, surface_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STRIPE_SPACING, _STRIPE_WIDTH = 24, 3  # In pixels; chosen to leave the region's colour visible.


def plot_mesh(
    mesh: Mesh,
    *,
    edges: bool = True,
    title: str | None = None,
    cut: Mapping[str, float] | None = None,
    window: Window | None = None,
    view: Sequence[float] | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw the regions and the named boundaries, with the cells unless `edges` is false.

    `cut`, `window` and `view` are as for `plot_field`.
    """
    require_3d(mesh, cut=cut, view=view)
    if mesh.dim == 1:
        ax = canvas.axes(ax, (8, 2.2), title)
        _draw_line(ax, mesh, edges)
        if window is not None:
            ax.set_xlim(*window_box(window, 1)[:, 0])
    elif mesh.dim == 3 and cut is None:
        surface = surface_of(mesh, window, view, _side_labels(mesh)[mesh.grid.surface])
        ax = _draw_surface(ax, mesh, surface, edges, title)
    else:
        plane = Plane(mesh, cut, window)
        ax = plane.axes(ax, title)
        _draw_plane(ax, plane, edges)
    return canvas.figure_of(ax)


def _coloured_boundaries(mesh: Mesh) -> list[tuple[str, Part, str]]:
    # The first two colours, red and blue, would suggest warm and cold.
    return [
        (name, part, canvas.line_colour(number + 2))
        for number, (name, part) in enumerate(mesh.boundaries.items())
    ]


def _draw_line(ax: "Axes", mesh: Mesh, edges: bool) -> None:
    samples, x = sample(mesh, None), mesh.grid.nodes[:, 0]
    entries = shade_layers(ax, samples, alpha=1)
    if edges:
        ax.vlines(x[: mesh.grid.vertex_count], 0.35, 0.65, color=canvas.INK, linewidth=0.5)
    for name, part, colour in _coloured_boundaries(mesh):
        ends = x[mesh.part_nodes(part)[:, :2]]
        if part.of_sides:
            along, across = ends.repeat(2, axis=1), np.tile([0, 1], (len(ends), 1))
        else:
            along, across = ends.repeat(2, axis=0), np.tile([[0, 0], [1, 1]], (len(ends), 1))
        curves = np.stack([along, across], axis=-1).astype(float)
        entries.append((canvas.draw_lines(ax, curves, color=colour, linewidth=3.5), name))
    canvas.label_axes(ax, samples.label, "")
    ax.set(ylim=(-0.05, 1.05), yticks=[], xmargin=0.02)
    ax.spines[["left", "top", "right"]].set_visible(False)
    canvas.legend(ax, entries, below=True)


def _draw_plane(ax: "Axes", plane: Plane, edges: bool) -> None:
    mesh, grid = plane.mesh, plane.mesh.grid
    regions, names, entries = mesh.cell_regions[plane.cells], list(mesh.regions), []
    for number in np.unique(regions).tolist():
        colour = canvas.region_colour(number)
        _fill(ax, plane, plane.cells[regions == number], facecolor=colour)
        entries.append(canvas.swatch(names[number], colour))
    if edges:
        sides = plane.shown(grid.inner_sides)
        if plane.section:
            here, there = grid.cells_beside(sides)
            sides = sides[plane.section.cells[here] != plane.section.cells[there]]
        width = np.clip(20 / np.sqrt(len(sides) + 1), 0.05, 0.35)
        canvas.draw_lines(ax, plane.curves(sides), color="#444444", linewidth=width, gid="edges")
    canvas.draw_lines(ax, plane.curves(plane.outlines()), color="black", linewidth=0.8)
    for name, part, colour in _coloured_boundaries(mesh):
        if part.of_sides and len(curves := plane.curves(part.members)):
            entries.append((canvas.draw_lines(ax, curves, color=colour, linewidth=2.5), name))
        elif not part.of_sides and len(cells := np.intersect1d(part.members, plane.cells)):
            _fill(ax, plane, cells, facecolor="none", edgecolor=(colour, 0.6), hatch="//")
            entries.append(canvas.swatch(name, colour, hatched=True))
    canvas.legend(ax, entries, below=plane.is_wide)


def _fill(ax: "Axes", plane: Plane, cells: Array, **style: object) -> None:
    """Fill the outline of some cells, which leaves no seams between them."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    grid = plane.mesh.grid
    inside = mask_of(cells, len(grid.cells))
    sides = np.flatnonzero(inside.repeat(3) & ((grid.opposite < 0) | ~inside[grid.opposite // 3]))
    curves, ends = plane.curves(sides), grid.side_nodes(sides)[:, :2]
    # Side 1 of a triangle is listed against its orientation.
    backward = (grid.determinants[sides // 3] < 0) != (sides % 3 == 1)
    curves[backward], ends[backward] = curves[backward, ::-1], ends[backward, ::-1]
    rings = [curves[loop].reshape(-1, 2) for loop in chains(ends[:, 0], ends[:, 1])]
    patch = PathPatch(Path.make_compound_path(*[Path(ring, closed=True) for ring in rings]))
    patch.set(linewidth=0, in_layout=False, **style)
    ax.add_artist(patch)


def _side_labels(mesh: Mesh) -> Array:
    """A number for each side of a 3D mesh: (1 + its boundary, or 0) × regions + its region."""
    nothing = Part(np.zeros(0, int))
    parts = [part if part.of_sides else nothing for part in mesh.boundaries.values()]
    boundaries = smallest_holder([nothing, *parts], 4 * len(mesh.grid.cells))
    return boundaries * len(mesh.regions) + mesh.cell_regions.repeat(4)


def _draw_surface(
    ax: "Axes | None", mesh: Mesh, surface: Surface, edges: bool, title: str | None
) -> "Axes":
    from matplotlib.colors import to_rgb, to_rgba_array

    labels, marked = _side_labels(mesh)[surface.sides], _coloured_boundaries(mesh)
    boundaries, regions = np.divmod(labels, len(mesh.regions))
    palette = [canvas.region_colour(number) for number in range(len(mesh.regions))]
    colours = to_rgba_array(palette)[regions, :3]
    in_stripe = (surface.columns - surface.rows) % _STRIPE_SPACING < _STRIPE_WIDTH
    for number, (_, _, colour) in enumerate(marked, 1):
        colours[in_stripe & (boundaries == number)] = to_rgb(colour)
    if edges:
        colours[surface.borders(surface.sides)] *= 0.45
    ax = surface.show(ax, title, colours, labels)
    names = list(mesh.regions)
    entries = [canvas.swatch(names[n], palette[n]) for n in np.unique(mesh.cell_regions)]
    entries += [canvas.swatch(name, colour, hatched=True) for name, _, colour in marked]
    canvas.legend(ax, entries)
    return ax
