"""The child process: it finds its request in the working folder, and answers there."""

import json
import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from femheat.errors import FemheatError, InputError
from femheat.geometry.imported.child import ANSWER, ARRAYS, REQUEST
from femheat.geometry.imported.meshing import as_raw, mesh_source, survey

_MAX_LOADING_BYTES = 4 * 2**30  # Chosen as about twenty times the largest STEP file that is read.
_MAX_MEMORY_SHARE = 0.75  # Of the machine's memory, chosen to leave room for the parent.
# A limit on processor time, chosen so that the parent's own time limit comes first.
_CPU_FACTOR, _CPU_MARGIN, _MAX_CPU_SECONDS = 2, 10, 1e9


def _limit_resources(seconds: float, is_loading: bool) -> None:
    """A runaway file must not take the machine's memory, nor outlive a parent that was killed."""
    if sys.platform == "win32":
        return
    import resource

    memory = int(_MAX_MEMORY_SHARE * os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    limits = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_CPU: int(min(_CPU_FACTOR * seconds + _CPU_MARGIN, _MAX_CPU_SECONDS)),
        resource.RLIMIT_DATA: min(memory, _MAX_LOADING_BYTES) if is_loading else memory,
    }
    for kind, limit in limits.items():
        with suppress(OSError, ValueError):
            resource.setrlimit(kind, (limit, limit))


def main() -> None:
    source, task, seconds = pickle.loads(Path(REQUEST).read_bytes())
    _limit_resources(seconds, task is None)
    answer: dict[str, Any]
    try:
        if task is None:
            answer = {"survey": survey(source)}
            np.savez(ARRAYS)
        else:
            raw = as_raw(mesh_source(source, *task))
            answer = {"regions": list(raw.regions), "boundaries": list(raw.boundaries)}
            np.savez(ARRAYS, raw.points, raw.cells, *raw.regions.values(), *raw.boundaries.values())
    except FemheatError as error:
        answer = {"error": str(error), "is_input": isinstance(error, InputError)}
    Path(ANSWER).write_text(json.dumps(answer), encoding="ascii")


if __name__ == "__main__":
    main()
