"""The listing of a `meshio.Mesh`, which may be the result of pygmsh's `generate_mesh()`."""

import meshio
import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError
from femheat.mesh.indexing import mask_of
from femheat.mesh.reading.cell_types import require_supported
from femheat.mesh.reading.groups import Groups, Tags, family_groups, joined_groups
from femheat.mesh.reading.listing import Block, Listing


def meshio_listing(mesh: meshio.Mesh) -> Listing:
    """The cells with the groups that sets, gmsh tags, MED families or cell data give them."""
    if not all(hasattr(mesh, each) for each in ("points", "cells", "cell_sets", "cell_data")):
        raise InputError(
            f"Mesh.from_meshio needs a meshio.Mesh, and got a {type(mesh).__name__}. "
            "For a file use Mesh.read."
        )
    require_supported(block.type for block in mesh.cells if len(block))
    node_sets = {
        str(name): _indices(name, nodes, len(mesh.points))
        for name, nodes in mesh.point_sets.items()
    }
    if getattr(mesh, "point_tags", None) and "point_tags" in mesh.point_data:
        node_sets |= family_groups(mesh.point_data["point_tags"], mesh.point_tags)
    return Listing(np.asarray(mesh.points), _blocks(mesh), node_sets)


def _blocks(mesh: meshio.Mesh) -> list[Block]:
    """The blocks that are not empty."""
    sets = _cell_sets(mesh)
    cell_data = {}
    for key, parts in mesh.cell_data.items():
        arrays = [np.atleast_1d(part) for part in parts]
        if [len(array) for array in arrays] != [len(block) for block in mesh.cells]:
            raise InputError(f"The cell data {key!r} does not have one value for each cell.")
        cell_data[key] = [array for array in arrays if len(array)]
    filled = [(cells, groups) for cells, groups in zip(mesh.cells, sets, strict=True) if len(cells)]
    if not filled:
        return []
    tags = Tags(cell_data, mesh.field_data, may_guess=not any(sets))
    blocks = []
    for number, (cells, groups) in enumerate(filled):
        if getattr(mesh, "cell_tags", None) and "cell_tags" in cell_data:
            groups = family_groups(cell_data["cell_tags"][number], mesh.cell_tags)
        else:
            groups = joined_groups([*groups.items(), *tags.members(number, cells.type)])
        blocks.append(Block(cells.type, np.asarray(cells.data), groups))
    return blocks


def _indices(name: object, listed: object, count: float = np.inf) -> Array:
    """The members of a set, which may also be given as a mask or as None."""
    try:
        members = np.asarray([] if listed is None else listed)
    except ValueError:  # The list is ragged.
        members = np.asarray(None)
    if members.dtype.kind == "b":
        members = np.flatnonzero(members)
    if members.size and (members.dtype.kind not in "iu" or members.ndim > 1):
        raise InputError(f"The set {name!r} is not a list of whole numbers; list indices from 0.")
    members = members.astype(np.int64, copy=False).ravel()
    if members.size and (members.min() < 0 or members.max() >= count):
        raise InputError(f"The set {name!r} lists an index that does not exist; count from 0.")
    return members


def _cell_sets(mesh: meshio.Mesh) -> list[Groups]:
    """For each block, its rows in each set."""
    sets: list[Groups] = [{} for _ in mesh.cells]
    # The sets of pygmsh are unsigned, and may reach beyond the end of their block.
    is_unsigned, is_beyond = True, False
    for key, per_block in mesh.cell_sets.items():
        name = str(key) or "unnamed"
        if name.startswith("gmsh:"):
            continue
        if len(per_block) != len(mesh.cells):
            raise InputError(
                f"The set {key!r} has {len(per_block)} entries for {len(mesh.cells)} blocks of "
                "cells. Give a list of rows for each block, or read the file with Mesh.read."
            )
        for block, groups, listed in zip(mesh.cells, sets, per_block, strict=True):
            if len(members := _indices(name, listed)):
                groups[name] = members
                is_unsigned &= getattr(listed, "dtype", None) == np.uint64
                is_beyond |= members.max() >= len(block)
    if is_unsigned or is_beyond:
        sets = _from_global_numbers(mesh, sets) or sets
    return [
        {name: _indices(name, rows, len(block)) for name, rows in groups.items()}
        for block, groups in zip(mesh.cells, sets, strict=True)
    ]


def _from_global_numbers(mesh: meshio.Mesh, sets: list[Groups]) -> list[Groups] | None:
    """Rows for pygmsh's sets, which hold gmsh's numbers across all blocks; None for other sets.

    gmsh numbers the cells in groups first, and pygmsh sorts each block by number. So if the sets
    share out 0, 1, 2, ... among the blocks, a cell's row is its rank in its block.
    """
    count = max((int(rows.max()) + 1 for each in sets for rows in each.values()), default=0)
    if not 0 < count <= sum(map(len, mesh.cells)):
        return None
    owners = np.zeros(count, np.int32)
    by_row: list[Groups] = [{} for _ in sets]
    for number, groups in enumerate(sets):
        if groups:
            owned = mask_of(np.concatenate(list(groups.values())), count)
            owners += owned
            rank = np.cumsum(owned) - 1
            if rank[-1] >= len(mesh.cells[number]) or owners.max() > 1:
                return None
            by_row[number] = {name: rank[numbers] for name, numbers in groups.items()}
    if owners.min() == 1:
        return by_row
    if any(block.type == "vertex" for block in mesh.cells) and not mesh.cell_data:
        raise InputError(
            "The sets of this pygmsh mesh cannot be matched with its cells: a set was removed, or "
            "gmsh numbered the cells in another way (Mesh.SaveAll, Mesh.Renumber). Pass the "
            "result of generate_mesh() as it is, or use geometry.from_pygmsh."
        )
    return None
