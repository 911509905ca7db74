"""Exact solutions for bodies that warm or cool from a uniform initial temperature."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from femheat import exact, geometry
from femheat.analysis import solve_periodic, solve_transient
from femheat.arrays import Array
from femheat.errors import InputError
from femheat.model import DAY, Convection, HeatFlux, Material, Model, Series, Sinusoid, Temperature
from femheat.verification.bodies import FORMS, Form
from femheat.verification.case import TRANSIENT, Case, Check, case_of, relative, worst

GROUP = "Transient closed forms"

SILICON: dict[str, Any] = {"conductivity": 148, "density": 2330, "specific_heat": 705}
_STEEL: dict[str, Any] = {"conductivity": 50, "density": 7800, "specific_heat": 450}
_CONCRETE: dict[str, Any] = {"conductivity": 2, "density": 2000, "specific_heat": 1000}
# The quenched slab, and its grid for the explicit scheme.
_DIFFUSIVITY, _CELL = 0.023 / 3600, 0.015
_NODES = _CELL * np.arange(5)
_HALF_LAST_DIGIT = 0.0005
# The finite-difference table: for a number of steps, the temperatures from the face inwards.
_AT_LIMIT = {
    1: (260, 149, 38, 38, 38),
    2: (260, 149, 93.5, 38, 38),
    10: (260, 209.703, 174.148, 138.594, 138.594),
}
_AT_RECOMMENDED = {
    1: (260, 112, 38, 38, 38),
    2: (260, 136.667, 62.667, 38, 38),
    15: (260, 211.085, 169.646, 141.986, 132.279),
}


def cases() -> Iterator[Case]:
    for name, changes in (
        ("steady", {}),
        ("ramped", {"ramp": 0.05}),
        ("periodic", {"amplitude": 30, "period": 900}),
    ):
        title = f"Lumped body, {name} surroundings"
        yield case_of(GROUP, f"lumped-{name}", title, _lumped, changes)
    yield case_of(GROUP, "lumped-biot", "Validity of the lumped model", _biot_sweep)
    for form in FORMS:
        name, title = f"cooling-{form.shape}-{form.name}", f"Cooling {form.shape}, {form.label}"
        yield case_of(GROUP, name, title, _cooling, form, slow=form.dim == 3)
    for name, words, surface, condition in (
        ("temperature", "a fixed temperature", {"ambient": 100}, Temperature(100)),
        ("film", "convection", {"ambient": 100, "h": 25}, Convection(100, h=25)),
        ("flux", "a heat flux", {"flux": 500}, HeatFlux(500)),
    ):
        title = f"Semi-infinite solid with {words}"
        yield case_of(GROUP, f"half-space-{name}", title, _half_space, surface, condition)
    yield case_of(GROUP, "silicon-bar", "Silicon bar heated at both ends", _silicon_bar)
    yield case_of(GROUP, "quenched-slab", "Quenched slab", _quench)
    statement = (
        "The quenched slab on eight linear elements must match the finite-difference table to "
        "its last digit. The stability limit is 17.6 s, and two thirds of it is recommended."
    )
    for name, title, solve in (
        ("limit", "time step at the stability limit", partial(_table, "limit", _AT_LIMIT)),
        ("recommended", "recommended time step", partial(_table, "recommended", _AT_RECOMMENDED)),
        ("unstable", "time step of 30 s", _unstable),
    ):
        yield Case(f"explicit-{name}", f"Explicit scheme, {title}", GROUP, statement, solve)


def _lumped(changes: dict[str, Any]) -> Iterator[Check]:
    """A steel ball of radius 5 mm starts at 100 °C, with h = 10 (Bi = 0.0003). The air is at 20 °C,
    or rises from there by 0.05 K/s, or oscillates by ±30 K every 900 s.
    """
    ball = geometry.sphere(0, [("steel", 0.005)], dim=1)
    known = exact.lumped_body(
        volume=0.005 / 3, area=1, h=10, initial=100, ambient=20, **_STEEL, **changes
    )
    times = known.time_constant * np.linspace(0.25, 5, 20)
    air: Any = 20
    if "ramp" in changes:
        air = Series([0, times[-1]], [20, 20 + changes["ramp"] * times[-1]])
    elif changes:
        air = Sinusoid(20, changes["amplitude"], changes["period"])
    model = Model(ball, {"steel": Material(**_STEEL)}, {"outside": Convection(air, h=10)})
    computed = solve_transient(model, 100, times).temperature(0)
    yield worst("temperature", known.temperature(times), computed, "°C", TRANSIENT * 80)
    if not changes:
        decay = (times[-1] - times[0]) / np.log((computed[0] - 20) / (computed[-1] - 20))
        yield relative("time constant", known.time_constant, decay, "s", TRANSIENT)
    if "period" in changes:
        cycle = solve_periodic(model)
        yield relative("amplitude", known.amplitude, cycle.amplitude(0), "K", TRANSIENT)
        yield relative("lag", known.lag, cycle.lag(0), "s", TRANSIENT)


def _biot_sweep() -> Iterator[Check]:
    """A slab cools for three time constants. The maximum error of the lumped model (its miss) stays
    under 5 % of the driving difference up to Bi = 0.1, and exceeds that at Bi = 0.3.
    """
    slab, positions = geometry.wall([("steel", 0.1)]), np.array([0, 0.05])
    for biot in (0.01, 0.1, 0.3, 1):
        h = biot * _STEEL["conductivity"] / 0.05
        data: dict[str, Any] = {"h": h, "initial": 100, "ambient": 0, **_STEEL}
        # Without the conductivity the formula does not warn that it is out of its range.
        unchecked = {key: value for key, value in data.items() if key != "conductivity"}
        lumped = exact.lumped_body(volume=0.05, area=1, **unchecked)
        times = lumped.time_constant * np.geomspace(0.01, 3, 25)
        faces = dict.fromkeys(("inside", "outside"), Convection(0, h=h))
        model = Model(slab, {"steel": Material(**_STEEL)}, faces)
        solved = solve_transient(model, 100, times).temperature(positions)
        series = exact.cooling_body("slab", thickness=0.1, **data)
        uniform = lumped.temperature(times)[:, None]
        expected = np.abs(series.temperature(positions, times[:, None]) - uniform).max()
        computed = np.abs(solved - uniform).max()
        yield Check(f"Bi {biot:g}: its miss", expected, computed, "%", 100 * TRANSIENT)
        if biot == 0.1:
            yield Check("Bi 0.1: it holds", 5, computed, "%", 0, "at most")
        if biot == 0.3:
            yield Check("Bi 0.3: it fails", 5, computed, "%", 0, "at least")


def _cooling(form: Form) -> Iterator[Check]:
    """Steel (k = 50, ρ = 7800, c = 450) with a thickness or radius of 50 mm cools from 800 °C in a
    fluid at 40 °C with h = 2000. It is compared from 5 s to 5 min.
    """
    size = {"thickness" if form.preset == "wall" else "radius": 0.05}
    known = exact.cooling_body(form.shape, initial=800, ambient=40, h=2000, **_STEEL, **size)
    model = Model(
        form.body(0, [("steel", 0.05)]),
        {"steel": Material(**_STEEL)},
        dict.fromkeys(form.exposed_faces, Convection(40, h=2000)),
    )
    times, positions = np.array([5, 15, 30, 60, 120, 300]), np.linspace(0, 0.05, 11)
    history = solve_transient(model, 800, times)
    computed = history.temperature(form.points(positions))
    yield _field(known, positions, times, computed, 760)
    expected = known.heat_given_up(times) * form.extent / 1000
    given_up = -sum(history.heat(face) for face in form.exposed_faces) / 1000
    yield relative("heat given up", expected, given_up, history.unit.replace("W", "kJ"), TRANSIENT)


def _field(known: Any, positions: Array, times: Array, computed: Array, difference: float) -> Check:
    expected = known.temperature(positions, times[:, None])
    return worst("temperature", expected, computed, "°C", TRANSIENT * difference)


def _half_space(surface: dict[str, Any], condition: Any) -> Iterator[Check]:
    """A solid with k = 2 and ρc = 2·10⁶ starts at 20 °C. Its surface is at 100 °C, or meets 100 °C
    with h = 25, or receives 500 W/m². It is compared from a minute to a day.
    """
    known = exact.semi_infinite_solid(initial=20, **_CONCRETE, **surface)
    column = geometry.soil([("solid", 3)])
    model = Model(column, {"solid": Material(**_CONCRETE)}, {"surface": condition})
    times, depths = np.geomspace(60, DAY, 7), np.append(0, np.geomspace(0.001, 1, 19))
    history = solve_transient(model, 20, times)
    difference = known.temperature(0, times[-1]) - 20 if "flux" in surface else 80
    yield _field(known, depths, times, history.temperature(depths), difference)
    flows = history.heat_flow("surface")
    yield relative("heat flow", known.heat_flow(times), flows, "W/m²", TRANSIENT)


def _silicon_bar() -> Iterator[Check]:
    """A 20 mm bar of 1 × 1 mm with h = 100 along it receives 0.5 W at each end for a second."""
    known = exact.heated_bar(
        length=0.02, area=1e-6, perimeter=4e-3, h=100, ambient=20, power=0.5, **SILICON
    )
    heated = HeatFlux(0.5 / 1e-6)
    model = Model(
        geometry.bar(0.02, 1e-6, 4e-3),
        {"bar": Material(**SILICON)},
        {"left": heated, "right": heated, "faces": Convection(20, h=100)},
    )
    times, positions = np.array([0.01, 0.03, 0.1, 0.3, 1]), np.linspace(0, 0.02, 21)
    computed = solve_transient(model, 20, times).temperature(positions)
    yield _field(known, positions, times, computed, known.temperature(0, 1) - 20)


def _quenched_slab() -> Model:
    return Model(
        geometry.wall([("slab", 0.12)]),
        {"slab": Material(23, density=3600, specific_heat=1000)},
        dict.fromkeys(("inside", "outside"), Temperature(260)),
    )


_explicit = partial(solve_transient, scheme="explicit", order=1, size=_CELL)


def _quench() -> Iterator[Check]:
    """A 120 mm slab of diffusivity 0.023 m²/h starts at 38 °C, with both faces held at 260 °C."""
    centre = solve_transient(_quenched_slab(), 38, [180]).temperature(0.06)[0]
    yield Check("centre at 180 s", 131.56, centre, "°C", TRANSIENT * 222)


def _table(which: str, table: Mapping[int, tuple[float, ...]]) -> Iterator[Check]:
    step = getattr(exact.explicit_step(cell_size=_CELL, diffusivity=_DIFFUSIVITY), which)
    history = _explicit(_quenched_slab(), 38, step * np.array(list(table)), step=step)
    for (count, row), computed in zip(table.items(), history.temperature(_NODES), strict=True):
        yield worst(f"after step {count}", row, computed, "°C", _HALF_LAST_DIGIT)


def _unstable() -> Iterator[Check]:
    try:
        _explicit(_quenched_slab(), 38, [300], step=30)
        refusal = ""
    except InputError as error:
        refusal = str(error)
    names_both = "17.6" in refusal and "11.7" in refusal
    yield Check("refused, naming 17.6 s and 11.7 s", 1, names_both, "", 0)
    history = _explicit(_quenched_slab(), 38, [300], step=30, allow_unstable=True)
    hottest = history.temperature(_NODES).max()
    yield Check("if allowed, overshoots the faces", 260 + 222, hottest, "°C", 0, "at least")
