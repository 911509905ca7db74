"""From a DXF file to a geometry."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from femheat.errors import InputError, WarningKind, positive, quoted, warn_accuracy
from femheat.files import PathLike
from femheat.geometry.base import Geometry
from femheat.geometry.dxf.blocks import Expansion, Stroke
from femheat.geometry.dxf.document import parse, read_content
from femheat.geometry.dxf.gaps import Gap, find_gaps
from femheat.geometry.dxf.layers import Sheet
from femheat.geometry.dxf.lines import name_surface, require_no_open_outline, require_no_stray_lines
from femheat.geometry.dxf.outlines import trace
from femheat.geometry.dxf.roles import Roles
from femheat.geometry.dxf.ruler import Ruler
from femheat.geometry.dxf.search import plane
from femheat.geometry.dxf.section import Outlines, Section
from femheat.mesh import Mesh, Weight
from femheat.mesh.naming import Selector, require_new_names
from femheat.units import metres_per

# The default tolerance in metres, and its greatest share of the drawing's size.
_HAIRLINE, _HAIRLINE_SHARE = 1e-5, 1e-4
_LARGEST_LIKELY = 250.0


def read_dxf(
    path: PathLike,
    *,
    unit: str | None = None,
    axisymmetric: bool = False,
    tolerance: float | None = None,
    layers: Iterable[str] | Mapping[str, str] | None = None,
    boundaries: Mapping[str, Selector] | None = None,
) -> Geometry:
    """The section in a DXF file. Layers with closed outlines or hatches become regions, and layers
    with lines along the surface become boundaries.

    `unit` overrules the drawing's own. With `axisymmetric`, (x, y) is (r, z). Gaps and overlaps up
    to `tolerance` metres are closed; by default that is 0.01 mm, or a ten-thousandth of the
    drawing's size if this is less. `layers` lists the layers to use in place of the visible ones,
    or maps each to "region", "boundary" or "auto". `boundaries` names parts of the surface by
    their position in metres, as `Mesh.named` does.
    """
    wanted = _wanted(layers)
    hairline = _HAIRLINE if tolerance is None else positive("The tolerance", tolerance)
    given = None if unit is None else (unit, metres_per(unit))
    content = read_content(path)
    notes: list[str] = []
    try:
        document = parse(content)
        if (scale := given or document.unit) is None:
            raise InputError('The drawing does not state its unit; give one, as in unit="mm".')
        ruler = Ruler(*scale, hairline / scale[1])
        strokes = Expansion(document, wanted).strokes(ruler.tolerance / 5)
        size = _size(strokes, ruler, wanted, notes)
        if tolerance is None:
            ruler = replace(ruler, tolerance=min(ruler.tolerance, _HAIRLINE_SHARE * size))
        _require_digits(strokes, ruler)
        outlines, gaps = _interpret(Sheet(strokes, ruler), wanted or {}, notes)
        if axisymmetric:
            outlines = _on_axis(outlines, ruler)
        width = np.ptp(plane(outlines.points), axis=0).max()
        if unit is None and width > _LARGEST_LIKELY:
            notes.append(
                f"The drawing states the unit {ruler.unit}, so the body is {width:.4g} m across. "
                "Give `unit` to confirm or to correct that."
            )
        require_new_names("boundaries", boundaries, {*outlines.boundaries, *outlines.regions})
        section = Section(outlines, Weight.of(2, axisymmetric=axisymmetric), boundaries or {})
        if gaps and boundaries:
            gaps = _unnamed(gaps, section.mesh(), ruler)
        if errors := [gap.message for gap in gaps if gap.is_error]:
            raise InputError(errors[0])
        notes += [gap.message for gap in gaps[:1]]
    except InputError as error:
        raise InputError(f"{os.fspath(path)!r}: {error}") from error
    for note in notes:
        warn_accuracy(WarningKind.DXF_DRAWING, f"{os.fspath(path)!r}: {note}")
    return section


def _wanted(layers: object) -> dict[str, str] | None:
    if layers is None:
        return None
    names = (
        [layers] if isinstance(layers, str) or not isinstance(layers, Iterable) else list(layers)
    )
    roles = list(layers.values()) if isinstance(layers, Mapping) else ["auto"] * len(names)
    if (
        not names
        or not all(isinstance(name, str) for name in names)
        or not all(role in ("region", "boundary", "auto") for role in roles)
    ):
        raise InputError(
            f"layers is {layers!r:.200}; give a list of names, or map each name to 'region', "
            "'boundary' or 'auto'."
        )
    return dict(zip(map(str, names), roles, strict=True))


def _size(
    strokes: Sequence[Stroke], ruler: Ruler, wanted: Iterable[str] | None, notes: list[str]
) -> float:
    """The larger side of the box around the strokes, once these are known to be sound."""
    drawn = {stroke.layer.casefold() for stroke in strokes}
    if empty := [name for name in wanted or () if name.casefold() not in drawn]:
        raise InputError(f"Model space has no lines on {quoted(empty)}; leave it out of `layers`.")
    if not strokes:
        raise InputError(
            "Model space has no lines on visible layers. Paper space is not read; to use layers "
            "that are off or frozen, name them in `layers`."
        )
    for stroke in strokes:
        if not all(abs(z.real) + abs(z.imag) < 1e15 for each in stroke.segments for z in each):
            raise InputError(
                f"A line on layer {stroke.layer!r} has a coordinate that is infinite or not a "
                "number. Delete it, or export the drawing again."
            )
    if sloping := next((stroke for stroke in strokes if stroke.is_sloping), None):
        notes.append(
            f"The line from {ruler.point(sloping.segments[0].start)} on layer {sloping.layer!r} "
            "rises out of the x-y plane, and is read as seen from above. Flatten the drawing."
        )
    points = np.array([z for stroke in strokes for each in stroke.segments for z in each[:2]])
    return float(np.ptp(plane(points), axis=0).max())


def _require_digits(strokes: Sequence[Stroke], ruler: Ruler) -> None:
    points = (z for stroke in strokes for each in stroke.segments for z in each[:2])
    farthest = max(points, key=abs)
    if ruler.tolerance <= max(1e-14 * abs(farthest), 1e-30):
        raise InputError(
            f"At {ruler.point(farthest)}, numbers have too few digits for a tolerance of "
            f"{ruler.length(ruler.tolerance)}. Move the drawing to the origin, {ruler.or_widen}"
        )


def _interpret(
    sheet: Sheet, wanted: Mapping[str, str], notes: list[str]
) -> tuple[Outlines, list[Gap]]:
    roles = Roles(sheet, {name: role for name, role in wanted.items() if role != "auto"})
    if not any(layer.cover for layer in roles.regions):
        for layer in sheet.layers.values():
            require_no_open_outline(sheet, layer)
        raise InputError(
            f"There is no region on the layers {quoted(sheet.layers)}. Draw each material's closed "
            "outline, or its hatch, on its own layer and in the x-y plane."
        )
    for layer in roles.regions:
        require_no_stray_lines(sheet, layer)
    owners = roles.owners()
    present = set(owners)
    if hidden := [layer.name for layer in roles.regions if layer not in present]:
        raise InputError(
            f"Nothing is left of {quoted(hidden)}: other layers cover it wholly. Delete it, or "
            "leave it out of `layers`."
        )
    is_solid = np.array([each is not None for each in owners])[sheet.faces.face]
    names = name_surface(sheet, roles, np.flatnonzero(is_solid[::2] != is_solid[1::2]), notes)
    return trace(sheet, owners, names), find_gaps(sheet, roles, owners, names)


def _on_axis(outlines: Outlines, ruler: Ruler) -> Outlines:
    points = outlines.points
    points = np.where(
        np.abs(points.real) <= ruler.tolerance * ruler.metres, 1j * points.imag, points
    )
    if points.real.min() < 0:
        raise InputError(
            "An axisymmetric body has x as its radius, but this one reaches "
            f"{ruler.point(points[points.real.argmin()] / ruler.metres)}. Draw only the half x ≥ 0."
        )
    return replace(outlines, points=points)


def _unnamed(gaps: Sequence[Gap], mesh: Mesh, ruler: Ruler) -> list[Gap]:
    """The gaps whose faces are on none of the mesh's boundaries."""
    from scipy.spatial import KDTree

    surface = mesh.grid.surface
    points = plane(np.ravel([gap.points for gap in gaps]) * ruler.metres)
    nearest = surface[KDTree(mesh.grid.side_centres(surface)).query(points)[1]]
    is_named = np.isin(nearest, np.concatenate([part.members for part in mesh.boundaries.values()]))
    return [gap for gap, named in zip(gaps, is_named.reshape(-1, 2), strict=True) if not any(named)]
