import math
import pickle

import numpy as np
import pytest

import femheat as fh
from femheat.geometry import (
    Ball,
    Box,
    Cylinder,
    Disk,
    Extrusion,
    Polygon,
    Rectangle,
    Solid,
    Space,
    compose,
)

SQUARE = Rectangle((0, 0), (1, 1))


def flow(body, conductivities, hot="hot", cold="cold", **options):
    materials = {name: fh.Material(conductivities[name]) for name in body.regions}
    boundaries = {hot: fh.Temperature(20), cold: fh.Temperature(0)}
    return fh.solve_steady(fh.Model(body, materials, boundaries), **options).heat_flow(hot)


def test_a_later_part_covers_an_earlier_one():
    mesh = compose([Solid("square", SQUARE), Solid("disc", Disk((0.5, 0.5), 0.2))]).mesh()
    assert mesh.measure("square") == pytest.approx(0.87434, abs=1e-5)
    assert mesh.measure("disc") == pytest.approx(0.12566, abs=1e-5)


@pytest.mark.parametrize(("end", "start"), [(0.3, 0.3), (0.3, 0.1 + 0.2), (0.1 + 0.2, 0.3)])
@pytest.mark.parametrize("dim", [2, 3])
def test_layers_drawn_separately_are_joined(end, start, dim):
    def layer(low, high):
        shape = Rectangle((low, 0), (high, 1))
        return shape if dim == 2 else Extrusion(shape, 0, 1)

    body = compose([
        Space("hot", layer(0, 0.2)),
        Solid("a", layer(0.2, end)),
        Solid("b", layer(start, 0.4)),
        Space("cold", layer(0.4, 1)),
    ])  # fmt: skip
    assert flow(body, {"a": 1, "b": 0.1}) == pytest.approx(20 / 1.1, 1e-8)


@pytest.mark.parametrize(
    ("shape", "size"),
    [
        (Polygon([(0, 0), (0, 2), (1, 2), (1, 1), (3, 1), (3, 0), (0, 0)]), 4),
        (Box((1, 1, 1), (0, 3, -2)), 6),
        (Ball((5, 5, 5), 2), 32 / 3 * math.pi),
        (Cylinder((0, 0, 0), (1, 2, 2), 0.5), 0.75 * math.pi),
        (Cylinder((0, 7, 1), (0, -1, 1), 0.01), 8e-4 * math.pi),
        (Extrusion(Disk((1, 1), 1), 3, 1), 2 * math.pi),
        (Extrusion(Polygon([(0, 0), (2, 0), (0, 1)]), -1, 1), 2),
    ],
)
def test_each_shape_has_its_size(shape, size):
    body = pickle.loads(pickle.dumps(compose([Solid("s", shape)])))
    assert body.mesh().measure("s") == pytest.approx(size, rel=2e-4)


def test_touching_and_crossing_round_solids_mesh():
    parts = [
        Solid("block", Box((0, 0, 0), (1, 1, 1))),
        Solid("ball", Ball((0.5, 0.5, 1), 0.3)),
        Space("bore", Cylinder((-1, 0.5, 0.3), (2, 0.5, 0.3), 0.1)),
    ]
    mesh = compose(parts).mesh()
    assert mesh.measure("block") == pytest.approx(1 - 0.018 * math.pi - 0.01 * math.pi, 1e-4)
    assert mesh.measure("bore") == pytest.approx(0.2 * math.pi, 1e-4)
    tangent = compose([Solid("a", SQUARE), Solid("b", Disk((0.5, 0.5), 0.5))]).mesh()
    assert tangent.measure("b") == pytest.approx(math.pi / 4, 1e-4)


@pytest.mark.parametrize("shift", [0, 100, 5e6])
def test_a_small_pipe_in_wide_soil(shift):
    def at(x, y):
        return x + shift, y + shift

    body = compose([
        Space("surface", Rectangle(at(-20, 0), at(20, 1))),
        Solid("soil", Rectangle(at(-20, -40), at(20, 0))),
        Space("pipe", Disk(at(5, -1.5), 0.008)),
    ])  # fmt: skip
    boundaries = {"pipe": fh.Convection(60, h=500), "surface": fh.Temperature(10)}
    solution = fh.solve_steady(fh.Model(body, {"soil": fh.Material(1.5)}, boundaries))
    # The adiabatic sides mirror the pipe into two rows of period 80 m, each with its image.
    wave = math.pi / 80
    own = math.sinh(3 * wave) / (0.008 * wave)
    mirrored = math.hypot(1, math.sinh(3 * wave) / math.sin(30 * wave))
    soil, convection = math.log(own * mirrored) / (3 * math.pi), 1 / (500 * 0.016 * math.pi)
    assert solution.heat_flow("pipe") == pytest.approx(50 / (soil + convection), 2e-4)
    assert solution.temperature(at(5.008, -1.5)) == pytest.approx(
        60 - 50 * convection / (soil + convection), abs=0.02
    )
    assert solution.unknowns < 15_000


@pytest.mark.parametrize("dim", [2, 3])
def test_a_foil_that_is_pierced_needs_few_cells(dim):
    def part(x0, x1, low=0.0, high=1.0):
        corners = (x0, *[low] * (dim - 1)), (x1, *[high] * (dim - 1))
        return (Rectangle if dim == 2 else Box)(*corners)

    parts = [Space("hot", part(-1, 0)), Space("cold", part(0.2, 1)), Solid("wool", part(0, 0.2))]
    body = compose(
        [*parts, Solid("foil", part(0.1, 0.1001)), Solid("stud", part(0, 0.2, 0.4, 0.5))]
    )
    assert len(body.mesh().grid.cells) < (5_000, 40_000)[dim - 2]
    # The foil lies on an isotherm, so the two paths are in parallel.
    stud = 0.1 ** (dim - 1)
    expected = 100 * (0.04 * (1 - stud) + 0.13 * stud)
    found = flow(body, {"wool": 0.04, "foil": 160, "stud": 0.13}, tolerance=None)
    assert found == pytest.approx(expected, 1e-3)


def test_a_foil_conducts_along_itself():
    """A fin of 0.1 mm, whose two faces are cut by other parts at unlike places."""
    body = compose([
        Space("hot", Rectangle((-1, 0), (0, 1e-4))),
        Solid("foil", Rectangle((0, 0), (0.3, 1e-4))),
        Space("air", Rectangle((0, 1e-4), (0.1234, 1))),
        Space("air", Rectangle((0.1234, 1e-4), (0.3, 1))),
        Space("air", Rectangle((0, -1), (0.3, 0))),
    ])  # fmt: skip
    boundaries = {"hot": fh.Temperature(1), "air": fh.Convection(0, h=2)}
    solution = fh.solve_steady(fh.Model(body, {"foil": fh.Material(160)}, boundaries))
    decay = math.sqrt(4 / 0.016)
    assert solution.heat_flow("hot") == pytest.approx(0.016 * decay * math.tanh(0.3 * decay), 1e-4)


def test_solids_that_touch_in_a_point_pass_no_heat():
    body = compose([
        Space("hot", Rectangle((-1, 0), (0, 1))),
        Solid("a", SQUARE),
        Solid("a", Rectangle((1, 1), (2, 2))),
        Space("cold", Rectangle((2, 1), (3, 2))),
    ])  # fmt: skip
    assert flow(body, {"a": 1}) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_moving_turning_and_scaling_a_section_changes_no_flow(seed):
    rng = np.random.default_rng(seed)
    turn = np.exp(1j * rng.uniform(0, 6)) * 10 ** rng.uniform(-5, 3)
    shift = turn * complex(*rng.uniform(-100, 100, 2))

    def drawn(factor, offset):
        def polygon(*corners):
            return Polygon([((z := factor * c + offset).real, z.imag) for c in corners])

        return compose([
            Space("hot", polygon(-1, 0, 1j, -1 + 1j)),
            Space("cold", polygon(1, 2, 2 + 1j, 1 + 1j)),
            Solid("a", polygon(0, 1, 1 + 1j, 1j)),
            Solid("b", polygon(0.2 + 0.2j, 0.8 + 0.3j, 0.4 + 0.9j)),
        ])  # fmt: skip

    conductivities = {"a": 1, "b": 7}
    expected = flow(drawn(1, 0), conductivities)
    assert flow(drawn(turn, shift), conductivities) == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rectangle((0, 0), (0, 1)), "no thickness"),
        (lambda: Rectangle((0, 0, 0), (1, 1, 1)), "2 coordinates"),
        (lambda: Disk((0, 0), -1), "radius of the Disk is -1"),
        (lambda: Ball((0, math.nan, 0), 1), "nan"),
        (lambda: Polygon([(0, 0), (1, 1), (2, 2)]), "no area"),
        (lambda: Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), r"crosses .* \(0.5, 0.5\)"),
        (lambda: Cylinder((1, 1, 1), (1, 1, 1), 1), "starts and ends"),
        (lambda: Extrusion(Ball((0, 0, 0), 1), 0, 1), "give a Rectangle"),
        (lambda: compose([]), "no Solid"),
        (lambda: compose([SQUARE]), r"give Solid\(name, shape\)"),
        (lambda: compose([Solid("a", SQUARE), Solid("b", Ball((0, 0, 0), 1))]), "'b' is 3D"),
        (lambda: compose([Solid("a", SQUARE), Space("a", SQUARE)]), "both a Solid and a Space"),
        (lambda: compose([Solid("a", SQUARE), Solid("b", SQUARE)]).mesh(), "left of the solid 'a'"),
        (lambda: compose([Solid("a", SQUARE)]).mesh(1e-5), "cells, and the limit"),
        (lambda: compose([Solid("a", Box((0, 0, 0), (1, 1, 1)))]).mesh(1e-3), "the limit"),
        (lambda: compose([Solid("a", SQUARE)]).mesh(0), "mesh size is 0"),
        (
            lambda: compose([Solid("a", Rectangle((-1, 0), (1, 1)))], axisymmetric=True).mesh(),
            "negative radius -1",
        ),
    ],
)
def test_bad_drawings_are_refused(make, message):
    with pytest.raises(fh.InputError, match=message):
        make()


def test_a_space_that_touches_nothing_is_named():
    body = compose([Solid("a", SQUARE), Space("air", Disk((5, 5), 1))])
    with pytest.raises(fh.InputError, match="'air' has a boundary condition but touches no solid"):
        fh.solve_steady(fh.Model(body, {"a": "steel"}, {"air": fh.Temperature(1)}))
