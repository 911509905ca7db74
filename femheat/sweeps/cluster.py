"""Connecting to a Dask cluster. Dask is an optional dependency."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from femheat.errors import InputError

_SETTINGS = {"distributed.scheduler.allowed-failures": 0, "distributed.worker.daemon": False}


@contextmanager
def dask_client(address: str, *, workers: int | None = None) -> Iterator[Any]:
    """A client of the scheduler at `address`, or of a new cluster if that is "local"."""
    try:
        import dask
        import distributed
    except ImportError:
        raise InputError("Dask is not installed. Run: pip install distributed") from None
    with ExitStack() as stack:
        target: Any = address
        if address == "local":
            # The sweep retries a lost variant itself, and a worker may start processes.
            stack.enter_context(dask.config.set(_SETTINGS))
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # The scheduler still serves its health pages, by default on a fixed port.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            target = stack.enter_context(cluster)
        try:
            client = stack.enter_context(distributed.Client(target, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r}: {error}. Give its address, as "
                "tcp://HOST:PORT, or 'local'."
            ) from error
        yield client
