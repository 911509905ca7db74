"""The quadratic reference line, triangle and tetrahedron, and the map onto real cells.

Nodes are numbered as in VTK and scikit-fem: the vertices, then the mid-edge nodes.
Side `s` is the one opposite vertex `s`. Positions inside a cell are barycentric.
"""

from functools import cache

import numpy as np

from femheat.arrays import Array

_EDGES = np.array([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)])


def edges(dim: int) -> Array:
    """The two vertices of each edge."""
    return _EDGES[: dim * (dim + 1) // 2]


@cache
def middles(dim: int) -> Array:
    """The node between any two vertices, as a square table."""
    table = np.diag(np.arange(dim + 1))
    first, second = edges(dim).T
    table[first, second] = table[second, first] = dim + 1 + np.arange(len(first))
    return table


@cache
def side_nodes(dim: int) -> Array:
    """The nodes of each side, in the order of a cell of one dimension less."""
    vertices = np.array([np.delete(np.arange(dim + 1), side) for side in range(dim + 1)])
    first, second = edges(dim - 1).T
    return np.hstack([vertices, middles(dim)[vertices[:, first], vertices[:, second]]])


@cache
def node_positions(dim: int) -> Array:
    """The barycentric position of each node."""
    vertices = np.eye(dim + 1)
    return np.vstack([vertices, vertices[edges(dim)].mean(axis=1)])


def with_middle_nodes(points: Array, cells: Array, middles: Array) -> tuple[Array, Array]:
    """The points and cells with mid-edge nodes added at `middles`: (cells, edges, space)."""
    numbers = len(points) + np.arange(middles[..., 0].size).reshape(len(cells), -1)
    return np.vstack([points, middles.reshape(numbers.size, -1)]), np.hstack([cells, numbers])


def shape_values(position: Array) -> Array:
    """The quadratic shape functions, (..., nodes), at positions (..., dim + 1)."""
    first, second = edges(position.shape[-1] - 1).T
    return np.concatenate(
        [position * (2 * position - 1), 4 * position[..., first] * position[..., second]], axis=-1
    )


def shape_slopes(position: Array) -> Array:
    """The shape functions' derivatives by the reference coordinates: (..., nodes, dim)."""
    dim = position.shape[-1] - 1
    first, second = edges(dim).T
    slope = np.vstack([-np.ones(dim), np.eye(dim)])
    at = position[..., None]
    on_edges = 4 * (at[..., first, :] * slope[second] + at[..., second, :] * slope[first])
    return np.concatenate([(4 * at - 1) * slope, on_edges], axis=-2)


def jacobians(nodes: Array, position: Array) -> Array:
    """d(x)/d(reference), (..., space, dim), for cells' nodes (..., nodes, space)."""
    # Measuring from the cell keeps the digits of small cells far from the origin.
    return np.swapaxes(nodes - nodes[..., :1, :], -1, -2) @ shape_slopes(position)


def determinant(matrix: Array) -> Array:
    """Determinants of a stack of matrices up to 3 × 3, faster than by LAPACK."""
    size = matrix.shape[-1]
    return np.asarray(sum(matrix[..., 0, j] * _cofactor(matrix, 0, j) for j in range(size)))


def inverse(matrix: Array) -> tuple[Array, Array]:
    """Inverses and determinants of a stack of matrices up to 3 × 3."""
    size = matrix.shape[-1]
    adjugate = np.empty_like(matrix)
    for i, j in np.ndindex(size, size):
        adjugate[..., j, i] = _cofactor(matrix, i, j)
    det = np.asarray(sum(matrix[..., 0, j] * adjugate[..., j, 0] for j in range(size)))
    return adjugate / det[..., None, None], det


def _cofactor(matrix: Array, i: int, j: int) -> Array:
    size = matrix.shape[-1]
    if size == 1:
        return np.ones(matrix.shape[:-2])
    if size == 2:
        return (-1) ** (i + j) * matrix[..., 1 - i, 1 - j]
    (a, b), (c, d) = ((i + 1) % 3, (i + 2) % 3), ((j + 1) % 3, (j + 2) % 3)
    return matrix[..., a, c] * matrix[..., b, d] - matrix[..., a, d] * matrix[..., b, c]


def stretch(jacobian: Array) -> Array:
    """The ratio of physical to reference measure, for cells or for their sides."""
    space, dim = jacobian.shape[-2:]
    if dim == 0:
        return np.ones(jacobian.shape[:-2])
    if dim == space:
        return np.abs(determinant(jacobian))
    if dim == 1:
        return np.linalg.norm(jacobian[..., 0], axis=-1)
    return np.linalg.norm(np.cross(jacobian[..., 0], jacobian[..., 1]), axis=-1)


def position_gradients(inverse_jacobian: Array) -> Array:
    """The gradient of each barycentric coordinate: (..., dim + 1, space)."""
    return np.concatenate([-inverse_jacobian.sum(axis=-2, keepdims=True), inverse_jacobian], -2)


@cache
def measuring_rule(dim: int) -> tuple[Array, Array]:
    """A quadrature rule for the measure of a cell: the Gauss rule on a collapsed cube."""
    if dim == 0:
        return np.ones((1, 1)), np.ones(1)
    below, below_weights = measuring_rule(dim - 1)
    # Three points are exact for the volume of a curved tetrahedron; an arc's length needs more.
    roots, weights = np.polynomial.legendre.leggauss(3 if dim == 3 else 4)
    height = (roots + 1) / 2
    positions = np.vstack(
        [np.column_stack([below * (1 - each), np.full(len(below), each)]) for each in height]
    )
    return positions, np.outer(weights / 2 * (1 - height) ** (dim - 1), below_weights).ravel()
