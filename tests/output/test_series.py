import json
import shutil
import subprocess
import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest

from femheat.errors import InputError
from femheat.output import SeriesWriter, write_vtu

PARAVIEW_SCRIPT = """
import json, sys
from paraview import simple

def describe(reader, time):
    reader.UpdatePipeline(time)
    return {
        "point data": sorted(reader.PointData.keys()),
        "cell data": reader.CellData.keys(),
        "field data": sorted(reader.FieldData.keys()),
        "range": reader.PointData["temperature"].GetRange(),
        "cells": reader.GetDataInformation().GetNumberOfCells(),
    }

single, series = (simple.OpenDataFile(path) for path in sys.argv[1:])
steps = [[time, describe(series, time)] for time in series.TimestepValues]
print("RESULT", json.dumps([describe(single, 0), steps]))
"""


def run(path, mesh, times):
    flux = mesh.grid.nodes[mesh.grid.cells]
    with SeriesWriter(path, mesh) as series:
        for time in times:
            series.add(time, {"temperature": time + mesh.grid.nodes[:, 0]}, flux)


def listed(path):
    entries = ElementTree.parse(path).iter("DataSet")
    return {float(entry.get("timestep")): path.parent / entry.get("file") for entry in entries}


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_a_moved_series_has_its_true_times(layers, read_vtu, tmp_path):
    times = np.array([0, 0.1 + 0.2, 60, 3600, 31_536_000.000000004])
    run(tmp_path / "my runs" / "R&D [1].pvd", layers(2), times)
    moved = (tmp_path / "my runs").rename(tmp_path / "this & that")
    steps = listed(moved / "R&D [1].pvd")
    assert list(steps) == times.tolist()
    for time, file in steps.items():
        assert read_vtu(file).GetPointData().GetArray("temperature").GetRange() == (time, time + 1)
    for content in contents(moved).values():
        assert b"np." not in content
        assert b"float64" not in content
        assert tmp_path.name.encode() not in content


def test_a_shorter_run_removes_old_steps_and_nothing_else(layers, tmp_path):
    mesh, path = layers(1), tmp_path / "a.pvd"
    run(path, mesh, [0, 60, 3600])
    run(tmp_path / "a_000002.pvd", mesh, [1])
    old = listed(path)
    folder = old[0].parent
    shutil.copy(old[3600], folder / "kept.vtu")
    write_vtu(folder / "a_000007.vtu", mesh, {})
    (folder / "a_000008.vtu").write_text("mine")
    others = set(contents(tmp_path)) - set(old.values())
    run(path, mesh, [5])
    assert list(listed(path)) == [5]
    assert set(contents(tmp_path)) == others | {listed(path)[5]}
    with pytest.raises(InputError, match=r"a_000007\.vtu.* is in the way"):
        run(path, mesh, range(9))
    run(path, mesh, [])
    assert listed(path) == {}
    assert set(contents(tmp_path)) == others


def test_failing_before_the_first_step_leaves_the_old_series(layers, tmp_path):
    mesh, path = layers(1), tmp_path / "a.pvd"
    run(path, mesh, [0, 60])
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt), SeriesWriter(path, mesh):
        raise KeyboardInterrupt
    with pytest.raises(InputError, match="shape"), SeriesWriter(path, mesh) as series:
        series.add(0, {"temperature": np.zeros(2)}, None)
    assert contents(tmp_path) == before


def test_an_interrupted_series_lists_what_was_written(layers, tmp_path):
    class Interrupting:
        def __array__(self, *args, **options):
            raise KeyboardInterrupt

    mesh, path = layers(1), tmp_path / "a.pvd"
    with pytest.raises(KeyboardInterrupt), SeriesWriter(path, mesh) as series:
        for time in range(3):
            series.add(time, {}, None)
            assert list(listed(path)) == list(range(time + 1))
        series.add(3, {"temperature": Interrupting()}, None)
    assert set(contents(tmp_path)) == {path, *listed(path).values()}
    assert len(listed(path)) == 3


def test_no_step_stays_in_memory(block, tmp_path):
    mesh = block(np.linspace(0, 1, 1001))
    flux = mesh.grid.nodes[mesh.grid.cells]
    with SeriesWriter(tmp_path / "a.pvd", mesh) as series:
        series.add(0, {}, flux)
        tracemalloc.start()
        for time in range(1, 21):
            series.add(time, {"temperature": np.full(2001, 1.0 * time)}, flux)
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert kept < 4 * 2001 * 8


@pytest.mark.parametrize(
    ("name", "times", "message"),
    [
        ("a.vtu", [0], r"\.pvd"),
        ("a.pvd", [1, 1], "increasing times"),
        ("a.pvd", [np.nan], "finite"),
    ],
)
def test_bad_input(name, times, message, layers, tmp_path):
    with pytest.raises(InputError, match=message):
        run(tmp_path / name, layers(1), times)


@pytest.mark.skipif(not shutil.which("pvpython"), reason="ParaView's pvpython is not installed")
def test_paraview_opens_a_file_and_a_moved_series(layers, tmp_path):
    mesh, folder = layers(3, names=("<b>&", "Dämmung")), tmp_path / "my runs"
    flux = mesh.grid.nodes[mesh.grid.cells]
    write_vtu(folder / "one.vtu", mesh, {"temperature": mesh.grid.nodes[:, 0]}, flux)
    run(folder / "a b.pvd", mesh, [0, 1, 2, 3, 4])
    folder = folder.rename(tmp_path / "this & that")
    run(folder / "a b.pvd", mesh, np.array([0.0, 60.0, 3600.0]))
    folder = folder.rename(tmp_path / "moved & again")
    (tmp_path / "look.py").write_text(PARAVIEW_SCRIPT)
    command = ["pvpython", tmp_path / "look.py", folder / "one.vtu", folder / "a b.pvd"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "ERR" not in done.stderr
    single, steps = json.loads(done.stdout.split("RESULT")[1].splitlines()[0])
    expected = {
        "point data": ["heat_flux", "temperature"],
        "cell data": ["region"],
        "field data": ["region: <b>&", "region: Dämmung"],
        "cells": 6 * 4**3,
    }
    assert single == {**expected, "range": [0, 1]}
    assert steps == [[time, {**expected, "range": [time, time + 1]}] for time in (0, 60, 3600)]
