"""The joined body of a drawing, with a region for every part and its boundaries."""

from collections import defaultdict
from itertools import combinations, count
from typing import Any, NamedTuple

import numpy as np

from femheat.errors import InputError, point_text, quoted
from femheat.geometry.entities import Entity, bounding_box, closure
from femheat.geometry.imported.drawn import KINDS, Drawn, Groups, Renumbering, renumbered
from femheat.geometry.imported.joining import join
from femheat.geometry.mesher import Drawing

MAX_PARTS = 5_000  # Chosen to bound the time that joining takes.
# A flat body is no thicker than this fraction of its size, plus the padding of OpenCASCADE's boxes.
_FLATNESS, _BOX_PADDING = 1e-4, 1e-6
_CHECKSUM_WEIGHTS = np.sqrt([2, 3, 5, 7, 11, 13])  # Irrational, so that changes do not cancel.


class Survey(NamedTuple):
    """What is known of a body without meshing it. `checksum` changes if the drawing does."""

    dim: int
    regions: list[str]
    boundaries: list[str]
    checksum: float


def assemble(gmsh: Any, drawn: Drawn) -> Drawing:
    """Join what is drawn in the current model, and follow the names through."""
    dim = max((each[0] for each in gmsh.model.getEntities()), default=0)
    if dim == 0:
        raise InputError("Nothing is drawn: there is no curve, surface or volume.")
    bodies = gmsh.model.getEntities(dim)
    if len(bodies) > MAX_PARTS:
        raise InputError(
            f"The drawing has {len(bodies):,} {KINDS[dim]}s, and the limit is {MAX_PARTS:,}. "
            "Unite the parts of one material."
        )
    _require_flat(gmsh, dim, drawn.scale)
    regions, boundaries = dict(drawn.groups[dim]), drawn.groups.get(dim - 1, {})
    named = {each for members in regions.values() for each in members}
    if rest := [each for each in bodies if each not in named]:
        names = (f"body{number}" if number > 1 else "body" for number in count(1))
        regions[next(n for n in names if n not in regions and n not in boundaries)] = rest

    faces = [each for members in boundaries.values() for each in members]
    renumbering = join(gmsh, bodies, faces)
    owned = _Overlaps(gmsh, drawn, regions, named, renumbering).resolve(bodies)
    regions = {name: renumbered(members, owned) for name, members in regions.items()}
    boundaries = {name: renumbered(members, renumbering) for name, members in boundaries.items()}
    if hidden := [name for name, given in drawn.groups[dim].items() if given and not regions[name]]:
        raise InputError(f"Nothing is left of {quoted(hidden)}: other parts cover all of it.")
    on_body = set(closure(gmsh, gmsh.model.getEntities(dim)))
    for name, members in boundaries.items():
        if detached := [each for each in members if each not in on_body]:
            raise InputError(
                f"The boundary {name!r} is not on the body near "
                f"{_place(gmsh, detached[0], drawn.scale)}. Name only {KINDS[dim - 1]}s that bound "
                f"a {KINDS[dim]} or are embedded in one."
            )
    drawn.constrain(renumbering)
    return Drawing(dim, _tags(regions), _tags(boundaries))


def survey_of(gmsh: Any, drawing: Drawing) -> Survey:
    entities = gmsh.model.getEntities(0) + gmsh.model.getEntities(drawing.dim)
    boxes = [gmsh.model.getBoundingBox(*each) for each in entities]
    checksum = float(np.sum(np.abs(boxes) @ _CHECKSUM_WEIGHTS))
    return Survey(drawing.dim, list(drawing.regions), list(drawing.boundaries), checksum)


class _Overlaps:
    """Decides which part keeps a piece that several of them share."""

    def __init__(
        self, gmsh: Any, drawn: Drawn, regions: Groups, named: set[Entity], pieces: Renumbering
    ) -> None:
        self._gmsh, self._drawn, self._named, self._pieces = gmsh, drawn, named, pieces
        self._order = list(regions)
        self._names: dict[Entity, set[str]] = defaultdict(set)
        for name, members in regions.items():
            for each in members:
                self._names[each].add(name)

    def resolve(self, bodies: list[Entity]) -> Renumbering:
        """The pieces that each part keeps."""
        claims = defaultdict(list)
        for body in bodies:
            for piece in renumbered([body], self._pieces):
                claims[piece].append(body)
        kept: dict[Entity, list[Entity]] = {body: [] for body in bodies}
        for piece, parts in claims.items():
            covered = {self._covered(*pair, piece) for pair in combinations(parts, 2)}
            winners = [each for each in parts if each not in covered]
            if not winners:
                raise self._overlap_error(parts[0], parts[1], piece)
            kept[winners[0]].append(piece)
        return kept

    def _covered(self, earlier: Entity, later: Entity, piece: Entity) -> Entity:
        """Which of two parts lies under the other."""
        if not self._drawn.may_overlap:
            raise self._overlap_error(earlier, later, piece)
        first, second = (set(renumbered([each], self._pieces)) for each in (earlier, later))
        if first < second or second < first:
            return later if first < second else earlier
        if self._names[earlier] == self._names[later] or earlier not in self._named:
            return earlier
        if later not in self._named:
            return later
        # The later part is on top only if it is also the one that was named later.
        own = self._names[earlier] ^ self._names[later]
        ranks = [
            max((self._order.index(name) for name in self._names[each] & own), default=-1)
            for each in (earlier, later)
        ]
        if first == second or ranks[0] > ranks[1]:
            raise self._overlap_error(earlier, later, piece)
        return earlier

    def _overlap_error(self, first: Entity, second: Entity, piece: Entity) -> InputError:
        names = [quoted(sorted(self._names[each])) for each in (first, second)]
        remedy = ", or draw and name the covering one last" if self._drawn.may_overlap else ""
        return InputError(
            f"{names[0]} and {names[1]} overlap near "
            f"{_place(self._gmsh, piece, self._drawn.scale)}, so the material there is ambiguous. "
            f"Subtract one from the other{remedy}."
        )


def _require_flat(gmsh: Any, dim: int, scale: float) -> None:
    corners = bounding_box(gmsh, *gmsh.model.getEntities(dim))
    spans = np.sort(np.ptp(corners, axis=0))[::-1]
    if dim < 3 and spans[dim] > _FLATNESS * spans[0] + _BOX_PADDING:
        shape = "along the x, y or z axis" if dim == 1 else "in a plane of constant x, y or z"
        low, high = map(point_text, np.round(corners, 6) * scale)
        raise InputError(
            f"There is no {KINDS[dim + 1]}, and the {KINDS[dim]}s, from {low} to {high}, do not "
            f"lie {shape} as a {dim}D body must. Close them into a {KINDS[dim + 1]}, or rotate "
            "the drawing."
        )


def _place(gmsh: Any, entity: Entity, scale: float) -> str:
    return point_text(np.round(bounding_box(gmsh, entity).mean(axis=0), 9) * scale)


def _tags(groups: Groups) -> dict[str, list[int]]:
    return {name: [tag for _, tag in members] for name, members in groups.items() if members}
