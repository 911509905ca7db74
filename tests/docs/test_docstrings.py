"""The examples in the docstrings run. tests/exact/test_examples.py runs those of femheat.exact."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import femheat as fh

PACKAGE = Path(fh.__file__).parent
MODULES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(PACKAGE.rglob("*.py"))
    if PACKAGE / "exact" not in file.parents and ">>> " in file.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(name), verbose=False)
    assert outcome.attempted and not outcome.failed


def test_the_scan_finds_examples():
    assert fh.building.u_value.__module__ in MODULES
