"""The layered elements and the flanking elements of the table [building]."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from femheat import building
from femheat.case.messages import under
from femheat.case.sections import fields, physics
from femheat.case.sections.fields import MAX_NAMES, Length, in_unit, list_of
from femheat.case.sections.scope import Scope
from femheat.case.sections.section import Reader, Section, find_name, folded, known_name, via
from femheat.model import Material

Resistance = Annotated[float | None, via(in_unit("m²K/W"))]


def _material(given: Any, scope: Scope) -> Material | str:
    """A name is kept as text, so that it labels its layer in the summary."""
    if isinstance(given, str) and (region := find_name(given, scope.materials)) is not None:
        return region
    material = physics.material(given, scope)
    return given if fields.is_word(given) else material


class ElementLayer(Section):
    aliases: ClassVar[Mapping[str, str]] = {"region": "material"}
    material: Annotated[Any, via(_material)]
    thickness: Length


class AirLayer(Section):
    kind, creates = "air_layer", building.AirLayer
    synonyms = ("air",)
    thickness: Length
    openings: Annotated[float | None, via(in_unit("m²"))] = None


def _layer(given: Any, scope: Scope) -> Any:
    if isinstance(given, Mapping) and "type" in map(folded, given):
        return AirLayer.built(given, scope)
    return fields.row(ElementLayer)(given, scope)


Layers = Annotated[Any, via(list_of(_layer, max_items=MAX_NAMES))]


class Surfaces(Section):
    direction: Annotated[
        str | None, via(fields.choice("direction", "up", "horizontal", "down"))
    ] = None
    inside_resistance: Resistance = None
    outside_resistance: Resistance = None


class Element(Surfaces):
    layers: Layers

    def build(self, scope: Scope) -> building.UValue:
        return building.u_value(materials=scope.materials, **self.given())


def u_values(given: Any, scope: Scope) -> dict[str, building.UValue]:
    """The U-values of layered elements, by name. A single element needs no name."""
    if isinstance(given, Mapping) and any(isinstance(each, list) for each in given.values()):
        return {"element": Element.built(given, scope)}
    return fields.by_name(Element.built)(given, scope)


class Flank(Section):
    aliases: ClassVar[Mapping[str, str]] = {"u_value": "transmittance", "psi": "transmittance"}
    transmittance: Any
    inner: Any = None
    outer: Any = None


def flanks(unit: str, size_unit: str, elements: Mapping[str, building.UValue]) -> Reader:
    """The reader of flanks whose transmittance is in `unit`, or the name of an element."""

    def read(given: Any, scope: Scope) -> building.Flank:
        flank, sizes = Flank.read(given, scope), {}
        for system, size in flank.given("transmittance").items():
            with under(system):
                sizes[system] = fields.measure(size, size_unit, scope)
        with under("transmittance"):
            value = flank.transmittance
            if isinstance(value, str) and (value in elements or fields.is_word(value)):
                value = elements[known_name("element (in building.u_value)", value, elements)]
            else:
                value = fields.measure(value, unit, scope)
        return building.Flank(value, **sizes)

    return list_of(read, max_items=MAX_NAMES, or_one=True)
