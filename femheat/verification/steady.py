"""Steady exact solutions other than layers: heat sources, the plate, the fin and shape factors."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from femheat import exact, geometry
from femheat.analysis import solve_steady
from femheat.errors import WarningKind
from femheat.geometry import Disk, Rectangle, Solid, Space, compose
from femheat.model import Convection, HeatFlux, Material, Model, Source, Temperature
from femheat.verification.bodies import FORMS, Form
from femheat.verification.case import Case
from femheat.verification.checks import STEADY, Check, relative, worst
from femheat.verification.known_flows import KnownFlow, between, eccentric_cylinders
from femheat.verification.layered import GROUP

_WITH_SOURCE = {"wall": "slab", "pipe": "wire", "sphere": "ball"}
# So far away that the soil is a half-space to five digits.
_FAR = 500


def cases() -> Iterator[Case]:
    for form in FORMS:
        yield Case(
            f"source-{_WITH_SOURCE[form.preset]}-{form.name}",
            f"Heat source in a {_WITH_SOURCE[form.preset]}, {form.label}",
            GROUP,
            "The thickness or radius is 20 mm, k = 15, and the surface is at 50 °C. The heat "
            "source is that of 20 V and 500 A in 1 m of the wire.",
            partial(_source, form),
        )
    yield Case(
        "heated-edge",
        "Plate with a heated edge",
        GROUP,
        "A 0.6 × 0.4 m plate has its top edge at 100 °C and the other edges at 20 °C.",
        _heated_edge,
        warns=WarningKind.CONFLICTING_TEMPERATURES,
    )
    for name, title, ends in (
        ("fin-temperature", "Fin with a hot base", {"left_temperature": 120}),
        ("fin-power", "Fin with heated ends", {"left_power": 5, "right_power": 2}),
    ):
        yield Case(
            name,
            title,
            GROUP,
            "A 0.3 m bar of 10 × 10 mm with k = 50 loses heat to 20 °C with h = 25. Either its "
            "base is at 120 °C, or 5 W and 2 W enter its ends.",
            partial(_fin, ends),
        )
    for name, statement, build in (
        ("buried pipe", "The radius is 8 mm, and the axis is 1.5 m deep.", _buried_pipe),
        ("buried sphere", "The radius is 0.5 m, and the centre is 1.5 m deep.", _buried_sphere),
        ("eccentric cylinders", "The radii are 0.2 and 1 m, offset by 0.6 m.", eccentric_cylinders),
        ("parallel cylinders", "The radii are 0.1 and 0.25 m, and the axes 1 m apart.", _parallel),
    ):
        solve = partial(_shape_factor, build)
        yield Case(name.replace(" ", "-"), f"Shape factor, {name}", GROUP, statement, solve)


def _source(form: Form) -> Iterator[Check]:
    density = exact.joule_source(voltage=20, current=500, radius=0.02, length=1)
    size = {"thickness" if form.preset == "wall" else "radius": 0.02}
    known = exact.body_with_source(form.shape, conductivity=15, source=density, ambient=50, **size)
    model = Model(
        form.body(0, [("metal", 0.02)]),
        {"metal": Material(15)},
        dict.fromkeys(form.exposed_faces, Temperature(50)),
        {"metal": Source(density)},
    )
    solution, positions = solve_steady(model), np.linspace(0, 0.02, 21)
    flow = sum(solution.heat_flow(face) for face in form.exposed_faces)
    yield relative("heat flow", known.heat_flow * form.extent, flow, solution.unit, STEADY)
    computed, rise = solution.temperature(form.points(positions)), known.centre_temperature - 50
    yield worst("temperature", known.temperature(positions), computed, "°C", STEADY * rise)


def _heated_edge() -> Iterator[Check]:
    known = exact.plate_with_heated_edge(width=0.6, height=0.4, top=100, other_edges=20)
    edges = dict.fromkeys(("left", "right", "bottom"), Temperature(20))
    edges["top"] = Temperature(100)
    model = Model(geometry.plate(0.6, 0.4), {"plate": Material(50)}, edges)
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


def _shape_factor(build: Callable[[], KnownFlow]) -> Iterator[Check]:
    model, known = build()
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


def _buried_pipe() -> KnownFlow:
    known = exact.shape_factor_buried_pipe(radius=0.008, depth=1.5)
    return KnownFlow(_buried(0.008, axisymmetric=False), known)


def _buried_sphere() -> KnownFlow:
    known = exact.shape_factor_buried_sphere(radius=0.5, depth=1.5)
    return KnownFlow(_buried(0.5, axisymmetric=True), known)


def _parallel() -> KnownFlow:
    parts: list[Solid | Space] = [
        Solid("solid", Rectangle((-_FAR, -_FAR), (_FAR, _FAR))),
        Space("hot", Disk((0, 0), 0.1)),
        Space("cold", Disk((1, 0), 0.25)),
    ]
    known = exact.shape_factor_parallel_cylinders(radius=0.1, other_radius=0.25, distance=1)
    return KnownFlow(between(compose(parts)), known)
