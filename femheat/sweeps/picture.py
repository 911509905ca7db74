"""The picture of a sweep."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.output.plots import canvas
from femheat.output.plots.curves import draw_curves, stacked_axes, time_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 4
# What is asked first of a periodic case, and of any other.
_LEADING = (
    ("room_swing", "room_lag", "probe_swing", "probe_lag"),
    ("heat_flow", "rooms", "probes"),
)


def heading(name: str, unit: str) -> str:
    return name if not unit or name.endswith(f" ({unit})") else f"{name} ({unit})"


def leading_figures(names: Sequence[str]) -> list[str]:
    for kinds in _LEADING:
        groups = [[name for name in names if name.startswith(f"{kind}.")] for kind in kinds]
        # Many boundaries must not crowd out the probes.
        most = _MOST_PANELS if sum(map(bool, groups)) == 1 else 2
        if chosen := [name for group in groups for name in group[:most]]:
            return chosen[:_MOST_PANELS]
    return list(names[:_MOST_PANELS])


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
    curves: dict[tuple[object, ...], list[int]] = defaultdict(lambda: [0] * len(ticks))
    for row, tick in enumerate(inputs[x].tolist()):
        curves[tuple(inputs[name][row].item() for name in others)][places[tick]] = row
    labels = [
        ", ".join(f"{n} = {v} {units[n]}".strip() for n, v in zip(others, values, strict=True))
        for values in curves
    ]
    scales = {
        name: time_unit(np.abs(np.nan_to_num(values)).max())
        if units[name] == "s"
        else (units[name], 1)
        for name, values in figures.items()
    }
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
