"""Splitting quadrilaterals and hexahedra into conforming triangles and tetrahedra."""

from functools import cache, cached_property

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, point_text
from femheat.mesh import coincidence, simplex
from femheat.mesh.indexing import chunks, find_rows, mask_of, number_rows
from femheat.mesh.reading import cell_types
from femheat.mesh.reading.cell_types import EDGES, SIDES, completing_weights, linear_weights
from femheat.mesh.reading.listing import Block

_CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])
_FACES = np.array(SIDES["hexahedron"])
# The two triangles of a quadrilateral, cut from its vertex 0 or from its vertex 1.
_HALVES = np.array([[(0, 1, 2), (0, 2, 3)], [(1, 2, 3), (1, 3, 0)]])
_CENTRE = 8  # The local number of the node at a cell's centre.
_SLIVER = 1e-3  # Of the mean volume of a cell's six tetrahedra; chosen well above rounding.
_SPLIT_AT_ONCE, _TESTED_AT_ONCE = 2_000, 10_000  # Chosen to keep temporary arrays to tens of MB.


class Diagonals:
    """Cuts the quadrilateral faces of a 3D mesh alike, from whichever cell they are seen.

    A face is cut as a tetrahedron next to it is, else through its first vertex along an oblique
    direction. Unlike the file's numbering, that cuts the two faces of a thin cell in parallel.
    """

    def __init__(self, points: Array, blocks: list[Block]) -> None:
        self._points = points
        self._blocks = blocks

    @cached_property
    def rank(self) -> Array:
        """The order of the vertices, equal for those that coincide."""
        used = np.zeros(len(self._points), bool)
        shortest = np.inf
        for block in self._blocks:
            used[block.vertices] = True
            for first, second in EDGES[block.family]:
                edges = self._points[block.nodes[:, first]] - self._points[block.nodes[:, second]]
                shortest = min(shortest, np.linalg.norm(edges, axis=1).min())
        vertices = self._points[used]
        rank = np.zeros(len(self._points), np.int64)
        order = np.argsort(coincidence.oblique_distance(vertices))
        rank[np.flatnonzero(used)[order]] = np.arange(1, len(order) + 1)
        distance = coincidence.joining_distance(np.linalg.norm(np.ptp(vertices, axis=0)), shortest)
        rank[used] = rank[used][coincidence.coinciding(vertices, distance)]
        return rank

    def starts(self, faces: Array) -> Array:
        """For faces (..., 4), whether the cut starts from vertex 0 or from vertex 1."""
        ranks = self.rank[faces].reshape(-1, 4)
        start = ranks.argmin(axis=1) % 2
        for block in (block for block in self._blocks if block.family == "tetra"):
            edges = np.sort(self.rank[block.vertices], axis=1)[:, simplex.edges(3)].reshape(-1, 2)
            edges = edges[mask_of(ranks, len(self.rank) + 1)[edges].all(axis=1)]
            for each in (0, 1):
                start[find_rows(edges, np.sort(ranks[:, each::2], axis=1)) >= 0] = each
        return start.reshape(faces.shape[:-1])

    def triangles(self, faces: Array) -> Array:
        """The triangles of faces (n, 4)."""
        return _picked(faces, _HALVES[self.starts(faces)]).reshape(-1, 3)


def _picked(rows: Array, columns: Array) -> Array:
    """For each row, its entries in its own array of columns."""
    return rows[np.arange(len(rows)).reshape(-1, *[1] * (columns.ndim - 1)), columns]


def split(block: Block, points: Array, diagonals: Diagonals) -> tuple[Block, Array]:
    """The block as linear or quadratic simplices, and the points with those that this adds."""
    if block.family not in ("quad", "hexahedron"):
        return block, points
    # A cell that is listed twice is split once, since its two listings might be cut differently.
    numbers, rows = number_rows(np.sort(block.vertices, axis=1))
    if block.family == "quad":
        cells, parents, added = _split_quadrilaterals(block.nodes[rows], points)
    else:
        cells, parents, added = _split_hexahedra(block.nodes[rows], points, diagonals)
    groups = {
        name: np.flatnonzero(mask_of(numbers[members], len(rows))[parents])
        for name, members in block.groups.items()
    }
    kind = cell_types.kind_of("triangle" if block.dim == 2 else "tetra", cells.shape[1])
    return Block(kind, cells, groups), np.vstack([points, added])


def _split_quadrilaterals(nodes: Array, points: Array) -> tuple[Array, Array, Array]:
    """Two triangles each, cut along the diagonal that makes the smaller of them largest."""
    corners = points[nodes[:, :4]][:, _HALVES]
    areas = simplex.determinant(corners[..., 1:, :] - corners[..., :1, :])
    halves = _HALVES[areas.prod(axis=2).argmax(axis=1)]
    cells, new_points = _picked(nodes, halves), np.zeros((0, 2))
    if nodes.shape[1] > 4:
        # The diagonal bulges from its chord as the cell's centre does from a straight cell's.
        weights = completing_weights("quad", nodes.shape[1])[_CENTRE].copy()
        weights[:4] -= 1 / 4
        new_points = weights @ points[nodes] + points[cells[:, 0, ::2]].mean(axis=1)
        nodes = np.column_stack([nodes[:, :8], len(points) + np.arange(len(nodes))])
        between = np.full((4, 4), _CENTRE)
        for edge, (first, second) in enumerate(SIDES["quad"], 4):
            between[first, second] = between[second, first] = edge
        middles = _picked(nodes, between[halves, np.roll(halves, -1, axis=2)])
        cells = np.concatenate([cells, middles], axis=2)
    return cells.reshape(2 * len(nodes), -1), np.arange(len(nodes)).repeat(2), new_points


def without_collapsed(block: Block) -> list[Block]:
    """The block, with the quadrilaterals that list one vertex twice in a row as triangles."""
    if block.family != "quad":
        return [block]
    repeats = block.vertices == np.roll(block.vertices, -1, axis=1)
    is_collapsed = repeats.any(axis=1)
    if not is_collapsed.any():
        return [block]
    proper, collapsed = block.subset(~is_collapsed), block.subset(is_collapsed)
    kind, columns = "triangle", (repeats[is_collapsed].argmax(axis=1)[:, None] + [1, 2, 3]) % 4
    if block.kind != "quad":
        kind, columns = "triangle6", np.hstack([columns, columns + 4])
    triangles = Block(kind, _picked(collapsed.nodes, columns), collapsed.groups)
    return [proper, triangles] if len(proper.nodes) else [triangles]


def _split_hexahedra(
    nodes: Array, points: Array, diagonals: Diagonals
) -> tuple[Array, Array, Array]:
    """Six tetrahedra around each cell's first vertex, or where they fail twelve around its centre.

    Curved and warped faces keep their shape through the tetrahedra's mid-edge nodes.
    """
    ranks = diagonals.rank[nodes[:, :8]]
    collapsed = (np.diff(np.sort(ranks, axis=1)) == 0).any(axis=1)
    if collapsed.any():
        raise InputError(
            "The mesh has hexahedra that are collapsed into wedges or pyramids, the first near "
            f"{point_text(points[nodes[collapsed.argmax()]].mean(axis=0))}. femheat cannot use "
            "them; mesh the body with tetrahedra or with whole hexahedra."
        )
    triangles = _FACES[np.arange(6)[:, None, None], _HALVES[diagonals.starts(nodes[:, _FACES])]]
    triangles = triangles.reshape(-1, 12, 3).astype(np.int8)
    apex = ranks.argmin(axis=1).astype(np.int8)
    facing = (triangles != apex[:, None, None]).all(axis=2)
    is_straight = _have_flat_faces(points, nodes)
    between, weights = _cube_nodes(nodes.shape[1])
    if is_straight:
        weights = weights[: _CENTRE + 1]
    places = weights @ points[nodes]

    def tetrahedra(cells: Array) -> tuple[Array, Array]:
        """The cell and the local nodes of each tetrahedron from an apex to a facing triangle."""
        row, triangle = np.nonzero(facing[cells])
        cell = cells[row]
        local = np.column_stack([apex[cell], triangles[cell, triangle]])
        if not is_straight:
            local = np.hstack([local, between[tuple(local.T[simplex.edges(3).T])].T])
        return cell, local

    is_valid = facing.sum(axis=1) == 6
    for part in chunks(len(nodes), _SPLIT_AT_ONCE):
        cell, local = tetrahedra(part.start + np.flatnonzero(is_valid[part]))
        signs = _orientations(places[cell[:, None], local]).reshape(-1, 6)
        is_valid[cell[::6]] = np.abs(signs.sum(axis=1)) == 6
    apex[~is_valid], facing[~is_valid] = _CENTRE, True
    parent, local = tetrahedra(np.arange(len(nodes)))

    added = len(weights) - 8
    numbers = len(points) + np.arange(len(nodes) * added).reshape(-1, added)
    cells = np.hstack([nodes[:, :8], numbers])[parent[:, None], local]
    return cells, parent, places[:, 8:].reshape(-1, 3)


@cache
def _cube_nodes(given: int) -> tuple[Array, Array]:
    """The node between any two of a cube's vertices and centre, and all nodes as weights."""
    ends = np.vstack([_CUBE, [0.5] * 3])
    number = {tuple(end): index for index, end in enumerate(ends)}
    between = [[number.setdefault(tuple((a + b) / 2), len(number)) for a in ends] for b in ends]
    # The shape functions of the 27-node hexahedron are products of three 1D ones.
    at, nodes = np.array(list(number))[:, None], linear_weights("hexahedron") @ _CUBE
    weights = np.where(nodes == 0.5, 4 * at * (1 - at), (2 * at - 1) * (at - 1 + nodes)).prod(2)
    return np.array(between, np.int8), weights @ completing_weights("hexahedron", given)


def _have_flat_faces(points: Array, nodes: Array) -> bool:
    """Whether all these hexahedra are bounded by planes and straight edges."""
    straight = linear_weights("hexahedron")[: nodes.shape[1]]
    for part in chunks(len(nodes), _TESTED_AT_ONCE):
        cells = points[nodes[part]]
        rounding = coincidence.negligible_bulge(np.ptp(cells, axis=1).max(axis=1), cells)
        bulges = np.abs(cells - straight @ cells[:, :8]).max(axis=(1, 2))
        a, b, c, d = np.moveaxis(cells[:, _FACES], 2, 0)
        normals = np.cross(c - a, d - b)
        warps = np.abs((normals * (b - a)).sum(axis=2))
        flat = warps <= rounding[:, None] * np.linalg.norm(normals, axis=2)
        if not (flat.all() and (bulges <= rounding).all()):
            return False
    return True


def _orientations(tetrahedra: Array) -> Array:
    """+1 or -1 for each tetrahedron, or 0 if it is nearly flat or inverted somewhere."""
    spans = tetrahedra[:, 1:4] - tetrahedra[:, :1]
    volumes = simplex.determinant(spans)[:, None]
    if tetrahedra.shape[1] > 4:
        jacobians = simplex.jacobians(tetrahedra[:, None], simplex.node_positions(3))
        volumes = np.hstack([volumes, simplex.determinant(jacobians)])
    minimum = _SLIVER * np.repeat(np.abs(volumes[:, 0]).reshape(-1, 6).mean(axis=1), 6)
    return (volumes.min(axis=1) > minimum).astype(int) - (volumes.max(axis=1) < -minimum)
