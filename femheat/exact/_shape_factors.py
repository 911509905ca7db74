"""Conduction shape factors and the critical radius of insulation.

A shape factor S gives the flow between two isothermal surfaces as Q = S k ΔT.
"""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import InputError, non_negative, positive, unknown_name
from femheat.exact._arguments import Values, answer, broadcast, checked, positives

# Below this angle a buried sphere's images converge slowly. It is chosen so that the asymptotic
# expansion of their sum is good to about 12 digits there.
_SHALLOW_ANGLE = 0.05
# Images are summed until they have decayed by exp(−37), which is the rounding of a float.
_MAX_DECAY = 37


def critical_radius(
    shape: Literal["cylinder", "sphere"], *, conductivity: ArrayLike, h: ArrayLike
) -> Values:
    """The outer radius of insulation, in m, at which the loss peaks: k/h, or 2k/h for a sphere.

    Args:
        shape: "cylinder" or "sphere".
        conductivity: of the insulation, W/(m K).
        h: the outer heat transfer coefficient, W/(m²K).

    Example:
        >>> critical_radius("cylinder", conductivity=0.04, h=10)
        0.004
    """
    if shape not in ("cylinder", "sphere"):
        raise unknown_name("shape", shape, ("cylinder", "sphere"))
    conductivity, h = positives(conductivity=conductivity, h=h)
    return answer((1 if shape == "cylinder" else 2) * conductivity / h)


def shape_factor_buried_pipe(*, radius: ArrayLike, depth: ArrayLike) -> Values:
    """From a long pipe to the surface of a half-space: S = 2π / acosh(z/r), per metre.

    Args:
        radius: in m.
        depth: of the axis, m.

    Example:
        >>> round(1.5 * 50 * shape_factor_buried_pipe(radius=0.008, depth=1.5), 1)
        79.5
    """
    radius, depth = positives(radius=radius, depth=depth)
    gap = _gap("depth", depth, "radius", radius)
    return answer(2 * math.pi / _acosh_above_one(gap / radius))


def shape_factor_buried_sphere(*, radius: ArrayLike, depth: ArrayLike) -> Values:
    """From a sphere to the surface of a half-space: S = 4πr Σ sinh(a)/sinh(na), in m.

    Here cosh a = z/r. The handbook's 4πr/(1 − r/2z) approximates this sum of images.

    Args:
        radius: in m.
        depth: of the centre, m.

    Example:
        >>> round(shape_factor_buried_sphere(radius=1, depth=2), 3)
        16.852
    """
    radius, depth = positives(radius=radius, depth=depth)
    angle = _acosh_above_one(_gap("depth", depth, "radius", radius) / radius)
    shallow, deep = np.minimum(angle, _SHALLOW_ANGLE), np.maximum(angle, _SHALLOW_ANGLE)
    expansion = np.sinh(shallow) * (
        (np.log(2 / shallow) + np.euler_gamma) / shallow + shallow / 72 + 7 * shallow**3 / 43200
    )
    images = sum(
        np.exp((1 - n) * deep) * np.expm1(-2 * deep) / np.expm1(-2 * n * deep)
        for n in range(1, 2 + int(_MAX_DECAY / deep.min(initial=_MAX_DECAY)))
    )
    return answer(4 * math.pi * radius * np.where(angle < _SHALLOW_ANGLE, expansion, images))


def shape_factor_eccentric_cylinders(
    *, inner_radius: ArrayLike, outer_radius: ArrayLike, offset: ArrayLike
) -> Values:
    """From a cylinder to one around it: S = 2π / acosh((R² + r² − e²)/2Rr), per metre.

    Args:
        inner_radius, outer_radius: in m.
        offset: between the axes, m.

    Example:
        >>> round(shape_factor_eccentric_cylinders(inner_radius=1, outer_radius=3, offset=1), 3)
        6.529
    """
    inner, outer, offset = broadcast(
        inner_radius=checked("inner_radius", inner_radius, positive),
        outer_radius=checked("outer_radius", outer_radius, positive),
        offset=checked("offset", offset, non_negative),
    )
    gap = _gap("outer_radius", outer, "inner_radius + offset", inner + offset)
    return answer(2 * math.pi / _acosh_above_one(gap * (gap + 2 * offset) / (2 * inner * outer)))


def shape_factor_parallel_cylinders(
    *, radius: ArrayLike, other_radius: ArrayLike, distance: ArrayLike
) -> Values:
    """Two cylinders in an infinite solid: S = 2π / acosh((d² − r² − R²)/2rR), per metre.

    Args:
        radius, other_radius: in m.
        distance: between the axes, m.

    Example:
        >>> round(shape_factor_parallel_cylinders(radius=1, other_radius=1, distance=4), 3)
        2.385
    """
    one, other, distance = positives(radius=radius, other_radius=other_radius, distance=distance)
    gap = _gap("distance", distance, "radius + other_radius", one + other)
    excess = gap * (distance + one + other) / (2 * one * other)
    return answer(2 * math.pi / _acosh_above_one(excess))


def _gap(name: str, size: Array, limit_name: str, limit: Array) -> Array:
    gap = np.asarray(size - limit)
    touching = gap <= 4 * np.spacing(size)
    if touching.any():
        raise InputError(
            f"{name} is {size[touching][0]:g} m, so the two surfaces touch or cross; "
            f"give more than {limit_name} ({np.asarray(limit)[touching][0]:g} m)."
        )
    return gap


def _acosh_above_one(excess: Array) -> Array:
    """acosh(1 + excess), which keeps its digits for a narrow gap."""
    return 2 * np.arcsinh(np.sqrt(excess / 2))
