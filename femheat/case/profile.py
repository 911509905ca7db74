"""A value that varies along one coordinate."""

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.model.functions import increasing_samples


class Profile:
    """A function f(x, t), linear between rising `positions` and constant beyond them.

    `axis` is the index of the coordinate named `along`, or None for the distance from the z axis.
    """

    def __init__(
        self, along: str, axis: int | None, positions: ArrayLike, values: ArrayLike
    ) -> None:
        self.along, self.axis = along, axis
        self.positions, self.values = increasing_samples("profile", "positions", positions, values)

    def __call__(self, x: Array, t: float = 0.0) -> Array:
        coordinate = np.hypot(x[0], x[1]) if self.axis is None else x[self.axis]
        return np.interp(coordinate, self.positions, self.values)

    def __repr__(self) -> str:
        return f"a profile along {self.along}"
