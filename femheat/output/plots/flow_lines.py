"""Heat-flow lines, with the same heat flow between any two neighbours.

Lines start at equal steps of heat along the surface. Where heat arises or vanishes, so do lines.
"""

from collections.abc import Iterator

import numpy as np

from femheat.arrays import Array
from femheat.mesh.indexing import mask_of
from femheat.output.plots.canvas import GOLDEN_STEP
from femheat.output.plots.flow_net import ENDS, STARTS, FlowNet
from femheat.output.plots.plane import chains

_MIN_LINES_TO_EVEN = 3  # Chosen so that rounding to an even number changes the spacing little.
_GRAZING_DEPTH = 0.01  # Of the body's size; chosen so that a shallower line hides in the outline.
_Seed = tuple[int, float]  # A side, and how far along it.


def flow_lines(net: FlowNet, temperatures: Array, count: int) -> tuple[list[Array], float]:
    """About `count` lines from warm to cold, and the heat of each.

    `temperatures` are those of the triangles.
    """
    on_surface = np.where(net.opposite < 0, net.flows.ravel(), 0)
    entering, leaving = -on_surface[on_surface < 0].sum(), on_surface[on_surface > 0].sum()
    warmest_first = np.argsort(-temperatures)
    crossing = np.cumsum((net.sources - on_surface.reshape(-1, 3).sum(axis=1))[warmest_first])
    loops = _loops(net, np.flatnonzero(net.opposite < 0))
    swing = max(np.ptp(_heat_along(net, loop)) for loop in loops)
    heat = float(max(crossing.max(), swing) / count)
    if not heat > 0:
        return [], 0.0
    if swing > _MIN_LINES_TO_EVEN * heat:
        # An even number keeps lines off an axis of symmetry, where they would run into a saddle.
        heat = float(swing / (2 * np.round(swing / heat / 2)))

    main = 1 if entering >= leaving else -1
    lines, size = [], np.ptp(net.points, axis=0)
    for number, seed in enumerate(_seeds(net, loops, heat, main)):
        line, ends_within = _trace(net, seed, main, _fraction(number))
        if ends_within or not _grazes(net, seed[0], line[::main], size):
            lines.append(line)
    if net.sources.any():
        # A line from surface to surface is there already; these have an end within the body.
        for number, seed in enumerate(_seeds(net, loops, heat, -main)):
            line, ends_within = _trace(net, seed, -main, _fraction(number))
            if ends_within:
                lines.append(line)
        lines += _inner_lines(net, warmest_first[: crossing.argmax() + 1], heat)
    return [line for line in lines if len(line) > 1], heat


def _inner_lines(net: FlowNet, warm: Array, heat: float) -> Iterator[Array]:
    """The lines from a source to a sink, found where they leave the `warm` triangles."""
    is_warm = mask_of(warm, len(net.triangles))
    is_rim = is_warm.repeat(3) & ((net.opposite < 0) | ~is_warm[net.opposite // 3])
    loops = _loops(net, np.flatnonzero(is_rim))
    for number, (side, along) in enumerate(_seeds(net, loops, heat, -1)):
        if net.opposite[side] >= 0:
            before, starts_within = _trace(net, (side, along), -1, _fraction(number))
            after, ends_within = _trace(net, (net.opposite[side], 1 - along), 1, _fraction(number))
            if starts_within and ends_within:
                yield np.vstack([before, after])


def _grazes(net: FlowNet, side: int, line: Array, size: Array) -> bool:
    """Whether a line turns straight back out of the surface, as noise in a metal makes it."""
    corners = net.points[net.triangles[side // 3]] / size
    along = corners[ENDS[side % 3]] - corners[STARTS[side % 3]]
    depths = np.abs((line - line[0]) / size @ [-along[1], along[0]])
    return bool(2 * depths[-1] < depths.max() < _GRAZING_DEPTH * np.linalg.norm(along))


def _fraction(number: int) -> float:
    """Fractions that cover 0 to 1 evenly among any few neighbours."""
    return (0.5 + number * GOLDEN_STEP) % 1


def _loops(net: FlowNet, sides: Array) -> list[Array]:
    starts, ends = (net.triangles[:, at].ravel()[sides] for at in (STARTS, ENDS))
    return [sides[chain] for chain in chains(starts, ends)]


def _heat_along(net: FlowNet, loop: Array) -> Array:
    """The heat that has entered, from the start of a loop to each of its points."""
    return np.concatenate([[0], -np.cumsum(net.flows.ravel()[loop])])


def _seeds(net: FlowNet, loops: list[Array], heat: float, sign: int) -> Iterator[_Seed]:
    """Places at equal steps of `heat`: where it enters if `sign` is 1, where it leaves if -1."""
    for loop in loops:
        total = sign * _heat_along(net, loop)
        # Starting where the heat begins to enter keeps the one uneven step out of sight.
        trend = max(total[-1], 0) * np.linspace(0, 1, len(total))
        loop = np.roll(loop, -np.argmin(total - trend))
        total = sign * _heat_along(net, loop) / heat
        span = total.max()
        steps = total - (span - np.round(span) + 1) / 2
        whole = np.floor(steps).astype(int)
        for at in np.flatnonzero(np.diff(whole) > 0):
            for level in range(whole[at] + 1, whole[at + 1] + 1):
                yield int(loop[at]), (level - steps[at]) / (steps[at + 1] - steps[at])


def _trace(net: FlowNet, seed: _Seed, sign: int, cutoff: float) -> tuple[Array, bool]:
    """Follow the flow (or go against it if `sign` is -1) from a side into its triangle.

    The line ends on the surface, or within the body once its heat falls to the fraction `cutoff`.
    Returns its points, with the flow, and whether it ended within.
    """
    side, along = seed
    triangles: list[int] = []
    positions, remaining = [], 1.0
    while side >= 0 and remaining > cutoff and len(triangles) <= len(net.triangles):
        triangle, entry = divmod(int(side), 3)
        here = [0.0] * 3
        here[STARTS[entry]], here[ENDS[entry]] = 1 - along, along
        flows = [sign * flow for flow in net.flows[triangle].tolist()]
        gain = sign * float(net.sources[triangle])
        # Uniform flows through the sides make a radial flux: a path is straight, and the heat
        # along it changes with the square of the distance from the centre.
        closing = [flow - gain * weight for flow, weight in zip(flows, here, strict=True)]
        exits = [(here[s] / closing[s], s) for s in range(3) if flows[s] > 0 and closing[s] > 0]
        triangles.append(triangle)
        positions.append(here)
        if not exits:
            break
        time, exit_side = min(exits)
        there = [max(0.0, weight - time * rate) for weight, rate in zip(here, closing, strict=True)]
        remaining = min(1.0, remaining * (1 + time * gain) ** 2)
        side, along = net.opposite[3 * triangle + exit_side], there[STARTS[exit_side]] / sum(there)
        if side < 0:
            triangles.append(triangle)
            positions.append(there)
    line = np.einsum("pc,pcs->ps", positions, net.points[net.triangles[triangles]])
    return line[::sign], bool(side >= 0)
