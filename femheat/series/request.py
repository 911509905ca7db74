"""The options for reading a file, and messages that name a line of it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from femheat.errors import InputError, WarningKind, finite, positive, quoted, warn_accuracy

DATE_ORDERS = ("dmy", "mdy", "ymd")
_CHOICES = {
    "date_order": DATE_ORDERS,
    "decimal": (".", ","),
    "duplicates": ("mean", "first", "last"),
    "separator": ("\t", ";", ",", "|", " "),
}


@dataclass(kw_only=True)
class Request:
    """The arguments of `Series.read`, checked."""

    path: str | os.PathLike[str]
    column: str | int | None
    period: float | None
    unit: str | None
    time: str | int | Sequence[str | int] | None
    time_unit: str | None
    date_order: str | None
    timezone: str | None
    decimal: str | None
    separator: str | None
    encoding: str | None
    missing: float | Sequence[float] | None
    max_gap: float | None
    duplicates: str | None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            given = getattr(self, name)
            if given is not None and given not in choices:
                raise InputError(f"{name} is {given!r}; give one of {quoted(choices)}.")
        for name in ("period", "max_gap"):
            if getattr(self, name) is not None:
                setattr(self, name, positive(name, getattr(self, name)))
        self.codes = None
        if self.missing is not None:
            codes = self.missing if isinstance(self.missing, list | tuple) else [self.missing]
            self.codes = [finite("A code in missing", code) for code in codes]

    def error(self, line: int | None, message: str) -> InputError:
        return InputError(self._located(line, message))

    def warn(self, line: int | None, message: str) -> None:
        warn_accuracy(WarningKind.SERIES_FILE, self._located(line, message))

    def _located(self, line: int | None, message: str) -> str:
        where = "" if line is None else f", line {line}"
        return f"{os.fspath(self.path)!r}{where}: {message}"
