"""The ground under a periodic surface temperature."""

import math
import numbers
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import InputError, celsius, finite, non_negative, positive
from femheat.exact._arguments import Values, answer, broadcast, checked, delay

# Chosen to find the lowest surface temperature to about 0.1 % of the highest harmonic.
_SAMPLES_PER_HARMONIC = 64


@dataclass(frozen=True)
class FourierSeries:
    """The even signal mean + Σ cosines[n − 1]·cos(2πnt/period).

    Attributes:
        mean: The constant part, in °C.
        cosines: The amplitude of each harmonic, in K.
    """

    mean: float
    cosines: tuple[float, ...] = field(repr=False)


@dataclass(frozen=True)
class PeriodicGround:
    """The periodic steady state of a half-space under a periodic surface temperature.

    Attributes:
        damping_depth: δ = √(2α/ω), over which the first harmonic falls by a factor e, m.
        reversal_depth: πδ, at which it lags by half a period, m.
    """

    damping_depth: float
    reversal_depth: float
    _period: float = field(repr=False)
    _mean: float = field(repr=False)
    _harmonics: tuple[complex, ...] = field(repr=False)

    def temperature(self, depth: ArrayLike, time: ArrayLike) -> Values:
        """°C at a depth in m and a time in s. The state repeats, so the time may be negative."""
        decay, turns = self._decay(depth, 1), checked("time", time) / self._period % 1
        total = np.full(broadcast(depth=decay, time=turns)[0].shape, self._mean)
        for n, wave in enumerate(self._harmonics, start=1):
            damped = wave * np.exp(-(1 + 1j) * math.sqrt(n) * decay)
            total += (damped * np.exp(2j * math.pi * n * turns)).real
        return answer(total)

    def amplitude(self, depth: ArrayLike, *, harmonic: int = 1) -> Values:
        """The amplitude of one harmonic, in K, at a depth in m."""
        decay = self._decay(depth, harmonic)
        wave = self._harmonics[harmonic - 1] if harmonic <= len(self._harmonics) else 0
        return answer(abs(wave) * np.exp(-decay))

    def lag(self, depth: ArrayLike, *, harmonic: int = 1) -> Values:
        """How far one harmonic is behind the surface's, in s from 0 up to its own period."""
        return delay(self._decay(depth, harmonic), self._period / harmonic)

    def _decay(self, depth: ArrayLike, harmonic: int) -> Array:
        scale = math.sqrt(_count("harmonic", harmonic)) / self.damping_depth
        return scale * checked("depth", depth, non_negative)


def periodic_ground(
    *,
    diffusivity: float,
    period: float,
    mean: float,
    amplitude: float = 0.0,
    peak: float = 0.0,
    cosines: ArrayLike = (),
    sines: ArrayLike = (),
) -> PeriodicGround:
    """Damped waves: T = mean + Σ Aₙ exp(−x√n/δ) cos(nωt − φₙ − x√n/δ), with δ = √(2α/ω).

    The surface is at mean + amplitude·cos ω(t − peak) + Σ (aₙ cos nωt + bₙ sin nωt).

    Args:
        diffusivity: in m²/s.
        period: 2π/ω, s.
        mean: in °C.
        amplitude: in K.
        peak: the time of a maximum, s.
        cosines, sines: a₁, a₂, ... and b₁, b₂, ..., K.

    Example:
        >>> ground = periodic_ground(diffusivity=1e-6, period=365 * 86400, mean=10, amplitude=10)
        >>> round(ground.amplitude(2), 3), round(ground.lag(2) / 86400, 2)
        (5.319, 36.67)
    """
    period, mean = positive("period", period), celsius("mean", mean)
    damping_depth = math.sqrt(positive("diffusivity", diffusivity) * period / math.pi)
    even, odd = _coefficients("cosines", cosines), _coefficients("sines", sines)
    harmonics = np.zeros(max(1, even.size, odd.size), dtype=complex)
    harmonics[: even.size] += even
    harmonics[: odd.size] -= 1j * odd
    phase = 2 * math.pi * finite("peak", peak) / period
    harmonics[0] += non_negative("amplitude", amplitude) * np.exp(-1j * phase)
    samples = _SAMPLES_PER_HARMONIC * harmonics.size
    swing = np.fft.irfft(np.append(0, harmonics / 2), samples, norm="forward")
    celsius("The lowest surface temperature", mean + swing.min())
    return PeriodicGround(
        damping_depth, math.pi * damping_depth, period, mean, tuple(harmonics.tolist())
    )


def rectified_sine(*, lowest: float, highest: float, harmonics: int = 2000) -> FourierSeries:
    """The series of `lowest + (highest − lowest)·|sin(πt/period)|`, for `periodic_ground`.

    `|sin(πt/period)| = 2/π − (4/π) Σ cos(nωt)/(4n² − 1)`. Truncated after N terms, it is too high
    at the cusp by 2/π(2N + 1); below the surface that error decays quickly.

    Args:
        lowest, highest: in °C.
        harmonics: the number of terms N.

    Example:
        For a surface at `10(1 + 2|sin(πt/year)|)`:

        >>> surface = rectified_sine(lowest=10, highest=30)
        >>> ground = periodic_ground(diffusivity=2e-7, period=365 * 86400, mean=surface.mean,
        ...                          cosines=surface.cosines)
        >>> round(surface.mean, 3), round(ground.amplitude(0), 3), round(ground.reversal_depth, 2)
        (22.732, 8.488, 4.45)
    """
    lowest, highest = celsius("lowest", lowest), celsius("highest", highest)
    if highest < lowest:
        raise InputError(f"highest is {highest:g} °C; give at least lowest ({lowest:g} °C).")
    mean_rise = 2 / math.pi * (highest - lowest)
    orders = range(1, _count("harmonics", harmonics) + 1)
    return FourierSeries(lowest + mean_rise, tuple(-2 * mean_rise / (4 * n**2 - 1) for n in orders))


def _coefficients(name: str, values: ArrayLike) -> Array:
    array = checked(name, values)
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give a list, one for each harmonic.")
    return array


def _count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f"{name} is {value!r}; give a whole number from 1 up.")
    return int(value)
