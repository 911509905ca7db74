import numpy as np
import pytest

from femheat.output.plots import raster
from femheat.output.plots.surface import Surface, surface_of


def test_the_depth_buffer_agrees_with_testing_every_pixel(monkeypatch):
    monkeypatch.setattr(raster, "_FRAGMENTS_AT_ONCE", 500)
    random = np.random.default_rng(3)
    sizes = 10 ** random.uniform(-0.5, 1.7, (80, 1, 1))
    corners = random.uniform(0, 40, (80, 1, 3)) + sizes * random.uniform(-1, 1, (80, 3, 3))
    rows, columns = np.indices((30, 40)).reshape(2, -1)
    matrices = np.concatenate([corners[..., :2], np.ones((80, 3, 1))], axis=2).swapaxes(1, 2)
    weights = np.linalg.inv(matrices) @ np.array([columns, rows, np.ones(1200)])
    depths = np.where((weights >= 0).all(1), (weights * corners[..., 2:]).sum(1), np.inf)
    front, depth = raster.nearest(corners, (30, 40))
    assert depth.ravel() == pytest.approx(depths.min(axis=0))
    assert (front.ravel() == np.where(np.isinf(depth.ravel()), -1, depths.argmin(axis=0))).all()


@pytest.mark.parametrize(("azimuth", "nearest"), [(-90, 0), (90, 1)])
def test_a_coarse_plate_hides_a_fine_one_behind_it(azimuth, nearest, block):
    mesh = block(
        [0, 0.48, 0.5, 0.52, 1],
        [0, 0.1, 0.11, 1],
        [0, 1],
        keep=lambda x: abs(x[1] - 0.105) > 0.005,
    )
    surface = Surface(mesh, mesh.grid.bounds, (azimuth, 0), pixels=108)
    x, y, z = (surface.values(each) for each in mesh.grid.nodes.T)
    assert surface.seen.sum() == 100**2
    assert y == pytest.approx(nearest)
    assert z == pytest.approx((surface.rows - 3.5) / 100)
    assert abs(x - nearest) == pytest.approx((surface.columns - 3.5) / 100)


def test_the_chosen_view_shows_the_detail(block):
    mesh = block(*[np.linspace(0, 1, 4)] * 3)
    grid = mesh.grid
    is_detail = (abs(grid.side_centres(grid.surface) - [0.5, 1, 0.5]) < 1 / 6).all(axis=1)
    surface = surface_of(mesh, None, None, is_detail.astype(int))
    assert np.isin(grid.surface[is_detail], surface.sides).all()
