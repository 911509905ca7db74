"""Whether adjacent sides of cells meet smoothly or at a crease."""

import numpy as np

from femheat.arrays import Array

_CREASE = np.radians(40)  # Chosen below a 45° chamfer, and above the facets of a coarse circle.


def joints(vertices: Array, normals: Array, these: Array, those: Array, *, sharp: bool) -> Array:
    """For each vertex of `these` sides, whether one of `those` meets it there.

    Only creases count if `sharp`, and else only smooth joints. `vertices` and the unit `normals`,
    which may point either way, have a row for each side.
    """
    from scipy.sparse import csr_array

    width = vertices.shape[1]
    uses = (vertices[those].ravel(), np.repeat(those, width))
    shape = (int(vertices.max()) + 1, len(vertices))
    sides_at = csr_array((np.ones(len(uses[0]), bool), uses), shape=shape)
    corner, other = sides_at[vertices[these].ravel()].nonzero()
    cosines = np.abs((normals[these[corner // width]] * normals[other]).sum(axis=1))
    meets = np.zeros(len(these) * width, bool)
    meets[corner[(cosines < np.cos(_CREASE)) == sharp]] = True
    return meets.reshape(-1, width)
