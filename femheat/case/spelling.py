"""Matching keywords and names, whatever their letter case and Unicode form."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from femheat.case.messages import MAX_QUOTED
from femheat.errors import unknown_name


def folded(word: object) -> str:
    """A keyword without its letter case and its separators."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", str(word))).casefold()


def keyword(
    kind: str, given: object, known: Iterable[str], aliases: Mapping[str, str] | None = None
) -> str:
    """The known keyword that `given` spells, in any letter case or by an alias."""
    known = list(known)
    spellings = {folded(alias): word for alias, word in (aliases or {}).items() if word in known}
    spellings |= {folded(word): word for word in known}
    if not isinstance(given, str) or folded(given) not in spellings:
        raise unknown_name(kind, given[:MAX_QUOTED] if isinstance(given, str) else given, known)
    return spellings[folded(given)]


def find_name(given: str, known: Iterable[str]) -> str | None:
    """The known name itself, or the only one that differs just in letter case or Unicode form."""

    def normalised(name: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", name).casefold().split())

    if given in known:
        return given
    alike = [name for name in known if normalised(name) == normalised(given)]
    return alike[0] if len(alike) == 1 else None


def known_name(kind: str, given: str, known: Iterable[str]) -> str:
    if (name := find_name(given, known)) is None:
        raise unknown_name(kind, given[:MAX_QUOTED], known)
    return name
