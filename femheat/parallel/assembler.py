"""The assembler of an MPI run. Its system matrices are assembled, held and solved by all ranks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from femheat import linalg
from femheat.fem.assembly import SerialAssembler
from femheat.fem.integral import Integral
from femheat.fem.space import Space
from femheat.linalg import Matrix, Symmetric
from femheat.parallel.matrices import DistributedMatrix, DistributedSolver
from femheat.parallel.partition import LocalIntegral, Partition

if TYPE_CHECKING:
    from femheat.parallel.team import Team


@dataclass(frozen=True, kw_only=True)
class DistributedAssembler(SerialAssembler):
    """Vectors, and the matrices of boundaries, contacts and rooms, are assembled on rank 0."""

    team: "Team"
    _partitions: WeakKeyDictionary[Space, Partition] = field(default_factory=WeakKeyDictionary)

    def system_matrix(self, space: Space, integrals: Sequence[Integral], plus: Matrix) -> Symmetric:
        if space not in self._partitions:
            self._partitions[space] = Partition(space, self.team.size)
        partition, serial = self._partitions[space], SerialAssembler(self.accelerated)

        def of_rank(rank: int) -> list[LocalIntegral]:
            return [partition.local(rank, integral, serial) for integral in integrals]

        return Symmetric(DistributedMatrix.assembled(self.team, partition, of_rank, plus))

    def solver(
        self, matrix: Symmetric, hints: linalg.Hints, solves: int, extra: Matrix | None
    ) -> linalg.Solver:
        whole = matrix.whole()
        if not isinstance(whole, DistributedMatrix):  # A lumped capacity is only on rank 0.
            return super().solver(matrix, hints, solves, extra)
        assert extra is None
        return DistributedSolver(whole)
