"""A time series: a PVD file that lists one VTU file for each step."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from femheat.arrays import Array
from femheat.errors import InputError, finite
from femheat.files import PathLike, replacing
from femheat.mesh import Mesh
from femheat.output.checks import with_suffix
from femheat.output.files.growing import replace_end
from femheat.output.files.vtu import VtuMesh, xml_attribute

_HEAD = b'<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
_FOOT = b"</Collection>\n</VTKFile>\n"
_MARK = "<!--A step of a femheat series-->\n"
_TAIL_BYTES = 128  # Enough for the mark and the closing tags after it.


class SeriesWriter:
    """Streams steps to `NAME.pvd` and the folder `NAME_steps` beside it.

    After every step the PVD file is complete. An earlier series at that place stays intact until
    the first step is on disk, and is then removed.
    """

    def __init__(self, path: PathLike, mesh: Mesh) -> None:
        self._path = with_suffix(path, "a series", ".pvd").absolute()
        self._folder = self._path.with_name(f"{self._path.stem}_steps")
        self._mesh = VtuMesh(mesh)
        self._count = 0
        self._last_time = float("-inf")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is None and self._count == 0:
            self._restart()

    def add(self, time: float, fields: Mapping[str, Array], flux: Array | None = None) -> None:
        """Write the state at `time`, in seconds; `fields` and `flux` are as for `write_vtu`."""
        time = finite("The time of a step", time)
        if time <= self._last_time:
            raise InputError(
                f"The time {time!r} s follows {self._last_time!r} s; give increasing times."
            )
        step = self._folder / f"{self._path.stem}_{self._count:06d}.vtu"
        if os.path.lexists(step) and not self._is_step(step):
            raise InputError(
                f"{str(step)!r} is in the way, and is not a step of an earlier series. "
                "Move it, or choose another name for the series."
            )
        with replacing(step) as draft:
            self._mesh.write(draft, fields, flux, mark=_MARK)
            if self._count == 0:
                self._restart()
        relative = xml_attribute(f"{self._folder.name}/{step.name}")
        entry = f'<DataSet timestep="{time!r}" part="0" file="{relative}"/>\n'
        replace_end(self._path, _FOOT, entry.encode("ascii") + _FOOT)
        self._count, self._last_time = self._count + 1, time

    def _restart(self) -> None:
        with replacing(self._path) as draft:
            draft.write_bytes(_HEAD + _FOOT)
        for file in self._folder.glob("*.vtu"):
            if self._is_step(file):
                try:
                    file.unlink()
                except OSError as error:
                    raise InputError(
                        f"Cannot remove the old step {str(file)!r}: {error.strerror}. "
                        "Close the program that has it open, or choose another path."
                    ) from error

    def _is_step(self, file: Path) -> bool:
        """Whether both the name and the content are ours: a copy under another name is not."""
        if not re.fullmatch(re.escape(self._path.stem) + r"_\d{6,}\.vtu", file.name):
            return False
        try:
            with file.open("rb") as stream:
                stream.seek(-_TAIL_BYTES, os.SEEK_END)
                return _MARK.encode() in stream.read()
        except OSError:
            return False
