"""Quadratic triangles split into small flat ones, so that fields and curves look smooth."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from femheat.arrays import Array
from femheat.mesh import simplex
from femheat.mesh.indexing import number_rows

_MAX_TRIANGLES, _MAX_PARTS = 60_000, 48  # Chosen so that a picture stays quick to draw.


@dataclass(frozen=True, eq=False)
class Patches:
    """Quadratic triangles, given as rows of six nodes, with each edge split into `parts`.

    The flat triangles come patch by patch, and have the orientation of their patch.
    """

    nodes: Array
    cells: Array
    parts: int

    @classmethod
    def no_longer_than(cls, length: float, nodes: Array, cells: Array) -> "Patches":
        """Split until no edge exceeds `length`, or until more would be slow to draw."""
        corners = nodes[cells[:, :3]]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max()
        parts = min(np.ceil(longest / length), np.sqrt(_MAX_TRIANGLES / len(cells)), _MAX_PARTS)
        return cls(nodes, cells, max(1, int(parts)))

    @cached_property
    def points(self) -> Array:
        return self.at_points(self.nodes)

    @cached_property
    def triangles(self) -> Array:
        return self._numbering[0][:, _lattice(self.parts)[1]].reshape(-1, 3)

    @cached_property
    def owners(self) -> Array:
        """The patch of each triangle."""
        return np.repeat(np.arange(len(self.cells)), self.parts**2)

    def at_points(self, nodal: Array) -> Array:
        """A field that is given on the nodes."""
        patch, place = self._numbering[1:]
        return np.einsum("pn,pn...->p...", self._shapes[place], nodal[self.cells[patch]])

    def at_corners(self, vectors: Array) -> Array:
        """Vectors given at each patch's own nodes, at each triangle's own corners."""
        return (self._shapes @ vectors)[:, _lattice(self.parts)[1]].reshape(-1, 3, vectors.shape[2])

    @cached_property
    def _shapes(self) -> Array:
        return simplex.shape_values(_lattice(self.parts)[0] / self.parts)

    @cached_property
    def _numbering(self) -> tuple[Array, Array, Array]:
        """Each patch's points; and for each point, a patch that has it and its place there."""
        steps = _lattice(self.parts)[0]
        # Neighbours describe a shared point alike: so many steps towards each vertex.
        vertices = self.cells[:, None, :3].astype(np.int64)
        keys = np.sort((vertices * (self.parts + 1) + steps) * (steps > 0), axis=2)
        numbers, rows = number_rows(keys.reshape(-1, 3))
        return numbers.reshape(len(self.cells), -1), rows // len(steps), rows % len(steps)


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
