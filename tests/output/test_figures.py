import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from femheat.errors import InputError
from femheat.mesh import Part
from femheat.output import (
    plot_amplitude_lag,
    plot_curves,
    plot_field,
    plot_mesh,
    plot_profiles,
    save_figure,
    time_axis,
)
from femheat.output.plots import patches

ODD = ("_under", r"$\broken{ <b>&$")


@pytest.fixture(autouse=True)
def few_triangles(monkeypatch):
    monkeypatch.setattr(patches, "_MAX_TRIANGLES", 8_000)


def colours_at(figure, points, ax=0):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    columns, rows = figure.axes[ax].transData.transform(points).astype(int).T
    return image[rows, columns]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_importing_loads_no_heavy_library_and_drawing_no_pyplot():
    script = (
        "import sys; from femheat.output import plot_curves\n"
        "assert not {'matplotlib', 'meshio'} & set(sys.modules)\n"
        "png = plot_curves([0, 1], {'T': {'a': [0, 1]}}, xlabel='t')._repr_png_()\n"
        "assert png.startswith(b'\\x89PNG') and 'matplotlib.pyplot' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_names_are_plain_text_and_no_setting_changes(dim, layers, tmp_path):
    mesh = layers(dim, names=ODD)
    mesh = replace(mesh, boundaries={**mesh.boundaries, "faces": Part(np.arange(2))})
    settings = dict(dict.items(matplotlib.rcParams))
    figures = [
        plot_mesh(mesh, title=ODD[1]),
        plot_field(mesh, mesh.grid.nodes[:, 0], label=ODD[1], title=ODD[1]),
    ]
    assert legend(figures[0].axes[0]) == [*ODD, "hot", "cold", "faces"]
    for figure in figures:
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(tmp_path / "a.svg", dpi=20)
        assert list(ElementTree.parse(tmp_path / "a.svg").getroot().itertext()).count(ODD[1]) >= 2
    assert dict(dict.items(matplotlib.rcParams)) == settings


def test_colours_mean_what_the_bar_says_on_both_sides_of_a_jump(layers, by_region):
    mesh = layers(2, contact=True)
    figure = plot_field(mesh, by_region(mesh, lambda x: 100 - 40 * x[1] ** 2, lambda x: 30 * x[1]))
    shown = colours_at(figure, [(0.49, 0.56), (0.51, 0.58)])
    assert shown == pytest.approx(colours_at(figure, [(0.5, 87.5), (0.5, 17.4)], ax=1), abs=0.01)
    assert np.abs(shown[0] - shown[1]).max() > 0.3


def test_curved_cells_are_round_and_holes_stay_empty(ring):
    mesh, angle = ring(), np.pi / 16
    points = np.outer([0.985, 1.03, 1.98, 2.03], [np.cos(angle), np.sin(angle)])
    window = ((0.8, -0.3), (2.1, 0.7))
    for figure in (
        plot_field(mesh, mesh.grid.nodes[:, 0], window=window),
        plot_mesh(mesh, edges=False, window=window),
    ):
        assert (colours_at(figure, points).min(axis=1) > 0.97).tolist() == [1, 0, 0, 1]
        assert figure.axes[0].get_xlim() == (0.8, 2.1)
    assert colours_at(plot_mesh(mesh), [(0, 0)]).min() == 1


def test_regions_have_the_colours_of_the_legend(layers):
    figure = plot_mesh(layers(3), edges=False, cut={"z": 0.4})
    swatches = [patch.get_facecolor()[:3] for patch in figure.axes[0].get_legend().get_patches()]
    shown = colours_at(figure, [(0.25, 0.5), (0.75, 0.5)])
    assert shown == pytest.approx(np.array(swatches), abs=0.01)


def test_axes_are_named_by_the_body(block, layers):
    def labels(mesh, **options):
        ax = Figure().subfigures(1, 2)[0].add_subplot()
        assert plot_field(mesh, mesh.grid.nodes[:, 0], ax=ax, **options) is ax.figure.figure
        return ax.get_xlabel(), ax.get_ylabel()

    assert labels(block([1, 2], axisymmetric=True)) == ("Radius (m)", "Temperature (°C)")
    assert labels(block([1, 2], [0, 1], axisymmetric=True)) == ("r (m)", "z (m)")
    assert labels(layers(3), cut={"x": 0.2}) == ("y (m)", "z (m)")
    assert labels(block([0, 5], [0, 0.002])) == ("x (m), not to scale", "y (m)")


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_profile_is_quadratic_and_keeps_its_jump(dim, layers, by_region):
    mesh = layers(dim, contact=True)
    values = by_region(mesh, lambda x: 5 + x[0] ** 2, lambda x: x[0] ** 2)
    line = None if dim == 1 else ([0, 0.3, 0.6][:dim], [1, 0.3, 0.6][:dim])
    ax = plot_profiles(mesh, {"_now": values}, line=line).axes[0]
    x, y = ax.lines[0].get_xydata().T
    clear = abs(x - 0.5) > 1e-9
    assert y[clear] == pytest.approx((x**2 + 5 * (x < 0.5))[clear])
    assert np.diff(x)[np.diff(y).argmin()] < 1e-5
    assert legend(ax) == ["_now", "left", "right"]


def test_a_profile_has_gaps_outside_the_body(ring, block):
    mesh = ring()
    figure = plot_profiles(mesh, {"x": mesh.grid.nodes[:, 0]}, line=((-3, 0), (2, 0)))
    distance, values = figure.axes[0].lines[0].get_xydata().T
    radius = abs(distance - 3)
    assert np.isnan(values[abs(radius - 1.5) > 0.51]).all()
    assert values[abs(radius - 1.5) < 0.5] == pytest.approx(distance[abs(radius - 1.5) < 0.5] - 3)
    parted = block([0, 1, 2, 3], keep=lambda x: x[0] != 1.5)
    values = plot_field(parted, parted.grid.nodes[:, 0]).axes[0].lines[0].get_ydata()
    (gap,) = np.flatnonzero(np.isnan(values))
    assert values[[gap - 1, gap + 1]] == pytest.approx([1, 2])


@pytest.mark.parametrize("from_far_side", [False, True])
def test_the_lag_of_a_damped_wave_grows_beyond_a_period(from_far_side, block):
    mesh, year = block(np.linspace(0, 16, 161)), 365 * 86_400

    def depth(x):
        return 16 - x if from_far_side else x

    wave = 10 * np.exp(-(1 + 1j) * depth(mesh.grid.nodes[:, 0]) + 1e-12j)
    top, bottom = plot_amplitude_lag(mesh, wave, year).axes
    (x, amplitude), lag = top.lines[0].get_xydata().T, bottom.lines[0].get_ydata()
    assert amplitude == pytest.approx(10 * np.exp(-depth(x)), rel=1e-3)
    near = depth(x) < 10
    assert lag[near] == pytest.approx(365 * depth(x[near]) / (2 * np.pi), abs=0.01)
    assert np.isnan(lag[depth(x) > 13]).all()
    assert bottom.get_ylabel() == "Lag (days)"


@pytest.mark.parametrize(
    ("end", "scaled", "unit"),
    [(0, 0, "s"), (32, 32, "s"), (1800, 30, "min"), (86_400, 24, "h"), (864_000, 10, "days")],
)
def test_time_axis(end, scaled, unit):
    times, label = time_axis([0, end])
    assert (times.tolist(), label) == ([0, scaled], f"Time ({unit})")


def test_curves_are_stacked_and_saved(tmp_path):
    x = np.arange(3.0)
    panels = {ODD[1]: dict.fromkeys(ODD, x**2), "empty": {}, "Flow (W)": {"in": -x}}
    figure = plot_curves(x, panels, xlabel=ODD[1])
    assert [legend(ax) for ax in figure.axes] == [list(ODD), ["in"]]
    assert figure.axes[1].lines[0].get_ydata().tolist() == [0, -1, -2]
    for suffix, start in {"png": b"\x89PNG", "svg": b"<?xml", "PDF": b"%PDF"}.items():
        save_figure(figure, tmp_path / "new" / f"a.{suffix}")
        assert (tmp_path / "new" / f"a.{suffix}").read_bytes().startswith(start)
    with pytest.raises(InputError, match=r"\.png or \.svg or \.pdf"):
        save_figure(figure, tmp_path / "a.txt")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda mesh, x: plot_field(mesh, x[1:]), "one value for each node"),
        (lambda mesh, x: plot_field(mesh, x * np.nan), "not finite"),
        (lambda mesh, x: plot_field(mesh, x, cut={"y": 0.5}), "needs a 3D body"),
        (lambda mesh, x: plot_field(mesh, x, window=(0, 1)), "two points in 2D"),
        (lambda mesh, x: plot_mesh(mesh, window=((0, 0), (0, 1))), "is empty"),
        (lambda mesh, x: plot_mesh(mesh, window=((5, 5), (6, 6))), r"spans \(0, 0\) to \(1, 1\)"),
        (lambda mesh, x: plot_profiles(mesh, {"T": x}), "needs line="),
        (lambda mesh, x: plot_profiles(mesh, {"T": x}, line=((2, 0), (2, 1))), "misses"),
        (lambda mesh, x: plot_profiles(mesh, {"T": x}, line=((0, 0), (0, 0))), "no length"),
        (lambda mesh, x: plot_amplitude_lag(mesh, x, 0), "positive"),
        (lambda mesh, x: plot_curves(x, {"T": {"a": x[1:]}}, xlabel="t"), "'a' has the shape"),
        (lambda mesh, x: plot_curves(x, {}, xlabel="t"), "no curves"),
    ],
)
def test_bad_input(draw, message, layers):
    mesh = layers(2)
    with pytest.raises(InputError, match=message):
        draw(mesh, mesh.grid.nodes[:, 0])
