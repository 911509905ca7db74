"""Checks of the paths, arrays and options that files and figures are made from."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from femheat.arrays import Array
from femheat.errors import InputError, point_text
from femheat.files import PathLike
from femheat.mesh import Mesh

Window = Sequence[Sequence[float]] | Sequence[float] | Array


def with_suffix(path: PathLike, what: str, *suffixes: str) -> Path:
    """`path`, if it ends in one of the suffixes."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(
            f"Cannot write {what} to {str(target)!r}; give a name that ends in "
            f"{' or '.join(suffixes)}."
        )
    return target


def real_array(name: str, values: object, shape: tuple[int, ...], meaning: str) -> Array:
    """`values` as floats, if they are real and have that shape."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds values of type {array.dtype}; give real numbers.")
    if array.shape != shape:
        raise InputError(f"{name} has the shape {array.shape}; give {meaning}: {shape}.")
    return array.astype(float, copy=False)


def nodal_field(mesh: Mesh, name: str, values: object) -> Array:
    shape = (len(mesh.grid.nodes),)
    return real_array(f"The field {name!r}", values, shape, "one value for each node")


def cell_flux(mesh: Mesh, flux: object) -> Array:
    shape = (*mesh.grid.cells.shape, mesh.dim)
    return real_array("The heat flux", flux, shape, "a vector at each node of each cell")


def two_points(name: str, points: object, dim: int) -> Array:
    """A pair of points as an array (2, dim)."""
    try:
        pair = np.array(points, float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    pair = pair[:, None] if pair.ndim == 1 else pair
    if pair.shape != (2, dim) or not np.isfinite(pair).all():
        raise InputError(f"The {name} is {points!r}; give two points in {dim}D, in metres.")
    return pair


def window_box(window: Window, dim: int) -> Array:
    """The lowest and the highest corner of a window."""
    box = np.sort(two_points("window", window, dim), axis=0)
    if (box[0] == box[1]).any():
        raise InputError(f"The window {window!r} is empty; give two opposite corners.")
    return box


def span_text(mesh: Mesh) -> str:
    low, high = mesh.grid.bounds
    return f"The body spans {point_text(low)} to {point_text(high)}, in metres."


def require_3d(mesh: Mesh, **options: object) -> None:
    """Refuse options that apply only to a 3D body."""
    for name, value in options.items():
        if value is not None and mesh.dim != 3:
            raise InputError(f"A {name} needs a 3D body, and this is {mesh.dim}D; leave it out.")
