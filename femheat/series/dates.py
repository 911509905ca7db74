"""From a column of dates or clock times to seconds."""

import re
import zoneinfo
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError
from femheat.series.request import Request
from femheat.series.stamps import COMMON_YEAR, DAY, LEAP_YEAR, date_readings, split_stamp

Day = tuple[int | None, int, int]


def seconds_of(request: Request, cells: list[str], lines: Array) -> Array:
    """The seconds of each date, from an arbitrary origin."""
    clocks, offsets = np.full((2, len(cells)), np.nan)
    # Each run of rows with one date is read once.
    starts: list[int] = []
    days: list[str] = []
    for row, cell in enumerate(cells):
        stamp = split_stamp(cell)
        if stamp is None or not cell:
            raise _not_a_date(request, lines[row], cell)
        if not days or stamp.day != days[-1]:
            starts.append(row)
            days.append(stamp.day)
        clocks[row], offsets[row] = stamp.clock or 0, stamp.offset
    if days == [""]:
        # A clock without a date starts again at midnight.
        midnights = (np.diff(clocks, prepend=0) < -DAY / 2) & (clocks.max() <= DAY)
        return clocks + DAY * np.cumsum(midnights) - np.nan_to_num(offsets)
    lengths = np.diff([*starts, len(cells)])
    first_cells = [(lines[row], cells[row]) for row in starts]
    readings = {
        order: np.repeat(day_numbers(dates), lengths) * DAY + clocks
        for order, dates in _possible_dates(request, days, first_cells).items()
    }
    local = _only_reading(request, readings, days, first_cells)
    return local - _offsets(request, local, offsets, cells, lines)


def day_numbers(dates: Sequence[Day]) -> list[int]:
    """Ordinals of dates; a typical year, or dates without a year, get a calendar of their own."""
    years = [year for year, _, _ in dates]
    if None not in years and not _is_typical_year(dates):
        return [date(year or 1, month, day).toordinal() for year, month, day in dates]
    runs: list[list[tuple[int, int]]] = [[]]
    for _, month, day in dates:
        # A step back by over half a year is a new year, and a shorter one is an error of order.
        if runs[-1] and runs[-1][-1][0] - month > 6:
            runs.append([])
        runs[-1].append((month, day))
    numbers, new_year = [], date(COMMON_YEAR, 1, 1).toordinal()
    for run in runs:
        leap = (2, 29) in run
        first = date(LEAP_YEAR if leap else COMMON_YEAR, 1, 1)
        numbers += [new_year + (first.replace(month=m, day=d) - first).days for m, d in run]
        new_year += 365 + leap
    return numbers


def _is_typical_year(dates: Sequence[Day]) -> bool:
    """Whether whole months from different years follow each other."""
    year_changes = [(a, b) for a, b in pairwise(dates) if a[0] != b[0]]
    return len(year_changes) > 1 and all(
        day >= 28 and (next_month, next_day) == (month + 1, 1)
        for (_, month, day), (_, next_month, next_day) in year_changes
    )


def _possible_dates(
    request: Request, days: list[str], first_cells: list[tuple[int, str]]
) -> dict[str, list[Day]]:
    """The dates in each order of day, month and year that fits all of them."""
    orders = [request.date_order] if request.date_order else ["dmy", "mdy", "ymd"]
    found: dict[str, list[Day]] = {order: [] for order in orders}
    yearless = set()
    for day, (line, cell) in zip(days, first_cells, strict=True):
        readings = date_readings(day)
        yearless.add(all(year is None for year, _, _ in readings.values()))
        if not readings or len(yearless) > 1:
            raise _not_a_date(request, line, cell)
        if not readings.keys() & found.keys():
            raise request.error(
                line,
                f"{cell!r} is not a date in the order {' or '.join(map(repr, found))}. Write all "
                "dates in one order, and check date_order= if you gave it.",
            )
        found = {order: dates for order, dates in found.items() if order in readings}
        for order, dates in found.items():
            dates.append(readings[order])
    return found


def _only_reading(
    request: Request,
    readings: dict[str, Array],
    days: list[str],
    first_cells: list[tuple[int, str]],
) -> Array:
    steps = {order: np.diff(seconds) for order, seconds in readings.items()}
    jumps = {order: step[np.abs(step) >= DAY] for order, step in steps.items()}
    # Each test removes implausible date orders, unless it would remove them all.
    tests = (
        # The rows run one way in time.
        lambda order: (jumps[order] > 0).all() or (jumps[order] < 0).all(),
        # Days that are mistaken for years make steps of about a year.
        lambda order: order != "ymd" or not (np.abs(jumps[order]) > 360 * DAY).any(),
        # Dates with dots, or with a month's name in the middle, start with the day.
        lambda order: order != "mdy" or not re.match(r"\d+\. ?\d+\.", days[0]),
        lambda order: order != "ymd" or not re.match(r"\d+[. -]+[^\W\d]|\d+\.", days[0]),
        # The rows run through midnight without skipping a day.
        lambda order: not len(jumps[order]),
    )
    orders = list(readings)
    for test in tests:
        orders = [order for order in orders if test(order)] or orders
    # With a time zone the date itself matters, and not only the steps.
    compared = readings if request.timezone else steps
    for other in orders[1:]:
        if not np.array_equal(compared[orders[0]], compared[other]):
            differs = [each[orders[0]] != each[other] for each in map(date_readings, days)]
            line, cell = first_cells[differs.index(True)]
            options = " or ".join(f"date_order={order!r}" for order in orders)
            raise request.error(
                line,
                f"the date {cell!r} is ambiguous, and no other date tells day (d), month (m) and "
                f"year (y) apart. Pass {options}.",
            )
    return readings[orders[0]]


def _offsets(
    request: Request, local: Array, offsets: Array, cells: list[str], lines: Array
) -> Array:
    """How far each time is ahead of UTC: as written, or else by the rules of the time zone."""
    zoneless = np.flatnonzero(np.isnan(offsets))
    if request.timezone is None:
        if 0 < len(zoneless) < len(local):
            raise request.error(
                lines[zoneless[0]],
                f"{cells[zoneless[0]]!r} has no time zone, though other rows have one. Add it, or "
                "pass timezone=, such as 'Europe/Berlin'.",
            )
        return np.nan_to_num(offsets)
    try:
        zone = zoneinfo.ZoneInfo(request.timezone)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(
            f"timezone is {request.timezone!r}; give a name such as 'Europe/Berlin' or 'UTC'."
        ) from None
    # An hour that the clocks repeat is told apart by the order of the rows.
    latest, in_order = -np.inf, zoneless if local[0] <= local[-1] else zoneless[::-1]
    for row in in_order:
        moment = datetime(1, 1, 1) + timedelta(seconds=local[row] - DAY)
        early, late = (
            (zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds()
            for fold in (0, 1)
        )
        if early < late:
            raise request.error(
                lines[row],
                f"clocks in {request.timezone} skipped {cells[row]!r}. If the logger kept one "
                "time all year, leave out timezone=.",
            )
        offsets[row] = early if local[row] - early > latest else late
        latest = local[row] - offsets[row]
    return offsets


def _not_a_date(request: Request, line: int, cell: str) -> InputError:
    return request.error(
        line,
        f"{cell[:80]!r} is not a date or a time like the others. Write it as 2024-01-31 13:00, or "
        "remove the line.",
    )
