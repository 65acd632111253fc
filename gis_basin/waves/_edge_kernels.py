"""What a step does besides the update: damping in the absorbing layers, sources and receivers."""

from typing import Any

import numpy as np
from numba import njit, prange

from ..layers.arrays import KERNEL, Array
from ._kernels import FIELD, NX, NY, NZ, ORIGIN, PLANE, ROW
from ._simd import FLUSH_DENORMALS, WIDTH, load, prefetch, spread, store, swap_float_mode

_ROW: dict[str, Any] = {**KERNEL, "_nrt": False}


@njit(**_ROW)
def _damp_across(
    u: Array, start: int, step: int, profile: Array, strength: Array, bends: Array
) -> None:
    """Damp the rows, `step` apart, that lead from the inner side of a layer to its face.

    This is u −= strength × φ D(σ D u), with D the second difference; `profile` holds φ and σ.
    """
    two, nx = spread(2.0), len(strength)
    for i in range(0, 2 * nx, WIDTH):
        store(bends, i, spread(0.0))
    for n in range(profile.shape[1] - 1):
        stretching, damping = spread(profile[0, n]), spread(profile[1, n + 1])
        for i in range(0, nx, WIDTH):
            at = start + n * step + i
            prefetch(u, at + 4 * step)
            here, before, bend = load(u, at), load(bends, i), load(bends, nx + i)
            after = damping * (here - two * load(u, at + step) + load(u, at + 2 * step))
            store(u, at, here - load(strength, i) * stretching * (before - two * bend + after))
            store(bends, i, bend)
            store(bends, nx + i, after)


@njit(**_ROW)
def _damp_along(
    u: Array, start: int, row: int, profile: Array, strength: Array, bends: Array
) -> None:
    """The same within the end of each row of a plane. `profile` runs from west to east."""
    two, count = spread(2.0), profile.shape[1]
    for j in range(len(strength)):
        for i in range(0, count, WIDTH):
            at = start + j * row + i
            prefetch(u, at + 12 * row)
            bend = load(u, at - 1) - two * load(u, at) + load(u, at + 1)
            store(bends, j * count + i + 1, load(profile, count + i) * bend)
    for j in range(len(strength)):  # σ is 0 at both ends, so the rows' bends do not mix
        for i in range(0, count, WIDTH):
            at, own = start + j * row + i, j * count + i
            change = load(bends, own) - two * load(bends, own + 1) + load(bends, own + 2)
            store(u, at, load(u, at) - spread(strength[j]) * load(profile, i) * change)


@njit(parallel=True, **KERNEL)
def damp(
    u: Array,
    layout: Array,
    faces: Array,
    along: Array,
    across: Array,
    west_east: Array,
    south_north: Array,
    bottom: Array,
) -> None:
    """Take the shortest waves out of the velocities in the absorbing layers.

    `faces` says whether the block has the south, north and bottom layer. The profiles run over
    (low or high side, WHOLE or HALF, φ or σ, cell). The strengths are over (side, k, j),
    (side, k, i) and (j, i).
    """
    nx, ny, nz, plane, row = layout[NX], layout[NY], layout[NZ], layout[PLANE], layout[ROW]
    count, wide = across.shape[3] - 1, along.shape[3]
    for k in prange(nz):
        mode = swap_float_mode(np.int32(FLUSH_DENORMALS))
        ends, bends = np.zeros(ny * wide + 2, np.float32), np.empty(2 * nx, np.float32)
        for component in range(3):
            start = layout[ORIGIN] + component * layout[FIELD] + np.intp(k) * plane
            for side in range(2):
                profile = along[side, int(component == 0)]
                _damp_along(u, start + side * (nx - wide), row, profile, west_east[side, k], ends)
                if not faces[side]:
                    continue
                first = start + (ny - count if side else count - 1) * row
                profile = across[side, int(component == 1)]
                _damp_across(u, first, row if side else -row, profile, south_north[side, k], bends)
        swap_float_mode(mode)
    for j in prange(ny if faces[2] else 0):
        mode = swap_float_mode(np.int32(FLUSH_DENORMALS))
        bends = np.empty(2 * nx, np.float32)
        for component in range(3):
            first = layout[ORIGIN] + component * layout[FIELD] + (nz - count) * plane
            profile = across[1, int(component == 2)]
            _damp_across(u, first + np.intp(j) * row, plane, profile, bottom[j], bends)
        swap_float_mode(mode)


@njit(**KERNEL)
def inject(
    u: Array, step: int, bounds: Array, cells: Array, weights: Array, spans: Array, values: Array
) -> None:
    """Add each group of sources whose pulse is under way.

    A group's `spans` are its first step, its number of steps, and where its `values` start.
    """
    for group in range(len(spans)):
        since = step - spans[group, 0]
        if 0 <= since < spans[group, 1]:
            value = values[spans[group, 2] + since]
            for entry in range(bounds[group], bounds[group + 1]):
                u[cells[entry]] += weights[entry] * value


@njit(**_ROW)
def _interpolate(u: Array, corner: int, plane: int, row: int, weights: Array) -> float:
    total = 0.0
    for k in range(weights.shape[1]):
        for j in range(weights.shape[1]):
            weight = weights[0, k] * weights[1, j]
            if weight != 0:
                for i in range(weights.shape[1]):
                    total += weight * weights[2, i] * u[corner + k * plane + j * row + i]
    return total


@njit(parallel=True, **KERNEL)
def record(
    u: Array, layout: Array, numbers: Array, corners: Array, weights: Array, out: Array
) -> None:
    """Add the velocities to `out[numbers]`. `weights` are over (receiver, component, axis, tap)."""
    plane, row = layout[PLANE], layout[ROW]
    for receiver in prange(len(corners)):
        for component in range(3):
            corner, own = corners[receiver, component], weights[receiver, component]
            out[numbers[receiver], component] += _interpolate(u, corner, plane, row, own)
