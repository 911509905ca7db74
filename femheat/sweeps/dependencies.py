"""Recording the files that a variant reads, so that a journal can tell when one has changed."""

import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

_digests: ContextVar[dict[str, str] | None] = ContextVar("digests", default=None)
_SYSTEM_FOLDERS = (
    *(f"{folder}{os.sep}" for folder in (Path(__file__).parents[1], Path(os.__file__).parent)),
    *("/proc/", "/sys/", "/dev/"),
)


def digest(path: str) -> str:
    """A fingerprint of a file's content, or "" if there is no such ordinary file."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


_first_digest = functools.cache(digest)


@contextmanager
def files_read() -> Iterator[dict[str, str]]:
    """Collect the digests of the user's files, as they are when the block first opens them."""
    _install_hook()
    digests: dict[str, str] = {}
    token = _digests.set(digests)
    try:
        yield digests
    finally:
        _digests.reset(token)
        # A module is opened only once, and serves every later variant.
        for name, module in list(sys.modules.items()):
            source = module.__dict__.get("__file__") if type(module) is ModuleType else None
            is_main = name in ("__main__", "__mp_main__")
            if isinstance(source, str) and not is_main and _is_user_file(source):
                digests.setdefault(str(Path(source).absolute()), _first_digest(source))
        # Temporary files are not inputs.
        for path in [each for each in digests if not (digests[each] and Path(each).exists())]:
            del digests[path]


def record_file(path: str | os.PathLike[str]) -> None:
    digests, name = _digests.get(), str(Path(path).absolute())
    if digests is not None and name not in digests:
        # The entry comes first, since taking the digest opens the file again.
        digests[name] = ""
        digests[name] = digest(name)


def _is_user_file(path: str) -> bool:
    return not (
        path.startswith(_SYSTEM_FOLDERS) or "site-packages" in path or "dist-packages" in path
    )


@functools.cache
def _install_hook() -> None:
    """Install the audit hook once, since it cannot be removed."""

    def on_event(event: str, details: tuple[Any, ...]) -> None:
        if event != "open" or _digests.get() is None:
            return
        with suppress(TypeError, ValueError, OSError):
            name, flags = os.fsdecode(details[0]), details[2]
            if flags & (os.O_WRONLY | os.O_RDWR) or not _is_user_file(name):
                return
            record_file(importlib.util.source_from_cache(name) if name.endswith(".pyc") else name)

    sys.addaudithook(on_event)
