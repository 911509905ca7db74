"""Appending to a file so that it is complete after every addition."""

import os
from pathlib import Path

from femheat.errors import InputError


def replace_end(path: Path, old: bytes, new: bytes) -> None:
    """Put `new` in place of the bytes `old` that end the file, completely or not at all."""
    try:
        with path.open("r+b", buffering=0) as file:
            start = file.seek(-len(old), os.SEEK_END)
            try:
                written = 0
                while written < len(new):
                    written += file.write(new[written:])
            except BaseException:
                file.truncate(start)
                file.seek(start)
                file.write(old)
                raise
    except OSError as error:
        raise InputError(
            f"Cannot add to {str(path)!r}: {error.strerror or error}. Choose another path."
        ) from error
