import numpy as np
import pytest

from femheat.errors import InputError
from femheat.output.plots.section import cut_through


@pytest.mark.parametrize("level", [0, 0.1 + 0.2, 0.5, 0.5 + 1e-7, 1])
def test_a_cut_between_or_along_cells_is_exact(level, layers):
    body = layers(3)
    section = cut_through(body, {"y": level})
    mesh = section.mesh
    assert [mesh.measure(name) for name in ("left", "right", "hot", "cold")] == pytest.approx(
        [0.5, 0.5, 1, 1]
    )
    ends = mesh.grid.nodes[mesh.grid.side_nodes(mesh.grid.surface)[:, :2]]
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == pytest.approx(4)
    (x, y, z), (u, v) = body.grid.nodes.T, mesh.grid.nodes.T
    assert section.nodal(x * y + z**2) == pytest.approx(u * level + v**2)
    flux = section.flux(body.grid.nodes[body.grid.cells])
    assert flux == pytest.approx(mesh.grid.nodes[mesh.grid.cells])


@pytest.mark.parametrize(
    ("cut", "area"),
    [({"z": 0.3}, 3 * np.pi), ({"y": 0}, 2), ({"x": 0.5}, 2 * (3.75**0.5 - 0.75**0.5))],
)
def test_a_cut_follows_curved_cells(cut, area, ring):
    body = ring(3)
    section = cut_through(body, cut)
    assert section.mesh.measure("body") == pytest.approx(area, rel=1e-3)
    ((axis, level),) = cut.items()
    assert section.nodal(body.grid.nodes[:, "xyz".index(axis)]) == pytest.approx(level, abs=1e-3)


def test_a_jump_survives_a_cut(layers, by_region):
    body = layers(3, contact=True)
    section = cut_through(body, {"z": 0.4})
    values = section.nodal(by_region(body, lambda x: 80, lambda x: 10))
    for name, value in {"left": 80, "right": 10}.items():
        assert values[section.mesh.part_nodes(section.mesh.regions[name])] == pytest.approx(value)


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        ({"y": 50}, "spans y = 0 to 1 m"),
        ({"r": 0.5}, "one of x, y and z"),
        ({"x": 0.5, "y": 0.5}, "one of x, y and z"),
        ("y", "one of x, y and z"),
        ({"y": "half"}, "plain number"),
    ],
)
def test_bad_cuts(cut, message, layers):
    with pytest.raises(InputError, match=message):
        cut_through(layers(3), cut)
