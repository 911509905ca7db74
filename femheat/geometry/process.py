"""Restoring the state of the process that gmsh changes when it starts."""

import ctypes
import locale
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_SIGACTION_BYTES = 512  # Chosen well above the size of C's `struct sigaction`, which is opaque.


@contextmanager
def environment_and_signals_kept() -> Iterator[None]:
    """gmsh extends the search paths, and its PETSc lets a broken pipe end the process."""
    with ExitStack() as undo:
        # gmsh changes the C library's environment, of which `os.environ` is an earlier copy.
        for name in ("PATH", "PYTHONPATH"):
            if name in os.environ:
                undo.callback(os.putenv, name, os.environ[name])
            else:
                undo.callback(os.unsetenv, name)
        if sys.platform != "win32":
            # Unlike `signal.signal`, this works in any thread.
            sigaction = ctypes.CDLL(None).sigaction
            for number in signal.valid_signals():
                action = ctypes.create_string_buffer(_SIGACTION_BYTES)
                if sigaction(int(number), None, action) == 0:
                    undo.callback(sigaction, int(number), action, None)
        yield


@contextmanager
def numbers_and_stack_kept() -> Iterator[None]:
    """gmsh needs the C locale's decimal point and an unlimited stack, but only while it runs."""
    with ExitStack() as undo:
        undo.callback(locale.setlocale, locale.LC_ALL, locale.setlocale(locale.LC_ALL))
        if sys.platform == "linux":
            import resource

            stack = resource.getrlimit(resource.RLIMIT_STACK)
            undo.callback(resource.setrlimit, resource.RLIMIT_STACK, stack)
        yield
