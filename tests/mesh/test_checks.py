"""Meshes that would give a wrong number are repaired or refused."""

import meshio
import numpy as np
import pytest

from femheat.errors import InputError
from femheat.mesh import Mesh

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)


def parts(**polygons):
    """Each convex polygon as a fan of triangles with nodes of its own."""
    points, blocks = np.zeros((0, 2)), []
    for corners in polygons.values():
        ring = np.arange(len(corners))
        fan = np.column_stack([ring, np.roll(ring, 1), np.full(len(ring), len(ring))])
        blocks.append(("triangle", len(points) + fan))
        points = np.vstack([points, corners, np.mean(corners, axis=0)])
    sets = {
        name: [range(len(each) * (each is own)) for each in polygons.values()]
        for name, own in polygons.items()
    }
    return meshio.Mesh(points, blocks, cell_sets=sets)


def circle(count, radius=1.0):
    angles = np.arange(count) * 2 * np.pi / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("start", [0.3, 0.1 + 0.2, float(np.float32(0.3))])
def test_parts_with_matching_nodes_are_joined(start):
    source = parts(a=SQUARE * (0.3, 1), b=SQUARE * (0.1, 1) + (start, 0))
    mesh = Mesh.from_meshio(source, boundaries={"skin": lambda x: True})
    assert mesh.measure("skin") == pytest.approx(2.8)


def test_lines_are_joined_too():
    source = meshio.Mesh([[0], [0.3], [0.1 + 0.2], [1]], [("line", [[0, 1], [3, 2]])])
    assert len(Mesh.from_meshio(source).grid.surface) == 2


@pytest.mark.parametrize(
    "other",
    [
        SQUARE + np.array([1, 0.3]),
        SQUARE + np.array([1, 0.9]),
        np.array([(1, 0), (2, 0), (2, 1), (1, 1), (1, 0.5)]),
        SQUARE + 0.6,
        SQUARE * 0.1 + (0.45, 0.1),
    ],
    ids=["shifted", "barely touching", "hanging node", "overlapping", "inside"],
)
def test_parts_that_do_not_match_are_refused_by_name(other):
    with pytest.raises(InputError, match=r"'brick'.*'wool'|'wool'.*'brick'"):
        Mesh.from_meshio(parts(brick=SQUARE, wool=other))


def test_a_coarse_core_in_a_finer_sleeve_is_refused():
    core, ring = parts(core=circle(12)), np.arange(24)
    sleeve = 13 + np.column_stack([ring, ring + 24, np.roll(ring, 1) + 24, np.roll(ring, 1)])
    points = np.vstack([core.points, circle(24), circle(24, 2)])
    with pytest.raises(InputError, match="without sharing their nodes"):
        Mesh.from_meshio(meshio.Mesh(points, [*core.cells, ("quad", sleeve)]))


@pytest.mark.parametrize("shift", [(1.001, 0), (1, 1)], ids=["narrow gap", "corner"])
def test_parts_that_are_apart_stay_apart(shift):
    assert Mesh.from_meshio(parts(a=SQUARE, b=SQUARE + shift)).grid.pieces.max() == 1


def test_inverted_and_repeated_cells_count_once():
    source = meshio.Mesh(SQUARE, [("triangle", [[0, 1, 2], [3, 2, 0], [2, 1, 0]])])
    assert Mesh.from_meshio(source).measure("body") == pytest.approx(1)


@pytest.mark.parametrize(
    ("extra", "cells", "message"),
    [
        ([(0.5, 0)], [("triangle", [[0, 1, 2], [0, 4, 1]])], "1 flat cells"),
        ([(0.5, 0)], [("triangle", [[0, 1, 2], [0, 1, 3]])], "overlap their neighbours"),
        ([(0.5, 0.9), (1, 0.5), (0.5, 0.5)], [("triangle6", [[0, 1, 2, 4, 5, 6]])], "fold"),
    ],
)
def test_invalid_cells_are_refused_with_their_place(extra, cells, message):
    with pytest.raises(InputError, match=message + r".*'body' near \("):
        Mesh.from_meshio(meshio.Mesh(np.vstack([SQUARE, extra]), cells))


def test_a_named_line_across_cells_is_refused():
    cells = [("triangle", [[0, 1, 2], [0, 2, 3]]), ("line", [[1, 3]])]
    with pytest.raises(InputError, match="'wire' is not made of sides"):
        Mesh.from_meshio(meshio.Mesh(SQUARE, cells, cell_sets={"wire": [[], [0]]}))


def test_a_negative_radius_is_refused():
    with pytest.raises(InputError, match=r"negative radius -0\.5"):
        Mesh.from_meshio(parts(a=SQUARE - 0.5), axisymmetric=True)


@pytest.mark.parametrize(("size", "offset"), [(1e-8, 0), (1e-3, 1e4), (1e5, 0)])
def test_the_checks_do_not_depend_on_size_or_place(size, offset):
    foil = SQUARE * (1e-4, 1) + (1, 0)
    mesh = Mesh.from_meshio(parts(wall=SQUARE * size + offset, foil=foil * size + offset))
    assert mesh.grid.pieces.max() == 0
    assert mesh.measure("foil") / size**2 == pytest.approx(1e-4, rel=1e-4)
