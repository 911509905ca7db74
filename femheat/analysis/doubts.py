"""Checks of a finished answer that warn where it should not be trusted."""

import numpy as np

from femheat.analysis.schedule import Schedule
from femheat.arrays import Array
from femheat.errors import ABSOLUTE_ZERO, SolveError, WarningKind, warn_accuracy
from femheat.fem.fixed import Clash
from femheat.fem.problem import Problem
from femheat.fem.system import System
from femheat.model import Radiation, Table

MOST_IMBALANCE = 1e-6


def check_imbalance(imbalance: float) -> None:
    if imbalance > MOST_IMBALANCE:
        warn_accuracy(
            WarningKind.ENERGY_IMBALANCE,
            f"The energy balance is off by {imbalance:.2g} of the heat flow, so rounding has cost "
            "digits. Look for extreme contrasts of conductivity, film coefficient or thickness.",
        )


def check_range(problem: Problem, lowest: Array, highest: Array, *, in_time: bool) -> None:
    """Doubt temperatures, given by node, that cannot exist or that a table does not cover."""
    if not np.isfinite([lowest.min(), highest.max()]).all():
        raise SolveError("The temperatures overflow; check the sizes of sources and fluxes.")
    if lowest.min() < ABSOLUTE_ZERO - 1e-6 * (highest.max() - ABSOLUTE_ZERO) - 1e-9:
        message = (
            f"The temperature falls to {lowest.min():.6g} °C, below absolute zero: more heat is "
            "drawn out than can arrive. Check the signs and sizes of fluxes and sources."
        )
        if any(isinstance(each, Radiation) for _, each in problem.model.conditions()):
            raise SolveError(message)
        warn_accuracy(WarningKind.BELOW_ABSOLUTE_ZERO, message)
    for name, material in problem.model.materials.items():
        properties = {"conductivity": material.conductivity}
        if in_time:
            properties["specific heat"] = material.specific_heat  # type: ignore[assignment]
        for kind, table in properties.items():
            if not isinstance(table, Table):
                continue
            nodes = problem.mesh.part_nodes(problem.mesh.regions[name])
            low, high = lowest[nodes].min(), highest[nodes].max()
            first, last = table.temperatures[[0, -1]]
            if max(first - low, high - last) > 0.01 * max(last - first, high - low):
                warn_accuracy(
                    WarningKind.OUTSIDE_TABLE,
                    f"{name!r} reaches {low:.5g} °C to {high:.5g} °C, but the table of its {kind} "
                    f"covers {first:g} °C to {last:g} °C; its end values were used beyond. "
                    "Extend it.",
                )


def check_clash(system: System, times: Array) -> Clash | None:
    for time in times[:: 1 + len(times) // 8].tolist():
        if clash := system.fixed.clash(time):
            warn_accuracy(WarningKind.CONFLICTING_TEMPERATURES, clash.text, subject=clash.place)
            return clash
    return None


def check_step(schedule: Schedule, stops: Array, step: float) -> None:
    """Fixed steps do not see a pulse or a wave that comes and goes between their ends."""
    for watch in schedule.varying:
        share, time = schedule.skipped(watch, stops, step)
        if share > 0.3:
            warn_accuracy(
                WarningKind.LONG_TIME_STEP,
                f"{watch.quantity.label} comes and goes within one step of {step:.6g} s, near "
                f"t = {time:.6g} s, so the run misses that. Give a shorter step, or use the "
                "default scheme without one.",
            )
            return


def check_bounds(schedule: Schedule, initial: Array, lowest: float, highest: float) -> None:
    """Without sources, no temperature can leave the range of the start and the surroundings."""
    driving = [each for each in schedule.watches if not each.quantity.is_film]
    if any(each.quantity.is_local for each in driving):
        return
    supplies = [
        e for each in driving if not each.quantity.is_temperature for e in schedule.extremes(each)
    ]
    known = [initial.min(), initial.max(), *schedule.temperature_range()]
    low = min(known) if min(supplies, default=0) >= 0 else lowest
    high = max(known) if max(supplies, default=0) <= 0 else highest
    if max(low - lowest, highest - high) > 1e-3 * (high - low) + 1e-7 * max(abs(high), 1):
        warn_accuracy(
            WarningKind.OVERSHOOT,
            f"The temperatures reach {lowest:.5g} °C to {highest:.5g} °C, although physics keeps "
            f"them within {low:.5g} °C to {high:.5g} °C. The cells are too large for so sudden a "
            "change, or the steps too long for the scheme. Use the default mesh and scheme, or "
            'scheme="implicit" with order=1, which never overshoots in 1D.',
        )
