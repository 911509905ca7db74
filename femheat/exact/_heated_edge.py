"""The rectangular plate with one heated edge."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import celsius, positive
from femheat.exact._arguments import Values, answer, plate_points

# Each image lies at least a strip's width beyond the last, so it is e^π times weaker: 13 of them
# leave an error below rounding.
_IMAGES = 13


@dataclass(frozen=True)
class PlateWithHeatedEdge:
    """The steady state of a plate with one heated edge, whose heat flow is infinite."""

    _width: float = field(repr=False)
    _height: float = field(repr=False)
    _top: float = field(repr=False)
    _other_edges: float = field(repr=False)

    def temperature(self, points: ArrayLike) -> Values:
        """°C at (x, y) in m. A top corner, where it jumps, gives the mean of its two edges."""
        width, height = self._width, self._height
        x, y = plate_points(points, width, height)
        x = np.minimum(x, width - x)
        solution = _tall if height >= width else _wide
        theta = solution(x, y, width, height)
        on_side, on_top = x == 0, y == height
        theta = np.select([on_side & on_top, on_top, on_side | (y == 0)], [0.5, 1, 0], theta)
        return answer(self._other_edges + (self._top - self._other_edges) * theta)


def plate_with_heated_edge(
    *, width: float, height: float, top: float, other_edges: float
) -> PlateWithHeatedEdge:
    """A plate: θ = (4/π) Σ sin(nπx/W) sinh(nπy/W) / (n sinh(nπH/W)), over odd n.

    θ runs from 0 on the other edges to 1 on the top. The series is summed in closed form, image
    by image, so it is as accurate at the heated edge as anywhere else.

    Args:
        width, height: in m; the lower left corner is the origin.
        top: the temperature at y = height, °C.
        other_edges: that of the other three, °C.

    Example:
        >>> plate = plate_with_heated_edge(width=1, height=1, top=20, other_edges=0)
        >>> plate.temperature([(0.5, 0.5), (0.5, 0.875)]).round(2).tolist()
        [5.0, 15.09]
    """
    return PlateWithHeatedEdge(
        positive("width", width),
        positive("height", height),
        celsius("top", top),
        celsius("other_edges", other_edges),
    )


def _tall(x: Array, y: Array, width: float, height: float) -> Array:
    """A semi-infinite vertical strip heated at its end, reflected in the bottom and the top."""
    sine = np.sin(math.pi * x / width)

    def strip(distance: Array) -> Array:
        decay = math.pi * distance / width
        return 2 / math.pi * np.arctan2(2 * np.exp(-decay) * sine, -np.expm1(-2 * decay))

    return np.sum(
        [strip(n * height - y) - strip(n * height + y) for n in range(1, _IMAGES + 1, 2)], axis=0
    )


def _wide(x: Array, y: Array, width: float, height: float) -> Array:
    """The linear profile, minus the disturbance of each cold side and its images."""
    angle = math.pi * (height - y) / height
    sine, versine = np.sin(angle), 2 * np.sin(angle / 2) ** 2

    def side(distance: Array) -> Array:
        decay = math.pi * distance / height
        weight = np.exp(-decay)
        return 2 / math.pi * np.arctan2(weight * sine, weight * versine - np.expm1(-decay))

    return y / height - sum(
        (-1) ** n * (side(n * width + x) + side((n + 1) * width - x)) for n in range(_IMAGES)
    )
