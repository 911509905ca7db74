"""The corners of a section at which the heat flux may be singular, and grading towards them."""

import numpy as np

from femheat.arrays import Array
from femheat.mesh.mesh import Mesh
from femheat.mesh.refine import refined

_SLACK = np.radians(20)  # Chosen so that the facets of a coarse circle count as smooth.


def feature_sides(mesh: Mesh) -> Array:
    """The sides on the surface, between regions or in a named boundary, each once."""
    grid = mesh.grid
    named = [part.members for part in mesh.boundaries.values() if part.of_sides]
    sides = np.concatenate([grid.surface, mesh.region_interfaces(), *named])
    return sides[np.unique(grid.side_numbers[sides], return_index=True)[1]]


def singular_vertices(mesh: Mesh) -> Array:
    """A mask of the vertices of a 2D mesh at which the heat flux may be singular.

    It is regular on a smooth line, at a convex corner up to a right angle, and where an interface
    is perpendicular to a smooth surface, as long as the boundary's name does not change there.
    """
    grid, count = mesh.grid, mesh.grid.vertex_count
    sides = feature_sides(mesh)
    ends = grid.side_nodes(sides)[:, :2]
    plane = grid.nodes @ [1, 1j]  # As complex numbers.
    leaving = plane[ends[:, ::-1]] - plane[ends]
    leaving /= np.abs(leaving)

    def total(values: Array) -> Array:
        sums = np.zeros(count, values.dtype)
        np.add.at(sums, ends, np.broadcast_to(values, ends.shape))
        return sums

    is_surface = grid.opposite[sides, None] < 0
    lines, outer = total(np.ones(1, int)), total(is_surface.astype(int))
    boundary_ends = np.zeros(count, bool)
    for part in mesh.boundaries.values():
        if part.of_sides:
            uses = np.bincount(grid.side_nodes(part.members)[:, :2].ravel(), minlength=count)
            boundary_ends |= uses == 1
    if mesh.weight.power:
        boundary_ends &= grid.nodes[:count, 0] > grid.resolution
    corners = plane[grid.vertices]
    back, ahead = np.roll(corners, 1, axis=1) - corners, np.roll(corners, -1, axis=1) - corners
    opening = np.bincount(grid.vertices.ravel(), np.abs(np.angle(back / ahead)).ravel())

    smooth = (lines == 2) & (np.abs(total(leaving)) < 2 * _SLACK) & ~boundary_ends
    convex = (lines == 2) & (outer == 2) & (opening < np.pi / 2 + _SLACK)
    # Squaring a direction makes opposite ones equal, and a perpendicular one their negative.
    square = np.abs(total(leaving**2 * np.where(is_surface, 1, -2))) > 4 * np.cos(_SLACK)
    butting = (lines == 3) & (outer == 2) & square & ~boundary_ends
    return (lines > 0) & ~(smooth | convex | butting)


def graded_at_corners(mesh: Mesh, levels: int, is_sharp: Array) -> Mesh:
    """Bisect the cells at the vertices in the mask `is_sharp`, `levels` times over."""
    from scipy.spatial import KDTree

    if not is_sharp.any():
        return mesh
    corners = mesh.grid.nodes[np.flatnonzero(is_sharp)]
    for _ in range(levels):
        grid = mesh.grid
        _, vertices = KDTree(grid.nodes[: grid.vertex_count]).query(corners)
        mesh, _ = refined(mesh, np.flatnonzero(np.isin(grid.vertices, vertices).any(axis=1)))
    return mesh
