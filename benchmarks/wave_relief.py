"""The solver on relief, against the exact slope and SW4's hill and valley, at default settings.

    python benchmarks/wave_relief.py FOLDER_OF_REFERENCES [CASE ...]

The folder is `../shared/reference/waves-and-soil`. Each case is timed beside its flattened self.
"""

import sys
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from wave_accuracy import CRS, compared

import gis_basin as gb

HARD = {"vp": 3512, "vs": 2030, "density": 2700}
SEDIMENT, ROCK = np.array([1500, 600, 1900]), np.array([2800, 1600, 2400])
PLACES = {
    "slope": [(100, -100), (600, 400), (-600, -300), (-400, 700)],
    "hill": [(300, 200), (100, -100), (600, 400), (1100, 200), (1000, 900), (-500, -400)],
    "valley": [(-500, 0), (-200, 100), (0, 300), (300, 100), (400, -300), (900, 200)],
}
GROUND = {
    "slope": lambda x, y: np.tan(np.pi / 6) * (x * np.sin(np.pi / 3) + y * np.cos(np.pi / 3)),
    "hill": lambda x, y: 450 * np.exp(-((x - 300) ** 2 + (y - 200) ** 2) / 500**2),
    "valley": lambda x, y: 350 * np.exp(-(((x + 500) / 420) ** 2) - (y / 800) ** 2),
}
BOUNDS = {
    "slope": (-900, -600, 900, 1000),
    "hill": (-900, -900, 1500, 1400),
    "valley": (-1400, -1600, 1400, 1600),
}


def model_of(case):
    """The valley's smooth transition is cut into 20 units."""
    grid = gb.Grid(BOUNDS[case], spacing=20, crs=CRS)
    x, y = np.meshgrid(grid.x, grid.y)

    def raster(values):
        return xr.DataArray(values, {"y": grid.y, "x": grid.x}).rio.write_crs(CRS)

    def unit(name, share):
        own = dict(zip(HARD, ROCK * (SEDIMENT / ROCK) ** share, strict=True))
        return gb.Unit(name, qs=np.inf, **HARD if case != "valley" else own)

    middle = 330 * np.exp(-(((x - 300) / 450) ** 2) - ((y - 100) / 600) ** 2) - 100
    shares = np.linspace(1, 0, 20, endpoint=False) if case == "valley" else []
    bases = [raster((middle + 40 * np.arctanh(1.05 - 2 * own)).clip(0)) for own in shares]
    units = [unit(f"{own:.2f}", own) for own in shares]
    return gb.Model(raster(GROUND[case](x, y)), bases, units, unit("rock", 0), vertical="depth")


def misfits(folder, case, **settings):
    table = pd.read_csv(Path(folder) / f"{case}.csv", index_col=0)
    elevation, sigma = (-700, 0.2) if case == "valley" else (-600, 0.1)
    slip = {"strike": 40, "dip": 65, "rake": -30, "moment": 1e14, "pulse": gb.Gaussian(sigma)}
    motion = gb.simulate(
        model_of(case),
        sources=[gb.DoubleCouple(0, 0, GROUND[case](0, 0) - elevation, **slip)],
        receivers=gpd.GeoDataFrame(
            geometry=gpd.points_from_xy(*np.transpose(PLACES[case])), crs=CRS
        ),
        duration=table.index[-1],
        **settings,
    )
    return compared(motion, table)


def half_cylinder(folder, **settings):
    """The median miss of the exact SH amplitudes over a half-cylinder (Trifunac 1971)."""
    exact = pd.read_csv(Path(folder) / "sh_valley.csv").query("angle_deg == 0")
    grid = gb.Grid((-1600, -10, 1600, 10), spacing=10, crs=CRS)
    depth = np.sqrt((500**2 - grid.x**2).clip(0)) + 0 * grid.y[:, None]
    base = xr.DataArray(depth, {"y": grid.y, "x": grid.x}, name="depth").rio.write_crs(CRS)
    fill = gb.Unit("fill", vp=1200, vs=500, density=1600, qs=np.inf)
    rock = gb.Unit("rock", vp=2000, vs=1000, density=2400, qs=np.inf)
    x, pulse = exact.x_m.unique(), gb.Ricker(0.9)
    motion = gb.simulate(
        gb.Model(0, [base], [fill], rock, grid=grid),
        sources=[gb.PlaneWave(pulse=pulse, azimuth=0)],
        receivers=gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, 0 * x), crs=CRS),
        duration=30,
        **settings,
    )
    turns = np.exp(-2j * np.pi * np.outer(motion.time, exact.frequency_hz.unique()))
    ours = (
        np.abs(motion.velocity.sel(component="north").values @ turns / (pulse(motion.time) @ turns))
        / 2
    )
    return float(np.median(np.abs(ours.T.ravel() / exact.amplitude - 1)))


if __name__ == "__main__":
    for flatten in (False, True):  # compiles
        misfits(sys.argv[1], "slope", spacing=100, flatten=flatten)
    for name in sys.argv[2:] or GROUND:
        seconds = []
        for flatten in (True, False):
            start = time.perf_counter()
            found = misfits(sys.argv[1], name, flatten=flatten)
            seconds.append(time.perf_counter() - start)
        print(f"{name}: {', '.join(f'{k} {v:.1%}' for k, v in found.items())}")
        print(f"  {seconds[1]:.1f} s, {seconds[1] / seconds[0]:.1f} times the flattened run")
    print(f"half-cylinder: {half_cylinder(sys.argv[1]):.1%}")
