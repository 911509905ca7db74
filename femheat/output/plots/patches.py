"""Quadratic triangles split into small flat ones, so that fields and curves look smooth."""

from functools import cache

import numpy as np

from femheat.arrays import Array
from femheat.mesh import simplex
from femheat.mesh.indexing import number_rows

_MAX_TRIANGLES, _MAX_PARTS = 60_000, 48  # Chosen so that a picture stays quick to draw.


class Patches:
    """Quadratic triangles, given as rows of six nodes, and split until no edge exceeds `length`.

    The flat `triangles` come patch by patch, and have the orientation of their patch. `owners` is
    the patch of each.
    """

    def __init__(self, nodes: Array, cells: Array, length: float) -> None:
        corners = nodes[cells[:, :3]]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max()
        affordable = min(np.sqrt(_MAX_TRIANGLES / len(cells)), _MAX_PARTS)
        parts = max(1, int(min(np.ceil(longest / length), affordable)))
        steps, self._pattern = _lattice(parts)
        self._shapes = simplex.shape_values(steps / parts)
        # Neighbours describe a shared point alike: so many steps towards each vertex.
        vertices = cells[:, None, :3].astype(np.int64)
        keys = np.sort((vertices * (parts + 1) + steps) * (steps > 0), axis=2)
        numbers, rows = number_rows(keys.reshape(-1, 3))
        # For each point, a patch that has it and its place there.
        self._patch, self._place = np.divmod(rows, len(steps))
        self.cells = cells
        self.points = self.at_points(nodes)
        self.triangles = numbers.reshape(len(cells), -1)[:, self._pattern].reshape(-1, 3)
        self.owners = np.repeat(np.arange(len(cells)), parts**2)

    def at_points(self, nodal: Array) -> Array:
        """A field that is given on the nodes."""
        own = nodal[self.cells[self._patch]]
        return np.einsum("pn,pn...->p...", self._shapes[self._place], own)

    def at_corners(self, vectors: Array) -> Array:
        """Vectors given at each patch's own nodes, at each triangle's own corners."""
        return (self._shapes @ vectors)[:, self._pattern].reshape(-1, 3, vectors.shape[2])


@cache
def _lattice(parts: int) -> tuple[Array, Array]:
    """Barycentric positions times `parts`, and the triangles between them."""
    places = [(i, j) for i in range(parts + 1) for j in range(parts + 1 - i)]
    at = {place: number for number, place in enumerate(places)}
    upright = [(at[i, j], at[i + 1, j], at[i, j + 1]) for i, j in places if i + j < parts]
    hanging = [
        (at[i + 1, j], at[i + 1, j + 1], at[i, j + 1]) for i, j in places if i + j < parts - 1
    ]
    return np.array([(parts - i - j, i, j) for i, j in places]), np.array(upright + hanging)
