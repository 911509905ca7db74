"""Steady bodies that generate heat."""

import math
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from femheat.errors import celsius, finite, positive
from femheat.exact._arguments import Values, answer, broadcast, checked, possible_temperature
from femheat.exact._bodies import Shape, SolidBody, solid_body
from femheat.exact._properties import convective_resistance


@dataclass(frozen=True)
class BodyWithSource:
    """The steady state of a slab, a wire or a ball with a uniform source.

    Attributes:
        centre_temperature: in °C.
        surface_temperature: in °C.
        surface_flux: into the body, so negative for a source, W/m².
        heat_flow: into the whole surface; W/m² for both faces of a slab together, W/m or W.
    """

    centre_temperature: float
    surface_temperature: float
    surface_flux: float
    heat_flow: float
    _body: SolidBody = field(repr=False)

    def temperature(self, position: ArrayLike) -> Values:
        """°C at x from a face of the slab, or at a radius, in m."""
        rise = self.centre_temperature - self.surface_temperature
        return answer(self.surface_temperature + rise * (1 - self._body.from_centre(position) ** 2))


def body_with_source(
    shape: Shape,
    *,
    thickness: float | None = None,
    radius: float | None = None,
    conductivity: float,
    source: float,
    ambient: float,
    h: float = math.inf,
) -> BodyWithSource:
    """A uniform source: T = T∞ + qR/nh + q(R² − r²)/2nk.

    n is 1, 2 or 3 for a slab, a cylinder or a sphere; R is the radius or half the thickness.

    Args:
        shape: "slab", "cylinder" or "sphere".
        thickness: of a slab, from face to face, m.
        radius: of a cylinder or a sphere, m.
        conductivity: the thermal conductivity, W/(m K).
        source: the heat source, W/m³.
        ambient: °C, of the fluid, or of the surface if h is infinite.
        h: the heat transfer coefficient, W/(m²K); infinite for a fixed temperature.

    Example:
        >>> slab = body_with_source("slab", thickness=0.1, conductivity=1, source=1e3, ambient=20)
        >>> slab.temperature(0.05), slab.surface_flux
        (21.25, -50.0)
    """
    body = solid_body(shape, thickness, radius)
    outward_flux = finite("source", source) * body.volume / body.area
    surface = celsius("ambient", ambient) + outward_flux * convective_resistance("h", h)
    centre = surface + outward_flux * body.radius / (2 * positive("conductivity", conductivity))
    return BodyWithSource(
        centre_temperature=possible_temperature(centre),
        surface_temperature=surface,
        surface_flux=-outward_flux,
        heat_flow=-outward_flux * body.area,
        _body=body,
    )


def joule_source(
    *, voltage: ArrayLike, current: ArrayLike, radius: ArrayLike, length: ArrayLike
) -> Values:
    """The source in a wire that carries a current: `q = |VI| / πr²L`, in W/m³.

    Args:
        voltage: the drop along the wire, V.
        current: in A.
        radius, length: in m.

    Example:
        >>> round(joule_source(voltage=10, current=200, radius=0.0015, length=1) / 1e6, 1)
        282.9
    """
    voltage, current, radius, length = broadcast(
        voltage=checked("voltage", voltage),
        current=checked("current", current),
        radius=checked("radius", radius, positive),
        length=checked("length", length, positive),
    )
    return answer(abs(voltage * current) / (math.pi * radius**2 * length))
