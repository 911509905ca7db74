"""Rank 0's handles on the matrices and solvers that all ranks hold together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Array
from femheat.errors import SolveError
from femheat.linalg import Matrix, SystemMatrix
from femheat.linalg.solver import DEFAULT_TOLERANCE
from femheat.parallel.partition import LocalIntegral, Partition

if TYPE_CHECKING:
    from femheat.parallel.team import Team

# Serial runs mostly factorise. Iterating this much further than asked gives the same digits, down
# to the tolerance that rounding allows.
_TOLERANCE_FACTOR, _MIN_TOLERANCE = 1e-4, 1e-13


class _Handle:
    """A matrix that the ranks keep for as long as this object lives."""

    def __init__(
        self,
        team: "Team",
        partition: Partition,
        integrals: Callable[[int], list[LocalIntegral]],
        plus: Matrix,
    ) -> None:
        self.key = team.new_key()
        team.call(
            "assemble",
            self.key,
            partition.counts,
            given=lambda rank: (integrals(rank), partition.rows(rank, plus)),
        )
        team.release_with(self, self.key)


@dataclass(frozen=True, eq=False)
class DistributedMatrix(SystemMatrix):
    """A weighted sum of the ranks' matrices, or some `rows` and `columns` of it."""

    team: "Team"
    partition: Partition
    addends: tuple[tuple[float, _Handle], ...]
    rows: Array | None = None
    columns: Array | None = None

    # NumPy's numbers then leave products to `__rmul__`.
    __array_ufunc__ = None

    @staticmethod
    def assembled(
        team: "Team",
        partition: Partition,
        integrals: Callable[[int], list[LocalIntegral]],
        plus: Matrix,
    ) -> "DistributedMatrix":
        """The sum of the `integrals` of each rank, and of a matrix that rank 0 has."""
        handle = _Handle(team, partition, integrals, plus)
        return DistributedMatrix(team, partition, ((1.0, handle),))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._numbers(self.rows)), len(self._numbers(self.columns))

    def __getitem__(self, index: Any) -> "DistributedMatrix":
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        return replace(
            self, rows=self._chosen(self.rows, rows), columns=self._chosen(self.columns, columns)
        )

    def __rmul__(self, factor: complex) -> "DistributedMatrix":
        assert factor.imag == 0
        scaled = tuple((float(factor.real) * weight, each) for weight, each in self.addends)
        return replace(self, addends=scaled)

    def __add__(self, other: SystemMatrix) -> "DistributedMatrix":
        if not isinstance(other, DistributedMatrix):
            other = self.assembled(self.team, self.partition, lambda _: [], other)
        assert all(each.rows is None and each.columns is None for each in (self, other))
        return replace(self, addends=self.addends + other.addends)

    __radd__ = __add__

    def __matmul__(self, values: Array) -> Array:
        if values.ndim == 2:
            columns = [self @ column for column in values.T]
            return np.reshape(columns, (values.shape[1], self.shape[0])).T
        counts = self.partition.counts
        return self.at_rows(self.team.call("multiply", self.keys, counts, given=self.whole(values)))

    def diagonal(self) -> Array:
        assert self.is_principal
        return self.at_rows(self.team.call("diagonal", self.keys, self.partition.counts))

    def sum(self, axis: int) -> Array:
        assert axis == 1
        return self @ np.ones(self.shape[1])

    def toarray(self) -> Array:
        return self @ np.eye(self.shape[1])

    @property
    def keys(self) -> list[tuple[float, int]]:
        return [(weight, handle.key) for weight, handle in self.addends]

    def whole(self, values: Array | float) -> Array:
        """Values at the columns as a whole vector, in the ranks' numbering."""
        whole = np.zeros(len(self.partition.numbers))
        whole[self._numbers(self.columns)] = values
        return whole

    def at_rows(self, whole: Array) -> Array:
        return whole[self._numbers(self.rows)]

    @property
    def is_principal(self) -> bool:
        return np.array_equal(self._numbers(self.rows), self._numbers(self.columns))

    def _numbers(self, chosen: Array | None) -> Array:
        return self.partition.numbers if chosen is None else chosen

    def _chosen(self, chosen: Array | None, index: Any) -> Array | None:
        is_all = isinstance(index, slice) and index == slice(None)
        return chosen if is_all else self._numbers(chosen)[index]


class DistributedSolver:
    """A `linalg.Solver` by PETSc's conjugate gradients and algebraic multigrid."""

    def __init__(self, matrix: DistributedMatrix) -> None:
        assert matrix.is_principal
        self._matrix, self._key = matrix, matrix.team.new_key()
        if matrix.shape[0]:
            team, counts = matrix.team, matrix.partition.counts
            team.call("prepare", self._key, matrix.keys, counts, given=matrix.whole(1.0))
            team.release_with(self, self._key)

    def __call__(self, load: Array, tolerance: float = DEFAULT_TOLERANCE) -> Array:
        if not load.any():
            return np.zeros_like(load)
        matrix, tolerance = self._matrix, max(tolerance * _TOLERANCE_FACTOR, _MIN_TOLERANCE)
        solution, failure = matrix.team.call(
            "solve", self._key, tolerance, matrix.partition.counts, given=matrix.whole(load)
        )
        if failure is not None:
            raise SolveError(
                f"PETSc's iteration did not converge ({failure}). Look for flat cells or extreme "
                "contrasts, or run without mpiexec, where such a system can be factorised."
            )
        return matrix.at_rows(solution)
