"""An entry of the catalogue, and running it."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field

from femheat.errors import AccuracyWarning, WarningKind
from femheat.verification.checks import Check

# These speak of a library's future, not of the answer.
_HARMLESS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)


@dataclass(frozen=True)
class Case:
    """A problem with a known answer. A `slow` one takes more than about three seconds.

    `statement` says what is solved. `warns` is the kind of an `AccuracyWarning` that must come.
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
            checks.append(_fault(error))
    issued = [each.message for each in caught if not issubclass(each.category, _HARMLESS)]
    wanted = [
        each
        for each in issued
        if isinstance(each, AccuracyWarning) and case.warns and each.kind == case.warns
    ]
    if case.warns:
        checks.append(Check(f"warns: {case.warns}", 1, bool(wanted), "", 0))
    return checks + list(dict.fromkeys(_fault(each) for each in issued if each not in wanted))


def _fault(raised: Exception | str) -> Check:
    return Check(f"{type(raised).__name__}: {raised}", 0, 1, "", 0)
