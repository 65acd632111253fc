"""Covariances in Numba, because a likelihood fit builds their matrix hundreds of times.

The correlation functions are those of GSTools, at a distance divided by its `len_scale`.
"""

import math

import numpy as np
from numba import njit, prange

from ..layers.arrays import KERNEL, Array

EXPONENTIAL, SPHERICAL, MATERN, GAUSSIAN = range(4)


@njit(**KERNEL)
def correlation_at(model: int, lag: float) -> float:
    if model == EXPONENTIAL:
        return math.exp(-lag)
    if model == SPHERICAL:
        return 1 - lag * (1.5 - 0.5 * lag * lag) if lag < 1 else 0.0
    if model == MATERN:
        scaled = math.sqrt(1.5) * lag
        return (1 + scaled) * math.exp(-scaled)
    return math.exp(-0.25 * math.pi * lag * lag)


@njit(**KERNEL)
def separation(first: Array, i: int, second: Array, j: int) -> float:
    return math.sqrt((first[i, 0] - second[j, 0]) ** 2 + (first[i, 1] - second[j, 1]) ** 2)


@njit(parallel=True, **KERNEL)
def correlations(model: int, lags: Array) -> Array:
    """The correlation at each lag of a vector."""
    result = np.empty(lags.size)
    for i in prange(lags.size):
        result[i] = correlation_at(model, lags[i])
    return result


@njit(**KERNEL)
def covariance_matrix(model: int, xy: Array, sill: float, noise: Array) -> Array:
    """The covariance of data at scaled positions, with `noise` added on the diagonal."""
    count = len(xy)
    matrix = np.empty((count, count))
    for i in range(count):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = sill * correlation_at(model, separation(xy, i, xy, j))
        matrix[i, i] = sill + noise[i]
    return matrix
