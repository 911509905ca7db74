"""Reading a file in another process, since a damaged one can crash or hang gmsh and HDF5.

The child runs this module as a script. So that it starts quickly, nothing here imports femheat.
"""

import io
import json
import os
import pickle
import runpy
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_MAX_MEMORY_SHARE = 0.75  # Of the machine's memory, chosen to leave room for the parent.
# A limit on processor time, chosen so that the parent's own time limit comes first.
_CPU_FACTOR, _CPU_MARGIN, _MAX_CPU_SECONDS = 2, 10, 1e9


def run_in_child(
    script: Path, arguments: tuple, seconds: float, max_bytes: float, folder: str | None = None
) -> tuple[Any, list[np.ndarray]]:
    """Call the script's `answer(*arguments)`, which returns data for JSON and a list of arrays.

    The child works in `folder`, which is also gmsh's home, and may take `max_bytes` of memory.

    Raises:
        subprocess.TimeoutExpired: The child had not finished after `seconds`.
        ChildProcessError: It gave no answer. The text is the last line of its error output.
    """
    # The package may be found through an import hook, which the child might lack.
    paths = [*(Path(each).absolute() for each in sys.path), Path(__file__).parents[2]]
    environment = {"PYTHONPATH": os.pathsep.join(map(str, paths)), "OPENBLAS_NUM_THREADS": "1"}
    if folder is not None:
        environment["GMSH_HOME"] = folder
    done = subprocess.run(
        [sys.executable, "-P", __file__],
        input=pickle.dumps((script, arguments, seconds, max_bytes)),
        capture_output=True,
        timeout=seconds,
        cwd=folder,
        env=os.environ | environment,
    )
    if not zipfile.is_zipfile(io.BytesIO(done.stdout)):
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildProcessError(last_line[:200])
    # The answer is no pickle, so that whatever a file does to the child cannot run code here.
    with np.load(io.BytesIO(done.stdout)) as archive:
        data, *arrays = (archive[f"arr_{number}"] for number in range(len(archive)))
    return json.loads(data.item()), arrays


def _limit_resources(seconds: float, max_bytes: float) -> None:
    """A runaway file must not take the machine's memory, nor outlive a parent that was killed."""
    if sys.platform == "win32":
        return
    import resource

    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_CPU: int(min(_CPU_FACTOR * seconds + _CPU_MARGIN, _MAX_CPU_SECONDS)),
        resource.RLIMIT_DATA: int(min(_MAX_MEMORY_SHARE * memory, max_bytes)),
    }
    for kind, limit in limits.items():
        with suppress(OSError, ValueError):
            resource.setrlimit(kind, (limit, limit))


def _main() -> None:
    # The standard output is kept for the answer, and whatever a library prints is discarded.
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        script, arguments, seconds, max_bytes = pickle.load(sys.stdin.buffer)
        _limit_resources(seconds, max_bytes)
        data, arrays = runpy.run_path(str(script))["answer"](*arguments)
        archive = io.BytesIO()
        np.savez(archive, json.dumps(data), *arrays)
        output.write(archive.getbuffer())


if __name__ == "__main__":
    _main()
