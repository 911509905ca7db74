"""What multigrid needs to know of the mesh: a coarser space, and the stretched cells."""

import numpy as np

from femheat import linalg
from femheat.arrays import Array
from femheat.fem.properties import Conductivities
from femheat.fem.space import Space
from femheat.linalg import Matrix
from femheat.mesh import Part, simplex
from femheat.mesh.grid import Grid
from femheat.mesh.indexing import chunks, mask_of

# Chosen as the aspect ratio from which Gauss-Seidel sweeps no longer smooth across a cell.
_STRETCHED_ASPECT_RATIO = 9.0
_CELLS_AT_ONCE = 10_000  # Bounds the temporary arrays.


def multigrid_hints(space: Space, free: Array, conductivities: Conductivities) -> linalg.Hints:
    """The hints for the system of the `free` unknowns."""
    grid = space.mesh.grid

    def prolongation() -> Matrix | None:
        if space.order == 1:
            return None
        whole = _from_linear_elements(space)
        if len(free) == space.size:
            return whole
        is_free = mask_of(free, space.size)
        kept = np.append(is_free[: grid.vertex_count], is_free[space.node_count :])
        return whole[free][:, np.flatnonzero(kept)]

    def stretched() -> Array:
        dofs = space.dofs(Part(stretched_cells(grid, conductivities)))
        return np.flatnonzero(mask_of(dofs, space.size)[free])

    return linalg.Hints(grid.dim, prolongation, stretched)


def stretched_cells(grid: Grid, conductivities: Conductivities) -> Array:
    """The cells that are far longer than high, once lengths are scaled by the conductivity."""
    found = []
    for chunk in chunks(len(grid.cells), _CELLS_AT_ONCE):
        cells, jacobians = np.arange(chunk.start, chunk.stop), grid.spans(chunk)
        if not conductivities.is_isotropic:
            conductivity = np.moveaxis(conductivities.matrices(cells)[..., 0], -1, 0)
            jacobians = np.linalg.solve(np.linalg.cholesky(conductivity), jacobians)
        inverses = simplex.inverse(jacobians)[0]
        # The square of the condition number, in the Frobenius norm.
        condition = np.square(jacobians).sum(axis=(1, 2)) * np.square(inverses).sum(axis=(1, 2))
        found.append(cells[condition > (_STRETCHED_ASPECT_RATIO * grid.dim / 2) ** 2])
    return np.concatenate(found)


def _from_linear_elements(space: Space) -> Matrix:
    """Vertices and rooms keep their value, and a mid-edge node takes the mean of its two ends."""
    grid, rooms = space.mesh.grid, len(space.rooms)
    coarse = np.arange(grid.vertex_count + rooms, dtype=np.int32)
    counts = np.repeat([1, 2, 1], [grid.vertex_count, len(grid.edge_ends), rooms])
    columns = np.insert(coarse, grid.vertex_count, grid.edge_ends.ravel())
    pointers = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    data = np.repeat(1 / counts, counts)
    return Matrix((data, columns, pointers), shape=(space.size, len(coarse)))
