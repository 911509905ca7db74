"""A cellar, a basement or a slab in the ground."""

from dataclasses import replace

import numpy as np

from femheat.errors import InputError, WarningKind, non_negative, positive, warn_accuracy
from femheat.geometry.base import Geometry, Sizing
from femheat.geometry.composition import Composition
from femheat.geometry.layers import Layers, LayerStack
from femheat.geometry.parts import NamedShape, Solid, Space, Void
from femheat.geometry.presets import block, require_dim
from femheat.geometry.shapes import Shape
from femheat.mesh import Mesh

_SOIL_WIDTHS = 2.5  # ISO 10211 puts the cut-off planes this many floor widths away.
_MIN_SOIL = 15.0  # m, several penetration depths of the annual temperature wave.


def cellar(
    width: float,
    depth: float,
    *,
    length: float | None = None,
    walls: Layers = (),
    floor: Layers = (),
    ceiling: Layers = (),
    cover: float = 0.0,
    far: float | None = None,
    deep: float | None = None,
    dim: int = 2,
    axisymmetric: bool = False,
) -> Geometry:
    """A room in the region `soil`, centred on the vertical axis, with the ground level at 0.

    With neither a `ceiling` nor a `cover`, the room is open to the house above and the tops of its
    walls are adiabatic; a depth of 0 is then a slab on grade. The boundaries are `floor`, `walls`,
    `ceiling`, `surface`, `deep` and `far`, as far as they exist.

    Args:
        width, depth: The inner width and height of the room, m.
        length: Its inner length along y in 3D, m. The default is the width.
        walls, floor, ceiling: Pairs of a region and its thickness in m, from the room outwards.
        cover: The thickness of the soil above the ceiling, m.
        far, deep: The extent of the soil beyond the walls, and below the ground level, m. By
            default it reaches 2.5 widths, and at least 15 m, beyond the walls and the floor.
        dim: 2 for the section through a long cellar, or 3.
        axisymmetric: Whether a 2D cellar is round, with the diameter `width`.

    Example:
        >>> cellar(4, 2.5, walls=[("concrete", 0.3)]).boundaries
        ('floor', 'walls', 'surface', 'deep', 'far')
    """
    require_dim("cellar", dim, 2, 3)
    width, depth = positive("The cellar's width", width), non_negative("The cellar's depth", depth)
    along = width if length is None else positive("The cellar's length", length)
    plan = [width, along] if dim == 3 else [width]
    if length is not None and dim == 2:
        warn_accuracy(
            WarningKind.UNUSED_INPUT,
            f"The cellar's length of {length:g} m is not used in 2D. Give dim=3 to use it.",
        )
    sides = LayerStack.of(walls, role="walls", optional=True)
    below = LayerStack.of(floor, role="layers of the floor", optional=True)
    above = LayerStack.of(ceiling, role="layers of the ceiling", optional=True)
    top = -(non_negative("The cellar's cover", cover) + above.faces[-1])
    is_open = top == 0
    if not is_open and depth == 0:
        raise InputError("A cellar with a ceiling or a cover has a depth of 0; give its height.")
    level = top - depth
    bottom, wall_thickness = level - below.faces[-1], sides.faces[-1]
    soil = max(_SOIL_WIDTHS * min(plan), _MIN_SOIL)
    reach = wall_thickness + (soil if far is None else positive("The cellar's far", far))
    deep = soil - bottom if deep is None else positive("The cellar's deep", deep)
    if deep <= -bottom:
        raise InputError(
            f"The soil is {deep:g} m deep, but the cellar reaches down {-bottom:g} m. Give a "
            "larger deep; it counts from the ground level."
        )

    def slab(margin: float, low: float, high: float) -> Shape:
        half = np.array(plan) / 2 + margin
        return block([*(0 * half if axisymmetric else -half), low], [*half, high])

    parts: list[NamedShape] = [
        Space("surface", slab(reach, 0, deep)),
        Space("deep", slab(reach, -2 * deep, -deep)),
        Space("far", slab(2 * reach, -deep, 0)),
        Solid("soil", slab(reach, -deep, 0)),
    ]
    # The walls stand on the soil beside the floor, and the ceiling lies on the walls. Around a
    # bare slab on grade, the walls are a footing as deep as they are thick.
    footing = bottom if bottom < top else -wall_thickness
    parts += [Solid(name, slab(end, footing, top)) for name, _, end in reversed(sides.spans())]
    if bottom == top and wall_thickness:
        parts.append(Solid("soil", slab(0, footing, 0)))
    parts += [Solid(name, slab(0, level - b, level - a)) for name, a, b in below.spans()]
    parts += [Solid(name, slab(wall_thickness, top + a, top + b)) for name, a, b in above.spans()]
    if is_open and wall_thickness:
        parts.append(Void("house", slab(wall_thickness, 0, deep)))
    parts.append(Space("floor", slab(0, level, deep if is_open else top)))
    exists = {"floor": True, "walls": depth > 0, "ceiling": not is_open}
    faces = [name for name in exists if exists[name]]
    return _Cellar(Composition(parts, axisymmetric=axisymmetric), faces)


class _Cellar(Geometry):
    def __init__(self, whole: Composition, faces: list[str]) -> None:
        super().__init__(whole.dim, whole.regions, [*faces, "surface", "deep", "far"])
        self._whole, self.has_mirrors = whole, whole.dim == 3

    def generate(self, sizing: Sizing) -> Mesh:
        if not sizing.symmetric:
            return _name_faces_of_room(self._whole.generate(sizing))
        quarter = [replace(part, shape=_quarter(part.shape)) for part in self._whole.parts]
        mesh = _name_faces_of_room(Composition(quarter).generate(sizing))
        return replace(mesh, weight=replace(mesh.weight, scale=4.0, mirrors=(0, 1)))


def _quarter(box: Shape) -> Shape:
    low, high = box.bounds()
    return block([0, 0, low[2]], high)


def _name_faces_of_room(mesh: Mesh) -> Mesh:
    """One space cannot touch the floor alone, so the room's faces are told apart by direction."""
    room = mesh.boundaries["floor"]
    upward = np.round(mesh.grid.side_normals(room.members)[:, -1])
    faces = {
        name: replace(room, members=room.members[upward == direction])
        for name, direction in {"floor": 1, "walls": 0, "ceiling": -1}.items()
        if direction in upward
    }
    others = {name: part for name, part in mesh.boundaries.items() if name != "floor"}
    return replace(mesh, boundaries=faces | others)
