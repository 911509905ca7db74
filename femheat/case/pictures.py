"""The pictures of an outcome."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat import output
from femheat.case.case import Case
from femheat.case.descriptions import cut_words
from femheat.case.formatting import value_text
from femheat.case.messages import under
from femheat.case.running import Outcome
from femheat.case.summary import Sampling, is_uniform
from femheat.circuit import Network
from femheat.mesh.mirror import Whole
from femheat.output.checks import window_box
from femheat.output.plots.plane import Plane
from femheat.output.plots.sampling import sample
from femheat.results import Cycle, History, Solution
from femheat.results.tables import curves_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In the order in which the report shows them.
NAMES = (
    "body", "history", "response", "surface", "temperature", "cut", "mean", "amplitude", "profile"
)  # fmt: skip
# Chosen so that curves look smooth, with at least a point a day and at most one an hour in a year.
_SAMPLING = Sampling(16, 365, 8760)


def pictures(outcome: Outcome) -> dict[str, Callable[[], "Figure"]]:
    """The function that draws each picture, by its name."""
    result, title, shown = outcome.result, outcome.case.title, outcome.case.output
    is_1d = result.mesh.dim == 1
    drawings: dict[str, Callable[[], Figure]] = {"body": partial(_body, outcome)}
    if isinstance(result, Network):
        if outcome.circuit is not None and outcome.circuit.responses:
            drawings["response"] = partial(outcome.circuit.plot, title)
        return drawings
    if isinstance(result, Solution):
        drawings["temperature"] = partial(result.plot, title=title, **shown.framing)
        drawings |= _other_view(outcome, result, title=title)
        if shown.line is not None:
            whole = result.problem.whole
            fields = {"": result.values[whole.sources]}
            drawings["profile"] = partial(
                output.plot_profiles, whole.mesh, fields, line=shown.line, title=title
            )
        return drawings
    drawings["history"] = partial(_history, outcome, result)
    if isinstance(result, History):
        end = float(result.times[-1])
        state, caption = result.at(end), f"{title}\nAt {value_text(end, 's')}"
        along: Callable[..., Figure] = result.plot_profiles
    else:
        time, reason = _warmest_time(outcome, result)
        state, caption = result.at(time), f"{title}\nAt {value_text(time, 's')}{reason}"
        if not is_uniform(result.mean):
            mean_title = f"{title}\nMean temperature"
            drawings["mean"] = partial(result.mean.plot, title=mean_title, **shown.framing)
        along = partial(result.plot, period=outcome.period)
        if not is_1d:
            drawings["amplitude"] = partial(along, title=title, **shown.framing)
    # Heat is being stored, so lines of heat flow would end all over the body.
    drawings["temperature"] = partial(state.plot, title=caption, flux=None, **shown.framing)
    drawings |= _other_view(outcome, state, title=caption, flux=None)
    if is_1d or shown.line is not None:
        drawings["profile"] = partial(along, line=shown.line, title=title)
    return drawings


def check_framing(case: Case) -> None:
    """Refuse a cut, a window or a line that misses the body, before a long solve and not after."""
    shown = case.output
    if shown.cut is None and shown.window is None and shown.line is None:
        return
    mesh = Whole.of(case.first_mesh()).mesh
    if shown.cut is not None:
        with under("output", "cut"):
            Plane.of(mesh, shown.cut, None)
    if shown.window is not None:
        with under("output", "window"):
            if mesh.dim == 2 or shown.cut is not None:
                Plane.of(mesh, shown.cut, shown.window)
            else:
                window_box(shown.window, mesh.dim)
    if shown.line is not None:
        with under("output", "line"):
            sample(mesh, shown.line)


def _body(outcome: Outcome) -> "Figure":
    shown = outcome.case.output
    # With a cut, the window is one in its plane.
    framing = shown.framing if shown.cut is None else {"view": shown.view}
    return output.plot_mesh(outcome.result.mesh, edges=False, title=outcome.case.title, **framing)


def _other_view(
    outcome: Outcome, state: Solution, *, title: str, **options: Any
) -> dict[str, Callable[[], "Figure"]]:
    """A 3D body is shown both from outside and on a cut."""
    shown = outcome.case.output
    if state.problem.mesh.dim < 3:
        return {}
    if shown.cut is not None:
        return {"surface": partial(state.plot, title=title, view=shown.view, **options)}
    cut = _default_cut(state)
    title = f"{title}\nCut at {cut_words(cut)}"
    return {"cut": partial(state.plot, title=title, cut=cut, **options)}


def _default_cut(state: Solution) -> dict[str, float]:
    """The plane that the least heat crosses, through the middle of the strongest heat flux."""
    grid = state.problem.mesh.grid
    volumes = np.abs(grid.determinants)
    squares = state.field.cell_flux().mean(axis=1) ** 2 * volumes[:, None]
    axis = int(squares.sum(axis=0).argmin())
    centres = grid.nodes[grid.cells[:, :4], axis].mean(axis=1)
    order = centres.argsort()
    shares = np.cumsum((squares.sum(axis=1) if squares.any() else volumes)[order])
    cell = order[np.searchsorted(shares, shares[-1] / 2)]
    # Rounded no further than keeps the plane in that cell.
    digits = 1 - int(np.floor(np.log10(np.ptp(grid.nodes[grid.cells[cell], axis]))))
    return {"xyz"[axis]: round(float(centres[cell]), digits)}


def _warmest_time(outcome: Outcome, cycle: Cycle) -> tuple[float, str]:
    """When the first room or probe is warmest, and words that say so."""
    if not outcome.watched:
        return 0.0, ""
    times = _SAMPLING.times(cycle)
    name, where = next(iter(outcome.watched.items()))
    return float(times[cycle.temperature(where, times).argmax()]), f", when {name!r} is warmest"


def _history(outcome: Outcome, result: History | Cycle) -> "Figure":
    """The rooms and the probes together with the named ambient temperatures."""
    case, watched = outcome.case, outcome.watched
    if not watched:
        plot = result.plot if isinstance(result, History) else result.plot_history
        return plot(title=case.title)
    times = result.times if isinstance(result, History) else _SAMPLING.times(result)
    when: Any = () if isinstance(result, History) else (times,)
    # The weather is drawn first, or it would hide the rest.
    temperatures = {name: signal.sample(times) for name, signal in case.surroundings.items()}
    temperatures |= {name: result.temperature(where, *when) for name, where in watched.items()}
    flows = {name: result.heat_flow(name, *when) for name in case.model.boundaries}
    panels = {"Temperature (°C)": temperatures, f"Heat flow into the body ({result.unit})": flows}
    return curves_figure(times, panels, case.title)
