"""A mesh as a file lists it: points, and blocks of cells of any kind with their groups."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from femheat.arrays import Array
from femheat.mesh.reading import cell_types
from femheat.mesh.reading.groups import Groups, joined_groups

_SIDE_KINDS = {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}
_SAMPLED_CELLS = 500  # Chosen so that a few strongly curved cells cannot decide the order.


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one `kind`, as meshio names it. `groups` maps a name to rows of `nodes`."""

    kind: str
    nodes: Array
    groups: Groups = field(default_factory=dict)

    @property
    def family(self) -> str:
        return cell_types.family_of(self.kind)

    @property
    def dim(self) -> int:
        return cell_types.dim_of(self.kind)

    @property
    def vertices(self) -> Array:
        return self.nodes[:, : cell_types.node_count(self.family)]

    def sides(self) -> Array:
        """The vertices around each side of each cell: (cells, sides, vertices)."""
        return self.nodes[:, cell_types.SIDES[self.family]]

    def subset(self, is_kept: Array) -> "Block":
        new_row = np.cumsum(is_kept) - 1
        groups = {name: new_row[rows[is_kept[rows]]] for name, rows in self.groups.items()}
        return Block(self.kind, self.nodes[is_kept], groups)


@dataclass(frozen=True, eq=False)
class Listing:
    """Some files also state the dimension of their geometry, or that it is axisymmetric."""

    points: Array
    blocks: list[Block]
    node_sets: Groups = field(default_factory=dict)
    geometry_dim: int = 0
    is_axisymmetric: bool = False


def side_block(name: str, vertices: Array) -> Block:
    """A block of sides that all belong to one group."""
    return Block(_SIDE_KINDS[vertices.shape[1]], vertices, {name: np.arange(len(vertices))})


def merged_by_kind(blocks: list[Block], points: Array) -> list[Block]:
    """One block for each kind of cell, with its nodes in the order of `cell_types`."""
    by_kind = defaultdict(list)
    for block in blocks:
        by_kind[block.kind].append(block)
    return [_reordered(_merged(alike), points) for alike in by_kind.values()]


def _merged(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    starts = np.cumsum([0] + [len(block.nodes) for block in blocks[:-1]])
    groups = joined_groups(
        (name, start + rows)
        for block, start in zip(blocks, starts, strict=True)
        for name, rows in block.groups.items()
    )
    return Block(blocks[0].kind, np.vstack([block.nodes for block in blocks]), groups)


def _reordered(block: Block, points: Array) -> Block:
    """Files and meshio do not always keep to their format's order, so the coordinates decide."""
    other = cell_types.OTHER_NODE_ORDERS.get(block.family)
    if other is None or block.kind == block.family:
        return block
    sample = points[block.nodes[:: len(block.nodes) // _SAMPLED_CELLS + 1]]
    straight = cell_types.linear_weights(block.family)[: len(other)]

    def misfit(order: list[int]) -> float:
        nodes = sample[:, order]
        return float(((nodes - straight @ nodes[:, : straight.shape[1]]) ** 2).sum())

    order = min(sorted(other), other, key=misfit)
    if block.kind == "hexahedron27":
        expected = cell_types.completing_weights("hexahedron", 20)[20:] @ sample[:, order]
        distances = ((expected[:, :, None] - sample[:, None, 20:]) ** 2).sum(axis=(0, 3))
        order = [*order, *(20 + distances.argmin(axis=1))]
    return replace(block, nodes=block.nodes[:, order])
