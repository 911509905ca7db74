"""The heat balance of a room's air, apart from the convection at its surfaces."""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.fem.space import Space, State
from femheat.fem.terms.term import Contribution, Term
from femheat.linalg import Matrix
from femheat.model import Room
from femheat.model.values import Quantity


@dataclass(frozen=True, eq=False)
class RoomLink(Term):
    """A `conductance` in W/K from a room to the `other` room, or to the temperature `load`."""

    room: Room
    conductance: float
    other: Room | None = None

    @property
    def is_linear(self) -> bool:
        return True

    def residual(self, state: State) -> Contribution:
        difference = self._difference(state.space)
        outside = 0.0 if self.load is None else self.load.uniform(state.time)
        flow = self.conductance * (difference @ state.values - outside)
        return Contribution(discrete=flow * difference)

    def jacobian(self, state: State) -> Contribution:
        difference = Matrix(self._difference(state.space)[None])
        return Contribution(discrete=Matrix(self.conductance * difference.T @ difference))

    def _difference(self, space: Space) -> Array:
        weights = _unit_vector(space, self.room)
        return weights if self.other is None else weights - _unit_vector(space, self.other)


@dataclass(frozen=True, eq=False)
class RoomGains(Term):
    """The `load` is the heat that is released in the room."""

    room: Room

    @property
    def is_linear(self) -> bool:
        return True

    def residual(self, state: State) -> Contribution:
        assert self.load is not None
        gains = self.load.uniform(state.time)
        return Contribution(discrete=-gains * _unit_vector(state.space, self.room))


def room_terms(room: Room) -> list[Term]:
    """The room's links in their order, and then its gains."""
    terms: list[Term] = []
    for conductance, other in room.links:
        if isinstance(other, Room):
            terms.append(RoomLink(room, conductance, other))
        else:
            temperature = Quantity.temperature(other, f"The temperature linked to {room.name!r}")
            terms.append(RoomLink(room, conductance, load=temperature))
    return [*terms, RoomGains(room, load=Quantity(room.gains, f"The gains of {room.name!r}"))]


def _unit_vector(space: Space, room: Room) -> Array:
    vector = np.zeros(space.size)
    vector[space.room_dof(room)] = 1
    return vector
