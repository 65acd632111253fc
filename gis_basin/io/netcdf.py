"""CF netCDF, for models, voxets, sections and curves."""

from pathlib import Path
from typing import Any

import rioxarray  # noqa: F401  (registers the .rio accessor)
import xarray as xr

from .._version import __version__
from ..layers.errors import InputError
from . import metadata
from .files import replacing


def write_netcdf(layer: xr.Dataset, path: Path, provenance: dict[str, Any] | None = None) -> None:
    layer = layer.copy()
    # Encodings are set on each variable: to_netcdf(encoding=...) would drop the link to the CRS.
    for name, variable in layer.variables.items():
        if name in layer.dims:
            variable.encoding["_FillValue"] = None
        elif variable.dtype.kind == "f" and variable.ndim:
            variable.encoding.update(zlib=True, complevel=1, contiguous=False)
    plain = {k: v for k, v in layer.attrs.items() if isinstance(v, str | int | float)}
    layer.attrs = {
        **{k: int(v) if isinstance(v, bool) else v for k, v in plain.items() if k != "provenance"},
        "Conventions": "CF-1.8",
        "source": f"gis_basin {__version__}",
        metadata.KEY: metadata.encode(layer.attrs, provenance),
    }
    with replacing(path) as temporary:
        layer.to_netcdf(temporary, engine="netcdf4")


def read_netcdf(path: Path) -> xr.Dataset:
    try:
        layer = xr.load_dataset(path, engine="netcdf4", decode_coords="all", decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name} cannot be read as netCDF: {error}") from error
    if stored := metadata.decode(layer.attrs.get(metadata.KEY), path):
        layer.attrs = stored["attrs"]
    return layer
