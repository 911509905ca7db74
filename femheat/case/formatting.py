"""The figures of a summary as people read them: rounded, and in units that suit their size."""

import math
from collections.abc import Iterable

from femheat.case.tables import Cell, Figure, Table
from femheat.output.plots.curves import time_unit

_DIGITS = 5
_NO_VALUE = "-"


def table_text(table: Table) -> tuple[list[str], list[str], list[list[str]]]:
    """The headings, their units and the rows of a table, with the names first."""
    names, shown = table.names, []
    for column in table.columns:
        # Columns of one unit get the same digits, so that rounding noise shows as the zero it is.
        alike = [each for each in table.columns if each.unit == column.unit]
        largest = max(_largest([each.scale, *each.values.values()]) for each in alike)
        shown.append(_texts([column.values.get(name) for name in names], column.unit, largest))
    return (
        [table.heading, *(column.label for column in table.columns)],
        ["", *(unit for unit, _ in shown)],
        [list(row) for row in zip(names, *(cells for _, cells in shown), strict=True)],
    )


def figure_text(figure: Figure) -> str:
    """A figure's value with its unit. A fraction without a unit is a relative error."""
    if isinstance(figure.value, float) and not figure.unit and math.isfinite(figure.value):
        percent = float(f"{100 * figure.value:.2g}")
        return f"{percent:g} %" if percent >= 1e-4 else "under 0.0001 %"
    if figure.error == math.inf:
        return f"{value_text(figure.value, figure.unit)}, with no bound on its error"
    if isinstance(figure.value, float) and figure.error:
        return _with_error(figure.value, figure.error, figure.unit)
    return value_text(figure.value, figure.unit)


def _with_error(value: float, error: float, unit: str) -> str:
    """To the first digit of the error, which is rounded up."""
    unit, size = _suiting(unit, abs(value))
    value, error = value / size, error / size
    most = _DIGITS - 1 - math.floor(math.log10(max(abs(value), error)))
    decimals = max(0, min(most, -math.floor(math.log10(error))))
    error = math.ceil(error * 10**decimals * (1 - 1e-12)) / 10**decimals
    return f"{value:z.{decimals}f} ± {error:.{decimals}f} {unit}".strip()


def value_text(value: Cell, unit: str) -> str:
    unit, (text,) = _texts([value], unit, _largest([value]))
    if unit != "°C" and isinstance(value, float) and "." in text and "e" not in text:
        text = text.rstrip("0").rstrip(".")
    return text if text == _NO_VALUE else f"{text} {unit}".strip()


def _largest(values: Iterable[Cell]) -> float:
    numbers = (each for each in values if isinstance(each, float) and math.isfinite(each))
    return max(map(abs, numbers), default=0.0)


def _texts(values: list[Cell], unit: str, largest: float) -> tuple[str, list[str]]:
    shown_unit, size = _suiting(unit, largest)
    decimals = _decimals(largest / size, unit)
    return shown_unit, [_cell(each, size, decimals) for each in values]


def _suiting(unit: str, largest: float) -> tuple[str, float]:
    if unit == "1":
        return "", 1.0
    if unit == "s":
        return time_unit(largest)
    if unit.startswith("J") and largest >= 1e4:
        thousands = min(int(math.log10(largest) - 1) // 3, 4)
        return " kMGT"[thousands] + unit, 1000.0**thousands
    return unit, 1.0


def _decimals(largest: float, unit: str) -> int | None:
    """The same for a whole column, so that its points line up; None for powers of ten."""
    if unit == "°C" and largest < 1e7:
        return 3 if largest < 2 else 2
    if unit == "1" and largest < 100:
        return 3
    if largest == 0:
        return 0
    # Numbers without a unit need not be of one kind, so each keeps its own digits.
    if not unit or not 1e-4 <= largest < 1e9:
        return None
    digits = _DIGITS - 1 if unit in ("s", "K") else _DIGITS
    return max(0, digits - 1 - math.floor(math.log10(largest) + 1e-9))


def _cell(value: Cell, size: float, decimals: int | None) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        rounding = 1e-9 * max(map(abs, value))
        parts = [f"{each if abs(each) > rounding else 0:.5g}" for each in value]
        return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"
    if value is None or not math.isfinite(value):
        return _NO_VALUE
    if isinstance(value, int):
        return f"{value:,}"
    if decimals is None:
        return f"{value / size:z.{_DIGITS}g}"
    return f"{value / size:z.{decimals}f}"
