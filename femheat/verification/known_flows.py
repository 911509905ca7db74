"""Problems whose heat flow at the boundary `hot` is known exactly."""

import math

import numpy as np

from femheat import exact
from femheat.arrays import Array
from femheat.geometry import Ball, Disk, Extrusion, Polygon, Rectangle, Solid, Space, compose
from femheat.model import Material, Model, Temperature

# A model, and the exact heat flow at its boundary `hot`.
KnownFlow = tuple[Model, float]
# So far away that the soil is a half-space to five digits.
_FAR = 500


def _between(*parts: Solid | Space, axisymmetric: bool = False, **conductivities: float) -> Model:
    """A body with 1 K from its boundary `hot` to `cold`; a region not named has k = 1."""
    body = compose(parts, axisymmetric=axisymmetric)
    materials = {name: Material(conductivities.get(name, 1)) for name in body.regions}
    return Model(body, materials, {"hot": Temperature(1), "cold": Temperature(0)})


def bend(*, dim: int = 2) -> KnownFlow:
    """An L of unit width, whose corner has the resistance of 1 − (2/π) ln 2 squares.

    That comes from a conformal map for long legs. These are 3 long; the error decays as exp(−2πx).
    """
    parts: list[Solid | Space] = [
        Space("hot", Rectangle((4, 0), (5, 1))),
        Space("cold", Rectangle((0, 4), (1, 5))),
        Solid("solid", Polygon([(0, 0), (4, 0), (4, 1), (1, 1), (1, 4), (0, 4)])),
    ]
    if dim == 3:
        parts = [type(part)(part.name, Extrusion(part.shape, 0, 1)) for part in parts]
    return _between(*parts), 1 / (7 - 2 / math.pi * math.log(2))


def four_squares(a: float, b: float, c: float, d: float) -> KnownFlow:
    """Conductivities a | b below c | d, from left to right: the formula of Mortola and Steffé."""
    corners = {"a": (0, 0), "b": (1, 0), "c": (0, 1), "d": (1, 1)}
    parts: list[Solid | Space] = [
        Space("hot", Rectangle((-1, 0), (0, 2))),
        Space("cold", Rectangle((2, 0), (3, 2))),
        *(Solid(name, Rectangle((x, y), (x + 1, y + 1))) for name, (x, y) in corners.items()),
    ]
    triples = a * b * (c + d) + c * d * (a + b)
    squared = (a + c) * (b + d) / ((a + b) * (c + d)) * triples / (a + b + c + d)
    return _between(*parts, a=a, b=b, c=c, d=d), math.sqrt(squared)


def half_fixed_end() -> KnownFlow:
    """A strip of which half an end is adiabatic; that adds (1/π) ln 2 squares to its three."""
    hot, cold = Space("hot", Rectangle((-1, 0), (0, 0.5))), Space("cold", Rectangle((3, 0), (4, 1)))
    strip = Solid("solid", Rectangle((0, 0), (3, 1)))
    return _between(hot, cold, strip), 1 / (3 + math.log(2) / math.pi)


def disc_on_half_space() -> KnownFlow:
    """A disc of unit radius on a half-space passes 4 W. The cut has Weber's exact temperatures."""

    def weber(x: Array, _: float) -> Array:
        return 2 / np.pi * np.arcsin(2 / (np.hypot(x[0] - 1, x[1]) + np.hypot(x[0] + 1, x[1])))

    parts: list[Solid | Space] = [
        Space("hot", Rectangle((0, 0), (1, 1))),
        Space("cut", Rectangle((0, -5), (5, 0))),
        Solid("solid", Rectangle((0, -4), (4, 0))),
    ]
    boundaries = {"hot": Temperature(1), "cut": Temperature(weber)}
    body = compose(parts, axisymmetric=True)
    return Model(body, {"solid": Material(1)}, boundaries), 4


def spherical_shell() -> KnownFlow:
    origin = (0, 0, 0)
    cold, hot = Space("cold", Ball(origin, 4)), Space("hot", Ball(origin, 1))
    return _between(cold, Solid("solid", Ball(origin, 3)), hot), 4 * math.pi / (1 - 1 / 3)


def eccentric_cylinders() -> KnownFlow:
    """The radii are 0.2 and 1 m, offset by 0.6 m."""
    cold, hot = Space("cold", Disk((0, 0), 2)), Space("hot", Disk((0.6, 0), 0.2))
    flow = exact.shape_factor_eccentric_cylinders(inner_radius=0.2, outer_radius=1, offset=0.6)
    return _between(cold, Solid("solid", Disk((0, 0), 1)), hot), flow


def parallel_cylinders() -> KnownFlow:
    """The radii are 0.1 and 0.25 m, and the axes 1 m apart."""
    hot, cold = Space("hot", Disk((0, 0), 0.1)), Space("cold", Disk((1, 0), 0.25))
    flow = exact.shape_factor_parallel_cylinders(radius=0.1, other_radius=0.25, distance=1)
    return _between(Solid("solid", Rectangle((-_FAR, -_FAR), (_FAR, _FAR))), hot, cold), flow


def buried_pipe() -> KnownFlow:
    """The radius is 8 mm, and the axis is 1.5 m deep."""
    flow = exact.shape_factor_buried_pipe(radius=0.008, depth=1.5)
    return _buried(0.008, axisymmetric=False), flow


def buried_sphere() -> KnownFlow:
    """The radius is 0.5 m, and the centre is 1.5 m deep."""
    return _buried(0.5, axisymmetric=True), exact.shape_factor_buried_sphere(radius=0.5, depth=1.5)


def _buried(radius: float, *, axisymmetric: bool) -> Model:
    left = 0 if axisymmetric else -_FAR
    air = Space("cold", Rectangle((left, 0), (_FAR, _FAR)))
    soil = Solid("soil", Rectangle((left, -_FAR), (_FAR, 0)))
    return _between(air, soil, Space("hot", Disk((0, -1.5), radius)), axisymmetric=axisymmetric)
