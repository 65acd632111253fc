"""Small synthetic models for the solver."""

import numpy as np
from helpers import grid, raster

import gis_basin as gb

THIN = {"absorbing": 12}  # where what comes back from the edges does not matter
ROCK = gb.Unit("rock", vs=1500, vp=2700, density=2400, qs=np.inf)


def flat(*layers, size=400, **quality):
    return gb.Model.from_profile(
        gb.Profile(*zip(*layers, strict=True), **quality), grid(size, size, size)
    )


def basin(**soil):
    """A wedge with no symmetry, whose soft sediment runs into two absorbing sides."""
    on = grid(400, 300, 20)
    base = raster(lambda east, north: 0.25 * east + 0.1 * north - 30, "depth", on)
    return gb.Model(0, [base], [gb.Unit("soil", **{"density": 1800} | soil)], ROCK, grid=on)


def misfit(found, expected):
    return np.linalg.norm(np.asarray(found) - np.asarray(expected)) / np.linalg.norm(expected)
