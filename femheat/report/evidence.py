"""The report's section on accuracy: the method, the energy balance and the mesh refinement."""

import math

from femheat.case import Outcome, Summary
from femheat.case.formatting import percent_text, value_text
from femheat.case.tables import Cell, Column, Table
from femheat.results import Cycle, History, Solution

# Chosen so that the refinement history fits the width of a page.
_MAX_FLOWS = 4


def verdict(outcome: Outcome) -> str:
    """What is known of the accuracy, in one sentence."""
    result = outcome.result
    if isinstance(result, Solution) and result.error is not None:
        if math.isinf(result.error):
            return "The heat flows do not converge as the mesh is refined, and must not be used."
        return f"The estimated error of the heat flows is {percent_text(result.error)}."
    if not isinstance(result, History | Cycle):
        return "The discretisation error was not estimated."
    if result.change is None:
        return "No refinement check was made. Set check = true in [analysis] to get one."
    return (
        f"With half the cell size, temperatures change by up to {result.change.temperature:.2g} "
        f"K and heat flows by {percent_text(result.change.heat_flow)}."
    )


def method(outcome: Outcome) -> str:
    analysis = outcome.case.analysis
    default = 1 if analysis.type == "network" else 2
    order = "linear" if analysis.options.get("order", default) == 1 else "quadratic"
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
    data, is_transient = summary.as_data(), summary.analysis == "transient"
    key = "heat" if is_transient else "heat_flow"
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
    if is_transient:
        terms["Less the heat stored in the body"] = -data["stored_heat"]
    terms["Sum"] = sum(terms.values())
    labels = {"transient": "Heat since the start", "periodic": "Mean heat flow"}
    # Mean flows get the digits of the amplitudes, so that rounding error shows as zero.
    scale = max(data.get("heat_flow_amplitude", {}).values(), default=0.0)
    label = labels.get(summary.analysis, "Heat flow")
    return Table("Energy balance", "Term", (Column(key, label, terms, data["units"][key], scale),))


def _refinements(solution: Solution) -> Table:
    steps = {str(number): each for number, each in enumerate(solution.refinements, 1)}
    last = solution.refinements[-1].heat_flows if steps else {}
    largest = sorted(last, key=lambda name: -abs(last[name]))[:_MAX_FLOWS]
    columns = (
        Column("unknowns", "Unknowns", {n: int(each.unknowns) for n, each in steps.items()}),
        *(
            Column(name, name, {n: s.heat_flows[name] for n, s in steps.items()}, solution.unit)
            for name in last
            if name in largest
        ),
        Column("error", "Estimated error", {n: percent_text(s.error) for n, s in steps.items()}),
    )
    note = "The heat flows on each mesh. Cells are refined where the estimated error is greatest."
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
        Column("flow", "Change of heat flow", {"Halved": percent_text(change.heat_flow)}),
    )
    return [Table("Refinement check", "Cell size", columns, "Each change is the maximum found.")]
