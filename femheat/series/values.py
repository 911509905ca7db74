"""The value column of a table, in SI units or °C and without missing-value codes."""

import re

import numpy as np

from femheat.arrays import Array
from femheat.errors import ABSOLUTE_ZERO, InputError
from femheat.series import headings
from femheat.series.cells import Cells, read_numbers, take_unit
from femheat.series.layout import Column, Layout
from femheat.units import Unit, parse_unit

# What loggers and weather services write for a missing value, and the ends of 16-bit ranges.
_SURE_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -99999, 9999, 9999.9, 99999, 999999)
_LIKELY_CODES = (-99, -99.9, -99.99, 99.9, 99.99, 999, 999.9, -127, -888, -6999, -7999, 6999, 7999)
_OVERFLOWS = (32767, -32768, -32767, 65535, 3276.7, -3276.8, 327.67, -327.68)
# Chosen from everyday temperatures: below this, a value in K is more likely a difference, and a
# column in this range without a unit is more likely air in K than something in °C.
_MIN_KELVIN, _AIR_IN_KELVIN = 150, (220, 340)
_MAX_VALUE = 1e30  # Chosen below the overload codes of instruments, such as 9.9e37.


def read_values(layout: Layout, column: Column, cells: Cells) -> Array:
    bare, in_cells = take_unit(cells)
    heading = f"[{in_cells}]" if in_cells else column.heading
    unit = _unit(layout, column, heading)
    small = headings.is_temperature(heading) if unit is None else unit.zero is not None
    spaced = layout.separator in "\t |" and not any("," in text for text in bare.texts)
    values = read_numbers(bare, small=small or spaced)
    too_large = (np.abs(values) > _MAX_VALUE) & ~np.isin(values, layout.request.codes or [])
    cells.refuse(too_large, "the value $cell is too large. Empty the cell.")
    values[_missing_codes(values, cells)] = np.nan
    known = values[~np.isnan(values)]
    if len(known) and layout.request.unit is None:
        unit = _check_kelvin(cells, column, heading, unit, known)
    if unit is None:
        return values
    values = values * unit.size + (unit.zero or 0)
    if unit.zero is not None:
        remedy = "If it marks a missing value, list it in missing=[...]."
        cells.refuse(values < ABSOLUTE_ZERO, f"$cell is below absolute zero. {remedy}")
    return values


def _unit(layout: Layout, column: Column, heading: str) -> Unit | None:
    if (given := layout.request.unit) is not None:
        if unit := parse_unit(given):
            return unit
        raise InputError(f"unit is {given!r}; give one such as '°F', 'K' or 'kW/m2'.")
    if unit := headings.stated_unit(heading):
        return unit
    ambiguity = ""
    letter = headings.scale_letter(heading)
    if letter == "C" and headings.is_temperature(heading):
        return parse_unit(letter)
    if letter == "F":
        # "T_f" may be a fluid's temperature, and "Temp F" the sensor after "Temp E".
        named = re.search(r"^f$|(te?mp|temperature|bulb) ?f\b", headings.words(heading))
        others = (headings.words(other.name).split()[-1:] for other in layout.columns)
        if named and ["e"] not in others:
            return parse_unit(letter)
        ambiguity = "its heading has an F"
    for other in layout.columns:
        if headings.words(other.name) in ("unit", "units", "uom", "einheit", "unite"):
            stated = {cell for cell in other.cells if cell}
            if len(stated) == 1:
                return headings.stated_unit(f"[{stated.pop()}]")
            ambiguity = f"column {other.label} has several" if stated else ambiguity
    # A title or a second row of headings may name the scale.
    if not any(headings.temperature_scale(other.heading) for other in layout.columns):
        for line, cells in layout.above:
            text = " ".join(cells)
            labelled = "unit" in text.lower() and headings.scale_letter(text)
            scale = headings.temperature_scale(text) or labelled
            if scale in ("°F", "F", "K") or "(F)" in text or "[F]" in text:
                ambiguity = f"line {line} says {text.strip()[:80]!r}"
    if ambiguity:
        raise layout.error(
            f"the unit of column {column.label} is not clear: {ambiguity}. Pass unit='°F' or "
            "unit='K' to convert it, or unit='' to take the numbers as they are."
        )
    return None


def _check_kelvin(
    cells: Cells, column: Column, heading: str, unit: Unit | None, known: Array
) -> Unit | None:
    """A K may be a scale, a difference or a type of thermocouple: the values have to fit it."""
    low, high = _AIR_IN_KELVIN
    remedy = "Pass unit='K' to convert to °C, or unit='' to take the numbers as they are."
    lettered = unit is None and headings.scale_letter(heading) == "K"
    if lettered and known.min() > _MIN_KELVIN and "type" not in heading.lower():
        return parse_unit("K")
    if unit is not None and unit.zero == ABSOLUTE_ZERO and known.min() * unit.size < _MIN_KELVIN:
        found = f"column {column.label} has {known.min():g} K"
        raise cells.error(0, f"{found}, which may be a difference. {remedy}")
    if unit is None and headings.is_temperature(heading) and low < known.min() < known.max() < high:
        cells.request.warn(
            cells.lines[0],
            f"column {column.label} names no unit and is taken as °C, but {known.min():g} to "
            f"{known.max():g} looks like kelvin. {remedy}",
        )
    return unit


def _missing_codes(values: Array, cells: Cells) -> Array:
    """Which values are missing-value codes: usual ones that are far from their neighbours."""
    if cells.request.codes is not None:
        return np.isin(values, cells.request.codes)
    sure = np.isin(values, _SURE_CODES)
    suspect = sure | np.isin(values, _LIKELY_CODES + _OVERFLOWS)
    real = np.flatnonzero(~suspect & ~np.isnan(values))
    if len(real) and suspect.any():
        jump = np.abs(np.diff(values[real])).max(initial=0)
        after = np.searchsorted(real, np.arange(len(values)))
        neighbours = values[real[np.clip([after - 1, after], 0, len(real) - 1)]]
        suspect &= np.abs(values - neighbours).min(axis=0) > np.where(sure, jump, 2 * jump)
    codes = ", ".join(f"{code:g}" for code in np.unique(values[suspect]))
    cells.refuse(
        suspect & ~sure,
        "$cell is far from its neighbours, and may be a code for a missing value. "
        f"Pass missing=[{codes}] to interpolate it, or missing=[] if it is real.",
    )
    return suspect
