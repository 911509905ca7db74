"""The reference cases of ISO 10211 and ISO 13786."""

import runpy
from collections.abc import Iterator

import numpy as np

from femheat import building
from femheat.analysis import solve_steady
from femheat.errors import WarningKind
from femheat.files import examples_folder
from femheat.model import HOUR, Model
from femheat.verification.case import TRANSIENT, Case, Check, case_of, relative, worst

GROUP = "Standards"

# The tolerances of ISO 10211: in K for a temperature, and relative for a heat flow.
_KELVIN, _RELATIVE = 0.1, 0.01
_COLUMN = (
    (9.7, 13.4, 14.7, 15.1),
    (5.3, 8.6, 10.3, 10.8),
    (3.2, 5.6, 7.0, 7.5),
    (2.0, 3.6, 4.7, 5.0),
    (1.3, 2.3, 3.0, 3.2),
    (0.7, 1.4, 1.8, 1.9),
    (0.3, 0.6, 0.8, 0.9),
)
_ROOF = {
    (0, 47.5): 7.1,
    (500, 47.5): 0.8,
    (0, 41.5): 7.9,
    (15, 41.5): 6.3,
    (500, 41.5): 0.8,
    (0, 36.5): 16.4,
    (15, 36.5): 16.3,
    (0, 0): 16.8,
    (500, 0): 18.3,
}
_LOWER, _UPPER, _OUTSIDE = "lower room", "upper room", "outside"
_FLOWS = {_LOWER: 46.09, _UPPER: 13.89, _OUTSIDE: -59.98}
_COUPLINGS = {(_LOWER, _OUTSIDE): 1.781, (_UPPER, _OUTSIDE): 1.624, (_LOWER, _UPPER): 2.094}
_COLDEST = {
    _LOWER: (11.32, {_OUTSIDE: 0.378, _LOWER: 0.399, _UPPER: 0.223}),
    _UPPER: (11.11, {_OUTSIDE: 0.331, _LOWER: 0.214, _UPPER: 0.455}),
}


def cases() -> Iterator[Case]:
    conflict = WarningKind.CONFLICTING_TEMPERATURES
    yield case_of(GROUP, "iso10211-1", "ISO 10211, case 1", _column, warns=conflict)
    yield case_of(GROUP, "iso10211-2", "ISO 10211, case 2", _roof)
    yield case_of(GROUP, "iso10211-3", "ISO 10211, case 3", _corner, slow=True)
    yield case_of(GROUP, "iso10211-4", "ISO 10211, case 4", _iron_bar)
    yield case_of(GROUP, "iso13786", "ISO 13786, concrete wall", _concrete_wall)


def from_example(script: str) -> Model:
    """The model of an example, so that what a user copies is what is verified."""
    # The examples leave solving and plotting to their `__main__` block, which does not run here.
    return runpy.run_path(str(examples_folder() / f"{script}.py"))["model"]


def _column() -> Iterator[Check]:
    """Half of a square column has one face at 20 °C and the others at 0 °C."""
    solution = solve_steady(from_example("iso10211_1"))
    for eighths, row in zip(range(7, 0, -1), _COLUMN, strict=True):
        computed = solution.temperature(np.array([(x, eighths) for x in (1, 2, 3, 4)]) / 8)
        yield worst(f"at {eighths}/8 of the height", row, computed, "°C", _KELVIN)


def _roof() -> Iterator[Check]:
    """An aluminium profile crosses an insulated roof. Points are in mm."""
    solution = solve_steady(from_example("iso10211_2"))
    yield Check("heat flow", 9.5, solution.heat_flow("inside"), "W/m", 0.1)
    for point, known in _ROOF.items():
        computed = solution.temperature(np.divide(point, 1000))
        yield Check(f"at {point}", known, computed, "°C", _KELVIN)


def _corner() -> Iterator[Check]:
    """A corner has two storeys and a balcony. Weights may err by 0.1 K in 20 K."""
    model = from_example("iso10211_3")
    solution = solve_steady(model)
    for name, flow in _FLOWS.items():
        yield relative(f"flow from the {name}", flow, solution.heat_flow(name), "W", _RELATIVE)
    for room, (coldest, _) in _COLDEST.items():
        yield Check(f"coldest of the {room}", coldest, solution.minimum(room).value, "°C", _KELVIN)
    coupling = building.coupling(model)
    for pair, known in _COUPLINGS.items():
        label = f"coupling, {' to '.join(pair)}"
        yield relative(label, known, coupling.between(*pair), "W/K", _RELATIVE)
    for room, (_, weights) in _COLDEST.items():
        found = coupling.coldest(room).weights
        for name, weight in weights.items():
            label = f"coldest of the {room}: weight of the {name}"
            yield Check(label, weight, found[name], "", _KELVIN / 20)


def _iron_bar() -> Iterator[Check]:
    """An iron bar forms a thermal bridge through a layer of insulation."""
    solution = solve_steady(from_example("iso10211_4"))
    yield relative("heat flow", 0.540, solution.heat_flow("inside"), "W", _RELATIVE)
    yield Check("warmest of the outside", 0.805, solution.maximum("outside").value, "°C", 0.005)


def _concrete_wall() -> Iterator[Check]:
    """A 200 mm concrete wall (k = 1.8, ρ = 2400, c = 1000) with Rs = 0.13 and 0.04 is solved by
    finite elements for a period of 24 h. The tolerance is 0.2 %, or half of the last published
    digit if that is more.
    """
    model = from_example("iso13786_wall")
    wall = building.dynamic_properties(model, inside="inside", outside="outside")
    for quantity, known, computed, unit, digit in (
        ("U", 3.56, wall.transmittance, "W/(m²K)", 0.01),
        ("inside admittance", 5.70, wall.inside_admittance, "W/(m²K)", 0.01),
        ("outside admittance", 11.59, wall.outside_admittance, "W/(m²K)", 0.01),
        ("periodic transmittance", 1.83, wall.periodic_transmittance, "W/(m²K)", 0.01),
        ("lag", 5.7, wall.lag / HOUR, "h", 0.1),
        ("decrement", 0.514, wall.decrement, "", 0.001),
        ("inside heat capacity", 86.2, wall.inside_heat_capacity / 1000, "kJ/(m²K)", 0.1),
        ("outside heat capacity", 170.9, wall.outside_heat_capacity / 1000, "kJ/(m²K)", 0.1),
    ):
        yield Check(quantity, known, computed, unit, max(TRANSIENT * known, digit / 2))
