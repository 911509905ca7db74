"""Orders of convergence in space, by manufactured solutions."""

import numpy as np
import pytest

import femheat as fh
from femheat.fem.elements import lagrange
from femheat.fem.patch import patches
from femheat.mesh import Part
from femheat.mesh.refine import refined

WAVE = np.array([1.3, 0.9, -0.7])
TENSOR = np.array([[2, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1.5]])


def field(x):
    return np.sin(np.tensordot(WAVE[: len(x)], x, 1) + 0.4)


def gradient(x):
    return np.multiply.outer(WAVE[: len(x)], np.cos(np.tensordot(WAVE[: len(x)], x, 1) + 0.4))


def manufactured(mesh, fixed, film=None, normal=None):
    """The model whose solution is `field`, with a full conductivity matrix."""
    wave, k = WAVE[: mesh.dim], TENSOR[: mesh.dim, : mesh.dim]

    def source(x, t):
        spreading = (k @ gradient(x))[0] / x[0] if mesh.weight.power else 0
        return wave @ k @ wave * field(x) - spreading

    def ambient(x, t):
        return field(x) + (normal(x) * (k @ gradient(x))).sum(axis=0) / (3 + x[0])

    boundaries = {name: fh.Temperature(lambda x, t: field(x)) for name in fixed}
    if film:
        boundaries[film] = fh.Convection(ambient, h=lambda x, t: 3 + x[0])
    (region,) = mesh.regions
    return fh.Model(mesh, {region: fh.Material(k)}, boundaries, {region: fh.Source(source)})


def errors(solution):
    """In the mean square, of the temperature and of its gradient."""
    mesh, totals = solution.mesh, np.zeros(2)
    for patch in patches(mesh, Part(np.arange(len(mesh.grid.cells)))):
        shapes, local = lagrange(mesh.dim, 2), solution.field.nodal[patch.nodes]
        value = patch.values(shapes, local) - field(patch.points)
        slope = patch.gradients(shapes, local) - gradient(patch.points)
        totals += [(value**2 * patch.dx).sum(), (slope**2 * patch.dx).sum()]
    return np.sqrt(totals)


def check_orders(models, order, within=0.1):
    solutions = [fh.solve_steady(model, order=order) for model in models]
    coarse, fine = (errors(each) for each in solutions)
    cells = [len(each.mesh.grid.cells) for each in solutions]
    rates = np.log(coarse / fine) / np.log(cells[1] / cells[0]) * solutions[0].mesh.dim
    assert rates == pytest.approx([order + 1, order], abs=within)
    assert fine[0] < (1e-2, 3e-4)[order - 1]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("dim", "axisymmetric"), [(1, False), (2, False), (2, True), (3, False)])
def test_straight_cells(box_mesh, dim, axisymmetric, order):
    def model(count):
        ticks = [np.linspace(0.5, 1.5, count + 1)] * dim
        mesh = box_mesh(dim, count, ticks=ticks, axisymmetric=axisymmetric)
        fixed = [name for name in mesh.boundaries if name != "x1"]
        return manufactured(mesh, fixed, "x1", lambda x: np.eye(dim)[:, :1])

    check_orders([model(6), model(12)], order)


@pytest.mark.parametrize("order", [1, 2])
def test_curved_cells_from_gmsh(order):
    """Straight cells on this ring would hold quadratic elements to the second order."""
    ring = fh.geometry.pipe(0.5, [("ring", 0.5)])
    meshes = [ring.mesh(size) for size in (0.03, 0.015)]
    check_orders([manufactured(each, ["inside"], "outside", lambda x: x) for each in meshes], order)


@pytest.mark.parametrize("order", [1, 2])
def test_curved_cells_in_3d(order):
    shell = fh.geometry.sphere(0.5, [("shell", 0.5)], dim=3)
    meshes = [shell.mesh(size) for size in (0.2, 0.1)]
    models = [manufactured(each, ["inside"], "outside", lambda x: x) for each in meshes]
    # Two unstructured meshes are not similar, which blurs the rate.
    check_orders(models, order, within=0.25)


def test_heat_flows_converge_at_twice_the_order():
    mesh, misses = fh.geometry.sphere(1, [("shell", 1)], dim=1).mesh(0.1), []
    boundaries = {"inside": fh.Temperature(1), "outside": fh.Temperature(0)}
    for each in (mesh, refined(mesh, np.arange(10))[0]):
        model = fh.Model(each, {"shell": fh.Material(1)}, boundaries)
        flows = [fh.solve_steady(model, order=order).heat_flow("inside") for order in (1, 2)]
        misses.append(np.subtract(flows, 8 * np.pi))
    assert np.log2(misses[0] / misses[1]) == pytest.approx([2, 4], abs=0.1)
