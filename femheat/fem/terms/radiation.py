"""Grey radiation to surroundings of a prescribed temperature."""

from dataclasses import dataclass

from femheat import model
from femheat.errors import ABSOLUTE_ZERO
from femheat.fem import forms
from femheat.fem.integral import Coefficients, Domain
from femheat.fem.patch import Patch
from femheat.fem.space import State
from femheat.fem.terms.term import Contribution, Parameter, Term
from femheat.mesh import Mesh, Part
from femheat.model.values import Quantity


@dataclass(frozen=True, eq=False)
class Radiation(Term):
    """The `load` is the temperature of the surroundings."""

    boundary: str
    domain: Domain
    emissivity: float

    def residual(self, state: State) -> Contribution:
        def coefficients(patch: Patch) -> Coefficients:
            assert self.load is not None
            ambient = self.load.at(patch.points, state.time)
            return self._surface(patch, state) | {"ambient_kelvin": ambient - ABSOLUTE_ZERO}

        return Contribution.of(forms.radiation_residual, self.domain, coefficients)

    def jacobian(self, state: State) -> Contribution:
        return Contribution.of(
            forms.radiation, self.domain, lambda patch: self._surface(patch, state)
        )

    def derivatives(self) -> dict[Parameter, Term]:
        return {Parameter("emissivity", self.boundary): self}

    def _surface(self, patch: Patch, state: State) -> Coefficients:
        return {"emissivity": self.emissivity, "kelvin": state.temperature(patch) - ABSOLUTE_ZERO}


def radiation_term(name: str, condition: model.Radiation, mesh: Mesh, part: Part) -> Term:
    ambient = Quantity.temperature(condition.temperature, f"The radiant temperature at {name!r}")
    return Radiation(name, Domain(part), condition.emissivity, load=ambient)
