"""Adding the arrays of cells into global ones. A block is (dofs, arrays) of some cells."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
from scipy import sparse

from femheat.arrays import Array
from femheat.linalg.matrices import Matrix, Symmetric, lower_half
from femheat.threads import parallel_map

Block = tuple[Array, Array]
# Entries that one thread adds up at a time: about 20 MB, which bounds the peak of memory.
_BATCH_ENTRIES = 2_700_000
# A batch also costs something for every row of the whole, so it has at least so many per row.
_BATCH_ENTRIES_PER_ROW = 4
# Below this, as in each Newton step of a 1D run, making sparse objects costs more than sorting.
_FEW_ENTRIES = 15_000


def vector(blocks: Iterable[Block], size: int) -> Array:
    total = np.zeros(size)
    for dofs, values in blocks:
        np.add.at(total, dofs.ravel(), values.ravel())
    return total


def matrix(blocks: Iterable[Block], size: int) -> Matrix:
    matrices = []
    for dofs, values in blocks:
        rows, columns = np.divmod(np.arange(values[0].size), dofs.shape[1])
        if values.size < _FEW_ENTRIES:
            matrices.append(_from_triplets(dofs, values, rows, columns, size))
        else:
            matrices.append(_sum_rows([dofs], [values], rows, columns, size).sorted_indices())
    return add_pairwise(matrices) if matrices else Matrix((size, size))


def symmetric_matrix(
    blocks: Iterable[Block], entries: tuple[Array, Array], size: int, plus: Matrix | None = None
) -> Symmetric:
    """From matrices that are given at `entries` only, with half of their diagonal.

    Adding the symmetric `plus` here spares a copy of the whole.
    """

    def summed(batch: tuple[list[Array], list[Array]]) -> Matrix:
        # Transposing sorts each row, and sorted matrices add by a quick merge.
        return _sum_rows(*batch, *entries, size).T.tocsr()

    batches = _batches(blocks, max(_BATCH_ENTRIES, _BATCH_ENTRIES_PER_ROW * size))
    first_two = list(islice(batches, 2))
    if not first_two:
        return Symmetric(Matrix((size, size)) if plus is None else plus)
    if len(first_two) > 1:
        halves = list(parallel_map(summed, chain(_consumed(first_two), batches)))
    elif sum(each.size for each in first_two[0][1]) >= _FEW_ENTRIES:
        halves = [summed(first_two.pop())]
    else:
        dofs, values = (np.concatenate(each) for each in first_two[0])
        rows, columns = np.append(*entries), np.append(*entries[::-1])
        small = _from_triplets(dofs, np.hstack([values, values]), rows, columns, size)
        return Symmetric(small if plus is None else small + plus)
    if plus is not None and plus.nnz:
        halves[-1] += lower_half(plus)
    return Symmetric(add_pairwise(halves), is_half=True)


def add_pairwise(matrices: list[Matrix]) -> Matrix:
    """The sum of at least one matrix. The list is emptied on the way, to free their memory."""
    while len(matrices) > 1:
        pairs = [matrices[first : first + 2] for first in range(0, len(matrices), 2)]
        matrices.clear()
        apply = parallel_map if len(pairs) > 1 else map
        matrices = list(apply(lambda pair: sum(pair[1:], pair[0]), _consumed(pairs)))
    return matrices[0]


def _batches(blocks: Iterable[Block], entries: int) -> Iterator[tuple[list[Array], list[Array]]]:
    dofs, values = [], []
    for block_dofs, block_values in blocks:
        dofs.append(block_dofs)
        values.append(block_values)
        if sum(each.size for each in values) > entries:
            yield dofs, values
            dofs, values = [], []
    if values:
        yield dofs, values


def _consumed(items: list[Any]) -> Iterator[Any]:
    """The items, each released by the list as it is handed out."""
    while items:
        yield items.pop(0)


def _from_triplets(dofs: Array, values: Array, rows: Array, columns: Array, size: int) -> Matrix:
    places = dofs[:, rows].ravel(), dofs[:, columns].ravel()
    return Matrix((values.ravel(), places), shape=(size, size))


def _sum_rows(
    dofs: list[Array], values: list[Array], rows: Array, columns: Array, size: int
) -> Matrix:
    """Each row of each cell is a row of one tall matrix, and a sparse product adds them up.

    That takes a third of the time of sorting triplets.
    """
    every = np.concatenate(dofs).astype(np.int32, copy=False)
    starts = np.flatnonzero(np.diff(rows, prepend=-1)).astype(np.int32)
    total = len(every) * len(rows)
    offsets = np.arange(0, total, len(rows), dtype=np.int32)[:, None] + starts
    pointers = np.append(offsets.ravel(), np.int32(total))
    data = np.concatenate(values).ravel()
    values.clear()
    tall = Matrix(
        (data, np.take(every, columns, axis=1).ravel(), pointers), shape=(offsets.size, size)
    )
    owners = np.take(every, rows[starts], axis=1).ravel()
    each_row = np.arange(len(owners) + 1, dtype=np.int32)
    gather = sparse.csc_array((np.ones(len(owners)), owners, each_row), shape=(size, len(owners)))
    return gather.tocsr() @ tall
