"""The data error: what quadrature misses where a coefficient jumps inside a cell or a side.

A cubic through the quadrature points predicts smooth data at the vertices, but no jump. Its misfit
there measures the jump.
"""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from femheat.arrays import Array
from femheat.fem.elements import Rule, quadrature
from femheat.fem.field import inner_node_positions
from femheat.fem.integral import density
from femheat.fem.patch import patches
from femheat.fem.problem import Problem
from femheat.fem.space import State
from femheat.mesh import Part

# The share of a cell that a jump misplaces, per unit of misfit, by dimension. On a line that is
# the worst case; a jump across a surface or a volume meets many cells, whose errors cancel.
_MISPLACED_SHARE = {1: 0.35, 2: 0.05, 3: 0.05}


def load_error(problem: Problem, state: State) -> Array:
    """For each cell, a rough bound of the error in the heat that its zones let in."""
    mesh = problem.mesh
    errors = np.zeros(len(mesh.grid.cells))
    for zone in problem.zones:
        integrals = [each for term in zone.terms if (each := term.residual(state).integral)]
        is_point = mesh.dim == 1 and zone.part.of_sides
        if is_point or not integrals or not any(each.varies_in_space for each in zone.inputs):
            continue
        for patch in patches(mesh, zone.part):
            rule, misfit = _with_vertices(patch.dim)
            sampled = replace(patch, rule=rule)
            losses = np.zeros((len(patch.members), len(rule.weights)))
            for integral in integrals:
                losses += density(integral.form, integral.coefficients(sampled))
            jumps = np.abs(losses @ misfit).max(axis=1)
            heat = _MISPLACED_SHARE[patch.dim] * jumps * patch.dx.sum(axis=1)
            np.add.at(errors, mesh.part_cells(patch.part), heat)
    return errors


def conductivity_error(problem: Problem, state: State) -> Array:
    """For each cell, a rough bound of the relative error from a jump of k(T) that it cannot see.

    On a line, the kink of the profile can fall on a vertex while the jump lies between that
    vertex and the nearest quadrature point. Every cell then looks exact.
    """
    mesh, conductivities = problem.mesh, problem.conductivities
    errors = np.zeros(len(mesh.grid.cells))
    temperature_range = np.ptp(state.values[: state.space.node_count])
    if mesh.dim > 1 or temperature_range == 0:
        return errors
    rule, misfit = _with_vertices(1)
    for patch in patches(mesh, Part(np.flatnonzero(conductivities.varying))):
        temperature = state.temperature(replace(patch, rule=rule))
        k = conductivities.factors(patch.members, temperature)
        jumps = np.abs(k @ misfit).max(axis=1)
        is_unseen = jumps > np.ptp(k[:, : len(patch.rule.weights)], axis=1)
        share_of_range = np.ptp(temperature, axis=1) / temperature_range
        relative = np.where(is_unseen, jumps / k.max(axis=1), 0)
        errors[patch.members] = _MISPLACED_SHARE[1] * relative * share_of_range
    return errors


@cache
def _with_vertices(dim: int) -> tuple[Rule, Array]:
    """The quadrature points and the vertices, and the map from values at them to the misfit."""
    rule = quadrature(dim)
    vertices = inner_node_positions(dim)[: dim + 1]
    powers = np.array([each for each in product(range(4), repeat=dim + 1) if sum(each) == 3])
    fitted, predicted = ((at[:, None] ** powers).prod(axis=2) for at in (rule.positions, vertices))
    misfit = np.hstack([-predicted @ np.linalg.pinv(fitted), np.eye(dim + 1)])
    extended = Rule(np.vstack([rule.positions, vertices]), np.pad(rule.weights, (0, dim + 1)))
    return extended, misfit.T
