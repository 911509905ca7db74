"""The semi-infinite solid after a sudden change at its surface."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femheat.errors import InputError, celsius, finite, non_negative, positive
from femheat.exact._arguments import Values, answer, broadcast, checked, possible_temperature, times
from femheat.exact._properties import convective_resistance, heat_capacity

# erfc and exp(−η²) underflow to zero before this η, so stopping there is exact, and covers time 0.
_MAX_ETA = 30.0


@dataclass(frozen=True)
class SemiInfiniteSolid:
    """A half-space whose surface is heated or cooled from time 0.

    Attributes:
        diffusivity: k/ρc, m²/s.
    """

    diffusivity: float
    _conductivity: float = field(repr=False)
    _initial: float = field(repr=False)
    _change: float = field(repr=False)
    _surface_resistance: float = field(repr=False)
    _flux: float | None = field(repr=False)

    def temperature(self, depth: ArrayLike, time: ArrayLike) -> Values:
        """°C at a depth in m and a time in s."""
        from scipy.special import erfc, erfcx

        depth, time = broadcast(depth=checked("depth", depth, non_negative), time=times(time))
        penetration = np.sqrt(self.diffusivity * time)
        eta = np.where(depth > 0, _MAX_ETA, 0.0)
        np.divide(depth, 2 * penetration, out=eta, where=depth < 2 * _MAX_ETA * penetration)
        if self._flux is not None:
            integral = np.exp(-(eta**2)) / math.sqrt(math.pi) - eta * erfc(eta)
            rise = 2 * self._flux * penetration / self._conductivity * integral
        elif self._surface_resistance:
            biot = penetration / (self._conductivity * self._surface_resistance)
            rise = self._change * np.exp(-(eta**2)) * (erfcx(eta) - erfcx(eta + biot))
        else:
            rise = self._change * erfc(eta)
        return possible_temperature(self._initial + rise)

    def heat_flow(self, time: ArrayLike) -> Values:
        """Into the surface, in W/m². At a fixed temperature it is infinite at time 0."""
        from scipy.special import erfcx

        resistance = np.sqrt(self.diffusivity * times(time)) / self._conductivity
        if self._flux is not None or self._change == 0:
            return answer(np.full_like(resistance, self._flux or 0))
        if self._surface_resistance:
            biot = resistance / self._surface_resistance
            return answer(self._change / self._surface_resistance * erfcx(biot))
        with np.errstate(divide="ignore"):
            return answer(self._change / (math.sqrt(math.pi) * np.abs(resistance)))


def semi_infinite_solid(
    *,
    conductivity: float,
    density: float,
    specific_heat: float,
    initial: float,
    ambient: float | None = None,
    h: float = math.inf,
    flux: float | None = None,
) -> SemiInfiniteSolid:
    """A half-space under a fixed temperature, convection or a heat flux.

    With η = x/2√(αt) and B = h√(αt)/k, convection gives (T − T₀)/(T∞ − T₀) = erfc η −
    exp(2ηB + B²) erfc(η + B), and a fixed temperature gives the first term alone. A heat flux gives
    T − T₀ = (2q√(αt)/k) (exp(−η²)/√π − η erfc η).

    Args:
        conductivity: the thermal conductivity, W/(m K).
        density: in kg/m³.
        specific_heat: in J/(kg K).
        initial: the initial temperature, °C.
        ambient: °C, of the fluid, or of the surface if h is infinite.
        h: the heat transfer coefficient, W/(m²K); infinite for a fixed temperature.
        flux: into the surface, W/m², in place of `ambient` and `h`.

    Example:
        >>> solid = semi_infinite_solid(conductivity=2, density=2000, specific_heat=1000,
        ...                             initial=20, ambient=100)
        >>> round(solid.temperature(0.02, 3600), 2)
        85.09
    """
    conductivity, initial = positive("conductivity", conductivity), celsius("initial", initial)
    resistance = convective_resistance("h", h)
    if (ambient is None) == (flux is None) or (flux is not None and resistance):
        raise InputError(
            f"ambient is {ambient}, h is {h} and flux is {flux}; "
            "give either ambient (with h for convection) or flux."
        )
    return SemiInfiniteSolid(
        diffusivity=conductivity / heat_capacity(density, specific_heat),
        _conductivity=conductivity,
        _initial=initial,
        _change=0.0 if ambient is None else celsius("ambient", ambient) - initial,
        _surface_resistance=resistance,
        _flux=None if flux is None else finite("flux", flux),
    )
