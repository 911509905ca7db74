"""Every function refuses every bad number by name, and answers in the shape it was asked."""

import dataclasses
import math
import pickle
from functools import partial

import numpy as np
import pytest

from femheat import exact
from femheat.errors import InputError
from femheat.exact import Layer

SOLID = {"conductivity": 2, "density": 3, "specific_heat": 4}
LAYER = Layer(thickness=1, **SOLID)
SURFACES = {"inside_h": 5, "outside_resistance": 1}
LAYERED = {"layers": [LAYER], "inside": 20, "outside": 0, **SURFACES}
FLUID = {"h": 0.1, "ambient": 20}
BAR = {"length": 1, "area": 1, "perimeter": 4, "conductivity": 2, **FLUID}
WAVE = {"amplitude": 1, "period": 1, "peak": 0}
PATCH = {"width": 1, "height": 1, "source_width": 0.5, "source_height": 0.5}
GOOD = {
    "Layer": {"thickness": 1, **SOLID, "temperature_coefficient": 0},
    "layered_wall": LAYERED,
    "layered_pipe": {"inner_radius": 0.25, **LAYERED},
    "layered_sphere": {"inner_radius": 0.25, **LAYERED},
    "critical_radius": {"shape": "sphere", "conductivity": 1, "h": 1},
    "body_with_source": {"shape": "slab", "thickness": 1, "conductivity": 1, "source": 1, **FLUID},
    "joule_source": {"voltage": 1, "current": 1, "radius": 1, "length": 1},
    "plate_with_heated_edge": {"width": 1, "height": 1, "top": 1, "other_edges": 0},
    "fin": {**BAR, "left_temperature": 50, "right_power": 1},
    "radiating_slab": {
        "thickness": 1,
        "conductivity": 1,
        "inside": 9,
        "outside": 0,
        "emissivity": 1,
    },
    "shape_factor_buried_pipe": {"radius": 1, "depth": 2},
    "shape_factor_buried_sphere": {"radius": 1, "depth": 2},
    "shape_factor_eccentric_cylinders": {"inner_radius": 1, "outer_radius": 3, "offset": 1},
    "shape_factor_parallel_cylinders": {"radius": 1, "other_radius": 1, "distance": 3},
    "lumped_body": {"volume": 1, "area": 6, **SOLID, **FLUID, **WAVE, "initial": 0, "ramp": 1},
    "cooling_body": {"shape": "cylinder", "radius": 1, **SOLID, **FLUID, "initial": 0},
    "semi_infinite_solid": {**SOLID, **FLUID, "initial": 0},
    "explicit_step": {"cell_size": 1, "diffusivity": 1},
    "periodic_ground": {"diffusivity": 1, "mean": 0, **WAVE},
    "rectified_sine": {"lowest": 0, "highest": 1, "harmonics": 3},
    "heated_bar": {**BAR, **SOLID, "power": 1},
    "periodic_plate": {**PATCH, "thickness": 1, **SOLID, **FLUID, "source": 1, "period": 1},
    "periodic_wall": {"layers": [LAYER], "period": 1, **SURFACES},
}
SIGNED = {"temperature_coefficient", "source", "voltage", "current", "ramp", "peak"}
SIGNED |= {"power", "right_power"}
# What each result's `temperature` takes.
ASKED = {
    "layered_wall": ["position"],
    "layered_pipe": ["position"],
    "layered_sphere": ["position"],
    "body_with_source": ["position"],
    "fin": ["position"],
    "radiating_slab": ["position"],
    "plate_with_heated_edge": ["points"],
    "lumped_body": ["time"],
    "cooling_body": ["position", "time"],
    "semi_infinite_solid": ["depth", "time"],
    "periodic_ground": ["depth", "time"],
    "heated_bar": ["position", "time"],
    "periodic_plate": ["points", "time"],
}


def call(name, **changes):
    return getattr(exact, name)(**GOOD[name] | changes)


@pytest.mark.parametrize("name", GOOD)
def test_every_bad_argument_is_refused_by_name(name):
    assert pickle.loads(pickle.dumps(call(name))) == call(name)
    for argument in GOOD[name]:
        bad = [math.nan, -math.inf, "1", True, 1j] + ([] if argument in SIGNED else [-300])
        for value in bad:
            with pytest.raises(InputError, match=argument):
                call(name, **{argument: value})


@pytest.mark.parametrize("name", ASKED)
def test_numbers_give_floats_and_arrays_give_arrays(name):
    result = call(name)
    one = {each: (0.5, 0.5) if each == "points" else 0.5 for each in ASKED[name]}
    value = result.temperature(**one)
    assert type(value) is float
    for argument, good in one.items():
        many = result.temperature(**one | {argument: [[good] * 3] * 2})
        assert many == pytest.approx(np.full((2, 3), value))
        none = np.empty((0, *np.shape(good)))
        assert result.temperature(**one | {argument: none}).shape == (0,)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.temperature = 0


@pytest.mark.parametrize("name", ASKED)
def test_places_outside_the_body_and_times_before_the_start_are_refused(name):
    one = {each: (0.5, 0.5) if each == "points" else 0.5 for each in ASKED[name]}
    bad = {
        "position": [-0.001, [0.5, 1.3], math.nan],
        "depth": [-0.001, math.inf],
        "points": [(0.5, 1.001), [(0, 0), (-0.001, 0)], 0.5, (0, 0, 0), [(0, 0), (0,)]],
        "time": [math.inf] if name.startswith("periodic") else [math.inf, [1, -1]],
    }
    for argument in one:
        for value in bad[argument]:
            with pytest.raises(InputError, match=f"(?i){argument.removesuffix('s')}"):
                call(name).temperature(**one | {argument: value})


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("layered_wall", {"layers": []}, "one or more"),
        ("layered_wall", {"layers": [(0.1, 2)]}, r"Layer\(thickness"),
        ("layered_wall", {"inside_resistance": 0.13}, "only one"),
        ("layered_wall", {"contacts": [0.1]}, "0 here"),
        ("layered_pipe", {"inner_radius": 0}, "positive"),
        ("body_with_source", {"radius": 1}, "thickness alone"),
        ("body_with_source", {"source": -1e6}, "absolute zero"),
        ("cooling_body", {"shape": "cylindre"}, "Did you mean 'cylinder'"),
        ("fin", {"left_power": 1}, "only one"),
        ("fin", {"right_power": -1e6}, "absolute zero"),
        ("radiating_slab", {"emissivity": 1.1}, "up to 1"),
        ("shape_factor_buried_pipe", {"depth": [2, 0.5]}, "depth is 0.5"),
        ("shape_factor_buried_sphere", {"depth": 1}, "touch"),
        ("shape_factor_eccentric_cylinders", {"offset": 2}, "touch"),
        ("shape_factor_parallel_cylinders", {"distance": 1}, "touch"),
        ("joule_source", {"voltage": [1, 2], "current": [1, 2, 3]}, "broadcast"),
        ("lumped_body", {"period": None}, "give the period"),
        ("semi_infinite_solid", {"flux": 1}, "either"),
        ("semi_infinite_solid", {"flux": 1, "ambient": None}, "either"),
        ("semi_infinite_solid", {"ambient": None}, "either"),
        ("periodic_ground", {"sines": [0, 300]}, "absolute zero"),
        ("periodic_ground", {"cosines": 1}, "list"),
        ("rectified_sine", {"lowest": 2}, "at least"),
        ("periodic_plate", {"source_height": 2}, "at most"),
        ("periodic_wall", {"layers": [Layer(thickness=1, conductivity=1)]}, "no density"),
        (
            "periodic_wall",
            {"layers": [dataclasses.replace(LAYER, temperature_coefficient=0.01)]},
            "constant conductivity",
        ),
    ],
)
def test_arguments_that_do_not_go_together_are_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        call(name, **changes)


def test_a_sink_or_a_ramp_cannot_pass_absolute_zero():
    for temperature in (
        call("lumped_body", ramp=-1).temperature,
        partial(call("heated_bar", power=-1e3).temperature, 0),
        partial(exact.semi_infinite_solid(**SOLID, initial=0, flux=-1e3).temperature, 0),
    ):
        with pytest.raises(InputError, match="absolute zero"):
            temperature(1e3)
