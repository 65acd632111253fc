"""Write the synthetic survey of a lake basin into inputs/.

    python make_inputs.py [FOLDER]

Nothing here is measured. The basin has the size of the Kathmandu Valley, and its coordinates.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

import gis_basin as gb

CRS = "EPSG:32645"
CENTRE = np.array([337_000.0, 3_064_000.0])
GRID = gb.Grid((325_000, 3_054_000, 349_000, 3_074_000), spacing=200, crs=CRS)
INTERFACES = ("top_clay", "top_lake", "top_sand", "top_gravel", "basement")
SHARES = (0.04, 0.18, 0.45, 0.72, 1.0)  # of the basement's depth
CONTRAST, DECAY = -750.0, 1500.0


def wavy(seed, wavelength):
    """A smooth random function of x and y, with variance 1."""
    random = np.random.default_rng(seed)
    waves = random.normal(size=(2, 24)) * 2 * np.pi / wavelength
    phases = random.uniform(0, 2 * np.pi, 24)
    return lambda x, y: np.cos(np.stack([x, y], -1) @ waves + phases).sum(axis=-1) / 12**0.5


def shore(angle):
    return 8200 + 1100 * np.cos(2 * angle) + 650 * np.sin(3 * angle + 1) + 350 * np.cos(5 * angle)


def inwards(x, y):
    """1 at the centre, 0 on the shore, negative in the hills; x and y count from the centre."""
    return 1 - (np.hypot(x, y) / shore(np.arctan2(y, x))) ** 2


def basement(x, y):
    """A bowl, with buried valleys and ridges that fall between the seismic sites."""
    relief = 0.15 * wavy(1, 12_000)(x, y) + 0.2 * wavy(3, 6000)(x, y)
    return 400 * np.maximum(inwards(x, y), 0) * np.exp(relief)


def interfaces(x, y):
    """Depths over (interface, place). The thickness of each unit varies about its share."""
    changes = np.array([np.exp(0.25 * wavy(10 + i, 14_000)(x, y)) for i in range(len(SHARES))])
    depths = np.cumsum(np.diff(SHARES, prepend=0)[:, None] * changes, axis=0)
    return depths / depths[-1] * basement(x, y)


def ground(x, y):
    return 1320 + 0.002 * y + 350 * np.tanh(np.maximum(-inwards(x, y), 0)) ** 1.5


def attraction(x, y):
    """The sediment's anomaly in mGal, summed over rings of vertical line masses."""
    edges = np.append(0, np.geomspace(10, 25_000, 60))
    radius, angle = (edges[1:] + edges[:-1]) / 2, np.arange(36)[:, None] * np.pi / 18
    depth = basement(x + radius * np.cos(angle), y + radius * np.sin(angle))
    levels = np.linspace(0, 1, 9)[:, None, None] * depth
    density = CONTRAST * np.exp(-(levels[1:] + levels[:-1]) / 2 / DECAY)
    rings = np.hypot(edges[1:], levels) - np.hypot(edges[:-1], levels)
    return 6.6743e-6 * np.pi / 18 * (density * -np.diff(rings, axis=0)).sum()


def table(xy, **columns):
    east, north = (xy + CENTRE).T
    return pd.DataFrame({"x": east.round(), "y": north.round(), **columns})


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(2024)
    x, y = np.meshgrid(GRID.x - CENTRE[0], GRID.y - CENTRE[1])
    for file, name, values in (("dem", "elevation", ground), ("true_basement", "depth", basement)):
        raster = xr.DataArray(values(x, y), {"y": GRID.y, "x": GRID.x}, name=name)
        gb.save(raster.assign_attrs(units="m").rio.write_crs(CRS), folder / f"{file}.tif")
    angle = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    ring = CENTRE + (shore(angle) * np.array([np.cos(angle), np.sin(angle)])).T
    gb.save(gpd.GeoDataFrame(geometry=[shapely.Polygon(ring)], crs=CRS), folder / "outline.gpkg")

    # A regional slope, bodies in the basement that the inversion takes for sediment, and noise.
    xy = random.uniform([-11_500, -9500], [11_500, 9500], (450, 2)).round()
    others = -185 + xy @ [2e-4, -9e-4] + 0.6 * wavy(2, 20_000)(*xy.T)
    bouguer = [attraction(*place) for place in xy] + others + random.normal(0, 0.1, len(xy))
    gravity = table(xy, elevation=ground(*xy.T).round(1), bouguer=bouguer.round(2))
    gravity.to_csv(folder / "gravity.csv", index=False)

    xy = random.uniform(-9000, 9000, (200, 2)).round()
    xy = xy[inwards(*xy.T) > 0.05][:30]
    depths = interfaces(*xy.T) * np.exp(random.normal(0, 0.03, len(xy)))
    seismic = table(xy, name=[f"S{i:02}" for i in range(1, len(xy) + 1)])
    for name, depth in zip(INTERFACES, depths, strict=True):
        seismic[name], seismic[f"{name}_std"] = depth.round(1), (0.03 * depth).round(2)
    seismic.to_csv(folder / "seismic.csv", index=False)
    sites = table(np.array([[8900.0, -600.0], [0.0, 0.0]]), name=["edge", "centre"])
    sites.to_csv(folder / "sites.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "inputs")
