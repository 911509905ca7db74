"""The steady slab with a radiating face."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from femheat.errors import ABSOLUTE_ZERO, InputError, celsius, non_negative, positive
from femheat.exact._arguments import ROOT_TOLERANCE, Values, answer, positions

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m²K⁴)


@dataclass(frozen=True)
class RadiatingSlab:
    """The steady state of a slab with one face fixed and the other radiating.

    Attributes:
        surface_temperature: of the radiating face, °C.
        heat_flow: into the fixed face, W/m².
    """

    surface_temperature: float
    heat_flow: float
    _thickness: float = field(repr=False)
    _inside: float = field(repr=False)

    def temperature(self, position: ArrayLike) -> Values:
        """°C at x from the fixed face, in m."""
        fraction = positions(position, 0, self._thickness) / self._thickness
        return answer(self._inside + (self.surface_temperature - self._inside) * fraction)


def radiating_slab(
    *,
    thickness: float,
    conductivity: float,
    inside: float,
    outside: float,
    emissivity: float,
    h: float = 0.0,
) -> RadiatingSlab:
    """A radiating face: the root of k(Tᵢ − Tₛ)/d = εσ(Tₛ⁴ − Tₒ⁴) + h(Tₛ − Tₒ), in kelvin.

    Args:
        thickness: in m.
        conductivity: the thermal conductivity, W/(m K).
        inside: the temperature of the fixed face, °C.
        outside: that of the surroundings, °C.
        emissivity: above 0 and up to 1.
        h: the heat transfer coefficient of convection at the radiating face, W/(m²K).

    Example:
        >>> slab = radiating_slab(thickness=0.1, conductivity=1, inside=200, outside=20,
        ...                       emissivity=0.9)
        >>> round(slab.surface_temperature, 2), round(slab.heat_flow, 2)
        (118.1, 818.98)
    """
    from scipy.optimize import brentq

    thickness, h = positive("thickness", thickness), non_negative("h", h)
    resistance = thickness / positive("conductivity", conductivity)
    inside, outside = celsius("inside", inside), celsius("outside", outside)
    emissivity = positive("emissivity", emissivity)
    if emissivity > 1:
        raise InputError(f"emissivity is {emissivity:g}; give a number above 0 and up to 1.")
    difference, ambient = inside - outside, outside - ABSOLUTE_ZERO

    def total_h(fraction: float) -> float:
        """h for convection and radiation, with this fraction of the difference across the fluid."""
        surface = ambient + fraction * difference
        return h + emissivity * STEFAN_BOLTZMANN * (surface + ambient) * (surface**2 + ambient**2)

    fraction = brentq(lambda f: f * (1 + resistance * total_h(f)) - 1, 0, 1, xtol=ROOT_TOLERANCE)
    return RadiatingSlab(
        surface_temperature=outside + fraction * difference,
        heat_flow=total_h(fraction) * fraction * difference,
        _thickness=thickness,
        _inside=inside,
    )
