"""The general route: a `skfem.Basis` on each patch, and the form's own `assemble`.

The basis gets our mapping and numbering in place of those of a scikit-fem mesh, whose facet tables
are slow to build and whose `FacetBasis` fails on small curved cells far from the origin. A side is
treated as a cell of one dimension less, on which functions have values but no gradients.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
import skfem

from femheat.arrays import Array
from femheat.fem.assembly.summation import add_pairwise
from femheat.fem.elements import Element, function_count
from femheat.fem.integral import Coefficients, Form, Integral, usages
from femheat.fem.patch import Patch
from femheat.fem.space import Space
from femheat.linalg import Matrix


def vector(space: Space, integral: Integral, *, cache: bool) -> Array:
    total = np.zeros(space.size)
    for patch in space.patches(integral.domain.part, cache=cache):
        basis, coefficients = _prepared(space, integral, patch)
        if cache:
            # `assemble` adds these up through a sparse matrix, which is most of a small step.
            entries = integral.form.elemental(basis, **coefficients)
            total += np.bincount(entries.indices[0], entries.data, space.size)
        else:
            total += integral.form.assemble(basis, **coefficients)
    return total


def matrix(space: Space, integral: Integral) -> Matrix:
    matrices = []
    for patch in space.patches(integral.domain.part):
        basis, coefficients = _prepared(space, integral, patch)
        matrices.append(Matrix(integral.form.assemble(basis, **coefficients)))
    return add_pairwise(matrices) if matrices else Matrix((space.size, space.size))


def element_arrays(form: Form, patch: Patch, element: Element, coefficients: Coefficients) -> Array:
    """The vector (cells, test) or the matrix (cells, test, trial) of each cell or side."""
    dofs = np.zeros((len(patch.members), function_count(element)), np.int32)
    basis = _basis(patch, element, dofs, 1, _needs_gradients(form, patch, coefficients))
    local = form.elemental(basis, **coefficients).tolocal()
    return local.swapaxes(1, -1)  # scikit-fem puts the trial function first.


def _prepared(space: Space, integral: Integral, patch: Patch) -> tuple[Any, Coefficients]:
    coefficients = integral.coefficients(patch)
    gradients = _needs_gradients(integral.form, patch, coefficients)
    key = (integral.domain, gradients)
    if key not in patch.bases:
        element, dofs = space.test_functions(integral.domain, patch)
        patch.bases[key] = _basis(patch, element, dofs, space.size, gradients)
    return patch.bases[key], coefficients


def _needs_gradients(form: Form, patch: Patch, coefficients: Coefficients) -> bool:
    if patch.part.of_sides:
        return False
    return any(usage.gradient for usage in usages(form, coefficients, patch.dim))


def _basis(patch: Patch, element: Element, dofs: Array, size: int, gradients: bool) -> Any:
    # These are all that a basis asks of its mesh and of its numbering.
    dim = max(patch.dim, 1)
    mesh = SimpleNamespace(refdom=element.refdom, nelements=len(dofs), dim=lambda: dim)
    numbering = SimpleNamespace(element_dofs=dofs.T, N=size)
    basis = skfem.Basis(
        mesh,
        element if gradients else _ValuesOnly(element),
        mapping=_PatchMapping(patch, gradients),
        quadrature=(patch.rule.points, patch.rule.weights),
        dofs=numbering,
        disable_doflocs=True,
    )
    basis.dx *= patch.weight
    return basis


class _PatchMapping(skfem.Mapping):
    """The map from the reference cell onto a patch, at the patch's quadrature points."""

    def __init__(self, patch: Patch, gradients: bool) -> None:
        self._points, self._determinants = patch.points, patch.determinants
        self._inverse = patch.inverse_jacobians if gradients else np.zeros((0, 0, 1, 1))
        self.shape = self._points.shape[1:]

    def F(self, points: Array, tind: None = None) -> Array:
        return self._points

    def detDF(self, points: Array, tind: None = None) -> Array:
        return self._determinants

    def invDF(self, points: Array, tind: None = None) -> Array:
        return np.broadcast_to(self._inverse, (*self._inverse.shape[:2], *self.shape))


class _ValuesOnly(skfem.Element):
    """An element without its gradients, which are most of the cost of a basis."""

    def __init__(self, element: Element) -> None:
        self._element, self.refdom = element, element.refdom

    def gbasis(self, mapping: _PatchMapping, points: Array, i: int, tind: None = None) -> Any:
        value = self._element.lbasis(points, i)[0]
        return (skfem.DiscreteField(np.broadcast_to(value, mapping.shape)),)
