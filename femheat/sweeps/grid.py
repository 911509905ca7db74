"""The values of the inputs: checked, combined, and as columns of a table."""

import itertools
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.units import MAX_CHARACTERS, parse_unit, quantity

# Chosen to catch a mistyped range before it fills the memory.
MAX_VARIANTS = 10_000
# The columns that every table has.
RESERVED = ("error", "warnings", "failure")
_NUMBER_AND_UNIT = re.compile(r"\s*[+-]?[\d.,]++(?:[eE][+-]?\d++)?+\s*(.*?)\s*")


def combinations(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """Every combination of the values, which are checked. The last input changes fastest."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"vary is {vary!r:.80}; give values by input, as {{'depth': [1, 2, 3]}}.")
    values = {}
    for name, given in vary.items():
        if not isinstance(name, str) or name in RESERVED:
            raise InputError(f"An input is named {name!r:.80}; give text other than {RESERVED}.")
        is_scalar = not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
        if is_scalar or isinstance(given, str | bytes | Mapping | Set):
            raise InputError(f"The values of {name!r} are {given!r:.80}; give a list.")
        items = itertools.islice(given, MAX_VARIANTS + 1)
        values[name] = [each.item() if isinstance(each, np.generic) else each for each in items]
        if not values[name]:
            raise InputError(f"{name!r} has no values; give at least one.")
    if math.prod(map(len, values.values())) > MAX_VARIANTS:
        raise InputError(
            f"The inputs make over {MAX_VARIANTS:,} variants, the limit of one sweep. "
            "Give fewer values, or split the sweep."
        )
    return [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())]


def unit_of(value: Any) -> str | None:
    """The unit in "50 mm", "" for a plain number, and None for anything else."""
    if not isinstance(value, str):
        return "" if isinstance(value, numbers.Real) and not isinstance(value, bool) else None
    found = _NUMBER_AND_UNIT.fullmatch(value[: 2 * MAX_CHARACTERS])
    return found[1] if found and parse_unit(found[1]) else None


def shared_unit(values: Sequence[Any]) -> str | None:
    """The unit of the first value, if all can be put in it without knowing what they measure."""
    units = list(dict.fromkeys(map(unit_of, values)))
    if len(units) == 1:
        return units[0]
    parsed = [parse_unit(each) if each else None for each in units]
    # Degrees convert in one way for a temperature and in another for an amplitude.
    kinds = {each.powers if each and each.zero is None else None for each in parsed}
    return units[0] if len(kinds) == 1 and None not in kinds else None


def as_column(values: Sequence[Any]) -> tuple[list[Any], str]:
    """Numbers and their unit where possible, and otherwise text."""
    if (unit := shared_unit(values)) is not None:
        try:
            return [quantity("", v, unit) if isinstance(v, str) else v for v in values], unit
        except InputError:
            pass
    return [str(each) for each in values], ""
