"""From a column of dates or clock times to seconds."""

import re
import zoneinfo
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError
from femheat.series.cells import Cells
from femheat.series.request import DATE_ORDERS
from femheat.series.stamps import COMMON_YEAR, DAY, LEAP_YEAR, date_readings, split_stamp

Day = tuple[int | None, int, int]
_NOT_A_DATE = (
    "$cell is not a date or a time like the others. Write it as 2024-01-31 13:00, "
    "or remove the line."
)


def seconds_of(cells: Cells) -> Array:
    """The seconds of each date, from an arbitrary origin."""
    clocks, offsets = np.full((2, len(cells.texts)), np.nan)
    # Each run of rows with one date is read once: this is the date by the run's first row.
    days: dict[int, str] = {}
    previous = None
    for row, text in enumerate(cells.texts):
        stamp = split_stamp(text)
        if stamp is None or not text:
            raise cells.error(row, _NOT_A_DATE)
        if stamp.day != previous:
            days[row] = previous = stamp.day
        clocks[row], offsets[row] = stamp.clock or 0, stamp.offset
    if days == {0: ""}:
        # A clock without a date starts again at midnight.
        midnights = (np.diff(clocks, prepend=0) < -DAY / 2) & (clocks.max() <= DAY)
        return clocks + DAY * np.cumsum(midnights) - np.nan_to_num(offsets)
    lengths = np.diff([*days, len(clocks)])
    readings = {
        order: np.repeat(day_numbers(dates), lengths) * DAY + clocks
        for order, dates in _possible_dates(cells, days).items()
    }
    local = _only_reading(cells, days, readings)
    return local - _offsets(cells, local, offsets)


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


def _possible_dates(cells: Cells, days: dict[int, str]) -> dict[str, list[Day]]:
    """The dates in each order of day, month and year that fits all of them."""
    given = cells.request.date_order
    found: dict[str, list[Day]] = {order: [] for order in ([given] if given else DATE_ORDERS)}
    yearless = set()
    for row, day in days.items():
        readings = date_readings(day)
        yearless.add(all(year is None for year, _, _ in readings.values()))
        if not readings or len(yearless) > 1:
            raise cells.error(row, _NOT_A_DATE)
        if not readings.keys() & found.keys():
            raise cells.error(
                row,
                f"$cell is not a date in the order {' or '.join(map(repr, found))}. Write all "
                "dates in one order, and check date_order= if you gave it.",
            )
        found = {order: dates for order, dates in found.items() if order in readings}
        for order, dates in found.items():
            dates.append(readings[order])
    return found


def _only_reading(cells: Cells, days: dict[int, str], readings: dict[str, Array]) -> Array:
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
    compared = readings if cells.request.timezone else steps
    for other in orders[1:]:
        if not np.array_equal(compared[orders[0]], compared[other]):
            dates = {row: date_readings(day) for row, day in days.items()}
            options = " or ".join(f"date_order={order!r}" for order in orders)
            raise cells.error(
                next(row for row, each in dates.items() if each[orders[0]] != each[other]),
                "the date $cell is ambiguous, and no other date tells day (d), month (m) and "
                f"year (y) apart. Pass {options}.",
            )
    return readings[orders[0]]


def _offsets(cells: Cells, local: Array, offsets: Array) -> Array:
    """How far each time is ahead of UTC: as written, or else by the rules of the time zone."""
    timezone, zoneless = cells.request.timezone, np.flatnonzero(np.isnan(offsets))
    if timezone is None:
        if 0 < len(zoneless) < len(local):
            remedy = "Add it, or pass timezone=, such as 'Europe/Berlin'."
            message = f"$cell has no time zone, though other rows have one. {remedy}"
            raise cells.error(zoneless[0], message)
        return np.nan_to_num(offsets)
    try:
        zone = zoneinfo.ZoneInfo(timezone)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(
            f"timezone is {timezone!r}; give a name such as 'Europe/Berlin' or 'UTC'."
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
            remedy = "If the logger kept one time all year, leave out timezone=."
            raise cells.error(row, f"clocks in {timezone} skipped $cell. {remedy}")
        offsets[row] = early if local[row] - early > latest else late
        latest = local[row] - offsets[row]
    return offsets
