"""The quenched slab, by its series and by the explicit finite-difference scheme."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from femheat import exact, geometry
from femheat.analysis import solve_transient
from femheat.errors import InputError
from femheat.model import Material, Model, Temperature
from femheat.verification.case import Case
from femheat.verification.checks import TRANSIENT, Check, worst
from femheat.verification.transient import GROUP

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
    yield Case(
        "quenched-slab",
        "Quenched slab",
        GROUP,
        "A 120 mm slab of diffusivity 0.023 m²/h starts at 38 °C, with both faces held at 260 °C.",
        _series,
    )
    for name, title, solve in (
        ("limit", "time step at the stability limit", partial(_table, "limit", _AT_LIMIT)),
        ("recommended", "recommended time step", partial(_table, "recommended", _AT_RECOMMENDED)),
        ("unstable", "time step of 30 s", _unstable),
    ):
        yield Case(
            f"explicit-{name}",
            f"Explicit scheme, {title}",
            GROUP,
            "The quenched slab on eight linear elements must match the finite-difference table to "
            "its last digit. The stability limit is 17.6 s, and two thirds of it is recommended.",
            solve,
        )


def _model() -> Model:
    return Model(
        geometry.wall([("slab", 0.12)]),
        {"slab": Material(23, density=3600, specific_heat=1000)},
        dict.fromkeys(("inside", "outside"), Temperature(260)),
    )


_explicit = partial(solve_transient, scheme="explicit", order=1, size=_CELL)


def _series() -> Iterator[Check]:
    centre = solve_transient(_model(), 38, [180]).temperature(0.06)[0]
    yield Check("centre at 180 s", 131.56, centre, "°C", TRANSIENT * 222)


def _table(which: str, table: Mapping[int, tuple[float, ...]]) -> Iterator[Check]:
    step = getattr(exact.explicit_step(cell_size=_CELL, diffusivity=_DIFFUSIVITY), which)
    history = _explicit(_model(), 38, step * np.array(list(table)), step=step)
    for (count, row), computed in zip(table.items(), history.temperature(_NODES), strict=True):
        yield worst(f"after step {count}", row, computed, "°C", _HALF_LAST_DIGIT)


def _unstable() -> Iterator[Check]:
    try:
        _explicit(_model(), 38, [300], step=30)
        refusal = ""
    except InputError as error:
        refusal = str(error)
    names_both = "17.6" in refusal and "11.7" in refusal
    yield Check("refused, naming 17.6 s and 11.7 s", 1, names_both, "", 0)
    history = _explicit(_model(), 38, [300], step=30, allow_unstable=True)
    hottest = history.temperature(_NODES).max()
    yield Check("if allowed, overshoots the faces", 260 + 222, hottest, "°C", 0, "at least")
