"""The slab, the cylinder and the sphere: bodies in which heat flows along one coordinate."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import InputError, positive, unknown_name
from femheat.exact._arguments import Values, positions

Shape: TypeAlias = Literal["slab", "cylinder", "sphere"]

DIMENSIONS = {"slab": 1, "cylinder": 2, "sphere": 3}


def surface_area(shape: Shape, position: float) -> float:
    """The area that heat crosses at `position`: per m² of a slab, per metre of a cylinder."""
    if shape == "slab":
        return 1.0
    return 2 * math.pi * position if shape == "cylinder" else 4 * math.pi * position**2


def unit_resistance(shape: Shape, start: float, thickness: Values) -> Values:
    """The resistance of a layer of conductivity 1 that begins at `start`."""
    if shape == "slab":
        return thickness
    if shape == "cylinder":
        return np.log1p(thickness / start) / (2 * math.pi)
    return thickness / (4 * math.pi * start * (start + thickness))


@dataclass(frozen=True)
class SolidBody:
    """A body without a hole. The `radius` of a slab is half its thickness."""

    shape: Shape
    radius: float

    @property
    def area(self) -> float:
        """The whole surface, which for a slab is both faces."""
        return 2.0 if self.shape == "slab" else surface_area(self.shape, self.radius)

    @property
    def volume(self) -> float:
        return self.area * self.radius / DIMENSIONS[self.shape]

    def from_centre(self, position: ArrayLike) -> Array:
        """Positions as fractions of the way from the centre to the surface."""
        if self.shape == "slab":
            return np.abs(positions(position, 0, 2 * self.radius) / self.radius - 1)
        return positions(position, 0, self.radius) / self.radius


def solid_body(shape: Shape, thickness: float | None, radius: float | None) -> SolidBody:
    """A slab of that thickness, or a cylinder or sphere of that radius."""
    if not isinstance(shape, str) or shape not in DIMENSIONS:
        raise unknown_name("shape", shape, DIMENSIONS)
    if shape == "slab" and thickness is not None and radius is None:
        return SolidBody(shape, positive("thickness", thickness) / 2)
    if shape != "slab" and radius is not None and thickness is None:
        return SolidBody(shape, positive("radius", radius))
    raise InputError(
        f"thickness is {thickness!r} and radius is {radius!r}; "
        f"for a {shape} give the {'thickness' if shape == 'slab' else 'radius'} alone."
    )
