"""The mesh: cells with named regions and boundaries, and the body that they stand for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, WarningKind, quoted, unknown_name, warn_accuracy
from femheat.files import PathLike
from femheat.mesh import simplex
from femheat.mesh.checks import connect_checked, place_text
from femheat.mesh.grid import Grid
from femheat.mesh.indexing import chunks
from femheat.mesh.locate import Locator
from femheat.mesh.naming import Chooser, Selector, require_new_names
from femheat.mesh.raw import RawMesh, connect
from femheat.mesh.reading.convert import raw_mesh
from femheat.mesh.reading.formats import opened
from femheat.mesh.reading.from_meshio import meshio_listing
from femheat.mesh.reading.listing import Listing
from femheat.units import metres_per

if TYPE_CHECKING:
    import meshio


@dataclass(frozen=True)
class Weight:
    """What the mesh leaves out of the body: `scale` × r^`power`, and the unit of heat flows.

    The body goes on as a mirror image where a coordinate listed in `mirrors` is negative.
    """

    unit: str
    scale: float = 1.0
    power: int = 0
    mirrors: tuple[int, ...] = ()

    def __call__(self, radius: Array) -> Array:
        return self.scale * radius**self.power

    @staticmethod
    def of(dim: int, *, axisymmetric: bool = False) -> "Weight":
        """The weight of a plain body, or of a body of revolution about x = 0."""
        if not axisymmetric:
            return Weight(("W/m²", "W/m", "W")[dim - 1])
        if dim == 3:
            raise InputError("A 3D body cannot be axisymmetric; draw its (r, z) section in 2D.")
        return Weight(("W/m", "W")[dim - 1], 2 * math.pi, 1)


@dataclass(frozen=True, eq=False)
class Part:
    """A region or a boundary: the indices of cells, or of their sides.

    The faces of a plate or a bar are its cells, with `ratio` m² of face for each m³.
    """

    members: Array
    of_sides: bool = False
    ratio: float = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A meshed body. Get one from `Geometry.mesh`, `Mesh.read` or `Mesh.from_meshio`.

    `regions` and `boundaries` can be iterated for their names. Regions may overlap.
    """

    grid: Grid
    regions: Mapping[str, Part]
    boundaries: Mapping[str, Part]
    weight: Weight

    @classmethod
    def read(
        cls,
        path: PathLike,
        *,
        unit: str = "m",
        axisymmetric: bool = False,
        boundaries: Mapping[str, Selector] | None = None,
    ) -> "Mesh":
        """Read and check a mesh file: gmsh's MSH, Abaqus's .inp, MED, XDMF or VTU.

        `unit` is that of its coordinates. With `axisymmetric` they are (r, z). `boundaries` names
        parts of the surface by their position, as in `named`.
        """
        scale = metres_per(unit)
        with opened(path) as listing:
            return cls._from_listing(listing, scale, axisymmetric).named(boundaries=boundaries)

    @classmethod
    def from_meshio(
        cls,
        mesh: "meshio.Mesh",
        *,
        unit: str = "m",
        axisymmetric: bool = False,
        boundaries: Mapping[str, Selector] | None = None,
    ) -> "Mesh":
        """Check and convert a meshio mesh, or the result of pygmsh's `generate_mesh()`.

        `unit` is that of its coordinates. With `axisymmetric` they are (r, z). `boundaries` names
        parts of the surface by their position, as in `named`.
        """
        checked = cls._from_listing(meshio_listing(mesh), metres_per(unit), axisymmetric)
        return checked.named(boundaries=boundaries)

    @classmethod
    def _from_listing(cls, listing: Listing, scale: float, axisymmetric: bool) -> "Mesh":
        raw = raw_mesh(listing, scale)
        if listing.is_axisymmetric and not axisymmetric:
            warn_accuracy(
                WarningKind.AXISYMMETRIC_FILE,
                "The file's elements are axisymmetric, but it is read as a plane section. "
                "For a body of revolution give axisymmetric=True.",
            )
        return cls.from_raw(raw, Weight.of(raw.dim, axisymmetric=axisymmetric))

    @classmethod
    def from_raw(cls, raw: RawMesh, weight: Weight, *, trusted: bool = False) -> "Mesh":
        """Connect and check a raw mesh; a `trusted` one is sound by the way it was made."""
        grid, regions, boundaries = connect(raw) if trusted else connect_checked(raw)
        if weight.power and grid.bounds[0, 0] < -1e-7 * grid.extent:
            raise InputError(
                f"An axisymmetric body reaches the negative radius {grid.bounds[0, 0]:g} m. "
                "Its first coordinate is the distance from the axis: draw only the half r ≥ 0."
            )
        return cls(
            grid,
            {name: Part(cells) for name, cells in regions.items()},
            {name: Part(sides, of_sides=True) for name, sides in boundaries.items()},
            weight,
        )

    def named(
        self,
        *,
        boundaries: Mapping[str, Selector] | None = None,
        regions: Mapping[str, Selector] | None = None,
    ) -> "Mesh":
        """The mesh with more names, each for what lies at a position given in metres.

        A position is a function such as `lambda x: x[0] < 1e-9`, limits such as `{"x": 0}` or
        `{"x": [0.1, 0.2], "y": "max"}`, or a list of limits. For a region, `{"point": (0, 1)}`
        is the solid around that point.
        """
        if boundaries is None and regions is None:
            return self
        for kind, positions in (("boundaries", boundaries), ("regions", regions)):
            require_new_names(kind, positions, getattr(self, kind))
        chooser = Chooser(self.grid, axisymmetric=self.weight.power > 0)
        solids = [part.members for part in self.regions.values()]
        cells = {
            name: Part(chooser.cells(name, at, solids)) for name, at in (regions or {}).items()
        }
        sides = {
            name: Part(chooser.sides(name, at), of_sides=True)
            for name, at in (boundaries or {}).items()
        }
        return replace(
            self, regions={**self.regions, **cells}, boundaries={**self.boundaries, **sides}
        )

    @property
    def dim(self) -> int:
        return self.grid.dim

    def measure(self, name: str) -> float:
        """The volume of a region or the area of a boundary, as the body has it.

        It is per metre or per m² where heat flows are: a 2D section gives m² and m.
        """
        return float(self.measures(self.part(name)).sum())

    def part(self, name: str) -> Part:
        """The region or the boundary of that name."""
        if name in self.regions and name in self.boundaries:
            raise InputError(f"{name!r} is both a region and a boundary; rename one of them.")
        parts = {**self.regions, **self.boundaries}
        if name not in parts:
            raise unknown_name("region or boundary", name, parts)
        return parts[name]

    def is_inner(self, boundary: str) -> bool:
        """Whether the boundary has cells on both sides anywhere."""
        part = self.boundaries[boundary]
        return part.of_sides and bool((self.grid.opposite[part.members] >= 0).any())

    def part_nodes(self, part: Part) -> Array:
        """The nodes of each of the part's cells or sides."""
        return (
            self.grid.side_nodes(part.members) if part.of_sides else self.grid.cells[part.members]
        )

    def part_cells(self, part: Part) -> Array:
        """The part's cells, or the cell behind each of its sides."""
        return part.members // (self.dim + 1) if part.of_sides else part.members

    def measures(self, part: Part) -> Array:
        """The weighted size of each of the part's cells or sides."""
        sizes = np.empty(len(part.members))
        general = np.arange(len(sizes))
        if not part.of_sides and not self.weight.power:
            plain = np.abs(self.grid.determinants[part.members]) / math.factorial(self.dim)
            sizes, general = self.weight.scale * plain, general[self.grid.curved[part.members]]
        positions, weights = simplex.measuring_rule(self.dim - part.of_sides)
        for chunk in chunks(len(general), 5_000):
            piece = replace(part, members=part.members[general[chunk]])
            nodes = self.grid.nodes[self.part_nodes(piece)]
            radius = nodes[:, :, 0] @ simplex.shape_values(positions).T
            stretch = simplex.stretch(simplex.jacobians(nodes[:, None], positions))
            sizes[general[chunk]] = (stretch * self.weight(radius)) @ weights
        return part.ratio * sizes

    @cached_property
    def cell_regions(self) -> Array:
        """For each cell, the index in `regions` of the smallest region that holds it."""
        numbers = np.zeros(len(self.grid.cells), np.int32)
        for number, part in sorted(enumerate(self.regions.values()), key=_largest_first):
            numbers[part.members] = number
        return numbers

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.grid, self.weight.mirrors)

    def place_text(self, cell: int) -> str:
        """Where a cell is, for a message."""
        regions = {name: part.members for name, part in self.regions.items()}
        return place_text(self.grid, regions, cell)

    def __repr__(self) -> str:
        return (
            f"<Mesh: {self.dim}D, {len(self.grid.cells):,} cells; regions {quoted(self.regions)}; "
            f"boundaries {quoted(self.boundaries) or 'none'}>"
        )


def _largest_first(numbered: tuple[int, Part]) -> int:
    return -len(numbered[1].members)
