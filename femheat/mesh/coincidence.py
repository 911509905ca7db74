"""Points that coincide, and the tolerances within which they do."""

import numpy as np

from femheat.arrays import Array
from femheat.mesh.indexing import components

ROUNDING = 1e-14  # Of the largest coordinate: about 50 times the precision of a float.
STORED_PRECISION = 1e-6  # Of the body's size: coordinates are often stored with 6 or 7 digits.
STRAIGHTNESS = 1e-9  # Of an edge's length; chosen above rounding and below any real curvature.
_EDGE_FRACTION = 1e-3  # Chosen so that joining points hardly changes the cells at them.
_OBLIQUE = (1, np.pi / 4, np.e / 5)  # Irrational ratios, so that no structured mesh lines up.


def joining_distance(extent: float | np.floating, edge_length: Array | float) -> Array:
    """The distance within which points of a stored mesh are taken to coincide."""
    return np.minimum(STORED_PRECISION * extent, _EDGE_FRACTION * edge_length)


def negligible_bulge(lengths: Array, points: Array) -> Array:
    """The deviation from its chord up to which an edge among these points is straight."""
    return STRAIGHTNESS * lengths + ROUNDING * np.abs(points).max()


def oblique_distance(points: Array) -> Array:
    """Each point's distance along an oblique direction, for sorting without ties."""
    return np.asarray(sum(each * column for each, column in zip(_OBLIQUE, points.T, strict=False)))


def coinciding(points: Array, distance: Array | float) -> Array:
    """For each point, the index of the first one that coincides with it within `distance`."""
    from scipy.spatial import KDTree

    # Exact repeats go first, since the pairs among many of them would fill the memory.
    order = np.argsort(oblique_distance(points))
    is_new = np.concatenate([[True], (np.diff(points[order], axis=0) != 0).any(axis=1)])
    distinct = points[order[is_new]]
    pairs = KDTree(distinct, balanced_tree=False).query_pairs(distance, output_type="ndarray")
    label = np.empty(len(points), np.int64)
    label[order] = components(pairs[:, 0], pairs[:, 1], len(distinct))[np.cumsum(is_new) - 1]
    return np.unique(label, return_index=True)[1][label]
