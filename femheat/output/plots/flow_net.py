"""A heat flux as flows through the sides of flat triangles, which balance exactly.

A computed flux jumps between cells. In a metal next to insulation the jumps exceed all the heat
that the insulation carries, so lines that followed it would stray. The flows here are the nearest
ones in which heat arises and vanishes only where the field shows a source or a sink.
"""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.mesh.coincidence import coinciding
from femheat.mesh.indexing import number_rows
from femheat.output.plots.plane import Plane

# Side s lies opposite corner s, and runs anticlockwise.
STARTS, ENDS = [1, 2, 0], [2, 0, 1]
# Chosen to keep the least-squares matrix regular without affecting the flows.
_MIN_VARIANCE, _ADIABATIC_WEIGHT, _REGULARISATION = 1e-12, 1e-9, 1e-13
# Fractions of a heat flow, and a multiple of the jumps, chosen above a coarse mesh's errors.
_SURFACE_NOISE, _CELL_NOISE, _REGION_NOISE, _JUMP_NOISE = 0.15, 0.02, 0.3, 3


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
    points = patches.points
    triangles = _welded(points, patches.triangles, plane.mesh.grid.resolution)
    opposite = _opposite(triangles)
    own, variance = _side_flows(plane, points[triangles], plane.per_patch(flux))

    # The two values on a side are weighted by inverse variance, so the weaker flux counts more.
    weights = np.where(opposite >= 0, variance[opposite] / (variance + variance[opposite]), 1)
    flows = weights * own - (1 - weights) * own[opposite]
    is_adiabatic = _adiabatic(plane, opposite, flows)
    flows[is_adiabatic], weights[is_adiabatic] = 0, _ADIABATIC_WEIGHT
    regions = plane.mesh.cell_regions[plane.cells][patches.owners]
    sources = _sources(regions, opposite, own, flows)
    flows = _balanced(opposite, flows, weights * variance, sources)
    return FlowNet(points, triangles, opposite, flows.reshape(-1, 3), sources)


def _opposite(triangles: Array) -> Array:
    ends = np.sort(np.column_stack([triangles[:, STARTS].ravel(), triangles[:, ENDS].ravel()]))
    numbers, own = number_rows(ends)[0], np.arange(len(ends))
    other = np.bincount(numbers, own).astype(np.int64)[numbers] - own
    return np.where(np.bincount(numbers)[numbers] == 2, other, -1)


def _welded(points: Array, triangles: Array, tolerance: float) -> Array:
    """The triangles, joined where a contact has doubled the points: heat crosses there."""
    rim = np.unique(triangles[:, STARTS].ravel()[_opposite(triangles) < 0])
    merged = np.arange(len(points))
    merged[rim] = rim[coinciding(points[rim], tolerance)]
    return merged[triangles]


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
    flows = (first * start + second * end + (first + second) * (start + end)) / 6  # Simpson.
    strength = np.sqrt((flux**2).sum(axis=2).mean(axis=1))[plane.patches.owners, None]
    scale = (strength * (first + second) * np.linalg.norm(along, axis=2)).ravel()
    return flows.ravel(), (scale / scale.max()) ** 2 + _MIN_VARIANCE


def _adiabatic(plane: Plane, opposite: Array, flows: Array) -> Array:
    """The sides on surfaces without a name, unless the flux shows that heat does cross them."""
    grid = plane.mesh.grid
    is_unnamed = grid.opposite < 0
    for part in plane.mesh.boundaries.values():
        if part.of_sides:
            is_unnamed[part.members] = False
    # Sides are ordered as their opposite vertices, and a triangle's as its patch's.
    of_patches = plane.per_patch(np.tile(is_unnamed.reshape(-1, 3), 2))[:, :3]
    is_unnamed = of_patches[plane.patches.owners].ravel() & (opposite < 0)
    is_noise = np.abs(flows[is_unnamed]).sum() < _SURFACE_NOISE * np.abs(flows[opposite < 0]).sum()
    return is_unnamed & (is_noise and plane.section is None)


def _sources(regions: Array, opposite: Array, own: Array, flows: Array) -> Array:
    """The heat that arises in each triangle; none in a region where it is only noise."""
    net, divergence = (each.reshape(-1, 3).sum(axis=1) for each in (flows, own))
    of_side = regions.repeat(3)
    is_rim = (opposite < 0) | (of_side != of_side[opposite])
    through = np.bincount(of_side, np.abs(flows) * is_rim) / 2
    jumps = np.bincount(of_side, np.abs(flows - own))
    # A source makes a cell's divergence exceed its jumps, and the discretisation error does not.
    noise = _JUMP_NOISE * jumps + _CELL_NOISE * through
    within_cells = np.bincount(regions, np.abs(divergence)) > noise
    # Linear elements have no divergence, and show a source only in the sum.
    in_sum = np.abs(np.bincount(regions, net)) > _REGION_NOISE * through
    return net * (within_cells | in_sum)[regions]


def _balanced(opposite: Array, flows: Array, variance: Array, sources: Array) -> Array:
    """The flows that leave just `sources`, by least squares weighted with the variance."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import splu

    inner = np.flatnonzero(opposite >= 0)
    pairs = (inner // 3, opposite[inner] // 3)
    links = coo_array((variance[inner], pairs), shape=(len(sources), len(sources)))
    diagonal = diags_array(variance.reshape(-1, 3).sum(axis=1) * (1 + _REGULARISATION))
    # With its default relaxed supernodes, SuperLU takes minutes on some of these matrices.
    options = {"SymmetricMode": True, "DiagPivotThresh": 0, "Relax": 1, "PanelSize": 1}
    factors = splu((diagonal - links).tocsc(), "MMD_AT_PLUS_A", options=options)
    potential = factors.solve(sources - flows.reshape(-1, 3).sum(axis=1))
    beyond = np.where(opposite >= 0, potential[opposite // 3], 0)
    return flows + variance * (potential.repeat(3) - beyond)
