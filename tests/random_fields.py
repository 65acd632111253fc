"""Synthetic Gaussian fields by Cholesky factors, which share no code with the simulation."""

from functools import cache

import numpy as np
from helpers import X0, Y0, grid, points, raster
from scipy.spatial.distance import cdist

SIDE = 36
GRID = grid(200 * SIDE, 200 * SIDE, 200)
XY = np.column_stack([axis.ravel() for axis in np.meshgrid(GRID.x - X0, GRID.y - Y0)])


def spherical(distance, reach):
    lag = np.minimum(distance / reach, 1)
    return 1 - 1.5 * lag + 0.5 * lag**3


@cache
def _factor(reach):
    return np.linalg.cholesky(spherical(cdist(XY, XY), reach))


def gaussian(random, reach):
    return _factor(reach) @ random.normal(size=len(XY))


def as_raster(values, name="depth"):
    return raster(lambda *_: values.reshape(GRID.shape), name, GRID)


def survey(seed, correlation=0.85, count=30, ranges=(3600, 2600), shape=None):
    """The truth at the nodes, points on some of them, their indices, and the secondary."""
    shape = shape or (lambda score: 200 * np.exp(0.4 * score))
    random = np.random.default_rng(seed)
    second = gaussian(random, ranges[0])
    own = gaussian(random, ranges[1])
    truth = shape(correlation * second + np.sqrt(1 - correlation**2) * own)
    index = random.choice(len(XY), count, replace=False)
    return truth, points(XY[index], depth=truth[index]), index, as_raster(shape(second))
