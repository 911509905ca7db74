"""The lumped-capacitance model: a body of uniform temperature."""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femheat.errors import (
    InputError,
    WarningKind,
    celsius,
    finite,
    non_negative,
    positive,
    warn_accuracy,
)
from femheat.exact._arguments import ROUNDING, Values, answer, checked, times
from femheat.exact._properties import heat_capacity

# The usual textbook limit of the lumped-capacitance model.
_MAX_BIOT = 0.1


@dataclass(frozen=True)
class LumpedBody:
    """A body of uniform temperature that follows its surroundings from time 0.

    Attributes:
        time_constant: ρcV/hA, s.
        biot: hV/kA, or None if no conductivity was given.
        amplitude: of the oscillation once it is periodic, K.
        lag: of that oscillation behind that of the surroundings, s; 0 without a period.
    """

    time_constant: float
    biot: float | None
    amplitude: float
    lag: float
    _initial: float = field(repr=False)
    _ambient: float = field(repr=False)
    _ambient_amplitude: float = field(repr=False)
    _ramp: float = field(repr=False)
    _angular_frequency: float = field(repr=False)
    _peak: float = field(repr=False)

    def fourier(self, time: ArrayLike) -> Values:
        """αt/(V/A)² at a time in s."""
        if self.biot is None:
            raise InputError("conductivity is None; give it to lumped_body for a Fourier number.")
        return answer(times(time) / (self.time_constant * self.biot))

    def temperature(self, time: ArrayLike) -> Values:
        """°C at a time in s."""
        t = times(time)
        trend = self._ambient + self._ramp * t
        checked("ambient + ramp × time − amplitude", trend - self._ambient_amplitude, celsius)
        progress = -np.expm1(-t / self.time_constant)
        phase = self._angular_frequency * (self._peak + self.lag)
        return answer(
            self._initial
            + (self._ambient - self._initial) * progress
            + self._ramp * (t - self.time_constant * progress)
            + self.amplitude * np.cos(self._angular_frequency * t - phase)
            - self.amplitude * np.cos(phase) * (1 - progress)
        )


def lumped_body(
    *,
    volume: float,
    area: float,
    density: float,
    specific_heat: float,
    h: float,
    initial: float,
    ambient: float,
    conductivity: float | None = None,
    ramp: float = 0.0,
    amplitude: float = 0.0,
    period: float | None = None,
    peak: float = 0.0,
) -> LumpedBody:
    """A lumped body: τ dT/dt = T∞(t) − T, with τ = ρcV/hA.

    The surroundings are at T∞ = ambient + ramp·t + amplitude·cos(2π(t − peak)/period).

    Args:
        volume: in m³.
        area: of the surface, m².
        density: in kg/m³.
        specific_heat: in J/(kg K).
        h: the heat transfer coefficient, W/(m²K).
        initial, ambient: the initial temperature and that of the fluid, °C.
        conductivity: in W/(m K). It gives the Biot number, and an `AccuracyWarning` above 0.1.
        ramp: in K/s.
        amplitude: in K.
        period, peak: in s.

    Example:
        >>> cube = lumped_body(volume=1e-6, area=6e-4, density=9000, specific_heat=400, h=20,
        ...                    initial=120, ambient=20)
        >>> round(cube.time_constant), round(cube.temperature(300), 2)
        (300, 56.79)
    """
    length, h = positive("volume", volume) / positive("area", area), positive("h", h)
    time_constant = heat_capacity(density, specific_heat) * length / h
    amplitude = non_negative("amplitude", amplitude)
    if amplitude and period is None:
        raise InputError(f"amplitude is {amplitude:g} but period is None; give the period, in s.")
    frequency = 0.0 if period is None else 2 * math.pi / positive("period", period)
    damping = complex(1, frequency * time_constant)
    body = LumpedBody(
        time_constant=time_constant,
        biot=None if conductivity is None else h * length / positive("conductivity", conductivity),
        amplitude=amplitude / abs(damping),
        lag=cmath.phase(damping) / frequency if frequency else 0.0,
        _initial=celsius("initial", initial),
        _ambient=celsius("ambient", ambient),
        _ambient_amplitude=amplitude,
        _ramp=finite("ramp", ramp),
        _angular_frequency=frequency,
        _peak=finite("peak", peak),
    )
    if body.biot is not None and body.biot > _MAX_BIOT * (1 + ROUNDING):
        warn_accuracy(
            WarningKind.BIOT_NUMBER,
            f"The Biot number is {body.biot:.3g}; above {_MAX_BIOT} the temperature of a "
            "body is not uniform. Use cooling_body, or solve_transient.",
        )
    return body
