import copy
import math
import tomllib

import numpy as np
import pytest

import femheat as fh
from femheat.case import build_case, run, summarise

ALL = ("geometry", "materials", "boundaries")
RESISTANCE = 0.2 / 0.8 + 0.1 / 0.04 + 1 / 25


def outside(case):
    return case.model.boundaries["outside"].temperature


def with_outside(value):
    return f'boundaries.outside = {{ type = "convection", h = 25, temperature = {value} }}\n'


def test_read_case_gives_a_model_and_solves(tmp_path, wall_text):
    (tmp_path / "wall.toml").write_text(wall_text)
    case = fh.read_case(tmp_path / "wall.toml")
    assert isinstance(case.model, fh.Model)
    assert case.solve().heat_flow("inside") == pytest.approx(20 / RESISTANCE)


def test_the_data_is_left_as_it_is(wall_text):
    data = tomllib.loads(wall_text)
    before = copy.deepcopy(data)
    build_case(data, ".")
    assert data == before


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ('boundaries.inside = { Type = "HeatFlux", Value = "0.01 kW/m2" }', 10),
        ('boundaries.inside = { type = "heat_flux", value = 10 }', 10),
        ('boundaries.inside = { type = "Temperature", value = "68 °F" }', 20 / RESISTANCE),
        ('boundaries.inside = [{ type = "flux", value = 3 }, { type = "flux", value = 4 }]', 7),
        ('boundaries.outside = "Adiabatic"', 0),
        ('contacts = [{ regions = ["brick", "wool"], resistance = 0.21 }]', 20 / 3),
        ('contacts = [[["brick", "wool"], "0.21 m2K/W"]]', 20 / 3),
        ("contacts.wool.brick = 0.21", 20 / 3),
        ('materials.wool = "EPS"', 20 / (0.29 + 0.1 / 0.035)),
        ('materials.wool = { conductivity = "eps", density = 15 }', 20 / (0.29 + 0.1 / 0.035)),
        ('materials.wool = "0,05 W/mK"', 20 / 2.29),
        ('sources.wool = { power = "5 W/m²" }\nboundaries.outside.type = "adiabatic"', -5),
        ('sources.wool.density = "0.05 kW/m³"\nboundaries.outside.type = "adiabatic"', -5),
    ],
)
def test_spellings(case_of, text, flow):
    assert case_of(text).solve().heat_flow("inside") == pytest.approx(flow, abs=1e-6)


def test_conductivities_and_tables(case_of):
    materials = case_of("""
        geometry.dim = "2D"
        materials.brick.conductivity = [[2, 1], [1, "3 W/(m K)"]]
        materials.wool.conductivity = [1, 2]
        materials.wool.specific_heat = { temperatures = ["32 °F", 100], values = ["1 kJ/kgK", 2e3] }
    """).model.materials
    assert materials["brick"].conductivity == ((2, 1), (1, 3))
    assert materials["wool"].conductivity == (1, 2)
    assert materials["wool"].specific_heat(50) == 1500


@pytest.mark.parametrize(
    ("geometry", "per", "wrong"),
    [
        ('"wall"', "/m²", ""),
        ('"pipe", inner_radius = 0.1', "/m", ""),
        ('"sphere", inner_radius = 0.1', "", "/m"),
    ],
)
def test_powers_take_the_unit_of_the_body(case_of, geometry, per, wrong):
    def text(per):
        return with_outside('"air"') + (
            f"geometry = {{ dim = 1, layers = {{ brick = 0.2, wool = 0.1 }}, type = {geometry} }}\n"
            f'rooms.air = {{ capacity = "2 kJ{per}/K", gains = "1 kW{per}", '
            f'links = [["3 kW{per}/K", 0]] }}'
        )

    room = outside(case_of(text(per)))
    assert (room.capacity, room.gains, room.links) == (2000, 1000, ((3000, 0),))
    with pytest.raises(fh.InputError, match=f"rooms.air.capacity: .* flows are in W{per}\\."):
        case_of(text(wrong))


def test_linked_rooms(case_of):
    case = case_of(
        with_outside('"porch"')
        + 'rooms.porch.links = [{ conductance = 2, temperature = "shed" }]\n'
        + "rooms.shed.links = [[1, -5]]"
    )
    flow = 25 / (RESISTANCE + 1.5)
    rooms = summarise(run(case)).as_data()["rooms"]
    assert rooms == pytest.approx({"porch": -5 + 1.5 * flow, "shed": -5 + flow})


def test_an_amplitude_is_a_difference(case_of):
    wave = '{ type = "sinusoid", mean = "50 °F", amplitude = "9 °F", period = "1 d", peak = "6 h" }'
    assert outside(case_of(with_outside(wave))) == fh.Sinusoid(10, 5, 86400, 21600)


def test_sums_add_differences_to_a_temperature(case_of):
    signals = """
        signals.year = { mean = "283.15 K", amplitude = 8, period = "1 year" }
        signals.day = { mean = "0 K", amplitude = "9 °F", period = "24 h" }
    """
    total = '{ type = "sum", terms = ["year", "day", "2 K"], factors = [1, 0.5, -1] }'
    assert outside(case_of(with_outside(total) + signals))(0) == pytest.approx(10 + 8 + 2.5 - 2)
    with pytest.raises(fh.InputError, match=r"terms\[1\]: '50 °F' may be a temperature or a diff"):
        case_of(with_outside('{ terms = ["day", "50 °F"] }') + signals)


def test_a_named_signal_is_one_object(case_of):
    case = case_of(
        with_outside('"Air"')
        + 'boundaries.inside = { type = "temperature", value = "air" }\n'
        + 'signals.air = { times = [0, 2], time_unit = "h", values = [32, "10 °C"], unit = "°F" }'
    )
    assert outside(case) is case.model.boundaries["inside"].value
    assert outside(case)(3600) == pytest.approx(5)


def test_a_series_from_a_file(case_of, tmp_path):
    (tmp_path / "log.csv").write_text("t;a;b\n0;1;32,0\n1;1;-1\n2;1;50,0\n")
    series = '{ path = "log.csv", column = "b", unit = "°F", time_unit = "h", missing = -1 %s}'
    case = case_of(with_outside(series % ', max_gap = "3 h", period = "3 h"'))
    assert outside(case)(4 * 3600) == pytest.approx(5)
    assert not case.warnings
    assert "log.csv" in str(case_of(with_outside(series % "")).warnings[0])
    with pytest.raises(fh.InputError, match=r"temperature\.unit: .*something else"):
        case_of(with_outside('{ path = "log.csv", column = "b", unit = "W" }'))


def test_profiles_give_a_linear_field(case_of):
    ramp = '{ type = "temperature", value = "ramp" }'
    solution = case_of(
        f"""
        geometry = {{ type = "plate", width = 1, height = 2 }}
        materials.plate = 3
        signals.ramp = {{ type = "profile", along = "y", positions = [0, "2 m"], values = [0, 8] }}
        boundaries = {{ left = {ramp}, top = {ramp}, bottom = {ramp} }}
        """,
        replacing=ALL,
    ).solve()
    assert solution.temperature((0.7, 0.5)) == pytest.approx(2)


def test_a_source_along_the_radius(case_of):
    solution = case_of(
        """
        geometry = { type = "pipe", inner_radius = 0, layers = { wire = 1 }, dim = 1 }
        materials.wire = 1
        sources.wire.density = { along = "r", positions = [0, 1], values = [0, 3] }
        boundaries.outside = { type = "temperature", value = 0 }
        """,
        replacing=ALL,
    ).solve()
    assert solution.heat_flow("outside") == pytest.approx(-2 * math.pi)


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ('times = ["1 min", 90]', [60, 90]),
        ("times = 5", [5]),
        ('times = { end = "1 min", interval = 25 }', [0, 25, 50, 60]),
        ("end = 0.9, interval = 0.3", [0, 0.3, 0.6, 0.9]),
        ("end = 30, interval = 10, start = 10", [10, 20, 30]),
    ],
)
def test_times(case_of, options, times):
    case = case_of(f'analysis = {{ type = "transient", initial = 0, {options} }}')
    np.testing.assert_allclose(case.analysis.options["times"], times)


@pytest.mark.parametrize(
    "initial",
    [
        '"Steady"',
        '{ along = "x", positions = [0, 0.2, 0.3], values = [20, 18.20788530466, 0.28673835125] }',
    ],
)
def test_a_steady_start_stays(case_of, initial):
    history = case_of(f'analysis = {{ initial = {initial}, times = ["1 h"] }}').solve()
    assert history.heat_flow("inside") == pytest.approx([20 / RESISTANCE], rel=1e-4)


def test_options_reach_the_solver(case_of):
    solution = case_of('analysis = { order = "linear", size = "5 cm", tolerance = "none" }').solve()
    assert solution.unknowns == 7


def test_the_periodic_summary_agrees_with_transfer_matrices(case_of):
    wave = '{ mean = 0, amplitude = 5, period = "1 d", peak = "15 h" }'
    case = case_of(with_outside(wave) + 'analysis = { type = "periodic", check = true }')
    layers = [
        fh.exact.Layer(thickness=0.2, conductivity=0.8, density=1600, specific_heat=900),
        fh.exact.Layer(thickness=0.1, conductivity=0.04, density=30, specific_heat=1000),
    ]
    exact = fh.exact.periodic_wall(layers, period=86400, outside_resistance=0.04)
    data = summarise(run(case)).as_data()
    assert data["heat_flow"]["inside"] == pytest.approx(20 / RESISTANCE)
    amplitude = data["heat_flow_amplitude"]["inside"]
    assert amplitude == pytest.approx(5 * exact.periodic_transmittance, rel=1e-3)
    assert data["heat_flow_lag"]["inside"] == pytest.approx(exact.lag + 43200, rel=1e-3)
    assert data["temperature_change"] < 1e-2


def test_the_period_of_the_summary_can_be_chosen(case_of):
    terms = (
        "[{ mean = 0, amplitude = 5, period = 7200 }, { mean = 0, amplitude = 2, period = 4800 }]"
    )
    text = (
        f'boundaries.inside = {{ type = "temperature", value = {{ terms = {terms} }} }}\n'
        'analysis.type = "periodic"\nprobes.face = 0\noutput.period = '
    )
    data = summarise(run(case_of(text + '"80 min"'))).as_data()
    assert data["probe_amplitude"]["face"] == pytest.approx(2)
    assert (data["probe_maximum"]["face"], data["probe_peak"]["face"]) == pytest.approx((7, 0))
    with pytest.raises(fh.InputError, match=r"my\.toml: output\.period: No signal"):
        summarise(run(case_of(text + "100")))


def test_a_contact_may_be_a_row(case_of):
    flow = case_of('contacts = [["brick", "wool", 0.5]]').solve().heat_flow("inside")
    assert flow == pytest.approx(20 / (RESISTANCE + 0.5))


@pytest.mark.parametrize(("word", "seconds"), [("HOUR", 3600), ("Day", 86400), ("year", 31536000)])
def test_a_period_may_be_a_word(case_of, word, seconds):
    case = case_of(with_outside(f'{{ mean = 0, amplitude = 1, period = "{word}" }}'))
    assert outside(case).period == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("value", "remedy"),
    [
        ('{ type = "Room", gains = 10 }', r"\[rooms.cellar\]"),
        ('{ room = "cellar" }', r"\[rooms.cellar\]"),
        ('"chicago.epw"', "path = 'chicago.epw'"),
        ("[20, { mean = 0, amplitude = 1, period = 60 }]", 'type = "sum"'),
    ],
)
def test_a_guess_at_a_varying_value_is_shown_the_spelling(case_of, value, remedy):
    with pytest.raises(fh.InputError, match=f"boundaries.outside.temperature: .*{remedy}"):
        case_of(with_outside(value))


def test_temperatures_that_meet_give_one_warning_with_the_values_of_the_case(case_of):
    text = """
    geometry = { type = "plate", width = 1, height = 1 }
    materials.plate = 1
    boundaries.left = { type = "temperature", value = 20 }
    boundaries.top = { type = "temperature", value = 0 }
    analysis.size = 0.25
    building.coupling = true
    """
    (warning,) = run(case_of(text, replacing=ALL)).warnings
    assert "0 °C and 20 °C" in str(warning)
