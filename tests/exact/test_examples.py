"""The examples in the docstrings run, and the package stays light."""

import doctest
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

from femheat import exact


@pytest.mark.parametrize("name", [module.name for module in pkgutil.iter_modules(exact.__path__)])
def test_docstring_examples_run(name):
    assert doctest.testmod(importlib.import_module(f"femheat.exact.{name}")).failed == 0


def test_the_manual_runs_and_names_every_function():
    page = Path(__file__).parents[2] / "docs" / "exact.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
    text = page.read_text(encoding="utf-8")
    assert [name for name in exact.__all__ if name.islower() and f"`{name}`" not in text] == []


def test_every_function_has_an_example():
    functions = [each for each in vars(exact).values() if inspect.isfunction(each)]
    assert functions
    assert [each.__name__ for each in functions if ">>>" not in each.__doc__] == []


def test_no_unit_in_a_docstring_reads_as_a_list_marker():
    """The reference would take the "m." of "length: m." for a list, and show no unit."""
    docstrings = "".join(getattr(exact, name).__doc__ for name in exact.__all__)
    assert re.findall(r"(?m)^ +[\w, ]+: [A-Za-z]\.(?: .*)?$", docstrings) == []


def test_importing_loads_no_scipy_solver():
    script = (
        "import sys, femheat.exact\nprint({'scipy.optimize', 'scipy.special'} & sys.modules.keys())"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"
