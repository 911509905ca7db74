"""Which rank has which cells and unknowns, and the sub-mesh that it assembles."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femheat.arrays import Array
from femheat.fem import forms
from femheat.fem.assembly import Assembler
from femheat.fem.elements import quadrature
from femheat.fem.integral import Coefficients, Domain, Integral
from femheat.fem.patch import Patch
from femheat.fem.space import Space
from femheat.linalg import Matrix
from femheat.mesh import Mesh, Part
from femheat.mesh.grid import Grid
from femheat.mesh.indexing import mask_of, z_order


@dataclass(frozen=True)
class LocalIntegral:
    """An integral over one rank's cells, as data. A form cannot be pickled, so it goes by name.

    `numbers` are the rows of the cells' unknowns in the whole matrix.
    """

    mesh: Mesh
    order: int
    form: str
    coefficients: Coefficients
    numbers: Array
    assembler: Assembler

    def rows_by_rank(self, counts: Array) -> Iterator[Matrix]:
        """What these cells add to the rows of each rank."""

        def coefficients(patch: Patch) -> Coefficients:
            return {name: each[..., patch.members, :] for name, each in self.coefficients.items()}

        cells = Domain(Part(np.arange(len(self.mesh.grid.cells))))
        integral = Integral(getattr(forms, self.form), cells, coefficients)
        local = self.assembler.matrix(Space(self.mesh, self.order), integral, symmetric=True)
        wide = Matrix(
            (local.data, self.numbers[local.indices], local.indptr),
            shape=(len(self.numbers), counts.sum()),
        )
        del local
        for first, end in pairwise([0, *np.cumsum(counts)]):
            own = np.flatnonzero((first <= self.numbers) & (self.numbers < end))
            # Within a rank's rows, the unknowns keep their order.
            rows, pointers = wide[own], np.zeros(end - first + 1, wide.indptr.dtype)
            pointers[self.numbers[own] - first + 1] = np.diff(rows.indptr)
            parts = rows.data, rows.indices, np.cumsum(pointers, dtype=pointers.dtype)
            yield Matrix(parts, shape=(end - first, wide.shape[1]))


class Partition:
    """Equal runs of cells along a Z-order curve.

    The distributed matrices number the unknowns rank by rank: row i is the unknown `unknowns[i]`,
    and `numbers` is the inverse of that. Each rank has `counts` of them.
    """

    def __init__(self, space: Space, ranks: int) -> None:
        self._mesh, self._order = space.mesh, space.order
        self._rank_of_cell = np.empty(len(space.mesh.grid.cells), np.int32)
        owners = np.zeros(space.size, np.int32)
        for rank, cells in enumerate(np.array_split(z_order(space.mesh.grid.centres()), ranks)):
            self._rank_of_cell[cells] = rank
            owners[space.dofs(Part(cells))] = rank
        self.counts = np.bincount(owners, minlength=ranks)
        self.unknowns = np.argsort(owners, kind="stable").astype(np.int32)
        self.numbers = np.argsort(self.unknowns).astype(np.int32)

    def local(self, rank: int, integral: Integral, assembler: Assembler) -> LocalIntegral:
        grid, cells = self._mesh.grid, integral.domain.part.members
        own = cells[self._rank_of_cell[cells] == rank]
        is_used = mask_of(grid.cells[own], len(grid.nodes))
        nodes, vertices = np.flatnonzero(is_used), int(is_used[: grid.vertex_count].sum())
        renumbered = (np.cumsum(is_used, dtype=np.int32) - 1)[grid.cells[own]]
        piece = Grid(grid.nodes[nodes], renumbered, vertices, grid.curved[own])
        patch = Patch(self._mesh, Part(own), True, quadrature(grid.dim))
        return LocalIntegral(
            Mesh(piece, {}, {}, self._mesh.weight),
            self._order,
            integral.form.form.__name__,
            integral.coefficients(patch),
            self.numbers[nodes if self._order == 2 else nodes[:vertices]],
            assembler,
        )

    def rows(self, rank: int, matrix: Matrix) -> Matrix:
        """A rank's rows of a matrix that rank 0 has, in the ranks' numbering."""
        first, count = self.counts[:rank].sum(), self.counts[rank]
        rows = Matrix(matrix)[self.unknowns[first : first + count]]
        return Matrix((rows.data, self.numbers[rows.indices], rows.indptr), shape=rows.shape)
