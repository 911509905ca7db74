"""The time step of the explicit finite-difference scheme in a slab."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from femheat.exact._arguments import Values, answer, positives


@dataclass(frozen=True)
class ExplicitStep:
    """Time steps, in s.

    Attributes:
        limit: the longest step that is stable on any number of cells.
        recommended: two thirds of it.
    """

    limit: Values
    recommended: Values


def explicit_step(*, cell_size: ArrayLike, diffusivity: ArrayLike) -> ExplicitStep:
    """The explicit time step on a uniform grid: the stability limit Δx²/2α, and Δx²/3α.

    Args:
        cell_size: in m.
        diffusivity: in m²/s.

    Example:
        >>> step = explicit_step(cell_size=0.12 / 8, diffusivity=0.023 / 3600)
        >>> round(step.limit, 1), round(step.recommended, 1)
        (17.6, 11.7)
    """
    cell_size, diffusivity = positives(cell_size=cell_size, diffusivity=diffusivity)
    diffusion_time = cell_size**2 / diffusivity
    return ExplicitStep(limit=answer(diffusion_time / 2), recommended=answer(diffusion_time / 3))
