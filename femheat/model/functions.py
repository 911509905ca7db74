"""Calling the user's functions, and checking the user's samples."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import InputError, point_text


def require_arguments(name: str, function: object, *arguments: str) -> None:
    """Raise an error unless `function` can be called with these positional arguments."""
    remedy = f"give a function f({', '.join(arguments)})"
    if not callable(function):
        raise InputError(f"{name} is {function!r}; {remedy}.")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return  # Built-in functions may have no signature to check.
    try:
        signature.bind(*arguments)
    except TypeError:
        raise InputError(f"{name} is a function of {signature}; {remedy}.") from None


def tabulate(name: str, function: Callable[[Any], Any], arguments: Array) -> Array:
    """Evaluate a function of one number at each entry of an array."""
    flat = arguments.ravel()
    values = _call(function, flat) if arguments.ndim else function(float(arguments))
    return _checked_results(name, values, flat).reshape(arguments.shape)


def at_points(name: str, function: Callable[[Array], Any], points: Array) -> Array:
    """Evaluate a function of position at points of shape (dim, ...)."""
    flat = points.reshape(len(points), -1)
    try:
        values = _call(function, flat.copy())
    except IndexError as error:
        raise InputError(
            f"{name} failed with {error!r}. The body has {len(points)} coordinates, from x[0]."
        ) from error
    return _checked_results(name, values, flat).reshape(points.shape[1:])


def _call(function: Callable[[Any], Any], arguments: Array) -> Any:
    """Call a function on the whole array or, failing that, on each entry of its last axis."""
    try:
        return function(arguments)
    except (TypeError, ValueError):
        # It may be written for single numbers, with `if` or `math`. A real error is raised again.
        return [function(each) for each in arguments.T]


def _checked_results(name: str, values: Any, arguments: Array) -> Array:
    """A function's results as one finite number for each entry of the last axis of `arguments`."""
    numbers, shape = np.asarray(values), arguments.shape[-1:]
    if numbers.shape == (1, *shape):
        numbers = numbers[0]
    if numbers.dtype.kind not in "biuf" or numbers.shape not in (shape, ()):
        raise InputError(
            f"{name} returned {type(values).__name__} of shape {numbers.shape}; it must return "
            "one real number for each point."
        )
    numbers = np.broadcast_to(numbers.astype(float), shape)
    if not np.isfinite(numbers).all():
        bad = np.argmin(np.isfinite(numbers))
        where = f"{arguments[bad]:g}" if arguments.ndim == 1 else point_text(arguments[:, bad])
        raise InputError(f"{name} gives {numbers[bad]} at {where}; it must be finite.")
    return numbers


def increasing_samples(
    kind: str, axis: str, positions: ArrayLike, values: ArrayLike
) -> tuple[Array, Array]:
    """Read-only copies of at least two finite samples at increasing positions."""
    positions = increasing(f"The {axis} of the {kind}", positions)
    values = finite_list(f"The values of the {kind}", values)
    if len(positions) != len(values) or len(values) < 2:
        raise InputError(
            f"The {kind} has {len(positions)} {axis} and {len(values)} values; give equally many, "
            "and at least two."
        )
    return positions, values


def finite_list(name: str, given: ArrayLike) -> Array:
    """A read-only copy of a list of finite numbers."""
    try:
        numbers = np.array(given if isinstance(given, np.ndarray) else list(given))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        numbers = np.array(None)
    if numbers.ndim != 1 or numbers.dtype.kind not in "iuf":
        raise InputError(f"{name} are {given!r:.80}; give a list of plain numbers.")
    numbers = numbers.astype(float)
    if not np.isfinite(numbers).all():
        bad = np.argmin(np.isfinite(numbers))
        raise InputError(f"{name} contain {numbers[bad]} at index {bad}; give finite numbers.")
    numbers.flags.writeable = False
    return numbers


def increasing(name: str, given: ArrayLike) -> Array:
    """As `finite_list`, for numbers that must increase strictly."""
    numbers = finite_list(name, given)
    faults = np.flatnonzero(np.diff(numbers) <= 0)
    if len(faults):
        before, after = numbers[faults[0] : faults[0] + 2]
        raise InputError(
            f"{name} do not increase: {before:.10g} is followed by {after:.10g}. Sort them, and "
            "give each once."
        )
    return numbers
