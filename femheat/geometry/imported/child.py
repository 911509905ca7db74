"""Loading and meshing a file in another process, since a bad one can crash or hang gmsh."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, SolveError
from femheat.geometry.base import Sizing
from femheat.geometry.imported.body import Survey
from femheat.geometry.imported.drawn import Source
from femheat.geometry.imported.meshing import Imported
from femheat.mesh import Mesh
from femheat.mesh.raw import RawMesh

# The answer is no pickle, so that whatever a file does to the child cannot run code here.
REQUEST, ANSWER, ARRAYS = "request.pickle", "answer.json", "arrays.npz"
# The default time limits, chosen far above what a valid file needs.
_LOADING_SECONDS, _SECONDS_PER_BYTE, _MESHING_SECONDS = 30, 2e-5, 900


class FileGeometry(Imported):
    """`name` is the file's, for messages, and `size` its bytes with all that it includes."""

    def __init__(
        self, source: Source, axisymmetric: bool, name: str, size: int, time_limit: float | None
    ) -> None:
        self._name, self._size, self._time_limit = name, size, time_limit
        super().__init__(source, axisymmetric)

    def _take_survey(self) -> Survey:
        return Survey(*self._run(None, "loading", 0)[0]["survey"])

    def generate(self, sizing: Sizing) -> Mesh:
        task = self._survey, sizing, self._weight
        answer, arrays = self._run(task, "meshing", _MESHING_SECONDS)
        points, cells, *groups = arrays
        regions = dict(zip(answer["regions"], groups, strict=False))
        boundaries = dict(zip(answer["boundaries"], groups[len(regions) :], strict=True))
        raw = RawMesh(points, cells, regions, boundaries)
        return Mesh.from_raw(raw, self._weight, trusted=True)

    def _run(self, task: object, doing: str, extra: float) -> tuple[dict[str, Any], list[Array]]:
        seconds = self._time_limit or _LOADING_SECONDS + _SECONDS_PER_BYTE * self._size + extra
        failure = InputError if task is None else SolveError
        with tempfile.TemporaryDirectory(prefix="femheat-") as name:
            folder = Path(name)
            (folder / REQUEST).write_bytes(pickle.dumps((self._source, task, seconds)))
            try:
                last_line = _run_worker(folder, seconds)
            except subprocess.TimeoutExpired:
                raise failure(
                    f"{self._name}: gmsh had not finished {doing} it after {seconds:.3g} s. Look "
                    "for an endless loop or a tiny mesh size, or give a larger time_limit."
                ) from None
            if not (folder / ANSWER).exists():
                raise failure(
                    f"{self._name}: gmsh crashed or ran out of memory while {doing} it{last_line}. "
                    "The file is damaged or too large; open it in the program that made it."
                )
            answer = json.loads((folder / ANSWER).read_bytes())
            if "error" in answer:
                kind = InputError if answer["is_input"] else SolveError
                message = answer["error"]
                raise kind(message if self._name in message else f"{self._name}: {message}")
            with np.load(folder / ARRAYS) as archive:
                return answer, [archive[f"arr_{number}"] for number in range(len(archive))]


def _run_worker(folder: Path, seconds: float) -> str:
    """Run the worker, and return the last line of its error output, for a message."""
    # The package may be found through an import hook, which the child might lack.
    paths = [*(Path(each).absolute() for each in sys.path), Path(__file__).parents[3]]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "GMSH_HOME": str(folder),
        "OPENBLAS_NUM_THREADS": "1",
    }
    done = subprocess.run(
        [sys.executable, "-P", "-m", "femheat.geometry.imported.worker"],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        timeout=seconds,
    )
    last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return f" ({last_line[:200]})" if last_line else ""
