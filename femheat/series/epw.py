"""A series from an EnergyPlus weather file."""

import numbers
import os
import re
from datetime import date

import numpy as np

from femheat.arrays import Array
from femheat.errors import unknown_name
from femheat.series.cells import read_numbers
from femheat.series.dates import DAY, day_numbers
from femheat.series.headings import stem, words
from femheat.series.request import Request
from femheat.series.samples import HOUR, Samples
from femheat.series.table import clean, rows

# For each field: its index, the least real value, the code for none, and its other names.
_FIELDS = {
    "dry_bulb_temperature": (6, -90, 99.9, "dry_bulb temperature air_temperature temp_air"),
    "dew_point_temperature": (7, -98, 99.9, "dew_point temp_dew"),
    "relative_humidity": (8, 0, 999, "humidity"),
    "atmospheric_station_pressure": (9, 0, 999999, "pressure atmospheric_pressure"),
    "extraterrestrial_horizontal_radiation": (10, 0, 9999, "etr"),
    "extraterrestrial_direct_normal_radiation": (11, 0, 9999, "etrn"),
    "horizontal_infrared_radiation": (12, 0, 9999, "horizontal_infrared_radiation_intensity"),
    "global_horizontal_radiation": (13, -50, 9999, "ghi global_horizontal"),
    "direct_normal_radiation": (14, -50, 9999, "dni direct_normal"),
    "diffuse_horizontal_radiation": (15, -50, 9999, "dhi diffuse_horizontal"),
    "wind_direction": (20, 0, 999, ""),
    "wind_speed": (21, 0, 999, ""),
    "total_sky_cover": (22, 0, 99, ""),
    "opaque_sky_cover": (23, 0, 99, ""),
    "snow_depth": (30, 0, 999, ""),
    "albedo": (32, 0, 999, ""),
    "liquid_precipitation_depth": (33, 0, 999, "precipitation"),
}
_TABLE_OPTIONS = ("unit", "time", "time_unit", "date_order", "timezone")


def is_epw(request: Request, text: str) -> bool:
    if os.fspath(request.path).lower().endswith(".epw"):
        return True
    top = text[:20_000].upper()
    return "LOCATION" in top[:200] and "DATA PERIODS" in top


def read_epw(request: Request, text: str) -> Samples:
    for option in _TABLE_OPTIONS:
        if getattr(request, option) is not None:
            raise request.error(None, f"an EPW file has fixed times and units. Drop {option}=.")
    index, least, code, _ = _FIELDS[_field(request)]
    record = re.search(r'(?m)^[ "]*\d{1,4}[ "]*([,;\t|])', text[:1_000_000])
    separator = request.separator or (record[1] if record else ",")
    lines, stamps, cells, last_day = _records(request, text, separator, index)
    values = read_numbers(request, cells, lines, hint="." if separator == "," else None, small=True)
    values[(values >= code) | (values < least) | np.isin(values, request.codes or [])] = np.nan
    written = [f"{month}/{day} hour {hour}" for month, day, hour, _ in stamps]
    month, day, hour, minute = np.array(stamps).T
    period = request.period
    keep = ~((month == 2) & (day == 29) & (period == 365 * DAY))
    if keep.sum() < 2:
        raise request.error(None, "fewer than two weather records were found. Check the file.")
    if not keep.all():
        written, cells = ([each[row] for row in np.flatnonzero(keep)] for each in (written, cells))
    times = _times(month[keep], day[keep], hour[keep], minute[keep])
    length = times[-1] - times[0] + np.median(np.diff(times))
    if period is None and length == (366 if ((month == 2) & (day == 29)).any() else 365) * DAY:
        period = float(length)
    elif period is None and last_day and (*last_day, 24) != stamps[-1][:3]:
        request.warn(
            lines[-1],
            f"the records end at {written[-1]}, but the header promises them up to "
            f"{last_day[0]}/{last_day[1]}, so the series does not repeat. Get the whole file.",
        )
    return Samples(times, values[keep], lines[keep], written, cells, True, period)


def _field(request: Request) -> str:
    column = request.column
    if column is None:
        return "dry_bulb_temperature"
    wanted = words(stem(str(column))).replace(" ", "")
    for name, (index, _, _, others) in _FIELDS.items():
        if isinstance(column, numbers.Integral) and column == index:
            return name
        if wanted in f"{name} {others}".replace("_", "").split():
            return name
    raise request.error(None, str(unknown_name("EPW column", column, _FIELDS)))


def _records(
    request: Request, text: str, separator: str, index: int
) -> tuple[Array, list[tuple[int, ...]], list[str], tuple[int, ...]]:
    """Line numbers, (month, day, hour, minute), the wanted cells, and the promised last day."""
    lines, cells = [], []
    stamps: list[tuple[int, ...]] = []
    last_day: tuple[int, ...] = ()
    width = 0
    # Comments may hold stray quotes.
    for line, row in rows(request, re.sub(r"(?m)^COMMENTS.*", "", text), separator):
        first = clean(row[0])
        if first.startswith(("#", "!")):
            continue
        if not stamps and not (first.isdecimal() and len(row) > 6):
            if first.upper() == "DATA PERIODS":
                ends = re.findall(r"(\d\d?) ?/ ?(\d\d?)(?:/\d+)?\W*$", ",".join(row))
                last_day = tuple(map(int, ends[0])) if ends else ()
            continue
        while not row[-1].strip():
            row.pop()
        width = width or len(row)
        # Some files leave the last three fields empty.
        if len(row) <= index or len(row) < min(width, 32) or len(row) > 35:
            raise request.error(
                line,
                f"the record has {len(row)} fields, where EPW has 35. The file is cut short or "
                "damaged; get it again.",
            )
        try:
            month, day, hour, minute = stamp = tuple(int(clean(cell)) for cell in row[1:5])
            date(2004, month, day)
            valid = 0 <= hour <= 24 and 0 <= minute <= 60
        except (ValueError, OverflowError):
            valid = False
        if not valid:
            raise request.error(
                line,
                f"{separator.join(row[:5])[:80]!r} is not a year, month, day, hour and minute. "
                "Correct the record.",
            )
        lines.append(line)
        stamps.append(stamp)
        cells.append(clean(row[index]))
    if not stamps:
        raise request.error(None, "no weather records were found. Check that it is an EPW file.")
    return np.array(lines), stamps, cells, last_day


def _times(month: Array, day: Array, hour: Array, minute: Array) -> Array:
    """Seconds at each record. The years are ignored: a typical year takes its months from many."""
    days = day_numbers([(None, m, d) for m, d in zip(month.tolist(), day.tolist(), strict=True)])
    hours = np.array(days) * DAY + hour * HOUR
    starts = np.flatnonzero(np.diff(hours, prepend=-1))
    counts = np.diff(starts, append=len(hours))
    per_hour = int(np.median(counts))
    if per_hour == 1:
        return hours
    if (np.diff(minute)[np.diff(hours) == 0] <= 0).mean() < 0.5 / per_hour or (
        counts[1:-1] != per_hour
    ).any():
        # The last record of an hour may be at minute 0 instead of 60.
        wraps = np.r_[False, np.diff(hours) == 0] & (minute == 0)
        return hours + 60.0 * np.where(wraps, 60, minute)
    # The minutes say nothing, and the records are evenly spread over their hour.
    return hours + (np.arange(len(hours)) - np.repeat(starts, counts)) * HOUR / per_hour
