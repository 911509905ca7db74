import csv
import subprocess
import sys

import numpy as np
import pytest

from femheat.errors import InputError
from femheat.output import CsvWriter, write_csv


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_numbers_keep_every_digit(tmp_path):
    values = np.random.default_rng(0).normal(size=40) * 10.0 ** np.arange(-20, 20)
    write_csv(tmp_path / "a.csv", {"step": np.arange(40), "T (°C)": values})
    assert rows(tmp_path / "a.csv")[0] == ["step", "T (°C)"]
    read = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1, encoding="utf-8")
    assert np.array_equal(read, np.column_stack([np.arange(40), values]))


def test_text_stays_text(tmp_path):
    plain = ['a, "b"', "two\nlines", "x;=1+1", "壁"]
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\tx"]
    write_csv(tmp_path / "a.csv", {"=name": np.array(plain + formulas), "n": [-1.5] * 9 + [None]})
    names, numbers = zip(*rows(tmp_path / "a.csv"), strict=True)
    assert list(names) == ["'=name", *plain, *["'" + text for text in formulas]]
    assert list(numbers) == ["n", *["-1.5"] * 9, ""]
    assert b'"x;=1+1"' in (tmp_path / "a.csv").read_bytes()


def test_streamed_rows_are_on_disk_at_once(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    table = CsvWriter(path, ["t", "T"])
    assert path.read_text() == "old"
    table.add(np.array([0, 0.1]))
    assert rows(path) == [["t", "T"], ["0.0", "0.1"]]
    table.add([1, np.array(0.2)])
    with pytest.raises(InputError, match="'t', 'T'"):
        table.add([2])
    assert rows(path) == [["t", "T"], ["0.0", "0.1"], ["1", "0.2"]]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_only_whole_rows(tmp_path):
    script = (
        "import resource, sys; from femheat.output import CsvWriter\n"
        "table = CsvWriter(sys.argv[1], ['x'])\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (30, 30))\n"
        "for _ in range(9): table.add([0.1234567])"
    )
    command = [sys.executable, "-B", "-c", script, tmp_path / "a.csv"]
    assert "Cannot add to" in subprocess.run(command, capture_output=True, text=True).stderr
    assert rows(tmp_path / "a.csv") == [["x"], ["0.1234567"], ["0.1234567"]]


@pytest.mark.parametrize(
    ("columns", "message"), [({"a": [1], "b": [1, 2]}, "'b' has 2"), ({"a": [1, 1j]}, "1j")]
)
def test_bad_columns_write_nothing(columns, message, tmp_path):
    with pytest.raises(InputError, match=message):
        write_csv(tmp_path / "a.csv", columns)
    assert not list(tmp_path.iterdir())
