"""Growing a reduced model until it responds as the full network does."""

from dataclasses import replace

import numpy as np

from femheat.analysis.modal.reduction import MAX_MODES, ReducedModel, reductions
from femheat.analysis.solvers.harmonic import solve_harmonic
from femheat.arrays import Array
from femheat.circuit.inputs import Input
from femheat.circuit.outputs import Output
from femheat.circuit.reduced import DiagonalSystem, ReducedNetwork
from femheat.circuit.spectrum import Spectrum
from femheat.errors import SolveError
from femheat.fem.loads import LoadCase
from femheat.fem.system import System
from femheat.linalg import Matrix

# The responses are smooth in log ω, so a few checks in each decade find their error. They start at
# a third of the slowest rate, which is taken as at most a tenth of the fastest.
_CHECKS_PER_DECADE, _BELOW_SLOWEST, _MIN_BAND = 3, 3, 10
# A floating body has no steady state, so its drift is checked at this share of the slowest rate.
_DRIFT_RATE = 1e-3
# A derivative through a lag errs by ω over its rate, which is thus a tenth of the tolerance.
_DERIVATIVE_MARGIN = 10
# A rate below this share of the slowest is that of a floating piece: zero, but for rounding.
_ZERO_RATE = 1e-9
# An output that an input hardly reaches is measured against this share of what it does reach.
_FAINT = 1e-3
_TINY = 1e-200  # Avoids 0/0 for an output that an input does not reach at all.


def fit(
    system: System,
    capacity: Matrix,
    spectrum: Spectrum,
    inputs: dict[str, Input],
    outputs: dict[str, Output],
    frequency: float,
    tolerance: float,
) -> ReducedNetwork:
    readings = list(outputs.values())
    cases = [*(each.unit_case(system) for each in inputs.values()), _warming(system, capacity)]
    fastest = 2 * np.pi * frequency
    slowest = min(1 / spectrum.slowest, fastest / _MIN_BAND)
    count = 1 + int(np.ceil(_CHECKS_PER_DECADE * np.log10(_BELOW_SLOWEST * fastest / slowest)))
    lowest = _DRIFT_RATE * slowest * spectrum.floating
    omegas = np.append(lowest, np.geomspace(slowest / _BELOW_SLOWEST, fastest, count))
    wanted, scales = _full_responses(system, capacity, cases, readings, omegas)
    # The response to an impulse falls with frequency where those to steps do not.
    fading = slowest / np.maximum(omegas, slowest)[:, None]
    scales[:, :, -1] = np.maximum(np.abs(wanted[:, :, -1]), scales[1, :, -1] * fading)
    is_temperature = np.array([each.is_temperature for each in inputs.values()])
    smallest = np.inf
    for reduced in reductions(system, capacity, cases, slowest, fastest, rounds=1):
        modal, slopes = _diagonal_system(reduced, readings, slowest)
        warmed = modal.transfer(omegas)[:, :, -1] + 1j * omegas[:, None] * slopes[:, -1]
        modal = _with_slopes(
            modal, slopes, is_temperature, _DERIVATIVE_MARGIN * fastest / tolerance
        )
        found = modal.transfer(omegas)
        found[:, :, -1] = warmed
        error = float((np.abs(found - wanted) / scales).max())
        smallest = min(smallest, error)
        # The margin is for the frequencies between those checked.
        if error <= tolerance / 2:
            return ReducedNetwork(
                replace(modal, gains=modal.gains[:, :-1], direct=modal.direct[:, :-1]),
                modal.gains[:, -1],
                {name: each.unit for name, each in inputs.items()},
                {name: each.unit for name, each in outputs.items()},
                frequency,
                error,
            )
        if reduced.is_exact:
            break
    raise SolveError(
        f"Up to {MAX_MODES} modes reach an error of {smallest:.2g}, which is not safely within the "
        f"tolerance of {tolerance:g}. Raise the tolerance, or lower the frequency."
    )


def _warming(system: System, capacity: Matrix) -> LoadCase:
    """The load whose impulse warms everything by one kelvin. It gives the initial states."""
    load = capacity.sum(axis=1)
    load[system.fixed.dofs] = 0
    return replace(system.loads.zero, vector=load)


def _full_responses(
    system: System, capacity: Matrix, cases: list[LoadCase], outputs: list[Output], omegas: Array
) -> tuple[Array, Array]:
    """The network's responses (frequencies, outputs, inputs), and the sizes that errors count by.

    A response that fades with frequency is measured against its size at the second one.
    """
    responses, reach = [], []
    for omega in omegas:
        solved = solve_harmonic(system, capacity, omega, cases)
        states = np.array([each.state for each in solved])
        flows = np.array([each.flows for each in solved])
        responses.append([each.of(states, flows) for each in outputs])
        temperature, flow = np.abs(states).max(axis=1), np.abs(flows).max(axis=1, initial=0)
        reach.append([temperature if each.is_temperature else flow for each in outputs])
    sizes = np.abs(responses)
    floor = np.maximum(sizes[1], _FAINT * np.array(reach[1]))
    return np.array(responses), np.maximum(sizes, np.maximum(floor, _TINY))


def _diagonal_system(
    reduced: ReducedModel, outputs: list[Output], slowest: float
) -> tuple[DiagonalSystem, Array]:
    """The model without du/dt in its states, and the outputs' factors on du/dt.

    The state of a mode is its amplitude plus gain · u, for which dx/dt = −rate · x + (rate + s) ·
    gain · u.
    """
    count, gains = reduced.gains.shape[1], reduced.gains
    values = np.array([each.of(reduced.shapes, reduced.flows) for each in outputs])
    slopes = np.array([reduced.rate_flows[:, each.zones].sum(axis=1) for each in outputs])
    rates = np.where(reduced.rates > _ZERO_RATE * slowest, reduced.rates, 0)
    forcing = (rates + reduced.shift)[:, None] * gains
    readings = values[:, count:] - slopes[:, count:] * rates
    direct = values[:, :count] - values[:, count:] @ gains + slopes[:, count:] @ forcing
    # States as large as the inputs suit the tolerances of simulators.
    sizes = np.abs(forcing[:, :-1]).max(axis=1) / np.maximum(rates, slowest)
    sizes = np.maximum(sizes, np.abs(forcing[:, -1]))
    kept = [n for n in np.argsort(rates) if sizes[n] > 0]
    modal = DiagonalSystem(
        rates[kept], forcing[kept] / sizes[kept, None], (readings * sizes)[:, kept], direct
    )
    return modal, slopes[:, :count] - slopes[:, count:] @ gains


def _with_slopes(
    modal: DiagonalSystem, slopes: Array, is_temperature: Array, rate: float
) -> DiagonalSystem:
    """du/dt as rate · (u − w), where a further state w follows u at that very high rate."""
    needed = np.flatnonzero(slopes[:, :-1].any(axis=0))
    gains = rate * np.eye(slopes.shape[1])[needed]
    gains[:, -1] = is_temperature[needed]
    direct = modal.direct.copy()
    direct[:, needed] += rate * slopes[:, needed]
    return DiagonalSystem(
        np.append(modal.rates, np.full(len(needed), rate)),
        np.vstack([modal.gains, gains]),
        np.hstack([modal.readings, -rate * slopes[:, needed]]),
        direct,
    )
