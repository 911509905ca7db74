import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import j0, j1, spherical_jn

from femheat import exact
from femheat.errors import AccuracyWarning

UNIT = {"conductivity": 1, "density": 1, "specific_heat": 1}
# For each shape: the dimension, the volume at R = 1, the mode X and −X′.
SHAPES = {
    "slab": (1, 2, np.cos, np.sin),
    "cylinder": (2, math.pi, j0, j1),
    "sphere": (3, 4 * math.pi / 3, lambda z: np.sinc(z / math.pi), lambda z: spherical_jn(1, z)),
}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def unit_body(shape, biot, reach=1, material=UNIT):
    """A body that cools from 1 to 0, and the position of its centre."""
    size, centre = ({"thickness": 2 * reach}, reach) if shape == "slab" else ({"radius": reach}, 0)
    h = biot * material["conductivity"] / reach
    return exact.cooling_body(shape, **size, **material, initial=1, ambient=0, h=h), centre


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("biot", [0.01, 1.5, 80, math.inf])
def test_cooling_against_the_series_of_eigenfunctions(shape, biot):
    dimension, volume, mode, slope = SHAPES[shape]

    def condition(z):
        return z * slope(z) / biot - mode(z)

    grid = np.linspace(0, 75, 301)
    crossings = np.flatnonzero(np.diff(np.sign(condition(grid))))
    roots = np.array([brentq(condition, grid[i], grid[i + 1], xtol=1e-14) for i in crossings])
    modes, weights = mode(np.outer(roots, NODES)), dimension * WEIGHTS * NODES ** (dimension - 1)
    means = modes @ weights
    fourier = np.array([0.006, 0.05, 0.4, 3, 100])
    terms = means / (modes**2 @ weights) * np.exp(-np.outer(fourier, roots**2))

    body, centre = unit_body(
        shape, biot, 0.5, {"conductivity": 3, "density": 4, "specific_heat": 6}
    )
    time, capacity, r = 2 * fourier, 24 * volume * 0.5**dimension, np.linspace(0, 1, 6)
    assert body.biot == approx(biot)
    assert body.fourier(time) == approx(fourier)
    found = body.temperature(centre + r / 2, time[:, None])
    assert found == approx(terms @ mode(np.outer(roots, r)), abs=1e-11)
    assert body.mean_temperature(time) == approx(terms @ means, abs=1e-11)
    assert body.heat_given_up(time) == approx(capacity * (1 - terms @ means), abs=1e-9)
    assert body.heat_flow(time) == approx(-capacity * terms @ (means * roots**2) / 2, abs=1e-9)


@pytest.mark.parametrize(
    ("shape", "root", "coefficient"),
    [("slab", 0.8603, 1.1191), ("cylinder", 1.2558, 1.2071), ("sphere", 1.5708, 1.2732)],
)
def test_cooling_gives_the_tabulated_first_term_at_biot_one(shape, root, coefficient):
    body, centre = unit_body(shape, 1)
    assert body.temperature(centre, 1) == approx(coefficient * math.exp(-(root**2)), rel=2e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("fourier", [1e-7, 1e-12, 1e-20])
@pytest.mark.parametrize("biot", [0.7, math.inf])
def test_every_body_is_semi_infinite_at_first(shape, fourier, biot):
    reached = math.sqrt(fourier)
    body, centre = unit_body(shape, biot / reached)
    solid = exact.semi_infinite_solid(**UNIT, initial=1, ambient=0, h=biot / reached)
    position = centre + 1 - reached * np.array([0, 0.5, 2, 20])
    curvature = (shape != "slab") * 3 * reached + 1e-11
    expected = solid.temperature(centre + 1 - position, fourier)
    assert body.temperature(position, fourier) == approx(expected, abs=curvature)
    area = SHAPES[shape][0] * SHAPES[shape][1]
    assert body.heat_flow(fourier) == approx(area * solid.heat_flow(fourier), rel=curvature)
    assert body.temperature(centre, fourier) == 1


def test_the_first_instant():
    quenched, cooled = unit_body("slab", math.inf)[0], unit_body("slab", 3)[0]
    assert quenched.temperature([0, 1e-9, 1, 2], 0).tolist() == [0, 1, 1, 0]
    assert (quenched.heat_flow(0), quenched.heat_given_up(0)) == (-math.inf, 0)
    assert (cooled.temperature(0, 0), cooled.heat_flow(0)) == (1, -6)
    solid = exact.semi_infinite_solid(**UNIT, initial=1, ambient=0)
    assert solid.temperature([0, 1e-9], 0).tolist() == [0, 1]
    assert solid.heat_flow(0) == -math.inf


@pytest.mark.parametrize("surface", [{"ambient": 90}, {"ambient": 90, "h": 25}, {"flux": 800}])
def test_semi_infinite_solid_obeys_its_equation_and_stores_what_enters(surface):
    solid = exact.semi_infinite_solid(
        conductivity=2, density=2000, specific_heat=1000, initial=20, **surface
    )
    above, here, below = solid.temperature([0.0299, 0.03, 0.0301], 900)
    rate = np.diff(solid.temperature(0.03, [899.5, 900.5]))[0]
    assert rate == approx(1e-6 * (above - 2 * here + below) / 1e-8, rel=1e-5)
    face, beneath = solid.temperature([0, 1e-8], 900)
    assert solid.heat_flow(900) == approx(2 * (face - beneath) / 1e-8, rel=1e-5)
    stored = 2e6 * WEIGHTS @ (solid.temperature(NODES, 900) - 20)
    assert stored == approx(quad(lambda root: 2 * root * solid.heat_flow(root**2), 0, 30)[0])
    if "flux" in surface:
        assert stored == approx(800 * 900)


def test_explicit_limit_is_where_the_scheme_turns_unstable():
    limit = exact.explicit_step(cell_size=0.015, diffusivity=6e-6).limit
    second_difference = np.eye(99, k=1) - 2 * np.eye(99) + np.eye(99, k=-1)
    rates = 6e-6 / 0.015**2 * np.linalg.eigvalsh(second_difference)
    assert abs(1 + limit * rates).max() < 1 < abs(1 + 1.001 * limit * rates).max()


LUMP = {"volume": 2, "area": 4, "density": 10, "specific_heat": 6, "h": 3, "initial": 50}


@pytest.mark.parametrize(("ramp", "amplitude"), [(0, 0), (0.4, 0), (0, 7), (-0.2, 7)])
def test_lumped_body_against_integration(ramp, amplitude):
    body = exact.lumped_body(**LUMP, ambient=5, ramp=ramp, amplitude=amplitude, period=25, peak=4)

    def rate(t, temperature):
        ambient = 5 + ramp * t + amplitude * math.cos(2 * math.pi * (t - 4) / 25)
        return 3 * 4 * (ambient - temperature) / (10 * 6 * 2)

    path = solve_ivp(rate, (0, 80), [50], "DOP853", rtol=1e-10, atol=1e-10)
    assert body.temperature(path.t) == approx(path.y[0], abs=1e-7)


def test_lumped_formula_fails_and_warns_as_the_biot_number_grows():
    def miss(biot):
        lump = exact.lumped_body(volume=1, area=1, **UNIT, h=biot, initial=1, ambient=0)
        time, slab = lump.time_constant, unit_body("slab", biot)[0]
        assert (lump.biot, lump.fourier(time)) == approx((slab.biot, slab.fourier(time)))
        return abs(lump.temperature(time) - slab.temperature(1, time))

    assert miss(1e-9) < 1e-9
    assert 0.01 < miss(0.1) < 0.02
    with pytest.warns(AccuracyWarning, match="Biot number is 1;"):
        assert miss(1) > 0.15


BAR = {"length": 0.02, "area": 1e-6, "perimeter": 4e-3, "conductivity": 148, "ambient": 20}
SILICON = {"density": 2330, "specific_heat": 712}


@pytest.mark.parametrize("h", [0, 100, 5000])
def test_heated_bar_against_the_method_of_lines(h):
    def on_cells(count, time):
        size = 0.02 / count
        stiffness = 2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1)
        stiffness[[0, -1], [0, -1]] = 1
        capacity = 2330 * 712 * 1e-6 * size
        rates, modes = np.linalg.eigh(148e-6 / size * stiffness + h * 4e-3 * size * np.eye(count))
        rates = np.maximum(rates, 1e-30)
        grown = -np.expm1(-np.outer(time, rates) / capacity) / rates
        return 20 + grown * (modes[0] + modes[-1]) @ modes.T

    time = np.array([0, 0.05, 0.3, 1])
    extrapolated = (9 * on_cells(120, time)[:, 1::3] - on_cells(40, time)) / 8
    bar = exact.heated_bar(**BAR, **SILICON, h=h, power=1)
    found = bar.temperature((np.arange(40) + 0.5) * 0.0005, time[:, None])
    assert found == approx(extrapolated, abs=1e-4)


def test_heated_bar_begins_semi_infinite_and_ends_as_a_fin():
    bar, x = exact.heated_bar(**BAR, **SILICON, h=100, power=1), np.array([0, 1e-6, 0.01])
    solid = exact.semi_infinite_solid(conductivity=148, **SILICON, initial=20, flux=1e6)
    assert bar.temperature(x, 1e-8) == approx(solid.temperature(x, 1e-8), abs=1e-10)
    fin = exact.fin(**BAR, h=100, left_power=1, right_power=1)
    assert bar.temperature(x, 1e6) == approx(fin.temperature(x), rel=1e-11)
