"""A STEP file as something that gmsh can draw, with the names that the file gives."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, WarningKind, warn_accuracy
from femheat.geometry.entities import Entity, closure
from femheat.geometry.imported.drawn import Drawn, Groups
from femheat.geometry.imported.step_records import FACES, SOLIDS, Records
from femheat.geometry.session import gmsh_errors
from femheat.text import read_text

MAX_CAD_BYTES = 200_000_000  # Chosen to bound the memory and the time for loading.
_MILLIMETRE = 1e-3
_SAME_POINT = 1e-6  # Of the body's size, since exported coordinates have about seven digits.
# What programs write where the user gave no name.
_NO_NAME = re.compile(r"|NONE|SOLID|COMPOUND|Shapes|#?\d+|=>.*|Open CASCADE STEP translator.*")

Labels = list[tuple[str, Array]]


@dataclass(frozen=True)
class StepSource:
    """`labels` has the name and the corners, in mm, of each solid and each face, by dimension.

    It writes into the working folder, so it is only drawn in a child process.
    """

    text: str
    scale: float
    solid_count: int
    face_count: int
    labels: dict[int, Labels]

    def draw(self, gmsh: Any, *, unstructured: bool) -> Drawn:
        Path("model.step").write_bytes(self.text.encode())
        with gmsh_errors(lambda error: InputError(f"It is damaged or holds no shape ({error}).")):
            gmsh.model.occ.importShapes("model.step", highestDimOnly=True, format="step")
            gmsh.model.occ.synchronize()
        solids, faces = gmsh.model.getEntities(3), gmsh.model.getEntities(2)
        if not faces:
            raise InputError("It holds no solid and no face. Export solids, not curves or facets.")
        bodies = solids or faces
        if len(solids) < self.solid_count or len(faces) < self.face_count:
            raise InputError(
                f"It is damaged: of its {self.solid_count} solids with {self.face_count} faces, "
                f"only {len(solids)} and {len(faces)} can be built. Export it again."
            )
        dim = bodies[0][0]
        groups = {dim: _regions(gmsh, bodies, _matched(gmsh, bodies, self.labels[dim]))}
        if solids:
            groups[2] = defaultdict(list)
            for face, name in _matched(gmsh, faces, self.labels[2]).items():
                if name not in groups[3]:
                    groups[2][name].append(face)
        return Drawn(groups, self.scale, may_overlap=False)


def read_step(path: Path) -> Records:
    """The records of a STEP file that is complete."""
    text = read_text(path, max_bytes=MAX_CAD_BYTES).lstrip()
    try:
        return Records(text)
    except InputError as error:
        raise InputError(f"{str(path)!r}: {error}") from None


def step_source(path: Path, scale: float | None) -> tuple[StepSource, int]:
    """The checked file and its size. `scale` overrides the unit that it declares."""
    records = read_step(path)
    name, units = repr(str(path)), records.units
    if scale is None and not units:
        raise InputError(f"{name} declares no unit of length; give one, such as unit='mm'.")
    if scale is not None and len(units) > 1:
        raise InputError(f"{name} has parts in different units; leave out the unit.")
    # gmsh converts to millimetres, and takes a file without a unit to be in them.
    declared = min(units, default=_MILLIMETRE)
    factor = 1.0 if scale is None or np.isclose(scale, declared, atol=0) else scale / declared
    if units and factor != 1:
        warn_accuracy(
            WarningKind.UNIT_OVERRIDDEN,
            f"{name} declares lengths in units of {declared:g} m, and is read in units of "
            f"{scale:g} m as asked. Leave out the unit unless the file's own is wrong.",
        )

    def labels(numbers: list[int]) -> Labels:
        names = [_user_name(records.label(number)) for number in numbers]
        if not (any(names) and len(units) <= 1 and records.is_in_place):
            return []
        corners = [records.vertices(number) * declared / _MILLIMETRE for number in numbers]
        return list(zip(names, corners, strict=True))

    solids, faces = records.of_kind(*SOLIDS), records.of_kind(*FACES)
    needed = records.faces_of(solids) if solids else len(faces)
    found = {3: labels(solids), 2: labels(faces)}
    source = StepSource(records.text, _MILLIMETRE * factor, len(solids), needed, found)
    return source, len(records.text)


def _user_name(label: str) -> str:
    return "" if _NO_NAME.fullmatch(label) else label


def _matched(gmsh: Any, entities: list[Entity], labels: Labels) -> dict[Entity, str]:
    """The entities that have the labels' corners. An ambiguous name is not used."""
    from scipy.spatial import KDTree

    if not labels:
        return {}
    corners = {e: [tag for dim, tag in closure(gmsh, [e]) if dim == 0] for e in entities}
    owners = [entity for entity, tags in corners.items() for _ in tags]
    tree = KDTree([gmsh.model.getValue(0, tag, []) for tags in corners.values() for tag in tags])
    reach = _SAME_POINT * np.linalg.norm(tree.maxes - tree.mins)
    claims, ambiguous = defaultdict(set), set()
    for name, points in labels:
        near = [{owners[each] for each in row} for row in tree.query_ball_point(points, reach)]
        holding = set.intersection(*near) if near else set()
        fewest = min((len(corners[each]) for each in holding), default=0)
        if not holding:
            ambiguous.add(name)
        for entity in (each for each in holding if len(corners[each]) == fewest):
            claims[entity].add(name)
    ambiguous.update(name for names in claims.values() if len(names) > 1 for name in names)
    return {e: name for e, names in claims.items() for name in names - ambiguous if name}


def _regions(gmsh: Any, bodies: list[Entity], labels: dict[Entity, str]) -> Groups:
    """A part's name; for a part of several solids, each solid's label or a number."""
    paths = {body: gmsh.model.getEntityName(*body) for body in bodies}
    sharing = Counter(paths.values())
    products = {
        body: _user_name(re.sub(r"( &)+ \d+$", "", path.rpartition("/")[2]).strip())
        for body, path in paths.items()
    }
    products_of = defaultdict(set)
    for body, label in labels.items():
        products_of[label].add(products[body])
    taken = {*products.values(), *labels.values()}
    regions: Groups = defaultdict(list)
    numbers: Counter[str] = Counter()
    for body in bodies:
        product, label = products[body], labels.get(body, "")
        if product and sharing[paths[body]] == 1:
            name = product
        elif label:
            name = f"{product} {label}".strip() if len(products_of[label]) > 1 else label
        else:
            stem, name = product or "solid", ""
            while not name or name in taken:
                numbers[stem] += 1
                name = f"{stem}{numbers[stem]}"
        regions[name].append(body)
    return dict(regions)
