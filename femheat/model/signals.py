"""Values that vary in time alone."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import InputError, finite, positive
from femheat.model.functions import require_arguments, rising_samples, tabulate

HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365 * DAY


class Signal:
    """A function `f(t)` of time in seconds, which repeats after `period` if one is given.

    Signals can be called, added to each other and to numbers, and scaled by numbers.
    """

    period: float | None
    # NumPy scalars must leave `number + signal` to us.
    __array_ufunc__ = None

    def __init__(self, f: Callable[[float], float], period: float | None = None) -> None:
        require_arguments("The signal", f, "t")
        self.f = f
        self.period = None if period is None else positive("The period", period)

    def __call__(self, time: ArrayLike) -> Array | float:
        values = self.sample(np.asarray(time, float))
        return float(values) if values.ndim == 0 else values

    def sample(self, times: Array) -> Array:
        return tabulate("The signal", self.f, times if self.period is None else times % self.period)

    def split(self) -> tuple[float, list[tuple[float, "Signal"]]]:
        """A constant, and the (factor, plain signal) terms that add up to this signal."""
        return 0.0, [(1.0, self)]

    def bounds(self) -> tuple[float, float] | None:
        """The least and the greatest value, where they are known without sampling."""
        return None

    def average(self) -> float:
        """The mean over a period."""
        period = self.require_period()
        return float(self.sample((np.arange(2**16) + 0.5) * period / 2**16).mean())

    def require_period(self) -> float:
        if self.period is None:
            raise InputError(
                f"{self!r} has no period, so it has no mean and no harmonics. Give it a period "
                "in seconds, or follow it with solve_transient."
            )
        return self.period

    def __add__(self, other: "Signal | float") -> "Signal":
        constant, terms = self.split()
        more, further = (
            other.split() if isinstance(other, Signal) else (finite("A term", other), [])
        )
        return Sum(constant + more, (*terms, *further))

    def __mul__(self, other: float) -> "Signal":
        factor = finite("The factor of a signal", other)
        constant, terms = self.split()
        return Sum(factor * constant, tuple((factor * each, signal) for each, signal in terms))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: float) -> "Signal":
        return self * (1 / finite("The divisor of a signal", other))

    def __neg__(self) -> "Signal":
        return self * -1

    def __sub__(self, other: "Signal | float") -> "Signal":
        return self + -other

    def __rsub__(self, other: float) -> "Signal":
        return -self + other

    def __repr__(self) -> str:
        return f"Signal({getattr(self.f, '__name__', 'function')}, period={self.period})"


@dataclass(frozen=True)
class Sinusoid(Signal):
    """mean + amplitude · cos(2π (t − peak) / period), with `period` and `peak` in seconds."""

    mean: float
    amplitude: float
    period: float
    peak: float = 0.0

    def __post_init__(self) -> None:
        for name in ("mean", "amplitude", "period", "peak"):
            check = positive if name == "period" else finite
            object.__setattr__(self, name, check(f"The sinusoid's {name}", getattr(self, name)))

    def sample(self, times: Array) -> Array:
        return self.mean + self.amplitude * np.cos(2 * math.pi * (times - self.peak) / self.period)

    def bounds(self) -> tuple[float, float]:
        return self.mean - abs(self.amplitude), self.mean + abs(self.amplitude)

    def average(self) -> float:
        return self.mean


class Series(Signal):
    """Samples at rising `times` in seconds, linear in between.

    With a `period` the series repeats, and runs from its last sample to its first.
    """

    def __init__(self, times: ArrayLike, values: ArrayLike, period: float | None = None) -> None:
        self.times, self.values = rising_samples("series", "times", times, values)
        self.period = None if period is None else positive("The period", period)
        span = self.times[-1] - self.times[0]
        if self.period is not None and span > self.period * (1 + 1e-12):
            raise InputError(
                f"The series spans {span:g} s, more than its period of {self.period:g} s. "
                "Give the samples of one period."
            )
        self.knots = self.times, self.values
        if self.period is not None and span < self.period * (1 - 1e-12):
            closing = self.times[0] + self.period
            self.knots = np.append(self.times, closing), np.append(self.values, self.values[0])

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        column: str | int | None = None,
        period: float | None = None,
        *,
        unit: str | None = None,
        time: str | int | Sequence[str | int] | None = None,
        time_unit: str | None = None,
        date_order: str | None = None,
        timezone: str | None = None,
        decimal: str | None = None,
        separator: str | None = None,
        encoding: str | None = None,
        missing: float | Sequence[float] | None = None,
        max_gap: float | None = None,
        duplicates: str | None = None,
    ) -> "Series":
        """One column of an EPW weather file or a CSV table, by its heading or its index from 0.

        Dates become seconds from the first sample, temperatures become °C, and a whole weather
        year repeats. The keyword options settle what a file leaves open; an error names the one
        that is needed, and docs/input/series.md describes them all.
        """
        options = {name: value for name, value in locals().items() if name != "cls"}
        from femheat.series import Request, read_series

        return cls(*read_series(Request(**options)))

    def sample(self, times: Array) -> Array:
        if self.period is not None:
            return np.interp(self.times[0] + (times - self.times[0]) % self.period, *self.knots)
        if times.size:
            self.require_cover(float(times.min()), float(times.max()))
        return np.interp(times, *self.knots)

    def corners(self, start: float, end: float, most: int) -> Array:
        """The times of the samples, and of their repetitions, strictly between two times."""
        times = self.times
        if self.period is not None:
            if self.knots[1][0] != self.knots[1][-1]:
                # It jumps as it starts again, so a corner on each side makes that a steep ramp.
                gap = max(1e-9 * self.period, 1e-11 * abs(start), 1e-11 * abs(end))
                times = np.concatenate([[times[0] + gap], times[1:-1], [times[-1] - gap]])
            first, last = np.floor((np.array([start, end]) - times[0]) / self.period)
            if (last - first) * len(times) > most:
                raise InputError(f"{self!r} has over {most:,} samples in the run. Shorten either.")
            times = np.add.outer(np.arange(first, last + 1) * self.period, times).ravel()
        return times[(start < times) & (times < end)]

    def require_cover(self, start: float, end: float) -> None:
        first, last = self.times[0], self.times[-1]
        rounding = 1e-12 * (last - first)
        if self.period is None and (start < first - rounding or end > last + rounding):
            raise InputError(
                f"The series covers {first:.10g} s to {last:.10g} s, but is needed from "
                f"{start:.10g} s to {end:.10g} s. Extend it, or give it a period."
            )

    def bounds(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    def average(self) -> float:
        return float(np.trapezoid(self.knots[1], self.knots[0]) / self.require_period())

    def __repr__(self) -> str:
        return (
            f"Series({len(self.times)} samples from {self.times[0]:g} s to {self.times[-1]:g} s, "
            f"period={self.period})"
        )


@dataclass(frozen=True)
class Sum(Signal):
    """What adding and scaling signals gives."""

    constant: float
    terms: tuple[tuple[float, Signal], ...]

    def __post_init__(self) -> None:
        periods = [signal.period for _, signal in self.terms]
        object.__setattr__(self, "period", common_period(periods))

    def sample(self, times: Array) -> Array:
        parts = (factor * signal.sample(times) for factor, signal in self.terms)
        return np.asarray(sum(parts, np.full(times.shape, self.constant)))

    def split(self) -> tuple[float, list[tuple[float, Signal]]]:
        return self.constant, list(self.terms)

    def average(self) -> float:
        return self.constant + sum(factor * signal.average() for factor, signal in self.terms)


def common_period(periods: list[float | None]) -> float | None:
    """The longest period, if every other one fits into it a whole number of times."""
    known = [period for period in periods if period is not None]
    if not known or len(known) < len(periods):
        return None
    ratios = max(known) / np.array(known)
    return max(known) if np.allclose(ratios, np.round(ratios), rtol=1e-9, atol=0) else None
