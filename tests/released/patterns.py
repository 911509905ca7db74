"""The frozen files, and what it takes to match them.

A frozen value is a pattern that allows additions:

- a table needs each of its keys, and a list each of its items, in order;
- "<number>", "<integer>", "<text>" and so on need a JSON value of that type;
- "6.39 ± 0.01" needs a number within that tolerance;
- "(a, b=1)" and "class(a, b=1)" need a signature that accepts the same calls;
- "class" needs a class, whatever its constructor takes, and "object" anything but None;
- any other value needs its equal.
"""

import ast
import json
import re
from pathlib import Path
from typing import NamedTuple

FROZEN = Path(__file__).parent / "frozen"
JSON_TYPES = {
    bool: "<boolean>",
    int: "<integer>",
    float: "<number>",
    str: "<text>",
    type(None): "<null>",
}


def frozen(name):
    return json.loads((FROZEN / f"{name}.json").read_text("utf-8"))


def differences(pattern, found, place=""):
    """A sentence for each way in which `found` breaks the pattern."""
    if isinstance(pattern, dict) and isinstance(found, dict):
        breaks = []
        for key, inner in pattern.items():
            inner_place = f"{place} > {key}" if place else key
            if key in found:
                breaks += differences(inner, found[key], inner_place)
            else:
                breaks.append(f"{inner_place} is gone")
        return breaks
    return [] if matches(pattern, found) else [f"{place} was {pattern!r}, and is {found!r}"]


def matches(pattern, found):
    if isinstance(pattern, list) and isinstance(found, list):
        remaining = iter(found)
        return all(any(not differences(item, each) for each in remaining) for item in pattern)
    if not isinstance(pattern, str):
        return pattern == found
    if pattern in JSON_TYPES.values():
        return JSON_TYPES.get(type(found)) == pattern
    if figure := re.fullmatch(r"(\S+) ± (\S+)", pattern):
        return type(found) in (int, float) and abs(found - float(figure[1])) <= float(figure[2])
    if pattern == "object":
        return found != "none"
    if not isinstance(found, str):
        return False
    if pattern == "class":
        return found.startswith("class")
    for start in ("(", "class("):
        if pattern.startswith(start) and found.startswith(start):
            return accepts_the_same_calls(parameters(pattern), parameters(found))
    return pattern == found


class Signature(NamedTuple):
    positional: list
    by_keyword: set
    defaults: dict
    takes_any_number: bool


def parameters(text):
    arguments = ast.parse(f"def f{text.removeprefix('class')}: pass").body[0].args
    positional = [each.arg for each in arguments.posonlyargs + arguments.args]
    defaults = dict(zip(reversed(positional), reversed(arguments.defaults), strict=False))
    for each, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        if default is not None:
            defaults[each.arg] = default
    return Signature(
        positional,
        {each.arg for each in arguments.args + arguments.kwonlyargs},
        {name: default_value(node) for name, node in defaults.items()},
        arguments.vararg is not None,
    )


def default_value(node):
    """As a value where it is a literal, so that 1 and 1.0 are the same default."""
    try:
        return ast.literal_eval(node)
    except ValueError:
        return ast.unparse(node)


def accepts_the_same_calls(old, new):
    added = {*new.positional, *new.by_keyword} - {*old.positional, *old.by_keyword}
    if old.takes_any_number and (new.positional != old.positional or not new.takes_any_number):
        return False
    return (
        new.positional[: len(old.positional)] == old.positional
        and old.by_keyword <= new.by_keyword
        and old.defaults.items() <= new.defaults.items()
        and added <= new.defaults.keys()
    )
