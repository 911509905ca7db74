"""A damped Newton method, for steady states and for the stages of a time step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femheat.arrays import Array
from femheat.errors import SolveError
from femheat.fem.properties import PropertyError
from femheat.fem.system import System
from femheat.linalg import Matrix, Solver, SystemMatrix
from femheat.linalg.solver import DEFAULT_TOLERANCE

# Thirty halvings. Radiation from near absolute zero needs that many for its first step.
_MIN_DAMPING = 1e-9
# A Jacobian is kept while each step is at most this share of the one before.
_QUICK_CONTRACTION = 0.1
# A Newton step needs few digits of the linear solver, and an error estimate needs fewer still.
_STEP_TOLERANCE, _ESTIMATE_TOLERANCE = 1e-5, 1e-2
# The square of a larger residual would come close to overflowing in a norm.
_OVERFLOW = 1e100


class NewtonError(SolveError):
    """The iteration did not converge."""


@dataclass(frozen=True)
class Equations:
    """A residual, and its Jacobian as a positive definite part and any other part."""

    residual: Callable[[Array], Array]
    jacobian: Callable[[Array], tuple[SystemMatrix, Matrix | None]]


class Newton:
    """It keeps its last Jacobian, and forms a new one only when convergence slows."""

    def __init__(self, system: System, max_iterations: int, solves: int) -> None:
        self._system, self._max_iterations, self._solves = system, max_iterations, solves
        self._factorised: tuple[SystemMatrix, Solver] | None = None

    def solve_linear(self, equations: Equations, start: Array, fixed: Array) -> Array:
        """For equations whose Jacobian never changes."""
        if self._factorised is None:
            self._linearise(equations, start)
        state = start.copy()
        state[self._system.fixed.dofs] = fixed
        return state - self.apply_inverse(equations.residual(state), DEFAULT_TOLERANCE)

    def apply_inverse(self, load: Array, tolerance: float = _ESTIMATE_TOLERANCE) -> Array:
        """Solve with the last Jacobian, for no change of the fixed unknowns."""
        assert self._factorised is not None
        change, free = np.zeros(len(load)), self._system.free
        change[free] = self._factorised[1](load[free], tolerance)
        return change

    def solve(self, equations: Equations, start: Array, fixed: Array, tolerance: float) -> Array:
        """The state with no residual and the `fixed` temperatures, to within `tolerance` in K."""
        state, residual, step = start, equations.residual(start), None
        is_fresh, cause = False, ""
        for _ in range(self._max_iterations):
            if self._factorised is None:
                self._linearise(equations, state)
                step, is_fresh = None, True
            if step is None:
                step = self._step(state, residual, fixed)
            if np.abs(step).max() <= tolerance:
                return state + step
            try:
                found = self._advance(equations, state, step, fixed, search=is_fresh)
            except PropertyError as error:
                found, cause = None, f" {error}"
            if found is None and is_fresh:
                break
            if found is None or np.linalg.norm(found[2]) > _QUICK_CONTRACTION * np.linalg.norm(
                step
            ):
                self._factorised = None
            if found is not None:
                (state, residual, step), is_fresh = found, False
        self._factorised = None
        system = self._system
        raise NewtonError(
            f"Newton's method did not converge: the residual is still "
            f"{np.abs(residual[system.free]).sum():.3g} {system.space.mesh.weight.unit}, with "
            f"temperatures from {state.min():.5g} °C to {state.max():.5g} °C.{cause} The problem "
            "may have no solution; check the heat sources, and that properties vary smoothly: "
            "spread a jump over a degree or so."
        )

    def _linearise(self, equations: Equations, state: Array) -> None:
        definite, extra = equations.jacobian(state)
        solver = self._system.solver(definite, solves=self._solves, extra=extra)
        self._factorised = definite if extra is None else definite + extra, solver

    def _step(self, state: Array, residual: Array, fixed: Array) -> Array:
        assert self._factorised is not None
        step, dofs = np.zeros(len(state)), self._system.fixed.dofs
        step[dofs] = fixed - state[dofs]
        load = residual + self._factorised[0] @ step if step.any() else residual
        return step - self.apply_inverse(load, _STEP_TOLERANCE)

    def _advance(
        self, equations: Equations, state: Array, step: Array, fixed: Array, *, search: bool
    ) -> tuple[Array, Array, Array] | None:
        """The state, residual and next step after the longest damped step that helps.

        A step helps if the next one is shorter: unlike the residual's norm, that test does not
        depend on how conductances and cell sizes vary through the body.
        """
        damping, length = 1.0, np.linalg.norm(step)
        while True:
            trial = state + damping * step
            is_last = not search or damping < _MIN_DAMPING
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    residual = equations.residual(trial)
            except PropertyError:
                if is_last:
                    raise
            else:
                if np.abs(residual).max() < _OVERFLOW:
                    following = self._step(trial, residual, fixed)
                    if np.linalg.norm(following) <= (1 - damping / 4) * length:
                        return trial, residual, following
            if is_last:
                return None
            damping /= 2
