"""Appending to a file so that it is complete after every addition."""

import os
from pathlib import Path

from femheat.files import file_errors


def replace_end(path: Path, old: bytes, new: bytes) -> None:
    """Put `new` in place of the bytes `old` that end the file, completely or not at all."""
    with file_errors("add to", path), path.open("r+b", buffering=0) as file:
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
