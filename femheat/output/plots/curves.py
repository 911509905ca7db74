"""Curves against time, or against any other quantity."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError
from femheat.output.checks import real_array
from femheat.output.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panels = Mapping[str, Mapping[str, Array]]
# Each unit, its seconds, and the span from which it is used: chosen to cover a few of them.
_TIME_UNITS = (("days", 86_400, 4 * 86_400), ("h", 3600, 3 * 3600), ("min", 60, 300))
_MAX_DISTINCT_COLOURS, _MAX_NAMED_CURVES, _MAX_MARKERS = 6, 13, 20  # Chosen for legibility.


def time_unit(span: float) -> tuple[str, float]:
    """The unit that suits a span of seconds, and its length in seconds."""
    for name, seconds, shortest_span in _TIME_UNITS:
        if span >= shortest_span:
            return name, seconds
    return "s", 1


def time_axis(times: Sequence[float] | Array) -> tuple[Array, str]:
    """Seconds in the unit that suits them (s, min, h or days), and the label of their axis."""
    seconds = np.asarray(times, float)
    name, size = time_unit(np.abs(seconds).max(initial=0))
    return seconds / size, f"Time ({name})"


def plot_curves(x: Array, panels: Panels, *, xlabel: str, title: str | None = None) -> "Figure":
    """Panels one above the other: `panels` maps a y label to named curves over `x`.

    A panel without curves is left out.
    """
    x = real_array("x", x, (np.size(x),), "one row of values")
    filled = {label: curves for label, curves in panels.items() if curves}
    if not filled:
        raise InputError("There are no curves to plot; give at least one.")
    for curves in filled.values():
        for name, values in curves.items():
            real_array(f"The curve {name!r}", values, x.shape, "one value for each x")
    axes, entries = draw_panels(x, filled, xlabel, title)
    for ax, own in zip(axes, entries, strict=True):
        canvas.legend(ax, own)
    return canvas.figure_of(axes[0])


def draw_panels(
    x: Array, panels: Panels, xlabel: str, title: str | None, *, in_order: bool = False
) -> tuple[list["Axes"], list[list[canvas.Entry]]]:
    """The axes of each panel on a new figure, and the entries for its legend."""
    figure = canvas.new_figure((8, 1.8 + 2.4 * len(panels)))
    axes = list(figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0])
    canvas.set_title(axes[0], title)
    entries = []
    for ax, (ylabel, curves) in zip(axes, panels.items(), strict=True):
        canvas.label_axes(ax, xlabel if ax is axes[-1] else "", ylabel)
        entries.append(draw_curves(ax, x, curves, in_order=in_order))
    figure.align_ylabels()
    return axes, entries


def draw_curves(
    ax: "Axes", x: Array, curves: Mapping[str, Array], *, in_order: bool = False
) -> list[canvas.Entry]:
    """Draw named curves; many that come `in_order` get a colour gradient and few names."""
    from matplotlib import colormaps

    is_gradient = in_order and len(curves) > _MAX_DISTINCT_COLOURS
    named = np.linspace(0, len(curves) - 1, _MAX_NAMED_CURVES).round()
    marker = "o" if len(x) <= _MAX_MARKERS else ""
    entries: list[canvas.Entry] = []
    for number, (name, values) in enumerate(curves.items()):
        shade = colormaps["viridis"](0.9 * number / len(curves))
        colour = shade if is_gradient else canvas.line_colour(number)
        (line,) = ax.plot(x, values, color=colour, marker=marker, markersize=3)
        line.set_label(name)
        if number in named or not is_gradient:
            entries.append((line, name))
    low, high = ax.dataLim.intervaly
    if 0 < high - low < canvas.UNIFORM * abs(high):  # Do not magnify a constant into noise.
        ax.set_ylim(low - 0.05 * abs(low), high + 0.05 * abs(high))
    ax.margins(x=0.02 if marker else 0)
    ax.grid(True, color="black", alpha=0.12, linewidth=0.6)
    return entries
