"""Numba kernels of kriging.

Written by hand because PyKrige's moving window is too slow and takes no error for each point,
and because a likelihood fit evaluates the covariance matrix hundreds of times. The correlation
functions are those of GSTools, at a distance divided by its `len_scale`.
"""

import math

import numpy as np
from numba import njit, prange

from ..layers.arrays import KERNEL, Array

EXPONENTIAL, SPHERICAL, MATERN, GAUSSIAN = range(4)
_BLOCK = 256


@njit(inline="always", **KERNEL)
def _correlation(model: int, lag: float) -> float:
    if model == EXPONENTIAL:
        return math.exp(-lag)
    if model == SPHERICAL:
        return 1 - lag * (1.5 - 0.5 * lag * lag) if lag < 1 else 0.0
    if model == MATERN:
        scaled = math.sqrt(1.5) * lag
        return (1 + scaled) * math.exp(-scaled)
    return math.exp(-0.25 * math.pi * lag * lag)


@njit(inline="always", **KERNEL)
def _distance(first: Array, i: int, second: Array, j: int) -> float:
    return math.sqrt((first[i, 0] - second[j, 0]) ** 2 + (first[i, 1] - second[j, 1]) ** 2)


@njit(parallel=True, **KERNEL)
def correlations(model: int, lags: Array) -> Array:
    """The correlation at each lag of a vector."""
    result = np.empty(lags.size)
    for i in prange(lags.size):
        result[i] = _correlation(model, lags[i])
    return result


@njit(**KERNEL)
def covariance_matrix(model: int, xy: Array, sill: float, noise: Array) -> Array:
    """The covariance of data at scaled positions, with `noise` added on the diagonal."""
    count = len(xy)
    matrix = np.empty((count, count))
    for i in range(count):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = sill * _correlation(model, _distance(xy, i, xy, j))
        matrix[i, i] = sill + noise[i]
    return matrix


@njit(inline="always", **KERNEL)
def _forward(factor: Array, vector: Array, size: int) -> None:
    """Solve the first `size` rows of a lower-triangular system in place."""
    for i in range(size):
        total = 0.0
        for j in range(i):
            total += factor[i, j] * vector[j]
        vector[i] = (vector[i] - total) * factor[i, i]  # the diagonal holds reciprocals


@njit(inline="always", **KERNEL)
def _keep_shared(members: Array, wanted: Array, stamps: Array, stamp: int) -> int:
    """Make `members` hold the `wanted` points, and count the leading ones that did not move."""
    for point in wanted:
        stamps[point] = stamp
    size, unchanged = 0, 0
    for i in range(members.size):
        point = members[i]
        if point >= 0 and stamps[point] == stamp:
            stamps[point] = -1
            members[size] = point
            size += 1
            unchanged += size == i + 1
    if unchanged < members.size // 2:  # start afresh, with the points that will stay longest first
        members[:] = wanted
        return 0
    for point in wanted:
        if stamps[point] == stamp:
            members[size] = point
            size += 1
    return unchanged


@njit(parallel=True, **KERNEL)
def krige_locally(
    model: int,
    sill: float,
    nugget: float,
    xy: Array,
    noise: Array,
    fields: Array,
    targets: Array,
    neighbours: Array,
    touching: float,
) -> tuple[Array, Array]:
    """Ordinary kriging of each column of `fields` from the given neighbours of each target.

    Successive targets share most neighbours, so the rows of the Cholesky factor that belong to
    the shared ones are kept. Blocks have a fixed size, so the number of threads changes nothing.
    A target nearer than `touching` to a point shares that point's nugget.
    """
    count, size = neighbours.shape
    width = fields.shape[1]
    estimates, variances = np.empty((count, width)), np.empty(count)
    for block in prange((count + _BLOCK - 1) // _BLOCK):
        factor = np.empty((size, size))
        whitened = np.empty((width + 1, size))  # the fields, then a column of ones
        cross = np.empty(size)
        members = np.full(size, -1)
        stamps = np.full(len(xy), -1, np.int32)
        for target in range(block * _BLOCK, min((block + 1) * _BLOCK, count)):
            for i in range(_keep_shared(members, neighbours[target], stamps, target), size):
                point, row = members[i], factor[i]
                for j in range(i):
                    row[j] = sill * _correlation(model, _distance(xy, point, xy, members[j]))
                _forward(factor, row, i)
                rest = sill + noise[point]
                for j in range(i):
                    rest -= row[j] * row[j]
                row[i] = 1 / math.sqrt(max(rest, 1e-14 * sill))
                for field in range(width + 1):
                    value = fields[point, field] if field < width else 1.0
                    for j in range(i):
                        value -= row[j] * whitened[field, j]
                    whitened[field, i] = value * row[i]

            for i in range(size):
                lag = _distance(targets, target, xy, members[i])
                cross[i] = sill * _correlation(model, lag) + (nugget if lag < touching else 0.0)
            _forward(factor, cross, size)
            ones = whitened[width]
            explained = weight = precision = 0.0
            for i in range(size):
                explained += cross[i] * cross[i]
                weight += cross[i] * ones[i]
                precision += ones[i] * ones[i]
            to_mean = (1 - weight) / precision
            variances[target] = sill + nugget - explained + (1 - weight) * to_mean
            for field in range(width):
                total = 0.0
                for i in range(size):
                    total += (cross[i] + to_mean * ones[i]) * whitened[field, i]
                estimates[target, field] = total
    return estimates, variances
