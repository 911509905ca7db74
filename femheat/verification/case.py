"""A case of the catalogue, the checks that it gives, and running it."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from femheat.errors import WarningKind

# The relative accuracy that this project requires of its default settings.
STEADY, TRANSIENT = 1e-3, 2e-3
# These warnings do not bear on the result.
_HARMLESS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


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
    def expected_text(self) -> str:
        """The expected value for a table, with the sign of any bound."""
        sign = {None: "", "at least": "≥ ", "at most": "≤ "}[self.bound]
        return f"{sign}{self.expected:.6g}"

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


@dataclass(frozen=True)
class Case:
    """A problem with a known answer. A `slow` one takes more than about three seconds.

    `statement` describes it. `warns` is the kind of an `AccuracyWarning` that must be issued.
    """

    name: str
    title: str
    group: str
    statement: str = field(repr=False)
    solve: Callable[[], Iterable[Check]] = field(repr=False, compare=False)
    _: KW_ONLY
    slow: bool = False
    warns: WarningKind | None = None


def case_of(
    group: str, name: str, title: str, solve: Callable[..., Any], *arguments: Any, **options: Any
) -> Case:
    """The case that `solve(*arguments)` checks. The default statement is `solve`'s docstring."""
    statement = " ".join((options.pop("statement", solve.__doc__) or "").split())
    return Case(name, title, group, statement, partial(solve, *arguments), **options)


def run(case: Case) -> list[Check]:
    """Solve a case. An error, or a warning that was not expected, is a failed check."""
    checks: list[Check] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            checks.extend(case.solve())
        except Exception as error:
            checks.append(_failure(error))
    issued = [each.message for each in caught if not issubclass(each.category, _HARMLESS)]
    expected = [each for each in issued if case.warns and getattr(each, "kind", None) == case.warns]
    if case.warns:
        checks.append(Check(f"warns: {case.warns}", 1, bool(expected), "", 0))
    return checks + list(dict.fromkeys(_failure(each) for each in issued if each not in expected))


def _failure(raised: Exception | str) -> Check:
    return Check(f"{type(raised).__name__}: {raised}", 0, 1, "", 0)
