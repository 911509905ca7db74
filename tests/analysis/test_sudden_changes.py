"""Changes that a mesh or a step could pass over without a sign."""

import math

import numpy as np
import pytest

import femheat as fh
from femheat.geometry import wall

T = fh.Temperature
CONCRETE = fh.Material(2, 2000, 1000)
DIFFUSIVITY = 1e-6
ENDS = {"inside": T(100), "outside": T(0)}


def slab(boundaries, material=CONCRETE):
    return fh.Model(wall([("slab", 0.2)]), {"slab": material}, boundaries)


def test_a_jump_of_the_conductivity_does_not_hide_beside_a_vertex():
    table = fh.Table([0, 29.9, 30.1, 100], [1, 1, 10, 10])
    solution = fh.solve_steady(slab(ENDS, fh.Material(table)))
    assert solution.heat_flow("inside") == pytest.approx((30 * 1 + 70 * 10) / 0.2, rel=1e-4)


@pytest.mark.parametrize(
    ("from_function", "boundaries"), [(False, {}), (False, {"inside": fh.HeatFlux(0)}), (True, {})]
)
def test_a_face_that_heat_stops_crossing_is_resolved(from_function, boundaries):
    body, materials = wall([("slab", 0.2)], dim=2, height=0.2), {"slab": CONCRETE}
    steady = fh.solve_steady(fh.Model(body, materials, ENDS))
    initial = (lambda x: 100 - 500 * x[0]) if from_function else steady
    history = fh.solve_transient(fh.Model(body, materials, boundaries), initial, [4])
    expected = 100 - 2 * 500 * math.sqrt(DIFFUSIVITY * 4 / math.pi)
    assert history.temperature((0, 0.07)) == pytest.approx([expected], abs=0.01)


def test_a_contact_that_closes_is_resolved():
    body, materials = wall([("a", 0.1), ("b", 0.1)]), {"a": CONCRETE, "b": CONCRETE}
    apart = fh.solve_steady(fh.Model(body, materials, ENDS, contacts={("a", "b"): 0.1}))
    history = fh.solve_transient(fh.Model(body, materials, ENDS), apart, [1])
    assert history.temperature(0.099) == pytest.approx([50.25 + 25 * math.erf(0.5)], abs=0.05)


def test_two_bodies_that_touch_meet_at_the_mean_by_effusivity():
    materials = {"a": CONCRETE, "b": fh.Material(0.1, 100, 1000)}
    model = fh.Model(wall([("a", 0.1), ("b", 0.1)]), materials, {})
    history = fh.solve_transient(model, lambda x: np.where(x[0] < 0.1, 100, 0), [1])
    assert history.temperature(0.1) == pytest.approx([100 * 2000 / 2100], abs=0.01)


def test_a_closed_body_at_rest_is_in_balance():
    history = fh.solve_transient(slab({}), lambda x: 5, [1, 2])
    assert history.temperature(0.1) == pytest.approx([5, 5])
    assert history.imbalance < 1e-6


@pytest.mark.parametrize(
    "flux", [fh.Series([0, 100, 101, 102, 600], [0, 0, 4e5, 0, 0]), fh.Sinusoid(0, 100, 60)]
)
def test_fixed_steps_that_pass_over_an_input_warn(flux):
    model = slab({"inside": fh.HeatFlux(flux)})
    with pytest.warns(
        fh.AccuracyWarning, match="'inside' comes and goes within one time step of 60 s"
    ):
        fh.solve_transient(model, 0, [600], scheme="implicit", step=60, order=1)


def test_the_default_explicit_step_follows_a_falling_limit():
    film = fh.Convection(100, h=fh.Series([0, 1000, 2000], [1, 1, 2e3]))
    model = slab({"inside": film})
    explicit = fh.solve_transient(model, 0, [2000], scheme="explicit", order=1, size=0.01)
    expected = fh.solve_transient(model, 0, [2000]).temperature(0)
    assert explicit.temperature(0) == pytest.approx(expected, abs=0.3)
