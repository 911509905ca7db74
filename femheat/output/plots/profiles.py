"""Fields along a 1D body or along a line, over the layers that they pass through."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Array
from femheat.errors import positive
from femheat.mesh import Mesh
from femheat.output.checks import Window, nodal_field
from femheat.output.plots import canvas
from femheat.output.plots.curves import draw_curves, draw_panels, time_unit
from femheat.output.plots.sampling import Samples, sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TEMPERATURE = "Temperature (°C)"
_MIN_AMPLITUDE = 1e-5  # Of the largest; chosen as the level at which the computed phase is noise.
_ZERO_LAG = 1e-4  # Of a period; chosen so that a slightly negative lag is not a whole period.


def plot_profiles(
    mesh: Mesh,
    fields: Mapping[str, Array],
    *,
    line: Window | None = None,
    label: str = TEMPERATURE,
    title: str | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Named nodal fields along a 1D body, or along `line` = (start, end) in metres.

    The curves have gaps where the line leaves the body. An empty name stays out of the legend.
    """
    samples = sample(mesh, line)
    curves = {name: samples.values(nodal_field(mesh, name, each)) for name, each in fields.items()}
    ax = canvas.axes(ax, canvas.PROFILE_SIZE, title)
    canvas.label_axes(ax, samples.label, label)
    entries = draw_curves(ax, samples.distances, curves, in_order=True)
    canvas.legend(ax, [entry for entry in entries if entry[1]] + shade_layers(ax, samples))
    return canvas.figure_of(ax)


def plot_amplitude_lag(
    mesh: Mesh, wave: Array, period: float, *, line: Window | None = None, title: str | None = None
) -> "Figure":
    """The amplitude and the lag of Re(`wave` · exp(iωt)), along a 1D body or along `line`.

    The lag is under one `period` where the wave is strongest, and grows from there without jumps.
    It is left out where the wave has decayed.
    """
    period, samples = positive("The period", period), sample(mesh, line)
    real, imaginary = (nodal_field(mesh, "wave", part(wave)) for part in (np.real, np.imag))
    values = samples.values(real) + 1j * samples.values(imaginary)
    lag = period * _lag_in_periods(values)
    unit, seconds = time_unit(period)
    panels = {"Amplitude (K)": {"": np.abs(values)}, f"Lag ({unit})": {"": lag / seconds}}
    axes, _ = draw_panels(samples.distances, panels, samples.label, title)
    for ax in axes:
        layers = shade_layers(ax, samples)
    axes[0].set_ylim(bottom=0)
    canvas.legend(axes[0], layers)
    return canvas.figure_of(axes[0])


def _lag_in_periods(wave: Array) -> Array:
    amplitude = np.nan_to_num(np.abs(wave))
    clear = np.flatnonzero(amplitude > _MIN_AMPLITUDE * amplitude.max())
    turns = np.full(len(wave), np.nan)
    if len(clear):
        unwrapped = np.unwrap(-np.angle(wave[clear])) / (2 * np.pi)
        turns[clear] = unwrapped - np.floor(unwrapped[amplitude[clear].argmax()] + _ZERO_LAG)
    return turns


def shade_layers(ax: "Axes", samples: Samples, *, alpha: float = 0.55) -> list[canvas.Entry]:
    """Colour the background by region; returns the legend's entries."""
    names, entries = list(samples.mesh.regions), {}
    for region, start, end in samples.layers():
        colour = canvas.region_colour(region)
        # The edge keeps a foil visible.
        span = ax.axvspan(start, end, facecolor=(colour, alpha), edgecolor="#777777", zorder=0)
        span.set_linewidth(0.5)
        entries[region] = (span, names[region])
    return list(entries.values())
