"""Convection to a prescribed temperature or to a room: the Robin boundary condition."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from femheat import model
from femheat.fem import forms
from femheat.fem.integral import Coefficients, Domain
from femheat.fem.loads import varies_in_time
from femheat.fem.patch import Patch
from femheat.fem.space import State
from femheat.fem.terms.term import Contribution, Parameter, Term
from femheat.mesh import Mesh, Part
from femheat.model.values import Quantity

# The smallest resistance whose inverse does not overflow.
_MIN_RESISTANCE = 1e-300


@dataclass(frozen=True, eq=False)
class Convection(Term):
    """The ambient temperature is the `load`, or else that of the domain's room.

    `coefficient` is the heat transfer coefficient h or, if it `is_resistance`, 1/h.
    """

    boundary: str
    mesh: Mesh
    domain: Domain
    coefficient: Quantity
    is_resistance: bool = False

    @cached_property
    def is_linear(self) -> bool:
        return not varies_in_time(self.coefficient, self.mesh, self.domain.part)

    @property
    def inputs(self) -> list[Quantity]:
        return [*super().inputs, self.coefficient]

    def residual(self, state: State) -> Contribution:
        def coefficients(patch: Patch) -> Coefficients:
            return {
                "h": self._h(patch, state),
                "temperature": state.temperature(patch),
                "ambient": self._ambient(patch, state),
            }

        return Contribution.of(forms.convection_residual, self.domain, coefficients)

    def jacobian(self, state: State) -> Contribution:
        return Contribution.of(
            forms.convection, self.domain, lambda patch: {"h": self._h(patch, state)}
        )

    def derivatives(self) -> dict[Parameter, Term]:
        return {Parameter("h", self.boundary): self}

    def _h(self, patch: Patch, state: State) -> Any:
        given = self.coefficient.at(patch.points, state.time)
        return 1 / given if self.is_resistance else given

    def _ambient(self, patch: Patch, state: State) -> Any:
        if self.domain.room is not None:
            return state.room_temperature(self.domain.room)
        assert self.load is not None
        return self.load.at(patch.points, state.time)


def convection_term(name: str, condition: model.Convection, mesh: Mesh, part: Part) -> Term:
    if condition.h is not None:
        coefficient = Quantity(condition.h, f"The heat transfer coefficient h at {name!r}", 0.0)
    else:
        assert condition.resistance is not None
        label = f"The surface resistance at {name!r}"
        coefficient = Quantity(condition.resistance, label, _MIN_RESISTANCE)
    if isinstance(condition.temperature, model.Room):
        domain, ambient = Domain(part, room=condition.temperature), None
    else:
        label = f"The ambient temperature at {name!r}"
        domain, ambient = Domain(part), Quantity.temperature(condition.temperature, label)
    return Convection(name, mesh, domain, coefficient, condition.h is None, load=ambient)
