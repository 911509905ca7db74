"""The colour scale of a field: bands between round values."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.output.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Bands:
    """Rising `levels`, and a colour for each band between them."""

    levels: Array
    colours: Array

    @classmethod
    def covering(cls, values: Array) -> "Bands":
        """About twenty bands, or one if the values differ only by rounding."""
        from matplotlib import colormaps
        from matplotlib.ticker import MaxNLocator

        low, high = float(values.min()), float(values.max())
        if high - low <= 1e-9 * max(abs(low), abs(high)) + 1e-12:
            levels = round(low, 10) + np.array([-0.5, 0.5]) * max(1, 1e-3 * abs(low))
        else:
            # A value a hair beyond a round one deserves no band of its own.
            hair = 1e-4 * (high - low)
            levels = np.array(MaxNLocator(27, steps=[1, 2, 5, 10]).tick_values(low, high))
            first = np.searchsorted(levels, low + hair, side="right") - 1
            levels = levels[max(first, 0) : np.searchsorted(levels, high - hair) + 1]
        middles = (np.arange(len(levels) - 1) + 0.5) / (len(levels) - 1)
        return cls(levels, colormaps["RdYlBu_r"](0.04 + 0.92 * middles)[:, :3])

    @property
    def is_uniform(self) -> bool:
        return len(self.colours) == 1

    def clipped(self, values: Array) -> Array:
        """The values, just within the levels."""
        hair = 1e-6 * np.ptp(self.levels)
        return values.clip(self.levels[0] + hair, self.levels[-1] - hair)

    def numbers(self, values: Array) -> Array:
        """The band of each value. A face held at a level lies in one band despite rounding."""
        return np.searchsorted(self.levels[1:-1], values + 1e-6 * np.ptp(self.levels))

    def add_bar(self, ax: "Axes", label: str, *, below: bool = False) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import ListedColormap, Normalize
        from matplotlib.ticker import MaxNLocator, ScalarFormatter

        scale = ScalarMappable(Normalize(*self.levels[[0, -1]]), ListedColormap(self.colours))
        bar = ax.figure.colorbar(
            scale,
            ax=ax,
            location="bottom" if below else "right",
            aspect=45 if below else 25,
            fraction=0.3 if below else 0.6,
            ticks=[self.levels.mean()] if self.is_uniform else MaxNLocator(steps=[1, 2, 5, 10]),
            format=ScalarFormatter(useOffset=False),
        )
        bar.set_label(label, **canvas.PLAIN)
