"""A flat summary of a loaded result, which changes if anything in it is lost, moved or swapped."""

import geopandas as gpd
import numpy as np
import xarray as xr

import gis_basin as gb


def _summary(values):
    values = np.asarray(values)
    if values.dtype.kind not in "fiub":
        return " ".join(map(str, values.ravel()))
    known = np.isfinite(values := values.astype(float).ravel())
    weighted = values[known] @ np.sqrt(1 + np.flatnonzero(known))
    return [values.size, int(known.sum()), float(weighted)]


def contents(result):
    if isinstance(result, gb.Model):
        names = " ".join(unit.name for unit in (*result.units, result.bedrock))
        return contents(result.voxelize(max_depth=600, vertical_spacing=15)) | {"names": names}
    if isinstance(result, gb.DepthLaw):
        return {"depth": _summary(result([1.0, 3.0])), "std": _summary(result.std([1.0, 3.0]))}
    if isinstance(result, gpd.GeoDataFrame):
        columns = result.drop(columns="geometry").items()
        found = {name: _summary(values) for name, values in columns}
        return found | {"geometry": _summary(result.get_coordinates()), "crs": result.crs.name}
    assert isinstance(result, xr.Dataset)
    found = {str(name): _summary(values) for name, values in result.variables.items()}
    found |= {
        f"{n} over": " ".join(v.dims) + f" in {v.attrs.get('units')}" for n, v in result.items()
    }
    found |= {f"attribute {key}": str(value) for key, value in result.attrs.items()}
    return found | {"crs": str(result.rio.crs and result.rio.crs.to_epsg())}
