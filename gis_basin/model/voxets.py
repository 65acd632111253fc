"""Sampling a Model at the centres of a voxet's cells."""

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import xarray as xr

from ..layers.arrays import Array
from ..layers.errors import InputError, require_choice, require_positive
from ..layers.grid import Grid, cell_centres, georeference, round_down
from ..layers.profile import PROPERTIES
from ..layers.progress import Progress, chunks

if TYPE_CHECKING:
    from .model import Model

MAX_VOXELS = 200_000_000


def voxelize(
    model: "Model",
    grid: Grid,
    vertical: str,
    max_depth: float | None,
    vertical_spacing: float | None,
    progress: Progress | None,
) -> xr.Dataset:
    """See `Model.voxelize`."""
    require_choice("vertical", vertical, ("depth", "elevation"))
    centres = gpd.points_from_xy(*cell_centres(grid).T, crs=grid.crs).to_crs(model.grid.crs)
    x, y = centres.x, centres.y
    ground, bases = model._surfaces_at(x, y)
    if np.isnan(ground).all():
        raise InputError(f"The voxet's grid lies outside the model, on {model.grid}.")
    level = levels(vertical, ground, bases, max_depth, vertical_spacing, 50)
    cube: dict[str, Array] = {
        name: np.empty((level.size, ground.size), "f4") for name in PROPERTIES
    }
    cube["unit"] = np.empty((level.size, ground.size), "i2")
    for part in chunks(ground.size, 500_000 // level.size + 1, progress, "Voxelizing"):
        for name, values in model._cells(x[part], y[part], vertical, level.values).items():
            cube[name][:, part] = values
    cube = {name: values.reshape(-1, *grid.shape) for name, values in cube.items()}
    layer = model._layer([vertical, "y", "x"], cube).assign_coords({vertical: level})
    layer["ground"] = (("y", "x"), ground.reshape(grid.shape), model.surfaces.ground.attrs)
    return georeference(layer, grid)


def check_size(cells: float) -> None:
    if cells > MAX_VOXELS:
        raise InputError(
            f"That makes {cells:,.0f} cells; the limit is {MAX_VOXELS:,}. "
            "Use a wider spacing, in metres, or a smaller extent or depth."
        )


def levels(
    vertical: str,
    ground: Array,
    bases: Array,
    max_depth: float | None,
    step: float | None,
    count: int,
) -> xr.Variable:
    """The centres of cells from the top down, with edges on multiples of the step."""
    if max_depth is not None:
        require_positive(max_depth=max_depth)
    ground = ground if vertical == "elevation" else 0 * ground
    lowest = np.nanmin(ground)
    basin = np.nanmax(lowest - ground + bases[-1]) if len(bases) else 0
    high, low = np.nanmax(ground), lowest - (max_depth or max(1.2 * basin, 50))
    step = round_down((high - low) / count) if step is None else step
    require_positive(vertical_spacing=step)
    check_size((high - low) / step * ground.size)
    centres = step * (np.arange(np.ceil(high / step), np.floor(low / step + 1e-9), -1) - 0.5)
    sign, positive, standard = (
        (-1, "down", "depth") if vertical == "depth" else (1, "up", "altitude")
    )
    attrs = {"units": "m", "axis": "Z", "positive": positive, "standard_name": standard}
    return xr.Variable(vertical, sign * centres, attrs)
