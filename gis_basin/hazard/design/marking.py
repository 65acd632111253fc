"""Maps of classes and zones as polygons, with the ground that a code sets apart marked on them."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from rasterio import features

from ...layers.arrays import Array
from ...layers.grid import Grid, grid_transform
from ...runtime.errors import InputError
from .code_tables import code_of
from .codes import Code


class Cause(NamedTuple):
    """Why ground is set apart. By form of code: its class, and the least value of its map."""

    title: str
    rules: dict[str, tuple[str, float]]


CAUSES = {
    "soft_clay": Cause("very soft clay", {"eurocode": ("S1", 10.0), "asce": ("F", 7.6)}),
    "peat": Cause("peat", {"eurocode": ("S2", 0.5), "asce": ("F", 3.0)}),
    "lpi": Cause("liquefiable soil", {"eurocode": ("S2", 2.0), "asce": ("F", 2.0)}),
}
"""By the band of `special_ground`, which is a thickness in metres or the LPI."""


def set_apart(maps: xr.Dataset, code: Code) -> dict[str, Array]:
    """The cells of each cause that has any, under names such as "S2: peat"."""
    if not CAUSES.keys() & set(maps):
        raise InputError("special must be the maps of special_ground.")
    named = code.name in ("EC8", "ASCE7-22")  # other codes need not have these classes
    found = {
        f"{cause.rules[code.form][0]}: " * named + cause.title: maps[band].values
        >= cause.rules[code.form][1]
        for band, cause in CAUSES.items()
        if band in maps
    }
    return {name: where for name, where in found.items() if where.any()}


def polygons(index: Array, grid: Grid) -> gpd.GeoDataFrame:
    """The cells of each whole number as one feature with its `area` in m², by that number."""
    known = np.isfinite(index)
    whole = np.where(known, index, 0).astype("i4")
    parts: dict[int, list[shapely.Polygon]] = {}
    for shape, value in features.shapes(whole, known, transform=grid_transform(grid)):
        parts.setdefault(int(value), []).append(shapely.geometry.shape(shape))
    shapes = gpd.GeoSeries({k: shapely.MultiPolygon(parts[k]) for k in sorted(parts)}, crs=grid.crs)
    return gpd.GeoDataFrame({"area": shapes.area}, geometry=shapes)


def marked(
    raster: xr.Dataset, band: str, shapes: gpd.GeoDataFrame, special: xr.Dataset | None
) -> tuple[xr.Dataset, gpd.GeoDataFrame]:
    """The raster with a band `special`, and the polygons of `band` cut along it, with a column."""
    if special is None or not (apart := set_apart(special, code_of(None, None, raster.attrs))):
        return raster, shapes
    grid, index, bits = Grid.from_raster(raster), raster[band].values, 2 ** np.arange(len(apart))
    if Grid.from_raster(special).shape != grid.shape:
        raise InputError("special was mapped on another model.")
    flags, count = np.tensordot(bits, list(apart.values()), 1), 2 ** len(apart)
    cut = polygons(index * count + flags, grid)
    rows = np.searchsorted(np.unique(index), cut.index // count)
    names = ["; ".join(np.array(list(apart))[own & bits > 0]) for own in cut.index % count]
    shapes = shapes.iloc[rows].reset_index(drop=True)
    shapes = shapes.assign(geometry=cut.geometry.values, area=cut["area"].values, special=names)
    about = {"long_name": "Ground that needs a study of its own", "units": "1"}
    raster = raster.assign(special=(("y", "x"), (flags > 0) + 0 * index, about))
    return raster.assign_attrs(special_ground="; ".join(apart)), shapes
