"""A network reduced to a few modes, as a state-space system and as a SPICE subcircuit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Array
from femheat.errors import celsius
from femheat.files import PathLike
from femheat.output.files.spice import GROUND, Netlist


@dataclass(frozen=True)
class DiagonalSystem:
    """dx/dt = −`rates` · x + `gains` u, and y = `readings` x + `direct` u."""

    rates: Array
    gains: Array
    readings: Array
    direct: Array

    def transfer(self, omegas: Array) -> Array:
        """y over u: (frequencies, outputs, inputs)."""
        poles = 1j * omegas[:, None, None] + self.rates
        return (self.readings / poles) @ self.gains + self.direct


class ReducedNetwork:
    """The result of `Network.reduce`: a state-space model with a few states.

    Attributes:
        inputs: The name and the unit of each input, in the order of the matrices and the pins.
        outputs: The same for the outputs.
        states: The number of states.
        frequency: The frequency in Hz up to which the model was fitted.
        error: The largest relative difference from the full network that was found up to there.
    """

    def __init__(
        self,
        system: DiagonalSystem,
        unit_state: Array,
        inputs: dict[str, str],
        outputs: dict[str, str],
        frequency: float,
        error: float,
    ) -> None:
        self._system, self._unit_state = system, unit_state
        self.inputs, self.outputs = inputs, outputs
        self.states, self.frequency, self.error = len(system.rates), frequency, error

    def state_space(self) -> Any:
        """A `scipy.signal.StateSpace` with a diagonal A, in seconds, °C and the listed units.

        The zero state is a body at 0 °C; see `initial_state`. The heat flow at a fixed temperature
        has a term in du/dt, which is taken through one very quick further state.
        """
        from scipy.signal import StateSpace

        system = self._system
        matrices = np.diag(-system.rates), system.gains, system.readings, system.direct
        return StateSpace(*(each.copy() for each in matrices))

    def initial_state(self, temperature: float) -> Array:
        """The state in which the body and its rooms have one temperature in °C."""
        return celsius("The initial temperature", temperature) * self._unit_state

    def write_spice(self, path: PathLike, *, initial: float = 0.0, name: str = "model") -> None:
        """Write the `.subckt` heat_`name`, whose pins' voltages are the inputs, then the outputs.

        A `.tran` with `uic` starts at the temperature `initial`, and one without at steady state.
        """
        system, netlist, starts = self._system, Netlist(), self.initial_state(initial)
        netlist.comment(
            f"{self.states} states; within {self.error:.2g} of the full network up to "
            f"{self.frequency:.4g} Hz. Every pin is a voltage; no input draws current."
        )
        pins = [netlist.named_node("in", *each) for each in self.inputs.items()]
        output_pins = [netlist.named_node("out", *each) for each in self.outputs.items()]
        states = [f"x{number}" for number in range(1, self.states + 1)]
        slowest = system.rates[system.rates > 0].min(initial=2 * np.pi * self.frequency)
        with netlist.subcircuit(name, pins + output_pins):
            for node, rate, gains, start in zip(
                states, system.rates, system.gains, starts, strict=True
            ):
                time = 1 / max(rate, slowest)
                netlist.capacitor(node, GROUND, time, start)
                netlist.conductor(node, GROUND, rate * time)
                netlist.feed(node, zip(pins, gains * time, strict=True))
            for node, row in zip(
                output_pins, np.hstack([system.readings, system.direct]), strict=True
            ):
                netlist.weighted_sum(node, zip(states + pins, row, strict=True))
        netlist.write(path, "reduced model")

    def __repr__(self) -> str:
        return (
            f"<ReducedNetwork: {self.states} states, {len(self.inputs)} inputs, "
            f"{len(self.outputs)} outputs, within {self.error:.2g} up to {self.frequency:.3g} Hz>"
        )
