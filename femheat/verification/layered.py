"""Steady heat flow through layers: walls, pipes and spherical shells."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat import exact
from femheat.analysis import solve_steady
from femheat.model import Convection, Material, Model, Temperature
from femheat.results import Solution
from femheat.verification.bodies import FORMS, Form
from femheat.verification.case import STEADY, Case, Check, case_of, relative, worst

GROUP = "Steady closed forms"

_INNER_RADIUS = 0.05
# Chosen well above the tolerance of the linear solvers, and far below that of the heat flow.
_MAX_IMBALANCE = 1e-6
_LAYERS = {"steel": (0.004, 50), "wool": (0.05, 0.04), "render": (0.01, 0.8)}


def cases() -> Iterator[Case]:
    for form in FORMS:
        name, title = f"{form.preset}-{form.name}", f"Layered {form.preset}, {form.label}"
        yield case_of(GROUP, name, title, _layered, form)
    for form in FORMS:
        name, title = f"kt-{form.preset}-{form.name}", f"k(T) in a {form.preset}, {form.label}"
        yield case_of(GROUP, name, title, _varying_conductivity, form, slow=form.dim == 3)
    for form in (Form("pipe", 1), Form("sphere", 1)):
        name, title = f"critical-radius-{form.preset}", f"Critical radius of a {form.preset}"
        yield case_of(GROUP, name, title, _critical_radius, form)


def _exact(form: Form, layers: list[Any], **conditions: Any) -> Any:
    if form.preset == "wall":
        return exact.layered_wall(layers, **conditions)
    solve = exact.layered_pipe if form.preset == "pipe" else exact.layered_sphere
    return solve(_INNER_RADIUS, layers, **conditions)


def _profile(form: Form, known: Any, solution: Solution, label: str, drop: float) -> Check:
    positions = np.linspace(np.min(known.face_positions), np.max(known.face_positions), 33)
    computed = solution.temperature(form.points(positions))
    return worst(label, known.temperature(positions), computed, "°C", STEADY * drop)


def _layered(form: Form) -> Iterator[Check]:
    """The layers are 4 mm of steel (k = 50), 50 mm of wool (0.04) and 10 mm of render (0.8), from a
    radius of 50 mm if round. The fluids are at 150 °C with h = 1000 inside, and at 10 °C with
    h = 10 outside.
    """
    layers = [exact.Layer(thickness=d, conductivity=k) for d, k in _LAYERS.values()]
    known = _exact(form, layers, inside=150, outside=10, inside_h=1000, outside_h=10)
    model = Model(
        form.body(_INNER_RADIUS, [(name, d) for name, (d, _) in _LAYERS.items()]),
        {name: Material(k) for name, (_, k) in _LAYERS.items()},
        {"inside": Convection(150, h=1000), "outside": Convection(10, h=10)},
    )
    solution = solve_steady(model)
    flow = solution.heat_flow("inside")
    yield relative("heat flow", known.heat_flow * form.extent, flow, solution.unit, STEADY)
    yield _profile(form, known, solution, "temperature", 140)
    transmittances = {"inside": known.u_inside}
    if form.preset != "wall":
        transmittances["outside"] = known.u_outside
    for side, expected in transmittances.items():
        computed = flow / (140 * solution.mesh.measure(side))
        yield relative(f"U on the {side}", expected, computed, "W/(m²K)", STEADY)
    yield Check("imbalance", 0, solution.imbalance, "", _MAX_IMBALANCE)


def _varying_conductivity(form: Form) -> Iterator[Check]:
    """A 50 mm layer with k = 0.5(1 + bT) and b = ±0.002, from a radius of 50 mm if round, lies
    between 400 and 20 °C. The exact profile follows from Kirchhoff's transform.
    """
    body = form.body(_INNER_RADIUS, [("lining", 0.05)])
    for b in (0.002, -0.002):
        layer = exact.Layer(thickness=0.05, conductivity=0.5, temperature_coefficient=b)
        known = _exact(form, [layer], inside=400, outside=20)
        model = Model(
            body,
            {"lining": _linear_in_temperature(0.5, b)},
            {"inside": Temperature(400), "outside": Temperature(20)},
        )
        solution, sign = solve_steady(model), "b > 0" if b > 0 else "b < 0"
        expected, flow = known.heat_flow * form.extent, solution.heat_flow("inside")
        yield relative(f"{sign}: heat flow", expected, flow, solution.unit, STEADY)
        yield _profile(form, known, solution, f"{sign}: temperature", 380)


def _linear_in_temperature(at_zero: float, b: float) -> Material:
    return Material(lambda temperature: at_zero * (1 + b * temperature))


def _critical_radius(form: Form) -> Iterator[Check]:
    """Insulation with k = 0.2 covers a radius of 5 mm, with h = 10. The heat loss must peak at an
    outer radius of k/h for the pipe and 2k/h for the sphere.
    """

    def loss(radius: float) -> float:
        model = Model(
            form.body(0.005, [("sleeve", radius - 0.005)]),
            {"sleeve": Material(0.2)},
            {"inside": Temperature(80), "outside": Convection(20, h=10)},
        )
        return solve_steady(model).heat_flow("inside")

    # Each sweep closes in on the peak of the one before, down to steps of 0.05 %.
    low, high = 0.006, 0.3
    for _ in range(5):
        radii = np.geomspace(low, high, 13)
        peak = 1 + np.argmax([loss(radius) for radius in radii[1:-1]])
        low, high = radii[peak - 1], radii[peak + 1]
    known = exact.critical_radius(form.shape, conductivity=0.2, h=10)
    yield relative("radius of the greatest loss", 1000 * known, 1000 * radii[peak], "mm", STEADY)
