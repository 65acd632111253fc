"""Covariances in Numba, and the one solver of the small systems of moving neighbourhoods.

The correlation functions are those of GSTools, at a distance divided by its `len_scale`.
"""

import math

import numpy as np
from numba import njit, prange

from ..layers.arrays import KERNEL, Array

EXPONENTIAL, SPHERICAL, MATERN, GAUSSIAN, TABULATED = range(5)
LANES = 32  # systems solved side by side, so that the inner loops vectorise
_REDUNDANT = 1e-10  # of its variance: a neighbour that adds less repeats the others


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


@njit(inline="always", **KERNEL)
def correlation_of(model: Array, lag: float) -> float:
    """`model` is a code and a table. That is read by cubics, or a smooth model would not solve."""
    if model[0] != TABULATED:
        return correlation_at(int(model[0]), lag)
    place = math.sqrt(lag / (1 + lag)) * (len(model) - 2)
    first = min(max(int(place), 1), len(model) - 4)
    a, b, c, d, u = (
        model[first],
        model[first + 1],
        model[first + 2],
        model[first + 3],
        place - first,
    )
    return (u - 1) * (u - 2) * (3 * (u + 1) * b - u * a) / 6 + u * (u + 1) * (
        (u - 1) * d - 3 * (u - 2) * c
    ) / 6


@njit(**KERNEL)
def separation(first: Array, i: int, second: Array, j: int) -> float:
    return math.sqrt((first[i, 0] - second[j, 0]) ** 2 + (first[i, 1] - second[j, 1]) ** 2)


@njit(**KERNEL)
def add_covariance(
    model: Array, size: Array, one: Array, other: Array, upper: bool, matrix: Array
) -> None:
    """Add that between two sets of places, over (place, scaled x y z and load).

    `size` holds the sill, the nugget, and the lag within which the nugget is shared.
    """
    sill, nugget, touching = size[0], size[1], size[2]
    for i in range(len(one)):
        x, y, z, load = one[i, 0], one[i, 1], one[i, 2], one[i, 3]
        for j in range(i * upper if load else len(other), len(other)):
            if other[j, 3]:
                lag = math.sqrt(
                    (other[j, 0] - x) ** 2 + (other[j, 1] - y) ** 2 + (other[j, 2] - z) ** 2
                )
                shared = sill * correlation_of(model, lag) + nugget * (lag < touching)
                matrix[i, j] += load * other[j, 3] * shared


@njit(parallel=True, **KERNEL)
def add_in_blocks(model: Array, size: Array, one: Array, other: Array, matrix: Array) -> None:
    for block in prange((len(one) + 63) // 64):
        rows = slice(64 * block, 64 * block + 64)
        add_covariance(model, size, one[rows], other, np.bool_(False), matrix[rows])


@njit(**KERNEL)
def eliminate(systems: Array) -> None:
    """Cholesky's method on the systems of many neighbourhoods, over (row, column, system).

    Only the lower triangle is read. It becomes the factor, with reciprocals on its diagonal; a
    neighbour that merely repeats the others gets 0 there, and so no weight. The rows under the
    square are right-hand sides, and end up divided by the factor.
    """
    rows, size, lanes = systems.shape
    rest = np.empty(lanes)
    for i in range(rows):
        for j in range(min(i + 1, size)):
            for n in range(lanes):
                rest[n] = systems[i, j, n]
            for k in range(j):
                for n in range(lanes):
                    rest[n] -= systems[i, k, n] * systems[j, k, n]
            if j < i:
                for n in range(lanes):
                    rest[n] *= systems[j, j, n]
            else:
                for n in range(lanes):
                    new = rest[n] > _REDUNDANT * abs(systems[i, i, n])
                    rest[n] = 1 / math.sqrt(rest[n]) if new else 0.0
            for n in range(lanes):
                systems[i, j, n] = rest[n]
