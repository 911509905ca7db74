"""The dynamic thermal characteristics of a layered wall, by the transfer matrices of ISO 13786."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, positive
from femheat.exact._arguments import delay
from femheat.exact._properties import Layer, contact_resistances, layer_stack, surface_resistance


@dataclass(frozen=True)
class PeriodicWall:
    """The response of a wall to a sinusoidal temperature on one side, with the other constant.

    Attributes:
        transmittance: the steady U, W/(m²K).
        periodic_transmittance: the flow's amplitude on the far side per kelvin, W/(m²K).
        decrement: the periodic transmittance over the steady one.
        lag: of that flow behind the temperature, in s from 0 up to a period.
        inside_admittance: the inside flow's amplitude per kelvin inside, W/(m²K).
        outside_admittance: the same for the outside.
        inside_lead: of the inside flow ahead of the inside temperature, s.
        outside_lead: the same for the outside.
        inside_heat_capacity: the areal heat capacity seen from the inside, J/(m²K).
        outside_heat_capacity: the same for the outside.
    """

    transmittance: float
    periodic_transmittance: float
    decrement: float
    lag: float
    inside_admittance: float
    outside_admittance: float
    inside_lead: float
    outside_lead: float
    inside_heat_capacity: float
    outside_heat_capacity: float


def periodic_wall(
    layers: Sequence[Layer],
    *,
    period: float = 86400.0,
    inside_h: float | None = None,
    outside_h: float | None = None,
    inside_resistance: float | None = None,
    outside_resistance: float | None = None,
    contacts: Sequence[float] | None = None,
) -> PeriodicWall:
    """A wall as the product [[A, B], [C, D]] of its parts' matrices, from inside to outside.

    A layer is [[cosh γd, sinh(γd)/kγ], [kγ sinh γd, cosh γd]], with γ² = iωρc/k, and a resistance
    is [[1, R], [0, 1]]. The admittances are D/B inside and A/B outside, the periodic transmittance
    is 1/B, and the areal heat capacities are `|(D − 1)/B|/ω` and `|(A − 1)/B|/ω`.

    Args:
        layers: from inside to outside, each with a density and a specific heat.
        period: in s.
        inside_h, outside_h: a heat transfer coefficient, W/(m²K). The default is infinite.
        inside_resistance, outside_resistance: the surface resistance 1/h instead, m²K/W.
        contacts: one resistance for each interface between layers, or air gap, m²K/W.

    Example:
        >>> concrete = Layer(thickness=0.2, conductivity=1.8, density=2400, specific_heat=1000)
        >>> wall = periodic_wall([concrete], inside_resistance=0.13, outside_resistance=0.04)
        >>> round(wall.decrement, 3), round(wall.lag / 3600, 1)
        (0.514, 5.7)
    """
    stack, period = layer_stack(layers), positive("period", period)
    frequency = 2 * math.pi / period
    resistance = surface_resistance("inside", inside_h, inside_resistance)
    behind = contact_resistances(contacts, len(stack))
    behind.append(surface_resistance("outside", outside_h, outside_resistance))

    # Each layer's factor exp(γd) is kept apart, as an exponent, so that no wall overflows.
    matrix, exponent = _resistance_matrix(resistance), 0j
    for index, (layer, contact) in enumerate(zip(stack, behind, strict=True)):
        wave = cmath.sqrt(1j * frequency * _heat_capacity(index, layer) / layer.conductivity)
        sinh, admittance = -np.expm1(-2 * wave * layer.thickness) / 2, layer.conductivity * wave
        own = np.array([[1 - sinh, sinh / admittance], [sinh * admittance, 1 - sinh]])
        matrix = matrix @ own @ _resistance_matrix(contact)
        exponent += wave * layer.thickness
        resistance += layer.thickness / layer.conductivity + contact

    (a, b), (_, d) = matrix.tolist()
    inside, outside, through = d / b, a / b, cmath.exp(-exponent) / b
    return PeriodicWall(
        transmittance=1 / resistance,
        periodic_transmittance=abs(through),
        decrement=abs(through) * resistance,
        lag=delay(exponent.imag + cmath.phase(b), period),
        inside_admittance=abs(inside),
        outside_admittance=abs(outside),
        inside_lead=cmath.phase(inside) / frequency,
        outside_lead=cmath.phase(outside) / frequency,
        inside_heat_capacity=abs(inside - through) / frequency,
        outside_heat_capacity=abs(outside - through) / frequency,
    )


def _resistance_matrix(resistance: float) -> Array:
    return np.array([[1, resistance], [0, 1]])


def _heat_capacity(index: int, layer: Layer) -> float:
    if layer.density is None or layer.specific_heat is None:
        missing = "density" if layer.density is None else "specific_heat"
        raise InputError(f"layers[{index}] has no {missing}; give one, since the wall stores heat.")
    if layer.temperature_coefficient:
        raise InputError(
            f"temperature_coefficient of layers[{index}] is {layer.temperature_coefficient:g}; "
            "transfer matrices need a constant conductivity, so give that at the mean temperature."
        )
    return layer.density * layer.specific_heat
