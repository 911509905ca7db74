"""A sweep from its inputs to its table."""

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
from femheat.sweeps.work import Answer


def sweep(
    subject: PathLike | Callable[..., Any],
    vary: Mapping[str, Iterable[Any]],
    *,
    workers: int | None = None,
    executor: Any = None,
    journal: PathLike | None = None,
) -> Sweep:
    """Solve every combination of the values in `vary`, and give a table of their figures.

    `subject` is a case file, whose inputs are dotted keys such as "geometry.layers.wool", or a
    function, which takes them as keywords and returns numbers by name, or a result.

    Variants run on `workers` local processes, by default one for each core, or on an `executor`
    of `concurrent.futures` or a Dask `Client`. One that fails leaves a row without figures, and a
    warning. Each is recorded in the file `journal`, from which a repeated call resumes.
    """
    table = Plan(subject, vary).solve(workers=workers, executor=executor, journal=journal)
    doubted = [row for row in table.rows if row.warnings]
    if failed := table.failures:
        warn_accuracy(
            WarningKind.SWEEP_FAILURES,
            f"{len(failed)} of {len(table)} variants failed, and their figures are NaN. "
            f"The first, {failed[0]}: {failed[0].failure}",
        )
    if doubted:
        warn_accuracy(
            WarningKind.SWEEP_WARNINGS,
            f"{len(doubted)} of {len(table)} variants have warnings, which are in their rows. "
            f"The first, {doubted[0]}: {doubted[0].warnings[0]}",
        )
    return table


class Plan:
    """A sweep whose inputs have been checked."""

    def __init__(
        self, subject: PathLike | Callable[..., Any], vary: Mapping[str, Iterable[Any]]
    ) -> None:
        self._variants = grid.combinations(grid.checked(vary))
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
        record = None if journal is None else Journal(journal, self._subject.identity)
        answers = dict(record.answers) if record else {}
        reused = sum(key in answers for key in keys)
        pairs = zip(keys, self._variants, strict=True)
        tasks = {key: pickled(inputs) for key, inputs in pairs if key not in answers}
        with _progress(reused, reused + len(tasks)) as advance:

            def deliver(key: str, answer: Answer) -> None:
                answers[key] = answer
                if record:
                    record.add(key, answer)
                advance()

            if executor is None:
                on_processes(self._subject.code, tasks, deliver, workers=workers)
            else:
                on_executor(self._subject.code, tasks, deliver, executor)
        table = Sweep(self._subject.title, self._variants, [answers[key] for key in keys], reused)
        for name in table.inputs if self._is_case else ():
            if _is_idle(table, name):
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


def _is_idle(table: Sweep, name: str) -> bool:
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
    with progress.Progress(
        "Variants", *columns, console=console, transient=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)
