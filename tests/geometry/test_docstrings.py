import doctest
from importlib import import_module

import pytest


@pytest.mark.parametrize("name", ["cellars", "composition", "presets", "imported.scripts"])
def test_the_examples_run(name):
    outcome = doctest.testmod(import_module(f"femheat.geometry.{name}"))
    assert outcome.attempted > 0
    assert outcome.failed == 0
