"""Evaluating the numbers, signals and functions of boundary conditions and heat sources."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from femheat.arrays import Array
from femheat.errors import ABSOLUTE_ZERO, InputError, point_text
from femheat.model.conditions import Room, Value
from femheat.model.functions import at_points
from femheat.model.materials import conductivity_matrix
from femheat.model.model import Model
from femheat.model.signals import Signal


@dataclass(frozen=True)
class Quantity:
    """A value, with its label for messages and its lower bound."""

    value: Value
    label: str
    minimum: float = -np.inf

    @staticmethod
    def temperature(value: Value, label: str) -> "Quantity":
        return Quantity(value, label, ABSOLUTE_ZERO)

    @property
    def is_temperature(self) -> bool:
        return self.minimum == ABSOLUTE_ZERO

    @property
    def is_surface_coefficient(self) -> bool:
        """Whether it is a heat transfer coefficient or a surface resistance."""
        return self.minimum >= 0

    @property
    def varies_in_space(self) -> bool:
        """Whether it is a function of position."""
        return callable(self.value) and not isinstance(self.value, Signal)

    def uniform(self, time: float) -> float:
        """The value of a number or a signal."""
        number = float(self.value(time) if isinstance(self.value, Signal) else self.value)  # type: ignore[arg-type]
        if number < self.minimum:
            self._refuse(number, f"t = {time:g} s")
        return number

    def at(self, points: Array, time: Any) -> Array | float:
        """The value at points (dim, ...)."""
        function: Any = self.value
        if not self.varies_in_space:
            return self.uniform(time)
        values = at_points(self.label, lambda x: function(x, time), points)
        if values.min() < self.minimum:
            lowest = points.reshape(len(points), -1)[:, values.argmin()]
            self._refuse(values.min(), point_text(lowest))
        return values

    def varies_in_time(self, points: Array) -> bool:
        """Whether it is a signal, or a function that uses its argument t at any of these points."""
        if not self.varies_in_space:
            return isinstance(self.value, Signal)
        try:
            self.at(points, _TimeProbe())
        except (_TimeUsedError, Exception):
            # A real error of the function is raised again when it is given a real time.
            return True
        return False

    def _refuse(self, value: float, where: str) -> NoReturn:
        limit = "above absolute zero, in °C" if self.is_temperature else "positive"
        raise InputError(f"{self.label} is {value:g} at {where}; it must be {limit}.")


class _TimeUsedError(BaseException):
    """Not an `Exception`, so that the user's function does not catch it."""


class _TimeProbe:
    """Stands in for t, and raises on any use: it has no arithmetic, comparison or attribute."""

    def _raise(self, *_: object) -> NoReturn:
        raise _TimeUsedError

    __eq__ = __ne__ = __bool__ = __hash__ = __float__ = __getattr__ = _raise


@dataclass(frozen=True)
class AtTime:
    """A function of position and time, with the time fixed."""

    function: Callable[[Array, float], Any]
    time: float

    def __call__(self, x: Array, _: float) -> Any:
        return self.function(x, self.time)


def constant_in_time(model: Model, time: float | None) -> Model:
    """The model with every value fixed at its value at `time`.

    Without a time, periodic signals take their mean and functions are taken at t = 0.
    """

    def constant(value: Value, _: str) -> Value:
        if isinstance(value, Signal):
            return value.average() if time is None else float(value(time))
        return AtTime(value, time or 0.0) if callable(value) else value

    return with_values(model, constant)


def with_values(model: Model, convert: Callable[[Value, str], Value]) -> Model:
    """The model with each value converted. Its rooms are new ones, in the same order.

    `convert` is also told the value's role: "temperature", "heat" or "coefficient".
    """
    rooms: dict[Room, Room] = {}

    def converted(value: Any, role: str) -> Any:
        if not isinstance(value, Room):
            return None if value is None else convert(value, role)
        if value not in rooms:
            links = [(conductance, converted(other, role)) for conductance, other in value.links]
            rooms[value] = replace(value, gains=converted(value.gains, "heat"), links=links)
        return rooms[value]

    def convert_fields(item: Any) -> Any:
        if isinstance(item, tuple):
            return tuple(convert_fields(each) for each in item)
        inputs = item.inputs.items()
        fields = {name: converted(getattr(item, name), role) for name, (role, _) in inputs}
        return replace(item, **fields)

    boundaries = {name: convert_fields(each) for name, each in model.boundaries.items()}
    sources = {name: convert_fields(each) for name, each in model.sources.items()}
    return replace(model, boundaries=boundaries, sources=sources)


def values_of(model: Model) -> list[tuple[Value, str]]:
    """Every value with its role: those of the boundaries and their rooms, then the sources."""
    found = []

    def record(value: Value, role: str) -> Value:
        found.append((value, role))
        return value

    with_values(model, record)
    return found


def is_symmetric(model: Model) -> bool:
    """Whether the materials and the values are unchanged by reflection along every axis."""
    matrices = [conductivity_matrix(*each, model.body.dim) for each in model.materials.items()]
    if any(np.triu(matrix, 1).any() for matrix in matrices):
        return False
    return not any(Quantity(value, role).varies_in_space for value, role in values_of(model))
