"""The comparison of a computed value with the known one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

# The relative accuracy that this project requires of its default settings.
STEADY, TRANSIENT = 1e-3, 2e-3


@dataclass(frozen=True)
class Check:
    """`expected`, `computed`, `error` and `allowed` are all in `unit`.

    With a `bound`, only a difference to the wrong side counts as an error.
    """

    quantity: str
    expected: float
    computed: float
    unit: str
    allowed: float
    bound: Literal["at least", "at most"] | None = None

    def __post_init__(self) -> None:
        for name in ("expected", "computed", "allowed"):
            object.__setattr__(self, name, float(getattr(self, name)))

    @property
    def error(self) -> float:
        excess = self.computed - self.expected
        # A difference that is not a number fails both comparisons, and so never passes.
        if (self.bound == "at least" and excess > 0) or (self.bound == "at most" and excess < 0):
            return 0.0
        return abs(excess)

    @property
    def passed(self) -> bool:
        return self.error <= self.allowed


def relative(
    quantity: str, expected: ArrayLike, computed: ArrayLike, unit: str, tolerance: float
) -> Check:
    """Check values against a relative tolerance, and keep the worst."""
    return worst(quantity, expected, computed, unit, tolerance * np.abs(expected))


def worst(
    quantity: str, expected: ArrayLike, computed: ArrayLike, unit: str, allowed: ArrayLike
) -> Check:
    """Check values against absolute tolerances, and keep the one that uses most of its own."""
    if np.shape(expected) != np.shape(computed):
        raise ValueError(f"{quantity} has shapes {np.shape(expected)} and {np.shape(computed)}.")
    known, found, limits = map(np.ravel, np.broadcast_arrays(expected, computed, allowed))
    index = np.argmax(np.abs(found - known) / limits)
    label = quantity if known.size == 1 else f"{quantity}, worst of {known.size}"
    return Check(label, known[index], found[index], unit, limits[index])
