import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from femheat import exact
from femheat.errors import InputError
from femheat.exact import Layer

BODIES = {
    "wall": (lambda start, *a, **k: exact.layered_wall(*a, **k), lambda r: 1),
    "pipe": (exact.layered_pipe, lambda r: 2 * math.pi * r),
    "sphere": (exact.layered_sphere, lambda r: 4 * math.pi * r**2),
}


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("slope", [0, 2e-3, -1.5e-3])
@pytest.mark.parametrize(("inside", "outside"), [(400, -10), (-30, 300)])
def test_integrating_fouriers_law_arrives_at_the_outer_fluid(body, slope, inside, outside):
    solve, area = BODIES[body]
    random = np.random.default_rng(1)
    layers = [
        Layer(thickness=d, conductivity=k, temperature_coefficient=slope * share)
        for d, k, share in random.uniform((0.01, 0.1, 0.3), (0.1, 3, 1), (3, 3))
    ]
    surfaces = {"inside_h": 30, "outside_resistance": 0.04, "contacts": [0.01, 0.02]}
    result = solve(0.05, layers, inside=inside, outside=outside, **surfaces)

    flow, place = result.heat_flow, 0 if body == "wall" else 0.05
    assert result.u_inside * area(place) * (inside - outside) == approx(flow)
    temperature = inside - flow / (30 * area(place))
    for layer, faces, behind in zip(
        layers, result.face_temperatures, [0.01, 0.02, 0.04], strict=True
    ):

        def gradient(r, t, layer=layer):
            return -flow / (area(r) * layer.conductivity * (1 + layer.temperature_coefficient * t))

        span = (place, place + layer.thickness)
        path = solve_ivp(gradient, span, [temperature], "DOP853", rtol=1e-11, atol=1e-11)
        assert result.temperature(path.t[1:]) == approx(path.y[0, 1:], abs=1e-7)
        assert faces == approx(path.y[0, [0, -1]], abs=1e-7)
        place = span[1]
        temperature = path.y[0, -1] - flow * behind / area(place)
    assert temperature == approx(outside, abs=1e-7)
    assert result.u_outside * area(place) * (inside - outside) == approx(flow)
    assert sum(result.resistances) == approx(result.resistance)


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("slope", [0, 1e-18, 1e-9, 0.01, -0.0019])
def test_flow_is_that_of_the_conductivity_at_the_mean_temperature(body, slope):
    varying = Layer(thickness=0.1, conductivity=2, temperature_coefficient=slope)
    mean = Layer(thickness=0.1, conductivity=2 * (1 + slope * 300))
    flows = [
        BODIES[body][0](0.2, [layer], inside=500, outside=100).heat_flow
        for layer in (varying, mean)
    ]
    assert flows[0] == approx(flows[1], rel=1e-13)


def test_conductivity_need_be_positive_only_where_the_layer_is():
    layer = Layer(thickness=0.1, conductivity=1, temperature_coefficient=-0.002)
    wall = exact.layered_wall([layer], inside=1000, outside=0, inside_h=1)
    # 1000 − T = 10 (T − T²/1000)
    assert wall.temperature(0) == approx((11 - math.sqrt(81)) / 0.02)
    with pytest.raises(InputError, match=r"layers\[0\].*500 °C"):
        exact.layered_wall([layer], inside=1000, outside=0)


def test_equal_temperatures_still_give_a_transmittance():
    layer = Layer(thickness=0.1, conductivity=1, temperature_coefficient=0.01)
    wall = exact.layered_wall([layer], inside=100, outside=100)
    assert (wall.heat_flow, wall.u_inside) == approx((0, 20))


def test_contact_makes_a_jump():
    plate = Layer(thickness=0.01, conductivity=50)
    wall = exact.layered_wall([plate, plate], inside=100, outside=0, contacts=[0.001])
    assert wall.heat_flow == approx(71429, abs=0.5)
    assert wall.temperature(0.01) - wall.face_temperatures[1][0] == approx(71.43, abs=0.005)


def test_rounding_moves_no_position_out_of_its_layer():
    layers = [Layer(thickness=d, conductivity=1) for d in (0.7, 0.1, 0.1)]
    wall = exact.layered_wall(layers, inside=19, outside=0, contacts=[0, 1])
    assert wall.temperature([0.8, 0.9]) == approx([11, 0])


@pytest.mark.parametrize(("shape", "body"), [("cylinder", "pipe"), ("sphere", "sphere")])
def test_loss_peaks_at_the_critical_radius(shape, body):
    radius = exact.critical_radius(shape, conductivity=0.2, h=8)

    def loss(outer):
        layer = Layer(thickness=outer - 0.002, conductivity=0.2)
        return BODIES[body][0](0.002, [layer], inside=60, outside=20, outside_h=8).heat_flow

    assert loss(0.999 * radius) < loss(radius) > loss(1.001 * radius)
