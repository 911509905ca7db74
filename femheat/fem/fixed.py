"""Fixed temperatures: their unknowns, and how the heat at a node is shared among boundaries."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from femheat.arrays import Array
from femheat.errors import point_text, quoted
from femheat.fem.drives import Drive
from femheat.fem.field import gradient_rows
from femheat.fem.patch import patches
from femheat.fem.problem import Problem
from femheat.fem.reference import rule
from femheat.fem.space import Space
from femheat.mesh import Part, simplex
from femheat.model.values import Quantity


@dataclass(frozen=True)
class Clash:
    """The nodes at which different fixed temperatures meet, and words for the worst of them."""

    nodes: Array
    text: str
    place: str


@dataclass(frozen=True)
class _Seam:
    """∫ k ∇T·n v on the sides of one zone, for those v that other zones share.

    An entry gives a share of the flow at `places`, as `rows` times the nodal values of `cells`.
    """

    places: Array
    cells: Array
    rows: Array


class FixedTemperatures:
    def __init__(self, problem: Problem, space: Space) -> None:
        self._problem, self._space = problem, space
        zones = {n: zone for n, zone in enumerate(problem.zones) if zone.fixed is not None}
        used = {n: space.dofs(zone.part) for n, zone in zones.items()}
        self.dofs = np.unique(np.concatenate([np.zeros(0, int), *map(np.ravel, used.values())]))
        self._places = {n: np.searchsorted(self.dofs, np.unique(used[n])) for n in zones}
        self._owners = np.zeros(len(self.dofs))
        areas = {}
        for number, places in self._places.items():
            self._owners[places] += 1
            sizes = np.repeat(space.mesh.measures(zones[number].part), used[number].shape[1])
            touched = np.searchsorted(self.dofs, used[number].ravel())
            areas[number] = np.bincount(touched, sizes, len(self.dofs))
        total = sum(areas.values())
        self._shares = {n: (areas[n] / total)[places] for n, places in self._places.items()}
        self._seams = {
            number: seam
            for number, zone in zones.items()
            if (seam := self._seam(zone.part, used[number])) is not None
        }
        self.drives = [self._drive(n, zone.fixed) for n, zone in zones.items() if zone.fixed]

    def flows(self, state: Array, residual: Array) -> dict[int, Array]:
        """The heat flow of each fixed zone, from the residual of the whole system.

        Where zones meet, each first takes what the gradient at its own sides gives, and the small
        remainder goes by area. Shares by area alone would be wrong for a linear field.
        """
        remainder = residual[self.dofs].copy()
        flows = dict.fromkeys(self._places, np.zeros((), remainder.dtype))
        nodal = self._space.everywhere(state) if self._seams else state
        for number, seam in self._seams.items():
            local = nodal[self._space.mesh.grid.cells[seam.cells]]
            own = np.einsum("en,en->e", seam.rows, local - local[:, :1])
            at_node = state[self.dofs[seam.places]].real[None]
            own *= self._problem.conductivities.factors(seam.cells, at_node)[0]
            np.subtract.at(remainder, seam.places, own)
            flows[number] = own.sum()
        return {number: flows[number] + share for number, share in self.shares(remainder).items()}

    def shares(self, heat: Array) -> dict[int, Array]:
        """Heat given at the fixed unknowns, shared among the zones by area."""
        return {number: self._shares[number] @ heat[at] for number, at in self._places.items()}

    def clash(self, time: float) -> Clash | None:
        """Where two zones that meet give different temperatures."""
        if len(self.drives) < 2:
            return None
        low, high = np.full(len(self.dofs), np.inf), np.full(len(self.dofs), -np.inf)
        for drive in self.drives:
            values = drive.at(time) * self._owners[drive.dofs]
            low[drive.dofs] = np.minimum(low[drive.dofs], values)
            high[drive.dofs] = np.maximum(high[drive.dofs], values)
        rounding = 1e-5 * (high.max() - low.min()) + 1e-9 * max(np.abs(high).max(), 1)
        if (high - low).max() <= rounding:
            return None
        worst = np.argmax(high - low)
        meeting = [n for n, places in self._places.items() if worst in places]
        names = dict.fromkeys(name for n in meeting for name in self._problem.zones[n].names)
        where = point_text(self._space.mesh.grid.nodes[self.dofs[worst]])
        return Clash(
            self.dofs[high - low > rounding],
            f"The fixed temperatures of {quoted(names)} meet at {where} with {low[worst]:g} °C "
            f"and {high[worst]:g} °C. The heat flow between them has no limit: it grows as the "
            "mesh is refined, though temperatures away from there are sound. Give one of them a "
            "film (Convection), or leave a gap between them.",
            f"{quoted(names)} at {where}",
        )

    def _drive(self, number: int, quantity: Quantity) -> Drive:
        # A node of several zones takes the mean of their temperatures.
        places = self._places[number]
        share = 1 / self._owners[places]
        if not quantity.is_local:
            return Drive(number, quantity, places, share)
        points = self._space.mesh.grid.nodes[self.dofs[places]].T
        values = partial(_shared_values, quantity, points, share)
        if quantity.varies_in_time(points):
            return Drive(number, quantity, places, function=values)
        return Drive(number, quantity, places, values(0.0))

    def _seam(self, part: Part, dofs: Array) -> _Seam | None:
        mesh = self._space.mesh
        is_shared = self._owners[np.searchsorted(self.dofs, dofs)] > 1
        if not part.of_sides or not is_shared.any():
            return None
        entries = []
        on_side = rule(mesh.dim - 1)[0]
        for patch in patches(mesh, Part(part.members[is_shared.any(axis=1)], of_sides=True)):
            cells, side = np.divmod(patch.part.members, mesh.dim + 1)
            corners = simplex.side_nodes(mesh.dim)[side, : mesh.dim]
            positions = on_side @ np.eye(mesh.dim + 1)[corners]
            each_cell = np.repeat(cells, len(on_side))
            gradients = gradient_rows(mesh, each_cell, positions.reshape(-1, mesh.dim + 1))
            gradients = gradients.reshape(len(cells), len(on_side), -1, mesh.dim)
            # The shape functions add up to the coordinate that rises from the side inwards.
            rising = simplex.node_positions(mesh.dim)[:, side].T
            inward = np.einsum("cn,cqns->cqs", rising, gradients)
            normals = -inward / np.linalg.norm(inward, axis=2, keepdims=True)
            matrices = self._problem.conductivities.matrices(cells)[:, :, 0]
            through = np.einsum("cqi,ijc,cqnj->cqn", normals, matrices, gradients)
            rows = np.einsum("qc,qv,cqn->cvn", patch.dx, self._space.shapes(part).values, through)
            places = np.searchsorted(self.dofs, self._space.patch_dofs(patch))
            shared = self._owners[places] > 1
            entries.append((places[shared], cells[np.nonzero(shared)[0]], rows[shared]))
        return _Seam(*(np.concatenate(each) for each in zip(*entries, strict=True)))


def _shared_values(quantity: Quantity, points: Array, share: Array, time: float) -> Array:
    return share * quantity.at(points, time)
