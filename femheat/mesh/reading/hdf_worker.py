"""A script that copies groups and arrays of an HDF5 file to its output, as a NumPy archive.

Its input is JSON: the file, the paths in it, its size, and the maximum number of bytes to read.
"""

import contextlib
import io
import json
import sys
from typing import Any

import h5py
import numpy as np

# Deflate compresses at most 1032-fold, so a larger array is not really in the file.
_MAX_COMPRESSION = 1_100
# Chosen so that small arrays that were never written, and so take no storage, are accepted.
_SPARE_ARRAY_BYTES, _SPARE_FILE_BYTES = 10**6, 10**7


def contents(file: str, paths: list[str], max_bytes: int) -> dict[str, Any]:
    """The arrays at and below `paths` by their path, and attributes as path@name."""
    found: dict[str, Any] = {}
    sizes = []

    def add(_: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            sizes.append(item.nbytes)
            if item.nbytes > _MAX_COMPRESSION * item.id.get_storage_size() + _SPARE_ARRAY_BYTES:
                raise ValueError(f"{item.name} is shorter than it says")
            if sum(sizes) > max_bytes:
                raise ValueError(f"its arrays unpack to more than {max_bytes:,} bytes")
            if item.dtype.base.kind in "iufS" and not item.external and not item.is_virtual:
                found[item.name] = item[()]
        for name in {"NUM", "NBR", "ESP", "REP"} & set(item.attrs):
            found[f"{item.name}@{name}"] = int(item.attrs[name])

    with h5py.File(file, "r", locking=False) as opened:
        for path in paths:
            if path in opened:
                add(path, opened[path])
                if isinstance(opened[path], h5py.Group):
                    opened[path].visititems(add)
    return found


def main() -> None:
    file, paths, size, limit = json.load(sys.stdin)
    max_bytes = min(limit, _MAX_COMPRESSION * size + _SPARE_FILE_BYTES)
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # Room for the arrays, for their copies in the archive, and 1 GiB for Python itself.
        resource.setrlimit(resource.RLIMIT_DATA, (3 * max_bytes + 2**30,) * 2)
    found = contents(file, paths, max_bytes)
    archive = io.BytesIO()
    np.savez(archive, json.dumps(list(found), default=repr), *found.values())
    sys.stdout.buffer.write(archive.getbuffer())


if __name__ == "__main__":
    main()
