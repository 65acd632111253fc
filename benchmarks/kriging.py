"""32-neighbour kriging of 2,000 points on 300 × 300 nodes, against PyKrige's C back end.

Both get the same variogram. Our time includes the cross-validation that every surface carries.
Run with nothing else on the machine: python benchmarks/kriging.py
"""

import timeit
from functools import partial

import geopandas as gpd
import numpy as np
from pykrige import OrdinaryKriging

import gis_basin as gb


def main():
    x, y = np.random.default_rng(0).uniform(0, 15_000, (2, 2000))
    depth = 80 + 30 * np.sin(x / 1500) * np.cos(y / 2000)
    points = gpd.GeoDataFrame({"depth": depth}, geometry=gpd.points_from_xy(x, y), crs=31370)
    grid = gb.Grid((0, 0, 15_000, 15_000), spacing=50, crs=31370)

    for model in ("spherical", "exponential"):
        variogram = gb.Variogram(model, sill=400, range=5000, nugget=4)
        # PyKrige's exponential range is 3 length scales; ours is ln(20).
        reach = 5000.0 * (1 if model == "spherical" else 3 / np.log(20))
        other = OrdinaryKriging(x, y, depth, model, {"psill": 4e2, "range": reach, "nugget": 4.0})
        settings = {"variogram": variogram, "neighbours": 32}
        ours = partial(gb.krige, points, "depth", at=grid, **settings)
        theirs = partial(other.execute, "grid", grid.x, grid.y, backend="C", n_closest_points=32)
        difference = np.abs(ours().estimate.values - theirs()[0]).max()  # also compiles
        fast, slow = (min(timeit.repeat(call, number=1, repeat=3)) for call in (ours, theirs))
        print(
            f"{model}: gis_basin {fast:.2f} s, PyKrige {slow:.2f} s, {slow / fast:.1f} times as "
            f"fast; the surfaces differ by at most {difference:.1e} m"
        )


if __name__ == "__main__":
    main()
