"""Finding the arcs near a box or along a ray."""

from collections.abc import Iterator

import numpy as np

from femheat.arrays import Array
from femheat.geometry.dxf.arcs import Arcs
from femheat.geometry.dxf.limits import require_few_neighbours
from femheat.mesh.box_tree import BoundingBoxTree

RAY_FRACTIONS = np.array([0.5, 0.3, 0.7, 0.1, 0.9])  # Chosen to probe an edge evenly, middle first.
_PAIRS_AT_ONCE = 100_000  # Chosen so that temporary arrays stay small.
_RAY_STAGES = (1 / 4096, 1 / 256, 1 / 16, 1)  # Short rays first, since long ones pass many arcs.
_RAY_START = 0.25  # Of the tolerance, chosen so that a ray does not hit the arc that it leaves.
_END_ROUNDING = 1e-9  # Of an arc, so that no ray slips between two that meet.


def tree_of(arcs: Arcs, margin: float) -> BoundingBoxTree:
    low, high = arcs.boxes(margin)
    return BoundingBoxTree(low, high, _median_split_order(np.vstack([low, high])))


def overlaps(tree: BoundingBoxTree, low: Array, high: Array) -> Iterator[tuple[Array, Array]]:
    """The pairs of a given box and one of the tree's, in at least one batch."""
    given, found = tree.overlaps(low, high, require_few_neighbours)
    for first in range(0, max(len(given), 1), _PAIRS_AT_ONCE):
        yield given[first : first + _PAIRS_AT_ONCE], found[first : first + _PAIRS_AT_ONCE]


def _median_split_order(boxes: Array) -> Array:
    """Halve each group by the side of its boxes that varies most, which also suits long lines."""
    count = boxes.shape[1]
    order = np.arange(count)
    for level in range((count - 1).bit_length(), 1, -1):
        group, firsts = np.arange(count) >> level, np.arange(0, count, 2**level)
        sides = boxes[:, order]
        spread = np.maximum.reduceat(sides, firsts, 1) - np.minimum.reduceat(sides, firsts, 1)
        order = order[np.lexsort((sides[spread.argmax(axis=0)[group], np.arange(count)], group))]
    return order


def first_hits(
    arcs: Arcs, origins: Array, directions: Array, reach: Array, tolerance: float
) -> tuple[Array, Array]:
    """The arc that each ray meets first within its reach, or -1; and the fraction on that arc."""
    hit, fraction = np.full(len(origins), -1), np.full(len(origins), 0.5)
    tree = tree_of(arcs, tolerance)
    for share in _RAY_STAGES:
        waiting = np.flatnonzero((hit < 0) & (share * reach > tolerance))
        start, step = origins[waiting], directions[waiting]
        end = start + step * share * reach[waiting]
        rays = Arcs(start + step * tolerance * _RAY_START, end, np.zeros(len(step)))
        nearest = np.full(len(rays), np.inf)
        for ray, arc in overlaps(tree, *rays.boxes(0)):
            for along in rays[ray].meet(arcs[arc])[0]:
                near = (along >= 0) & (along <= 1)
                which, target, along = ray[near], arc[near], along[near]
                where = arcs[target].locate(rays[which].at(along))
                on = np.abs(where - 0.5) <= 0.5 + _END_ROUNDING
                np.minimum.at(nearest, which[on], along[on])
                on &= along == nearest[which]
                hit[waiting[which[on]]], fraction[waiting[which[on]]] = target[on], where[on]
    return hit, fraction
