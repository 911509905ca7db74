"""Choosing the columns of the time and of the value."""

import numbers
import re
from itertools import pairwise

from femheat.errors import InputError, unknown_name
from femheat.series import headings
from femheat.series.cells import CLOCK, DATE, NUMBER
from femheat.series.layout import Column, Layout
from femheat.series.request import Request
from femheat.series.stamps import is_suffix


def named_column(request: Request, layout: Layout, name: object) -> Column:
    """The column with this index or heading; case, punctuation and the unit may differ."""
    columns = layout.columns
    if isinstance(name, numbers.Integral) and not isinstance(name, bool):
        if -len(columns) <= int(name) < len(columns):
            return columns[int(name)]
        raise request.error(None, f"there is no column {name}. Give 0 to {len(columns) - 1}.")
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"The column is {name!r}; give its heading, or its index from 0.")
    wanted = headings.words(name) or None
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


def time_columns(request: Request, layout: Layout) -> list[Column]:
    """The columns that together give the time."""
    if request.time is not None:
        several = isinstance(request.time, list | tuple) and 0 < len(request.time) <= 6
        names = request.time if several else [request.time]
        return [named_column(request, layout, name) for name in names]  # type: ignore[union-attr]
    value = None if request.column is None else named_column(request, layout, request.column)
    columns = [column for column in layout.columns if column is not value]
    numeric = [column for column in columns if column.kind == NUMBER]
    dates = [column for column in columns if column.kind == DATE or is_compact_date(column)]
    clocks = [column for column in columns if column.kind == CLOCK]
    # A start date repeated in every row, or the name of the month, is not the time.
    dates = [each for each in dates if not _is_label(each, bool(clocks))] or dates
    parts = _calendar_columns(columns, 0) or _calendar_columns(columns, 1)
    if parts and not any(each not in parts for each in dates):
        return parts + (clocks[:1] if headings.calendar_part(parts[-1].name, 2) else [])
    if dates and len(set(dates[0].cells)) == 1 and not clocks:
        dates = [] if _hours(numeric, dates) == [] and _named_times(numeric) else dates
    if dates or clocks:
        timed = [each for each in dates if any(":" in cell[-14:] for cell in _times_of_day(each))]
        chosen = [_one(request, timed or dates)] if dates else []
        if not timed and (rest := clocks or _hours(numeric, dates)):
            chosen.append(_one(request, rest))
            chosen += [] if clocks else _calendar_columns(numeric, 3)[1:]
        for column in layout.columns[chosen[-1].index + 1 :][:2]:
            if not column.cells or not is_suffix(column.cells[0]):
                break
            chosen.append(column)
        return chosen
    if parts := _calendar_columns(numeric, 2):
        return parts
    if named := _named_times(numeric):
        return [_one(request, named)]
    if not layout.header and numeric:
        counted = len(numeric) > (2 if value is None else 1) and _counts(numeric[0])
        if not counted and (value is None or numeric[0].index < value.index):
            return numeric[:1]
    if request.time_unit and len(numeric) == (2 if value is None else 1):
        return numeric[:1]
    raise request.error(
        layout.first_line,
        f"it is not clear which column holds the time, of {_listing(layout.columns)}. Pass time= "
        "with its heading or its index from 0, and time_unit= unless it has dates or seconds.",
    )


def value_column(request: Request, layout: Layout, times: list[Column]) -> Column:
    if request.column is not None:
        column = named_column(request, layout, request.column)
        if column in times or column.kind in (DATE, CLOCK):
            raise request.error(None, f"column {column.label} holds the time. Choose another.")
        return column
    found = [
        column
        for column in layout.columns
        if column.kind == NUMBER
        and column not in times
        and not _is_row_number(column, times[0])
        # Under no heading, between commas, are the decimals of the column before.
        and not (layout.separator == "," and 0 < len(layout.header) <= column.index)
        and not (len(times) > 1 and headings.calendar_part(column.name, 0))
    ]
    if len(found) == 1:
        return found[0]
    if found:
        raise request.error(
            layout.first_line,
            f"several columns hold numbers: {_listing(found)}. Choose one, as in "
            f"column={found[0].label}.",
        )
    raise request.error(
        layout.first_line,
        f"no column of numbers stands beside the time, among {_listing(layout.columns)}. Add one, "
        "or pass column= or separator=.",
    )


def is_compact_date(column: Column) -> bool:
    """Whether the numbers are dates such as 20240131 or 202401311300."""
    pattern = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}"
    cells = [cell for cell in column.cells[:50] if cell[:1].isdigit()]
    fits = bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells)
    return fits and (headings.is_date(column.name) or not headings.seconds_per(column.heading))


def _times_of_day(column: Column) -> list[str]:
    """The clock times in a column of dates, but for the midnight that spreadsheets add."""
    return [cell for cell in column.cells if not re.search(r"(?i)[ T]0?0:00(:00)?$", cell)]


def _is_label(column: Column, beside_clock: bool) -> bool:
    constant = len(set(column.cells) - {""}) == 1 and not beside_clock
    return constant or not any(map(str.isdigit, column.cells[0] or "0"))


def _calendar_columns(columns: list[Column], first: int) -> list[Column]:
    """Two or more of year, month, day and so on, each in a column, from the `first` of these."""
    parts: list[Column] = []
    for place in range(first, 6):
        left = [each for each in columns if each not in parts and each.kind in (NUMBER, DATE)]
        found = [each for each in left if headings.calendar_part(each.name, place)]
        if not found:
            break
        parts += found[:1]
    return parts if len(parts) > 1 else []


def _hours(numeric: list[Column], dates: list[Column]) -> list[Column]:
    """Columns that give the time of day as a number, beside a date."""
    return [
        each
        for each in numeric
        if each not in dates
        and (
            headings.calendar_part(each.name, 3)
            or headings.words(each.name) in ("time", "zeit", "uhrzeit", "hhmm")
        )
    ]


def _named_times(numeric: list[Column]) -> list[Column]:
    named = [each for each in numeric if headings.is_time(each.heading)]
    return named or [each for each in numeric[:1] if headings.may_be_time(each.heading)]


def _one(request: Request, columns: list[Column]) -> Column:
    if len(columns) > 1:
        raise request.error(
            None,
            f"several columns may hold the time: {_listing(columns)}. Choose one, as in "
            f"time={columns[0].label}, or list a date and a time of day.",
        )
    return columns[0]


def _is_row_number(column: Column, time: Column) -> bool:
    if column.name:
        return headings.is_counter(column.name) and _counts(column, exactly=False)
    return column.index < time.index and _counts(column, exactly=False)


def _counts(column: Column, exactly: bool = True) -> bool:
    cells = [cell for cell in column.cells if cell[:1].isdigit()]
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    steps = {abs(b - a) for a, b in pairwise(map(int, cells))}
    return steps == {1} if exactly else 0 not in steps


def _listing(columns: list[Column]) -> str:
    return ", ".join(column.label for column in columns[:40]) + " ..." * (len(columns) > 40)
