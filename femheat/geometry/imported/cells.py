"""The cells that gmsh made, of any kind, as simplices with names."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from femheat.arrays import Array
from femheat.errors import SolveError
from femheat.geometry.mesher import TETRAHEDRON_ORDER, Drawing, in_order_of, read_nodes
from femheat.mesh import simplex
from femheat.mesh.coincidence import sweep
from femheat.mesh.raw import RawMesh
from femheat.mesh.reading.convert import raw_mesh
from femheat.mesh.reading.listing import Block, Listing

# meshio's names for gmsh's quadratic element types.
_KINDS = {15: "vertex", 8: "line3", 9: "triangle6", 10: "quad9", 11: "tetra10", 12: "hexahedron27"}
# The vertices around each face of gmsh's quadratic prism and pyramid.
_FACES = {
    13: [[0, 1, 2], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    14: [[0, 1, 2, 3], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
}


def read_cells(gmsh: Any, drawing: Drawing, scale: float) -> RawMesh:
    """The quadratic mesh of the current model; `scale` turns its lengths into metres."""
    points, row_of = read_nodes(gmsh)
    rank = np.argsort(np.argsort(sweep(points)))

    def blocks(dim: int, groups: Mapping[str, Sequence[int]]) -> list[Block]:
        names = defaultdict(list)
        for name, members in groups.items():
            for tag in members:
                names[tag].append(name)
        found = []
        for tag, own in names.items():
            kinds, numbers, nodes = gmsh.model.mesh.getElements(dim, tag)
            if len(kinds) == 0:
                raise SolveError(f"gmsh left part of {own[0]!r} without cells; try another size.")
            for kind, listed, flat in zip(kinds, numbers, nodes, strict=True):
                cells = row_of[flat].reshape(len(listed), -1)
                if kind in _FACES:
                    cells = _tetrahedra(gmsh, kind, cells, rank)[:, TETRAHEDRON_ORDER]
                name = "tetra10" if kind in _FACES else _KINDS[kind]
                found.append(Block(name, cells, dict.fromkeys(own, np.arange(len(cells)))))
        return found

    listed = blocks(drawing.dim, drawing.regions) + blocks(drawing.dim - 1, drawing.boundaries)
    return in_order_of(drawing, raw_mesh(Listing(points, listed), scale))


def _tetrahedra(gmsh: Any, kind: int, cells: Array, rank: Array) -> Array:
    """Prisms or pyramids as cones from their first vertex.

    Each quadrilateral is cut through its own first vertex, so that neighbours agree.
    """
    *_, reference, corners = gmsh.model.mesh.getElementProperties(kind)
    reference = reference.reshape(-1, 3)
    middles = (reference[:corners, None] + reference[:corners]) / 2
    between = np.linalg.norm(middles[:, :, None] - reference, axis=3).argmin(axis=2)
    ranks = rank[cells[:, :corners]]
    apex = ranks.argmin(axis=1)
    pieces = []
    for face in map(np.array, _FACES[kind]):
        rows = np.flatnonzero(~np.isin(apex, face))
        first = ranks[rows][:, face].argmin(axis=1)
        for turn in range(1, len(face) - 1):
            triangles = face[(first[:, None] + [0, turn, turn + 1]) % len(face)]
            local = np.column_stack([apex[rows], triangles])
            ends = local[:, simplex.edges(3)]
            local = np.hstack([local, between[ends[..., 0], ends[..., 1]]])
            pieces.append(cells[rows[:, None], local])
    return np.vstack(pieces)
