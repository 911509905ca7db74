"""Steady closed forms other than layers: sources, the plate, the fin and shape factors."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from femheat import exact, geometry
from femheat.analysis import solve_steady
from femheat.errors import WarningKind
from femheat.geometry import Disk, Rectangle, Solid, Space, compose
from femheat.model import Convection, HeatFlux, Material, Model, Source, Temperature
from femheat.verification.bodies import FORMS, Form, exposed_faces
from femheat.verification.case import Case
from femheat.verification.checks import STEADY, Check, relative, worst
from femheat.verification.known_flows import between, eccentric_cylinders
from femheat.verification.layered import GROUP

_WITH_SOURCE = {"wall": "slab", "pipe": "wire", "sphere": "ball"}
# So far away that the soil is a half-space to five digits.
_FAR = 500


def cases() -> Iterator[Case]:
    for form in FORMS:
        yield Case(
            f"source-{_WITH_SOURCE[form.preset]}-{form.name}",
            f"Source in a {_WITH_SOURCE[form.preset]}, {form.label}",
            GROUP,
            "A thickness or radius of 20 mm, k 15, the surface at 50 °C. The source is that of "
            "20 V and 500 A in 1 m of the wire.",
            partial(_source, form),
        )
    yield Case(
        "heated-edge",
        "Plate with a heated edge",
        GROUP,
        "0.6 × 0.4 m, the top at 100 °C and the other edges at 20 °C.",
        _heated_edge,
        warns=WarningKind.CONFLICTING_TEMPERATURES,
    )
    for name, title, ends in (
        ("fin-temperature", "Fin with a hot root", {"left_temperature": 120}),
        ("fin-power", "Fin with heated ends", {"left_power": 5, "right_power": 2}),
    ):
        yield Case(
            name,
            title,
            GROUP,
            "0.3 m of 10 × 10 mm, k 50, h 25 to 20 °C; the root at 120 °C, or 5 W and 2 W into "
            "the ends.",
            partial(_fin, ends),
        )
    for name, statement, solve in (
        ("buried pipe", "Radius 8 mm, 1.5 m deep.", _buried_pipe),
        ("buried sphere", "Radius 0.5 m, 1.5 m deep.", _buried_sphere),
        ("eccentric cylinders", "Radii 0.2 and 1 m, the axes 0.6 m apart.", _eccentric),
        ("parallel cylinders", "Radii 0.1 and 0.25 m, the axes 1 m apart.", _parallel),
    ):
        yield Case(name.replace(" ", "-"), f"Shape factor, {name}", GROUP, statement, solve)


def _source(form: Form) -> Iterator[Check]:
    density = exact.joule_source(voltage=20, current=500, radius=0.02, length=1)
    size = {"thickness" if form.preset == "wall" else "radius": 0.02}
    known = exact.body_with_source(form.shape, conductivity=15, source=density, ambient=50, **size)
    model = Model(
        form.body(0, [("metal", 0.02)]),
        {"metal": Material(15)},
        dict.fromkeys(exposed_faces(form), Temperature(50)),
        {"metal": Source(density)},
    )
    solution, positions = solve_steady(model), np.linspace(0, 0.02, 21)
    flow = sum(solution.heat_flow(face) for face in exposed_faces(form))
    yield relative("heat flow", known.heat_flow * form.extent, flow, solution.unit, STEADY)
    computed, rise = solution.temperature(form.points(positions)), known.centre_temperature - 50
    yield worst("temperature", known.temperature(positions), computed, "°C", STEADY * rise)


def _heated_edge() -> Iterator[Check]:
    known = exact.plate_with_heated_edge(width=0.6, height=0.4, top=100, other_edges=20)
    edges = dict.fromkeys(("left", "right", "bottom"), Temperature(20))
    model = Model(
        geometry.plate(0.6, 0.4),
        {"plate": Material(50)},
        edges | {"top": Temperature(100)},
    )
    points = [(x, y) for x in np.linspace(0.05, 0.55, 11) for y in np.linspace(0.05, 0.35, 7)]
    computed = solve_steady(model).temperature(points)
    yield worst("temperature", known.temperature(points), computed, "°C", STEADY * 80)


def _fin(ends: dict[str, Any]) -> Iterator[Check]:
    known = exact.fin(
        length=0.3, area=1e-4, perimeter=0.04, conductivity=50, h=25, ambient=20, **ends
    )
    boundaries: dict[str, Any] = {"faces": Convection(20, h=25)}
    for key, value in ends.items():
        end, kind = key.split("_")
        boundaries[end] = HeatFlux(value / 1e-4) if kind == "power" else Temperature(value)
    model = Model(geometry.bar(0.3, 1e-4, 0.04), {"bar": Material(50)}, boundaries)
    solution, positions = solve_steady(model), np.linspace(0, 0.3, 31)
    yield relative("heat flow", known.faces_heat_flow, solution.heat_flow("faces"), "W", STEADY)
    computed, rise = solution.temperature(positions), known.left_temperature - 20
    yield worst("temperature", known.temperature(positions), computed, "°C", STEADY * rise)


def _shape_factor(model: Model, known: float) -> Iterator[Check]:
    solution = solve_steady(model)
    unit = "m" if solution.unit == "W" else ""
    yield relative("shape factor", known, solution.heat_flow("hot"), unit, STEADY)


def _buried(radius: float, *, axisymmetric: bool) -> Model:
    left = 0 if axisymmetric else -_FAR
    parts: list[Solid | Space] = [
        Space("cold", Rectangle((left, 0), (_FAR, _FAR))),
        Solid("soil", Rectangle((left, -_FAR), (_FAR, 0))),
        Space("hot", Disk((0, -1.5), radius)),
    ]
    return between(compose(parts, axisymmetric=axisymmetric))


def _buried_pipe() -> Iterator[Check]:
    known = exact.shape_factor_buried_pipe(radius=0.008, depth=1.5)
    return _shape_factor(_buried(0.008, axisymmetric=False), known)


def _buried_sphere() -> Iterator[Check]:
    known = exact.shape_factor_buried_sphere(radius=0.5, depth=1.5)
    return _shape_factor(_buried(0.5, axisymmetric=True), known)


def _eccentric() -> Iterator[Check]:
    return _shape_factor(*eccentric_cylinders())


def _parallel() -> Iterator[Check]:
    parts: list[Solid | Space] = [
        Solid("solid", Rectangle((-_FAR, -_FAR), (_FAR, _FAR))),
        Space("hot", Disk((0, 0), 0.1)),
        Space("cold", Disk((1, 0), 0.25)),
    ]
    known = exact.shape_factor_parallel_cylinders(radius=0.1, other_radius=0.25, distance=1)
    return _shape_factor(between(compose(parts)), known)
