"""Dividing a line into cells."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from femheat.arrays import Array
from femheat.mesh.raw import require_cell_count

_ROUNDING = 1e-6  # Of a cell; a length that is a multiple of the size gets no extra cell.


def divide(
    breaks: Sequence[float] | Array, size: float, *, min_cells: int = 1, growth: float | None = None
) -> tuple[Array, Array]:
    """Positions that include the breaks, and the interval that each cell lies in.

    Cells are equal within an interval and at most `size` long. With a `growth`, positions are
    radii, and no cell is longer than that fraction of its radius.
    """
    require_cell_count((breaks[-1] - breaks[0]) / size, "The mesh size")
    pieces = []
    for start, end in pairwise(breaks):
        # Cells grow geometrically up to the radius `transition`, and are equal beyond it.
        transition, growing = start, 0.0
        if growth and start > 0:
            transition = float(np.clip(size / growth, start, end))
            growing = math.log(transition / start) / growth
        cells = growing + (end - transition) / size
        marks = np.linspace(0, cells, max(min_cells, math.ceil(cells - _ROUNDING)), endpoint=False)
        grown = start * np.exp((growth or 0) * np.minimum(marks, growing))
        pieces.append(grown + np.maximum(marks - growing, 0) * size)
    intervals = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
    return np.append(np.concatenate(pieces), breaks[-1]), intervals
