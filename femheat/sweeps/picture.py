"""The plot of a sweep."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.output.plots import canvas
from femheat.output.plots.curves import draw_curves, stacked_axes, time_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Chosen to fit a page, and so that many boundaries do not crowd out the probes.
_MAX_PANELS, _MAX_PANELS_OF_A_KIND = 4, 2
# The figures shown by default: for a periodic case, and for any other.
_LEADING = (
    ("room_swing", "room_lag", "probe_swing", "probe_lag"),
    ("heat_flow", "rooms", "probes"),
)


def heading(name: str, unit: str) -> str:
    return name if not unit or name.endswith(f" ({unit})") else f"{name} ({unit})"


def leading_figures(names: Sequence[str]) -> list[str]:
    for kinds in _LEADING:
        groups = [[name for name in names if name.startswith(f"{kind}.")] for kind in kinds]
        limit = _MAX_PANELS if sum(map(bool, groups)) == 1 else _MAX_PANELS_OF_A_KIND
        if chosen := [name for group in groups for name in group[:limit]]:
            return chosen[:_MAX_PANELS]
    return list(names[:_MAX_PANELS])


def plot_sweep(
    inputs: Mapping[str, Array],
    figures: Mapping[str, Array],
    units: Mapping[str, str],
    x: str,
    title: str,
) -> "Figure":
    is_text = inputs[x].dtype.kind == "U"
    ticks = list(dict.fromkeys(inputs[x].tolist())) if is_text else sorted(set(inputs[x].tolist()))
    places = {tick: place for place, tick in enumerate(ticks)}
    others = [name for name in inputs if name != x and len(set(inputs[name])) > 1]
    # For each combination of the other inputs, the row at each tick.
    curves: dict[tuple[object, ...], list[int]] = defaultdict(lambda: [0] * len(ticks))
    for row, tick in enumerate(inputs[x].tolist()):
        curves[tuple(inputs[name][row].item() for name in others)][places[tick]] = row
    labels = [
        ", ".join(f"{n} = {v} {units[n]}".strip() for n, v in zip(others, values, strict=True))
        for values in curves
    ]
    scales: dict[str, tuple[str, float]] = {name: (units[name], 1) for name in figures}
    for name, values in figures.items():
        if units[name] == "s":
            scales[name] = time_unit(np.abs(np.nan_to_num(values)).max())
    ylabels = [heading(name, scales[name][0]) for name in figures]
    axes = stacked_axes(ylabels, heading(x, units[x]), title)
    positions = np.arange(len(ticks)) if is_text else np.array(ticks)
    for ax, (name, values) in zip(axes, figures.items(), strict=True):
        drawn = [values[rows] / scales[name][1] for rows in curves.values()]
        entries = draw_curves(ax, positions, dict(zip(labels, drawn, strict=True)), in_order=True)
        for line in ax.lines:
            # A point between two failures has no line to show it.
            line.set(marker="o", linestyle="" if is_text else "-", markersize=6 if is_text else 3)
        if others and ax is axes[0]:
            canvas.legend(ax, entries)
    if is_text:
        axes[-1].set_xticks(positions, ticks, **canvas.PLAIN)
        axes[-1].set_xlim(-0.5, len(ticks) - 0.5)
    return canvas.figure_of(axes[0])
