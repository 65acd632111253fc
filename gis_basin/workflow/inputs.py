"""Opening a step's input files, and knowing when they have changed."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import rasterio
import xarray as xr
from rasterio.errors import RasterioError

from ..io.rasters import read_raster
from ..io.store import load
from ..io.tables import read_table, to_si
from ..io.vectors import is_table, read_features, read_points, read_vector
from ..layers.crs import is_metric, parse_crs
from ..layers.errors import InputError, require_choice
from ..model.model import Model
from ..site.depth_law import DepthLaw
from .project import Source
from .side_cars import with_side_cars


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
    path = source.path
    files = with_side_cars(_inside(path) if path.suffix.lower() == ".zarr" else members(path))
    if kind == "raster":
        with suppress(RasterioError), catch_warnings(action="ignore"), rasterio.open(path) as file:
            known = {own.resolve() for own in files.values()}
            more = [own for own in map(Path, file.files) if own.resolve() not in known]
            files |= {f"{i} {own.name}": own for i, own in enumerate(more) if own.is_file()}
    return files


def _inside(path: Path) -> dict[str, Path]:
    """All of a folder's files, hidden ones too."""
    found = (item for item in sorted(path.rglob("*")) if item.is_file())
    return {item.relative_to(path).as_posix(): item for item in found}


def digest(path: Path) -> str:
    """The SHA-256 of a file, or of the names and contents of a folder's files."""
    try:
        if path.is_dir():
            parts = "".join(f"{name} {digest(own)}\n" for name, own in _inside(path).items())
            return hashlib.sha256(parts.encode(errors="replace")).hexdigest()
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return f"unreadable: {error.strerror}"
