"""The thermal contact resistance between two regions, across which the temperature jumps."""

from dataclasses import dataclass

import numpy as np

from femheat.errors import InputError
from femheat.fem import forms
from femheat.fem.integral import Coefficients, Domain
from femheat.fem.patch import Patch
from femheat.fem.space import State
from femheat.fem.terms.term import Contribution, Parameter, Term
from femheat.mesh import Mesh, Part
from femheat.mesh.separate import interface
from femheat.model import Model


@dataclass(frozen=True, eq=False)
class Contact(Term):
    regions: tuple[str, str]
    domain: Domain
    resistance: float

    @property
    def is_linear(self) -> bool:
        return True

    def residual(self, state: State) -> Contribution:
        def coefficients(patch: Patch) -> Coefficients:
            assert self.domain.facing is not None
            facing = patch.with_members(self.domain.facing[patch.members])
            jump = state.temperature(patch) - state.temperature(facing)
            return {"resistance": self.resistance, "temperature_jump": jump}

        return Contribution.of(forms.contact_residual, self.domain, coefficients)

    def jacobian(self, state: State) -> Contribution:
        return Contribution.of(
            forms.contact, self.domain, lambda _: {"resistance": self.resistance}
        )

    def derivatives(self) -> dict[Parameter, Term]:
        return {Parameter("contact conductance", self.regions): self}


def contact_terms(model: Model, mesh: Mesh) -> list[Contact]:
    """The contacts of a mesh whose regions still share their nodes."""
    contacts = []
    for (first, second), resistance in model.contacts.items():
        sides = interface(mesh, mesh.regions[first], mesh.regions[second])
        if len(sides) == 0:
            raise InputError(
                f"A contact resistance is given between {first!r} and {second!r}, but they share "
                "no face. Name two regions that touch."
            )
        if resistance > 0:
            domain = Domain(Part(sides, of_sides=True), facing=mesh.grid.opposite)
            contacts.append(Contact((first, second), domain, resistance))
    faces = [mesh.grid.side_numbers[each.domain.part.members] for each in contacts]
    if contacts and np.bincount(np.concatenate(faces)).max() > 1:
        raise InputError(
            "Two contacts lie on one face, because their regions overlap. Keep one of them."
        )
    return contacts
