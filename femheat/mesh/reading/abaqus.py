"""Abaqus and CalculiX input files: nodes, elements, sets and surfaces, flat or in instances."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, WarningKind, warn_accuracy
from femheat.mesh.indexing import find_rows, mask_of
from femheat.mesh.raw import require_cell_count
from femheat.mesh.reading.abaqus_cards import Card, element_table, read_cards
from femheat.mesh.reading.layouts import in_common_order
from femheat.mesh.reading.listing import (
    SIDES,
    SUPPORTED,
    Block,
    Listing,
    merged_by_kind,
    require_group_count,
    side_block,
    unsupported,
)
from femheat.mesh.reading.node_sets import sides_of
from femheat.mesh.reading.parsing import DamagedFile, Numbering, whole_numbers

_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
# meshio writes every quadrilateral as CAX4P, so that type tells nothing.
_AXISYMMETRIC = re.compile(r"(?!CAX4P)(CG?|DCC?|AC)AX", re.IGNORECASE)


@dataclass
class _Scope:
    """An instance of a part, or with no name the model itself. Each numbers things by itself."""

    name: str
    cards: list[Card] = field(default_factory=list)
    placement: Card | None = None
    # By "NSET" or "ELSET": the numbering, and the index in the whole model at which it starts.
    numberings: dict[str, tuple[Numbering, int]] = field(default_factory=dict)


@dataclass(eq=False)
class _Set:
    scope: str
    name: str
    is_shown: bool
    parts: list[Array] = field(default_factory=list)

    def members(self) -> Array:
        self.parts = [np.unique(np.concatenate([np.zeros(0, int), *self.parts]))]
        return self.parts[0]


def read(path: Path) -> Listing:
    """The assembled model, with its sets and surfaces as groups."""
    cards = read_cards(path)
    for card in cards:
        is_local = card.keyword == "NODE" and card.options.get("SYSTEM", "R").upper() != "R"
        if card.keyword in _GENERATORS or is_local or (card.keyword == "SYSTEM" and card.lines()):
            raise InputError(
                f"It uses *{card.keyword} to generate or move nodes or elements, which femheat "
                "does not do. Export the mesh with every node listed in Cartesian coordinates."
            )
    listing = _Model(_scopes(cards)).listing()
    if cards[-1].keyword == "ELEMENT":
        _warn_if_cut_short(path, listing)
    types = (card.option("TYPE") for card in cards if card.keyword == "ELEMENT")
    return replace(listing, is_axisymmetric=any(map(_AXISYMMETRIC.match, types)))


def _warn_if_cut_short(path: Path, listing: Listing) -> None:
    """The format has no end mark, so nodes without elements are the only sign."""
    used = np.concatenate([block.nodes.ravel() for block in listing.blocks])
    unused = len(listing.points) - mask_of(used, len(listing.points)).sum()
    if unused > 4:
        warn_accuracy(
            WarningKind.TRUNCATED_FILE,
            f"{str(path)!r} ends among its elements, and {unused:,} nodes belong to none. If the "
            "file is cut short, part of the body is missing; check its volume with Mesh.measure.",
        )


def _scopes(cards: list[Card]) -> list[_Scope]:
    """The instances with the cards of their parts, and last the model."""
    model = current = _Scope("")
    parts: dict[str, _Scope] = {}
    instances = []
    for card in cards:
        if card.keyword == "PART":
            current = parts[card.option("NAME").upper()] = _Scope(card.option("NAME"))
        elif card.keyword == "INSTANCE":
            if card.option("PART").upper() not in parts:
                raise DamagedFile(f"the part {card.option('PART')!r} is used but not defined")
            part = parts[card.option("PART").upper()]
            current = _Scope(card.option("NAME"), list(part.cards), card)
            instances.append(current)
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            current = model
        else:
            current.cards.append(card)
    if current is not model:
        raise DamagedFile(f"{current.name!r} has no *END PART or *END INSTANCE")
    scopes = [*(instances or parts.values()), model]
    lines = (c.data.count("\n") for each in scopes for c in each.cards if c.keyword == "ELEMENT")
    require_cell_count(sum(lines), "The assembly")
    return scopes


def _placed(points: Array, placement: Card | None) -> Array:
    """The points shifted, and then turned about an axis, as an *INSTANCE card says."""
    if placement is None or not placement.lines():
        return points
    shift, *turn = placement.rows(7).clip(-1e100, 1e100)
    points = points + shift[:3]
    if not turn or turn[0][6] == 0:
        return points
    origin, axis, angle = turn[0][:3], turn[0][3:6] - turn[0][:3], np.radians(turn[0][6])
    if not np.linalg.norm(axis):
        raise DamagedFile("an *INSTANCE is turned about an axis of no length")
    cross = np.cross(axis / np.linalg.norm(axis), np.eye(3))
    rotation = np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    return origin + (points - origin) @ rotation


class _Model:
    def __init__(self, scopes: list[_Scope]) -> None:
        self._scopes = {scope.name.upper(): scope for scope in scopes}
        if len(self._scopes) < len(scopes):
            raise DamagedFile("two instances have the same name")
        self._sets: dict[tuple[str, str, str], _Set] = {}
        self._points: list[Array] = []
        self._blocks: list[Block] = []
        self._counts = {"NSET": 0, "ELSET": 0}
        self._surfaces: dict[tuple[_Set, str], list[Array]] = {}
        for scope in scopes:
            self._add_mesh(scope)
        for scope in scopes:
            for card in scope.cards:
                self._add_names(scope, card)

    def listing(self) -> Listing:
        if not self._blocks:
            raise InputError("It holds no *ELEMENT. Export the mesh, with its nodes and elements.")
        if others := [block.kind for block in self._blocks if block.kind not in SUPPORTED]:
            raise unsupported(others)
        points = np.vstack(self._points).clip(-1e100, 1e100)
        starts = np.cumsum([0] + [len(block.nodes) for block in self._blocks])
        kinds = np.repeat([block.kind for block in self._blocks], np.diff(starts))
        merged = [in_common_order(block, points) for block in merged_by_kind(self._blocks)]
        rows_in = [np.where(kinds == b.kind, np.cumsum(kinds == b.kind) - 1, -1) for b in merged]

        def shares(cells: Array) -> Iterator[tuple[Block, Array]]:
            for block, row in zip(merged, rows_in, strict=True):
                if len(rows := row[cells][row[cells] >= 0]):
                    yield block, rows

        scopes_of = Counter(name for name, _ in {(key[2], key[1]) for key in self._sets})

        def label(each: _Set) -> str:
            is_shared = each.scope and scopes_of[each.name.upper()] > 1
            return f"{each.scope}.{each.name}" if is_shared else each.name

        groups: dict[str, dict[str, Array]] = {block.kind: {} for block in merged}
        node_sets = {}
        for (kind, *_), each in self._sets.items():
            if each.is_shown and kind == "NSET":
                node_sets[label(each)] = each.members()
            elif each.is_shown and kind == "ELSET":
                for block, rows in shares(each.members()):
                    groups[block.kind][label(each)] = rows
        blocks = [Block(block.kind, block.nodes, groups[block.kind]) for block in merged]
        for (each, face), cells in self._surfaces.items():
            for block, rows in shares(np.concatenate(cells)):
                blocks.append(side_block(label(each), _faces(block, rows, face, merged)))
        return Listing(points, blocks, node_sets)

    def _set(self, kind: str, scope: _Scope, name: str, *, is_shown: bool = True) -> _Set:
        require_group_count(len(self._sets))
        key = kind, scope.name.upper(), name.upper()
        return self._sets.setdefault(key, _Set(scope.name, name, is_shown))

    def _add_mesh(self, scope: _Scope) -> None:
        for keyword, kind in (("NODE", "NSET"), ("ELEMENT", "ELSET")):
            start, numbers = self._counts[kind], [np.zeros(0, int)]
            for card in (card for card in scope.cards if card.keyword == keyword):
                if keyword == "NODE":
                    rows = card.rows(4)
                    self._points.append(_placed(rows[:, 1:].clip(-1e100, 1e100), scope.placement))
                else:
                    cell_kind, rows = element_table(card)
                    numbering, first = scope.numberings["NSET"]
                    if len(rows):
                        self._blocks.append(
                            Block(cell_kind, first + numbering.require(rows[:, 1:]))
                        )
                numbers.append(whole_numbers(rows[:, 0], f"*{keyword}"))
                if card.options.get(kind):
                    indices = self._counts[kind] + np.arange(len(rows))
                    self._set(kind, scope, card.options[kind]).parts.append(indices)
                self._counts[kind] += len(rows)
            scope.numberings[kind] = Numbering(np.concatenate(numbers), keyword.lower()), start

    def _add_names(self, scope: _Scope, card: Card) -> None:
        is_shown = "INTERNAL" not in card.options
        if card.keyword in ("NSET", "ELSET"):
            members = self._listed(scope, card)
            name = card.option(card.keyword)
            self._set(card.keyword, scope, name, is_shown=is_shown).parts.append(members)
        elif card.keyword == "SOLIDSECTION" and "MATERIAL" in card.options:
            # The sets that Abaqus/CAE makes by itself are hidden, so the material names the cells.
            key = "ELSET", scope.name.upper(), card.option("ELSET").upper()
            if key in self._sets and not self._sets[key].is_shown:
                material = self._set("ELSET", self._scopes[""], card.option("MATERIAL"))
                material.parts.append(self._sets[key].members())
        elif card.keyword == "SURFACE" and is_shown:
            kind = card.options.get("TYPE", "ELEMENT").upper()
            for target, *face in card.lines() if kind in ("ELEMENT", "NODE") else ():
                if kind == "NODE":
                    nodes = self._resolve("NSET", scope, target)
                    self._set("NSET", scope, card.option("NAME")).parts.append(nodes)
                else:
                    surface = self._set("SURFACE", scope, card.option("NAME"))
                    cells = self._resolve("ELSET", scope, target)
                    self._surfaces.setdefault((surface, "".join(face[:1]).upper()), []).append(
                        cells
                    )

    def _listed(self, scope: _Scope, card: Card) -> Array:
        """The members that a *NSET or *ELSET card lists. Numbers that do not exist are skipped."""
        if "INSTANCE" in card.options:
            if card.option("INSTANCE").upper() not in self._scopes:
                raise DamagedFile(f"the instance {card.option('INSTANCE')!r} is not defined")
            scope = self._scopes[card.option("INSTANCE").upper()]
        numbering, start = scope.numberings[card.keyword]
        if card.keyword == "NSET" and "ELSET" in card.options:
            count = self._counts["ELSET"]
            chosen = mask_of(self._resolve("ELSET", scope, card.option("ELSET")), count)
            ends = np.cumsum([len(block.nodes) for block in self._blocks])
            pairs = zip(self._blocks, np.split(chosen, ends), strict=False)
            parts = [block.nodes[rows].ravel() for block, rows in pairs]
        elif "GENERATE" in card.options:
            ranges = whole_numbers(card.rows(3), f"*{card.keyword}").tolist()
            parts = [start + numbering.between(a, b, max(step, 1)) for a, b, step in ranges]
        elif re.search(r"[^\d\s,]", card.data):
            words = dict.fromkeys(word for line in card.lines() for word in line)
            parts = [self._resolve(card.keyword, scope, word) for word in words]
        else:
            found = numbering.find(card.numbers())
            parts = [start + found[found >= 0]]
        return np.concatenate([np.zeros(0, int), *parts])

    def _resolve(self, kind: str, scope: _Scope, word: str) -> Array:
        """The members that a number or a set's name stands for, perhaps as instance.name."""
        instance, _, rest = word.upper().rpartition(".")
        for owner, name in ((scope.name.upper(), word.upper()), (instance or None, rest)):
            if owner in self._scopes and (kind, owner, name) in self._sets:
                return self._sets[kind, owner, name].members()
            if owner in self._scopes and re.fullmatch(r"[0-9]{1,18}", name):
                numbering, start = self._scopes[owner].numberings[kind]
                return start + numbering.require(np.array([int(name)]))
        raise DamagedFile(f"the set {word!r:.80} is used but not defined")


def _faces(block: Block, rows: Array, label: str, blocks: list[Block]) -> Array:
    """The vertices of the faces that a line of a *SURFACE card names."""
    dim = max(each.dim for each in blocks)
    if block.dim < dim or label in ("SPOS", "SNEG"):
        return block.vertices[rows]
    sides = Block(block.kind, block.nodes[rows]).sides()
    if not label:
        listed = sides.reshape(-1, sides.shape[2])
        for every, is_outer in sides_of([each for each in blocks if each.dim == dim]):
            if every.shape[1] == listed.shape[1]:
                return listed[find_rows(np.sort(every[is_outer]), np.sort(listed)) >= 0]
    number = re.fullmatch(r"(?:S|E|END)([1-6])", label)
    if number is None or int(number[1]) > len(SIDES[block.family]):
        raise DamagedFile(f"a *SURFACE names the face {label!r:.40}, which a {block.kind} lacks")
    return sides[:, int(number[1]) - 1]
