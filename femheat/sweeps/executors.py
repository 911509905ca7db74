"""Solving variants on local processes or on the user's executor, so that a crash loses one."""

import os
import re
import signal
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait

import loky

from femheat.errors import WarningKind, warn_accuracy
from femheat.sweeps.work import Answer, solve_variant

Deliver = Callable[[str, Answer], None]
_LIBRARIES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM")
_ONE_THREAD = {f"{name}_THREADS": "1" for name in _LIBRARIES}
# Each submitted variant carries a copy of the function and its data.
_MOST_SUBMITTED = 1000


def on_processes(
    code: bytes, tasks: Mapping[str, bytes], deliver: Deliver, *, workers: int | None = None
) -> None:
    """Each worker is a pool of its own, since a pool fails all its tasks when one process dies."""
    waiting = deque(tasks)
    pools: list[loky.ProcessPoolExecutor] = []
    running: dict[Future[Answer], tuple[str, loky.ProcessPoolExecutor]] = {}

    def start(pool: loky.ProcessPoolExecutor | None) -> None:
        if pool is None:
            # Unlike multiprocessing, loky does not run the user's script again in a worker.
            pool = loky.ProcessPoolExecutor(
                1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            pools.append(pool)
        key = waiting.popleft()
        running[_submit(pool, code, tasks[key])] = key, pool

    try:
        for _ in range(min(workers or loky.cpu_count(), len(tasks))):
            start(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                deliver(key, _answer(future))
                if is_lost := _is_lost(future):
                    pool.shutdown()
                    pools.remove(pool)
                if waiting:
                    start(None if is_lost else pool)
    except BaseException:
        for pool in pools:
            pool.shutdown(kill_workers=True)
        raise
    for pool in pools:
        pool.shutdown()


def on_executor(
    code: bytes, tasks: Mapping[str, bytes], deliver: Deliver, executor: Executor
) -> None:
    def solve(keys: Iterable[str], most: int) -> dict[str, Future[Answer]]:
        """Deliver what is answered, and return what was lost with a worker."""
        waiting, lost = deque(keys), {}
        running: dict[Future[Answer], str] = {}
        try:
            while waiting or running:
                while waiting and len(running) < most:
                    key = waiting.popleft()
                    running[_submit(executor, code, tasks[key])] = key
                for future in _finished(running):
                    key = running.pop(future)
                    if _is_lost(future):
                        lost[key] = future
                    else:
                        deliver(key, _answer(future))
        finally:
            for future in running:
                future.cancel()
        return lost

    # A dying worker takes innocent variants with it, so each of them is tried again, alone.
    stranded = {}
    for key, future in solve(solve(tasks, _MOST_SUBMITTED), 1).items():
        if isinstance(future.exception(), BrokenExecutor):
            stranded[key] = tasks[key]
        else:
            deliver(key, _answer(future))
    if stranded:
        on_processes(code, stranded, deliver)
        warn_accuracy(
            WarningKind.SWEEP_EXECUTOR,
            f"The executor broke, so {len(stranded)} variants ran on local processes instead.",
        )


def _finished(futures: Iterable[Future[Answer]]) -> list[Future[Answer]]:
    """`wait` alone never returns for a future that its executor cancels on shutdown."""
    wait(futures, timeout=1, return_when=FIRST_COMPLETED)
    return [each for each in futures if each.done()]


def _submit(executor: Executor, code: bytes, inputs: bytes) -> Future[Answer]:
    try:
        return executor.submit(solve_variant, code, inputs, uuid.uuid4().hex)
    except RuntimeError as error:
        refused: Future[Answer] = Future()
        refused.set_exception(error)
        return refused


def _is_lost(future: Future[Answer]) -> bool:
    error = None if future.cancelled() else future.exception()
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


def _answer(future: Future[Answer]) -> Answer:
    if future.cancelled():
        return Answer(failure="The executor cancelled it.")
    if (error := future.exception()) is None:
        return future.result()
    if not _is_lost(future):
        return Answer(failure=f"{type(error).__name__}: {error}")
    status = re.search(r"exit codes of the workers are \{(.*?)\}", str(error))
    return Answer(
        failure=f"Its worker process died{f' with {status[1]}' if status else ''}. If the memory "
        "ran out, use fewer workers or a coarser mesh."
    )


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the sweep, and do not outlive one that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
