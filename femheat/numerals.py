"""Parsing numbers with either decimal mark, grouped thousands and typographic signs."""

import re

_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-")
    | dict.fromkeys("\t\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict(zip("\u2019０１２３４５６７８９．，＋（）［］", "'0123456789.,+()[]", strict=True))
)
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<group>[ '{group}])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}


def plain(text: str) -> str:
    """Trim text, and replace typographic digits, signs and spaces by their ASCII forms."""
    return (text if text.isascii() else text.translate(_PLAIN_SIGNS)).strip()


def read_number(text: str, decimal: str) -> float | None:
    """Parse plain `text` with this decimal mark, or return None. Thousands may be grouped."""
    match = _NUMBER[decimal].fullmatch(text)
    if match is None:
        return None
    if match["group"]:
        text = text.replace(match["group"], "")
    return float(text.replace(decimal, "."))
