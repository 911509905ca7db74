"""Steady exact solutions other than layers: heat sources, the plate, the fin and shape factors."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from femheat import exact, geometry
from femheat.analysis import solve_steady
from femheat.errors import WarningKind
from femheat.model import Convection, HeatFlux, Material, Model, Source, Temperature
from femheat.verification import known_flows
from femheat.verification.bodies import FORMS, Form
from femheat.verification.case import STEADY, Case, Check, case_of, relative, worst
from femheat.verification.layered import GROUP

_WITH_SOURCE = {"wall": "slab", "pipe": "wire", "sphere": "ball"}


def cases() -> Iterator[Case]:
    for form in FORMS:
        body = _WITH_SOURCE[form.preset]
        title = f"Heat source in a {body}, {form.label}"
        yield case_of(GROUP, f"source-{body}-{form.name}", title, _source, form)
    conflict = WarningKind.CONFLICTING_TEMPERATURES
    yield case_of(GROUP, "heated-edge", "Plate with a heated edge", _heated_edge, warns=conflict)
    hot_base, heated_ends = {"left_temperature": 120}, {"left_power": 5, "right_power": 2}
    yield case_of(GROUP, "fin-temperature", "Fin with a hot base", _fin, hot_base)
    yield case_of(GROUP, "fin-power", "Fin with heated ends", _fin, heated_ends)
    for problem, build in (
        ("buried pipe", known_flows.buried_pipe),
        ("buried sphere", known_flows.buried_sphere),
        ("eccentric cylinders", known_flows.eccentric_cylinders),
        ("parallel cylinders", known_flows.parallel_cylinders),
    ):
        name, title = problem.replace(" ", "-"), f"Shape factor, {problem}"
        yield case_of(GROUP, name, title, _shape_factor, build, statement=build.__doc__)


def _source(form: Form) -> Iterator[Check]:
    """The thickness or radius is 20 mm, k = 15, and the surface is at 50 °C. The heat source is
    that of 20 V and 500 A in 1 m of the wire.
    """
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
    """A 0.6 × 0.4 m plate has its top edge at 100 °C and the other edges at 20 °C."""
    known = exact.plate_with_heated_edge(width=0.6, height=0.4, top=100, other_edges=20)
    edges = dict.fromkeys(("left", "right", "bottom"), Temperature(20))
    edges["top"] = Temperature(100)
    model = Model(geometry.plate(0.6, 0.4), {"plate": Material(50)}, edges)
    points = [(x, y) for x in np.linspace(0.05, 0.55, 11) for y in np.linspace(0.05, 0.35, 7)]
    computed = solve_steady(model).temperature(points)
    yield worst("temperature", known.temperature(points), computed, "°C", STEADY * 80)


def _fin(ends: dict[str, Any]) -> Iterator[Check]:
    """A 0.3 m bar of 10 × 10 mm with k = 50 loses heat to 20 °C with h = 25. Either its base is at
    120 °C, or 5 W and 2 W enter its ends.
    """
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


def _shape_factor(build: Callable[[], known_flows.KnownFlow]) -> Iterator[Check]:
    model, known = build()
    solution = solve_steady(model)
    unit = "m" if solution.unit == "W" else ""
    yield relative("shape factor", known, solution.heat_flow("hot"), unit, STEADY)
