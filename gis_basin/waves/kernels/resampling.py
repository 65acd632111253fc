"""Resampling planes from one level's cells to another's, along one axis at a time.

Each row of `planes` holds a plane's start in the source and in the target, and its kinds of node
in y and x. Group g of a matrix's rows takes the inputs from first[g] on, with the weights from
bounds[g] to bounds[g + 1]. The groups for half nodes follow those for whole ones.
"""

from typing import Any

import numpy as np
from numba import njit, prange

from ...layers.arrays import KERNEL, Array
from ...runtime.simd import FLUSH_DENORMALS, WIDTH, load, prefetch, spread, store, swap_float_mode
from .layout import INNER


@njit(**INNER)
def eastward(
    u: Array,
    row: int,
    planes: Array,
    first: Array,
    bounds: Array,
    weights: Array,
    out: Array,
    south: int,
    north: int,
) -> None:
    """Into those rows of `out`, which is over (row, plane, cell). A group is a vector of cells."""
    _, count, nx = out.shape
    mode = swap_float_mode(np.int32(FLUSH_DENORMALS))
    for plane in range(count):
        for j in range(south, north, 4):
            # Four rows share the weights, and their sums do not wait for each other.
            b, c, d = min(1, north - 1 - j), min(2, north - 1 - j), min(3, north - 1 - j)
            for vector in range(nx // WIDTH):
                group = planes[plane, 3] * (nx // WIDTH) + vector
                at = planes[plane, 0] + j * row + first[group] - bounds[group]
                for ahead in range(4, 8):
                    prefetch(u, at + bounds[group] + ahead * row)
                one = two = three = four = spread(0.0)
                for tap in range(bounds[group], bounds[group + 1]):
                    weight = load(weights, WIDTH * tap)
                    one = one + weight * spread(u[np.uintp(at + tap)])
                    two = two + weight * spread(u[np.uintp(at + tap + b * row)])
                    three = three + weight * spread(u[np.uintp(at + tap + c * row)])
                    four = four + weight * spread(u[np.uintp(at + tap + d * row)])
                to = (j * count + plane) * nx + WIDTH * vector
                store(out, to, one)
                store(out, to + b * count * nx, two)
                store(out, to + c * count * nx, three)
                store(out, to + d * count * nx, four)
    swap_float_mode(mode)


@njit(**INNER)
def northward(
    u: Array,
    row: int,
    planes: Array,
    first: Array,
    bounds: Array,
    weights: Array,
    rows: Array,
    south: int,
    north: int,
) -> None:
    """Into those rows of `u`, from `rows` over (row, plane, cell). A group is one row."""
    _, count, nx = rows.shape
    ny, last = len(first) // 2, nx - WIDTH
    mode = swap_float_mode(np.int32(FLUSH_DENORMALS))
    for plane in range(count):
        for j in range(south, north):
            group, target = planes[plane, 2] * ny + j, planes[plane, 1] + j * row
            for a in range(0, nx, 4 * WIDTH):
                b, c, d = min(a + WIDTH, last), min(a + 2 * WIDTH, last), min(a + 3 * WIDTH, last)
                for line in range(0, 4 * WIDTH, 16):
                    prefetch(u, target + 2 * row + a + line)
                at = (first[group] * count + plane) * nx
                one = two = three = four = spread(0.0)
                for tap in range(bounds[group], bounds[group + 1]):
                    weight = spread(weights[np.uintp(tap)])
                    one = one + weight * load(rows, at + a)
                    two = two + weight * load(rows, at + b)
                    three = three + weight * load(rows, at + c)
                    four = four + weight * load(rows, at + d)
                    at += count * nx
                store(u, target + a, one)
                store(u, target + b, two)
                store(u, target + c, three)
                store(u, target + d, four)
    swap_float_mode(mode)


@njit(**KERNEL)
def both(
    source: Array,
    source_row: int,
    target: Array,
    target_row: int,
    planes: Array,
    east: Any,
    north: Any,
    rows: Array,
) -> None:
    """The two in turn for each plane, so that `rows`, with room for one, stays in the cache."""
    for plane in range(len(planes)):
        own = planes[plane : plane + 1]
        eastward(source, source_row, own, east[0], east[1], east[2], rows, 0, len(rows))
        northward(
            target, target_row, own, north[0], north[1], north[2], rows, 0, len(north[0]) // 2
        )


@njit(parallel=True, **KERNEL)
def on_threads(
    u: Array,
    row: int,
    planes: Array,
    first: Array,
    bounds: Array,
    weights: Array,
    rows: Array,
    cuts: Array,
    east: bool,
) -> None:
    """Either of the two, with a thread for the rows between each pair of `cuts`."""
    for n in prange(len(cuts) - 1):
        if east:
            eastward(u, row, planes, first, bounds, weights, rows, cuts[n], cuts[n + 1])
        else:
            northward(u, row, planes, first, bounds, weights, rows, cuts[n], cuts[n + 1])
