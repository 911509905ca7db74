"""Quantities with units.

A unit is split into symbols and powers here, because pint's parser evaluates expressions. Common
symbols are in a small table, which saves importing pint; pint is asked about any other word.
"""

import functools
import math
import re
import unicodedata
from typing import Any, NamedTuple

from femheat.errors import ABSOLUTE_ZERO, InputError, celsius, finite
from femheat.numerals import plain, read_number

# Chosen to be far above any real quantity; it bounds the time that the patterns take.
MAX_CHARACTERS = 100


class Unit(NamedTuple):
    """A size in SI units, and the powers of metre, kilogram, second and kelvin."""

    size: float
    powers: tuple[int, ...]
    # The zero of a temperature scale, in °C.
    zero: float | None = None


_LENGTH, _MASS, _TIME, _DEGREE = (1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)
_ENERGY, _POWER, _DIMENSIONLESS = (2, 1, -2, 0), (2, 1, -3, 0), (0, 0, 0, 0)
_YEAR = 365 * 86400.0
# These also override pint, where C is a coulomb, F a farad, a year 365.25 days, and the calorie
# and the Btu are not those of the steam tables.
_TABLE = {
    "m metre meter": Unit(1.0, _LENGTH),
    "cm": Unit(0.01, _LENGTH),
    "mm": Unit(0.001, _LENGTH),
    "in inch inches": Unit(0.0254, _LENGTH),
    "ft foot feet": Unit(0.3048, _LENGTH),
    "kg": Unit(1.0, _MASS),
    "lb lbm": Unit(0.45359237, _MASS),
    "s sec second": Unit(1.0, _TIME),
    "min minute": Unit(60.0, _TIME),
    "h hr hour": Unit(3600.0, _TIME),
    "d day": Unit(86400.0, _TIME),
    "month": Unit(_YEAR / 12, _TIME),
    "a y yr year": Unit(_YEAR, _TIME),
    "J": Unit(1.0, _ENERGY),
    "kJ": Unit(1000.0, _ENERGY),
    "cal calorie": Unit(4.1868, _ENERGY),
    "kcal kilocalorie": Unit(4186.8, _ENERGY),
    "Btu": Unit(1055.05585262, _ENERGY),
    "W": Unit(1.0, _POWER),
    "kW": Unit(1000.0, _POWER),
    "K °K kelvin": Unit(1.0, _DEGREE, ABSOLUTE_ZERO),
    "C °C celsius": Unit(1.0, _DEGREE, 0.0),
    "F °F fahrenheit": Unit(5 / 9, _DEGREE, -160 / 9),
    "°R rankine": Unit(5 / 9, _DEGREE, ABSOLUTE_ZERO),
    "% percent": Unit(0.01, _DIMENSIONLESS),
}
_SYMBOLS = {symbol: unit for symbols, unit in _TABLE.items() for symbol in symbols.split()}
# A capital M, S, H, D, A or Y is a prefix or another unit, so those keep their case.
_ANY_CASE = {
    symbol.lower(): unit
    for symbol, unit in _SYMBOLS.items()
    if symbol not in ("m", "mm", "s", "h", "d", "a", "y")
}
_FACTOR = r"(°?[A-Za-zμ_]+|%)(?:\^?([+-]?[1-9])(?!\d))?"
_QUANTITY = (
    r"(?P<sign>[+-]?) ?(?:(?:(?P<whole>\d+)[ -])?(?P<above>\d+) ?/ ?(?P<below>\d+)"
    r"|(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*(?:[eE][+-]?\d+)?)"
    r"(?: ?[x×*·] ?10(?:\^|\*\*)(?P<power>[+-]?\d{1,3}))?) ?(?P<unit>(?:1 ?/|[^\d., ]).*)?"
)


def quantity(name: str, value: object, unit: str) -> float:
    """`value` in `unit`: a number is taken to be in that unit, and a string may name another.

    Ask for "°C" to get a temperature, for "K" to get a temperature difference, and for "" to get
    a pure number.

    >>> quantity("The thickness", "50 mm", "m")
    0.05
    >>> quantity("The amplitude", "9 °F", "K")
    5.0
    """
    if isinstance(value, str):
        subject = f"{name} is {value[:MAX_CHARACTERS]!r}"
        number, given = _split(subject, value, unit)
        factor, offset = conversion(subject, given, unit) if given else (1.0, 0.0)
        # Fifteen digits drop the rounding of the conversion, so that 68 °F is exactly 20 °C.
        value = float(f"{number * factor:.15g}") if factor != 1 else number
        value = round(value + offset, 12) if offset else value
        if not math.isfinite(value):
            raise InputError(f"{subject}; give a finite number.")
    return celsius(name, value) if _is_temperature(unit) else finite(name, value)


def metres_per(unit: str) -> float:
    """The length of one `unit`, in metres."""
    return conversion(f"The unit of length is {unit!r:.100}", unit, "m")[0]


def conversion(subject: str, given: str, wanted: str) -> tuple[float, float]:
    """The factor and the offset from one unit to another; `subject` opens an error's message."""
    source, target = parse_unit(given), parse_unit(wanted)
    if target is None:
        raise InputError(f"{subject}, and is needed in {wanted!r}, which is not a known unit.")
    if source is None:
        raise InputError(
            f"{subject}: unknown unit {given!r:.100}. Check its spelling and its capitals, or "
            f"give {_example(wanted)}."
        )
    temperature = _is_temperature(wanted)
    if source.powers != target.powers or (temperature and source.zero is None):
        raise InputError(f"{subject}: {given!r} measures something else. Give {_example(wanted)}.")
    offset = ((source.zero or 0.0) - (target.zero or 0.0)) / target.size if temperature else 0.0
    return source.size / target.size, offset


def parse_unit(text: object, *, everyday: bool = False) -> Unit | None:
    """The unit that `text` spells, if any; with `everyday`, pint is not asked.

    Everything after a slash is in the denominator, as in "W/m K".
    """
    if not isinstance(text, str) or len(text) > MAX_CHARACTERS:
        return None
    text = _respell(text)
    if text.startswith(("delta_", "Δ")):
        scale = parse_unit(text.removeprefix("delta_").removeprefix("Δ"), everyday=everyday)
        return None if scale is None else Unit(scale.size, scale.powers)
    if text == "mK":
        return Unit(0.001, _DEGREE)
    factors: list[tuple[Unit, int]] = []
    for place, part in enumerate(text.split("/")):
        part = part.strip()
        if part.startswith("(") and part.endswith(")"):
            part = part[1:-1]
        if place == 0 and part in ("", "1"):
            continue
        if not part or re.sub(_FACTOR, "", part).strip(" *·⋅∙×.-"):
            return None
        for word, power in re.findall(_FACTOR, part):
            units = _read_word(word, everyday)
            if not units:
                return None
            # In "Km2" the power belongs to the last symbol only.
            sign = -1 if place else 1
            factors += [(unit, sign) for unit in units[:-1]]
            factors.append((units[-1], sign * int(power or 1)))
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    try:
        size = math.prod(unit.size**power for unit, power in factors)
    except OverflowError:
        return None
    total = tuple(sum(unit.powers[base] * power for unit, power in factors) for base in range(4))
    return Unit(size, total) if 0 < size < math.inf else None


def _is_temperature(unit: str) -> bool:
    found = parse_unit(unit, everyday=True)
    return found is not None and found.zero not in (None, ABSOLUTE_ZERO)


def _example(unit: str) -> str:
    if _is_temperature(unit):
        return "a temperature in °C, °F or K"
    return f"it in {unit} or another unit of that kind" if unit else "a plain number"


def _split(subject: str, text: str, unit: str) -> tuple[float, str]:
    """The number and the unit of a quantity."""
    match = None
    if len(text) <= MAX_CHARACTERS:
        text = re.sub("(?<=[0-9])(?=[¼-¾⅐-⅞])", " ", text)
        text = re.sub("(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", text)
        match = re.fullmatch(_QUANTITY, _normalise(text), re.ASCII)
    advice = f"{subject}; give one finite number and its unit, such as {f'2.5 {unit}'.strip()!r}."
    if match is None or (match["below"] and not int(match["below"])):
        raise InputError(advice)
    if match["below"]:
        number = int(match["whole"] or 0) + int(match["above"]) / int(match["below"])
    else:
        point, comma = (read_number(match["digits"], mark) for mark in ".,")
        if point is not None and comma is not None and "," in match["digits"]:
            raise InputError(
                f"{subject}, which is ambiguous: the comma may mark thousands or decimals. "
                f"Write {point:.15g} or {comma:#.{len(match['digits']) - 1}g}."
            )
        found = comma if point is None else point
        if found is None:
            raise InputError(advice)
        number = found * float(f"1e{match['power'] or 0}")
    return -number if match["sign"] == "-" else number, match["unit"] or ""


def _normalise(text: str) -> str:
    """Replace superscripts by digits, and variants of the degree, minus and slash signs."""
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
    return " ".join(plain(text).replace("⁄", "/").split())


def _respell(text: str) -> str:
    text = _normalise(text).replace("**", "^")
    text = {'"': "in", "”": "in", "′′": "in", "'": "ft", "′": "ft"}.get(text, text)
    text = re.sub(r"(?i)(?:deg(?:rees?)?[ _.]?|° ?)(?=celsius|fahrenheit|kelvin|rankine)", "", text)
    text = re.sub(r"(?i)(?:deg(?:rees?)?[ _.]?|° )(?=[CFKR]\b)", "°", text)
    return re.sub(r"\^\(([+-]?\d)\)", r"^\1", text).replace(" per ", "/")


def _read_word(word: str, everyday: bool) -> list[Unit]:
    """The units in one word, which may be several, as in "mK", "kgK" and "Km"."""
    if unit := _look_up(word):
        return [unit]
    # "Mm" is far more likely a typing error than a megametre.
    if word.lower() == "mm":
        return []
    if word[-1] in "KkCF" and (first := _look_up(word[:-1])):
        return [first, _SYMBOLS[word[-1].upper()]]
    if word in ("Km", "Wm", "hft"):
        return [_SYMBOLS[word[0]], _SYMBOLS[word[1:]]]
    unit = None if everyday else _ask_pint(word)
    return [unit] if unit else []


def _look_up(word: str) -> Unit | None:
    folded = word.lower()
    # A short word that ends in s, such as "ms" or "Ws", is not a plural.
    singular = folded.removesuffix("s") if len(word) > 3 or folded in ("hrs", "yrs", "lbs") else ""
    return _SYMBOLS.get(word) or _ANY_CASE.get(folded) or _ANY_CASE.get(singular)


def _ask_pint(word: str) -> Unit | None:
    import pint

    registry = _registry()
    try:
        name = registry.get_name(word)
        size, base = registry.get_base_units(registry.UnitsContainer({name: 1}))
        powers = dict(base.dimensionality)
        linear = registry.Quantity(0.0, name).to_base_units().magnitude == 0
    except (pint.PintError, ArithmeticError, ValueError):
        return None
    exponents = [powers.pop(f"[{each}]", 0) for each in ("length", "mass", "time", "temperature")]
    if powers or not linear or not any(exponents) or any(power % 1 for power in exponents):
        return None
    return Unit(float(size), tuple(map(int, exponents)))


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
