"""The default mesh of a periodic state, and whether its ground is deep enough."""

from functools import partial

import numpy as np

from femheat.analysis.adaptive import Goal, adapt
from femheat.analysis.excitation import (
    mean_model,
    mean_value,
    watched_spectrum,
)
from femheat.analysis.refinement import first_mesh
from femheat.analysis.resolution import (
    Layer,
    resolve_corners,
    resolve_layers,
    travel,
    warn_if_coarse,
    wave,
)
from femheat.analysis.schedule import Watch, watches
from femheat.analysis.steady import steady_goal
from femheat.analysis.twin import sliced_like_twin
from femheat.arrays import Array
from femheat.errors import WarningKind, warn_accuracy
from femheat.fem.problem import Problem
from femheat.fem.properties import diffusivities
from femheat.mesh import Mesh
from femheat.model import Model, Signal, Sinusoid
from femheat.model.conditions import Value
from femheat.model.values import Quantity, with_values

# A wave that comes back from this many damping depths changes the surface's by under 0.4 %.
_DEEP_ENOUGH = 3.1
_ANY_TEMPERATURE = np.zeros(1)


def periodic_mesh(
    model: Model, first: Mesh, period: float, order: int, size: float | None, budget: float
) -> Mesh:
    """A given mesh or size is used as it is; otherwise corners and waves are refined for."""
    problem = Problem(model, first)
    layers = _all_layers(problem, period)
    if isinstance(model.body, Mesh) or size is not None or not layers:
        warn_if_coarse(problem, layers, _ANY_TEMPERATURE)
        return first

    def design(twin: Model) -> Mesh:
        return periodic_mesh(twin, first_mesh(twin, None), period, order, None, budget)

    if sliced := sliced_like_twin(model, order, design):
        return sliced
    usual = steady_goal(model, "default", order, None, None)
    assert usual is not None
    goal = Goal(1.2 * usual.tolerance, budget / 3, 3 * usual.wish)
    mean = adapt(partial(Problem, mean_model(model, period)), first, order, goal).solution
    swings = with_values(model, partial(_swing, period=period))
    rate = 1 / max(layer.age for layer in layers)
    mesh = resolve_corners(swings, mean.problem.joined_mesh, rate, 0.0, order, budget / 2)
    return resolve_layers(Problem(model, mesh), layers, order, budget, _ANY_TEMPERATURE)


def _all_layers(problem: Problem, period: float) -> list[Layer]:
    varying = (each for each in watches(problem) if each.varies)
    return [layer for each in varying for layer in _layers(each, period, problem.mesh.dim)]


def _layers(watch: Watch, period: float, dim: int) -> list[Layer]:
    """Sinusoids and strong harmonics are resolved in full, and the rest octave by octave."""
    spectrum = watched_spectrum(watch, period)
    if len(spectrum.frequencies) == 0 or not spectrum.amplitudes.any():
        return []
    sizes = np.abs(spectrum.amplitudes) / np.abs(spectrum.amplitudes).max()
    periods = 1 / spectrum.frequencies
    octaves = np.floor(np.log2(periods[0] / periods) + 1e-9).astype(int)
    layers = [
        wave(watch.zones, each.period, dim) for each in watch.terms if isinstance(each, Sinusoid)
    ]
    for octave in np.unique(octaves):
        own = octaves == octave
        is_strong = sizes[own].max() > 0.15 or dim == 1
        share = 1.0 if is_strong else min(float(np.linalg.norm(sizes[own])), 1.0)
        if share > 0.01:
            layers.append(wave(watch.zones, periods[own][sizes[own].argmax()], dim, share))
    return layers


def _swing(value: Value, role: str, period: float) -> Value:
    """Roughly how far a value swings, to tell where its waves need small cells."""
    if role == "film":
        return mean_value(value, period)
    times = np.linspace(0, period, 11)[:-1]
    if isinstance(value, Signal):
        return float(np.ptp(value.sample(times * 1.01)))
    if not callable(value):
        return 0.0
    quantity = Quantity(value, "A function of position and time")

    def swing(x: Array, _: float) -> Array:
        return np.array([quantity.at(x, time) for time in times.tolist()]).std(axis=0)

    return swing


def warn_if_shallow(problem: Problem, period: float) -> None:
    """A boundary named `deep` stands for ground that goes on, so no wave should reach it."""
    mesh = problem.joined_mesh
    if "deep" not in mesh.boundaries or not (layers := _all_layers(problem, period)):
        return
    slowest = max(layers, key=lambda layer: layer.age)
    driven = [problem.zones[zone] for zone in slowest.zones if isinstance(zone, int)]
    if not driven or any("deep" in zone.names for zone in driven):
        return
    rates = diffusivities(problem.model, _ANY_TEMPERATURE)[problem.cell_materials, 1]
    bottom = mesh.part_nodes(mesh.boundaries["deep"])[:, : mesh.dim]
    depths = travel(problem, mesh, slowest.zones, rates)[bottom].min() / np.sqrt(2 * slowest.age)
    if depths < _DEEP_ENOUGH:
        damping = np.sqrt(2 * slowest.age * rates[mesh.part_cells(mesh.boundaries["deep"])].max())
        warn_accuracy(
            WarningKind.SHALLOW_GROUND,
            f"The ground is too shallow for {slowest.what}: the boundary 'deep' lies only "
            f"{depths:.2g} damping depths down, and reflects it. Make the ground at least "
            f"{(4 - depths) * damping:.2g} m deeper; its damping depth is {damping:.3g} m.",
        )
