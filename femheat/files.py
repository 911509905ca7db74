"""The file system: its errors, writing without losing the old file, and the bundled examples."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from femheat.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def file_errors(action: str, path: Path, remedy: str = "Choose another path.") -> Iterator[None]:
    """Report an error of the operating system as "Cannot `action` `path`", with the remedy."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot {action} {str(path)!r}: {reason}. {remedy}".strip()) from error


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    target = Path(path)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    with file_errors("write", target):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def examples_folder() -> Path:
    """Where the examples are: in the wheel, or else in the checkout."""
    package = Path(__file__).parent
    root = package / "_bundled" if (package / "_bundled").is_dir() else package.parent
    return root / "examples"
