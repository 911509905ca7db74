"""A network reduced to a few modes, as a state-space system and as a SPICE subcircuit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Array
from femheat.errors import celsius
from femheat.files import PathLike
from femheat.output.files.spice import GROUND, Netlist


@dataclass(frozen=True)
class Lags:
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
    """The answer of `Network.reduce`.

    `inputs` and `outputs` map names to units, in the order of the matrices and the pins. `error`
    is the greatest relative difference from the full network that was found up to `frequency`.
    """

    def __init__(
        self,
        lags: Lags,
        warm: Array,
        inputs: dict[str, str],
        outputs: dict[str, str],
        frequency: float,
        error: float,
    ) -> None:
        self._lags, self._warm = lags, warm
        self.inputs, self.outputs = inputs, outputs
        self.states, self.frequency, self.error = len(lags.rates), frequency, error

    def state_space(self) -> Any:
        """A `scipy.signal.StateSpace` with a diagonal A, in seconds, °C and the listed units.

        The zero state is a body at 0 °C; see `initial_state`. The heat flow at a fixed temperature
        has a term in du/dt, which is taken through one very quick further state.
        """
        from scipy.signal import StateSpace

        lags = self._lags
        matrices = np.diag(-lags.rates), lags.gains, lags.readings, lags.direct
        return StateSpace(*(each.copy() for each in matrices))

    def initial_state(self, temperature: float) -> Array:
        """The state in which the body and its rooms have one temperature in °C."""
        return celsius("The initial temperature", temperature) * self._warm

    def write_spice(self, path: PathLike, *, initial: float = 0.0, name: str = "model") -> None:
        """Write the `.subckt` heat_`name`, whose pins' voltages are the inputs, then the outputs.

        A `.tran` with `uic` starts at the temperature `initial`, and one without at steady state.
        """
        lags, netlist, starts = self._lags, Netlist(), self.initial_state(initial)
        netlist.comment(
            f"{self.states} states; within {self.error:.2g} of the full network up to "
            f"{self.frequency:.4g} Hz. Every pin is a voltage; no input draws current."
        )
        pins = [netlist.named_node("in", *each) for each in self.inputs.items()]
        answers = [netlist.named_node("out", *each) for each in self.outputs.items()]
        states = [f"x{number}" for number in range(1, self.states + 1)]
        least = lags.rates[lags.rates > 0].min(initial=2 * np.pi * self.frequency)
        with netlist.subcircuit(name, pins + answers):
            for node, rate, gains, start in zip(
                states, lags.rates, lags.gains, starts, strict=True
            ):
                time = 1 / max(rate, least)
                netlist.capacitor(node, GROUND, time, start)
                netlist.conductor(node, GROUND, rate * time)
                netlist.feed(node, zip(pins, gains * time, strict=True))
            for node, row in zip(answers, np.hstack([lags.readings, lags.direct]), strict=True):
                netlist.weighted_sum(node, zip(states + pins, row, strict=True))
        netlist.write(path, "reduced model")

    def __repr__(self) -> str:
        return (
            f"<ReducedNetwork: {self.states} states, {len(self.inputs)} inputs, "
            f"{len(self.outputs)} outputs, within {self.error:.2g} up to {self.frequency:.3g} Hz>"
        )
