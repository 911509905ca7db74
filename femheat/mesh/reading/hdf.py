"""Reading an HDF5 file in another process, since a damaged one can crash or hang the library."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from femheat.arrays import Array
from femheat.mesh.reading.parsing import MAX_BYTES, DamagedFile, checked_size

# The time limit, chosen so that a slow network drive meets it.
_SECONDS, _BYTES_PER_SECOND = 20, 1e6


def read_arrays(file: Path, paths: list[str]) -> dict[str, Array]:
    """The arrays at and below `paths` by their path, and MED's attributes as path@name."""
    size = checked_size(file)
    seconds = _SECONDS + size / _BYTES_PER_SECOND
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path))),
        "OPENBLAS_NUM_THREADS": "1",
    }
    try:
        done = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("hdf_worker.py")],
            input=json.dumps([str(file), paths, size, MAX_BYTES]).encode(),
            capture_output=True,
            timeout=seconds,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        raise DamagedFile(f"HDF5 did not finish {file.name!r} in {seconds:.0f} s") from None
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise DamagedFile(f"HDF5 cannot read {file.name!r} ({last_line[:200] or 'it crashed'})")
    with np.load(io.BytesIO(done.stdout)) as archive:
        names, *arrays = (archive[f"arr_{number}"] for number in range(len(archive)))
    return dict(zip(json.loads(names.item()), arrays, strict=True))
