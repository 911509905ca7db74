"""The table that a sweep gives."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Array
from femheat.errors import SolveError, unknown_name
from femheat.files import PathLike
from femheat.output import write_csv
from femheat.output.checks import with_suffix
from femheat.sweeps.grid import as_column
from femheat.sweeps.picture import heading, leading_figures, plot_sweep
from femheat.sweeps.worker import VariantResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Variant:
    """One row of a `Sweep`.

    Attributes:
        inputs: The value of each input, as it was given.
        figures: The value of each figure; empty if the variant failed.
        error: The estimated relative error of the heat flows, or None.
        warnings: The message of each warning.
        failure: The reason why the variant failed, or None.
    """

    inputs: Mapping[str, Any]
    figures: Mapping[str, float]
    error: float | None
    warnings: tuple[str, ...]
    failure: str | None

    def __str__(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.inputs.items())


class Sweep:
    """The table of a sweep. `table[name]` is the column of an input, a figure or `"error"`.

    Attributes:
        inputs: The names of the input columns.
        figures: The names of the result columns.
        units: The unit of each column.
        rows: A `Variant` for each row.
        reused: The number of rows that came from the journal.
    """

    def __init__(
        self,
        title: str,
        variants: Sequence[Mapping[str, Any]],
        results: Sequence[VariantResult],
        reused: int,
    ) -> None:
        self.title, self.reused, self.inputs = title, reused, tuple(variants[0])
        self.units: dict[str, str] = {}
        self._columns: dict[str, list[Any]] = {}
        for name in self.inputs:
            self._columns[name], self.units[name] = as_column([each[name] for each in variants])
        units = defaultdict(set)
        for result in results:
            for name, unit in result.units.items():
                units[name].add(unit)
        rows = []
        for inputs, result in zip(variants, results, strict=True):
            figures = {}
            for name, value in result.figures.items():
                # A wall has W/m² in 1D and W/m in 2D, which must not share a column.
                label = heading(name, result.units[name]) if len(units[name]) > 1 else name
                figures[label], self.units[label] = value, result.units[name]
            error = figures.pop("error", None)
            rows.append(Variant(inputs, figures, error, tuple(result.warnings), result.failure))
        self.rows = tuple(rows)
        self.figures = tuple(dict.fromkeys(name for row in rows for name in row.figures))
        self._columns |= {name: [row.figures.get(name) for row in rows] for name in self.figures}
        self._columns["error"] = [row.error for row in rows]
        self.units.setdefault("error", "")

    @property
    def failures(self) -> tuple[Variant, ...]:
        """The rows of the variants that failed."""
        return tuple(row for row in self.rows if row.failure is not None)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Array:
        """A column, with NaN where a variant lacks the figure."""
        if name not in self._columns:
            if not self.figures and self.failures:
                raise SolveError(f"No variant was solved. The first: {self.failures[0].failure}")
            raise unknown_name("column", name, self._columns)
        return np.array([math.nan if each is None else each for each in self._columns[name]])

    def write(self, path: PathLike) -> None:
        """Write a CSV file with one row for each variant, and the units in the headings."""
        columns = {heading(name, self.units[name]): each for name, each in self._columns.items()}
        columns["warnings"] = [" ".join(row.warnings) for row in self.rows]
        columns["failure"] = [row.failure for row in self.rows]
        write_csv(with_suffix(path, "a table", ".csv"), columns)

    def plot(self, *figures: str, x: str | None = None) -> "Figure":
        """Plot figures against one input, with a curve for each combination of the others.

        Args:
            figures: One name for each panel; by default up to four of the main figures.
            x: The input on the horizontal axis; by default that with the most values.
        """
        if x is not None and x not in self.inputs:
            raise unknown_name("input", x, self.inputs)
        if not self.figures:
            raise SolveError("No variant gave a figure, so there is nothing to plot.")
        inputs = {name: self[name] for name in self.inputs}
        shown = {name: self[name] for name in figures or leading_figures(self.figures)}
        x = x or max(inputs, key=lambda name: len(set(inputs[name])))
        return plot_sweep(inputs, shown, self.units, x, self.title)

    def __repr__(self) -> str:
        counts = f"{len(self)} variants, {len(self.failures)} failed"
        return f"<Sweep of {', '.join(self.inputs)}: {counts}>"
