"""An entry of the catalogue, and running it."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field

from femheat.errors import WarningKind
from femheat.verification.checks import Check

# These warnings do not bear on the result.
_HARMLESS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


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
