"""Numerical inversion of the Laplace transforms of diffusion problems.

Their series in eigenfunctions need ever more terms as t → 0. The transforms are short closed
forms with poles on the negative real axis alone, and the trapezoidal rule on a contour around that
axis inverts them to about 12 digits at any time.
"""

from collections.abc import Callable

import numpy as np

from femheat.arrays import Array

# Talbot's contour is s(θ) = (N/t)(μθ cot αθ − σ + iνθ), with Weideman's optimal parameters.
_MU, _ALPHA, _SIGMA, _NU = 0.5017, 0.6407, 0.6122, 0.2645
# N is chosen so that the error of the rule is about that of rounding, which grows with N.
_NODES = 28


def inverse_laplace(transform: Callable[[Array], Array], time: Array) -> Array:
    """f(time), where `transform` gives s·F(s) as a function of √s. At time 0 it gives 0."""
    started = time > 0
    root_time = np.sqrt(np.where(started, time, 1))
    total = np.zeros(())
    # The lower half of the contour is the mirror image of the upper half.
    for angle in np.arange(1, _NODES, 2) * np.pi / _NODES:
        cotangent = 1 / np.tan(_ALPHA * angle)
        node = _NODES * (_MU * angle * cotangent - _SIGMA + 1j * _NU * angle)
        slope = _MU * (cotangent - _ALPHA * angle * (1 + cotangent**2)) + 1j * _NU
        weight = 2 * np.exp(node) * slope / node
        total = total + (weight * transform(np.sqrt(node) / root_time)).imag
    return np.where(started, total, 0)
