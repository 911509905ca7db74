"""Missing values, repeated times and gaps, whatever the file."""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.series.request import Request

HOUR = 3600.0
# A gap is bridged with a warning up to the longer of these, and is an error beyond.
BRIDGED_STEPS = 6
BRIDGED_TIME = 3 * HOUR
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
    """Rising times with one finite value each."""
    rows = _rising_rows(request, samples)
    times = samples.times - (samples.times[rows[0]] if samples.dated else 0)
    # Dates are counted from the year 1, which leaves noise in fractions of a second.
    times = np.round(times, 4) if samples.dated else times
    present = rows[~np.isnan(samples.values[rows])]
    kept, values = _merge_duplicates(request, samples, times, present)
    if len(kept) < 2:
        raise request.error(
            samples.lines[0],
            f"the column has {'one value only' if len(kept) else 'only missing values'}. Give at "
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


def duration(seconds: float) -> str:
    for size, unit in ((24 * HOUR, "d"), (HOUR, "h"), (60, "min")):
        if seconds >= size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def _rising_rows(request: Request, samples: Samples) -> Array:
    rows = np.arange(len(samples.times))
    steps = np.diff(samples.times)
    if (steps < 0).sum() > (steps > 0).sum():
        rows, steps = rows[::-1], -steps[::-1]
    if (steps < 0).any():
        place = int(np.argmax(steps < 0))
        before, after = sorted(rows[place : place + 2])
        hint = _SUMMER_TIME if samples.dated and steps[place] >= -HOUR else ""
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
    place = int(np.argmax(differing if differing.any() else ~new))
    before, after = sorted(rows[place - 1 : place + 1])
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
    """Warn once of all gaps that are bridged, and refuse one that is too long."""
    steps = np.diff(np.unique(times))
    usual = float(np.quantile(steps, 0.5, method="lower"))
    even = np.mean(np.abs(steps / usual - 1) < 0.11)
    # Numeric times may be the corners of a curve, as far apart as the user likes.
    regular = even > 0.5 if samples.dated else even >= 0.75
    widest = 1.5 * usual if regular else 10 * usual if samples.dated else np.inf
    edges = np.r_[rows[0], kept, rows[-1]]
    spans = np.diff(times[edges])
    place = np.empty_like(rows)
    place[rows] = np.arange(len(rows))
    blank = rows[np.isnan(samples.values[rows]) & ~np.isin(times[rows], times[kept])]
    holes = np.searchsorted(place[kept], place[blank])
    gaps = spans > widest
    if samples.dated and regular and usual < 24 * HOUR:
        gaps |= spans == usual + HOUR
    # Loggers note events in rows without a value, between two regular samples.
    gaps[holes] = ~(regular & (holes > 0) & (holes < len(kept)) & (spans[holes] < 1.1 * usual))
    longest = request.max_gap or max(BRIDGED_STEPS * usual, BRIDGED_TIME)
    if request.max_gap:
        gaps &= spans > longest * (1 + 1e-9)
    if gaps.any():
        worst = int(np.argmax(np.where(gaps, spans, -1)))
        if worst in holes:
            row = blank[np.argmax(holes == worst)]
            found = f"the value {samples.written_values[row]!r} is missing, which leaves a gap"
        else:
            row = edges[worst + 1]
            found = f"before {samples.written_times[row]!r} there is a gap"
        found += f" of {duration(spans[worst])}, where the usual step is {duration(usual)}"
        found += f" (the longest of {gaps.sum()} gaps)." if gaps.sum() > 1 else "."
        remedy = f"Fill it in, or pass max_gap={np.ceil(spans[worst]):.0f} (seconds) to"
        jump = samples.dated and worst not in holes and spans[worst] == usual + HOUR
        hint = _SUMMER_TIME if jump and not request.timezone else ""
        line = samples.lines[row]
        if spans[worst] > longest and (samples.dated or request.max_gap or worst in holes):
            raise request.error(line, f"{found} {remedy} bridge it by a straight line.{hint}")
        request.warn(line, f"{found} It is bridged. {remedy} accept this.{hint}")
    if samples.period is not None:
        closing = samples.period - (times[rows[-1]] - times[rows[0]])
        allowed = request.max_gap or (widest if regular else max(steps.max(), samples.period / 2))
        if closing > allowed * (1 + 1e-9):
            fatal = closing > longest and bool(regular or request.max_gap)
            _report_closing_gap(request, samples.lines[rows[-1]], closing, fatal)


def _report_closing_gap(request: Request, line: int, closing: float, fatal: bool) -> None:
    message = (
        f"the samples end {duration(closing)} before the period does, and a straight line has to "
        "bridge that gap. Check the period and the unit of time, or pass "
        f"max_gap={np.ceil(closing):.0f} (seconds) to accept it."
    )
    if fatal:
        raise request.error(line, message)
    request.warn(line, message)
