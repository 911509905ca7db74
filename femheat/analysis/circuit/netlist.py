"""The whole network as resistors, capacitors and sources."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from femheat import linalg
from femheat.analysis.circuit.inputs import Input
from femheat.analysis.circuit.meshing import highest_frequency
from femheat.analysis.circuit.outputs import Output, flow_weights
from femheat.analysis.circuit.waveforms import waveforms
from femheat.analysis.initial import Start
from femheat.analysis.schedule import Schedule
from femheat.arrays import Array
from femheat.fem.assembly import Matrix
from femheat.fem.drives import Inputs
from femheat.fem.storage import Storage
from femheat.fem.system import System
from femheat.model import Series
from femheat.output.files.spice import GROUND, Netlist

_ROUNDING = 1e-13
_STEPS, _STEPS_PER_PERIOD = 1000, 400


def full_netlist(
    system: System,
    storage: Storage,
    inputs: dict[str, Input],
    outputs: dict[str, Output],
    start: Start,
    end: float,
    step: float | None,
) -> Netlist:
    netlist, problem = Netlist(), system.problem
    patterns = [each.pattern(system) for each in inputs.values()]
    schedule = Schedule(problem, 0.0, np.array([end]))
    netlist.comment(
        f"Volts are °C, amperes are {problem.mesh.weight.unit} and seconds are seconds."
    )
    if (highest := highest_frequency(system, range(len(problem.zones)))) < np.inf:
        netlist.comment(f"The cells at the surfaces follow changes up to about {highest:.2g} Hz.")
    pins = {}
    for (name, each), pattern in zip(inputs.items(), patterns, strict=True):
        pins[pin := netlist.named_node("in", name, each.unit)] = pattern
        netlist.voltage(pin, waveforms(each.value, schedule))
    nodes = _nodes(netlist, system, pins)
    state = _initial_state(system, storage, start)
    _add_conductors(netlist, system, nodes, pins, list(inputs.values()))
    _add_capacitors(netlist, storage.capacity, nodes, state)
    printed = _add_outputs(netlist, system, storage, nodes, pins, outputs, state)
    terms = (term for watch in schedule.varying for term in watch.terms)
    periods = [each.period for each in terms if each.period and not isinstance(each, Series)]
    step = step or min([end / _STEPS, *(each / _STEPS_PER_PERIOD for each in periods)])
    netlist.transient(min(step, end), end, printed, storage.capacity.diagonal().max())
    return netlist


def _nodes(netlist: Netlist, system: System, pins: dict[str, Inputs]) -> list[str]:
    """The node of each unknown. One that is simply held at an input is that input's node."""
    nodes = [""] * system.space.size
    for number, dof in enumerate(system.free, 1):
        nodes[dof] = f"n{number}"
    for place, dof in enumerate(system.fixed.dofs):
        shares = {pin: each.settings[place] for pin, each in pins.items() if each.settings[place]}
        if list(shares.values()) == [1]:
            (nodes[dof],) = shares
        else:
            nodes[dof] = f"fixed{place + 1}"
            netlist.weighted_sum(nodes[dof], shares.items())
    return nodes


def _initial_state(system: System, storage: Storage, start: Start) -> Array:
    """The state just after the fixed temperatures have jumped to their values."""
    capacity, state = storage.capacity, start.state(system, 0.0)
    is_lumped = not sparse.triu(capacity, 1).count_nonzero()
    state = state.copy() if is_lumped else start.held(system, storage, state).copy()
    jump = np.zeros(len(state))
    jump[system.fixed.dofs] = system.drives.at(0.0).settings - state[system.fixed.dofs]
    inner = system.free[system.free < system.space.field_size]
    if (shared := (capacity @ jump)[inner]).any():
        hints = linalg.Hints(system.space.mesh.dim, lambda: None, lambda: np.zeros(0, int))
        jump[inner] = -linalg.prepare(capacity[inner][:, inner], hints)(shared)
    return state + jump


def _branches(matrix: Matrix) -> Iterator[tuple[int, int, float]]:
    """The parts between two nodes that make up a symmetric matrix."""
    upper, diagonal = sparse.triu(matrix, 1, format="coo"), np.abs(matrix.diagonal())
    real = np.abs(upper.data) > _ROUNDING * np.minimum(diagonal[upper.row], diagonal[upper.col])
    return zip(upper.row[real], upper.col[real], -upper.data[real], strict=True)


def _add_conductors(
    netlist: Netlist, system: System, nodes: list[str], pins: dict[str, Inputs], inputs: list[Input]
) -> None:
    netlist.comment("Films and links to given temperatures, and given heat")
    leak = system.leak.copy()
    for (pin, pattern), each in zip(pins.items(), inputs, strict=True):
        # A corner of a quadratic cell has no share, but for rounding.
        for dof in np.flatnonzero(np.abs(pattern.load) > _ROUNDING * np.abs(pattern.load).max()):
            if each.is_temperature:
                netlist.conductor(nodes[dof], pin, pattern.load[dof])
            else:
                netlist.feed(nodes[dof], [(pin, pattern.load[dof])])
        leak -= each.is_temperature * pattern.load
    for dof in np.flatnonzero(np.abs(leak) > _ROUNDING * np.abs(system.leak).max()):
        netlist.conductor(nodes[dof], GROUND, leak[dof])
    netlist.comment("Conduction. Node nK is row K of the matrices, counted from 1.")
    branches = list(_branches(system.conductance))
    if negative := sum(value < 0 and nodes[a] != nodes[b] for a, b, value in branches):
        netlist.comment(
            f"{negative} resistors are negative, as obtuse or quadratic cells and strong films "
            "make them. The network as a whole is passive and stable, and needs them all."
        )
    for first, second, value in branches:
        netlist.conductor(nodes[first], nodes[second], value)


def _add_capacitors(netlist: Netlist, capacity: Matrix, nodes: list[str], state: Array) -> None:
    branches, grounded = list(_branches(capacity)), capacity.sum(axis=1)
    netlist.comment(
        "Storage" + ". It is not lumped, so some capacitors are negative." * bool(branches)
    )
    for dof in np.flatnonzero(np.abs(grounded) > _ROUNDING * capacity.diagonal()):
        netlist.capacitor(nodes[dof], GROUND, grounded[dof], state[dof])
    for first, second, value in branches:
        netlist.capacitor(nodes[first], nodes[second], value, state[first] - state[second])


def _add_outputs(
    netlist: Netlist,
    system: System,
    storage: Storage,
    nodes: list[str],
    pins: dict[str, Inputs],
    outputs: dict[str, Output],
    state: Array,
) -> list[str]:
    netlist.comment("Outputs, which draw no current from the network")
    weights = lags = np.zeros((len(nodes), len(system.problem.zones)))
    if any(each.zones.any() for each in outputs.values()):
        weights, lags = flow_weights(system, storage.capacity)
    direct = {pin: system.flows(0 * state, each, -each.load) for pin, each in pins.items()}
    printed = []
    for name, output in outputs.items():
        printed.append(node := netlist.named_node("out", name, output.unit))
        terms = _terms(nodes, output.weights + weights[:, output.zones].sum(axis=1))
        terms += [(pin, flows[output.zones].sum()) for pin, flows in direct.items()]
        lag = lags[:, output.zones].sum(axis=1)
        if total := np.abs(lag).sum():
            slope = netlist.slope(_terms(nodes, lag / total), total, lag @ state / total)
            terms.append((slope, 1.0))
        netlist.weighted_sum(node, terms)
    return printed


def _terms(nodes: list[str], weights: Array) -> list[tuple[str, float]]:
    real = np.flatnonzero(np.abs(weights) > _ROUNDING * np.abs(weights).max())
    return [(nodes[dof], weights[dof]) for dof in real]
