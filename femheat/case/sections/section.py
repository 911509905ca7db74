"""Tables whose keys may be spelled in any letter case, and the choice among them by `type`."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from femheat.case.messages import MAX_QUOTED, KeyedError, placed, under
from femheat.case.sections.scope import Scope
from femheat.errors import InputError, quoted, unknown_name

# A reader checks a value as it is written in the file, and converts it.
Reader = Callable[[Any, Scope], Any]


def via(reader: Reader) -> PlainValidator:
    """The annotation of a field that `reader` converts."""
    return PlainValidator(lambda given, info: reader(given, info.context))


def shown(given: object) -> str:
    """A value as it appears in a message."""
    text = str(given).lower() if isinstance(given, bool) else repr(given)
    return text if len(text) <= MAX_QUOTED else text[: MAX_QUOTED - len("...")] + "..."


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


def table(given: Any, what: str = "a table of keys and values") -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"The value is {shown(given)}; give {what}.")
    return given


class Section(BaseModel):
    """A table of a case file. A key that is left out gets the default of the Python interface."""

    model_config = ConfigDict(frozen=True, defer_build=True, arbitrary_types_allowed=True)

    # Its `type`, other words for that type, and the keys that identify it where it has no `type`.
    kind: ClassVar[str] = ""
    synonyms: ClassVar[tuple[str, ...]] = ()
    identifying_keys: ClassVar[tuple[str, ...]] = ()
    aliases: ClassVar[Mapping[str, str]] = {}
    # Advice for keys that belong somewhere else.
    misplaced: ClassVar[Mapping[str, str]] = {}
    # The class or function whose keyword arguments the keys are.
    creates: ClassVar[Callable[..., Any]] = dict

    @classmethod
    def read(cls, given: Any, scope: Scope) -> Self:
        try:
            return cls.model_validate(cls._with_standard_keys(given), context=scope)
        except ValidationError as errors:
            first = errors.errors()[0]
        if first["type"] == "missing":
            needed = [name for name, field in cls.model_fields.items() if field.is_required()]
            raise KeyedError(f"This key is missing. Needed here: {quoted(needed)}.", first["loc"])
        cause = first.get("ctx", {}).get("error") or InputError(first["msg"])
        raise placed(cause, first["loc"]) if isinstance(cause, InputError) else cause

    @classmethod
    def built(cls, given: Any, scope: Scope) -> Any:
        return cls.read(given, scope).build(scope)

    def build(self, scope: Scope) -> Any:
        """The Python object that the table stands for."""
        return type(self).creates(**self.given())

    def given(self, *without: str) -> dict[str, Any]:
        """The keys that the file gives, with their values."""
        return {name: value for name, value in self if name in self.model_fields_set - set(without)}

    @classmethod
    def _with_standard_keys(cls, given: Any) -> dict[str, Any]:
        spelled: dict[str, Any] = {}
        for key, value in table(given, f"a table with {quoted(cls.model_fields)}").items():
            with under(key):
                if cls.kind and folded(key) == "type":
                    keyword("type", value, [cls.kind], dict.fromkeys(cls.synonyms, cls.kind))
                    continue
                for word, advice in cls.misplaced.items():
                    if folded(word) == folded(key):
                        raise InputError(f"Unknown key {key!r}. {advice}")
                name = keyword("key", key, cls.model_fields, cls.aliases)
                if name in spelled:
                    raise InputError(f"{name!r} is given twice, in two spellings; keep one.")
                spelled[name] = value
        return spelled


def one_of(*choices: type[Section], default: type[Section] | None = None) -> Reader:
    """The reader of a table that is one of several sections."""
    by_kind = {choice.kind: choice for choice in choices}
    synonyms = {word: choice.kind for choice in choices for word in choice.synonyms}

    def read(given: Any, scope: Scope) -> Any:
        what = f"a table whose type is one of {quoted(by_kind)}"
        keys = {folded(key): value for key, value in table(given, what).items()}
        if "type" in keys:
            with under("type"):
                kind = keyword("type", keys["type"], by_kind, synonyms)
            return by_kind[kind].built(given, scope)
        for choice in choices:
            if any(folded(key) in keys for key in choice.identifying_keys):
                return choice.built(given, scope)
        if default is None:
            raise KeyedError(f"This key is missing. Give one of {quoted(by_kind)}.", ("type",))
        return default.built(given, scope)

    return read
