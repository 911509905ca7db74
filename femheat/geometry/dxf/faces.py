"""The faces into which edges cut the plane.

Edge e has two sides: 2e runs from its tail to its head, and 2e + 1 back. A side's face is on its
left. Face 0 is all around the drawing.
"""

from functools import cached_property

import numpy as np

from femheat.arrays import Array
from femheat.geometry.dxf.arcs import Arcs, dot
from femheat.geometry.dxf.network import too_close
from femheat.geometry.dxf.ruler import Ruler
from femheat.geometry.dxf.search import first_hits
from femheat.mesh.indexing import components

# An arbitrary oblique direction, in which a ray meets no corner of a regular drawing.
_OBLIQUE = np.exp(0.0123456789j)


def argmin_by_group(group: Array, values: Array) -> Array:
    """For each group from 0 up, the index of its minimum."""
    order = np.lexsort((values, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


class Faces:
    """For each side: its shape in `sides`, its first point, the `following` side around its face,
    the `cycle` that these make, and the connected `part` of the network that it belongs to.
    """

    def __init__(self, arcs: Arcs, tail: Array, head: Array, ruler: Ruler) -> None:
        self._ruler = ruler
        self.origin = np.column_stack([tail, head]).ravel()
        self.sides = sides = Arcs(
            np.column_stack([arcs.start, arcs.end]).ravel(),
            np.column_stack([arcs.end, arcs.start]).ravel(),
            np.column_stack([arcs.sweep, -arcs.sweep]).ravel(),
        )
        every = np.arange(len(sides))
        vertex = np.unique(self.origin, return_inverse=True)[1]
        # Arcs that leave a point in the same direction have parted a little further on.
        reach = sides.chord[argmin_by_group(vertex, sides.chord)][vertex]
        heading = sides.tangent(0) * np.exp(1j * np.arcsin(sides.curvature * reach / 2))
        order = np.lexsort((np.angle(heading), vertex))
        firsts = np.flatnonzero(np.diff(vertex[order], prepend=-1))
        clockwise = np.roll(order, 1)
        clockwise[firsts] = order[np.append(firsts[1:], len(order)) - 1]
        self.following = np.empty_like(order)
        self.following[order ^ 1] = clockwise
        self.cycle = components(every, self.following, len(every))
        parts = components(vertex[::2], vertex[1::2], len(firsts))
        self.part = parts[vertex]

        first_side = argmin_by_group(self.cycle, every)
        self.cycle_areas = np.bincount(self.cycle, sides.areas(sides.start[first_side][self.cycle]))
        self.outer_cycles = argmin_by_group(self.part[first_side], self.cycle_areas)
        # Euler's formula fails where the order of the sides around a point was misjudged.
        edges, cycles = np.bincount(self.part) // 2, np.bincount(self.part[first_side])
        euler = np.bincount(parts) - edges + cycles
        if (euler != 2).any():
            suspects = np.flatnonzero((euler != 2)[self.part[order]])
            turns = np.abs(np.angle(heading[order] / heading[clockwise]))
            turns[order == clockwise] = np.pi
            raise too_close(sides.start[order[suspects[turns[suspects].argmin()]]], ruler)

    @cached_property
    def face(self) -> Array:
        """The face of each side. A ray from each part's outline finds the face around it."""
        sides = self.sides
        turn = np.angle(1j * _OBLIQUE / sides.direction)
        fraction = np.clip(0.5 + turn / np.where(sides.sweep > 0, sides.sweep, np.inf), 0, 1)
        points = np.where(sides.sweep > 0, sides.at(fraction), sides.end)
        points = np.append(points, sides.start)
        extremes = points[
            argmin_by_group(np.tile(self.part, 2), -dot(points - points[0], _OBLIQUE))
        ]
        # No two points, even on arcs, are three times as far apart as any is from the first.
        reach = np.full(len(extremes), 3 * np.abs(points - points[0]).max())
        edges = sides[np.arange(0, len(sides), 2)]
        directions = np.full(len(extremes), _OBLIQUE)
        hit, where = first_hits(edges, extremes, directions, reach, self._ruler.tolerance)
        facing = 2 * hit + (dot(1j * edges[hit].tangent(where), _OBLIQUE) > 0)
        around = np.where(hit < 0, 0, self.cycle[facing] + 1)
        group = components(self.outer_cycles + 1, around, len(self.cycle_areas) + 1)
        face = group[self.cycle + 1]
        # Swap two labels, so that the outside is 0.
        return np.where(face == group[0], 0, np.where(face == 0, group[0], face))

    @cached_property
    def pairs(self) -> list[list[int]]:
        """The faces to the left and the right of each edge."""
        return self.face.reshape(-1, 2).tolist()

    @cached_property
    def areas(self) -> Array:
        return np.bincount(self.face[argmin_by_group(self.cycle, self.cycle)], self.cycle_areas)

    @cached_property
    def perimeters(self) -> Array:
        return np.bincount(self.face, self.sides.length)

    @cached_property
    def _longest(self) -> Array:
        return argmin_by_group(self.face, -self.sides.length)

    def width(self, face: int) -> float:
        """The width of a strip with the face's area and perimeter."""
        quarter, area = self.perimeters[face] / 4, self.areas[face]
        return float(area / (quarter + np.sqrt(max(quarter**2 - area, 0))))

    def place(self, face: int) -> str:
        """Where a face is, for a message."""
        side = self._longest[face]
        return "along the edge " + self._ruler.span(self.sides.start[side], self.sides.end[side])
