import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.special import kv

from femheat import exact
from femheat.errors import AccuracyWarning
from femheat.exact import Layer

YEAR = 365 * 86400


def test_seasons_are_reversed_where_the_textbook_says():
    ground = exact.periodic_ground(diffusivity=2e-7, period=YEAR, mean=10, amplitude=1)
    assert ground.damping_depth == approx(1.417, abs=5e-4)
    assert ground.amplitude(ground.reversal_depth) == approx(0.043, abs=5e-4)
    assert ground.lag(np.array([0, 1, 3]) * ground.reversal_depth) == approx(
        [0, YEAR / 2, YEAR / 2]
    )


def test_ground_has_the_given_surface_and_obeys_the_heat_equation():
    ground = exact.periodic_ground(
        diffusivity=0.3, period=5, mean=8, amplitude=4, peak=1, cosines=[1, 2], sines=[0, 3, -1]
    )
    time = np.linspace(-5, 5, 40, endpoint=False)
    angle = 2 * math.pi * time / 5
    surface = 8 + 4 * np.cos(angle - 2 * math.pi / 5) + np.cos(angle) + 2 * np.cos(2 * angle)
    assert ground.temperature(0, time) == approx(
        surface + 3 * np.sin(2 * angle) - np.sin(3 * angle)
    )
    above, here, below = ground.temperature([[0.499], [0.5], [0.501]], time)
    rate = (ground.temperature(0.5, time + 1e-4) - ground.temperature(0.5, time - 1e-4)) / 2e-4
    assert rate == approx(0.3 * (above - 2 * here + below) / 1e-6, abs=1e-4)
    assert ground.temperature(1e4, 0) == 8

    ratio = np.mean(here * np.exp(-2j * angle)) / np.mean((2 - 3j) / 2)
    assert ground.amplitude(0.5, harmonic=2) == approx(abs(ratio) * math.hypot(2, 3))
    assert ground.lag(0.5, harmonic=2) == approx(-np.angle(ratio) * 2.5 / (2 * math.pi))
    assert ground.amplitude(0.5, harmonic=4) == 0


def test_rectified_sine_against_quadrature():
    def signal(t):
        return 10 * (1 + 2 * np.abs(np.sin(math.pi * t)))

    series = exact.rectified_sine(lowest=10, highest=30, harmonics=200)
    assert series.mean == approx(quad(signal, 0, 1)[0])
    for n in (1, 2, 30):
        integral = quad(signal, 0, 1, weight="cos", wvar=2 * math.pi * n)[0]
        assert series.cosines[n - 1] == approx(2 * integral)
    ground = exact.periodic_ground(
        diffusivity=1, period=1, mean=series.mean, cosines=series.cosines
    )
    assert ground.temperature(0, 0) == approx(10 + 20 * 2 / (math.pi * 401))
    assert ground.temperature(0, 0.3) == approx(signal(0.3), abs=1e-3)


PLATE = {
    "thickness": 5e-4,
    "conductivity": 148,
    "density": 2330,
    "specific_heat": 712,
    "h": 300,
    "ambient": 20,
    "source": 1e9,
    "period": 0.5,
}


def test_plate_against_the_double_cosine_series():
    plate = exact.periodic_plate(
        **PLATE, width=0.02, height=0.012, source_width=0.004, source_height=0.006
    )
    points = np.array([(10, 6), (12, 9), (12, 6), (9, 3), (11.9, 8.9), (0, 0), (15, 12)]) / 1000

    def modes(size, source, place):
        n = np.arange(1500)
        weight = np.where(n, 2, 1) * source / size * np.sinc(n * source / size)
        number = 2 * math.pi * n / size
        return number, weight * np.cos(np.outer(place - size / 2, number))

    (p, in_x), (q, in_y) = modes(0.02, 0.004, points[:, 0]), modes(0.012, 0.006, points[:, 1])
    steady, swing, fast = (
        (in_x @ (1e9 / (148 * np.add.outer(p**2, q**2) + 1.2e6 + 2330 * 712j * w)) * in_y).sum(1)
        for w in 2 * math.pi * np.array([0, 2, 30])
    )
    found = plate.response(points, [[0], [2], [30]])
    assert found == approx(np.array([steady, swing, fast]), abs=3e-6)
    assert plate.mean_temperature(points) == approx(20 + steady.real)
    assert plate.amplitude(points) == approx(abs(swing), rel=1e-5)
    assert plate.lag(points) == approx(-np.angle(swing) / (4 * math.pi) % 0.5, rel=1e-5)
    assert plate.temperature(points, 0.125) == approx(20 + steady.real - swing.imag)


def test_small_source_in_a_large_plate_is_a_line_source():
    plate = exact.periodic_plate(**PLATE, width=1, height=1, source_width=1e-5, source_height=1e-5)
    wave = np.sqrt((1.2e6 + 2330 * 712 * 4j * math.pi) / 148)
    for distance in (0.005, 0.05):
        expected = 1e9 * 1e-10 / (2 * math.pi * 148) * kv(0, wave * distance)
        found = plate.response((0.5 + 0.6 * distance, 0.5 - 0.8 * distance), 2)
        assert found == approx(expected, rel=1e-5, abs=0)


def test_at_a_high_frequency_the_heat_stays_in_the_source():
    plate = exact.periodic_plate(**PLATE, width=1, height=1, source_width=0.5, source_height=0.5)
    stored = 1e9 / (2330 * 712 * 2j * math.pi * 1e6)
    found = plate.response([(0.5, 0.5), (0.75, 0.5), (0.9, 0.9)], 1e6) / stored
    assert found == approx([1, 0.5, 0], abs=1e-6)


def test_plate_warns_when_its_series_does_not_converge(monkeypatch):
    monkeypatch.setattr("femheat.exact._periodic_plate._MAX_TERMS", 1000)  # to give up sooner
    plate = exact.periodic_plate(**PLATE, width=1, height=1, source_width=0.5, source_height=0.5)
    with pytest.warns(AccuracyWarning, match="not converged"):
        plate.response((0.75, 0.75), 1e6)


CONCRETE = {"conductivity": 1.8, "density": 2400, "specific_heat": 1000}
SURFACES = {"inside_resistance": 0.13, "outside_resistance": 0.04}


def test_wall_gives_the_example_of_iso_13786():
    wall = exact.periodic_wall([Layer(thickness=0.2, **CONCRETE)], **SURFACES)
    assert (wall.transmittance, wall.periodic_transmittance) == approx((3.56, 1.83), abs=0.005)
    assert (wall.inside_admittance, wall.outside_admittance) == approx((5.70, 11.59), abs=0.005)
    assert wall.lag / 3600 == approx(5.7, abs=0.05)
    assert wall.decrement == approx(0.514, abs=5e-4)
    capacities = (wall.inside_heat_capacity, wall.outside_heat_capacity)
    assert capacities == approx((86_200, 170_900), abs=50)


@pytest.mark.parametrize("side", ["inside", "outside"])
def test_wall_against_integration_from_the_steady_side(side):
    wool = Layer(thickness=0.1, conductivity=0.04, density=30, specific_heat=1400)
    layers = [Layer(thickness=0.3, **CONCRETE), wool]
    wall = exact.periodic_wall(layers, period=50_000, **SURFACES, contacts=[0.18])
    parts, frequency = [0.13, layers[0], 0.18, wool, 0.04], 2 * math.pi / 50_000

    state = np.array([0, 1 + 0j])  # the temperature, and the flow towards the steady side
    for part in parts[::-1] if side == "inside" else parts:
        if isinstance(part, Layer):
            storage = 1j * frequency * part.density * part.specific_heat
            system = np.array([[0, 1 / part.conductivity], [storage, 0]])
            span = (0, part.thickness)
            state = solve_ivp(lambda _, y, a=system: a @ y, span, state, rtol=1e-9).y[:, -1]
        else:
            state = state + np.array([part * state[1], 0])
    temperature, flow = state
    assert wall.periodic_transmittance == approx(1 / abs(temperature))
    assert wall.lag == approx(np.angle(temperature) / frequency % 50_000)
    assert getattr(wall, f"{side}_admittance") == approx(abs(flow / temperature))
    assert getattr(wall, f"{side}_lead") == approx(np.angle(flow / temperature) / frequency)
    stored = abs((flow - 1) / temperature) / frequency
    assert getattr(wall, f"{side}_heat_capacity") == approx(stored)


def test_wall_tends_to_a_half_space_and_to_the_steady_state():
    thick = exact.periodic_wall([Layer(thickness=500, **CONCRETE)])
    assert thick.inside_admittance == approx(math.sqrt(1.8 * 2.4e6 * 2 * math.pi / 86400))
    assert (thick.inside_lead, thick.decrement) == approx((86400 / 8, 0))
    slow = exact.periodic_wall([Layer(thickness=0.2, **CONCRETE)], period=1e10)
    assert (slow.decrement, slow.inside_heat_capacity) == approx((1, 2.4e6 * 0.1))
