"""Heat-flow lines, as they are drawn, against stream functions in closed form."""

import numpy as np
import pytest

import femheat as fh
from femheat.geometry import Rectangle, Solid, Space, compose
from femheat.output import plot_field
from femheat.output.plots import patches

TICKS = np.linspace(0, 1, 9)


@pytest.fixture(autouse=True)
def few_triangles(monkeypatch):
    monkeypatch.setattr(patches, "_MAX_TRIANGLES", 8_000)


def drawn(mesh, values, flux, **options):
    ax = plot_field(mesh, values, flux=flux, **options).axes[0]
    (artist,) = [line for line in ax.lines if line.get_gid() == "heat-flow-lines"]
    points = artist.get_xydata()
    lines = np.split(points, 1 + np.flatnonzero(np.isnan(points[:-1, 0])))
    return [line[:-1] for line in lines], ax.texts[0].get_text()


def crossings(lines, axis, level):
    """The other coordinate, wherever a line crosses a level."""
    found = []
    for line in lines:
        height = line[:, axis] - level
        for at in np.flatnonzero((height[:-1] < 0) != (height[1:] < 0)):
            share = height[at] / (height[at] - height[at + 1])
            found.append((1 - share) * line[at, 1 - axis] + share * line[at + 1, 1 - axis])
    return np.sort(found)


def assert_equal_steps(lines, stream, total):
    assert max(np.ptp(stream(line.T)) for line in lines) < 0.1 * total / len(lines)
    levels = np.sort([stream(line.T).mean() for line in lines])
    assert np.diff(levels) == pytest.approx(total / len(lines), rel=0.03)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-3, 100)])
def test_lines_are_equal_steps_of_the_stream_function(scale, shift, block):
    mesh = block(shift + scale * TICKS**2, shift + scale * TICKS)
    x, y = (mesh.grid.nodes.T - shift) / scale
    lines, caption = drawn(mesh, x**2 - y**2, np.c_[-2 * x, 2 * y][mesh.grid.cells] / scale)
    assert_equal_steps([(line - shift) / scale for line in lines], lambda x: 2 * x[0] * x[1], 2)
    assert all(line[0, 0] > line[-1, 0] for line in lines)
    assert f"{2 / len(lines):.2g} W/m apart" in caption


@pytest.mark.parametrize("contact", [False, True])
def test_lines_refract_at_an_interface_and_cross_a_contact(contact, layers):
    mesh = layers(2, contact=contact)
    flux = np.array([[1, 0.1], [1, 1.0]])[mesh.cell_regions, None].repeat(6, axis=1)
    lines, _ = drawn(mesh, -mesh.grid.nodes[:, 0], flux)
    assert_equal_steps(lines, lambda x: x[1] - np.interp(x[0], [0, 0.5, 1], [0, 0.05, 0.55]), 1.55)
    assert all(line[-1].max() == pytest.approx(1) for line in lines)


@pytest.mark.parametrize(("dim", "cut"), [(2, None), (3, {"z": 0.3})])
def test_a_ring_has_even_spokes_and_an_empty_bore(dim, cut, ring):
    mesh = ring(dim)
    across = mesh.grid.nodes * [1, 1, 0][:dim]
    radius = np.linalg.norm(across, axis=1)
    lines, _ = drawn(mesh, -np.log(radius), (across.T / radius**2).T[mesh.grid.cells], cut=cut)
    for line in lines:
        radii = np.hypot(*line.T)
        assert (radii[0], radii.min(), radii[-1]) == pytest.approx((1, 1, 2), rel=2e-3)
    angles = np.sort([np.arctan2(*line[-1]) for line in lines])
    steps = np.diff(angles, append=angles[0] + 2 * np.pi)
    assert steps == pytest.approx(2 * np.pi / len(lines), rel=0.02)


def test_a_body_of_revolution_has_rings_of_equal_area(block):
    mesh = block(TICKS, TICKS, axisymmetric=True)
    flux = np.broadcast_to([0, 1.0], (*mesh.grid.cells.shape, 2))
    lines, caption = drawn(mesh, -mesh.grid.nodes[:, 1], flux)
    assert_equal_steps(lines, lambda x: np.pi * x[0] ** 2, np.pi)
    assert f"{np.pi / len(lines):.2g} W apart" in caption


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_lines_grow_in_number_through_a_source_or_a_sink(sign, linear, block):
    mesh = block(TICKS, TICKS)
    at = mesh.grid.centres()[:, None].repeat(6, 1) if linear else mesh.grid.nodes[mesh.grid.cells]
    lines, _ = drawn(mesh, -sign * mesh.grid.nodes[:, 0] ** 2, sign * at * [2, 0])
    for x in (0.25, 0.5, 0.75):
        assert len(crossings(lines, 0, x)) == pytest.approx(x * len(lines), abs=2)


def test_lines_lead_from_a_source_to_a_sink_in_an_insulated_body(block):
    mesh = block(TICKS, TICKS)
    x = np.pi * mesh.grid.nodes[:, 0]
    lines, _ = drawn(mesh, np.cos(x), np.c_[np.sin(x), 0 * x][mesh.grid.cells])
    assert len(lines) > 20
    for x in (0.1, 0.3, 0.5, 0.85):
        assert len(crossings(lines, 0, x)) == pytest.approx(len(lines) * np.sin(np.pi * x), abs=2)


def test_a_uniform_field_has_no_lines(block):
    mesh, noise = block(TICKS, TICKS), np.random.default_rng(0).normal
    values = 20 + 1e-13 * noise(size=len(mesh.grid.nodes))
    ax = plot_field(mesh, values, flux=1e-12 * noise(size=(*mesh.grid.cells.shape, 2))).axes[0]
    assert [line.get_gid() for line in ax.lines] == ["outlines"]


@pytest.mark.parametrize("order", [1, 2])
def test_lines_crowd_into_a_thin_aluminium_profile(order):
    def solid(name, *millimetres):
        return Solid(name, Rectangle(*np.reshape(millimetres, (2, 2)) / 1000))

    roof = compose(
        [
            Space("inside", Rectangle((0, -1), (0.5, 0))),
            Space("outside", Rectangle((0, 0.0475), (0.5, 1))),
            solid("insulation", 0, 0, 500, 41.5),
            solid("concrete", 0, 41.5, 500, 47.5),
            solid("wood", 0, 36.5, 15, 41.5),
            solid("aluminium", 0, 0, 500, 1.5),
            solid("aluminium", 0, 0, 1.5, 36.5),
            solid("aluminium", 0, 35, 15, 36.5),
        ]
    )
    conductivities = {"insulation": 0.029, "concrete": 1.15, "wood": 0.12, "aluminium": 230}
    model = fh.Model(
        roof.mesh(),
        {name: fh.Material(value) for name, value in conductivities.items()},
        {
            "inside": fh.Convection(20, resistance=0.11),
            "outside": fh.Convection(0, resistance=0.06),
        },
    )
    solution = fh.solve_steady(model, order=order)
    lines, caption = drawn(solution.mesh, solution.field.nodal, solution.field.cell_flux())
    heat = 9.5 / len(lines)  # ISO 10211, case 2
    assert float(caption.split()[2]) == pytest.approx(heat, rel=0.03)
    assert np.array([line[[0, -1], 1] for line in lines]) == pytest.approx(
        np.tile([0, 0.0475], (len(lines), 1))
    )
    # Fourier's law across the insulation and along the web, from temperatures alone.
    x = crossings(lines, 1, 0.02)
    low, high = solution.temperature([(0.00075, 0.015), (0.00075, 0.025)])
    assert (x < 0.0015).sum() == pytest.approx(230 * 0.0015 * (low - high) / 0.01 / heat, abs=1)
    low, high = solution.temperature([(0.3, 0.015), (0.3, 0.025)])
    spacing = heat / (0.029 * (low - high) / 0.01)
    assert np.diff(x[x > 0.2]) == pytest.approx(spacing, rel=0.06)
