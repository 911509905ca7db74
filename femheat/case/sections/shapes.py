"""Shapes, and the solids and spaces that are made of them."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from femheat import geometry
from femheat.case.sections.fields import MAX_NAMES, Length, Name, length, list_of
from femheat.case.sections.scope import Scope
from femheat.case.sections.section import Section, one_of, via

Point = Annotated[list[float], via(list_of(length))]


def shape(given: Any, scope: Scope) -> Any:
    return one_of(Rectangle, Polygon, Disk, Box, Cylinder, Ball, Extrusion)(given, scope)


class Rectangle(Section):
    kind = "rectangle"
    creates: ClassVar[Any] = geometry.Rectangle
    corner: Point
    opposite: Point


class Box(Rectangle):
    kind, creates = "box", geometry.Box


class Disk(Section):
    kind = "disk"
    creates: ClassVar[Any] = geometry.Disk
    synonyms: ClassVar[tuple[str, ...]] = ("disc", "circle")
    aliases: ClassVar[Mapping[str, str]] = {"center": "centre"}
    centre: Point
    radius: Length


class Ball(Disk):
    kind, creates = "ball", geometry.Ball
    synonyms = ("sphere",)


class Polygon(Section):
    kind, creates = "polygon", geometry.Polygon
    points: Annotated[list[Any], via(list_of(list_of(length), max_items=MAX_NAMES))]


class Cylinder(Section):
    kind, creates = "cylinder", geometry.Cylinder
    start: Point
    end: Point
    radius: Length


class Extrusion(Section):
    kind, creates = "extrusion", geometry.Extrusion
    shape: Annotated[Any, via(shape)]
    z0: Length
    z1: Length


class Solid(Section):
    """`solid = "iron"` is short for `type = "solid", name = "iron"`."""

    kind = "solid"
    creates: ClassVar[Any] = geometry.Solid
    identifying_keys = ("solid",)
    aliases: ClassVar[Mapping[str, str]] = {"solid": "name"}
    name: Name
    shape: Annotated[Any, via(shape)]


class Space(Solid):
    kind, creates = "space", geometry.Space
    identifying_keys = ("space",)
    aliases: ClassVar[Mapping[str, str]] = {"space": "name"}


part = one_of(Solid, Space)
