"""A synthetic model with no symmetry, and its truth in closed form, so that a wrong axis shows.

It lies far from its UTM zone's meridian, where grid north is 2° from true north.
"""

import numpy as np
from helpers import CRS

import gis_basin as gb
from gis_basin.layers.grid import on_grid

WEST, SOUTH = 700_000.0, 5_100_000.0
GRID = gb.Grid((WEST, SOUTH, WEST + 1500, SOUTH + 1000), spacing=50, crs=CRS)


def ground(x, y):
    return 300 + 0.02 * (x - WEST) + 0.05 * (y - SOUTH)


def clay(x, y):
    """The depth of its base."""
    return 20.3123 + 0.031 * (x - WEST) - 0.007 * (y - SOUTH)


def gravel(x, y):
    return 90.7123 + 0.013 * (x - WEST) + 0.061 * (y - SOUTH)


def vs(x, y, elevation):
    depth = ground(x, y) - elevation
    layers = [depth < 0, depth < clay(x, y), depth < gravel(x, y)]
    return np.select(layers, [np.nan, 200 + 2 * depth, 1100 + depth], 2600)


def model():
    x, y = np.meshgrid(GRID.x, GRID.y)
    top, *bases = (
        on_grid(GRID, **{name: (surface(x, y), "", "m")})
        for name, surface in (("elevation", ground), ("depth", clay), ("depth", gravel))
    )
    units = [
        gb.Unit("soft clay", vs=gb.LinearLaw(200, 2), vp=1600, density=1800, qs=10, qp=25),
        gb.Unit("gravel", vs=gb.LinearLaw(1100, 1), vp=2700, density=2100, qs=50, qp=110),
    ]
    rock = gb.Unit("rock", vs=2600, vp=4800, density=2600, qs=np.inf, qp=np.inf)
    return gb.Model(top, bases, units, rock)


def voxet(vertical="elevation"):
    return model().voxelize(vertical=vertical, vertical_spacing=7, max_depth=200)
