"""Numba kernels that fill cells over (level, place). They are serial, so that threads can share."""

import math

import numpy as np
from numba import njit

from ..layers.arrays import KERNEL, Array

_COUNT = 5  # of properties; as a constant, its loops are unrolled
_ROW = np.uint64(1 + 2 * _COUNT)


@njit(**KERNEL)
def fill(
    rows: Array,
    first: Array,
    scale: float,
    floor: float,
    numbers: Array,
    starts: Array,
    bases: Array,
    depth: Array,
    values: Array,
    unit: Array,
    span: Array,
) -> None:
    """Fill `values`, `unit` and `span` from the tables that `tabulated` describes."""
    last = np.uint64(len(numbers) - 1)
    table, one = rows.ravel(), np.uint64(1)  # unsigned indices need no check for their sign
    present = np.zeros(depth.shape[1], np.uint64)
    for level in range(np.uint64(depth.shape[0])):
        for place in range(np.uint64(depth.shape[1])):
            below = depth[level, place]
            if not below >= 0:
                for i in range(_COUNT):
                    values[i, level, place] = np.nan
                unit[level, place] = span[level, place] = -1
                continue
            own = present[place]
            while own > 0 and below < bases[own - one, place]:
                own -= one
            while own < last and below >= bases[own, place]:
                own += one
            distance = max(min(below, floor) - starts[own, place], 0.0)
            number = np.uint64(numbers[own])
            node = np.uint64(first[number, np.uint64(math.sqrt(distance) * scale)]) * _ROW
            while table[node + _ROW] <= distance:
                node += _ROW
            step = distance - table[node]
            for i in range(_COUNT):
                slope = table[node + np.uint64(1 + _COUNT + i)]
                values[i, level, place] = table[node + np.uint64(1 + i)] + step * slope
            present[place], unit[level, place], span[level, place] = own, number, own


@njit(**KERNEL)
def trilinear(cube: Array, levels: Array, columns: Array, depth: Array, values: Array) -> None:
    """Fill `values` from a cube over (row, column, level, property), level beyond its ends.

    `columns` holds each place's fractional column and row, and the level of its ground.
    """
    last = len(levels) - 1
    upper = np.full(depth.shape[1], -1)
    ends = np.empty((depth.shape[1], 2, _COUNT))  # of each place's present stretch between levels
    for level in range(depth.shape[0]):
        for place in range(depth.shape[1]):
            if not depth[level, place] >= 0:
                for p in range(_COUNT):
                    values[p, level, place] = np.nan
                continue
            at, k = depth[level, place] + columns[2, place], max(upper[place], 0)
            while k > 0 and levels[k] > at + 1e-9:
                k -= 1
            while k < last and levels[k + 1] <= at + 1e-9:
                k += 1
            if k != upper[place]:
                upper[place] = k
                i, j = int(columns[0, place]), int(columns[1, place])
                u, v = columns[0, place] - i, columns[1, place] - j
                e, s = min(i + 1, cube.shape[1] - 1), min(j + 1, cube.shape[0] - 1)
                for end in range(2):
                    n = min(k + end, last)
                    for p in range(_COUNT):
                        near = (1 - u) * cube[j, i, n, p] + u * cube[j, e, n, p]
                        far = (1 - u) * cube[s, i, n, p] + u * cube[s, e, n, p]
                        ends[place, end, p] = (1 - v) * near + v * far
            down = 0.0
            if at > levels[k] and k < last:
                down = (at - levels[k]) / (levels[k + 1] - levels[k])
            for p in range(_COUNT):
                top = ends[place, 0, p]
                values[p, level, place] = top + down * (ends[place, 1, p] - top)


@njit(**KERNEL)
def fade(under: Array, weight: Array, reach: float, on: float) -> None:
    """Turn distances `under` a body into its share, which ends `reach` under it."""
    for level in range(under.shape[0]):
        for place in range(under.shape[1]):
            below = under[level, place]
            ramp = 1 - below / reach if 0 <= below < reach else 0.0
            under[level, place] = weight[place] * (1.0 if below < (0 if reach else -on) else ramp)


@njit(**KERNEL)
def mix(own: Array, share: Array, harmonic: bool, places: Array, result: Array) -> None:
    """Mix a share of `own` into those `places` of the result."""
    for level in range(own.shape[0]):
        for index, place in enumerate(places):
            part, a, b = share[level, index], own[level, index], result[level, place]
            if part == 1:
                result[level, place] = a
            elif part > 0:
                mean = 1 / (part / a + (1 - part) / b) if harmonic else b + part * (a - b)
                result[level, place] = mean


@njit(**KERNEL)
def label(own: Array, share: Array, count: int, places: Array, result: Array) -> None:
    """Name the cells that are half or more of one of the first `count` units after that unit."""
    for level in range(own.shape[0]):
        for index, place in enumerate(places):
            if share[level, index] >= 0.5 and own[level, index] < count:
                result[level, place] = own[level, index]
