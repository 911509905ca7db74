"""The answers so far, one line of JSON each, from which a sweep resumes."""

import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from femheat._version import __version__
from femheat.errors import InputError, WarningKind, warn_accuracy
from femheat.files import PathLike, replacing
from femheat.sweeps.reading import digest
from femheat.sweeps.work import Answer

_MARK = b'{"femheat sweep journal"'


class Journal:
    """`answers` holds the variants that are solved and still valid, by their keys."""

    def __init__(self, path: PathLike, identity: str) -> None:
        self._path = Path(path).absolute()
        head = {"femheat sweep journal": __version__, "subject": identity}
        self._head = json.dumps(head).encode()
        entries = self._valid_entries()
        self.answers = {key: answer for key, answer in entries if answer.failure is None}
        # Writing it anew drops a line that a kill has cut short.
        with replacing(self._path) as draft:
            draft.write_bytes(b"".join([self._head, b"\n", *(_line(*each) for each in entries)]))

    def add(self, key: str, answer: Answer) -> None:
        """Failures are kept too, since they may be the only ones to have noted a file."""
        try:
            with self._path.open("ab") as file:
                file.write(_line(key, answer))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"Cannot write {str(self._path)!r}: {error.strerror}. Choose another path."
            ) from error

    def _valid_entries(self) -> list[tuple[str, Answer]]:
        head, *lines = self._content().split(b"\n")
        entries = []
        for line in lines:
            with suppress(ValueError, TypeError):
                key, fields = json.loads(line)
                entries.append((key, Answer(**fields)))
        noted = {each for _, answer in entries for each in answer.files.items()}
        now = {name: digest(name) for name in {name for name, _ in noted}}
        changed = sorted(repr(name) for name, then in noted if now[name] != then)
        if head != self._head:
            changed = ["the case, the function or femheat's version"]
        if entries and changed:
            warn_accuracy(
                WarningKind.SWEEP_JOURNAL,
                f"The results in {self._path.name!r} are not reused, since {changed[0]} has "
                "changed. Every variant is solved again.",
            )
        return [] if changed else entries

    def _content(self) -> bytes:
        try:
            if not self._path.exists():
                return b""
            if self._path.is_file():
                with self._path.open("rb") as file:
                    if (start := file.read(len(_MARK))) in (_MARK, b""):
                        return start + file.read()
        except OSError as error:
            raise InputError(f"Cannot read {str(self._path)!r}: {error.strerror}.") from error
        raise InputError(
            f"{str(self._path)!r} is not a journal, and is left as it is. Give another path."
        )


def _line(key: str, answer: Answer) -> bytes:
    return json.dumps([key, asdict(answer)]).encode() + b"\n"
