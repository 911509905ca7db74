"""Handing a solution to scikit-fem and to meshio."""

import meshio
import numpy as np
import pytest
from skfem import Functional
from skfem.helpers import dot, grad

import femheat as fh
from femheat.geometry import Box, Disk, Solid, Space, compose

FIXED = {"inside": fh.Temperature(20), "outside": fh.Temperature(0)}
LAYERS = [("a", 0.1), ("b", 0.2)]
MATERIALS = {"a": fh.Material(2), "b": fh.Material(2)}


@Functional
def total(w):
    return w.T


@Functional
def dissipation(w):
    return 2 * dot(grad(w.T), grad(w.T))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "body",
    [
        lambda: fh.geometry.wall(LAYERS),
        lambda: fh.geometry.wall(LAYERS, dim=2),
        lambda: fh.geometry.wall(LAYERS, dim=3),
        lambda: fh.geometry.pipe(0.2, LAYERS),
        lambda: fh.geometry.pipe(0.2, LAYERS, dim=3, length=0.2),
    ],
)
def test_functionals_agree_with_the_solution(body, order):
    solution = fh.solve_steady(fh.Model(body(), MATERIALS, FIXED), size=0.2, order=order)
    basis, values = solution.to_skfem()
    assert len(values) == basis.N == solution.unknowns
    assert dissipation.assemble(basis, T=values) == pytest.approx(20 * solution.heat_flow("inside"))
    region, surface = basis.with_elements("b"), basis.boundary("inside", intorder=6)
    expected = solution.mean("b") * solution.mesh.measure("b")
    assert total.assemble(region, T=values) == pytest.approx(expected)
    area = solution.mesh.measure("inside")
    assert total.assemble(surface, T=values) == pytest.approx(20 * area, rel=1e-5)


def test_a_body_of_revolution_needs_its_radius():
    body = fh.geometry.sphere(0.2, LAYERS)
    basis, values = fh.solve_steady(fh.Model(body, MATERIALS, FIXED)).to_skfem()
    weighted = Functional(lambda w: 2 * np.pi * w.x[0] * dissipation.form(w))
    expected = 20**2 * 4 * np.pi * 2 / (1 / 0.2 - 1 / 0.5)
    assert weighted.assemble(basis, T=values) == pytest.approx(expected, rel=1e-3)


def test_a_symmetric_body_comes_whole():
    body = fh.geometry.cellar(2, 1, dim=3, far=2, deep=3)
    faces = {"floor": fh.Convection(20, h=5), "surface": fh.Temperature(0)}
    solution = fh.solve_steady(fh.Model(body, {"soil": "clay"}, faces), size=1.5)
    basis, values = solution.to_skfem()
    assert 3 * solution.unknowns < basis.N
    volume = 6 * 6 * 3 - 2 * 2 * 1
    assert total.assemble(basis, T=values) == pytest.approx(solution.mean() * volume)


def test_a_contact_that_ends_inside_the_body_keeps_both_temperatures():
    body = compose([
        Space("inside", Box((-1, 0, 0), (0, 3, 3))),
        Space("outside", Box((3, 0, 0), (4, 3, 3))),
        Solid("around", Box((0, 0, 0), (3, 3, 3))),
        Solid("a", Box((0.5, 1, 1), (1.5, 2, 2))),
        Solid("b", Box((1.5, 1, 1), (2.5, 2, 2))),
    ])  # fmt: skip
    model = fh.Model(body, MATERIALS | {"around": fh.Material(1)}, FIXED, None, {("a", "b"): 5})
    solution = fh.solve_steady(model, size=0.7)
    basis, values = solution.to_skfem()
    for name in "ab":
        found = total.assemble(basis.with_elements(name), T=values)
        assert found == pytest.approx(solution.mean(name), rel=1e-10)


def test_the_surface_of_a_small_pipe_far_from_the_origin():
    body = compose([Space("air", Disk((5, 5), 0.01)), Solid("wire", Disk((5, 5), 0.004))])
    model = fh.Model(body, {"wire": "copper"}, {"air": fh.Temperature(3)})
    basis, values = fh.solve_steady(model).to_skfem()
    found = total.assemble(basis.boundary("air"), T=values)
    assert found == pytest.approx(3 * 2 * np.pi * 0.004, rel=1e-4)


def test_a_line_whose_middle_node_is_off_centre():
    line = meshio.Mesh([[0.0], [1.0], [0.4]], [("line3", [[0, 1, 2]])])
    mesh = fh.Mesh.from_meshio(line, boundaries={"outside": {"x": 0}, "inside": {"x": 1}})
    basis, values = fh.solve_steady(fh.Model(mesh, {"body": "steel"}, FIXED)).to_skfem()
    assert total.assemble(basis, T=values) == pytest.approx(10)


def test_meshio_gets_what_is_written(tmp_path):
    solution = fh.solve_steady(fh.Model(fh.geometry.pipe(0.2, LAYERS), MATERIALS, FIXED))
    solution.write(tmp_path / "pipe.vtu")
    read, given = meshio.read(tmp_path / "pipe.vtu"), solution.to_meshio()
    np.testing.assert_equal(given.points, read.points)
    for part in ("cells_dict", "point_data", "cell_data", "field_data"):
        np.testing.assert_equal(getattr(given, part), getattr(read, part))
    radii = np.linalg.norm(given.points, axis=1)
    exact = 20 * np.log(0.5 / radii) / np.log(0.5 / 0.2)
    assert given.point_data["temperature"] == pytest.approx(exact, abs=0.02)


def test_changing_what_was_handed_over_changes_no_result():
    solution = fh.solve_steady(fh.Model(fh.geometry.wall(LAYERS, dim=2), MATERIALS, FIXED))
    mesh, (basis, values) = solution.to_meshio(), solution.to_skfem()
    handed = [mesh.points, mesh.point_data["temperature"], mesh.cell_data["region"][0]]
    for array in [*handed, values, basis.mesh.doflocs, basis.mesh.subdomains["a"]]:
        array[:] = 0
    assert solution.mean("a") == pytest.approx(20 * (1 - 0.05 / 0.3))
    assert solution.to_meshio().cell_data["region"][0].max() == 1
