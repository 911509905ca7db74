"""Steady flow through walls, pipes and spherical shells: resistances in series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from femheat.errors import InputError, celsius, positive
from femheat.exact._arguments import ROOT_TOLERANCE, Values, answer, positions
from femheat.exact._bodies import Shape, surface_area, unit_resistance
from femheat.exact._properties import Layer, contact_resistances, layer_stack, surface_resistance

# A resistance at 0 °C and the temperature coefficient of its conductivity.
Link = tuple[float, float]
# Keeps an interface in its inner layer however the sum of thicknesses rounds: some 50 roundings.
_INTERFACE_MARGIN = 1e-14


@dataclass(frozen=True)
class LayeredBody:
    """The steady state of a layered wall (per m²), pipe (per metre) or spherical shell.

    Attributes:
        heat_flow: into the body at the inside; W/m², W/m or W.
        resistance: from fluid to fluid; m²K/W, m K/W or K/W.
        resistances: its parts in order: inner surface, layer, contact, layer, ..., outer surface.
        u_inside: the transmittance U on the inner area, W/(m²K).
        u_outside: U on the outer area, which for a wall is the same.
        face_positions: x or the radius of the inner surface, the interfaces and the outer one, m.
        face_temperatures: (inner, outer) for each layer, °C.
    """

    heat_flow: float
    resistance: float
    resistances: tuple[float, ...]
    u_inside: float
    u_outside: float
    face_positions: tuple[float, ...]
    face_temperatures: tuple[tuple[float, float], ...]
    _shape: Shape = field(repr=False)
    _layers: tuple[Layer, ...] = field(repr=False)

    def temperature(self, position: ArrayLike) -> Values:
        """°C at x from a wall's inner face, or at a radius, in m; at a contact, its inner side."""
        faces = np.array(self.face_positions)
        places = positions(position, faces[0], faces[-1])
        layer_indices = np.searchsorted(faces[1:-1] * (1 + _INTERFACE_MARGIN), places)
        result = np.empty(places.shape)
        for index, layer in enumerate(self._layers):
            here = layer_indices == index
            crossed = unit_resistance(self._shape, faces[index], places[here] - faces[index])
            result[here] = _downstream(
                self.face_temperatures[index][0],
                self.heat_flow * crossed / layer.conductivity,
                layer.temperature_coefficient,
            )
        return answer(result)


def layered_wall(
    layers: Sequence[Layer],
    *,
    inside: float,
    outside: float,
    inside_h: float | None = None,
    outside_h: float | None = None,
    inside_resistance: float | None = None,
    outside_resistance: float | None = None,
    contacts: Sequence[float] | None = None,
) -> LayeredBody:
    """A plane wall: q = (Tᵢ − Tₒ) / (1/hᵢ + Σ d/k + Σ R_contact + 1/hₒ), per m².

    Where k = k₀(1 + bT), k is that at the mean of the layer's two face temperatures, and
    T + bT²/2 is linear across the layer (Kirchhoff's transform).

    Args:
        layers: from inside to outside.
        inside, outside: °C, of the fluid, or of the surface if it has no h and no resistance.
        inside_h, outside_h: a heat transfer coefficient, W/(m²K).
        inside_resistance, outside_resistance: the surface resistance 1/h instead, m²K/W.
        contacts: one resistance for each interface between layers, m²K/W.

    Example:
        >>> layers = [Layer(thickness=0.1, conductivity=k) for k in (1, 0.1)]
        >>> wall = layered_wall(layers, inside=20, outside=0)
        >>> round(wall.heat_flow, 3), round(wall.temperature(0.15), 3)
        (18.182, 9.091)
    """
    inner = surface_resistance("inside", inside_h, inside_resistance)
    outer = surface_resistance("outside", outside_h, outside_resistance)
    return _in_series("slab", 0.0, layers, (inside, outside), (inner, outer), contacts)


def layered_pipe(
    inner_radius: float,
    layers: Sequence[Layer],
    *,
    inside: float,
    outside: float,
    inside_h: float | None = None,
    outside_h: float | None = None,
    inside_resistance: float | None = None,
    outside_resistance: float | None = None,
    contacts: Sequence[float] | None = None,
) -> LayeredBody:
    """A pipe: Q = (Tᵢ − Tₒ) / (Σ ln(r₂/r₁)/2πk + Σ 1/2πrh), per metre.

    `inner_radius` is in m; the other arguments are those of `layered_wall`.

    Example:
        >>> wool = Layer(thickness=0.05, conductivity=0.04)
        >>> round(layered_pipe(0.05, [wool], inside=100, outside=20).heat_flow, 3)
        29.007
    """
    start = positive("inner_radius", inner_radius)
    inner = surface_resistance("inside", inside_h, inside_resistance)
    outer = surface_resistance("outside", outside_h, outside_resistance)
    return _in_series("cylinder", start, layers, (inside, outside), (inner, outer), contacts)


def layered_sphere(
    inner_radius: float,
    layers: Sequence[Layer],
    *,
    inside: float,
    outside: float,
    inside_h: float | None = None,
    outside_h: float | None = None,
    inside_resistance: float | None = None,
    outside_resistance: float | None = None,
    contacts: Sequence[float] | None = None,
) -> LayeredBody:
    """A spherical shell: Q = (Tᵢ − Tₒ) / (Σ (1/r₁ − 1/r₂)/4πk + Σ 1/4πr²h).

    `inner_radius` is in m; the other arguments are those of `layered_wall`.

    Example:
        >>> wool = Layer(thickness=0.05, conductivity=0.04)
        >>> round(layered_sphere(0.05, [wool], inside=100, outside=20).heat_flow, 3)
        4.021
    """
    start = positive("inner_radius", inner_radius)
    inner = surface_resistance("inside", inside_h, inside_resistance)
    outer = surface_resistance("outside", outside_h, outside_resistance)
    return _in_series("sphere", start, layers, (inside, outside), (inner, outer), contacts)


def _in_series(
    shape: Shape,
    start: float,
    layers: Sequence[Layer],
    fluids: tuple[float, float],
    surface_resistances: tuple[float, float],
    contacts: Sequence[float] | None,
) -> LayeredBody:
    stack = layer_stack(layers)
    inside, outside = celsius("inside", fluids[0]), celsius("outside", fluids[1])
    faces = tuple(accumulate((layer.thickness for layer in stack), initial=start))
    areas = [surface_area(shape, face) for face in faces]
    following = [*contact_resistances(contacts, len(stack)), surface_resistances[1]]

    links = [(surface_resistances[0] / areas[0], 0.0)]
    for index, layer in enumerate(stack):
        own = float(unit_resistance(shape, faces[index], layer.thickness)) / layer.conductivity
        links += [(own, layer.temperature_coefficient), (following[index] / areas[index + 1], 0.0)]

    flow = _heat_flow(links, inside, outside)
    nodes = [*_node_temperatures(links, inside, flow)[:-1], outside]
    nodes[-2] = outside + flow * links[-1][0]  # so that a fixed surface is free of rounding
    resistances = []
    for index, (at_zero, slope) in enumerate(links):
        ends = nodes[index : index + 2]
        if min(1 + slope * end for end in ends) <= 0:
            raise InputError(
                f"temperature_coefficient of layers[{index // 2}] is {slope:g}, so its "
                f"conductivity falls to zero at {-1 / slope:g} °C, which the layer would reach "
                "or pass; give a coefficient that holds for these temperatures."
            )
        resistances.append(at_zero / (1 + slope * sum(ends) / 2))
    total = math.fsum(resistances)
    return LayeredBody(
        heat_flow=flow,
        resistance=total,
        resistances=tuple(resistances),
        u_inside=1 / (total * areas[0]),
        u_outside=1 / (total * areas[-1]),
        face_positions=faces,
        face_temperatures=tuple(zip(nodes[1:-1:2], nodes[2::2], strict=True)),
        _shape=shape,
        _layers=stack,
    )


def _heat_flow(links: list[Link], inside: float, outside: float) -> float:
    at_zero = (inside - outside) / math.fsum(resistance for resistance, _ in links)
    if at_zero == 0 or not any(slope for _, slope in links):
        return at_zero
    from scipy.optimize import brentq

    def residual(factor: float) -> float:
        return _node_temperatures(links, inside, factor * at_zero)[-1] - outside

    # No conductivity exceeds its value at 0 °C by a larger factor, so neither does the flow.
    max_factor = max(abs(1 + slope * end) for _, slope in links for end in (inside, outside))
    return at_zero * brentq(residual, 0, 2 * max_factor, xtol=ROOT_TOLERANCE)


def _node_temperatures(links: list[Link], inside: float, flow: float) -> list[float]:
    nodes = [inside]
    for resistance, slope in links:
        nodes.append(float(_downstream(nodes[-1], flow * resistance, slope)))
    return nodes


def _downstream(temperature: float, drop: Values, slope: float) -> Values:
    """The temperature at which T + bT²/2 has fallen by `drop`."""
    if slope == 0:
        return temperature - drop
    # Beyond its zero, k is continued as |k|, which keeps the search for the flow monotonic.
    before = 1 + slope * temperature
    square = before * abs(before) - 2 * slope * drop
    after = np.sign(square) * np.sqrt(np.abs(square))
    if before > 0 and np.all(after > 0):
        return temperature - 2 * drop / (before + after)  # does not cancel as b → 0
    return (after - 1) / slope
