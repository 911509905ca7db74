"""The colour scale of a field: bands between round values."""

from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.output.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_BANDS = 27  # Chosen so that round levels give about twenty.
_ZERO = 1e-12  # Chosen so that a field of 0 with rounding errors is uniform.
# Of the range: a value this near a level is on it. Chosen above rounding, and too small to see.
_OVERSHOOT, _NUDGE = 1e-4, 1e-6


class Bands:
    """Rising `levels` that cover some values, and `colours` for the bands between them."""

    def __init__(self, values: Array) -> None:
        """About twenty bands, or one if the values differ only by rounding."""
        from matplotlib import colormaps
        from matplotlib.ticker import MaxNLocator

        low, high = float(values.min()), float(values.max())
        if high - low <= canvas.UNIFORM * max(abs(low), abs(high)) + _ZERO:
            levels = round(low, 10) + np.array([-0.5, 0.5]) * max(1, 1e-3 * abs(low))
        else:
            slack = _OVERSHOOT * (high - low)
            locator = MaxNLocator(_MAX_BANDS, steps=canvas.ROUND_STEPS)
            levels = np.array(locator.tick_values(low, high))
            first = np.searchsorted(levels, low + slack, side="right") - 1
            levels = levels[max(first, 0) : np.searchsorted(levels, high - slack) + 1]
        middles = (np.arange(len(levels) - 1) + 0.5) / (len(levels) - 1)
        self.levels, self.colours = levels, colormaps["RdYlBu_r"](0.04 + 0.92 * middles)[:, :3]
        self.is_uniform = len(middles) == 1

    def nudged(self, values: Array) -> Array:
        """The values, just within the levels. A face held at a level then lies in one band."""
        nudge = _NUDGE * np.ptp(self.levels)
        return (values + nudge).clip(self.levels[0] + nudge, self.levels[-1] - nudge)

    def numbers(self, values: Array) -> Array:
        """The band of each value."""
        return np.searchsorted(self.levels[1:-1], self.nudged(values))

    def add_bar(self, ax: "Axes", label: str, *, below: bool = False) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import ListedColormap, Normalize
        from matplotlib.ticker import MaxNLocator, ScalarFormatter

        scale = ScalarMappable(Normalize(*self.levels[[0, -1]]), ListedColormap(self.colours))
        ticks = [self.levels.mean()] if self.is_uniform else MaxNLocator(steps=canvas.ROUND_STEPS)
        bar = ax.figure.colorbar(
            scale,
            ax=ax,
            location="bottom" if below else "right",
            aspect=45 if below else 25,
            fraction=0.3 if below else 0.6,
            ticks=ticks,
            format=ScalarFormatter(useOffset=False),
        )
        bar.set_label(label, **canvas.PLAIN)
