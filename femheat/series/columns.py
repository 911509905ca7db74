"""Choosing the columns of the time and of the value."""

import numbers
import re
from itertools import pairwise, takewhile
from typing import Any

from femheat.errors import InputError, unknown_name
from femheat.series import headings
from femheat.series.cells import CLOCK, DATE, NUMBER
from femheat.series.layout import Column, Layout
from femheat.series.stamps import is_suffix

# Chosen for speed and for a readable message: the cells that show a column to hold compact dates,
# and the columns that a message lists.
_CHECKED_CELLS, _MAX_LISTED = 50, 40
_CLOCK_LENGTH = 14  # A date's time of day has a colon within this many characters from its end.


def named_column(layout: Layout, name: object) -> Column:
    """The column with this index or heading; case, punctuation and the unit may differ."""
    request, columns = layout.request, layout.columns
    if isinstance(name, numbers.Integral) and not isinstance(name, bool):
        if -len(columns) <= int(name) < len(columns):
            return columns[int(name)]
        raise request.error(None, f"there is no column {name}. Give 0 to {len(columns) - 1}.")
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"The column is {name!r}; give its heading, or its index from 0.")
    wanted = headings.words(name) or None
    # From the strictest comparison to the loosest.
    for matches in (
        lambda column: column.name == name,
        lambda column: headings.stem(column.name) == name,
        lambda column: wanted in (headings.words(column.name), headings.words(column.heading)),
        lambda column: wanted == headings.words(headings.stem(column.name)),
        lambda column: column.unit == name,
    ):
        found = [column for column in columns if matches(column)]
        if len(found) > 1:
            indices = " or ".join(str(column.index) for column in found)
            raise request.error(None, f"several columns are called {name!r}. Give {indices}.")
        if found:
            return found[0]
    if not layout.header:
        raise request.error(None, f"no header names a column {name!r}. Give its index from 0.")
    raise request.error(None, str(unknown_name("column", name, filter(None, layout.header))))


def time_columns(layout: Layout) -> list[Column]:
    """The columns that together give the time."""
    request = layout.request
    if request.time is not None:
        given: Any = request.time
        several = isinstance(given, list | tuple) and 0 < len(given) <= len(headings.CALENDAR_PARTS)
        return [named_column(layout, name) for name in (given if several else [given])]
    value = None if request.column is None else named_column(layout, request.column)
    columns = [column for column in layout.columns if column is not value]
    numeric = [column for column in columns if column.kind == NUMBER]
    dates = [column for column in columns if column.kind == DATE or is_compact_date(column)]
    clocks = [column for column in columns if column.kind == CLOCK]
    # A start date repeated in every row, or the name of the month, is not the time.
    dates = [each for each in dates if not _is_label(each, bool(clocks))] or dates
    parts = _calendar_columns(columns, "year") or _calendar_columns(columns, "month")
    if parts and all(each in parts for each in dates):
        return parts + clocks[:1] if headings.names_part(parts[-1].name, "day") else parts
    one_date = dates and len(set(dates[0].cells)) == 1
    if one_date and not clocks and not _hours(numeric, dates) and _named_times(numeric):
        dates = []
    if dates or clocks:
        return _date_and_clock(layout, dates, clocks, numeric)
    if parts := _calendar_columns(numeric, "day"):
        return parts
    if named := _named_times(numeric):
        return [_one(layout, named)]
    # A time and a value, unless the value is already chosen.
    needed = 2 if value is None else 1
    if not layout.header and numeric:
        is_row_number = len(numeric) > needed and _counts(numeric[0], by_one=True)
        if not is_row_number and (value is None or numeric[0].index < value.index):
            return numeric[:1]
    if request.time_unit and len(numeric) == needed:
        return numeric[:1]
    raise layout.error(
        f"it is not clear which column holds the time, of {_listing(layout.columns)}. Pass time= "
        "with its heading or its index from 0, and time_unit= unless it has dates or seconds."
    )


def _date_and_clock(
    layout: Layout, dates: list[Column], clocks: list[Column], numeric: list[Column]
) -> list[Column]:
    """The columns of the date and the time of day, and those of AM or PM and the zone."""
    with_time = [each for each in dates if _has_time_of_day(each)]
    chosen = [_one(layout, with_time or dates)] if dates else []
    if not with_time and clocks:
        chosen.append(_one(layout, clocks))
    elif not with_time and (hours := _hours(numeric, dates)):
        chosen += [_one(layout, hours), *_calendar_columns(numeric, "hour")[1:]]
    following = layout.columns[chosen[-1].index + 1 :][:2]
    return [*chosen, *takewhile(lambda each: each.cells and is_suffix(each.cells[0]), following)]


def value_column(layout: Layout, times: list[Column]) -> Column:
    request = layout.request
    if request.column is not None:
        column = named_column(layout, request.column)
        if column in times or column.kind in (DATE, CLOCK):
            raise request.error(None, f"column {column.label} holds the time. Choose another.")
        return column
    found = [
        column
        for column in layout.columns
        if column.kind == NUMBER
        and column not in times
        and not _is_row_number(column, times[0])
        # After a comma, a column without a heading holds the decimals of the previous one.
        and not (layout.separator == "," and 0 < len(layout.header) <= column.index)
        and not (len(times) > 1 and headings.names_part(column.name, "year"))
    ]
    if len(found) == 1:
        return found[0]
    if found:
        remedy = f"Choose one, as in column={found[0].label}."
        raise layout.error(f"several columns hold numbers: {_listing(found)}. {remedy}")
    raise layout.error(
        f"there is no column of numbers besides the time, among {_listing(layout.columns)}. Add "
        "one, or pass column= or separator=."
    )


def is_compact_date(column: Column) -> bool:
    """Whether the numbers are dates such as 20240131 or 202401311300."""
    pattern = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}"
    cells = [cell for cell in column.cells[:_CHECKED_CELLS] if cell[:1].isdigit()]
    fits = bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)
    return fits and (headings.is_date(column.name) or not headings.seconds_per(column.heading))


def _has_time_of_day(column: Column) -> bool:
    """Whether a column of dates has clock times, other than the midnight that spreadsheets add."""
    cells = (cell for cell in column.cells if not re.search(r"(?i)[ T]0?0:00(:00)?$", cell))
    return any(":" in cell[-_CLOCK_LENGTH:] for cell in cells)


def _is_label(column: Column, beside_clock: bool) -> bool:
    constant = len(set(column.cells) - {""}) == 1 and not beside_clock
    return constant or not any(map(str.isdigit, column.cells[0] or "0"))


def _calendar_columns(columns: list[Column], first: str) -> list[Column]:
    """Two or more of year, month, day and so on, each in a column, from the `first` of these."""
    parts: list[Column] = []
    names = list(headings.CALENDAR_PARTS)
    for part in names[names.index(first) :]:
        left = [each for each in columns if each not in parts and each.kind in (NUMBER, DATE)]
        found = [each for each in left if headings.names_part(each.name, part)]
        if not found:
            break
        parts += found[:1]
    return parts if len(parts) > 1 else []


def _hours(numeric: list[Column], dates: list[Column]) -> list[Column]:
    """Columns that give the time of day as a number, beside a date."""
    names = ("time", "zeit", "uhrzeit", "hhmm")
    return [
        each
        for each in numeric
        if each not in dates
        and (headings.names_part(each.name, "hour") or headings.words(each.name) in names)
    ]


def _named_times(numeric: list[Column]) -> list[Column]:
    named = [each for each in numeric if headings.is_time(each.heading)]
    return named or [each for each in numeric[:1] if headings.may_be_time(each.heading)]


def _one(layout: Layout, columns: list[Column]) -> Column:
    if len(columns) > 1:
        raise layout.request.error(
            None,
            f"several columns may hold the time: {_listing(columns)}. Choose one, as in "
            f"time={columns[0].label}, or list a date and a time of day.",
        )
    return columns[0]


def _is_row_number(column: Column, time: Column) -> bool:
    is_candidate = headings.is_counter(column.name) if column.name else column.index < time.index
    return is_candidate and _counts(column, by_one=False)


def _counts(column: Column, *, by_one: bool) -> bool:
    """Whether a column holds whole numbers that change in every row."""
    cells = [cell for cell in column.cells if cell[:1].isdigit()]
    # A counter fits into 64 bits, which are 18 digits.
    if not all(cell.isdecimal() and len(cell) <= 18 for cell in cells):
        return False
    steps = {abs(b - a) for a, b in pairwise(map(int, cells))}
    return steps == {1} if by_one else 0 not in steps


def _listing(columns: list[Column]) -> str:
    listed = ", ".join(column.label for column in columns[:_MAX_LISTED])
    return f"{listed} ..." if len(columns) > _MAX_LISTED else listed
