"""How Vs departs from a unit's law, and the random numbers from which realizations are drawn.

In a unit of sediment, ln(Vs / law) is `shallow` × cos θ + `deep` × sin θ. The angle θ grows with
the logarithm of depth, from 0 at the ground to 90° at 200 m. Two independent deviates of one size
thus give that deviation at every depth, and a correlation that fades with the distance in depth.
The bedrock has one factor for all depths. Where profiles were measured, each of a unit's layers,
which count from its top, has a factor of its own too.
"""

import numpy as np
from scipy.special import ndtri

from .. import priors
from ..geostat.variogram import Variogram
from ..layers.arrays import Array
from ..layers.grid import Grid

DEEP = 200.0  # metres from which only the deep factor counts
CUTS = np.array([5.0, 15.0, 40.0, 90.0, DEEP])  # of a unit that is uniform but for its factors
_BEND = 10.0  # metres
EDGES = np.r_[0:6, 6:20:2, 20:30:2.5, 30:50:5, 50:100:10, 100:200:25, 200:500:50, 500, 700, 1000]
EDGES = np.r_[EDGES, 1500, 2000, 3000, 5000.0]
"""Of the layers, in metres under their unit's top."""


def layer_of(depth: Array) -> Array:
    return np.searchsorted(EDGES[1:], depth, "right")


def middles(count: int) -> Array:
    """Those of the first layers, on a scale on which ground gets smoother with depth."""
    return _BEND * np.log1p((EDGES[:count] + EDGES[1 : count + 1]) / 2 / _BEND)


def angle(depth: Array) -> Array:
    return np.pi / 2 * np.log1p(np.clip(depth, 0, DEEP) / _BEND) / np.log1p(DEEP / _BEND)


def factor(shallow: Array, deep: Array, depth: Array) -> Array:
    """The factor on Vs at these depths, from the two logarithms."""
    half = np.tan(angle(depth) / 2)  # several times quicker than a sine and a cosine
    return np.exp((shallow + half * (2 * deep - half * shallow)) / (1 + half * half))


def spread_between(residuals: Array, weights: Array) -> float:
    """The deviation of ln Vs at a new site, from its residuals at a few.

    A usual value counts as one more residual, since one or two sites say little about it.
    """
    count = weights.sum() ** 2 / (weights @ weights)
    variance = (
        priors.WITHIN_A_BASIN**2 + count * np.average(residuals**2, weights=weights)
    ) / count
    return float(np.sqrt(variance * (1 + (count > 1) / count)))


def balanced_deviates(count: int, size: int, seed: int) -> Array:
    """Standard normal values over (draw, variable), so even that a few draws give good statistics.

    It is a Latin hypercube in which values are swapped until the variables are hardly correlated.
    """
    rng = np.random.default_rng(seed)
    levels = ndtri((np.arange(count) + 0.5) / count)
    values = rng.permuted(np.tile(levels / (levels.std() or 1), (size, 1)), axis=1)
    for index in range(1, size if count <= 200 else 0):
        own, others = values[index], values[:index]
        steps = others[:, :, None] - others[:, None]
        for _ in range(count):
            swapped = (others @ own)[:, None, None] - steps * (own[:, None] - own)
            one, other = divmod(int((swapped**2).sum(axis=0).argmin()), count)
            own[[one, other]] = own[[other, one]]
    return values.T


def usual_length(grid: Grid) -> float:
    """The range of errors that state none: a quarter of the grid's shorter side."""
    return max(min(grid.shape) / 4, 2) * grid.spacing


def smooth(length: float, sill: float = 1.0) -> Variogram:
    """How a deviate varies from place to place. Its correlation falls to 5% at `length`."""
    return Variogram("matern", sill=sill, range=length)
