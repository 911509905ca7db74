"""Running a sweep, from its inputs to its table."""

import numbers
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from femheat.errors import InputError, WarningKind, warn_accuracy
from femheat.files import PathLike
from femheat.sweeps import grid
from femheat.sweeps.executors import on_executor, on_processes
from femheat.sweeps.journal import Journal
from femheat.sweeps.subjects import function_subject, pickled, variant_key
from femheat.sweeps.table import Sweep
from femheat.sweeps.worker import VariantResult


def sweep(
    subject: PathLike | Callable[..., Any],
    vary: Mapping[str, Iterable[Any]],
    *,
    workers: int | None = None,
    executor: Any = None,
    journal: PathLike | None = None,
) -> Sweep:
    """Solve a case or call a function for every combination of some inputs.

    A variant that fails leaves a row without figures, and a warning.

    Args:
        subject: The path of a case file, or a function. The function takes the inputs as keywords,
            and returns a number, a dict of numbers or of (number, unit), or the result of a solve.
        vary: The values of each input. The inputs of a case file are dotted keys, such as
            `"geometry.layers.wool"`, and take whatever the file could hold there.
        workers: The number of local processes; by default one for each core.
        executor: An executor of `concurrent.futures` or a Dask `Client`, to use instead.
        journal: A file that records each result, from which a repeated call resumes.

    Example:
        >>> table = sweep(lambda d: {"U": (0.04 / d, "W/(m²K)")}, {"d": [0.1, 0.2]}, workers=1)
        >>> table["U"].round(3).tolist()
        [0.4, 0.2]
    """
    table = Plan(subject, vary).solve(workers=workers, executor=executor, journal=journal)
    warned = [row for row in table.rows if row.warnings]
    if failed := table.failures:
        warn_accuracy(
            WarningKind.SWEEP_FAILURES,
            f"{len(failed)} of {len(table)} variants failed, and their figures are NaN. "
            f"The first, {failed[0]}: {failed[0].failure}",
        )
    if warned:
        warn_accuracy(
            WarningKind.SWEEP_WARNINGS,
            f"{len(warned)} of {len(table)} variants have warnings, which are in their rows. "
            f"The first, {warned[0]}: {warned[0].warnings[0]}",
        )
    return table


class Plan:
    """A sweep whose inputs have been checked."""

    def __init__(
        self, subject: PathLike | Callable[..., Any], vary: Mapping[str, Iterable[Any]]
    ) -> None:
        self._variants = grid.combinations(vary)
        self._is_case = isinstance(subject, str | os.PathLike)
        if isinstance(subject, str | os.PathLike):
            # A function may not need the solvers, which take each worker a second to load.
            from femheat.sweeps.cases import case_subject

            self._subject = case_subject(subject, self._variants)
        elif callable(subject):
            self._subject = function_subject(subject, self._variants[0])
        else:
            raise InputError(
                f"Cannot sweep {subject!r:.80}; give the path of a case file, or a function."
            )

    def solve(self, *, workers: int | None, executor: Any, journal: PathLike | None) -> Sweep:
        executor = _checked_executor(executor, workers)
        keys = [variant_key(each) for each in self._variants]
        journal_file = None if journal is None else Journal(journal, self._subject.identity)
        results = dict(journal_file.results) if journal_file else {}
        reused = sum(key in results for key in keys)
        pairs = zip(keys, self._variants, strict=True)
        tasks = {key: pickled(inputs) for key, inputs in pairs if key not in results}
        with _progress(reused, reused + len(tasks)) as advance:

            def deliver(key: str, result: VariantResult) -> None:
                results[key] = result
                if journal_file:
                    journal_file.add(key, result)
                advance()

            if executor is None:
                on_processes(self._subject.code, tasks, deliver, workers=workers)
            else:
                on_executor(self._subject.code, tasks, deliver, executor)
        table = Sweep(self._subject.title, self._variants, [results[key] for key in keys], reused)
        for name in table.inputs:
            if self._is_case and _has_no_effect(table, name):
                warn_accuracy(
                    WarningKind.UNUSED_INPUT,
                    f"{name!r} changes no figure. Check that the case uses it.",
                )
        return table


def _checked_executor(executor: Any, workers: Any) -> Executor | None:
    if workers is not None and not (isinstance(workers, numbers.Integral) and int(workers) > 0):
        raise InputError(f"workers is {workers!r}; give a whole number from 1.")
    if executor is None:
        return None
    if workers is not None:
        raise InputError("An executor has its own workers; give either executor or workers.")
    executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
    if not isinstance(executor, Executor):
        raise InputError(
            f"executor is {executor!r:.80}; give one of concurrent.futures, or a Dask Client."
        )
    return executor


def _has_no_effect(table: Sweep, name: str) -> bool:
    """Whether variants that differ in this input alone always have the same figures."""
    groups: dict[str, dict[str, object]] = defaultdict(dict)
    for row in table.rows:
        if row.failure is None:
            others = repr([value for key, value in row.inputs.items() if key != name])
            groups[others][repr(row.inputs[name])] = tuple(row.figures.items())
    compared = [set(each.values()) for each in groups.values() if len(each) > 1]
    return bool(compared) and all(len(each) == 1 for each in compared)


@contextmanager
def _progress(done: int, total: int) -> Iterator[Callable[[], None]]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    console = Console(stderr=True)
    with progress.Progress("Variants", *columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)
