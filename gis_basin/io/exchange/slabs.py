"""What the writers of voxets share. They take a few rows at a time, never a whole voxet."""

from collections.abc import Iterator
from itertools import pairwise
from typing import BinaryIO

import numpy as np
import xarray as xr

from ...layers.arrays import Array
from ...layers.errors import InputError, listing
from ...layers.progress import Progress, track
from .units import size_of

SLAB = 2_000_000  # cells
NO_DAMPING = 1e6  # stands for an infinite Q, which other programs do not take


def vertical_of(cube: xr.Dataset) -> str | None:
    """The name of a voxet's vertical dimension; None for any other layer."""
    return next((name for name in ("depth", "elevation") if name in cube.dims), None)


def ordered(cube: xr.Dataset, *, upward: bool) -> xr.Dataset:
    """A voxet's properties and ground, from the south-west corner and the base or the top."""
    vertical = vertical_of(cube)
    dims = {vertical, "y", "x"}
    names = [name for name, v in cube.items() if set(v.dims) == dims and v.dtype.kind in "fiub"]
    if not names:
        raise InputError(
            f"This runs over {listing(cube.dims)}, but a voxet over depth or elevation, y and x."
        )
    if cube.rio.crs is None:
        raise InputError("The voxet has no CRS. Give it one with rio.write_crs.")
    if size_of(str(cube[vertical].attrs.get("units", "")), "length", str(vertical)) not in (
        1,
        None,
    ):
        raise InputError(f"The voxet's {vertical} must be in metres. gb.read_voxet converts it.")
    names += ["ground"] if "ground" in cube and set(cube.ground.dims) == {"y", "x"} else []
    cube = cube[names].transpose(vertical, "y", "x")
    for dim in dims:
        rising = dim != vertical or upward == (vertical == "elevation")
        steps = np.diff(cube[dim].values) * (1 if rising else -1)
        if (steps < 0).all():
            cube = cube.isel({dim: slice(None, None, -1)})
        elif not (steps > 0).all():
            raise InputError(f"The voxet's {dim} is not in order. Sort it with sortby.")
    return cube


def properties(cube: xr.Dataset) -> list[str]:
    return [str(name) for name, values in cube.items() if values.ndim == 3]


def slabs(cube: xr.Dataset, progress: Progress | None) -> Iterator[tuple[slice, dict[str, Array]]]:
    """Rows of an ordered voxet, and their properties as float32 over (level, y, x).

    No slab crosses the edge of a lazy voxet's chunks, which would be computed once for each side.
    """
    names = properties(cube)
    first = cube[names[0]]
    levels, rows, columns = first.shape
    edges = np.cumsum([0, *(first.chunks[1] if first.chunks else [rows])]).tolist()
    most = max(SLAB * (4 if first.chunks else 1) // (levels * columns), 1)
    parts = [
        slice(i, min(i + most, end)) for a, end in pairwise(edges) for i in range(a, end, most)
    ]
    for part in track(parts, progress, "Writing"):
        slab = cube[names].isel(y=part).compute()
        values = {name: slab[name].values.astype("f4", copy=False) for name in names}
        yield part, values | {q: np.minimum(values[q], NO_DAMPING) for q in {"qs", "qp"} & {*names}}


def place(file: BinaryIO, start: int, rows: int, part: slice, values: Array) -> None:
    """Write a slab into the array over (level, all `rows`, ...) that begins at byte `start`."""
    for level, plane in enumerate(values):
        file.seek(start + (level * rows + part.start) * plane[0].nbytes)
        file.write(plane.tobytes())


def even_step(values: Array) -> float | None:
    """The step of an even axis, 0 for a single value, and None for an uneven one."""
    step = float(values[-1] - values[0]) / max(len(values) - 1, 1)
    even = values[0] + step * np.arange(len(values))
    return step if np.abs(values - even).max() <= 1e-3 * abs(step) else None
