"""EnergyPlus weather files. The reader is ours to report gaps and damage with their line."""

import numbers
import os
import re
from datetime import date
from itertools import compress

import numpy as np

from femheat.arrays import Array
from femheat.errors import unknown_name
from femheat.series.cells import Cells, read_numbers
from femheat.series.dates import day_numbers
from femheat.series.headings import stem, words
from femheat.series.request import Request
from femheat.series.samples import Samples
from femheat.series.stamps import DAY, HOUR, LEAP_YEAR
from femheat.series.table import clean, rows

# For each field: its index, the lowest valid value, the missing-value code, and its other names.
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
# The fields of a record in the format; some files leave the last three empty.
_RECORD_FIELDS, _MIN_FIELDS = 35, 32
# Characters searched for the first keyword, the last one and the first record; chosen generously.
_FIRST_LINE, _HEADER, _BEFORE_RECORDS = 200, 20_000, 1_000_000


def is_epw(request: Request, text: str) -> bool:
    if os.fspath(request.path).lower().endswith(".epw"):
        return True
    top = text[:_HEADER].upper()
    return "LOCATION" in top[:_FIRST_LINE] and "DATA PERIODS" in top


def read_epw(request: Request, text: str) -> Samples:
    for option in _TABLE_OPTIONS:
        if getattr(request, option) is not None:
            raise request.error(None, f"an EPW file has fixed times and units. Drop {option}=.")
    index, lowest, code, _ = _FIELDS[_field(request)]
    record = re.search(r'(?m)^[ "]*\d{1,4}[ "]*([,;\t|])', text[:_BEFORE_RECORDS])
    separator = request.separator or (record[1] if record else ",")
    lines, stamps, cells, last_day = _records(request, text, separator, index)
    usual_mark = "." if separator == "," else None
    values = read_numbers(Cells(request, cells, lines, usual_mark), small=True)
    values[(values >= code) | (values < lowest) | np.isin(values, request.codes or [])] = np.nan
    written = [f"{month}/{day} hour {hour}" for month, day, hour, _ in stamps]
    month, day, hour, minute = np.array(stamps).T
    period = request.period
    leap_day = (month == 2) & (day == 29)
    keep = ~(leap_day & (period == 365 * DAY))
    if keep.sum() < 2:
        raise request.error(None, "fewer than two weather records were found. Check the file.")
    written, cells = list(compress(written, keep)), list(compress(cells, keep))
    times = _times(month[keep], day[keep], hour[keep], minute[keep])
    length = times[-1] - times[0] + np.median(np.diff(times))
    if period is None and length == (366 if leap_day.any() else 365) * DAY:
        period = float(length)
    elif period is None and last_day and (*last_day, 24) != stamps[-1][:3]:
        request.warn(
            lines[-1],
            f"the records end at {written[-1]}, but the header announces them up to "
            f"{last_day[0]}/{last_day[1]}, so the series does not repeat. Get the whole file.",
        )
    return Samples(times, values[keep], lines[keep], written, cells, dated=True, period=period)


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
    """Line numbers, (month, day, hour, minute), one field's cells, and the header's last day."""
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
        if len(row) <= index or not min(width, _MIN_FIELDS) <= len(row) <= _RECORD_FIELDS:
            raise request.error(
                line,
                f"the record has {len(row)} fields, where EPW has {_RECORD_FIELDS}. The file is "
                "truncated or damaged; get it again.",
            )
        try:
            month, day, hour, minute = stamp = tuple(int(clean(cell)) for cell in row[1:5])
            date(LEAP_YEAR, month, day)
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
    # In most hours, the minutes increase from record to record.
    minutes_increase = (np.diff(minute)[np.diff(hours) == 0] <= 0).mean() < 0.5 / per_hour
    if minutes_increase or (counts[1:-1] != per_hour).any():
        # The last record of an hour may be at minute 0 instead of 60.
        wraps = np.r_[False, np.diff(hours) == 0] & (minute == 0)
        return hours + 60.0 * np.where(wraps, 60, minute)
    # The minutes carry no information, so the records are spread evenly over their hour.
    return hours + (np.arange(len(hours)) - np.repeat(starts, counts)) * HOUR / per_hour
