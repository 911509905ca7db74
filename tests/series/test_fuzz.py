"""Random files. Set FEMHEAT_FUZZ to a factor for a longer run."""

import os
import random
import warnings
from datetime import datetime, timedelta

import numpy as np

from femheat.errors import AccuracyWarning, InputError
from femheat.model import Series

ROUNDS = int(os.environ.get("FEMHEAT_FUZZ", "1"))
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%y", "%d %B %Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S+02:00"]
SPLINTERS = [
    *'\n\0",;\t :/-.#09eT²٣',
    "99.9",
    "-999",
    "1e308",
    "°F",
    "24:00",
    "9" * 30,
    "sep=",
    "PM",
]
EPW = "LOCATION,x\nDATA PERIODS,1,1,Data,Sunday,1/1,1/1\n" + "".join(
    f"1999,1,1,{hour},0,?,{hour / 2}" + ",0" * 28 + "\n" for hour in range(1, 25)
)


def random_table(rng):
    """A table in a random format, with its times and values."""
    start = datetime(1995, 1, 1) + timedelta(hours=rng.randrange(300_000))
    step = rng.choice([60, 900, 3600, 6 * 3600, 86400, 7 * 86400])
    times = step * np.arange(rng.randint(2, 12))
    values = [round(rng.uniform(-30, 40), rng.randint(0, 3)) for _ in times]
    separator = rng.choice(",;\t|")
    mark = "." if separator == "," else rng.choice(".,")
    joint = rng.choice([" ", separator])
    spelling = rng.choice(DATES) + joint + rng.choice(CLOCKS)
    rows = [[f"Date{joint}Time", "Air (°C)"]] if rng.random() < 0.8 else []
    counted = rng.random() < 0.3
    rows = [["No."] * counted + row for row in rows]
    for number, (time, value) in enumerate(zip(times.tolist(), values, strict=True)):
        stamp = format(start + timedelta(seconds=time), spelling)
        rows.append([str(number)] * counted + [stamp, str(value).replace(".", mark)])
    end = rng.choice(["", separator]) + rng.choice(["\n", "\r\n", "\n\n"])
    title = rng.choice(["", "Cellar 2\n", f"Logger{separator}7\nPlace{separator}north\n\n"])
    return title + end.join(separator.join(row) for row in rows), times, values


def test_any_format_gives_the_same_series_or_a_question(tmp_path):
    rng, path, answered = random.Random(4), tmp_path / "a.csv", 0
    for _ in range(100 * ROUNDS):
        text, times, values = random_table(rng)
        path.write_bytes(text.encode(rng.choice(["utf-8", "utf-16", "cp1252"])))
        try:
            series = Series.read(path)
        except InputError as error:
            assert "is ambiguous" in str(error), text
            continue
        answered += 1
        assert series.times.tolist() == times.tolist(), text
        assert series.values.tolist() == values, text
    assert answered > 80 * ROUNDS


def test_damage_gives_a_series_or_an_input_error(tmp_path):
    rng = random.Random(5)
    others = ["t (h),T\n0,1\n1,2\n2,3\n", "Year Month Day Hour T\n2024 1 1 0 5\n2024 1 1 1 6\n"]
    options = [{}, {}, {"period": 86400}, {"column": 1}, {"timezone": "UTC"}, {"time": [0, 1]}]
    for _ in range(250 * ROUNDS):
        text = rng.choice([EPW, random_table(rng)[0], random_table(rng)[0], *others])
        path = tmp_path / ("a.epw" if text is EPW else "a.csv")
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(SPLINTERS) + text[at + rng.choice([0, 1, 1, 5, 999]) :]
        path.write_bytes(text.encode())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            try:
                series = Series.read(path, **rng.choice(options))
            except InputError:
                continue
        assert np.isfinite(series.values).all(), text
        assert (np.diff(series.times) > 0).all(), text
