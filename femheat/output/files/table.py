"""Tables of numbers and names as CSV files, in UTF-8."""

import csv
import io
import numbers
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import numpy as np

from femheat.errors import InputError, quoted
from femheat.files import PathLike, replacing
from femheat.output.files.growing import replace_end

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: PathLike, columns: Mapping[str, Collection[object]]) -> None:
    """Write columns of equal length under their names.

    Numbers keep every digit. Text that a spreadsheet would run as a formula gets a leading
    apostrophe, and None leaves its cell empty.
    """
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name!r} has {len(column)}" for name, column in columns.items())
        raise InputError(f"The columns differ in length: {lengths}. Give them equal lengths.")
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(_line(columns))
        file.writelines(_line(row) for row in zip(*columns.values(), strict=True))


class CsvWriter:
    """Streams rows to a file as `write_csv` would write them; each is on disk once it is added.

    An earlier file at that place stays intact until the first row.
    """

    def __init__(self, path: PathLike, headers: Iterable[str]) -> None:
        self._path = Path(path).absolute()
        self._headers = list(headers)
        self._started = False

    def add(self, row: Iterable[object]) -> None:
        """Write one value for each header, in their order."""
        values = list(row)
        if len(values) != len(self._headers):
            raise InputError(
                f"A row has {len(values)} values; give one for each of {quoted(self._headers)}."
            )
        if self._started:
            replace_end(self._path, b"", _line(values))
        else:
            with replacing(self._path) as draft:
                draft.write_bytes(_line(self._headers) + _line(values))
            self._started = True


def _line(values: Iterable[object]) -> bytes:
    # Quoting all text keeps it in one cell where spreadsheets split at semicolons too.
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_NONNUMERIC).writerow([_cell(value) for value in values])
    return line.getvalue().encode("utf-8", "backslashreplace")


def _cell(value: object) -> str | float | None:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None:
        return None
    if isinstance(value, str):
        is_formula = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
        return "'" + value if is_formula else value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    raise InputError(f"A table cannot hold {value!r}; give a real number or text.")
