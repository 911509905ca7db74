"""The tables [analysis] and [output]."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np

from femheat.analysis.options import require_order, require_tolerance
from femheat.analysis.stepping.options import SCHEME_NAMES
from femheat.analysis.stepping.sampling import MAX_TIMES
from femheat.arrays import Array
from femheat.case.case import Analysis, Output
from femheat.case.messages import KeyedError, under
from femheat.case.profile import Profile
from femheat.case.sections import fields
from femheat.case.sections.fields import (
    Duration,
    Flag,
    Length,
    Whole,
    length,
    listed,
    measured,
    point,
)
from femheat.case.sections.scope import Scope
from femheat.case.sections.section import Reader, Section, folded, keyword, one_of, shown, via
from femheat.case.sections.values import TEMPERATURE, varying
from femheat.errors import InputError, positive
from femheat.geometry import Geometry
from femheat.model.functions import rising

_MOST_FREQUENCIES = 1000


def _positive(unit: str) -> Reader:
    return lambda given, scope: positive("The value", fields.measure(given, unit, scope))


def _order(given: Any, scope: Scope) -> int:
    if fields.is_word(given):
        return 1 if keyword("order", given, ("linear", "quadratic")) == "linear" else 2
    order = fields.whole(given, scope)
    require_order(order)
    return order


def _tolerance(given: Any, scope: Scope) -> float:
    return require_tolerance(fields.measure(given, "", scope))


def _steady_tolerance(given: Any, scope: Scope) -> float | str | None:
    """TOML has no None, so a word or false stands for it."""
    if fields.is_word(given):
        return None if keyword("tolerance", given, ("default", "none")) == "none" else "default"
    return None if given is False else _tolerance(given, scope)


def _scheme(given: Any, _: Scope) -> str:
    return keyword("scheme", given, SCHEME_NAMES)


def _initial(given: Any, scope: Scope) -> Any:
    if isinstance(given, str) and folded(given) == "steady":
        return "steady"
    is_unknown = fields.is_word(given) and not scope.signals
    value = None if is_unknown else varying(TEMPERATURE)(given, scope)
    if not isinstance(value, float | Profile):
        raise InputError(f'The value is {shown(given)}; give a temperature, a profile or "steady".')
    return value


Span = Annotated[float | None, via(_positive("s"))]
SteadyTolerance = Annotated[Any, via(_steady_tolerance)]


class Discretisation(Section):
    order: Annotated[int | None, via(_order)] = None
    size: Annotated[float | None, via(_positive("m"))] = None
    max_unknowns: Whole = None


class _Analysis(Discretisation):
    def build(self, scope: Scope) -> Analysis:
        return Analysis(self.kind, self.given())


class Steady(_Analysis):
    kind, synonyms = "steady", ("solve_steady", "steady-state")
    tolerance: SteadyTolerance = None
    time: Duration = None


class Periodic(_Analysis):
    kind, synonyms = "periodic", ("solve_periodic",)
    period: Span = None
    check: Flag = None


class Band(Section):
    lowest: Annotated[float, via(_positive("Hz"))]
    highest: Annotated[float, via(_positive("Hz"))]
    count: Annotated[int, via(fields.whole)] = 40


def _frequencies(given: Any, scope: Scope) -> Array:
    if isinstance(given, Mapping):
        band = Band.read(given, scope)
        if band.count > _MOST_FREQUENCIES:
            raise KeyedError(f"The limit is {_MOST_FREQUENCIES:,}; give fewer.", ("count",))
        return rising("The frequencies", np.geomspace(band.lowest, band.highest, band.count))
    if not (found := listed(_positive("Hz"), most=_MOST_FREQUENCIES, or_one=True)(given, scope)):
        raise InputError("The list is empty; give at least one frequency.")
    return rising("The frequencies", found)


class Network(_Analysis):
    kind, synonyms = "network", ("circuit",)
    lumped: Flag = None
    time_scale: Span = None
    time_constants: Whole = None
    input: Annotated[str | None, via(fields.name)] = None
    frequencies: Annotated[Any, via(_frequencies)] = None
    initial: Annotated[Any, via(_initial)] = None
    end: Span = None

    def build(self, scope: Scope) -> Analysis:
        if isinstance(self.initial, str):
            raise KeyedError("A netlist starts from a temperature or a profile.", ("initial",))
        options = self.given()
        if self.frequencies is not None and self.size is None and isinstance(scope.body, Geometry):
            options.setdefault("time_scale", 1 / (2 * math.pi * float(self.frequencies[-1])))
        return Analysis(self.kind, options)


class Regular(Section):
    end: Duration
    interval: Span

    def times(self, start: float) -> Array:
        """From the start to the end, which is the last even where the interval does not fit."""
        assert self.end is not None
        assert self.interval is not None
        if self.end <= start:
            raise KeyedError(f"The end is {self.end:g} s; give a time after {start:g} s.", ("end",))
        count = (self.end - start) / self.interval
        if count > MAX_TIMES:
            raise KeyedError(
                f"This gives {count:.3g} times; the limit is {MAX_TIMES:,}. Give a longer one: "
                "the steps are chosen apart from it.",
                ("interval",),
            )
        steps = np.arange(max(1, math.ceil(count - 1e-6)))
        return np.append(start + self.interval * steps, self.end)


class Transient(_Analysis):
    kind, synonyms = "transient", ("solve_transient",)
    telltales = ("initial", "times", "end")
    initial: Annotated[Any, via(_initial)]
    times: Any = None
    end: Any = None
    interval: Any = None
    start: Annotated[float, via(fields.duration)] = 0.0
    scheme: Annotated[Any, via(_scheme)] = None
    step: Span = None
    tolerance: Annotated[Any, via(_tolerance)] = None
    allow_unstable: Flag = None
    check: Flag = None

    def build(self, scope: Scope) -> Analysis:
        return Analysis(self.kind, {**self.given("end", "interval"), "times": self._times(scope)})

    def _times(self, scope: Scope) -> Array:
        regular = {key: value for key, value in self.given().items() if key in Regular.model_fields}
        if (self.times is None) == (not regular):
            raise KeyedError("Give either the times, or an end and an interval.", ("times",))
        if regular:
            return Regular.read(regular, scope).times(self.start)
        with under("times"):
            if isinstance(self.times, Mapping):
                return Regular.read(self.times, scope).times(self.start)
            read = listed(fields.duration, most=MAX_TIMES, or_one=True)
            times = rising("The times", read(self.times, scope))
            if len(times) == 0 or times[0] < self.start or times[-1] == self.start:
                raise InputError(
                    f"The times are {shown(self.times)}; give times from the start, "
                    f"{self.start:g} s, on, and at least one after it."
                )
            return times


class Cut(Section):
    x: Length = None
    y: Length = None
    z: Length = None


class Files(Section):
    misplaced: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("folder", "directory", "path"), "The folder is the option --out of the command."
    )
    fields: Flag = None
    every: Whole = None
    animation: Flag = None
    pictures: Flag = None
    report: Flag = None
    window: Annotated[Any, via(listed(listed(length, or_one=True), count=2))] = None
    cut: Annotated[Any, via(Cut.built)] = None
    view: Annotated[Any, via(listed(measured(""), count=2))] = None
    line: Annotated[Any, via(listed(point, count=2))] = None
    period: Span = None

    def build(self, scope: Scope) -> Output:
        for key in ("cut", "view"):
            if key in self.given() and scope.dim != 3:
                raise KeyedError(f"This needs a 3D body, not {scope.dim}D; leave it out.", (key,))
        return Output(**self.given())


analysis = one_of(Steady, Transient, Periodic, Network, default=Steady)
