"""The records of a STEP file, for its completeness, its unit and its labels.

gmsh reads the shapes, but silently drops a damaged solid and reports no unit, solid or face label.
"""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError

SOLIDS = ("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP")
FACES = ("ADVANCED_FACE", "FACE_SURFACE")

_STRING_OR_COMMENT = re.compile(r"'[^']*+(?:''[^']*+)*+'|/\*.*?(?:\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"#(\d{1,18})=(.*)")
_REFERENCE = re.compile(r"#(\d{1,18})")
_NUMBER = re.compile(r"[(,]([-+]?\d+\.\d*(?:[Ee][-+]?\d+)?)")
_PREFIXES = {
    "$": 1.0, ".KILO.": 1e3, ".DECI.": 0.1, ".CENTI.": 0.01, ".MILLI.": 1e-3, ".MICRO.": 1e-6,
    ".NANO.": 1e-9,
}  # fmt: skip
# ISO 10303-21 writes other characters as UTF-16, as a byte, or as an ASCII code plus 128.
_ESCAPE = re.compile(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\(.)")


class Records:
    """The numbered records, without blanks, and with each string replaced by its number."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._strings: list[str] = []
        bare = "".join(_STRING_OR_COMMENT.sub(self._put_aside, text).split())
        if not bare.startswith("ISO-10303-21;"):
            raise InputError("It is not a STEP file, which starts with ISO-10303-21.")
        if "ENDSEC;END-ISO-10303-21;" not in bare:
            raise InputError("It is cut short: END-ISO-10303-21 is missing. Export it again.")
        matches = map(_RECORD.fullmatch, bare.split(";"))
        self._bodies = {int(match[1]): match[2] for match in matches if match}
        if missing := set(map(int, _REFERENCE.findall(bare))) - self._bodies.keys() - {0}:
            raise InputError(f"It is damaged: record #{min(missing)} is missing. Export it again.")
        for number in self.of_kind("DOCUMENT_FILE"):
            if (other := self.label(number)).lower().endswith((".stp", ".step")):
                raise InputError(
                    f"It keeps parts in other files, such as {other!r}. Export it as one file."
                )

    def of_kind(self, *kinds: str) -> list[int]:
        starts = tuple(f"{kind}(" for kind in kinds)
        return [number for number, body in self._bodies.items() if body.startswith(starts)]

    def label(self, number: int) -> str:
        match = re.search(r"\('(\d+)'", self._bodies[number])
        if match is None or int(match[1]) >= len(self._strings):
            return ""
        text = self._strings[int(match[1])][1:-1].replace("''", "'").replace("\n", "")
        return _ESCAPE.sub(_unescaped, text).strip()

    def vertices(self, number: int) -> Array:
        """The corners of a solid or a face, in the file's own numbers."""
        corners = [
            self._numbers(point)
            for each in self._reachable(number)
            if self._bodies[each].startswith("VERTEX_POINT(")
            for point in self._references(each)
        ]
        return np.reshape([each for each in corners if len(each) == 3], (-1, 3))

    def faces_of(self, solids: list[int]) -> int:
        """How many faces bound these solids."""
        shells = {shell for solid in solids for shell in self._references(solid)}
        faces = {face for shell in shells for face in self._references(shell)}
        return len(faces.intersection(self.of_kind(*FACES)))

    @cached_property
    def units(self) -> set[float]:
        """The metres in each unit of length that some shape is given in."""
        contexts = [n for n, body in self._bodies.items() if "GLOBAL_UNIT_ASSIGNED_CON" in body]
        used = {unit for context in contexts for unit in self._references(context)}
        lengths = [self._metres(unit) for unit in used if "LENGTH_UNIT(" in self._bodies[unit]]
        return {float(f"{length:.9g}") for length in lengths if length > 0}

    @cached_property
    def is_in_place(self) -> bool:
        """Whether no part is moved from where its own coordinates put it."""
        for number in self.of_kind("ITEM_DEFINED_TRANSFORMATION"):
            frames = [
                [self._numbers(each) for each in self._references(frame)]
                for frame in self._references(number)
            ]
            if any(frame != frames[0] for frame in frames):
                return False
        return not self.of_kind("MAPPED_ITEM", "CARTESIAN_TRANSFORMATION_OPERATOR_3D")

    def _metres(self, unit: int) -> float:
        """The length of a unit. An inch, for example, is defined as 25.4 of another unit."""
        length = 1.0
        for each in self._reachable(unit):
            body = self._bodies[each]
            if match := re.search(r"SI_UNIT\(([^,]*),\.METRE\.", body):
                return length * _PREFIXES.get(match[1], 0.0)
            if "MEASURE_WITH_UNIT(" in body:
                length *= next(iter(self._numbers(each)), 0.0)
        return 0.0

    def _reachable(self, number: int) -> Iterator[int]:
        found, seen = [number], {number}
        for each in found:
            yield each
            if not self._bodies[each].startswith(("B_SPLINE", "(BOUNDED", "SURFACE_CURVE")):
                new = [other for other in self._references(each) if other not in seen]
                seen.update(new)
                found += new

    def _references(self, number: int) -> list[int]:
        listed = map(int, _REFERENCE.findall(self._bodies[number]))
        return [each for each in dict.fromkeys(listed) if each in self._bodies]

    def _numbers(self, number: int) -> list[float]:
        return [float(each) for each in _NUMBER.findall(self._bodies[number])]

    def _put_aside(self, match: re.Match[str]) -> str:
        if match[0].startswith("/"):
            return ""
        self._strings.append(match[0])
        return f"'{len(self._strings) - 1}'"


def _unescaped(match: re.Match[str]) -> str:
    if match[1]:
        return bytes.fromhex(match[1]).decode("utf-16-be", "replace")
    return chr(int(match[2], 16) if match[2] else ord(match[3]) % 128 + 128)
