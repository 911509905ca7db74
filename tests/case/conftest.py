import tomllib

import pytest

from femheat.case import build_case

WALL = """
title = "Wall"
[geometry]
type = "wall"
layers = [["brick", 0.2], ["wool", 0.1]]
[materials]
brick = { conductivity = 0.8, density = 1600, specific_heat = 900 }
wool = { conductivity = 0.04, density = 30, specific_heat = 1000 }
[boundaries]
inside = { type = "temperature", value = 20 }
outside = { type = "convection", temperature = 0, h = 25 }
"""


@pytest.fixture
def wall_text():
    return WALL


@pytest.fixture
def case_of(tmp_path):
    """The wall with some keys changed. A table that has a type, or is in `replacing`, is new."""

    def build(text="", *, replacing=()):
        data = tomllib.loads(WALL)
        for key, value in tomllib.loads(text).items():
            is_merged = isinstance(value, dict) and "type" not in value and key not in replacing
            data[key] = data.get(key, {}) | value if is_merged else value
        return build_case(data, tmp_path, name="my.toml")

    return build
