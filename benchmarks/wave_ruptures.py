"""Finite ruptures from SRF files, against sums of pyprop8's solutions, at default settings.

    python benchmarks/wave_ruptures.py FOLDER_OF_REFERENCES

The folder is `../shared/reference/waves-and-soil`.
"""

import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Transformer
from scipy import ndimage
from wave_accuracy import CRS, LOH, compared

import gis_basin as gb

ORIGIN = np.array([500_000, 5_100_000])
LAYERS = gb.Profile([300, 1200, 0], [2200, 4000, 5600], [1000, 2200, 3200], [2100, 2500, 2700])


def simulated(layers, rupture, places, duration, **settings):
    xy = ORIGIN + places
    whole = np.vstack([xy, rupture.cells.to_crs(CRS).get_coordinates()])
    grid = gb.Grid((*whole.min(axis=0) - 500, *whole.max(axis=0) + 500), spacing=500, crs=CRS)
    receivers = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*xy.T), crs=CRS)
    model = gb.Model.from_profile(layers, grid)
    return gb.simulate(model, sources=[rupture], receivers=receivers, duration=duration, **settings)


def reverse_fault(folder, **settings):
    """The reference is smoothed by a Gaussian of 0.15 s, which leaves little above 2.7 Hz."""
    table = pd.read_csv(Path(folder) / "rupture.csv", index_col=0)
    places = [(1500, -500), (-1800, 1000), (2500, 3500), (-1500, -3000)]
    rupture, settings = (
        gb.read_rupture(Path(folder) / "rupture.srf"),
        {"max_frequency": 2.7} | settings,
    )
    motion = simulated(LAYERS, rupture, places, table.index[-1] + 0.6, **settings)
    sigma = 0.15 * motion.velocity.sampling_rate
    motion.velocity.values = ndimage.gaussian_filter1d(motion.velocity.values, sigma)
    return compared(motion, table)


def loh2(folder, **settings):
    """SCEC's LOH.2 with a longer pulse, written as an SRF file of cells of 100 m."""
    east, depth = (
        own.ravel() for own in np.meshgrid(np.arange(50, 8e3, 100), np.arange(2050, 6e3, 100))
    )
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(
        *(ORIGIN + np.outer(east, [1, 0])).T
    )
    onset, rate = (
        np.hypot(east - 1000, depth - 4000) / 3000,
        np.exp(-0.5 * np.linspace(-6, 6, 121) ** 2),
    )
    samples = " ".join(f"{own:.5e}" for own in 100 * rate / (0.02 * rate.sum()))
    points = [
        f"{x:.8f} {y:.8f} {z / 1000} 90 90 1e8 {t:.5f} 0.02\n180 100 121 0 0 0 0\n{samples}\n"
        for x, y, z, t in zip(lon, lat, depth, onset, strict=True)
    ]
    with tempfile.TemporaryDirectory() as temporary:
        (path := Path(temporary, "loh2.srf")).write_text(
            f"1.0\nPOINTS {len(points)}\n{''.join(points)}"
        )
        rupture = gb.read_rupture(path)
    table = pd.read_csv(Path(folder) / "loh2_sigma0.2.csv", index_col=0)
    places = [(8000, 6000), (4000, 3000), (-2000, 1500)]
    return compared(
        simulated(gb.Profile(**LOH), rupture, places, table.index[-1], **settings), table
    )


if __name__ == "__main__":
    for case in (reverse_fault, loh2):
        start = time.perf_counter()
        found = ", ".join(f"{k} {v:.1%}" for k, v in case(sys.argv[1]).items())
        print(f"{case.__name__}: {found} ({time.perf_counter() - start:.0f} s)")
