"""scikit-fem's elements and quadrature rules on the reference cell."""

from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import skfem
from skfem.quadrature import get_quadrature
from skfem.refdom import RefLine, RefPoint, RefTet, RefTri

from femheat.arrays import Array

Element: TypeAlias = Any

REFERENCE_CELLS = {0: RefPoint, 1: RefLine, 2: RefTri, 3: RefTet}
_LAGRANGE = {
    (1, 1): skfem.ElementLineP1,
    (1, 2): skfem.ElementLineP2,
    (2, 1): skfem.ElementTriP1,
    (2, 2): skfem.ElementTriP2,
    (3, 1): skfem.ElementTetP1,
    (3, 2): skfem.ElementTetP2,
}
# scikit-fem's numbers for rules that are exact to degree 6. Its lower ones for tetrahedra have
# negative weights, or points on the faces, where a user's function may jump.
_RULE_ORDERS = {1: 7, 2: 6, 3: 7}


@dataclass(frozen=True, eq=False)
class Rule:
    """A quadrature rule: barycentric `positions` (points, dim + 1) and their `weights`."""

    positions: Array
    weights: Array

    @property
    def points(self) -> Array:
        """The reference coordinates, (dim, points)."""
        return self.positions[:, 1:].T


@cache
def quadrature(dim: int) -> Rule:
    if dim == 0:
        return Rule(np.ones((1, 1)), np.ones(1))
    points, weights = get_quadrature(REFERENCE_CELLS[dim], _RULE_ORDERS[dim])
    return Rule(np.column_stack([1 - points.sum(axis=0), points.T]), weights)


@cache
def lagrange(dim: int, order: int) -> Element:
    """Order 0 stands for a room. On a point, the side of a 1D cell, every order is 0."""
    return ConstantElement(dim) if dim == 0 or order == 0 else _LAGRANGE[dim, order]()


class ConstantElement(skfem.ElementH1):
    def __init__(self, dim: int) -> None:
        self.refdom, self.doflocs = REFERENCE_CELLS[dim], np.zeros((1, dim))

    def lbasis(self, points: Array, i: int) -> tuple[Array, Array]:
        return np.ones(points.shape[1]), np.zeros(points.shape)


class _JumpElement(skfem.ElementH1):
    def __init__(self, own: Element, opposite: Element) -> None:
        self._own, self._opposite = own, opposite
        self.refdom, self.doflocs = own.refdom, np.vstack([own.doflocs, opposite.doflocs])

    def lbasis(self, points: Array, i: int) -> tuple[Array, Array]:
        if i < function_count(self._own):
            return self._own.lbasis(points, i)
        value, slope = self._opposite.lbasis(points, i - function_count(self._own))
        return -value, -slope


@cache
def jump_element(own: Element, opposite: Element) -> Element:
    """The functions v − v′: those of `own`, followed by those of `opposite` with a minus sign."""
    return _JumpElement(own, opposite)


def function_count(element: Element) -> int:
    return len(element.doflocs)


@dataclass(frozen=True, eq=False)
class ShapeFunctions:
    """`values` are (points, functions), and their `derivatives` (dim, points, functions)."""

    values: Array
    derivatives: Array


@cache
def tabulate(element: Element, rule: Rule) -> ShapeFunctions:
    each = (element.lbasis(rule.points, i) for i in range(function_count(element)))
    values, derivatives = zip(*each, strict=True)
    return ShapeFunctions(np.stack(values, axis=-1), np.stack(derivatives, axis=-1))
