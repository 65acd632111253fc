"""Numba kernels that fill cells over (level, place). They are serial, so that threads can share."""

import math

import numpy as np
from numba import njit

from ..layers.arrays import KERNEL, Array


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
    count = len(values)
    for level in range(depth.shape[0]):
        for place in range(depth.shape[1]):
            below = depth[level, place]
            if not below >= 0:
                values[:, level, place] = np.nan
                unit[level, place] = span[level, place] = -1
                continue
            own = 0
            if level and below >= depth[level - 1, place]:
                own = max(span[level - 1, place], 0)
            while own < len(numbers) - 1 and below >= bases[own, place]:
                own += 1
            distance = max(min(below, floor) - starts[own, place], 0.0)
            node = first[numbers[own], int(math.sqrt(distance) * scale)]
            while rows[node + 1, 0] <= distance:
                node += 1
            step = distance - rows[node, 0]
            for i in range(count):
                values[i, level, place] = rows[node, 1 + i] + step * rows[node, 1 + count + i]
            unit[level, place], span[level, place] = numbers[own], own


@njit(**KERNEL)
def trilinear(cube: Array, levels: Array, columns: Array, depth: Array, values: Array) -> None:
    """Fill `values` from a cube over (row, column, level, property), level beyond its ends.

    `columns` holds each place's fractional column and row, and the level of its ground.
    """
    last = len(levels) - 1
    upper = np.zeros(depth.shape[1], np.int64)
    for level in range(depth.shape[0]):
        for place in range(depth.shape[1]):
            if not depth[level, place] >= 0:
                values[:, level, place] = np.nan
                continue
            at, k = depth[level, place] + columns[2, place], upper[place]
            while k > 0 and levels[k] > at + 1e-9:
                k -= 1
            while k < last and levels[k + 1] <= at + 1e-9:
                k += 1
            upper[place], n = k, min(k + 1, last)
            down = (at - levels[k]) / (levels[n] - levels[k]) if at > levels[k] and n > k else 0.0
            i, j = int(columns[0, place]), int(columns[1, place])
            u, v = columns[0, place] - i, columns[1, place] - j
            e, s = min(i + 1, cube.shape[1] - 1), min(j + 1, cube.shape[0] - 1)
            a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
            for p in range(len(values)):
                top = a * cube[j, i, k, p] + b * cube[j, e, k, p]
                top += c * cube[s, i, k, p] + d * cube[s, e, k, p]
                base = a * cube[j, i, n, p] + b * cube[j, e, n, p]
                base += c * cube[s, i, n, p] + d * cube[s, e, n, p]
                values[p, level, place] = top + down * (base - top)
