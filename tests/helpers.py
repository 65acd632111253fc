"""Synthetic data, and a way to run the command."""

import geopandas as gpd
import numpy as np
import obspy
import xarray as xr
from scipy import signal
from typer.testing import CliRunner

import gis_basin as gb
from gis_basin.cli.commands import app

CRS = "EPSG:32632"
X0, Y0 = 400_000.0, 5_100_000.0


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def points(xy, crs=CRS, **columns):
    """Points at offsets from (X0, Y0)."""
    x, y = np.asarray(xy, float).T
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x + X0, y + Y0), crs=crs)


def grid(width=1000, height=600, spacing=50):
    return gb.Grid((X0, Y0, X0 + width, Y0 + height), spacing=spacing, crs=CRS)


def raster(function, name, on=None):
    """A raster of function(east, north), in offsets from (X0, Y0)."""
    on = on or grid()
    values = function(*np.meshgrid(on.x - X0, on.y - Y0))
    return xr.DataArray(values, {"y": on.y, "x": on.x}, ("y", "x"), name=name).rio.write_crs(on.crs)


def resonator(f0, rate):
    """A recursive filter with gain 1 away from f0 and 5 at it."""
    b, a = signal.iirpeak(f0, 4, rate)
    return a + 4 * b, a


def noise(f0=2.0, seconds=1200, rate=50.0, seed=0):
    """Synthetic east, north and up: white noise, with the horizontals through a resonator."""
    data = 1000 * np.random.default_rng(seed).normal(size=(3, int(seconds * rate)))
    if f0:
        data[:2] = signal.lfilter(*resonator(f0, rate), data[:2])
    return data


def stream(data, channels=("HHE", "HHN", "HHZ"), rate=50.0, **stats):
    stats = {"station": "A", "sampling_rate": rate, **stats}
    pairs = zip(data, channels, strict=True)
    return obspy.Stream([obspy.Trace(np.array(d), {**stats, "channel": c}) for d, c in pairs])
