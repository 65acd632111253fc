"""Kriging from the nearest samples of each place.

The trend is estimated once, by generalised least squares. Each neighbourhood kriges what is left
around a mean of its own, and the trend's uncertainty is added to the variance. With every sample
a neighbour, this is universal kriging.
"""

import numba
import numpy as np
from scipy.spatial import KDTree

from ..layers.arrays import Array
from ..layers.progress import Progress, chunks
from . import _kernels
from .fitting import spread_subset, whiten
from .samples import SAME_PLACE, Samples
from .variogram import MODELS, Variogram, length_scale, scaled

_FOR_TREND = 2000


def predict(
    samples: Samples,
    variogram: Variogram,
    xy: Array,
    neighbours: int,
    seed: int,
    progress: Progress | None,
    *,
    skip_nearest: bool = False,
) -> tuple[Array, Array]:
    """The estimate and its variance at positions counted from the samples' origin."""
    slopes, covariance = _trend(samples, variogram, seed)
    terms = samples.basis(samples.xy)[:, 1:]
    fields = np.column_stack([samples.values - terms @ slopes, terms])
    data = scaled(variogram, samples.xy)
    tree = KDTree(data)
    ranks = np.arange(skip_nearest, min(neighbours + skip_nearest, len(samples))) + 1
    estimate, variance = np.empty(len(xy)), np.empty(len(xy))
    for part in chunks(len(xy), 2_000_000 // len(ranks), progress, "Kriging"):
        targets = scaled(variogram, xy[part])
        kriged, variance[part] = _kernels.krige_locally(
            MODELS.index(variogram.model),
            float(variogram.sill),
            float(variogram.nugget),
            data,
            samples.noise(variogram),
            fields,
            targets,
            tree.query(targets, k=ranks, workers=numba.get_num_threads())[1],
            SAME_PLACE / length_scale(variogram) / 2,
        )
        here = samples.basis(xy[part])[:, 1:]
        estimate[part] = kriged[:, 0] + here @ slopes
        missed = here - kriged[:, 1:]
        variance[part] += ((missed @ covariance) * missed).sum(axis=1)
    return estimate, variance


def leave_one_out(
    samples: Samples, variogram: Variogram, neighbours: int, seed: int
) -> tuple[Array, Array]:
    """Each sample from its neighbours, and the variance of their difference."""
    estimate, variance = predict(
        samples, variogram, samples.xy, neighbours, seed, None, skip_nearest=True
    )
    return estimate, variance + samples.noise(variogram) - variogram.nugget


def _trend(samples: Samples, variogram: Variogram, seed: int) -> tuple[Array, Array]:
    """The coefficients of the trend without its constant, and their covariance."""
    if samples.trend == "constant":
        return np.zeros(0), np.zeros((0, 0))
    columns = whiten(spread_subset(samples, _FOR_TREND, seed), variogram)[1]
    inverse = np.linalg.pinv(columns[:, :-1])
    return (inverse @ columns[:, -1])[1:], (inverse @ inverse.T)[1:, 1:]
