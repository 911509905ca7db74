"""Handling missing values, repeated times and gaps, for any kind of file."""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.series.request import Request
from femheat.series.stamps import DAY, HOUR

# A gap is interpolated with a warning up to the longer of these, and is an error beyond. They are
# chosen so that a straight line cannot hide much of a daily cycle.
_MAX_GAP_STEPS, _MAX_GAP_TIME = 6, 3 * HOUR
# A step this close to the usual one is regular: a month of 28 days still is, among those of 31.
_STEP_TOLERANCE = 0.11
# Sampling is regular if over half of the steps are; numeric times are chosen to need more.
_REGULAR_DATES, _REGULAR_NUMBERS = 0.5, 0.75
# A step is a gap from this many usual steps. One lost sample doubles a regular step; the figure for
# irregular dates is chosen to catch only outages.
_REGULAR_GAP, _IRREGULAR_GAP = 1.5, 10
# A blank row is no gap if the step around it is below this, chosen to allow for a logger's jitter.
_UNINTERRUPTED = 1.1
# Dates are counted from the year 1, so floats resolve only this many decimals of a second.
_DATE_DECIMALS = 4
_ROUNDING = 1e-9
_SUMMER_TIME = " If the clocks changed for daylight saving, pass timezone='Europe/Berlin' or yours."


@dataclass
class Samples:
    """One entry for each row of the file; a missing value is NaN."""

    times: Array
    values: Array
    lines: Array
    written_times: list[str]
    written_values: list[str]
    dated: bool
    period: float | None


def tidy(request: Request, samples: Samples) -> tuple[Array, Array]:
    """Increasing times with one finite value each."""
    rows = _rows_in_order(request, samples)
    times = samples.times
    if samples.dated:
        times = np.round(times - times[rows[0]], _DATE_DECIMALS)
    present = rows[~np.isnan(samples.values[rows])]
    kept, values = _merge_duplicates(request, samples, times, present)
    if len(kept) < 2:
        raise request.error(
            samples.lines[0],
            f"the column has {'only one value' if len(kept) else 'only missing values'}. Give at "
            "least two samples, or choose another column=.",
        )
    _check_gaps(request, samples, times, rows, kept)
    start, end = times[rows[0]], times[rows[-1]]
    times = times[kept]
    # The series covers all its rows: an end without a value takes the nearest one.
    ends = np.interp([start, end], times, values, period=samples.period)
    if start < times[0]:
        times, values = np.r_[start, times], np.r_[ends[0], values]
    if end > times[-1]:
        times, values = np.r_[times, end], np.r_[values, ends[1]]
    return times, values


def _duration(seconds: float) -> str:
    for size, unit in ((DAY, "d"), (HOUR, "h"), (60, "min")):
        if seconds >= size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def _rows_in_order(request: Request, samples: Samples) -> Array:
    rows = np.arange(len(samples.times))
    steps = np.diff(samples.times)
    if (steps < 0).sum() > (steps > 0).sum():
        rows, steps = rows[::-1], -steps[::-1]
    if (steps < 0).any():
        index = int(np.argmax(steps < 0))
        before, after = sorted(rows[index : index + 2])
        hint = _SUMMER_TIME if samples.dated and steps[index] >= -HOUR else ""
        raise request.error(
            samples.lines[after],
            f"the time {samples.written_times[after]!r} is out of order after "
            f"{samples.written_times[before]!r}. Correct it, or sort the rows by time.{hint}",
        )
    return rows


def _merge_duplicates(
    request: Request, samples: Samples, times: Array, rows: Array
) -> tuple[Array, Array]:
    values = samples.values[rows]
    new = np.diff(times[rows], prepend=-np.inf) > 0
    if new.all():
        return rows, values
    starts = np.flatnonzero(new)
    counts = np.diff(starts, append=len(rows))
    if request.duplicates == "mean":
        return rows[starts], np.add.reduceat(values / np.repeat(counts, counts), starts)
    if request.duplicates:
        pick = np.minimum if request.duplicates == "first" else np.maximum
        return rows[starts], samples.values[pick.reduceat(rows, starts)]
    differing = ~new & (values != np.roll(values, 1))
    index = int(np.argmax(differing if differing.any() else ~new))
    before, after = sorted(rows[index - 1 : index + 1])
    message = (
        f"the time {samples.written_times[after]!r} is a duplicate of line {samples.lines[before]}"
    )
    remedy = "Remove one, or pass duplicates='mean', 'first' or 'last'."
    remedy += _SUMMER_TIME if samples.dated else ""
    if differing.any():
        raise request.error(
            samples.lines[after],
            f"{message}, with the value {samples.written_values[after]!r} against "
            f"{samples.written_values[before]!r}. {remedy}",
        )
    request.warn(samples.lines[after], f"{message} with the same value, and is left out. {remedy}")
    return rows[starts], values[starts]


def _check_gaps(request: Request, samples: Samples, times: Array, rows: Array, kept: Array) -> None:
    """Warn once of all gaps that are interpolated, and refuse one that is too long."""
    steps = np.diff(np.unique(times))
    usual = float(np.quantile(steps, 0.5, method="lower"))
    fraction = np.mean(np.abs(steps / usual - 1) < _STEP_TOLERANCE)
    if samples.dated:
        regular = fraction > _REGULAR_DATES
        widest = usual * (_REGULAR_GAP if regular else _IRREGULAR_GAP)
    else:
        # Numeric times may be the corners of a curve, as far apart as the user likes.
        regular = fraction >= _REGULAR_NUMBERS
        widest = usual * _REGULAR_GAP if regular else np.inf
    edges = np.r_[rows[0], kept, rows[-1]]
    spans = np.diff(times[edges])
    rank = np.argsort(rows)
    blank = rows[np.isnan(samples.values[rows]) & ~np.isin(times[rows], times[kept])]
    # For each blank row, the index of the span that it lies in.
    holes = np.searchsorted(rank[kept], rank[blank])
    gaps = spans > widest
    if samples.dated and regular and usual < DAY:
        gaps |= spans == usual + HOUR
    # Loggers note events in rows without a value, between two regular samples.
    inner = (holes > 0) & (holes < len(kept))
    gaps[holes] = ~(regular & inner & (spans[holes] < _UNINTERRUPTED * usual))
    longest = request.max_gap or max(_MAX_GAP_STEPS * usual, _MAX_GAP_TIME)
    if request.max_gap:
        gaps &= spans > longest * (1 + _ROUNDING)
    if gaps.any():
        worst = int(np.argmax(np.where(gaps, spans, -1)))
        if worst in holes:
            row = blank[np.argmax(holes == worst)]
            found = f"the value {samples.written_values[row]!r} is missing, which leaves a gap"
        else:
            row = edges[worst + 1]
            found = f"before {samples.written_times[row]!r} there is a gap"
        found += f" of {_duration(spans[worst])}, where the usual step is {_duration(usual)}"
        found += f" (the longest of {gaps.sum()} gaps)." if gaps.sum() > 1 else "."
        remedy = f"Fill it in, or pass max_gap={np.ceil(spans[worst]):.0f} (seconds) to"
        jump = samples.dated and worst not in holes and spans[worst] == usual + HOUR
        hint = _SUMMER_TIME if jump and not request.timezone else ""
        line = samples.lines[row]
        if spans[worst] > longest and (samples.dated or request.max_gap or worst in holes):
            raise request.error(line, f"{found} {remedy} interpolate linearly.{hint}")
        request.warn(line, f"{found} It is interpolated. {remedy} accept this.{hint}")
    if samples.period is None:
        return
    closing = samples.period - (times[rows[-1]] - times[rows[0]])
    allowed = request.max_gap or (widest if regular else max(steps.max(), samples.period / 2))
    if closing > allowed * (1 + _ROUNDING):
        message = (
            f"the samples end {_duration(closing)} before the period does, so that gap has to be "
            "interpolated. Check the period and the unit of time, or pass "
            f"max_gap={np.ceil(closing):.0f} (seconds) to accept it."
        )
        if closing > longest and (regular or request.max_gap):
            raise request.error(samples.lines[rows[-1]], message)
        request.warn(samples.lines[rows[-1]], message)
