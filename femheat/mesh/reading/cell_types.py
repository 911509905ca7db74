"""The kinds of cell, named as in meshio: their dimension, their sides and their nodes."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError
from femheat.mesh import simplex

# The dimension and the number of vertices. A family's other kinds append their number of nodes.
_FAMILIES = {
    "vertex": (0, 1), "line": (1, 2), "triangle": (2, 3), "quad": (2, 4),
    "tetra": (3, 4), "pyramid": (3, 5), "wedge": (3, 6), "hexahedron": (3, 8),
}  # fmt: skip
FAMILY_OF_SHAPE = {shape: family for family, shape in _FAMILIES.items()}
_LINEAR = {"vertex", "line", "triangle", "quad", "tetra", "hexahedron"}
_QUADRATIC = {"line3", "triangle6", "quad8", "quad9", "tetra10", "hexahedron20", "hexahedron27"}

# The vertices around each side, in the order in which Abaqus numbers the sides.
SIDES = {
    "line": [[0], [1]],
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
    "hexahedron": [
        [0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]
    ],
}  # fmt: skip
EDGES = {
    "line": [[0, 1]],
    "triangle": simplex.edges(2).tolist(),
    "quad": SIDES["quad"],
    "tetra": simplex.edges(3).tolist(),
    "hexahedron": [*SIDES["quad"], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]],
}
# The node orders that differ from VTK's: that of Abaqus for a line, and those of gmsh.
OTHER_NODE_ORDERS = {
    "line": [0, 2, 1],
    "tetra": [*range(8), 9, 8],
    "hexahedron": [*range(8), 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15],
}
# For each node that follows the vertices, the vertices at whose centre it lies.
_CENTRE_OF = EDGES | {
    "quad": [*EDGES["quad"], [0, 1, 2, 3]],
    "hexahedron": [*EDGES["hexahedron"], *SIDES["hexahedron"], list(range(8))],
}


def family_of(kind: str) -> str:
    family = kind.rstrip("0123456789")
    if family not in _FAMILIES:
        raise unsupported([kind])
    return family


def dim_of(kind: str) -> int:
    return _FAMILIES[family_of(kind)][0]


def node_count(kind: str) -> int:
    family = family_of(kind)
    return _FAMILIES[family][1] if kind == family else int(kind.removeprefix(family))


def kind_of(family: str, nodes: int) -> str:
    """The kind of a cell of that family with that many nodes."""
    return family if nodes == node_count(family) else f"{family}{nodes}"


def require_supported(kinds: Iterable[str]) -> None:
    if others := set(kinds) - _LINEAR - _QUADRATIC:
        raise unsupported(others)


def unsupported(kinds: Iterable[str]) -> InputError:
    return InputError(
        f"The mesh has cells of the kind {', '.join(sorted(kinds))}, which femheat cannot "
        "use. Mesh the body with lines, triangles, quadrilaterals, tetrahedra or hexahedra, "
        "linear or quadratic."
    )


@cache
def linear_weights(family: str) -> Array:
    """Every node of a straight cell as a linear combination of its vertices."""
    vertices = np.eye(node_count(family))
    return np.vstack([vertices, *(vertices[among].mean(axis=0) for among in _CENTRE_OF[family])])


@cache
def completing_weights(family: str, given: int) -> Array:
    """All 9 or 27 nodes of a quadrilateral or hexahedron as combinations of the first `given`."""
    linear = linear_weights(family)
    total, corners = linear.shape
    if given == total:
        return np.eye(total)
    # In a serendipity cell, each edge's deviation from its chord fades linearly across the cell.
    weights = np.pad(linear, [(0, 0), (0, given - corners)])
    bulges = np.eye(given) - weights[:given]
    for node, among in enumerate(_CENTRE_OF[family], corners):
        for edge, ends in enumerate(EDGES[family][: given - corners], corners):
            if set(ends) <= set(among):
                weights[node] += bulges[edge] * 2 / len(among)
    return weights
