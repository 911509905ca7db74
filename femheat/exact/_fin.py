"""The steady bar that loses heat along its length."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import InputError, celsius, finite, positive
from femheat.exact._arguments import Values, answer, positions, possible_temperature


@dataclass(frozen=True)
class Fin:
    """The steady state of a fin. The three heat flows are into the bar, and sum to zero.

    Attributes:
        left_temperature: in °C.
        right_temperature: in °C.
        left_heat_flow: in W.
        right_heat_flow: in W.
        faces_heat_flow: in W.
        decay_length: 1/m = √(kA/hP), in m.
    """

    left_temperature: float
    right_temperature: float
    left_heat_flow: float
    right_heat_flow: float
    faces_heat_flow: float
    decay_length: float
    _length: float = field(repr=False)
    _ambient: float = field(repr=False)

    def temperature(self, position: ArrayLike) -> Values:
        """°C at x from the left end, in m."""
        x = positions(position, 0, self._length)
        left = (self.left_temperature - self._ambient) * self._weight(x)
        right = (self.right_temperature - self._ambient) * self._weight(self._length - x)
        return answer(self._ambient + left + right)

    def _weight(self, distance: Array) -> Array:
        """sinh(m(L − distance)) / sinh(mL), without overflow."""
        near, whole = distance / self.decay_length, self._length / self.decay_length
        return np.exp(-near) * np.expm1(-2 * (whole - near)) / math.expm1(-2 * whole)


def fin(
    *,
    length: float,
    area: float,
    perimeter: float,
    conductivity: float,
    h: float,
    ambient: float,
    left_temperature: float | None = None,
    left_power: float | None = None,
    right_temperature: float | None = None,
    right_power: float | None = None,
) -> Fin:
    """A fin: θ = (θ₀ sinh m(L − x) + θ_L sinh mx) / sinh mL, with θ = T − T∞ and m² = hP/kA.

    Each end has a temperature or a power; with neither it is adiabatic.

    Args:
        length: in m.
        area: of the cross-section, m².
        perimeter: of the cross-section, m.
        conductivity: the thermal conductivity, W/(m K).
        h: the heat transfer coefficient along the bar, W/(m²K).
        ambient: the temperature of the fluid, °C.
        left_temperature, right_temperature: in °C.
        left_power, right_power: into that end, W.

    Example:
        >>> pin = fin(length=0.1, area=1e-4, perimeter=0.04, conductivity=100, h=25,
        ...           ambient=20, left_temperature=120)
        >>> round(pin.left_heat_flow, 3), round(pin.right_temperature, 2)
        (7.616, 84.81)
    """
    length, ambient = positive("length", length), celsius("ambient", ambient)
    axial = positive("conductivity", conductivity) * positive("area", area)
    lateral = positive("h", h) * positive("perimeter", perimeter)
    left, left_flow = _end("left", left_temperature, left_power, ambient)
    right, right_flow = _end("right", right_temperature, right_power, ambient)

    # Seen from its ends the bar is three conductances: end to end, and each end to the fluid.
    decay_length = math.sqrt(axial / lateral)
    span, infinite_fin = length / decay_length, axial / decay_length
    through = infinite_fin * 2 * math.exp(-span) / -math.expm1(-2 * span)
    to_fluid = infinite_fin * math.tanh(span / 2)

    if left is None and right is None:
        left = (left_flow + right_flow) / (2 * to_fluid)
        left += (left_flow - right_flow) / (2 * (2 * through + to_fluid))
        right = (right_flow + through * left) / (through + to_fluid)
    elif left is not None and right is not None:
        left_flow = through * (left - right) + to_fluid * left
        right_flow = through * (right - left) + to_fluid * right
    elif left is not None:
        right = (right_flow + through * left) / (through + to_fluid)
        left_flow = to_fluid * (left + right) - right_flow
    elif right is not None:
        left = (left_flow + through * right) / (through + to_fluid)
        right_flow = to_fluid * (left + right) - left_flow
    assert left is not None and right is not None
    return Fin(
        left_temperature=possible_temperature(ambient + left),
        right_temperature=possible_temperature(ambient + right),
        left_heat_flow=left_flow,
        right_heat_flow=right_flow,
        faces_heat_flow=-to_fluid * (left + right),
        decay_length=decay_length,
        _length=length,
        _ambient=ambient,
    )


def _end(
    side: str, temperature: float | None, power: float | None, ambient: float
) -> tuple[float | None, float]:
    """An end's excess temperature over the fluid, if that is fixed, and the power into it."""
    if temperature is None:
        return None, 0.0 if power is None else finite(f"{side}_power", power)
    if power is not None:
        raise InputError(
            f"{side}_temperature is {temperature} and {side}_power is {power}; give only one."
        )
    return celsius(f"{side}_temperature", temperature) - ambient, 0.0
