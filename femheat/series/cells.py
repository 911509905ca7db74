"""Classifying cells, and parsing columns of numbers."""

import re

import numpy as np

from femheat.arrays import Array
from femheat.numerals import read_number
from femheat.series.request import Request
from femheat.series.stamps import MAX_CELL_LENGTH, date_readings, split_stamp
from femheat.units import parse_unit

NUMBER, DATE, CLOCK, BLANK, TEXT = "number", "date", "clock", "blank", "text"
_NO_VALUE = re.compile(
    r"[-+]?(nan|inf|infinity)|n\.? ?/?[av]\.?|null|none|nil|missing|no ?data|err(or)?|m"
    r"|#[a-z/0]+[!?]?|[-—*?/.]*",
    re.IGNORECASE,
)
# Counted as a date, so that the message is about its spelling.
_UNKNOWN_ZONE = re.compile(r"[\d./-]{6,10}[ T][\d:]{4,8} [A-Za-z/_]+")
_WITH_UNIT = re.compile(r"([-+]?[\d.,][\d.,' ]{0,30}) ?([^\d.,' :/-].{0,20})")


def kind_of(cell: str) -> str:
    if _NO_VALUE.fullmatch(cell):
        return BLANK
    if len(cell) > MAX_CELL_LENGTH:
        return TEXT
    number = split_unit(cell)[0]
    if any(read_number(number, mark) is not None for mark in ".,"):
        return NUMBER
    stamp = split_stamp(cell)
    if stamp is not None and not stamp.day:
        return CLOCK
    dated = stamp is not None and date_readings(stamp.day)
    return DATE if dated or _UNKNOWN_ZONE.fullmatch(cell) else TEXT


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "20.5 °C"."""
    if cell[-1:] in "0123456789" and "/" not in cell:
        return cell, ""
    match = _WITH_UNIT.fullmatch(cell)
    if match and parse_unit(match[2], everyday=True):
        return match[1].strip(), match[2]
    return cell, ""


def take_unit(request: Request, cells: list[str], lines: Array) -> tuple[list[str], str]:
    """Cells without the unit that they share, and that unit."""
    unit = next((split_unit(cell)[1] for cell in cells if not _NO_VALUE.fullmatch(cell)), "")
    if not unit:
        return cells, ""
    for cell, line in zip(cells, lines, strict=True):
        if not _NO_VALUE.fullmatch(cell) and not cell.endswith(unit):
            raise request.error(
                line, f"{cell[:80]!r} is not in {unit}. Use one unit for the whole column."
            )
    return [cell.removesuffix(unit).strip() for cell in cells], unit


def decimal_mark(cells: list[str]) -> str | None:
    """The decimal mark, if some cells can be read with only one, and those cells agree."""
    marks = set()
    for cell in cells:
        fitting = [mark for mark in ".," if read_number(cell, mark) is not None]
        if len(fitting) == 1:
            marks.update(fitting)
    return marks.pop() if len(marks) == 1 else None


def read_numbers(
    request: Request, cells: list[str], lines: Array, *, hint: str | None, small: bool = False
) -> Array:
    """A column as numbers, with NaN where a value is missing.

    The decimal mark is the user's, or the only one that fits the column, or the `hint` from the
    rest of the file. In a column of `small` numbers, a mark in every cell is not for thousands.
    """
    has_marks = any("," in cell or "." in cell for cell in cells)
    marks = request.decimal or (".," if has_marks else ".")
    readings, faults = {}, []
    for mark in marks:
        numbers = np.empty(len(cells))
        for row, cell in enumerate(cells):
            number = read_number(cell, mark)
            if number is None and not _NO_VALUE.fullmatch(cell):
                faults.append((row, mark))
                break
            numbers[row] = np.nan if number is None else number
        else:
            readings[mark] = numbers
    if not readings:
        row, mark = max(faults)
        raise request.error(
            lines[row],
            f"{cells[row][:80]!r} is not a number such as 12{mark}5. Correct it, or empty the cell "
            "to have it interpolated.",
        )
    if len(readings) == 1:
        return next(iter(readings.values()))
    differing = np.flatnonzero((readings["."] != readings[","]) & ~np.isnan(readings["."]))
    if hint or not len(differing):
        return readings[hint or "."]
    cell = cells[differing[0]]
    if small and len(differing) == np.isfinite(readings["."]).sum():
        return readings["." if "." in cell else ","]
    raise request.error(
        lines[differing[0]],
        f"the number {cell!r} is ambiguous: its mark may be for decimals or for thousands. "
        "Pass decimal='.' or decimal=','.",
    )
