"""Layers, heat capacities, and the resistances of surfaces and contacts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from femheat.errors import InputError, finite, non_negative, positive
from femheat.exact._arguments import checked


@dataclass(frozen=True, kw_only=True)
class Layer:
    """One layer of a wall, a pipe or a spherical shell, with k = k₀(1 + bT) for T in °C.

    Args:
        thickness: in m.
        conductivity: the thermal conductivity k₀, W/(m K).
        temperature_coefficient: b, 1/K, of either sign.
        density: in kg/m³; only `periodic_wall` needs it.
        specific_heat: in J/(kg K); only `periodic_wall` needs it.

    Example:
        >>> Layer(thickness=0.2, conductivity=2).conductivity
        2.0
    """

    thickness: float
    conductivity: float
    temperature_coefficient: float = 0.0
    density: float | None = None
    specific_heat: float | None = None

    def __post_init__(self) -> None:
        given = [name for name in ("density", "specific_heat") if getattr(self, name) is not None]
        for name in ("thickness", "conductivity", "temperature_coefficient", *given):
            check = finite if name == "temperature_coefficient" else positive
            object.__setattr__(self, name, check(name, getattr(self, name)))


def layer_stack(layers: Sequence[Layer]) -> tuple[Layer, ...]:
    """`layers` as a tuple of at least one layer."""
    stack = tuple(layers) if isinstance(layers, Iterable) else ()
    if not stack or not all(isinstance(layer, Layer) for layer in stack):
        raise InputError(
            f"layers is {layers!r}; give a list of one or more "
            "Layer(thickness=..., conductivity=...), from inside to outside."
        )
    return stack


def convective_resistance(name: str, h: float) -> float:
    """1/h, which is zero for an infinite h: the surface then has the fluid's temperature."""
    return 0.0 if isinstance(h, float) and h == math.inf else 1 / positive(name, h)


def heat_capacity(density: float | None, specific_heat: float | None) -> float:
    """ρc, in J/(m³K)."""
    return positive("density", density) * positive("specific_heat", specific_heat)


def surface_resistance(side: str, h: float | None, resistance: float | None) -> float:
    """The surface resistance in m²K/W, from h or as given; zero if neither is given."""
    if resistance is None:
        return convective_resistance(f"{side}_h", math.inf if h is None else h)
    if h is not None:
        raise InputError(f"{side}_h is {h} and {side}_resistance is {resistance}; give only one.")
    return non_negative(f"{side}_resistance", resistance)


def contact_resistances(contacts: Sequence[float] | None, layer_count: int) -> list[float]:
    """One resistance, in m²K/W, for each interface between layers."""
    if contacts is None:
        return [0.0] * (layer_count - 1)
    resistances = checked("contacts", contacts, non_negative)
    if resistances.shape != (layer_count - 1,):
        raise InputError(
            f"contacts is {contacts!r}; give a list with one resistance for each interface "
            f"between layers ({layer_count - 1} here), and 0 for a perfect contact."
        )
    return resistances.tolist()
