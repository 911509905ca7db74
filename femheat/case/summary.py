"""The figures that a user asks of an outcome first."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from femheat.arrays import Array
from femheat.case.building_summary import building_contents
from femheat.case.descriptions import INNER, boundary_conditions, unnamed_share
from femheat.case.formatting import value_text
from femheat.case.messages import caught_warnings
from femheat.case.running import Outcome
from femheat.case.tables import Column, Contents, Figure, Summary, Table
from femheat.circuit import Network
from femheat.mesh import Part
from femheat.model import Signal
from femheat.model.signals import common_period
from femheat.model.values import values_of
from femheat.results import Cycle, History, Solution
from femheat.results.result import Result

_MOST_PERIODS = 30


def summarise(outcome: Outcome) -> Summary:
    case, result = outcome.case, outcome.result
    with caught_warnings() as doubts:
        if isinstance(result, Network):
            assert outcome.circuit is not None
            tables, figures = outcome.circuit.contents()
        else:
            tables, figures = _solved(outcome, result)
        more_tables, more_figures = building_contents(outcome)
    tables, figures = tables + more_tables, figures + more_figures
    warnings = tuple(dict.fromkeys([*map(str, outcome.warnings), *map(str, doubts)]))
    return Summary(case.title, case.analysis.type, result.unit, (*tables,), (*figures,), warnings)


def _solved(outcome: Outcome, result: Solution | History | Cycle) -> Contents:
    if isinstance(result, Solution):
        tables, figures = _steady(outcome, result)
    elif isinstance(result, History):
        tables, figures = _transient(outcome, result)
    else:
        tables, figures = _periodic(outcome, result)
    if not isinstance(result, Solution) and result.change is not None:
        figures += [
            Figure("temperature_change", "Change on halved cells", result.change.temperature, "K"),
            Figure("heat_flow_change", "  and of the heat flows", result.change.heat_flow),
        ]
    figures += [
        Figure("imbalance", "Miss of the energy balance", float(result.imbalance)),
        Figure("unknowns", "Unknowns", int(result.unknowns)),
    ]
    return tables, figures


def cycle_times(cycle: Cycle, per_wave: int, least: int, most: int) -> Array:
    """Times through the span after which all harmonics repeat, or through many periods."""
    periods = cycle.periods.tolist()
    spans = (common_period([n * periods[0], *periods]) for n in range(1, _MOST_PERIODS))
    span = next(filter(None, spans), _MOST_PERIODS * periods[0])
    return np.linspace(0, span, 1 + int(np.clip(per_wave * round(span / periods[-1]), least, most)))


def is_uniform(solution: Solution) -> bool:
    return bool(np.ptp(solution.values) <= 1e-7 * max(1, np.abs(solution.values).max()))


def _steady(outcome: Outcome, solution: Solution) -> Contents:
    flow = ("heat_flow", "Heat flow", solution.heat_flow, solution.unit)
    tables = [
        _boundaries(outcome, "Heat flows into the body", flow),
        *_watched(outcome, "", ("", "Temperature", solution.temperature, "°C")),
        *_ranges(solution, ""),
    ]
    figures = [*_extremes(solution, ""), *_sources(solution, "Heat from the sources")]
    if any(isinstance(value, Signal) for value, _ in values_of(solution.model)):
        time = outcome.case.analysis.options.get("time")
        held = "their means" if time is None else value_text(time, "s")
        figures.append(Figure("signals", "Signals are held at", held))
    return tables, [*figures, Figure("error", "Estimated error of the heat flows", solution.error)]


def _transient(outcome: Outcome, history: History) -> Contents:
    end, energy = float(history.times[-1]), history.unit.replace("W", "J")
    last, when = history.at(end), f" at {value_text(end, 's')}"
    tables = [
        _boundaries(
            outcome,
            f"Heat flows into the body{when}, and heat let in since the start",
            ("heat_flow", "Heat flow", last.heat_flow, history.unit),
            ("heat", "Heat", lambda name: history.heat(name)[-1], energy),
        ),
        *_watched(
            outcome,
            "Lowest and highest are among the times wanted.",
            ("", "At the end", last.temperature, "°C"),
            ("minimum", "Lowest", lambda where: history.temperature(where).min(), "°C"),
            ("maximum", "Highest", lambda where: history.temperature(where).max(), "°C"),
        ),
        *_ranges(last, when),
    ]
    figures = [Figure("time", "End", end, "s"), *_extremes(last, " at the end")]
    if history.model.sources:
        sources = [not zone.names for zone in history.problem.zones]
        released = float(history.balance.heats[-1, sources].sum())
        figures.append(Figure("source_heat", "Heat from the sources", released, energy))
    figures += [
        Figure("stored_heat", "Heat stored in the body", float(history.stored_heat[-1]), energy),
        Figure("scheme", "Scheme", history.scheme),
    ]
    largest = max((np.abs(history.heat_flow(n)).max() for n in history.model.boundaries), default=0)
    flows, *others = tables[0].columns
    # A flow that has died away is no more than rounding.
    tables[0] = replace(tables[0], columns=(replace(flows, scale=1e-5 * float(largest)), *others))
    return tables, figures + ([Figure("steps", "Steps", history.steps)] if history.steps else [])


def _periodic(outcome: Outcome, cycle: Cycle) -> Contents:
    period, mean = outcome.period, cycle.mean
    times = cycle_times(cycle, 64, 35_040, 2**18)
    curves = {where: cycle.temperature(where, times)[:-1] for where in outcome.watched.values()}

    def peak(where: Any) -> float | None:
        return times[curves[where].argmax()] if np.ptp(curves[where]) > 1e-12 else None

    def lag(where: Any) -> float | None:
        return cycle.lag(where, period) if cycle.amplitude(where, period) > 1e-12 else None

    def flow_lag(name: str) -> float | None:
        return cycle.flow_lag(name, period) if cycle.flow_amplitude(name, period) else None

    tables = [
        *_watched(
            outcome,
            "The lag is behind the first signal; the peak is the time of the highest.",
            ("", "Mean", mean.temperature, "°C"),
            ("minimum", "Lowest", lambda where: curves[where].min(), "°C"),
            ("maximum", "Highest", lambda where: curves[where].max(), "°C"),
            ("swing", "Swing", cycle.swing, "K"),
            ("amplitude", "Amplitude", lambda where: cycle.amplitude(where, period), "K"),
            ("lag", "Lag", lag, "s"),
            ("peak", "Peak", peak, "s"),
        ),
        _boundaries(
            outcome,
            "Heat flows into the body",
            ("heat_flow", "Mean", mean.heat_flow, cycle.unit),
            (
                "heat_flow_amplitude",
                "Amplitude",
                lambda n: cycle.flow_amplitude(n, period),
                cycle.unit,
            ),
            ("heat_flow_lag", "Lag", flow_lag, "s"),
        ),
    ]
    error = Figure("error", "Estimated error of the mean flows", mean.error)
    return tables, [
        Figure("period", "Period of the amplitudes and lags", period, "s"),
        Figure("harmonics", "Harmonics", len(cycle.periods)),
        *_sources(mean, "Mean heat from the sources"),
        *([] if is_uniform(mean) else [*_extremes(mean, " on average"), error]),
    ]


# A column's key and label, what gives its value for a row, and its unit.
Query = tuple[str, str, Callable[[Any], Any], str]


def _column(query: Query, rows: Mapping[str, Any]) -> Column:
    key, label, ask, unit = query
    answers = {name: ask(each) for name, each in rows.items()}
    return Column(key, label, {n: a if a is None else float(a) for n, a in answers.items()}, unit)


def _boundaries(outcome: Outcome, title: str, *queries: Query) -> Table:
    assert isinstance(outcome.result, Result)
    words = boundary_conditions(outcome.case, outcome.result)
    rows = {name: name for name, text in words.items() if text != INNER}
    columns = (*(_column(each, rows) for each in queries), Column("conditions", "Condition", words))
    share = unnamed_share(outcome.result)
    note = f"The {100 * share:.3g} % of the surface that has no name is adiabatic."
    return Table(title, "Boundary", columns, note if share > 1e-6 else "")


def _watched(outcome: Outcome, note: str, *queries: Query) -> list[Table]:
    """The rooms and the probes. The column without a key is the one that they are known by."""
    groups: dict[str, Mapping[str, Any]] = {"room": outcome.rooms, "probe": outcome.case.probes}
    return [
        Table(
            f"{kind.capitalize()}s",
            kind.capitalize(),
            tuple(
                _column((f"{kind}_{key}" if key else f"{kind}s", label, ask, unit), rows)
                for key, label, ask, unit in queries
            ),
            note if kind == "probe" or not outcome.case.probes else "",
        )
        for kind, rows in groups.items()
    ]


def _ranges(solution: Solution, when: str) -> list[Table]:
    """By part and not by name, since a region and a boundary may have the same."""
    mesh, field = solution.problem.mesh, solution.field
    surfaces = {name: part for name, part in mesh.boundaries.items() if mesh.measures(part).any()}
    groups: dict[str, Mapping[str, Part]] = {"surface": surfaces, "region": mesh.regions}
    return [
        Table(
            f"{kind.capitalize()} temperatures{when}",
            "Boundary" if kind == "surface" else "Region",
            (
                _column(
                    (f"{kind}_minimum", "Lowest", lambda p: field.highest(p, -1)[0], "°C"), parts
                ),
                _column((f"{kind}_mean", "Mean", field.mean, "°C"), parts),
                _column(
                    (f"{kind}_maximum", "Highest", lambda p: field.highest(p, 1)[0], "°C"), parts
                ),
            ),
        )
        for kind, parts in groups.items()
    ]


def _extremes(solution: Solution, when: str) -> list[Figure]:
    coldest, warmest = solution.minimum(), solution.maximum()
    return [
        Figure("minimum", f"Coldest point{when}", float(coldest.value), "°C"),
        Figure("minimum_point", "  at", coldest.point, "m"),
        Figure("maximum", f"Warmest point{when}", float(warmest.value), "°C"),
        Figure("maximum_point", "  at", warmest.point, "m"),
    ]


def _sources(solution: Solution, label: str) -> list[Figure]:
    figure = Figure("source_power", label, solution.source_power, solution.unit)
    return [figure] if solution.model.sources else []
