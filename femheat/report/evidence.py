"""Why the figures can be trusted: the method, the balance and the refinement."""

import math

from femheat.case import Outcome, Summary
from femheat.case.formatting import figure_text, value_text
from femheat.case.tables import Cell, Column, Figure, Table
from femheat.results import Cycle, History, Solution

_MOST_FLOWS = 4


def verdict(outcome: Outcome) -> str:
    """What is known of the accuracy, in one sentence."""
    result = outcome.result
    if isinstance(result, Solution):
        if result.error is None or math.isinf(result.error):
            return "The heat flows do not settle as the mesh is refined, and must not be used."
        return f"The estimated error of the heat flows is {_percent(result.error)}."
    if not isinstance(result, History | Cycle):
        return "The error of the mesh was not estimated."
    if result.change is None:
        return "No refinement check was made. Set check = true in [analysis] to get one."
    return (
        f"On halved cells the temperatures change by up to {result.change.temperature:.2g} K, "
        f"and the heat flows by {_percent(result.change.heat_flow)}."
    )


def method(outcome: Outcome) -> str:
    usual = 1 if outcome.case.analysis.type == "network" else 2
    order = "linear" if outcome.case.analysis.options.get("order", usual) == 1 else "quadratic"
    return (
        f"Heat conduction was solved with {order} finite elements. Errors are those of the "
        "numerical solution: they leave out the uncertainty of the materials, the dimensions and "
        "the boundary conditions."
    )


def tables(outcome: Outcome, summary: Summary) -> list[Table]:
    result = outcome.result
    if isinstance(result, Solution):
        return [_balance(result, summary), _refinements(result)]
    if isinstance(result, History | Cycle):
        return [_balance(result, summary), *_check(result)]
    return []


def _balance(result: Solution | History | Cycle, summary: Summary) -> Table:
    data, is_in_time = summary.as_data(), summary.analysis == "transient"
    key = "heat" if is_in_time else "heat_flow"
    # By zone and not by name, since boundaries may overlap.
    if isinstance(result, History):
        by_zone = result.balance.heats[-1]
    else:
        by_zone = (result.mean if isinstance(result, Cycle) else result).zone_flows
    flows = [each for each, zone in zip(by_zone, result.problem.zones, strict=True) if zone.names]
    terms = {
        "Entering through boundaries": float(sum(each for each in flows if each > 0)),
        "Leaving through boundaries": float(sum(each for each in flows if each < 0)),
    }
    if (source := data.get("source_heat", data.get("source_power"))) is not None:
        terms["Released by sources"] = source
    if is_in_time:
        terms["Less what the body has stored"] = -data["stored_heat"]
    terms["Sum"] = sum(terms.values())
    labels = {"transient": "Heat since the start", "periodic": "Mean heat flow"}
    # Mean flows of nothing but rounding are shown against the waves that they are the mean of.
    scale = max(data.get("heat_flow_amplitude", {}).values(), default=0.0)
    column = Column(
        key, labels.get(summary.analysis, "Heat flow"), terms, data["units"][key], scale
    )
    return Table("Energy balance", "Term", (column,))


def _refinements(solution: Solution) -> Table:
    steps = {str(number): each for number, each in enumerate(solution.refinements, 1)}
    last = solution.refinements[-1].heat_flows if steps else {}
    largest = sorted(last, key=lambda name: -abs(last[name]))[:_MOST_FLOWS]
    columns = (
        Column("unknowns", "Unknowns", {n: int(each.unknowns) for n, each in steps.items()}),
        *(
            Column(name, name, {n: s.heat_flows[name] for n, s in steps.items()}, solution.unit)
            for name in last
            if name in largest
        ),
        Column("error", "Estimated error", {n: _percent(s.error) for n, s in steps.items()}),
    )
    note = "The heat flows on each mesh. Cells are divided where the error arises."
    if len(steps) == 1:
        note = "The heat flows on the first mesh, which was not refined."
    return Table("Refinement history", "Mesh", columns, note)


def _check(result: History | Cycle) -> list[Table]:
    if (change := result.change) is None:
        return []
    sizes: dict[str, Cell] = {"As reported": int(result.unknowns), "Halved": int(change.unknowns)}
    kelvin = value_text(float(f"{change.temperature:.2g}"), "K")
    columns = (
        Column("unknowns", "Unknowns", sizes),
        Column("temperature", "Change of temperature", {"Halved": kelvin}),
        Column("flow", "Change of heat flow", {"Halved": _percent(change.heat_flow)}),
    )
    return [Table("Refinement check", "Cells", columns, "Each change is the greatest found.")]


def _percent(share: float) -> str:
    return "no limit" if math.isinf(share) else figure_text(Figure("", "", float(share)))
