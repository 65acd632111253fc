"""The Numba kernel that fits a variogram around each target, and kriges with it.

Written by hand because a call of GSTools for each node would take minutes for one map.
"""

import math

import numpy as np
from numba import njit, prange

from ..layers.arrays import KERNEL, Array
from ._kernels import correlation_at, separation

_BINS = 12
_RANGES = 24


@njit(inline="always", **KERNEL)
def _forward(factor: Array, vector: Array, size: int) -> None:
    """Solve the first `size` rows of a triangular system whose diagonal holds reciprocals."""
    for i in range(size):
        total = 0.0
        for j in range(i):
            total += factor[i, j] * vector[j]
        vector[i] = (vector[i] - total) * factor[i, i]


@njit(**KERNEL)
def _binned(lags: Array, values: Array, errors: Array) -> tuple[Array, Array, Array]:
    """The mean lag, the semivariance without the points' errors, and the pairs of each bin."""
    longest = 0.6 * lags.max()
    lag, gamma, pairs = np.zeros(_BINS), np.zeros(_BINS), np.zeros(_BINS)
    for i in range(len(values)):
        for j in range(i):
            index = int(lags[i, j] / longest * _BINS)
            if index < _BINS:
                lag[index] += lags[i, j]
                gamma[index] += ((values[i] - values[j]) ** 2 - errors[i] - errors[j]) / 2
                pairs[index] += 1
    used = pairs > 0
    return lag[used] / pairs[used], np.maximum(gamma[used] / pairs[used], 0.0), pairs[used]


@njit(**KERNEL)
def _fit(model: int, lag: Array, gamma: Array, pairs: Array, span: float) -> Array:
    """Length scale, sill and nugget by least squares that favour full bins and short lags."""
    weight = pairs / lag**2
    weight /= weight.sum()
    best, least, level = np.array([span, 0.0, 0.0]), np.inf, (weight * gamma).sum()
    shape = np.empty(len(lag))
    for step in range(_RANGES):
        scale = span * 0.03 * 70 ** (step / (_RANGES - 1))
        mean = square = product = 0.0
        for i in range(len(lag)):
            shape[i] = 1 - correlation_at(model, lag[i] / scale)
            mean += weight[i] * shape[i]
            square += weight[i] * shape[i] ** 2
            product += weight[i] * shape[i] * gamma[i]
        sill = max((product - mean * level) / max(square - mean**2, 1e-9), 0.0)
        nugget = level - sill * mean
        if nugget < 0:
            sill, nugget = product / square, 0.0
        misfit = 0.0
        for i in range(len(lag)):
            misfit += weight[i] * (nugget + sill * shape[i] - gamma[i]) ** 2
        if misfit < least:
            least, best[0], best[1], best[2] = misfit, scale, sill, nugget
    return best


@njit(**KERNEL)
def _krige_one(
    model: int, xy: Array, values: Array, errors: Array, target: Array, floor: float, out: Array
) -> None:
    size = len(values)
    factor = np.zeros((size, size))
    for i in range(size):
        for j in range(i):
            factor[i, j] = separation(xy, i, xy, j)
    lag, gamma, pairs = _binned(factor, values, errors)
    scale, sill, nugget = _fit(model, lag, gamma, pairs, factor.max())
    sill = max(sill, floor)
    for i in range(size):
        row, rest = factor[i], sill * (1 + 1e-9) + nugget + errors[i]
        for j in range(i):
            row[j] = sill * correlation_at(model, row[j] / scale)
        _forward(factor, row, i)
        for j in range(i):
            rest -= row[j] * row[j]
        row[i] = 1 / math.sqrt(max(rest, 1e-14 * sill))
    cross, ones, data = np.empty(size), np.ones(size), values.copy()
    for i in range(size):
        distance = separation(target, 0, xy, i)
        cross[i] = sill * correlation_at(model, distance / scale) + nugget * (distance < 0.005)
    for vector in (cross, ones, data):
        _forward(factor, vector, size)
    precision = (ones * ones).sum()
    mean, missed = (ones * data).sum() / precision, 1 - (cross * ones).sum()
    data -= mean * ones
    # Bins fix the variogram's shape better than its height, which the likelihood corrects.
    height = (data * data).sum() / (size - 1)
    out[0] = mean + (cross * data).sum()
    out[1] = height * (sill + nugget - (cross * cross).sum() + missed**2 / precision)
    out[2], out[3], out[4] = scale, height * sill, height * nugget


@njit(parallel=True, **KERNEL)
def krige_moving(
    model: int, xy: Array, values: Array, errors: Array, targets: Array, near: Array, floor: float
) -> Array:
    """For each target: estimate, variance, length scale, sill (from `floor` up) and nugget."""
    result = np.empty((len(targets), 5))
    for i in prange(len(targets)):
        own = near[i]
        _krige_one(model, xy[own], values[own], errors[own], targets[i : i + 1], floor, result[i])
    return result
