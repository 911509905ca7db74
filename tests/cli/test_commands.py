import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import meshio
import pytest

import femheat as fh
from femheat import verification

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(("option", "words"), [("--help", "verify"), ("--version", fh.__version__)])
def test_help_and_version_load_nothing_heavy(option, words):
    command = [sys.executable, "-X", "importtime", "-m", "femheat", option]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert words in result.stdout
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pydantic"}


def test_init_lists_the_examples(femheat):
    assert "An unheated cellar" in femheat("init").stdout
    result = femheat("init", "celar", status=2)
    assert "Steam pipe" in result.stdout
    assert "Did you mean 'cellar'?" in result.stderr


def test_init_copies_what_a_case_needs_and_never_overwrites(femheat):
    femheat("init", "Roof", "my work")
    case, drawing = Path("my work/roof.toml"), Path("my work/roof.dxf")
    assert drawing.read_bytes() == (ROOT / "meshes/roof.dxf").read_bytes()
    case.write_text("mine")
    femheat("init", "roof", "my work", status=2)
    assert case.read_text() == "mine"
    case.replace(drawing)
    femheat("init", "roof", "my work", status=2)
    assert drawing.read_text() == "mine"
    assert not case.exists()


def test_mesh_of_a_drawing_and_of_the_mesh_that_it_wrote(femheat):
    shown = femheat("mesh", ROOT / "meshes/roof.dxf", "--size", "10mm", "--out", "a").stdout
    lines = {line.split()[0]: line.split()[1:] for line in shown.splitlines() if line}
    assert float(lines["wood"][0]) == pytest.approx(0.015 * 0.005)
    assert float(lines["inside"][0]) == pytest.approx(0.5)
    assert int(lines["Cells"][0].replace(",", "")) == len(meshio.read("a/mesh.vtu").cells[0])
    assert Path("a/mesh.png").read_bytes().startswith(b"\x89PNG")
    assert "(0.005, 0.000475)" in femheat("mesh", "a/mesh.vtu", "--unit", "cm").stdout
    assert "ready mesh" in femheat("mesh", "a/mesh.vtu", "--size", "1", status=2).stderr
    assert "replace" in femheat("mesh", "a/mesh.vtu", "--out", "a", status=2).stderr


def test_mesh_of_a_case_that_is_not_finished(femheat):
    Path("c.toml").write_text(
        'geometry = { type = "soil", layers = { sand = 2 } }\nmaterials.x = 1'
    )
    assert "sand" in femheat("mesh", "c.toml").stdout
    assert "[geometry]" in femheat("mesh", "c.toml", "--unit", "mm", status=2).stderr
    assert "--size is" in femheat("mesh", "c.toml", "--size", "2 kg", status=2).stderr
    femheat("mesh", "c.toml", "--size", "1e-12", status=2)


def test_verify_passes(femheat):
    assert "Passed: 1 of 1" in femheat("verify", "NAFEMS-T2", "--markdown", "v.md").stdout
    assert "T2" in Path("v.md").read_text("utf-8")
    assert "Did you mean" in femheat("verify", "nafems-t9", status=2).stderr


def test_verify_fails_on_a_wrong_answer(femheat, monkeypatch):
    def case(name, computed, slow=False):
        check = verification.Check("flow", 1, computed, "W", 0.1)
        changes = {"name": name, "group": "Made up", "slow": slow, "warns": None}
        return dataclasses.replace(verification.cases()[0], solve=lambda: [check], **changes)

    cases = [case("good", 1.05), case("bad", float("nan"), slow=True)]
    monkeypatch.setattr(verification, "cases", lambda: cases)
    assert "FAIL" in femheat("verify", status=1).stdout
    assert "bad" not in femheat("verify", "made-up", "--quick").stdout
    data = json.loads(femheat("verify", "--json", status=1).stdout, parse_constant=pytest.fail)
    assert [data["passed"], *(each["passed"] for each in data["cases"])] == [False, True, False]
