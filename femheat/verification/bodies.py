"""Walls, pipes and spheres, in each dimension in which they can be modelled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from femheat import geometry
from femheat.arrays import Array
from femheat.geometry import Geometry

_SHAPES = {"wall": "slab", "pipe": "cylinder", "sphere": "sphere"}
_PIPE_LENGTH = 0.1
# Probes lie at this fraction of a side and along these unit vectors, chosen to miss the mesh lines.
_OFFSET = 0.37
_DIRECTIONS = {2: (0.6, 0.8), 3: (0.48, 0.6, 0.64)}


@dataclass(frozen=True)
class Form:
    """A preset geometry in a given dimension. `shape` is its name in `femheat.exact`."""

    preset: Literal["wall", "pipe", "sphere"]
    dim: int
    axisymmetric: bool = False

    @property
    def shape(self) -> Any:
        return _SHAPES[self.preset]

    @property
    def name(self) -> str:
        return "rz" if self.axisymmetric else f"{self.dim}d"

    @property
    def label(self) -> str:
        return "(r, z)" if self.axisymmetric else f"{self.dim}D"

    @property
    def extent(self) -> float:
        """The length or area by which to multiply an exact heat flow per metre or per m²."""
        has_length = self.preset == "pipe" and (self.dim == 3 or self.axisymmetric)
        return _PIPE_LENGTH if has_length else 1.0

    @property
    def exposed_faces(self) -> tuple[str, ...]:
        """The boundaries of a solid slab, cylinder or sphere."""
        return ("inside", "outside") if self.preset == "wall" else ("outside",)

    def body(self, inner_radius: float, layers: Sequence[tuple[str, float]]) -> Geometry:
        if self.preset == "wall":
            return geometry.wall(layers, dim=self.dim)
        if self.preset == "sphere":
            return geometry.sphere(inner_radius, layers, dim=self.dim)
        return geometry.pipe(
            inner_radius, layers, dim=self.dim, length=_PIPE_LENGTH, axisymmetric=self.axisymmetric
        )

    def points(self, positions: ArrayLike) -> Array:
        """Points at these depths or radii."""
        along = np.asarray(positions, float)[:, None]
        if self.dim == 1:
            return along[:, 0]
        if self.preset == "wall":
            return np.hstack([along, np.full((len(along), self.dim - 1), _OFFSET)])
        if self.preset == "sphere":
            return along * _DIRECTIONS[self.dim]
        section = along if self.axisymmetric else along * _DIRECTIONS[2]
        heights = np.full((len(along), self.dim - section.shape[1]), _OFFSET * _PIPE_LENGTH)
        return np.hstack([section, heights])


FORMS = (
    Form("wall", 1),
    Form("wall", 2),
    Form("wall", 3),
    Form("pipe", 1),
    Form("pipe", 2),
    Form("pipe", 2, axisymmetric=True),
    Form("pipe", 3),
    Form("sphere", 1),
    Form("sphere", 2, axisymmetric=True),
    Form("sphere", 3),
)
