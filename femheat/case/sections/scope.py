"""What the reader of one value needs to know about the rest of the case."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from femheat.building import UValue
from femheat.case.messages import under
from femheat.geometry import Geometry
from femheat.geometry.base import Sizing
from femheat.mesh import Mesh, Weight
from femheat.model import Material


@dataclass(frozen=True)
class Scope:
    """Copies of a scope, made for a nested value, share `files` and `built`."""

    folder: Path
    # The files that the case reads.
    files: list[Path] = field(default_factory=list)
    # None only while [geometry] itself is read.
    geometry: Geometry | Mesh | None = None
    # The entries of [signals] and [rooms] as written, and those built so far, by name and unit.
    signals: Mapping[str, Any] = field(default_factory=dict)
    rooms: Mapping[str, Any] = field(default_factory=dict)
    built: dict[tuple[str, str], Any] = field(default_factory=dict)
    # What the entries of [building] may refer to by name.
    materials: Mapping[str, Material] = field(default_factory=dict)
    u_values: Mapping[str, UValue] = field(default_factory=dict)
    # The signals and rooms that are being built, starting with the outermost.
    references: tuple[str, ...] = ()
    # The unit of the value that is being read.
    unit: str = ""

    @property
    def body(self) -> Geometry | Mesh:
        assert self.geometry is not None
        return self.geometry

    @property
    def weight(self) -> Weight:
        """The integration weight. It takes a mesh, so ask only where a value depends on it."""
        if isinstance(self.body, Mesh):
            return self.body.weight
        with under("geometry", is_rooted=True):
            return self.body.sized(Sizing(symmetric=self.body.has_mirrors)).weight
