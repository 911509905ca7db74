"""The nodal network and its reduction, against closed forms and the other analyses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import spsolve

import femheat as fh

K, HEAT, L = 2.0, 2e6, 0.2
ALPHA = K / HEAT
STONE = fh.Material(K, 2000, 1000)
SLAB = fh.geometry.wall([("stone", L)])
COARSE = pytest.mark.filterwarnings("ignore::femheat.AccuracyWarning")


def slab(inside=None, outside=None, **more):
    given = {"inside": inside, "outside": outside}
    return fh.Model(SLAB, {"stone": STONE}, {k: v for k, v in given.items() if v}, **more)


def test_linear_elements_give_the_ladder_of_the_textbooks():
    net = fh.network(slab(fh.Temperature(30), fh.Convection(5, h=8)), size=L / 4)
    order, g = np.argsort(net.points[:, 0]), K / (L / 4)
    ladder = g * (np.diag([2, 2, 2, 1 + 8 / g]) - np.eye(4, k=1) - np.eye(4, k=-1))
    assert net.points[order, 0] == pytest.approx([0.05, 0.1, 0.15, 0.2])
    assert net.conductance.toarray()[np.ix_(order, order)] == pytest.approx(ladder)
    capacities = HEAT * L / 4 * np.diag([1, 1, 1, 0.5])
    assert net.capacity.toarray()[np.ix_(order, order)] == pytest.approx(capacities)
    assert net.load()[order] == pytest.approx([30 * g, 0, 0, 40])
    assert (net.inputs, net.unit) == ({"inside": "°C", "outside": "°C"}, "W/m²")


@COARSE
@pytest.mark.parametrize("order", [1, 2])
def test_matrices_and_load_integrate_to_the_transient(order):
    model = slab(fh.Temperature(fh.Sinusoid(0, 10, 4000, 1000)), fh.HeatFlux(50))
    net = fh.network(model, order=order, size=L / 4, lumped=False)
    inverse, k = np.linalg.inv(net.capacity.toarray()), net.conductance.toarray()
    run = solve_ivp(
        lambda t, y: inverse @ (net.load(t) - k @ y), (0, 2500), np.zeros(net.unknowns), rtol=1e-6
    )
    history = fh.solve_transient(model, 0, [2500], order=order, size=L / 4, scheme="reduced")
    assert run.y[:, -1] == pytest.approx(history.temperature(net.points)[0], abs=1e-3)


@pytest.mark.parametrize(("order", "bound"), [(1, 2e-3), (2, 1e-4)])
def test_time_constants_of_a_held_and_of_a_floating_slab(order, bound):
    exact = (L / np.pi / np.arange(1, 4)) ** 2 / ALPHA
    held = fh.network(slab(fh.Temperature(0), fh.Temperature(0)), order=order)
    assert held.time_constants(3) == pytest.approx(exact, rel=bound)
    for size in (L / 100, L / 400):
        floating = fh.network(slab(fh.HeatFlux(1)), order=order, size=size)
        assert floating.time_constants(4) == pytest.approx([np.inf, *exact], rel=bound)


def test_equal_time_constants_of_a_square_are_all_found():
    edges = dict.fromkeys(["left", "right", "top", "bottom"], fh.Temperature(0))
    net = fh.network(fh.Model(fh.geometry.plate(L, L), {"plate": STONE}, edges), order=2, size=0.02)
    exact = L**2 / np.pi**2 / ALPHA / np.array([2, 5, 5, 8])
    assert net.time_constants(4) == pytest.approx(exact, rel=2e-3)


def test_a_room_without_capacity_is_a_resistance_in_series():
    room = fh.Room(links=[(4, 0)])
    with_room = fh.network(slab(fh.Convection(room, h=12)), size=L / 20)
    plain = fh.network(slab(fh.Convection(0, h=3)), size=L / 20)
    assert with_room.time_constants(3) == pytest.approx(plain.time_constants(3), rel=1e-9)
    assert np.isnan(with_room.points[-1, 0])
    with pytest.raises(fh.InputError, match="from 1 to 21,"):
        with_room.time_constants(22)


def test_frequency_response_of_a_slab():
    net = fh.network(slab(fh.Temperature(0), fh.Temperature(0)), time_scale=300)
    hertz = np.geomspace(1e-6, 5e-4, 5)
    wave = np.sqrt(2j * np.pi * hertz / ALPHA)
    flow = net.frequency_response(hertz, "inside", "inside")
    assert flow == pytest.approx(K * wave / np.tanh(wave * L), rel=5e-4)
    inner = net.frequency_response(hertz, "inside", 0.033)
    assert inner == pytest.approx(np.sinh(wave * (L - 0.033)) / np.sinh(wave * L), rel=1e-3)
    assert net.frequency_response(0, "inside", "outside") == pytest.approx(-K / L)


def test_a_mesh_that_cannot_follow_is_flagged():
    net = fh.network(slab(fh.Temperature(0), fh.Temperature(0)), size=L / 10)
    with pytest.warns(fh.AccuracyWarning, match="time_scale=160|time_scale=1.6e"):
        net.frequency_response(1e-3, "inside", "inside")
    with pytest.warns(fh.AccuracyWarning, match="From number 2 on"):
        net.time_constants(5)


def test_every_value_is_an_input_of_its_own_and_they_add_up():
    attic = fh.Room(gains=3, links=[(1, 5)], name="attic")
    room = fh.Room(capacity=9, gains=7, links=[(2, 5), (1, attic), (3, 5)])
    outside = [fh.Convection(5, h=4), fh.Convection(5, h=4), fh.HeatFlux(lambda x, t: 50 * x[0])]
    model = slab(fh.Convection(room, h=8), outside, sources={"stone": fh.Source(power=11)})
    values = {
        **dict.fromkeys(["outside convection", "outside convection 2"], 5),
        **{"outside flux": 1, "stone": 11, "room link 1": 5, "room link 3": 5, "room gains": 7},
        **{"attic link 1": 5, "attic gains": 3},
    }
    net, steady = fh.network(model, size=L / 8), fh.solve_steady(model, order=1, size=L / 8)
    assert list(net.inputs) == list(values)
    for output, expected in [
        ("attic", steady.temperature(attic)),
        (0.07, steady.temperature(0.07)),
        ("inside", steady.heat_flow("inside")),
        ("outside", steady.heat_flow("outside")),
    ]:
        parts = (u * net.frequency_response(0, name, output) for name, u in values.items())
        assert sum(parts) == pytest.approx(expected)
    assert spsolve(net.conductance, net.load())[-2] == pytest.approx(steady.temperature(room))


@pytest.mark.parametrize("seed", range(2))
def test_flows_are_reciprocal(seed):
    rng = np.random.default_rng(seed)
    materials = {name: fh.Material(*10 ** rng.uniform([-1, 2, 2], [1, 3, 3])) for name in "ab"}
    ends = {"inside": fh.Temperature(0), "outside": fh.Convection(0, h=rng.uniform(2, 20))}
    model = fh.Model(fh.geometry.pipe(0.1, [("a", 0.05), ("b", 0.1)], dim=1), materials, ends)
    net = fh.network(model)
    hertz = 1 / net.time_constants()[0]
    forth = net.frequency_response(hertz, "inside", "outside")
    assert forth == pytest.approx(net.frequency_response(hertz, "outside", "inside"), rel=1e-8)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (slab(fh.Radiation(20, emissivity=1)), {}, "radiation at 'inside'.*solve_transient"),
        (
            replace(slab(), materials={"stone": fh.Material(lambda t: 1 + t, 1, 1)}),
            {},
            "conductivity of 'stone'",
        ),
        (replace(slab(), materials={"stone": fh.Material(1)}), {}, "no density"),
        (slab(fh.Convection(0, h=fh.Sinusoid(5, 1, 60))), {}, "h at 'inside' varies in time"),
        (slab(fh.Convection(fh.Room(links=[(0, fh.Room())]), h=1)), {}, "could be anything"),
        (slab(fh.Temperature(0), fh.Temperature(0)), {"size": 1}, "Every node"),
        (slab(), {"order": 2, "lumped": True}, "lumped is True"),
        (slab(), {"size": 0.1, "time_scale": 1}, "Leave one"),
    ],
)
def test_what_is_no_circuit_is_refused(model, options, words):
    with pytest.raises(fh.InputError, match=words):
        fh.network(model, **options)


def test_bad_questions_are_refused():
    net = fh.network(slab(fh.HeatFlux(1), fh.HeatFlux(lambda x, t: t + x[0])), size=0.02)
    for question, words in [
        (lambda: net.frequency_response(1e-6, "insde", 0), "Did you mean 'inside'"),
        (lambda: net.frequency_response(1e-6, "inside", "top"), "Unknown boundary or room"),
        (lambda: net.frequency_response(1e-6, "inside", [0, 0.1]), "one point"),
        (lambda: net.frequency_response([-1], "inside", 0), "frequency is -1"),
        (lambda: net.frequency_response(0, "inside", 0), "Nothing fixes"),
        (lambda: net.time_constants(1.5), "whole number"),
        (lambda: net.reduce([]), "no outputs"),
        (lambda: net.reduce(0), "both position and time"),
    ]:
        with pytest.raises(fh.InputError, match=words):
            question()


@COARSE
@pytest.mark.parametrize(("order", "lumped"), [(1, True), (1, False), (2, False)])
def test_the_reduced_model_answers_as_the_network_between_the_checks(order, lumped):
    room = fh.Room(links=[(3, 0)])
    model = slab(fh.Temperature(0), fh.Convection(room, h=9), sources={"stone": fh.Source(1)})
    net = fh.network(model, order=order, lumped=lumped, size=L / 150)
    outputs = {"point": 0.013, "air": room, "flow": "inside", "far": "outside"}
    reduced = net.reduce(outputs, tolerance=1e-4)
    assert reduced.states < 45
    space, hertz = reduced.state_space(), reduced.frequency * np.array([7e-4, 0.017, 0.23, 0.81])
    poles = 2j * np.pi * hertz[:, None, None] - np.diag(space.A)
    found = (space.C / poles) @ space.B + space.D
    for row, output in enumerate(outputs.values()):
        for column, name in enumerate(reduced.inputs):
            full = net.frequency_response(hertz, name, output)
            assert found[:, row, column] == pytest.approx(full, rel=1e-4, abs=1e-4 * abs(full[0]))


@pytest.mark.filterwarnings("ignore::scipy.signal.BadCoefficients")
def test_freqresp_gives_the_admittance_of_a_slab():
    net = fh.network(slab(fh.Temperature(0), fh.Temperature(0)), time_scale=500)
    reduced = net.reduce("inside", inputs="inside", frequency=1e-3)
    omegas = np.geomspace(1e-5, 2e-3, 7)
    wave = np.sqrt(1j * omegas / ALPHA)
    found = signal.freqresp(reduced.state_space(), omegas)[1]
    assert found == pytest.approx(K * wave / np.tanh(wave * L), rel=5e-4)


@COARSE
@pytest.mark.parametrize("order", [1, 2])
def test_lsim_from_a_warm_start_equals_stepping(order):
    times = np.linspace(0, 20_000, 41)
    ramp = fh.Series([0, 5000, 20_000], [30, 50, 10])
    room = fh.Room(capacity=4e4, gains=60, links=[(3, -5)])
    model = slab(fh.Temperature(ramp), fh.Convection(room, h=9))
    reduced = fh.network(model, order=order, size=0.01, lumped=False).reduce([0.05, room, "inside"])
    inputs = np.column_stack([ramp(times), 0 * times - 5, 0 * times + 60])
    found = signal.lsim(reduced.state_space(), inputs, times, reduced.initial_state(18))[1][1:]
    history = fh.solve_transient(
        model, 18, times[1:], order=order, size=0.01, scheme="adaptive", tolerance=1e-6
    )
    assert found[:, 0] == pytest.approx(history.temperature(0.05), abs=5e-3)
    assert found[:, 1] == pytest.approx(history.temperature(room), abs=5e-3)
    assert found[:, 2] == pytest.approx(history.heat_flow("inside"), rel=1e-3, abs=0.1)


def test_a_reduced_floating_body_keeps_its_heat():
    reduced = fh.network(slab(fh.HeatFlux(100))).reduce([0, L])
    times = np.linspace(0, 1e8, 3)
    found = signal.lsim(reduced.state_space(), [100] * 3, times, reduced.initial_state(20))[1]
    expected = 20 + 100 * times[-1] / (HEAT * L) + 100 * L / K * np.array([1 / 3, -1 / 6])
    assert found[-1] == pytest.approx(expected, abs=2e-3)
