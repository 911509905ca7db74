"""The default mesh of a network, and checks of what a mesh can resolve."""

from collections.abc import Sequence

import numpy as np

from femheat.analysis.adaptivity.penetration import (
    ANY_TEMPERATURE,
    crossing_time,
    front,
    resolve_corners,
    resolve_layers,
)
from femheat.analysis.options import MeshOptions
from femheat.analysis.stepping.sampling import model_inputs
from femheat.arrays import Array
from femheat.circuit.spectrum import Spectrum
from femheat.errors import WarningKind, warn_accuracy
from femheat.fem.problem import Problem
from femheat.fem.properties import diffusivities
from femheat.fem.storage import Storage
from femheat.fem.system import System
from femheat.mesh import Mesh
from femheat.model import Model, Series, Signal, Sinusoid
from femheat.model.conditions import Value
from femheat.model.values import AtTime, with_values

# The default time scale as a share of the longest time constant, by dimension.
_SHARE_OF_SLOWEST = {1: 0.1, 2: 0.2, 3: 0.5}
# By order, the ω h² / α of a surface cell at which the surface's admittance errs by about 3 %.
_MAX_CROSSING = {1: 0.25, 2: 3.0}
_MAX_ERROR = 0.03
_DEFAULT_MAX_UNKNOWNS = {1: 20_000, 2: 50_000, 3: 50_000}  # A circuit simulator takes few more.
_SAMPLES_PER_PERIOD = 1024  # Enough for the mean square slope of a smooth signal.


def default_mesh(problem: Problem, options: MeshOptions, time_scale: float | None) -> Mesh:
    """Refined at corners, and at every surface for changes that take the time scale."""
    model, mesh = problem.model, problem.joined_mesh
    budget = options.budget(_DEFAULT_MAX_UNKNOWNS[mesh.dim])
    system = System(problem, 2, options.assembler)
    slowest = Spectrum(system, Storage(system).capacity).slowest
    if time_scale is None:
        layers = [
            front(given.zones, age, np.inf, f"changes within {age:.3g} s")
            for given in model_inputs(problem)
            for age in map(signal_time, given.signals)
            if age < slowest
        ]
        time_scale = _SHARE_OF_SLOWEST[mesh.dim] * slowest
    else:
        layers = []
    zones = tuple(range(len(problem.zones)))
    layers.append(front(zones, time_scale, np.inf, f"changes within {time_scale:.3g} s"))
    mesh = resolve_corners(_with_all_loads_on(model), mesh, 1 / slowest, 0.0, options, budget / 2)
    return resolve_layers(Problem(model, mesh), layers, options.order, budget, ANY_TEMPERATURE)


def signal_time(signal: Signal) -> float:
    """The time in which a plain signal typically changes, as 1/ω of a sinusoid; inf if unknown."""
    if isinstance(signal, Sinusoid):
        return signal.period / (2 * np.pi) if signal.amplitude else np.inf
    if isinstance(signal, Series):
        times, values = signal.knots
    elif signal.period is not None:
        times = np.linspace(0, signal.period, _SAMPLES_PER_PERIOD + 1)
        values = signal.sample(times)
    else:
        return np.inf
    gaps, rises = np.diff(times), np.diff(values)
    if not rises.any():
        return np.inf
    middles = values[:-1] + rises / 2
    spread = (middles - np.average(middles, weights=gaps)) ** 2 + rises**2 / 12
    return float(np.sqrt((spread @ gaps) / (rises**2 / gaps).sum()))


def highest_frequency(system: System, zones: Sequence[int]) -> float:
    """The frequency in Hz up to which the cells at these zones follow a wave."""
    crossing = max((crossing_time(system.problem, [n], ANY_TEMPERATURE) for n in zones), default=0)
    return _MAX_CROSSING[system.space.order] / (2 * np.pi * crossing) if crossing else np.inf


def check_frequency(system: System, zones: Sequence[int], frequency: float) -> None:
    if frequency > (highest := highest_frequency(system, zones)):
        warn_accuracy(
            WarningKind.COARSE_MESH,
            f"The cells at the surface follow the body up to about {highest:.3g} Hz, so at "
            f"{frequency:.3g} Hz the network's response is not the body's. Build it with "
            f"time_scale={1 / (2 * np.pi * frequency):.2g}, or with smaller cells.",
        )


def check_time_constants(system: System, times: Array, shapes: Array, first: int) -> None:
    """A wave of length 2π√(ατ) on cells of size h has an error of x/12, or x²/720; x = h²/ατ."""
    problem, grid = system.problem, system.space.mesh.grid
    crossings = (
        grid.sizes**2 / diffusivities(problem.model, ANY_TEMPERATURE)[problem.cell_materials, 0]
    )
    volumes, field = np.abs(grid.determinants), np.zeros(system.space.size)
    for number, (time, shape) in enumerate(zip(times, shapes.T, strict=True), first):
        field[system.free] = shape
        weights = volumes * (field[grid.vertices] ** 2).mean(axis=1)
        # The longest edge overstates a cell of more dimensions.
        x = crossings / (time * grid.dim)
        errors = x / 12 if system.space.order == 1 else x**2 / 720
        if weights @ errors > _MAX_ERROR * weights.sum():
            warn_accuracy(
                WarningKind.COARSE_MESH,
                f"From number {number} on ({time:.3g} s), the time constants are those of the "
                "network but may be several percent from the body's: the cells are too large for "
                f"such short waves. Use order=2, time_scale={times[-1]:.2g} or smaller cells.",
            )
            return


def _with_all_loads_on(model: Model) -> Model:
    """Constant values that leave no input at zero, and keep equal temperatures equal."""
    temperatures: list[Value] = []

    def switched_on(value: Value, role: str) -> Value:
        if callable(value) and not isinstance(value, Signal):
            return AtTime(value, 0.0)
        if role == "temperature":
            if value not in temperatures:
                temperatures.append(value)
            return 1.0 + temperatures.index(value)
        if isinstance(value, Signal):
            value = max(value.bounds() or [1.0], key=abs)
        return value or 1.0

    return with_values(model, switched_on)
