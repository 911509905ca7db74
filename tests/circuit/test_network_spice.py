"""Netlists and subcircuits in real ngspice."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import femheat as fh

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
COARSE = pytest.mark.filterwarnings("ignore::femheat.AccuracyWarning")
BAR = {"length": 0.02, "area": 1e-6, "perimeter": 4e-3}
SILICON = {"conductivity": 148, "density": 2330, "specific_heat": 712}
STONE = fh.Material(2, 2000, 1000)


def simulate(path):
    """The table that ngspice prints: the time, then a column for each output."""
    done = subprocess.run(
        ["ngspice", "-b", "-n", path.name],
        cwd=path.parent,
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    )
    assert not re.search("error|warning|too small", done.stdout + done.stderr, re.IGNORECASE)
    rows = re.findall(r"^\d+\t(.*)$", done.stdout, re.MULTILINE)
    return np.array([row.split() for row in rows], float)


def at(table, times):
    assert table[-1, 0] == pytest.approx(times[-1])
    return np.array([np.interp(times, table[:, 0], column) for column in table.T[1:]])


def heated_bar():
    ends = dict.fromkeys(["left", "right"], fh.HeatFlux(1 / BAR["area"]))
    boundaries = {**ends, "faces": fh.Convection(20, h=100)}
    return fh.Model(fh.geometry.bar(**BAR), {"bar": fh.Material(**SILICON)}, boundaries)


def slab(inside, outside):
    wall = fh.geometry.wall([("stone", 0.2)])
    return fh.Model(wall, {"stone": STONE}, {"inside": inside, "outside": outside})


@needs_ngspice
def test_the_heated_bar_gives_our_temperatures_and_the_closed_form(tmp_path):
    model, points, times = heated_bar(), [0, 0.0033, 0.01], np.linspace(0.05, 1, 20)
    fh.network(model).write_spice(tmp_path / "bar.cir", 20, 1, outputs=points)
    found = at(simulate(tmp_path / "bar.cir"), times).T
    exact = fh.exact.heated_bar(**BAR, **SILICON, h=100, ambient=20, power=1)
    assert found == pytest.approx(exact.temperature(points, times[:, None]), abs=0.01)
    assert found == pytest.approx(
        fh.solve_transient(model, 20, times).temperature(points), abs=0.01
    )
    assert not re.search(r"^[RC]\d+ \S+ \S+ -", (tmp_path / "bar.cir").read_text(), re.MULTILINE)


@needs_ngspice
@COARSE
@pytest.mark.parametrize("order", [1, 2])
def test_a_section_with_a_room_a_wave_and_a_series(tmp_path, order):
    weather = fh.Series([0, 9e3, 2e4], [0, 12, -4], period=3e4)
    room = fh.Room(capacity=2e4 * (order - 1), gains=30, links=[(2, weather)], name="cellar")
    boundaries = {
        "left": fh.Temperature(fh.Sinusoid(10, 8, 4e4, 7e3)),
        "bottom": fh.Temperature(lambda x, t: 10 + 20 * x[0]),
        "right": fh.Convection(room, h=8),
        "top": [fh.Convection(lambda x, t: 30 * x[0], h=5), fh.HeatFlux(3 * weather + 5)],
    }
    sources = {"plate": fh.Source(power=9)}
    model = fh.Model(fh.geometry.plate(0.3, 0.2), {"plate": STONE}, boundaries, sources)
    options, times = {"order": order, "size": 0.06}, np.array([3e3, 1.5e4, 3.3e4, 7e4])
    outputs = [(0.11, 0.07), room, *boundaries]

    def initial(x):
        return 15 + 20 * x[1]

    net = fh.network(model, lumped=False, **options)
    net.write_spice(tmp_path / "a.cir", initial, times[-1], outputs=outputs)
    found = at(simulate(tmp_path / "a.cir"), times)
    history = fh.solve_transient(model, initial, times, scheme="reduced", **options)
    for row, where in zip(found, outputs, strict=True):
        if isinstance(where, str):
            assert row == pytest.approx(history.heat_flow(where), abs=0.03)
        else:
            assert row == pytest.approx(history.temperature(where), abs=2e-3)
    assert ("resistors are negative" in (tmp_path / "a.cir").read_text()) or order == 1


@needs_ngspice
@pytest.mark.parametrize(
    "signal",
    [
        2 * fh.Sinusoid(3, 4, 700, -150) - fh.Series([-50, 400, 3000], [1, 9, 2]) + 6,
        fh.Series([100, 250, 500], [1, 9, 2], period=610),
        fh.Series([0, 333], [0, 10], period=333),
        fh.Signal(lambda t: 20 * np.exp(-(((t - 900) / 200) ** 2))),
        fh.Signal(lambda t: 20.0 * (t > 333), period=777),
    ],
    ids=["sum", "periodic", "sawtooth", "smooth", "square"],
)
def test_a_fixed_surface_follows_every_kind_of_signal(tmp_path, signal):
    net = fh.network(slab(fh.Temperature(signal), fh.Convection(0, h=5)), size=0.04)
    net.write_spice(tmp_path / "a.cir", 0, 2000, outputs=[0, "inside"])
    times = np.linspace(50, 2000, 23)
    assert at(simulate(tmp_path / "a.cir"), times)[0] == pytest.approx(signal(times), abs=2e-3)


@needs_ngspice
@COARSE
@pytest.mark.parametrize(("conductivity", "length"), [(4000, 1e-5), (0.02, 30)])
def test_extreme_scales_give_the_quenched_slab(tmp_path, conductivity, length):
    material, ends = fh.Material(conductivity, 2000, 1000), fh.Temperature(100)
    wall = fh.geometry.wall([("a", length)])
    model = fh.Model(wall, {"a": material}, {"inside": ends, "outside": ends})
    time, odd = 0.05 * length**2 * 2e6 / conductivity, np.arange(1, 20, 2)
    net = fh.network(model, size=length / 100)
    net.write_spice(tmp_path / "a.cir", 0, time, outputs=[length / 2, "inside"])
    centre, flow = simulate(tmp_path / "a.cir")[-1, 1:]
    decays = np.exp(-0.05 * (odd * np.pi) ** 2)
    assert centre == pytest.approx(
        100 - 400 / np.pi * decays @ (np.sin(odd * np.pi / 2) / odd), abs=0.02
    )
    assert flow == pytest.approx(400 * conductivity / length * decays.sum(), rel=5e-4)


@needs_ngspice
def test_a_short_pulse_brings_all_its_heat(tmp_path):
    pulse = fh.Series([0, 333, 333.01, 333.02, 2e5], [0, 0, 4e7, 0, 0])
    net = fh.network(slab(fh.HeatFlux(pulse), fh.HeatFlux(0)), size=0.04)
    net.write_spice(tmp_path / "a.cir", 0, 2e5, outputs=0.1)
    assert simulate(tmp_path / "a.cir")[-1, 1] == pytest.approx(4e7 * 0.01 / (2e6 * 0.2), rel=5e-4)


@needs_ngspice
def test_names_and_titles_stay_text(tmp_path):
    names = [
        "a b",
        "A_B",
        "a_b_2",
        "0",
        "gnd",
        "Küche",
        "温度",
        "",
        "x\n.end",
        "*# quit",
        "{a} \\\\",
    ]
    outputs = dict(zip(names, np.linspace(0, 0.2, len(names)), strict=True))
    net = fh.network(slab(fh.Temperature(0), fh.Temperature(10)), size=0.02)
    title = ".include nothing\r\n.control\nquit\n.endc \\\\"
    net.write_spice(tmp_path / "a.cir", lambda x: 50 * x[0], 100, outputs=outputs, title=title)
    assert simulate(tmp_path / "a.cir")[-1, 1:] == pytest.approx(np.arange(11))
    net.reduce(outputs).write_spice(tmp_path / "b.cir", name=title)
    for name, cards in [("a", "options width tran print end"), ("b", "subckt ends")]:
        lines = (tmp_path / f"{name}.cir").read_text("ascii").splitlines()
        assert [line.split()[0][1:] for line in lines if line[0] == "."] == cards.split()
        assert all(re.match(r"\* |\+ |\.|[RCVGEH]\d+ ", line) for line in lines)


def test_a_series_that_ends_too_soon_is_refused_and_the_old_file_kept(tmp_path):
    net = fh.network(slab(fh.Temperature(fh.Series([0, 9], [1, 2])), fh.HeatFlux(0)), size=0.05)
    (tmp_path / "a.cir").write_text("old")
    with pytest.raises(fh.InputError, match="'inside' does not cover the run"):
        net.write_spice(tmp_path / "a.cir", 0, 10)
    assert (tmp_path / "a.cir").read_text() == "old"


@needs_ngspice
def test_the_subcircuit_of_the_bar_gives_the_closed_form(tmp_path):
    reduced = fh.network(heated_bar()).reduce({"end": 0, "middle": 0.01})
    reduced.write_spice(tmp_path / "bar.lib", initial=20, name="bar")
    (tmp_path / "a.cir").write_text(
        "bench\n.include bar.lib\nV1 q 0 1e6\nV2 air 0 20\nX1 q q air a b heat_bar\nR1 a 0 1\n"
        ".options method=gear\n.tran 1m 1 0 1m uic\n.print tran v(a) v(b)\n.end\n"
    )
    times = np.linspace(0.05, 1, 20)
    exact = fh.exact.heated_bar(**BAR, **SILICON, h=100, ambient=20, power=1)
    found = at(simulate(tmp_path / "a.cir"), times).T
    assert found == pytest.approx(exact.temperature([0, 0.01], times[:, None]), abs=0.02)


@needs_ngspice
def test_the_subcircuit_gives_the_flow_at_a_fixed_temperature_as_the_netlist(tmp_path):
    model = slab(fh.Temperature(fh.Sinusoid(20, 8, 4000, 1000)), fh.Convection(5, h=9))
    net, times = fh.network(model, size=0.01), np.linspace(500, 8000, 9)
    net.write_spice(tmp_path / "full.cir", 20, 8000, outputs=["inside", 0.03])
    net.reduce(["inside", 0.03]).write_spice(tmp_path / "wall.lib", initial=20)
    (tmp_path / "a.cir").write_text(
        "bench\n.include wall.lib\nV1 i 0 SIN(20 8 0.25m)\nV2 o 0 5\nX1 i o q t heat_model\n"
        ".tran 4 8000 0 4 uic\n.print tran v(q) v(t)\n.end\n"
    )
    small, full = (at(simulate(tmp_path / name), times) for name in ("a.cir", "full.cir"))
    assert small[0] == pytest.approx(full[0], abs=2e-4 * np.ptp(full[0]))
    assert small[1] == pytest.approx(full[1], abs=2e-3)
