"""The thin plate with an oscillating source at its centre."""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import InputError, WarningKind, celsius, non_negative, positive, warn_accuracy
from femheat.exact._arguments import (
    ROUNDING,
    Values,
    answer,
    broadcast,
    checked,
    delay,
    plate_points,
)
from femheat.exact._properties import heat_capacity

# The series is summed block by block until its tail is below a fraction of the temperature rise.
# The fraction is chosen far below the error of a mesh, and the other two for speed.
_BLOCK = 64
_TOLERANCE = 1e-7
_MAX_TERMS = 1_000_000


@dataclass(frozen=True)
class _Axis:
    """The distances from the plate's centre to the edge of the source and to its own edge."""

    source: float
    plate: float

    def correction(self, place: Array, wave: Values) -> Array:
        """The solution of u − u″/wave² = (1 in the source, else 0), minus that right-hand side."""
        within = place <= self.source
        behind = np.where(within, place, self.plate - place)
        beyond = np.where(within, self.plate - self.source, self.source)
        return (
            np.where(within, -0.5, 0.5)
            * np.exp(-wave * np.abs(place - self.source))
            * (1 + np.exp(-2 * wave * behind))
            * np.expm1(-2 * wave * beyond)
            / np.expm1(-2 * wave * self.plate)
        )


@dataclass(frozen=True)
class PeriodicPlate:
    """A thin plate with a source f₀(1 + cos ωt), once it is periodic. Points are (x, y) in m."""

    _axes: tuple[_Axis, _Axis] = field(repr=False)
    _diffusivity: float = field(repr=False)
    _loss_rate: float = field(repr=False)
    _curvature: float = field(repr=False)
    _ambient: float = field(repr=False)
    _period: float = field(repr=False)

    def mean_temperature(self, points: ArrayLike) -> Values:
        """The mean over time, in °C, which is also the steady state under f₀ alone."""
        return self._ambient + self.response(points, 0).real

    def amplitude(self, points: ArrayLike) -> Values:
        """The amplitude of the oscillation, in K."""
        return abs(self.response(points, 1 / self._period))

    def lag(self, points: ArrayLike) -> Values:
        """How far the temperature lags behind the source, in s from 0 up to a period."""
        return delay(-np.angle(self.response(points, 1 / self._period)), self._period)

    def temperature(self, points: ArrayLike, time: ArrayLike) -> Values:
        """°C at a time in s. The state repeats, so the time may be negative."""
        swing, time = broadcast(
            points=np.asarray(self.response(points, 1 / self._period)), time=checked("time", time)
        )
        turn = np.exp(2j * math.pi * time / self._period)
        return answer(self.mean_temperature(points) + (swing * turn).real)

    def response(self, points: ArrayLike, frequency: ArrayLike) -> Values:
        """The complex amplitude, in K, under a source f₀ cos ωt whose frequency is in Hz."""
        first, second = self._axes
        x, y = plate_points(points, 2 * first.plate, 2 * second.plate)
        x, frequency = broadcast(points=x, frequency=checked("frequency", frequency, non_negative))
        x, y = np.abs(x - first.plate), np.broadcast_to(np.abs(y - second.plate), x.shape)
        # The series along one axis converges as fast as the point is far, along the other, from
        # the source's edge.
        along_x = np.abs(y - second.source) >= np.abs(x - first.source)
        result = np.empty(x.shape, dtype=complex)
        for each in np.unique(frequency):
            wave = cmath.sqrt(complex(self._loss_rate, 2 * math.pi * each) / self._diffusivity)
            here = (frequency == each) & along_x
            result[here] = _series(first, second, x[here], y[here], wave)
            here = (frequency == each) & ~along_x
            result[here] = _series(second, first, y[here], x[here], wave)
        return answer(self._curvature * result)


def _series(along: _Axis, across: _Axis, x: Array, y: Array, wave: complex) -> Array:
    """u with wave²·u − ∇²u = 1 in the source: cosines in x, each with its closed form in y."""
    strip = (x <= along.source) + along.correction(x, wave)
    average = along.source / along.plate * across.correction(y, wave)
    total = ((y <= across.source) * strip + average) / wave**2
    tolerance = _TOLERANCE * min(along.source, across.source, 1 / abs(wave)) ** 2
    active = np.arange(x.size)
    for start in range(1, _MAX_TERMS, _BLOCK):
        beta = np.arange(start, start + _BLOCK)[:, None] * math.pi / along.plate
        root = np.sqrt(beta**2 + wave**2)
        weight = 2 * np.sin(beta * along.source) / (beta * along.plate * root**2)
        terms = weight * np.cos(beta * x[active]) * across.correction(y[active], root)
        total[active] += terms.sum(axis=0)
        # The tail is compared with the first term, so it is small even where the wave has decayed.
        decay = np.exp((wave.real - root[-1].real) * np.abs(y[active] - across.source))
        active = active[decay > tolerance * beta[-1] ** 2]
        if not active.size:
            return total
    warn_accuracy(
        WarningKind.SUM_NOT_CONVERGED,
        f"The plate's series has not converged in {_MAX_TERMS} terms, because the source or the "
        "damping depth is tiny compared with the plate. Choose a point farther from the source's "
        "corner.",
    )
    return total


def periodic_plate(
    *,
    width: float,
    height: float,
    thickness: float,
    source_width: float,
    source_height: float,
    conductivity: float,
    density: float,
    specific_heat: float,
    h: float,
    ambient: float,
    source: float,
    period: float,
) -> PeriodicPlate:
    """A thin plate with adiabatic edges: ρc ∂T/∂t = k∇²T − (2h/d)(T − T∞) + f.

    f is f₀(1 + cos 2πt/period) in a rectangle at the centre, and 0 elsewhere.

    Args:
        width, height: in m; the lower left corner is the origin.
        thickness: d, m.
        source_width, source_height: in m.
        conductivity: the thermal conductivity, W/(m K).
        density: in kg/m³.
        specific_heat: in J/(kg K).
        h: the heat transfer coefficient on each of the two faces, W/(m²K).
        ambient: the temperature of the fluid, °C.
        source: f₀, W/m³.
        period: in s.

    Example:
        A source that fills the plate heats it as a lumped body, here with ωτ = 1:

        >>> plate = periodic_plate(width=0.01, height=0.01, thickness=0.001, source_width=0.01,
        ...                        source_height=0.01, conductivity=150, density=2000,
        ...                        specific_heat=700, h=700, ambient=20, source=1.4e7,
        ...                        period=2 * math.pi)
        >>> round(plate.mean_temperature((0, 0)), 3), round(plate.amplitude((0, 0)), 3)
        (30.0, 7.071)
    """
    conductivity = positive("conductivity", conductivity)
    capacity = heat_capacity(density, specific_heat)
    return PeriodicPlate(
        _axes=(_axis("width", source_width, width), _axis("height", source_height, height)),
        _diffusivity=conductivity / capacity,
        _loss_rate=2 * positive("h", h) / (capacity * positive("thickness", thickness)),
        _curvature=non_negative("source", source) / conductivity,
        _ambient=celsius("ambient", ambient),
        _period=positive("period", period),
    )


def _axis(name: str, source: float, plate: float) -> _Axis:
    source, plate = positive(f"source_{name}", source), positive(name, plate)
    if source > plate * (1 + ROUNDING):
        raise InputError(f"source_{name} is {source:g} m; give at most the {name} ({plate:g} m).")
    return _Axis(min(source, plate) / 2, plate / 2)
