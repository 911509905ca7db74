"""Rules for the default mesh of a periodic state, whose numbers are empirical, and its depth."""

from dataclasses import replace
from functools import partial

import numpy as np

from femheat.analysis.adaptivity.first_mesh import first_mesh
from femheat.analysis.adaptivity.layered import sliced_like_1d_model
from femheat.analysis.adaptivity.loop import SteadyRun, adapt, solve_on_mesh
from femheat.analysis.adaptivity.penetration import (
    ANY_TEMPERATURE,
    BoundaryLayer,
    diffusion_distance,
    resolve_corners,
    resolve_layers,
    warn_if_coarse,
    wave,
)
from femheat.analysis.adaptivity.target import Target, steady_target
from femheat.analysis.options import MeshOptions
from femheat.analysis.solvers.excitation import input_spectrum, mean_value, time_averaged
from femheat.analysis.stepping.sampling import ModelInput, model_inputs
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
_DEFAULT_MAX_UNKNOWNS = {1: 100_000, 2: 400_000, 3: 300_000}


def periodic_mesh(model: Model, first: Mesh, period: float, options: MeshOptions) -> Mesh:
    """A given mesh or size is used as it is; otherwise corners and waves are refined for."""
    problem, order = Problem(model, first), options.order
    layers = _all_layers(problem, period)
    if options.is_mesh_given(model) or not layers:
        warn_if_coarse(problem, layers, ANY_TEMPERATURE)
        return first
    budget, averaged = (
        options.budget(_DEFAULT_MAX_UNKNOWNS[first.dim]),
        time_averaged(model, period),
    )

    def design(line: Model) -> Mesh:
        limited = replace(options, max_unknowns=budget)
        return periodic_mesh(line, first_mesh(line, None), period, limited)

    def solve_mean(mesh: Mesh) -> list[SteadyRun]:
        return [solve_on_mesh(options.system(Problem(averaged, mesh)))]

    if sliced := sliced_like_1d_model(model, order, design):
        return sliced
    usual = steady_target(model, "default", options)
    assert usual is not None
    target = Target(1.2 * usual.tolerance, budget / 3, 3 * usual.preferred)
    mean = adapt(solve_mean, first, target)[0].solution
    swings = with_values(model, partial(_swing, period=period))
    rate = 1 / max(layer.age for layer in layers)
    mesh = resolve_corners(swings, mean.problem.joined_mesh, rate, 0.0, options, budget / 2)
    return resolve_layers(Problem(model, mesh), layers, order, budget, ANY_TEMPERATURE)


def _all_layers(problem: Problem, period: float) -> list[BoundaryLayer]:
    varying = (each for each in model_inputs(problem) if each.varies)
    return [layer for each in varying for layer in _layers(each, period, problem.mesh.dim)]


def _layers(given: ModelInput, period: float, dim: int) -> list[BoundaryLayer]:
    """Sinusoids and strong harmonics are resolved in full, and the rest octave by octave."""
    spectrum = input_spectrum(given, period)
    if len(spectrum.frequencies) == 0 or not spectrum.amplitudes.any():
        return []
    sizes = np.abs(spectrum.amplitudes) / np.abs(spectrum.amplitudes).max()
    periods = 1 / spectrum.frequencies
    octaves = np.floor(np.log2(periods[0] / periods) + 1e-9).astype(int)
    layers = [
        wave(given.zones, each.period, dim) for each in given.signals if isinstance(each, Sinusoid)
    ]
    for octave in np.unique(octaves):
        own = octaves == octave
        is_strong = sizes[own].max() > 0.15 or dim == 1
        share = 1.0 if is_strong else min(float(np.linalg.norm(sizes[own])), 1.0)
        if share > 0.01:
            layers.append(wave(given.zones, periods[own][sizes[own].argmax()], dim, share))
    return layers


def _swing(value: Value, role: str, period: float) -> Value:
    """Roughly how far a value swings, to tell where its waves need small cells."""
    if role == "coefficient":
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
    rates = diffusivities(problem.model, ANY_TEMPERATURE)[problem.cell_materials, 1]
    bottom = mesh.part_nodes(mesh.boundaries["deep"])[:, : mesh.dim]
    depths = diffusion_distance(problem, mesh, slowest.zones, rates)[bottom].min() / np.sqrt(
        2 * slowest.age
    )
    if depths < _DEEP_ENOUGH:
        damping = np.sqrt(2 * slowest.age * rates[mesh.part_cells(mesh.boundaries["deep"])].max())
        warn_accuracy(
            WarningKind.SHALLOW_GROUND,
            f"The ground is too shallow for {slowest.what}: the boundary 'deep' lies only "
            f"{depths:.2g} damping depths down, and reflects it. Make the ground at least "
            f"{(4 - depths) * damping:.2g} m deeper; its damping depth is {damping:.3g} m.",
        )
