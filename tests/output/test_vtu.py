import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

from femheat.errors import InputError
from femheat.output import write_boundaries, write_vtu
from femheat.output.files import vtu


def probe(grid, points, name):
    places, cloud, prober = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    places.SetData(numpy_to_vtk(np.pad(points, [(0, 0), (0, 3 - points.shape[1])]), deep=True))
    cloud.SetPoints(places)
    prober.SetInputData(cloud)
    prober.SetSourceData(grid)
    prober.SetComputeTolerance(False)
    prober.SetTolerance(1e-9)
    prober.Update()
    data = prober.GetOutput().GetPointData()
    assert vtk_to_numpy(data.GetArray("vtkValidPointMask")).all()
    return vtk_to_numpy(data.GetArray(name))


def sizes(grid, dim):
    measure = vtkCellSizeFilter()
    measure.SetInputData(grid)
    measure.Update()
    name = ("VertexCount", "Length", "Area", "Volume")[dim]
    return vtk_to_numpy(measure.GetOutput().GetCellData().GetArray(name))


def cell_points(grid):
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    return vtk_to_numpy(grid.GetPoints().GetData())[cells.reshape(grid.GetNumberOfCells(), -1)]


def names(grid):
    data = grid.GetFieldData()
    arrays = [data.GetArray(number) for number in range(data.GetNumberOfArrays())]
    return {array.GetName(): array.GetValue(0) for array in arrays}


def beside_interface(dim, gap):
    return np.array([[0.5 - gap, 0.3, 0.6], [0.5 + gap, 0.3, 0.6]])[:, :dim]


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_cells_are_quadratic_and_right_handed(dim, block, read_vtu, tmp_path, capfd):
    mesh = block(*[np.linspace(0, 1, 4)] * dim)
    assert dim == 1 or (mesh.grid.determinants < 0).any()
    points = np.random.default_rng(1).uniform(0.01, 0.99, (20, dim))

    def field(x):
        return 3 + x[:, 0] * x[:, -1] - 2 * x[:, 0] ** 2

    write_vtu(tmp_path / "a.vtu", mesh, {"temperature": field(mesh.grid.nodes)})
    assert capfd.readouterr() == ("", "")
    grid = read_vtu(tmp_path / "a.vtu")
    assert grid.GetCellType(0) == (21, 22, 24)[dim - 1]
    corners = cell_points(grid)[:, : dim + 1, :dim]
    assert (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0).all()
    assert sizes(grid, dim).min() > 0
    assert sizes(grid, dim).sum() == pytest.approx(1)
    assert probe(grid, points, "temperature") == pytest.approx(field(points), abs=1e-4)


@pytest.mark.parametrize("dim", [2, 3])
def test_curved_cells_stay_curved(dim, ring, read_vtu, tmp_path):
    write_vtu(tmp_path / "a.vtu", ring(dim), {})
    grid = read_vtu(tmp_path / "a.vtu")
    assert grid.GetPointData().GetNumberOfArrays() == 0
    assert sizes(grid, dim).min() > 0
    # VTK measures the polygon through all nodes, which has 32 corners.
    assert sizes(grid, dim).sum() == pytest.approx(3 * 16 * np.sin(np.pi / 16), rel=1e-3)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_flux_is_right_on_both_sides_of_an_interface(dim, layers, read_vtu, tmp_path):
    mesh = layers(dim)
    conductivity = np.array([50, 0.04])
    flux = conductivity[mesh.cell_regions, None, None] * mesh.grid.nodes[mesh.grid.cells]
    write_vtu(tmp_path / "a.vtu", mesh, {"temperature": mesh.grid.nodes[:, 0]}, flux)
    grid, points = read_vtu(tmp_path / "a.vtu"), beside_interface(dim, 1e-3)
    expected = np.pad(conductivity[:, None] * points, [(0, 0), (0, 3 - dim)])
    assert probe(grid, points, "heat_flux") == pytest.approx(expected, rel=1e-4)
    assert probe(grid, points, "temperature") == pytest.approx(points[:, 0], rel=1e-4)
    # VTK's probe is good to five digits; the stored values are exact.
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    stored = vtk_to_numpy(grid.GetPointData().GetArray("heat_flux"))[cells]
    exact = conductivity[mesh.cell_regions, None, None] * cell_points(grid)
    assert stored == pytest.approx(exact.reshape(-1, 3), rel=1e-12)
    assert probe(grid, points, "region").tolist() == [0, 1]
    assert grid.GetNumberOfPoints() == len(mesh.grid.nodes) + 9 ** (dim - 1)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_contact_shows_as_a_jump(dim, layers, by_region, read_vtu, tmp_path):
    mesh, drop = layers(dim, contact=True), 200 / 7
    values = by_region(mesh, lambda x: 100 - drop * x[0], lambda x: drop * (1 - x[0]))
    write_vtu(
        tmp_path / "a.vtu", mesh, {"temperature": values}, mesh.grid.nodes[mesh.grid.cells] * 0
    )
    left, right = probe(read_vtu(tmp_path / "a.vtu"), beside_interface(dim, 1e-3), "temperature")
    assert left - right == pytest.approx(71.43 + 2e-3 * drop, abs=2e-3)


@pytest.mark.parametrize("compressed", [0, 10**6])
def test_names_stay_text(compressed, layers, read_vtu, tmp_path, monkeypatch):
    monkeypatch.setattr(vtu, "_MAX_COMPRESSED_POINTS", compressed)
    odd = "<b>&\"Dämmung\" 壁\t'🧱'\n"
    mesh = layers(2, names=(odd, "bell\a"))
    write_vtu(tmp_path / "a.vtu", mesh, {odd: mesh.grid.nodes[:, 0]})
    grid = read_vtu(tmp_path / "a.vtu")
    assert names(grid) == {f"region: {odd}": 0, "region: bell\\x07": 1}
    assert grid.GetPointData().GetArray(odd).GetRange() == (0, 1)
    again = meshio.read(tmp_path / "a.vtu")
    assert again.field_data[f"region: {odd}"] == [0]
    assert np.array_equal(again.point_data[odd], again.points[:, 0])


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_boundaries_are_numbered_named_and_face_outwards(dim, layers, read_vtu, tmp_path):
    write_boundaries(tmp_path / "a.vtu", layers(dim))
    grid = read_vtu(tmp_path / "a.vtu")
    numbers, points = vtk_to_numpy(grid.GetCellData().GetArray("boundary")), cell_points(grid)
    assert names(grid) == {"boundary: hot": 0, "boundary: cold": 1}
    assert (points[..., 0] == numbers[:, None]).all()
    assert np.bincount(numbers, sizes(grid, dim - 1)) == pytest.approx([1, 1])
    if dim == 3:
        normals = np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])
        assert (np.sign(normals[:, 0]) == 2 * numbers - 1).all()


def test_a_mesh_without_boundaries_gives_an_empty_file(block, read_vtu, tmp_path):
    write_boundaries(tmp_path / "a.vtu", block([0, 1], [0, 1]))
    assert read_vtu(tmp_path / "a.vtu").GetNumberOfCells() == 0


def test_bad_input_leaves_the_old_file(layers, tmp_path):
    mesh, path = layers(2), tmp_path / "a.vtu"
    path.write_text("old")
    x, flux = mesh.grid.nodes[:, 0], mesh.grid.nodes[mesh.grid.cells]
    with pytest.raises(InputError, match=r"a\.vtk.*\.vtu"):
        write_vtu(tmp_path / "a.vtk", mesh, {})
    with pytest.raises(InputError, match=r"'lag' has the shape \(80,\)"):
        write_vtu(path, mesh, {"lag": x[1:]})
    with pytest.raises(InputError, match="complex"):
        write_vtu(path, mesh, {"wave": 1j * x})
    with pytest.raises(InputError, match="heat flux has the shape"):
        write_vtu(path, mesh, {}, flux[:, :3])
    with pytest.raises(InputError, match="rename"):
        write_vtu(path, mesh, {"heat_flux": x}, flux)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
