"""Meshes that resolve the layers into which a change has spread.

Depth is measured as travel: length over √diffusivity, in √s. A change that is τ old has travelled
about √τ, through whatever materials lie on its way.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from femheat.analysis.adaptive import Goal, adapt
from femheat.arrays import Array
from femheat.errors import WarningKind, warn_accuracy
from femheat.fem.laws import STEFAN_BOLTZMANN, Film
from femheat.fem.problem import Problem, Zone
from femheat.fem.properties import diffusivities
from femheat.mesh import Mesh
from femheat.mesh.corners import feature_sides
from femheat.mesh.refine import refined
from femheat.model import Convection, Material, Model, Radiation
from femheat.model.conditions import Condition
from femheat.model.values import Quantity

# The longest edge of a quadratic cell, over the depth √(ατ) of the layer that it lies in.
_FINENESS = {1: 0.2, 2: 0.7, 3: 0.9}
_UNKNOWNS_PER_CELL = {1: (1, 2), 2: (0.52, 2.05), 3: (0.2, 1.45)}
_CORNER_GOALS = {1: 1e-6, 2: 3e-4, 3: 6e-3}
# Cells that are larger than wanted by the second factor still give the promised accuracy.
_EASES = (1, 1.3, 2.2)


@dataclass(frozen=True)
class Layer:
    """A change of this `age` in s, spreading from some zones.

    A zone goes by its number. A name stands for a boundary, whether it has a condition or not, or
    for a region.

    `growth` gives the size of cells, as a multiple of that at the surface, at a travel of so many
    √age. `what` names the change in a warning, and `older` gives the same change seen later.
    """

    zones: tuple[int | str, ...]
    age: float
    growth: Callable[[Array], Array]
    what: str
    older: Callable[[], "Layer"] | None = None


def front(zones: tuple[int | str, ...], age: float, oldest: float, what: str) -> Layer:
    """A change seen at every age up to the `oldest`: it is as wide as it is deep."""

    def growth(depth: Array) -> Array:
        return np.where(depth**2 * age > 36 * oldest, np.inf, np.maximum(1, 0.4 * depth))

    older = partial(front, zones, min(8 * age, oldest), oldest, what) if age < oldest else None
    return Layer(zones, age, growth, what, older)


def wave(zones: tuple[int, ...], period: float, dim: int, share: float = 1.0) -> Layer:
    """A damped wave; one with a small `share` of the amplitude may have coarser cells."""
    # In 1D, accuracy is cheap enough to follow the wave until next to nothing is left of it.
    sharp = (16, 3.5, 2)[dim - 1]

    def growth(depth: Array) -> Array:
        beyond = np.maximum(depth - sharp * share ** (1 / 3), 0)
        return (0.5, 0.8, 0.85)[dim - 1] * np.exp(np.minimum(0.35 * beyond, 50)) / share ** (1 / 3)

    return Layer(zones, period / (2 * np.pi), growth, f"the wave with a period of {period:.6g} s")


def travel(problem: Problem, mesh: Mesh, zones: Sequence[int | str], fastest: Array) -> Array:
    """The travel from the zones to each vertex of `mesh`, which has the problem's names."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    grid = mesh.grid
    speed = np.zeros(len(grid.edge_ends))
    np.maximum.at(speed, grid.cell_edges, np.sqrt(fastest)[:, None])
    graph = coo_array((grid.edge_lengths / speed, grid.edge_ends.T), shape=(grid.vertex_count,) * 2)
    sides = []
    for zone in zones:
        names = (zone,) if isinstance(zone, str) else problem.zones[zone].names
        parts = [mesh.boundaries[name] for name in names if name in mesh.boundaries]
        # Heat released all through a region makes layers only at faces and interfaces.
        sides.append(parts[0].members if parts and parts[0].of_sides else feature_sides(mesh))
    seeds = np.unique(grid.side_nodes(np.concatenate(sides))[:, : grid.dim])
    return dijkstra(graph.tocsr(), directed=False, indices=seeds, min_only=True)


def resolve_layers(
    problem: Problem, layers: Sequence[Layer], order: int, budget: float, temperatures: Array
) -> Mesh:
    """Refine for the layers, oldest first, as far as a `budget` of unknowns allows."""
    mesh = problem.joined_mesh
    rates = diffusivities(problem.model, temperatures)[problem.cell_materials]
    fineness = _FINENESS[mesh.dim] / (1 if order == 2 else (10, 4, 2)[mesh.dim - 1])
    most_cells = budget / _UNKNOWNS_PER_CELL[mesh.dim][order - 1]
    layers = sorted((each for each in layers if each.zones), key=lambda each: -each.age)
    # If the youngest layer cannot fit anyway, the whole budget would buy only slowness.
    is_hopeless = any(
        _excess(problem, mesh, rates, each, _EASES[-1] * fineness)[1] > most_cells
        for each in layers
    )
    missed = []
    for number, layer in enumerate(layers):
        allowed = most_cells / 3 if is_hopeless and (number or layer.older) else most_cells
        for ease, tried in _attempts(layer):
            found = _refine_for(problem, mesh, rates, tried, ease * fineness, allowed)
            if found is not None:
                mesh, rates = found
                break
        if found is None or ease > _EASES[1] or tried is not layer:
            missed.append(layer)
        if found is None and is_hopeless:
            break
    if missed:
        warn_accuracy(
            WarningKind.COARSE_MESH,
            f"The mesh is too coarse for {missed[0].what}: the layers of heat would need more than "
            f"{budget:,.0f} unknowns. Near the driven surfaces, changes that quick are rough; much "
            "slower ones are sound. Raise max_unknowns, or use a 2D section.",
        )
    return mesh


def warn_if_coarse(problem: Problem, layers: Sequence[Layer], temperatures: Array) -> None:
    """For a mesh that the user chose, and that is used as it is."""
    for layer in sorted(layers, key=lambda each: -each.age):
        if crossing_time(problem, layer.zones, temperatures) >= 9 * layer.age:
            warn_accuracy(
                WarningKind.COARSE_MESH,
                f"The given cells are several times thicker than the layer of {layer.what}, so "
                "results near the surface are rough. Use smaller cells, or the default mesh.",
            )
            return


def crossing_time(problem: Problem, zones: Sequence[int | str], temperatures: Array) -> float:
    """Height² / diffusivity of a typical cell at the sides of these zones; 0 without sides."""
    mesh = problem.joined_mesh
    rates = diffusivities(problem.model, temperatures)[problem.cell_materials]
    parts = [problem.zones[number].part for number in zones if not isinstance(number, str)]
    sides = np.concatenate([np.zeros(0, int), *(part.members for part in parts if part.of_sides)])
    if len(sides) == 0:
        return 0.0
    cells = sides // (mesh.dim + 1)
    apex = mesh.grid.nodes[mesh.grid.cells[cells, sides % (mesh.dim + 1)]]
    heights = ((mesh.grid.side_centres(sides) - apex) * mesh.grid.side_normals(sides)).sum(axis=1)
    return float(np.median(heights**2 / rates[cells, 0]))


def _attempts(layer: Layer) -> Iterator[tuple[float, Layer]]:
    """Ever coarser cells for the layer, and then the layers that it grows into."""
    yield from ((ease, layer) for ease in _EASES)
    while layer.older is not None:
        layer = layer.older()
        yield _EASES[1], layer


def _excess(
    problem: Problem, mesh: Mesh, rates: Array, layer: Layer, fineness: float
) -> tuple[Array, float]:
    """How many times too large each cell is, and the cells that the surface alone will need."""
    grid = mesh.grid
    depth = travel(problem, mesh, layer.zones, rates[:, 1])[grid.vertices] / np.sqrt(layer.age)
    nearest = np.minimum(depth.min(axis=1), 1e9)
    excess = grid.sizes / (fineness * np.sqrt(rates[:, 0] * layer.age) * layer.growth(nearest))
    excess[grid.sizes < 1e-9 * grid.extent] = 0
    return excess, (np.maximum(excess[nearest == 0], 1) ** (grid.dim - 1)).sum()


def _refine_for(
    problem: Problem, mesh: Mesh, rates: Array, layer: Layer, fineness: float, most_cells: float
) -> tuple[Mesh, Array] | None:
    while True:
        excess, at_least = _excess(problem, mesh, rates, layer, fineness)
        if excess.max() <= 1:
            return mesh, rates
        if at_least > most_cells:
            return None
        mesh, parents = refined(mesh, np.flatnonzero(excess > 1), gently=True)
        rates = rates[parents]
        if len(parents) > most_cells:
            return None


def resolve_corners(
    acting: Model, mesh: Mesh, rate: float, level: float, order: int, budget: float
) -> Mesh:
    """Refine where a body that starts at `level` has its errors after about 1 / `rate`.

    That is a steady problem, in which the capacity acts as a film to `level` in every cell.
    """
    linear = _linearised(acting, level)
    goal = Goal(_CORNER_GOALS[mesh.dim] * (1 if order == 2 else (100, 5, 3)[mesh.dim - 1]), budget)
    pose = partial(_with_capacity, linear, rate=rate, level=level)
    return adapt(pose, mesh, order, goal).solution.problem.joined_mesh


def _with_capacity(model: Model, mesh: Mesh, rate: float, level: float) -> Problem:
    problem = Problem(model, mesh)
    for name, part in problem.material_parts().items():
        material = model.materials[name]
        h = Quantity(rate * material.density * material.specific_heat, name)  # type: ignore[operator]
        problem.zones.append(Zone((), part, (Film(Quantity(level, name), h, is_resistance=False),)))
    return problem


def _linearised(model: Model, level: float) -> Model:
    def constant(value: object) -> object:
        return (
            abs(float(np.ravel(value(np.float64(level)))[0])) or 1.0 if callable(value) else value
        )

    def film(condition: Condition) -> Condition:
        if not isinstance(condition, Radiation):
            return condition
        outer = condition.temperature
        kelvin = max(level, outer if isinstance(outer, float) else level, 0) + 273.15
        return Convection(outer, h=2 * condition.emissivity * STEFAN_BOLTZMANN * kelvin**3)

    materials = {
        name: Material(constant(each.conductivity), each.density, constant(each.specific_heat))  # type: ignore[arg-type]
        for name, each in model.materials.items()
    }
    boundaries: dict[str, list[Condition]] = {}
    for name, condition in model.conditions():
        boundaries.setdefault(name, []).append(film(condition))
    return replace(model, materials=materials, boundaries=boundaries)  # type: ignore[arg-type]
