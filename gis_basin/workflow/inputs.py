"""Opening a step's input files, and knowing when they have changed."""

import hashlib
from pathlib import Path
from typing import Any

import rasterio
import xarray as xr

from ..io.rasters import read_raster
from ..io.store import load
from ..io.tables import read_table, to_si
from ..io.vectors import is_table, read_features, read_points, read_vector
from ..layers.crs import is_metric, parse_crs
from ..layers.errors import InputError, require_choice
from ..model.model import Model
from ..site.depth_law import DepthLaw
from .project import Source

_SIDE_CARS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gml": (".xsd",),
    ".hv": (".log",),
}


def open_layer(kind: str, source: Source, crs: str | None) -> Any:
    """An input as its tool takes it. `crs` is the project's."""
    path, options = source.path, dict(source.options)
    if kind == "file":
        return path
    if kind == "files":
        return members(path)
    if kind == "table":
        if is_table(path):
            options.pop("layer", None)
            return read_table(path, **options)
        return to_si(read_features(path, options.get("layer"), options.get("encoding")))
    if kind == "raster":
        raster = read_raster(path, crs=options.get("crs", crs))
        if name := options.get("band"):
            name = (
                list(map(str, raster))[int(name) - 1]
                if name.isdigit() and int(name) <= len(raster)
                else name
            )
            require_choice("band", name, raster.data_vars)
        return raster[[name]] if name else raster
    if kind in ("points", "vector"):
        reader: Any = read_points if kind == "points" or is_table(path) else read_vector
        layer = reader(path, **({"crs": crs} | options))
        if layer.empty:
            raise InputError(f"{path.name} holds no features.")
        if "crs" in options and crs is not None and is_metric(parse_crs(crs)):
            layer = layer.to_crs(crs)
        return layer
    stored = load(path)
    if not isinstance(stored, {"model": Model, "depth_law": DepthLaw, "dataset": xr.Dataset}[kind]):
        raise InputError(f"{path.name} is not a stored {kind.replace('_', ' ')}.")
    return stored


def members(path: Path) -> dict[str, Path]:
    """The files that a folder, a file or a pattern stands for, by their names within it."""
    if path.is_file():
        return {path.name: path}
    root = next(folder for folder in (path, *path.parents) if folder.is_dir())
    matches = root.rglob("*") if root == path else root.glob(path.relative_to(root).as_posix())
    found = {item.relative_to(root).as_posix(): item for item in sorted(matches) if item.is_file()}
    found = {name: item for name, item in found.items() if "/." not in f"/{name}"}
    if not found:
        raise InputError(f"There are no files in {path}.")
    return found


def files_of(kind: str, source: Source) -> dict[str, Path]:
    """Every file that reading the source depends on, side-cars included."""
    files = members(source.path)
    for name, path in list(files.items()):
        endings = _SIDE_CARS.get(path.suffix.lower(), ())
        beside = [path.with_suffix(case) for end in endings for case in (end, end.upper())]
        beside.append(path.with_name(f"{path.name}-wal"))  # edits that QGIS has not yet merged
        for other in beside:
            if other.is_file() and other.stat().st_size:
                files[name.removesuffix(path.name) + other.name] = other
    if kind == "raster":
        with rasterio.open(source.path) as raster:
            files |= {Path(name).name: Path(name) for name in raster.files if Path(name).is_file()}
    return files


def digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return f"unreadable: {error.strerror}"
