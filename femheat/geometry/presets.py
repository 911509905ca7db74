"""The standard bodies of heat-transfer textbooks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, non_negative, positive
from femheat.geometry.base import Extended, Geometry
from femheat.geometry.composition import Composition
from femheat.geometry.layers import Layered, Layers, LayerStack, Line
from femheat.geometry.parts import Solid, Space
from femheat.geometry.shapes import Ball, Box, Cylinder, Disk, Extrusion, Rectangle, Shape
from femheat.mesh import Mesh, Part, Weight

_SLICE_GROWTH = 0.2  # Of a slice's radius, chosen so that quadratic cells follow ln r.


def wall(layers: Layers, *, dim: int = 1, height: float = 1, width: float = 1) -> Geometry:
    """A plane wall with the boundaries `inside`, `outside` and, in 2D and 3D, `edges`.

    Args:
        layers: Pairs of a region and its thickness in m, from the inside at x = 0 to the outside.
        dim: 1, 2 or 3.
        height, width: In m. In 2D y is up; in 3D y runs along the width and z is up.

    Example:
        >>> wall([("brick", 0.24), ("wool", 0.12)])
        <Geometry: 1D; regions 'brick', 'wool'; boundaries 'inside', 'outside'>
    """
    require_dim("wall", dim, 1, 2, 3)
    line = Line(LayerStack.of(layers), ("inside", "outside"), Weight.of(1))
    height, width = positive("The wall's height", height), positive("The wall's width", width)
    if dim == 1:
        return line
    face = np.array([width, height] if dim == 3 else [height])
    return Layered(partial(_wall, face), line, *face)


def _wall(face: Array, stack: LayerStack) -> Geometry:
    total = stack.faces[-1]
    spaces = [
        Space("inside", block([-total, *0 * face], [0, *face])),
        Space("outside", block([total, *0 * face], [2 * total, *face])),
        Space("edges", block([0, *-face], [total, *2 * face])),
    ]
    solids = [Solid(name, block([a, *0 * face], [b, *face])) for name, a, b in stack.spans()]
    return Composition([*spaces, *solids])


def pipe(
    inner_radius: float,
    layers: Layers,
    *,
    dim: int = 2,
    length: float = 1,
    axisymmetric: bool = False,
) -> Geometry:
    """A pipe with the boundaries `inside`, `outside` and, where it has a length, `ends`.

    Args:
        inner_radius: In m. A radius of 0 gives a wire, which has no `inside`.
        layers: Pairs of a region and its thickness in m, from the inside to the outside.
        dim: 1 for the radial model, 2 for the cross-section, or 3.
        length: Along z from 0, m. It is used in 3D and by an axisymmetric pipe.
        axisymmetric: Whether a 2D pipe is drawn in (r, z).

    Example:
        >>> pipe(0.05, [("steel", 0.004), ("wool", 0.05)])
        <Geometry: 2D; regions 'steel', 'wool'; boundaries 'inside', 'outside'>
    """
    require_dim("pipe", dim, 1, 2, 3)
    stack = LayerStack.of(layers, non_negative("The pipe's inner radius", inner_radius))
    length = positive("The pipe's length", length)
    ends = ("inside" if inner_radius else None, "outside")
    line = Line(stack, ends, Weight.of(1, axisymmetric=True))
    if dim == 1:
        return line
    if dim == 2 and not axisymmetric:
        return Layered(partial(_concentric, partial(Disk, (0, 0))), line)
    return Layered(partial(_long_pipe, dim, length, axisymmetric), line, length)


def _long_pipe(dim: int, length: float, axisymmetric: bool, stack: LayerStack) -> Geometry:
    def rod(radius: float, start: float = 0.0, end: float = length) -> Shape:
        if dim == 3:
            return Cylinder((0, 0, start), (0, 0, end), radius)
        return Rectangle((0, start), (radius, end))

    if dim == 2:
        # A thin bore needs cells that are narrow but long, and slicing the layers gives them.
        stack = stack.sliced(_SLICE_GROWTH)
    ends = Space("ends", rod(stack.faces[-1], -length, 2 * length))
    return _concentric(rod, stack, ends, axisymmetric=axisymmetric)


def sphere(inner_radius: float, layers: Layers, *, dim: int = 2) -> Geometry:
    """A spherical shell about the origin, with the boundaries `inside` and `outside`.

    Args:
        inner_radius: In m. A radius of 0 gives a ball, which has no `inside`.
        layers: Pairs of a region and its thickness in m, from the inside to the outside.
        dim: 1 for the radial model, 2 for the section in (r, z), or 3.
    """
    require_dim("sphere", dim, 1, 2, 3)
    stack = LayerStack.of(layers, non_negative("The sphere's inner radius", inner_radius))
    line = Line(stack, ("inside" if inner_radius else None, "outside"), Weight("W", 4 * math.pi, 2))
    shape = partial(Disk, (0, 0)) if dim == 2 else partial(Ball, (0, 0, 0))
    return line if dim == 1 else Layered(partial(_concentric, shape, axisymmetric=dim == 2), line)


def plate(
    width: float,
    height: float,
    *,
    thickness: float | None = None,
    patches: Mapping[str, Shape] | None = None,
    dim: int = 2,
) -> Geometry:
    """The region `plate`, with the boundaries `left`, `right`, `bottom` and `top`.

    Args:
        width, height: Along x and y from the origin, m.
        thickness: In m. It adds the boundary `faces`, which is both sides. A 2D plate has one
            temperature through its thickness; in 3D, z runs through it from 0.
        patches: Further regions, each with its 2D shape.
        dim: 2 or 3.
    """
    require_dim("plate", dim, 2, 3)
    width, height = positive("The plate's width", width), positive("The plate's height", height)
    thickness = None if thickness is None else positive("The plate's thickness", thickness)
    if patches is not None and not isinstance(patches, Mapping):
        raise InputError(f"The patches are {patches!r}; give a dict from regions to 2D shapes.")
    outline = Rectangle((0, 0), (width, height))
    solids = [Solid("plate", outline), *(Solid(*each) for each in (patches or {}).items())]
    far = 2 * max(np.abs(solid.shape.bounds()).max() for solid in solids)
    # The spaces come last, so that they also trim patches that overhang.
    spaces = [
        Space("left", Rectangle((-far, -far), (0, far))),
        Space("right", Rectangle((width, -far), (far, far))),
        Space("bottom", Rectangle((0, -far), (width, 0))),
        Space("top", Rectangle((0, height), (width, far))),
    ]
    flat = Composition([*solids, *spaces])
    if thickness is None and dim == 2:
        return flat
    if thickness is None:
        raise InputError("A 3D plate has no thickness; give one.")
    if dim == 2:
        return Extended(flat, partial(_with_faces, thickness, 2), (), ["faces"])
    raised = [replace(part, shape=Extrusion(part.shape, 0, thickness)) for part in flat.parts]
    faces = [Space("faces", Extrusion(outline, z, z + thickness)) for z in (-thickness, thickness)]
    return Composition([*raised, *faces])


def bar(length: float, area: float, perimeter: float) -> Geometry:
    """The 1D region `bar`, such as a fin, with the boundaries `left`, `right` and `faces`.

    Args:
        length, perimeter: Its length, and the perimeter of its cross-section, m.
        area: The area of its cross-section, m².
    """
    stack = LayerStack(("bar",), (0.0, positive("The bar's length", length)))
    area, perimeter = positive("The bar's area", area), positive("The bar's perimeter", perimeter)
    line = Line(stack, ("left", "right"), Weight.of(1))
    return Extended(line, partial(_with_faces, area, perimeter), (), ["faces"])


def soil(layers: Layers) -> Geometry:
    """A 1D column of ground, with the boundaries `surface` and `deep`; x is the depth.

    Args:
        layers: Pairs of a region and its thickness in m, from the surface downwards.
    """
    return Line(LayerStack.of(layers), ("surface", "deep"), Weight.of(1))


def require_dim(body: str, dim: object, *allowed: int) -> None:
    if isinstance(dim, bool) or not isinstance(dim, int | np.integer) or dim not in allowed:
        choices = ", ".join(map(str, allowed[:-1])) + f" or {allowed[-1]}"
        raise InputError(f"The {body}'s dim is {dim!r}; give {choices}.")


def block(low: Sequence[float], high: Sequence[float]) -> Shape:
    return Box(low, high) if len(low) == 3 else Rectangle(low, high)


def _with_faces(section: float, perimeter: float, mesh: Mesh) -> Mesh:
    """A bar or a plate: the mesh times a `section`, with a `perimeter` of `faces` all along."""
    faces = Part(np.arange(len(mesh.grid.cells)), ratio=perimeter / section)
    boundaries = {**mesh.boundaries, "faces": faces}
    return replace(mesh, boundaries=boundaries, weight=Weight("W", section))


def _concentric(
    shape: Callable[[float], Shape], stack: LayerStack, *around: Space, axisymmetric: bool = False
) -> Geometry:
    """Ever smaller shapes, each of which covers the middle of the one before."""
    parts: list[Solid | Space] = [*around, Space("outside", shape(2 * stack.faces[-1]))]
    parts += [Solid(name, shape(end)) for name, _, end in reversed(stack.spans())]
    if stack.faces[0] > 0:
        parts.append(Space("inside", shape(stack.faces[0])))
    return Composition(parts, axisymmetric=axisymmetric, reverse_names=True)
