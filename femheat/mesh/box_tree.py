"""A tree of bounding boxes, to find what lies near what without trying every pair."""

from collections.abc import Callable

import numpy as np

from femheat.arrays import Array


class BoundingBoxTree:
    """A binary tree over boxes, whose `low` and `high` corners have a row for each axis.

    `order` lists the boxes so that neighbours in space are mostly neighbours in the list.
    """

    def __init__(self, low: Array, high: Array, order: Array) -> None:
        self._order = order
        self._levels = [(low[:, order], high[:, order])]
        while self._levels[0][0].shape[1] > 1:
            low, high = self._levels[0]
            pairs = np.arange(0, low.shape[1], 2)
            parents = np.minimum.reduceat(low, pairs, 1), np.maximum.reduceat(high, pairs, 1)
            self._levels.insert(0, parents)

    def overlaps(
        self, low: Array, high: Array, check_count: Callable[[int], None] | None = None
    ) -> tuple[Array, Array]:
        """The pairs of a given box and a box of the tree that overlap, as two arrays of indices.

        `check_count` gets the number of pairs at each level, and may raise before memory runs out.
        """
        given = np.arange(low.shape[1], dtype=np.int32)
        node = np.zeros_like(given)
        for level_low, level_high in self._levels:
            given, node = np.repeat(given, 2), np.repeat(2 * node, 2)
            node[1::2] += 1
            exists = node < level_low.shape[1]
            given, node = given[exists], node[exists]
            for axis in range(len(low)):
                keep = low[axis][given] <= level_high[axis][node]
                keep &= level_low[axis][node] <= high[axis][given]
                given, node = given[keep], node[keep]
            if check_count is not None:
                check_count(len(given))
        return given, self._order[node]
