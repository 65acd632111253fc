"""The solver against reference seismograms in flat layers.

    python benchmarks/wave_accuracy.py FOLDER_OF_REFERENCES [CASE ...]

The misfit is the norm of the difference over the norm of the reference, over the three components
of one receiver, unfiltered and unshifted. The tests run the quick cases of this table.
"""

import sys
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

import gis_basin as gb

CRS = "EPSG:32632"
LOH = {"thickness": [1000, 0], "vp": [4000, 6000], "vs": [2000, 3464], "density": [2600, 2700]}
LOH3 = LOH | {"qp": [120, 155.9], "qs": [40, 69.3]}
SOFT = {"thickness": [37, 128, 0], "vp": [1571, 2355, 3512], "vs": [381, 850, 2030]}
SOFT["density"] = [1900, 2100, 2700]
STRIKE_SLIP = {"depth": 2000, "strike": 0, "dip": 90, "rake": 0, "moment": 1e18}
OBLIQUE = {"depth": 615, "strike": 40, "dip": 65, "rake": -30, "moment": 1e14}
PLACES = {"r1km": (800, 600), "r5km": (4000, 3000), "r10km": (8000, 6000)}
PLACES |= {"a": (310, -170), "b": (-640, 520)}

CASES = {  # layers, source, sigma, spacing
    "loh1_sigma0.25": (LOH, STRIKE_SLIP, 0.25, 125),
    "loh1_sigma0.06": (LOH, STRIKE_SLIP, 0.06, 50),
    "loh3_sigma0.12": (LOH3, STRIKE_SLIP, 0.12, 100),
    "loh3_sigma0.05": (LOH3, STRIKE_SLIP, 0.05, 50),
    "soft_layers": (SOFT, OBLIQUE, 0.11, 10),
}


def misfits(folder, case, spacing=None, **settings):
    """The misfit at each receiver. The model ends five cells beyond source and receivers."""
    layers, mechanism, sigma, usual = CASES[case]
    spacing = spacing or usual
    table = pd.read_csv(Path(folder) / f"{case}.csv", index_col=0)
    names = [column.removesuffix("_up") for column in table if column.endswith("_up")]
    xy = np.array([(0, 0), *(PLACES[name] for name in names)])
    bounds = [*(xy.min(axis=0) - 5 * spacing), *(xy.max(axis=0) + 5 * spacing)]
    motion = gb.simulate(
        gb.Model.from_profile(gb.Profile(**layers), gb.Grid(bounds, spacing=spacing, crs=CRS)),
        sources=[gb.DoubleCouple(0, 0, **mechanism, pulse=gb.Gaussian(sigma))],
        receivers=gpd.GeoDataFrame(geometry=gpd.points_from_xy(*xy[1:].T), crs=CRS),
        duration=table.index[-1],
        spacing=spacing,
        reference_frequency=2.5,
        **settings,
    )
    return compared(motion, table)


def compared(motion, table):
    """The misfit at each receiver of a table of seismograms, which has them in the same order."""
    names = [column.removesuffix("_up") for column in table if column.endswith("_up")]
    ours = CubicSpline(motion.time, motion.velocity, axis=-1)(table.index)
    theirs = table.to_numpy().T.reshape(ours.shape)
    norms = np.linalg.norm([ours - theirs, theirs], axis=(2, 3))
    return dict(zip(names, norms[0] / norms[1], strict=True))


if __name__ == "__main__":
    for name in sys.argv[2:] or CASES:
        start = time.perf_counter()
        found = ", ".join(f"{k} {v:.1%}" for k, v in misfits(sys.argv[1], name).items())
        print(f"{name} at {CASES[name][3]} m: {found} ({time.perf_counter() - start:.0f} s)")
