"""The bar that is heated at both ends and loses heat along its length, in time."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import celsius, finite, non_negative, positive
from femheat.exact._arguments import Values, broadcast, positions, possible_temperature, times
from femheat.exact._laplace import inverse_laplace
from femheat.exact._properties import heat_capacity


@dataclass(frozen=True)
class HeatedBar:
    """A bar with equal power into both ends from time 0.

    Attributes:
        diffusivity: k/ρc, m²/s.
    """

    diffusivity: float
    _length: float = field(repr=False)
    _loss_rate: float = field(repr=False)
    _end_gradient: float = field(repr=False)
    _ambient: float = field(repr=False)

    def temperature(self, position: ArrayLike, time: ArrayLike) -> Values:
        """°C at x from an end, in m, and at a time in s."""
        x, time = positions(position, 0, self._length), times(time)
        broadcast(position=x, time=time)

        def transform(root: Array) -> Array:
            wave = np.sqrt((root**2 + self._loss_rate) / self.diffusivity)
            from_ends = np.exp(-wave * x) + np.exp(-wave * (self._length - x))
            return from_ends / (-wave * np.expm1(-wave * self._length))

        rise = self._end_gradient * np.maximum(inverse_laplace(transform, time), 0)
        return possible_temperature(self._ambient + rise)


def heated_bar(
    *,
    length: float,
    area: float,
    perimeter: float,
    conductivity: float,
    density: float,
    specific_heat: float,
    h: float,
    ambient: float,
    power: float,
) -> HeatedBar:
    """A bar that starts at T∞: ρcA ∂T/∂t = kA ∂²T/∂x² − hP(T − T∞), with Q into each end.

    T − T∞ = (2Q/ρcAL) Σ cos(2πnx/L) (1 − exp(−λₙt))/λₙ over all integers n, where
    λₙ = α(2πn/L)² + hP/ρcA. The sum is taken through its Laplace transform, which is as accurate
    at short times as at long ones.

    Args:
        length: in m.
        area: of the cross-section, m².
        perimeter: of the cross-section, m.
        conductivity: the thermal conductivity, W/(m K).
        density: in kg/m³.
        specific_heat: in J/(kg K).
        h: the heat transfer coefficient along the bar, W/(m²K); 0 for no loss.
        ambient: the temperature of the fluid, °C.
        power: into each end, W.

    Example:
        >>> bar = heated_bar(length=0.02, area=1e-6, perimeter=4e-3, conductivity=148,
        ...                  density=2330, specific_heat=712, h=100, ambient=20, power=1)
        >>> bar.temperature([0, 0.01], 1).round(1).tolist()
        [95.7, 62.6]
    """
    conductivity, area = positive("conductivity", conductivity), positive("area", area)
    capacity = heat_capacity(density, specific_heat)
    return HeatedBar(
        diffusivity=conductivity / capacity,
        _length=positive("length", length),
        _loss_rate=non_negative("h", h) * positive("perimeter", perimeter) / (capacity * area),
        _end_gradient=finite("power", power) / (conductivity * area),
        _ambient=celsius("ambient", ambient),
    )
