"""Exact solutions of the periodic steady state."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat import exact, geometry
from femheat.analysis import solve_periodic
from femheat.model import (
    DAY,
    YEAR,
    Convection,
    Material,
    Model,
    Signal,
    Sinusoid,
    Source,
    Temperature,
)
from femheat.results import Cycle
from femheat.verification.case import TRANSIENT, Case, Check, case_of, relative, worst
from femheat.verification.transient import SILICON

GROUP = "Periodic closed forms"

_DEPTHS = np.linspace(0.25, 6, 24)
_ON_PLATE = [(0.01, 0.01), (0.012, 0.01), (0.013, 0.014), (0.02, 0.01)]


def cases() -> Iterator[Case]:
    yield case_of(GROUP, "ground-wave", "Annual wave in the ground", _ground_wave)
    yield case_of(GROUP, "ground-harmonics", "Many harmonics in the ground", _ground_harmonics)
    plate = (
        "A 20 × 20 × 0.5 mm plate has h = 100 on both faces and a central 4 × 4 mm heat source of "
        "10⁸(1 + cos ωt) W/m³. It is compared at four points from the centre to the edge."
    )
    yield Case("silicon-plate", "Silicon plate at 1 Hz", GROUP, plate, _silicon_plate)
    yield Case("silicon-response", "Silicon plate, 0.01 to 10 Hz", GROUP, plate, _response)


def _ground(surface: Signal) -> Cycle:
    soil = Material(0.4, density=2000, specific_heat=1000)
    column = geometry.soil([("soil", 20)])
    return solve_periodic(Model(column, {"soil": soil}, {"surface": Temperature(surface)}))


def _harmonic(known: Any, cycle: Cycle, number: int, label: str = "") -> Iterator[Check]:
    depths, period = _DEPTHS / np.sqrt(number), YEAR / number
    amplitudes, lags = cycle.amplitude(depths, period), cycle.lag(depths, period) / DAY
    expected = known.amplitude(depths, harmonic=number)
    yield relative(f"{label}amplitude", expected, amplitudes, "K", TRANSIENT)
    yield relative(f"{label}lag", known.lag(depths, harmonic=number) / DAY, lags, "days", TRANSIENT)


def _ground_wave() -> Iterator[Check]:
    """Soil of diffusivity 2·10⁻⁷ m²/s has its surface at 10 ± 10 °C, and is compared to 6 m."""
    known = exact.periodic_ground(diffusivity=2e-7, period=YEAR, mean=10, amplitude=10)
    cycle = _ground(Sinusoid(10, 10, YEAR))
    yield from _harmonic(known, cycle, 1)
    damping = np.interp(1, np.log(10 / cycle.amplitude(_DEPTHS)), _DEPTHS)
    yield relative("damping depth", 1.417, damping, "m", TRANSIENT)
    reversal = np.interp(YEAR / 2, cycle.lag(_DEPTHS), _DEPTHS)
    yield relative("depth of reversed seasons", 4.45, reversal, "m", TRANSIENT)
    left = 10 * cycle.amplitude(reversal)
    yield relative("amplitude left there", 100 * np.exp(-np.pi), left, "%", TRANSIENT)


def _ground_harmonics() -> Iterator[Check]:
    """The same soil has its surface at 10(1 + 2|sin(πt/year)|) °C."""
    series = exact.rectified_sine(lowest=10, highest=30)
    known = exact.periodic_ground(
        diffusivity=2e-7, period=YEAR, mean=series.mean, cosines=series.cosines
    )
    cycle = _ground(Signal(lambda t: 10 * (1 + 2 * abs(np.sin(np.pi * t / YEAR))), YEAR))
    depths, times = np.append([0, 0.05], _DEPTHS), np.arange(24) * YEAR / 24
    expected, computed = known.temperature(depths, times[:, None]), cycle.temperature(depths, times)
    yield worst("temperature", expected, computed, "°C", TRANSIENT * 20)
    for number in (1, 2, 5):
        yield from _harmonic(known, cycle, number, f"harmonic {number}: ")


def _plate(period: float) -> tuple[Any, Cycle]:
    known = exact.periodic_plate(
        width=0.02, height=0.02, thickness=5e-4, source_width=0.004, source_height=0.004,
        h=100, ambient=20, source=1e8, period=period, **SILICON,
    )  # fmt: skip
    heater = geometry.Rectangle((0.008, 0.008), (0.012, 0.012))
    model = Model(
        geometry.plate(0.02, 0.02, thickness=5e-4, patches={"heater": heater}),
        dict.fromkeys(("plate", "heater"), Material(**SILICON)),
        {"faces": Convection(20, h=100)},
        {"heater": Source(Sinusoid(1e8, 1e8, period))},
    )
    return known, solve_periodic(model)


def _silicon_plate() -> Iterator[Check]:
    known, cycle = _plate(1)
    means = known.mean_temperature(_ON_PLATE)
    rise = means.max() - 20
    yield worst("mean", means, cycle.mean.temperature(_ON_PLATE), "°C", TRANSIENT * rise)
    yield from _amplitude_and_lag(known, cycle)


def _response() -> Iterator[Check]:
    for frequency in (0.01, 0.1, 10):
        yield from _amplitude_and_lag(*_plate(1 / frequency), f"{frequency:g} Hz: ")


def _amplitude_and_lag(known: Any, cycle: Cycle, label: str = "") -> Iterator[Check]:
    at = _ON_PLATE
    yield relative(f"{label}amplitude", known.amplitude(at), cycle.amplitude(at), "K", TRANSIENT)
    yield relative(f"{label}lag", known.lag(at), cycle.lag(at), "s", TRANSIENT)
