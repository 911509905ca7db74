"""Argument checks and conversions of results that the exact solutions share."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import ABSOLUTE_ZERO, InputError, finite, non_negative, point_text, positive

# A float for numbers and an array for arrays. As a union it would make every caller narrow it.
Values: TypeAlias = Any

# A position this far outside a body, relative to its size, counts as on its surface. It is chosen
# far above the rounding of a sum of thicknesses, and far below any real length.
_SURFACE_TOLERANCE = 1e-9
# Two numbers that went through a few operations count as equal within this fraction.
ROUNDING = 1e-12
# The absolute tolerance of roots, chosen so small that only `brentq`'s relative one acts.
ROOT_TOLERANCE = 1e-18


def checked(name: str, value: ArrayLike, check: Callable[[str, object], float] = finite) -> Array:
    """`value` as an array of floats, if every entry passes `check`, which tests a range."""
    try:
        # Converting would silently drop a quantity's unit or an array's mask.
        plain = not hasattr(value, "units") and not np.ma.is_masked(value)
        array = np.asarray(value if plain else None)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise InputError(
            f"{name} is {value!r}; give a plain number or an array of them, in SI units or °C."
        )
    array = array.astype(float)
    if array.size:
        check(name, array.min())
        check(name, array.max())
    return array


def broadcast(**arrays: Array) -> tuple[Array, ...]:
    """The arrays, broadcast to one shape."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} has shape {each.shape}" for name, each in arrays.items())
        raise InputError(
            f"{shapes}; give shapes that broadcast, such as a column `values[:, None]` and a row."
        ) from None


def positives(**named: ArrayLike) -> tuple[Array, ...]:
    """Positive arguments, broadcast to one shape."""
    return broadcast(**{name: checked(name, value, positive) for name, value in named.items()})


def answer(values: ArrayLike) -> Values:
    """A Python number if `values` has no axes, else the array."""
    array = np.asarray(values)
    return array.item() if array.ndim == 0 else array


def possible_temperature(values: ArrayLike) -> Values:
    """As `answer`, but refuse temperatures that a heat sink has taken below absolute zero."""
    if np.any(np.asarray(values) < ABSOLUTE_ZERO):
        raise InputError(
            f"The temperature would reach {np.min(values):g} °C, which is below absolute zero; "
            "draw less heat from the body."
        )
    return answer(values)


def positions(position: ArrayLike, start: float, end: float) -> Array:
    """Positions in a body that reaches from `start` to `end`."""
    array = checked("position", position)
    slack = _SURFACE_TOLERANCE * (end - start) + 4 * math.ulp(end)
    outside = (array < start - slack) | (array > end + slack)
    if outside.any():
        raise InputError(
            f"position {array[outside][0]:.10g} m is outside the body; "
            f"give one from {start:.10g} to {end:.10g} m."
        )
    return np.clip(array, start, end)


def plate_points(points: ArrayLike, width: float, height: float) -> tuple[Array, Array]:
    """The x and y of points in a rectangle with a corner at the origin."""
    array = checked("points", points)
    if array.shape[-1:] != (2,):
        raise InputError(f"points has shape {array.shape}; give (x, y) or an array (n, 2).")
    size = np.array([width, height])
    outside = (np.abs(array / size - 0.5) > 0.5 + _SURFACE_TOLERANCE).any(axis=-1)
    if outside.any():
        raise InputError(
            f"Point {point_text(array[outside][0])} is outside the plate; "
            f"give one between (0, 0) and {point_text(size)}."
        )
    array = np.clip(array, 0, size)
    return array[..., 0], array[..., 1]


def times(time: ArrayLike) -> Array:
    """Times since the start."""
    return checked("time", time, non_negative)


def delay(phase: ArrayLike, period: float) -> Values:
    """A phase lag in radians as a time from 0 up to a period."""
    turns = np.asarray(phase) / (2 * math.pi) % 1
    # A lag that rounding has made slightly negative is zero, not a whole period.
    return answer(period * np.where(turns > 1 - ROUNDING, 0, turns))
