"""A heat flux as flows through the sides of flat triangles, which balance exactly.

A computed flux jumps between cells. In a metal next to an insulant the jumps exceed all the heat
that the insulant carries, so lines that followed it would stray. The flows here are the nearest
ones in which heat arises and vanishes only where the field shows a source or a sink.
"""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.mesh.indexing import components, number_rows
from femheat.output.plots.plane import Plane

# Side s lies opposite corner s, and runs anticlockwise.
STARTS, ENDS = [1, 2, 0], [2, 0, 1]


@dataclass(frozen=True, eq=False)
class FlowNet:
    """Anticlockwise triangles, with the heat that leaves through each side.

    A side is addressed as `3 * triangle + side`; `opposite` gives the neighbour's side, or -1.
    `sources` is the heat that arises in each triangle.
    """

    points: Array
    triangles: Array
    opposite: Array
    flows: Array
    sources: Array


def flow_net(plane: Plane, flux: Array) -> FlowNet:
    """The net on the triangles of a plane, from the flux at each cell's own nodes."""
    patches = plane.patches
    points, triangles = patches.points, patches.triangles
    opposite = _opposite(triangles)
    triangles = _welded(points, triangles, opposite, plane.mesh.grid.resolution)
    if triangles is not patches.triangles:
        opposite = _opposite(triangles)
    own, doubt = _side_flows(plane, points[triangles], plane.per_patch(flux))

    # The side with the weaker flux knows better how much crosses.
    is_inner = opposite >= 0
    trust = np.where(is_inner, doubt[opposite] / (doubt + doubt[opposite]), 1)
    flows = trust * own - (1 - trust) * own[opposite]
    is_tight = _insulated(plane, opposite, flows)
    flows[is_tight], trust[is_tight] = 0, 1e-9
    regions = plane.mesh.cell_regions[plane.cells][patches.owners]
    sources = _sources(regions, opposite, own, flows)
    flows = _balanced(opposite, flows, trust * doubt, sources)
    return FlowNet(points, triangles, opposite, flows.reshape(-1, 3), sources)


def _opposite(triangles: Array) -> Array:
    ends = np.sort(np.column_stack([triangles[:, STARTS].ravel(), triangles[:, ENDS].ravel()]))
    numbers, own = number_rows(ends)[0], np.arange(len(ends))
    other = np.bincount(numbers, own).astype(np.int64)[numbers] - own
    return np.where(np.bincount(numbers)[numbers] == 2, other, -1)


def _welded(points: Array, triangles: Array, opposite: Array, tolerance: float) -> Array:
    """The triangles, joined where a contact has doubled the points: heat crosses there."""
    from scipy.spatial import KDTree

    rim = np.unique(triangles[:, STARTS].ravel()[opposite < 0])
    pairs = rim[KDTree(points[rim]).query_pairs(tolerance, output_type="ndarray")]
    if len(pairs) == 0:
        return triangles
    groups = components(pairs[:, 0], pairs[:, 1], len(points))
    return np.unique(groups, return_index=True)[1][groups][triangles]


def _side_flows(plane: Plane, corners: Array, flux: Array) -> tuple[Array, Array]:
    """The heat that leaves through each side by the triangle's own flux, and its variance."""
    along = corners[:, ENDS] - corners[:, STARTS]
    vectors = plane.patches.at_corners(flux)
    start, end = (
        vectors[:, at, 0] * along[..., 1] - vectors[:, at, 1] * along[..., 0]
        for at in (STARTS, ENDS)
    )
    weights = np.abs(plane.mesh.weight(corners[..., 0]))
    first, second = weights[:, STARTS], weights[:, ENDS]
    flows = (first * start + second * end + (first + second) * (start + end)) / 6
    strength = np.sqrt((flux**2).sum(axis=2).mean(axis=1))[plane.patches.owners, None]
    scale = (strength * (first + second) * np.linalg.norm(along, axis=2)).ravel()
    return flows.ravel(), (scale / scale.max()) ** 2 + 1e-12


def _insulated(plane: Plane, opposite: Array, flows: Array) -> Array:
    """The sides on surfaces without a name, unless the flux shows that heat does cross them."""
    grid = plane.mesh.grid
    is_bare = grid.opposite < 0
    for part in plane.mesh.boundaries.values():
        if part.of_sides:
            is_bare[part.members] = False
    # Sides are ordered as their opposite vertices, and a triangle's as its patch's.
    of_patches = plane.per_patch(np.tile(is_bare.reshape(-1, 3), 2))[:, :3]
    is_bare = of_patches[plane.patches.owners].ravel() & (opposite < 0)
    is_noise = np.abs(flows[is_bare]).sum() < 0.15 * np.abs(flows[opposite < 0]).sum()
    return is_bare & (is_noise and plane.section is None)


def _sources(regions: Array, opposite: Array, own: Array, flows: Array) -> Array:
    """The heat that arises in each triangle; none in a region where it is only noise."""
    net, divergence = (each.reshape(-1, 3).sum(axis=1) for each in (flows, own))
    of_side = regions.repeat(3)
    is_rim = (opposite < 0) | (of_side != of_side[opposite])
    through = np.bincount(of_side, np.abs(flows) * is_rim) / 2
    jumps = np.bincount(of_side, np.abs(flows - own))
    # Error makes a cell's divergence no greater than its jumps; a source does.
    within_cells = np.bincount(regions, np.abs(divergence)) > 3 * jumps + 0.02 * through
    # Linear elements have no divergence, and show a source only in the sum.
    in_sum = np.abs(np.bincount(regions, net)) > 0.3 * through
    return net * (within_cells | in_sum)[regions]


def _balanced(opposite: Array, flows: Array, variance: Array, sources: Array) -> Array:
    """The flows that leave just `sources`, by least squares weighted with the variance."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import splu

    inner = np.flatnonzero(opposite >= 0)
    links = coo_array(
        (variance[inner], (inner // 3, opposite[inner] // 3)), shape=(len(sources),) * 2
    )
    matrix = (diags_array(variance.reshape(-1, 3).sum(axis=1) * (1 + 1e-13)) - links).tocsc()
    # With its default relaxed supernodes, SuperLU takes minutes on some of these matrices.
    factors = splu(
        matrix,
        "MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
    potential = factors.solve(sources - flows.reshape(-1, 3).sum(axis=1))
    beyond = np.where(opposite >= 0, potential[opposite // 3], 0)
    return flows + variance * (potential.repeat(3) - beyond)
