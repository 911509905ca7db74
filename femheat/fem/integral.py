"""An integral of the weak form: a scikit-fem form, where it is taken, and its coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from skfem import DiscreteField
from skfem.assembly.form.form import FormExtraParams

from femheat.arrays import Array
from femheat.fem.patch import Patch
from femheat.mesh import Part
from femheat.model import Room

Form: TypeAlias = Any
# Numbers, or arrays whose last two axes are (cells, points).
Coefficients: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Domain:
    """Cells or sides. The heat that leaves them may enter a `room`, or the `facing` sides.

    The test functions are then the jumps v − v′, so that what one side loses, the other gains.
    `facing` gives the side that faces each side of the mesh.
    """

    part: Part
    room: Room | None = None
    facing: Array | None = None


@dataclass(frozen=True, eq=False)
class Integral:
    form: Form
    domain: Domain
    coefficients: Callable[[Patch], Coefficients]


class Usage(NamedTuple):
    """What a form reads of its trial or its test function."""

    value: bool
    gradient: bool


_USAGES: WeakKeyDictionary[Form, list[Usage]] = WeakKeyDictionary()


def evaluate(form: Form, functions: list[Any], coefficients: Coefficients) -> Array:
    """The integrand for the given trial function, if the form has one, and test function."""
    return np.asarray(form.form(*functions, FormExtraParams(coefficients)))


def density(form: Form, coefficients: Coefficients) -> Array:
    """The integrand for functions that are 1: a loss per area or volume, or its derivative."""
    return evaluate(form, [1.0] * (form.nargs - 1), coefficients)


def usages(form: Form, coefficients: Coefficients, dim: int) -> list[Usage]:
    """What the form reads of each function. It is found by passing NaN, and seeing it come out."""
    if form not in _USAGES:
        ones = {name: np.ones((*np.shape(each)[:-2], 1, 1)) for name, each in coefficients.items()}

        def function(value: float, gradient: float) -> DiscreteField:
            return DiscreteField(np.full((1, 1), value), grad=np.full((dim, 1, 1), gradient))

        def reads(position: int, probe: DiscreteField) -> bool:
            functions = [function(1, 1)] * (form.nargs - 1)
            functions[position] = probe
            try:
                return bool(np.isnan(evaluate(form, functions, ones)).any())
            except (AttributeError, KeyError):  # It needs more of scikit-fem, such as w.x.
                return True

        _USAGES[form] = [
            Usage(reads(position, function(np.nan, 1)), reads(position, function(1, np.nan)))
            for position in range(form.nargs - 1)
        ]
    return _USAGES[form]
