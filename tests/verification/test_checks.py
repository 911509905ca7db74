"""The catalogue must be able to fail."""

import math
import warnings
from functools import partial

import pytest

import femheat as fh
from femheat.errors import WarningKind
from femheat.verification import Case, Check, estimates, markdown, run
from femheat.verification.case import relative, worst

COARSE = partial(fh.AccuracyWarning, kind=WarningKind.COARSE_MESH)
GOOD, BAD = Check("flow", 10, 10.5, "W", 1), Check("flow", 10, 8, "W", 1)


def case_of(solve=list, group="Group", **options):
    return Case("trial", "Trial", group, "What it is.", solve, **options)


@pytest.mark.parametrize(
    ("computed", "bound", "error", "passed"),
    [
        (11, None, 1, True),
        (8, None, 2, False),
        (12, None, 2, False),
        (12, "at least", 0, True),
        (8, "at least", 2, False),
        (8, "at most", 0, True),
        (12, "at most", 2, False),
    ],
)
def test_error_and_verdict(computed, bound, error, passed):
    check = Check("flow", 10, computed, "W", 1, bound)
    assert (check.error, check.passed) == (error, passed)


@pytest.mark.parametrize("bound", [None, "at least", "at most"])
def test_not_a_number_never_passes(bound):
    assert not Check("flow", 10, math.nan, "W", 1, bound).passed


def test_the_worst_of_many_is_judged_by_its_own_allowance():
    check = relative("amplitude", [100, -1], [100.5, -1.02], "K", 0.01)
    assert (check.expected, check.computed, check.allowed, check.passed) == (-1, -1.02, 0.01, False)
    assert not worst("temperature", [1, 2, 3], [1, math.nan, 3.5], "°C", 1).passed
    with pytest.raises(ValueError, match="shapes"):
        worst("temperature", [1, 1], 1, "°C", 1)


def test_an_error_is_a_miss_and_keeps_the_checks_before_it():
    def solve():
        yield GOOD
        raise fh.SolveError("It diverged.")

    first, second = run(case_of(solve))
    assert first == GOOD
    assert (second.quantity, second.passed) == ("SolveError: It diverged.", False)


@pytest.mark.parametrize(
    ("category", "expected", "verdicts"),
    [
        (COARSE, None, [True, False]),
        (RuntimeWarning, None, [True, False]),
        (DeprecationWarning, None, [True]),
        (COARSE, "coarse-mesh", [True, True]),
        (COARSE, "shallow-ground", [True, False, False]),
    ],
)
def test_only_an_expected_warning_passes_and_it_must_come(category, expected, verdicts):
    def solve():
        for _ in range(2):
            warnings.warn(category("The ground is shallow."), stacklevel=1)
        return [GOOD]

    assert [check.passed for check in run(case_of(solve, warns=expected))] == verdicts


def test_the_page_shows_values_and_misses():
    page = markdown([(case_of(), [GOOD, BAD])])
    assert "0 of 1 cases pass, with 2 checks in all. **Missed:** `trial`." in page
    assert "| Trial (`trial`) | flow (W) | 10 | 10.5 | 0.5 | 1 |" in page
    assert "|  | flow (W) | 10 | 8 | **2, missed** | 1 |" in page
    assert "What it is." in page
    assert "no certification" in page
    assert "missed" not in markdown([(case_of(), [GOOD])]).casefold()


def test_the_page_gives_an_estimate_as_a_ratio():
    check = Check("corner", 0.01, 0.004, "", 0.005, "at least")
    page = markdown([(case_of(group=estimates.GROUP), [check])])
    assert "| corner | 1.0e-02 | 4.0e-03 | **0.4, missed** |" in page


def test_a_message_stays_text_on_the_page():
    page = markdown([(case_of(), [Check("a|b\n<b>*c*", 0, 1, "", 0)])])
    assert r"| a\|b \<b>\*c\* |" in page
