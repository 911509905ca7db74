"""Finding the nearest triangle at each pixel, with a depth buffer."""

import numpy as np

from femheat.arrays import Array

_FRAGMENTS_AT_ONCE = 1_000_000  # Chosen so that temporary arrays take tens of MB.


def slopes(corners: Array, values: Array) -> tuple[Array, Array, Array]:
    """The a, b and c for which a·column + b·row + c takes the `values` at triangles' corners."""
    (x1, x2), (y1, y2) = (corners[:, 1:, :2] - corners[:, :1, :2]).T
    v1, v2 = (values[:, 1:] - values[:, :1]).T
    area = x1 * y2 - x2 * y1
    a, b = (v1 * y2 - v2 * y1) / area, (v2 * x1 - v1 * x2) / area
    return a, b, values[:, 0] - a * corners[:, 0, 0] - b * corners[:, 0, 1]


def nearest(corners: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Images of the nearest triangle (or -1) and of its depth.

    `corners` is (triangles, 3, 3): column, row and depth. No triangle may be seen edge-on.
    """
    rows, columns = shape
    triangle, row, first, count = _spans(corners, rows, columns)
    a, b, c = slopes(corners, corners[..., 2])
    front, depth = np.full(rows * columns, -1), np.full(rows * columns, np.inf)
    batches = np.flatnonzero(np.diff(np.cumsum(count) // _FRAGMENTS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(count)), batches):
        span, column = _ranges(first[batch], count[batch])
        owner, line = triangle[batch][span], row[batch][span]
        pixel, distance = line * columns + column, a[owner] * column + b[owner] * line + c[owner]
        np.minimum.at(depth, pixel, distance)
        wins = distance == depth[pixel]
        front[pixel[wins]] = owner[wins]
    return front.reshape(shape), depth.reshape(shape)


def _spans(corners: Array, rows: int, columns: int) -> tuple[Array, Array, Array, Array]:
    """The runs of pixels in the triangles: the triangle, the row, the first column, the length."""
    ordered = np.take_along_axis(corners, np.argsort(corners[..., 1])[..., None], axis=1)
    low, high = (np.ceil(ordered[:, end, 1]).clip(0, rows).astype(int) for end in (0, 2))
    triangle, row = _ranges(low, high - low)
    (x0, x1, x2), (y0, y1, y2) = ordered[triangle, :, :2].T

    def crossing(xa: Array, ya: Array, xb: Array, yb: Array) -> Array:
        return np.ceil(xa + (row - ya) / (yb - ya) * (xb - xa)).clip(0, columns).astype(int)

    one = crossing(x0, y0, x2, y2)
    other = crossing(*np.where(row < y1, [x0, y0, x1, y1], [x1, y1, x2, y2]))
    return triangle, row, np.minimum(one, other), np.abs(one - other)


def _ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Many ranges in one: for each member, the number of its range and its value."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]
