"""A cellar, a basement or a slab in the ground."""

from dataclasses import replace

import numpy as np

from femheat.errors import InputError, WarningKind, non_negative, positive, warn_accuracy
from femheat.geometry.base import Geometry, Sizing
from femheat.geometry.composition import Composition
from femheat.geometry.layers import Layers, Stackup
from femheat.geometry.parts import NamedShape, Solid, Space, Void
from femheat.geometry.presets import block, require_dim
from femheat.geometry.shapes import Shape
from femheat.mesh import Mesh

# ISO 10211 puts the cut-off planes 2.5 floor widths away. The yearly wave needs some 15 m.
_WIDTHS_OF_SOIL, _LEAST_SOIL = 2.5, 15.0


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
    """A room of these inner dimensions in the region `soil`, centred, with the ground level at 0.

    `walls`, `floor` and `ceiling` are layers, from the room outwards. With neither a `ceiling` nor
    a `cover` of soil the room is open to the house above, and the tops of its walls are adiabatic;
    a depth of 0 is then a slab on grade. The soil reaches `far` beyond the walls and `deep` below
    the ground level: by default 2.5 widths, and at least 15 m, beyond the walls and the floor.

    2D is the section through a long cellar or, if `axisymmetric`, a round one of diameter `width`.
    In 3D the `length`, by default the width, runs along y. Boundaries: `floor`, `walls`,
    `ceiling`, `surface`, `deep` and `far`, as far as they exist.
    """
    require_dim("cellar", dim, 2, 3)
    width, depth = positive("The cellar's width", width), non_negative("The cellar's depth", depth)
    plan = [width, width if length is None else positive("The cellar's length", length)][: dim - 1]
    if length is not None and dim == 2:
        warn_accuracy(
            WarningKind.UNUSED_INPUT,
            f"The cellar's length of {length:g} m is not used in 2D. Give dim=3 to use it.",
        )
    sides = Stackup.of(walls, role="walls", optional=True)
    below = Stackup.of(floor, role="layers of the floor", optional=True)
    above = Stackup.of(ceiling, role="layers of the ceiling", optional=True)
    cover = non_negative("The cellar's cover", cover)
    top = -(cover + above.faces[-1])
    if top < 0 and depth == 0:
        raise InputError("A cellar with a ceiling or a cover has a depth of 0; give its height.")
    bottom, outer = top - depth - below.faces[-1], sides.faces[-1]
    soil = max(_WIDTHS_OF_SOIL * min(plan), _LEAST_SOIL)
    reach = outer + (soil if far is None else positive("The cellar's far", far))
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
    # The walls stand on the soil beside the floor, and the ceiling lies on the walls.
    for name, _, end in reversed(sides.spans()):
        # Around a bare slab on grade, they are a footing as deep as they are thick.
        parts.append(Solid(name, slab(end, bottom if bottom < top else -outer, top)))
    if bottom == top and outer:
        parts.append(Solid("soil", slab(0, -outer, 0)))
    parts += [
        Solid(name, slab(0, top - depth - b, top - depth - a)) for name, a, b in below.spans()
    ]
    parts += [Solid(name, slab(outer, top + a, top + b)) for name, a, b in above.spans()]
    if top == 0 and outer:
        parts.append(Void("house", slab(outer, 0, deep)))
    parts.append(Space("floor", slab(0, top - depth, top or deep)))
    names = ["floor", *["walls"] * (depth > 0), *["ceiling"] * (top < 0), "surface", "deep", "far"]
    return _Cellar(tuple(parts), tuple(names), axisymmetric)


class _Cellar(Geometry):
    def __init__(
        self, parts: tuple[NamedShape, ...], names: tuple[str, ...], is_round: bool
    ) -> None:
        self._names = names
        self._whole = Composition(parts, axisymmetric=is_round)
        self._parts = parts
        self.has_mirrors = self.dim == 3

    @property
    def dim(self) -> int:
        return self._whole.dim

    @property
    def regions(self) -> tuple[str, ...]:
        return self._whole.regions

    @property
    def boundaries(self) -> tuple[str, ...]:
        return self._names

    def generate(self, sizing: Sizing) -> Mesh:
        if not sizing.symmetric:
            return _name_faces_of_room(self._whole.generate(sizing))
        quarter = tuple(replace(part, shape=_quarter(part.shape)) for part in self._parts)
        mesh = _name_faces_of_room(Composition(quarter).generate(sizing))
        return replace(mesh, weight=replace(mesh.weight, scale=4.0, mirrors=(0, 1)))


def _quarter(box: Shape) -> Shape:
    low, high = box.bounds()
    return block([0, 0, low[2]], high)


def _name_faces_of_room(mesh: Mesh) -> Mesh:
    """One space cannot touch the floor alone, so the room's faces are told apart by direction."""
    room = mesh.boundaries["floor"]
    upward = mesh.grid.side_normals(room.members)[:, -1]
    chosen = {"floor": upward > 0.5, "walls": np.abs(upward) < 0.5, "ceiling": upward < -0.5}
    faces = {
        name: replace(room, members=room.members[each])
        for name, each in chosen.items()
        if each.any()
    }
    others = {name: part for name, part in mesh.boundaries.items() if name != "floor"}
    return replace(mesh, boundaries=faces | others)
