"""Surfaces of other programs as raster horizons, and our horizons as surfaces."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import contourpy
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import CRS, Transformer
from scipy.spatial import Delaunay, QhullError

from ...layers.arrays import Array
from ...layers.errors import InputError, blame, listing, require_choice, require_positive, warn
from ...layers.grid import Grid, on_grid, round_down
from ...layers.meshes import Mesh, rasterize, triangulate
from ...layers.rasters import band
from ...layers.tables import numbers
from ...model.extent import study_grid
from ...model.model import Model
from ..files import PathLike, existing
from .gocad import SURFACE_SUFFIXES, read_tsurf
from .raw import located, unmeasured
from .slabs import even_step
from .units import name_and_unit, size_of
from .xyz import Nodes, lattice

_TITLES = {"depth": "Depth below ground", "elevation": "Elevation of the horizon"}


def read_surface(
    path: PathLike,
    *,
    at: Grid | None = None,
    spacing: float | None = None,
    crs: Any = None,
    name: str | None = None,
    measure: str | None = None,
    columns: Sequence[str] | None = None,
) -> xr.Dataset:
    """Read a GOCAD TSurf or x y z text as a raster, which a Model takes as a horizon.

    The surface is linear between its nodes, and has no value beyond them.

    Args:
        path: The file.
        at: The grid of the result; by default one over the surface.
        spacing: Without a grid: the side of a cell. By default a regular file keeps its own, and
            100 to 250 cells span any other.
        crs: The CRS of a file that states none.
        name: The surface, in a TSurf file that holds several.
        measure: For text whose third column is just z: "elevation", "depth" below the ground, or
            "subsea" for depth below sea level.
        columns: For text: the name of each column in order, such as ["y", "x", "elevation (ft)"].

    Returns:
        A raster of `elevation`, or of `depth` for depths below the ground.
    """
    path = existing(path)
    if at is not None and spacing is not None:
        raise InputError("Give a grid or a spacing, not both.")
    gocad = path.suffix.lower() in SURFACE_SUFFIXES
    unused = {"measure": measure, "columns": columns} if gocad else {"name": name}
    if given := [key for key, value in unused.items() if value is not None]:
        raise InputError(f"{listing(given)} would be ignored for a file like {path.name}.")
    if gocad:
        (mesh, own), held, native = _from_tsurf(path, crs, name), "elevation", None
    else:
        nodes = Nodes(path, columns, crs, measure)
        with blame(path.name):
            mesh, native = _from_nodes(nodes)
        own, held = nodes.crs, "depth" if nodes.measure == "depth" else "elevation"
    if at is None:
        area = gpd.GeoDataFrame(geometry=[shapely.multipoints(mesh.vertices[:, :2])], crs=own)
        at = study_grid(area, None, spacing, None, margin=False)
        at = native if native and native.crs == at.crs and spacing in (None, native.spacing) else at
    x, y = Transformer.from_crs(own, at.crs, always_xy=True).transform(*mesh.vertices[:, :2].T)
    values = rasterize(replace(mesh, vertices=np.column_stack([x, y, mesh.vertices[:, 2]])), at)
    if np.isnan(values).all():
        raise InputError(
            f"{path.name} covers no cell of {at}. Check its CRS. An upright fault is no horizon."
        )
    return on_grid(at, **{held: (values, _TITLES[held], "m")}).assign_attrs(source=path.name)


def _from_tsurf(path: Path, crs: Any, name: str | None) -> tuple[Mesh, CRS]:
    meshes, own = read_tsurf(path, crs)
    names = list(dict.fromkeys(mesh.name for mesh in meshes))
    if name is None and len(names) > 1:
        raise InputError(f"{path.name} holds the surfaces {listing(names)}. Choose one by name.")
    require_choice("name", name := names[0] if name is None else name, names)
    parts = [mesh for mesh in meshes if mesh.name == name]
    starts = np.cumsum([0, *(len(part.vertices) for part in parts[:-1])])
    vertices = np.concatenate([part.vertices for part in parts])
    triangles = np.concatenate([p.triangles + n for p, n in zip(parts, starts, strict=True)])
    own = located(vertices[:, 0], vertices[:, 1], False, own, path.name)
    return Mesh(name, vertices, triangles), own


def _from_nodes(nodes: Nodes) -> tuple[Mesh, Grid | None]:
    """Triangles between the nodes, and their grid if its cells are square metres."""
    if nodes.measure == "z":
        raise unmeasured(nodes.level)
    size = size_of(name_and_unit(nodes.level)[1], "length", nodes.level) or 1
    z = numbers(nodes.table, nodes.level) * size * (-1 if nodes.measure == "subsea" else 1)
    if absurd := (np.abs(z) > 7e6).sum():
        warn(f"{absurd:,} values such as {z[np.abs(z) > 7e6][0]:g} were taken as missing.")
        z[np.abs(z) > 7e6] = np.nan
    if nodes.measure == "depth" and (z < 0).sum() > (z > 0).sum():
        raise InputError("most of its depths are negative. Are they elevations?")
    places = pd.Series(z).groupby([nodes.x, nodes.y])
    if repeated := (places.max() - places.min() > 0.01).sum():
        if repeated > places.ngroups / 2:
            raise InputError("most places have several values, as in a voxet or several surfaces.")
        warn(f"{repeated:,} places have several values, of which the mean is taken.")
    x, y, z = places.mean().reset_index().to_numpy(float).T
    name = str(nodes.table.attrs["source"])
    (rows, columns), index = lattice(y, x)
    whole = len(z) == len(rows) * len(columns)
    regular = len(z) >= 25 and even_step(rows) and even_step(columns)
    if index is None or not (whole or regular):
        return _between(name, np.column_stack([x, y, z])[np.isfinite(z)]), None
    values = np.full((len(rows), len(columns)), np.nan)
    values.flat[index] = z
    raster = xr.DataArray(values, {"y": rows, "x": columns}, ("y", "x")).rio.write_crs(nodes.crs)
    mesh = triangulate(name, raster)
    try:
        return mesh, Grid.from_raster(raster) if even_step(rows) and even_step(columns) else None
    except InputError:  # degrees, feet or oblong cells
        return mesh, None


def _between(name: str, vertices: Array) -> Mesh:
    try:
        return Mesh(name, vertices, Delaunay(vertices[:, :2] - vertices[:1, :2]).simplices)
    except (QhullError, ValueError) as error:
        raise InputError("a surface needs three points that are not in one line.") from error


def horizons(source: Any, measure: str, name: str) -> dict[str, xr.DataArray]:
    """A raster's surface under `name`; or a model's ground, and each unit's base under its name."""
    if isinstance(source, Model):
        surfaces = source.surfaces
        bases = surfaces.depth if measure == "depth" else surfaces.ground - surfaces.depth
        found = {str(base.horizon.item()): base for base in bases.transpose("horizon", ...)}
        ground = "ground" if "ground" not in found else "ground surface"
        return found if measure == "depth" else {ground: surfaces.ground} | found
    if not isinstance(source, xr.Dataset | xr.DataArray):
        raise InputError(f"Expected a gb.Model or a raster, not a {type(source).__name__}.")
    raster = band(source, measure, "ground", "estimate")
    held = source.attrs.get("kriged") if raster.name == "estimate" else raster.name
    if held == {"depth": "elevation", "elevation": "depth"}[measure]:
        raise InputError(f"The raster holds {held}s, not {measure}s. Give the model built from it.")
    if held not in (measure, "ground"):
        warn(f"The raster's values were taken as {measure}s in metres.")
    return {name: raster}


def contours(source: Any, interval: float | None, measure: str, name: str) -> gpd.GeoDataFrame:
    """Lines with their `horizon`, their elevation or depth, and whether they are `major`."""
    require_choice("measure", measure, _TITLES)
    rasters = horizons(source, measure, name)
    if isinstance(source, Model) and measure == "elevation" and len(rasters) > 1:
        ground = rasters.pop(next(iter(rasters)))
        rasters = {key: base.where(base < ground) for key, base in rasters.items()}
    relief = np.nan_to_num([float(r.max() - r.min()) for r in rasters.values()]).max(initial=0)
    if relief < 1e-6:
        raise InputError("The surface is flat, so it has no contours.")
    interval = round_down(relief / 10) if interval is None else interval
    require_positive(interval=interval)
    if not 0.2 < relief / interval < 2000:
        raise InputError(f"An interval of {interval:g} m does not suit a relief of {relief:.4g} m.")
    rows = []
    for horizon, raster in rasters.items():
        values = np.ma.masked_invalid(raster.values)
        if min(values.shape) < 2 or not values.count():
            continue
        lines = contourpy.contour_generator(raster.x.values, raster.y.values, values)
        for step in range(int(np.ceil(values.min() / interval)), int(values.max() // interval) + 1):
            level = float(round(step * interval, 9))
            shapes = [shapely.linestrings(xy) for xy in lines.lines(level)]
            rows += [(horizon, level, step % 5 == 0, shape) for shape in shapes if shape.length]
    if not rows:
        raise InputError(
            f"No multiple of {interval:g} m crosses the surface. Use a finer interval."
        )
    crs = next(iter(rasters.values())).rio.crs
    layer = gpd.GeoDataFrame(rows, columns=["horizon", measure, "major", "geometry"], crs=crs)
    layer.attrs = {"interval": float(interval)}
    return layer
