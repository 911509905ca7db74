"""A multigrid preconditioner: the given system, a coarser space, and below that pyamg's levels."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from femheat.arrays import Array
from femheat.linalg.direct import Inverse, cholesky
from femheat.linalg.matrices import Symmetric
from femheat.linalg.products import RowBlocks
from femheat.threads import parallel_map

# Sizes at which a factorisation is as quick as more levels: with none yet, and as the last.
_MAX_DIRECT_COARSE, _MAX_COARSEST = 3_000, 1_000
# The threshold of a strong connection that Ruge and Stüben recommend.
_STRENGTH = 0.25


class Multigrid:
    """Gauss-Seidel forwards, a correction in the `coarse` space, and Gauss-Seidel backwards.

    With A = L + D + Lᵀ, the forward sweep from zero solves (L + D) x = b and leaves the residual
    −Lᵀx. So every step needs only half of A, or L times the coarse space, which is smaller still.

    Sweeps cannot smooth across stretched cells, so their unknowns form one `block`, solved exactly.
    """

    def __init__(self, matrix: Symmetric, coarse: sparse.csr_array | None, block: Array) -> None:
        half = matrix.lower_half()
        self._diagonal = 2 * half.data[half.indptr[1:] - 1]
        self._coarse = sparse.eye_array(half.shape[0], format="csr") if coarse is None else coarse
        self._lower = _with_diagonal(half, self._diagonal)
        self._lower_rows = RowBlocks.of(self._lower)
        stages: list[Callable[[], Any]] = [self._lower.T.tocsr, partial(self._coarsen, half)]
        self._upper, self._coarse_inverse = parallel_map(lambda stage: stage(), stages)
        self._block = block
        if len(block):
            self._block_above = _without_diagonal(self._upper[block])
            self._block_rows = self._lower[block] + self._block_above
            self._block_inverse = cholesky(self._block_rows[:, block])

    def __call__(self, load: Array) -> Array:
        """A symmetric approximation of the inverse, applied to a real load."""
        return self._cycle(load)[0]

    def with_product(self, load: Array) -> tuple[Array, Array]:
        """That, and the matrix times it, for which the last sweep has done half of the work."""
        result, image = self._cycle(load)
        image += self._lower_rows @ result
        image -= self._diagonal * result
        return result, image

    def _coarsen(self, half: sparse.csr_array) -> Inverse:
        coarse, restrict = self._coarse, self._coarse.T.tocsr()
        self._lower_coarse = _with_diagonal(half, 0) @ coarse
        galerkin = restrict @ self._lower_coarse
        restrict.data *= self._diagonal[restrict.indices]
        return _algebraic_multigrid((galerkin + galerkin.T + restrict @ coarse).tocsr())

    def _cycle(self, load: Array) -> tuple[Array, Array]:
        """The result z, and (D + Lᵀ) z."""
        first, block = _swept(self._lower, np.zeros(len(load)), load, 1), self._block
        coarse_residual = self._lower_coarse.T @ first
        if len(block):
            before = self._block_inverse(load[block] - self._block_rows @ first)
            coarse_residual += self._coarse.T @ (self._block_rows.T @ before)
        correction = self._coarse_inverse(coarse_residual)
        rest = self._lower_coarse @ correction
        if len(block):
            after = self._block_inverse(self._block_rows @ (self._coarse @ correction))
            rest -= self._block_above.T @ (before + after)
        first *= self._diagonal
        rest += first
        return _swept(self._upper, first, rest, -1), rest


def _with_diagonal(half: sparse.csr_array, diagonal: Array | float) -> sparse.csr_array:
    data = half.data.copy()
    data[half.indptr[1:] - 1] = diagonal
    return sparse.csr_array((data, half.indices, half.indptr), shape=half.shape)


def _without_diagonal(upper_rows: sparse.csr_array) -> sparse.csr_array:
    upper_rows.data[upper_rows.indptr[:-1]] = 0
    return upper_rows


def _swept(matrix: sparse.csr_array, guess: Array, load: Array, direction: int) -> Array:
    """The guess after a Gauss-Seidel sweep in place, which solves a triangular system."""
    from pyamg.amg_core import gauss_seidel

    pattern = (each.astype(np.int32, copy=False) for each in (matrix.indptr, matrix.indices))
    rows = (0, len(load), 1) if direction > 0 else (len(load) - 1, -1, -1)
    gauss_seidel(*pattern, matrix.data, guess, load, *rows)
    return guess


def _algebraic_multigrid(matrix: sparse.csr_array) -> Inverse:
    import pyamg

    if matrix.shape[0] <= _MAX_DIRECT_COARSE:
        return cholesky(matrix)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    # Classical coarsening follows jumps in the coefficients and draws no random numbers.
    strength = ("classical", {"theta": _STRENGTH, "norm": "min"})
    *levels, last = pyamg.ruge_stuben_solver(
        matrix, strength=strength, interpolation="direct", max_coarse=_MAX_COARSEST
    ).levels
    inverse = cholesky(sparse.csr_array(last.A))
    for level in reversed(levels):
        inverse = partial(_v_cycle, level, inverse)
    return inverse


def _v_cycle(level: Any, below: Inverse, load: Array) -> Array:
    guess = _swept(level.A, np.zeros(len(load)), load, 1)
    guess += level.P @ below(level.R @ (load - level.A @ guess))
    return _swept(level.A, guess, load, -1)
