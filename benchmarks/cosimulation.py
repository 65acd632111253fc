"""Simulation against GSTools' conditioned field, and its growth with the number of nodes.

Run with nothing else on the machine: python benchmarks/cosimulation.py [speed | growth]
"""

import sys
import timeit
import tracemalloc
import warnings
from functools import partial

import geopandas as gpd
import gstools
import numpy as np
import xarray as xr

import gis_basin as gb

X, Y = np.random.default_rng(0).uniform(0, 30_000, (2, 30))
DEPTH = 300 + 100 * np.sin(X / 4000) * np.cos(Y / 5000) + 30 * np.sin(Y / 1500)
POINTS = gpd.GeoDataFrame({"depth": DEPTH}, geometry=gpd.points_from_xy(X, Y), crs=32645)


def cosimulation(side, **settings):
    grid = gb.Grid((0, 0, 30_000, 30_000), spacing=30_000 / side, crs=32645)
    rough = np.outer(np.cos(grid.y / 5000), np.sin(grid.x / 4000))
    secondary = xr.DataArray(rough, {"y": grid.y, "x": grid.x}).rio.write_crs(32645)
    return partial(gb.cosimulate, POINTS, "depth", secondary=secondary, at=grid, **settings)


def best(call, repeat=3):
    return min(timeit.repeat(call, number=1, repeat=repeat))


def speed():
    """Ours are whole calls, with transforms and statistics; GSTools' are one more field."""
    axis = np.arange(100, 30_000, 200.0)
    for model in ("spherical", "exponential"):
        variogram = gb.Variogram(model, sill=1, range=8000)
        kriging = gstools.krige.Simple(variogram.to_gstools(), [X, Y], (DEPTH - 300) / 60)
        field, seeds = gstools.CondSRF(kriging), iter(range(9))
        field.set_pos([axis, axis], "structured")
        theirs = best(lambda: field(seed=next(seeds)))  # noqa: B023  (called at once)
        print(f"{model}: GSTools {theirs * 1000:.0f} ms a field")
        for count, given in ((1, variogram), (50, variogram), (50, model)):
            ours = best(cosimulation(150, variogram=given, realizations=count)) / count
            kind = "given" if given is variogram else "fitted"
            print(f"  {count} with a {kind} variogram: {ours * 1000:.1f} ms, ×{theirs / ours:.1f}")


def growth():
    for side in (250, 500, 1000):
        call = cosimulation(side, variogram=gb.Variogram("spherical", sill=1, range=8000))
        tracemalloc.start()
        seconds = best(call, 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{side**2:>9,} nodes, 50 realizations: {seconds:.1f} s, {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gb.DataWarning)
    cosimulation(10)()  # compiles
    for name in sys.argv[1:] or ("speed", "growth"):
        {"speed": speed, "growth": growth}[name]()
