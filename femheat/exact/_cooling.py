"""The slab, the cylinder and the sphere, cooled by convection or quenched."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Array
from femheat.errors import celsius, positive
from femheat.exact._arguments import Values, answer, broadcast, times
from femheat.exact._bodies import DIMENSIONS, Shape, SolidBody, solid_body
from femheat.exact._laplace import inverse_laplace
from femheat.exact._properties import convective_resistance, heat_capacity

# Outside this range of |z|, the Bessel function's limit at 0 or three terms of its asymptotic
# series are good to about 13 digits. SciPy's `ive` fails for very large arguments.
_SMALL_ARGUMENT, _LARGE_ARGUMENT = 1e-8, 1e4


@dataclass(frozen=True)
class CoolingBody:
    """A slab, a cylinder or a sphere after a sudden change in its surroundings at time 0.

    Heat is per m² of a slab (both faces together), per metre of a cylinder, and total for a sphere.

    Attributes:
        biot: hR/k, where R is the radius or half the thickness.
    """

    biot: float
    _body: SolidBody = field(repr=False)
    _diffusivity: float = field(repr=False)
    _capacity: float = field(repr=False)
    _initial: float = field(repr=False)
    _change: float = field(repr=False)

    def fourier(self, time: ArrayLike) -> Values:
        """αt/R² at a time in s."""
        return answer(self._diffusivity * times(time) / self._body.radius**2)

    def temperature(self, position: ArrayLike, time: ArrayLike) -> Values:
        """°C at x from a face of the slab, or at a radius, in m, and at a time in s."""
        r, fourier = self._body.from_centre(position), np.asarray(self.fourier(time))
        broadcast(position=r, time=fourier)

        def transform(root: Array) -> Array:
            profile = self._mode(root * r) / self._mode(root) * np.exp(root * (r - 1))
            return profile / (1 + self._surface_gradient(root) / self.biot)

        fraction = np.clip(inverse_laplace(transform, fourier), 0, 1)
        fixed = (r == 1) & math.isinf(self.biot)
        return answer(self._initial + self._change * np.where(fixed, 1, fraction))

    def mean_temperature(self, time: ArrayLike) -> Values:
        """The mean over the volume, in °C, at a time in s."""
        return answer(self._initial + self._change * self._heat_fraction(time))

    def heat_given_up(self, time: ArrayLike) -> Values:
        """The heat that has left since time 0, in J/m², J/m or J; negative if the body warms."""
        return answer(-self._capacity * self._change * self._heat_fraction(time))

    def heat_flow(self, time: ArrayLike) -> Values:
        """Into the whole surface, in W/m², W/m or W. A quench begins with an infinite one."""
        fourier = np.asarray(self.fourier(time))
        gradient = np.maximum(inverse_laplace(self._inflow, fourier), 0)
        gradient = np.where(fourier > 0, gradient, self.biot if self._change else 0)
        rate = DIMENSIONS[self._body.shape] * self._diffusivity / self._body.radius**2
        return answer(self._capacity * self._change * rate * gradient)

    def _heat_fraction(self, time: ArrayLike) -> Array:
        """Q/Q₀ of Gröber's charts."""
        fourier = np.asarray(self.fourier(time))
        taken = inverse_laplace(lambda root: self._inflow(root) / root / root, fourier)
        return np.clip(DIMENSIONS[self._body.shape] * taken, 0, 1)

    def _inflow(self, root: Array) -> Array:
        gradient = self._surface_gradient(root)
        return gradient / (1 + gradient / self.biot)

    def _mode(self, z: Array, order_above: int = 0) -> Array:
        """cosh z, I₀(z) or sinh(z)/z times e⁻ᶻ: one Bessel function, of order n/2 − 1."""
        return _reduced_bessel(DIMENSIONS[self._body.shape] / 2 - 1 + order_above, z)

    def _surface_gradient(self, root: Array) -> Array:
        return root * (root * self._mode(root, 1) / self._mode(root))


def _reduced_bessel(order: float, z: Array) -> Array:
    """z^−ν I_ν(z) e⁻ᶻ for Re z > 0, which is finite at 0 and does not overflow."""
    from scipy.special import ive

    small, large = np.abs(z) < _SMALL_ARGUMENT, np.abs(z) > _LARGE_ARGUMENT
    middle, far = np.where(small | large, 1, z), np.where(large, z, 1)
    direct = ive(order, middle) * np.exp(-1j * middle.imag) / middle**order
    at_zero = np.exp(-z) / (2**order * math.gamma(order + 1))
    step, square = 1 / (8 * far), 4 * order**2
    expansion = 1 - (square - 1) * step * (1 - (square - 9) * step / 2)
    distant = expansion * far ** (-order - 0.5) / math.sqrt(2 * math.pi)
    return np.select([small, large], [at_zero, distant], direct)


def cooling_body(
    shape: Shape,
    *,
    thickness: float | None = None,
    radius: float | None = None,
    conductivity: float,
    density: float,
    specific_heat: float,
    initial: float,
    ambient: float,
    h: float = math.inf,
) -> CoolingBody:
    """Heisler's problem: (T − T∞)/(T₀ − T∞) = Σ Cₙ exp(−ζₙ² Fo) X(ζₙ r/R).

    X is cos z, J₀(z) or sin(z)/z, and ζₙ solves −ζX′(ζ) = Bi X(ζ). The sum is taken through its
    Laplace transform, which is as accurate at small Fourier numbers as at large ones. The body
    may also be heated.

    Args:
        shape: "slab", "cylinder" or "sphere".
        thickness: of a slab, from face to face, m. Both faces are exposed.
        radius: of a cylinder or a sphere, m.
        conductivity: the thermal conductivity, W/(m K).
        density: in kg/m³.
        specific_heat: in J/(kg K).
        initial: the initial temperature, °C.
        ambient: °C, of the fluid, or of the surface if h is infinite.
        h: the heat transfer coefficient, W/(m²K); infinite for a quench.

    Example:
        A slab of diffusivity 0.023 m²/h, at its centre:

        >>> slab = cooling_body("slab", thickness=0.12, conductivity=23, density=7200,
        ...                     specific_heat=500, initial=38, ambient=260)
        >>> round(slab.temperature(0.06, 180), 2)
        131.56
    """
    body = solid_body(shape, thickness, radius)
    conductivity = positive("conductivity", conductivity)
    capacity, resistance = heat_capacity(density, specific_heat), convective_resistance("h", h)
    initial = celsius("initial", initial)
    return CoolingBody(
        biot=body.radius / (conductivity * resistance) if resistance else math.inf,
        _body=body,
        _diffusivity=conductivity / capacity,
        _capacity=capacity * body.volume,
        _initial=initial,
        _change=celsius("ambient", ambient) - initial,
    )
