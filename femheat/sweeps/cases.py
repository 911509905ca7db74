"""A case file as the subject of a sweep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from typing import Any

from femheat.case import Case, build_case, read_document, run, summarise
from femheat.errors import InputError
from femheat.files import PathLike
from femheat.sweeps.dependencies import record_file
from femheat.sweeps.keys import Place, locate, with_values
from femheat.sweeps.subjects import Subject, hashed, pickled

# About this many variants are built to check the keys; chosen so that a large sweep starts at once.
_MAX_TRIALS = 20


@dataclass(frozen=True)
class _CaseFile:
    data: dict[str, Any]
    folder: Path
    name: str
    places: dict[str, Place]

    def build(self, inputs: Mapping[str, Any]) -> Case:
        values = {self.places[key]: value for key, value in inputs.items()}
        return build_case(with_values(self.data, values), self.folder, name=self.name)

    def __call__(self, /, **inputs: Any) -> Any:
        case = self.build(inputs)
        # Compiled libraries open some of these without an audit event.
        for file in case.files:
            record_file(file)
        return summarise(run(case))


def case_subject(path: PathLike, variants: Sequence[Mapping[str, Any]]) -> Subject:
    data, file = read_document(path), Path(path).absolute()
    places = {key: locate(data, key) for key in variants[0]}
    for (key, place), (other, other_place) in permutations(places.items(), 2):
        if other_place[: len(place)] == place:
            raise InputError(f"{key!r} and {other!r} set the same value; vary only one of them.")
    source = _CaseFile(data, file.parent, file.name, places)
    title = _any_case(source, variants).title
    return Subject(title, pickled(source), hashed(repr((data, file.parent)).encode()))


def _any_case(source: _CaseFile, variants: Sequence[Mapping[str, Any]]) -> Case:
    """The first valid case among a sample of the variants, which shows that the keys are right."""
    errors = []
    stride = math.ceil(len(variants) / _MAX_TRIALS)
    for inputs in [*variants[::stride], variants[-1]]:
        try:
            return source.build(inputs)
        except InputError as error:
            errors.append(str(error))
    # The most frequent error is more likely to be about a key than about a value.
    raise InputError(max(errors, key=errors.count))
