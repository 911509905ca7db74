"""The time columns of a table, as seconds."""

import re
from dataclasses import replace

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError
from femheat.series import headings
from femheat.series.cells import NUMBER, Cells, read_numbers, split_unit, take_unit
from femheat.series.columns import is_compact_date
from femheat.series.dates import seconds_of
from femheat.series.layout import Column, Layout
from femheat.series.stamps import CENTURY_PIVOT, DAY
from femheat.units import conversion

# Spreadsheets count days, and computers seconds or milliseconds: these are 1970 or 1990 to 2100.
_SERIAL_DAYS = (25569, 73051)
_UNIX_SECONDS = (6.3e8, 4.1e9)
_SERIAL_ORIGIN = np.datetime64("1899-12-30")
# Spreadsheets round fractions of a day, so steps longer than this, in s, get whole seconds.
_COARSE_STEP = 30
_MAX_TIME = 1e20  # Above Unix time in nanoseconds.
_MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
_MONTHS = {str(number): name for number, name in enumerate(_MONTH_NAMES.split(), 1)}


def read_times(
    layout: Layout, columns: list[Column], parts: list[Cells]
) -> tuple[Array, list[str], bool]:
    """The seconds, the times as written, and whether they are dates or clock times."""
    first, cells = columns[0], [part.texts for part in parts]
    time_unit = layout.request.time_unit
    numeric = first.kind == NUMBER and (bool(time_unit) or not is_compact_date(first))
    if numeric and len(columns) == 1:
        seconds, dated = _from_numbers(first, parts[0])
        titled = any(headings.names_time_unit(" ".join(row)) for _, row in layout.above)
        stated = time_unit or headings.seconds_per(first.heading) or split_unit(cells[0][0])[1]
        if titled and not stated and not dated:
            raise _unclear_unit(first, parts[0])
        return seconds, cells[0], dated
    if numeric and headings.names_part(first.name, "day"):
        terms = [_from_numbers(*pair)[0] for pair in zip(columns, parts, strict=True)]
        return np.sum(terms, axis=0), [" ".join(row) for row in zip(*cells, strict=True)], True
    if len(columns) == 2 and numeric and _is_serial(cells[0][0]):
        cells[0] = [str(_SERIAL_ORIGIN + int(day)) if _is_serial(day) else day for day in cells[0]]
    elif numeric or (len(columns) > 1 and headings.names_part(first.name, "month")):
        cells = [_from_calendar_parts(first, cells)]
    written = cells[0] if len(cells) == 1 else _joined(columns, cells)
    if len(cells) == 1 and re.search(r"(?i)(?<!h:)\b(mm?|min):(ss?|sec)\b", first.heading):
        written = [f"0:{cell}" for cell in written]
    return seconds_of(replace(parts[0], texts=written)), written, True


def _joined(columns: list[Column], cells: list[list[str]]) -> list[str]:
    """A date and a time of day from columns of their own."""
    if len(columns) > 2 and all(column.kind == NUMBER for column in columns[1:]):
        cells = [cells[0], [":".join(parts) for parts in zip(*cells[1:], strict=True)]]
    elif columns[1].kind == NUMBER:
        # 0 to 24 are hours, and larger numbers such as 1330 have the minutes too.
        hours = not any(len(cell) > 2 and cell.isdecimal() for cell in cells[1])
        cells[1] = [_clock(cell, hours) for cell in cells[1]]
    written, day = [], ""
    for given, *rest in zip(*cells, strict=True):
        # A date may be written only in the first row of its day.
        day = given or day
        if ":" in day and ":" in rest[0]:
            day = re.sub(r"[ T]0?0:00(:00)?$", "", day)
        written.append(" ".join([day, *rest]) if rest[0] else f"{day} (no time)")
    return written


def _clock(cell: str, hours: bool) -> str:
    if re.fullmatch(r"\d\d?[.,]00?", cell):
        return f"{re.split('[.,]', cell)[0]}:00"
    if not cell.isdecimal():
        return f"({cell})" if cell else ""
    return f"{cell}:00" if hours else f"{cell[:-2] or 0}:{cell[-2:]}"


def _from_calendar_parts(first: Column, cells: list[list[str]]) -> list[str]:
    """One column of dates from those of year, month, day, hour, minute and second."""
    yearless = headings.names_part(first.name, "month")
    count = 2 if yearless else 3
    written = []
    for parts in zip(*cells, strict=True):
        day, clock = list(parts[:count]), ":".join(parts[count:])
        if not yearless and len(day[0]) == 2:
            day[0] = ("20" if day[0] < str(CENTURY_PIVOT) else "19") + day[0]
        elif yearless:
            day[0] = _MONTHS.get(day[0].lstrip("0"), day[0])
        if clock.isdecimal():
            clock += ":00"
        written.append(" ".join([*day, clock]).strip())
    return written


def _is_serial(cell: str) -> bool:
    return len(cell) == 5 and cell.isdecimal() and _SERIAL_DAYS[0] <= int(cell) < _SERIAL_DAYS[1]


def _from_numbers(column: Column, cells: Cells) -> tuple[Array, bool]:
    """The seconds, and whether the numbers stand for dates."""
    bare, unit = take_unit(cells)
    numbers = read_numbers(bare)
    valid = np.abs(numbers) < _MAX_TIME
    cells.refuse(~valid, "the time is $cell. Give a time, or remove the line.")
    size = headings.seconds_per(column.heading)
    if unit := cells.request.time_unit or unit:
        size = conversion(f"The unit of time is {unit!r}", unit, "s")[0]
    low, high = numbers.min(), numbers.max()
    unix_units = [size] if size else [1, 1e-3, 1e-6, 1e-9]
    for scale in unix_units:
        if scale <= 1 and _UNIX_SECONDS[0] < low * scale and high * scale < _UNIX_SECONDS[1]:
            return (numbers - low) * scale, True
    step = np.median(np.abs(np.diff(numbers)))
    if _SERIAL_DAYS[0] < low and high < _SERIAL_DAYS[1] and size in (None, DAY):
        if size or re.search("dat|fecha", column.name.lower()) or step < 1:
            if size is None and not headings.is_date(column.name):
                raise _unclear_unit(column, cells)
            return np.round((numbers - low) * DAY, 0 if step * DAY > _COARSE_STEP else 3), True
        if step == 1:
            raise _unclear_unit(column, cells)
    has_unknown_unit = re.search(r"[(\[]\s*[^\s)\]]", column.heading)
    if size is None and (has_unknown_unit or re.search("(?i)date|datum", column.name)):
        raise _unclear_unit(column, cells)
    return numbers * (size or 1), False


def _unclear_unit(column: Column, cells: Cells) -> InputError:
    return cells.error(
        0,
        f"the unit of the time $cell in column {column.label} is not clear. Pass "
        "time_unit=, such as 's', 'h', or 'd' for a spreadsheet's day numbers.",
    )
