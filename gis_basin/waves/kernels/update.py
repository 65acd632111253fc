"""One time step of one block: fourth-order velocity and stress on a staggered grid.

The speed of memory bounds it, so a step passes through memory once. Each row of velocities is
damped and updated, and then the row of stresses two rows and two planes behind it, whose
neighbours are all new and still in the cache. Taking the two in turns keeps the requests to memory
even, and each loop asks ahead for what will be new to the cache.
"""

from typing import Any

import numpy as np
from numba import njit, prange

from ...layers.arrays import KERNEL, Array
from ...runtime.simd import FLUSH_DENORMALS, WIDTH, load, prefetch, spread, store, swap_float_mode
from . import slopes
from .damping import damp_bottom, damp_ends, damp_side
from .layout import (
    AREAL,
    BOTTOM_PLANES,
    C33,
    C44,
    C55,
    C66,
    COUPLING,
    FIELD,
    FLOORED,
    FOLDED,
    HALF,
    HALF_LOSS,
    INLINE,
    INNER,
    LOSS,
    MEAN_LOSS,
    NORTH_ROWS,
    NX,
    NY,
    NZ,
    ORIGIN,
    PLANE,
    ROOFED,
    ROW,
    SHEAR,
    SOUTH_ROWS,
    STRESSES,
    VY,
    VZ,
    WHOLE,
    XX,
    XY,
    XZ,
    YY,
    YZ,
    ZZ,
    ZZ_LOSS,
    Block,
)

_FAR = -1 / 27  # the far pair of a difference over its near pair
_AHEAD = 256  # cells by which prefetching leads; the CPU cannot follow so many streams itself
_LINE = 16  # floats in a cache line
_LED = 5  # from this plane down, the loop of stresses prefetches for that of velocities
_TILE_PLANES = 16

SWEEP, RIM, FLUX = range(3)
"""The stages of a step. The last is for sloping ground alone, and comes first."""

Ring = Array | None
"""A strip's ring for `slopes`. For level ground it is None, and those terms are not compiled."""


@njit(**INLINE)
def _across(u: Array, at: int, step: int) -> Any:
    """The difference between `at` and the next cell along a horizontal axis."""
    near = load(u, at + step) - load(u, at)
    return near + spread(_FAR) * (load(u, at + 2 * step) - load(u, at - step))


@njit(**INLINE)
def _vertical(planes: Array, weights: Array, kind: int, k: int, plane: int) -> Any:
    offsets = (
        (planes[kind % 2, k, 0] - k) * plane,
        (planes[kind % 2, k, 1] - k) * plane,
        (planes[kind % 2, k, 2] - k) * plane,
        (planes[kind % 2, k, 3] - k) * plane,
    )
    return offsets, (
        spread(weights[kind, k, 0]),
        spread(weights[kind, k, 1]),
        spread(weights[kind, k, 2]),
        spread(weights[kind, k, 3]),
    )


@njit(**INLINE)
def _down(u: Array, at: int, stencil: Any) -> Any:
    offsets, weights = stencil
    upper = weights[0] * load(u, at + offsets[0]) + weights[1] * load(u, at + offsets[1])
    return upper + weights[2] * load(u, at + offsets[2]) + weights[3] * load(u, at + offsets[3])


@njit(**INNER)
def _fold(u: Array, top: int, plane: int, nx: int, weights: Array) -> None:
    for at in range(top, top + nx, WIDTH):
        both = spread(weights[0]) * load(u, at) + spread(weights[1]) * load(u, at + plane)
        store(u, at - plane, both)


@njit(**INLINE)
def _velocities(block: Block, held: Ring, k: int, j: int) -> None:
    u, buoyancy, layout, x_scale = block.fields, block.buoyancy, block.layout, block.x_scale
    nx, field, plane, row = layout[NX], layout[FIELD], layout[PLANE], layout[ROW]
    start, own = layout[ORIGIN] + k * plane + j * row, block.rows[k, j] * nx
    if k == FOLDED and not layout[ROOFED]:
        _fold(u, start - k * plane + XZ * field, plane, nx, block.fold)
        _fold(u, start - k * plane + YZ * field, plane, nx, block.fold)
    whole = _vertical(block.z_planes, block.z_weights, WHOLE, k, plane)
    half = _vertical(block.z_planes, block.z_weights, HALF, k, plane)
    y_whole, y_half = spread(block.y_scale[WHOLE, j]), spread(block.y_scale[HALF, j])
    if held is not None:
        starts, rows = slopes.forces(block, j)
    for i in range(0, nx, WIDTH):
        at, b = start + i, 3 * (own + i)
        x_whole, x_half = load(x_scale, i), load(x_scale, nx + i)
        xy, xz, yz = at + XY * field, at + XZ * field, at + YZ * field
        prefetch(u, at + _AHEAD)
        prefetch(u, at + VY * field + _AHEAD)
        prefetch(u, at + VZ * field + _AHEAD)
        prefetch(u, at + XX * field + _AHEAD)
        prefetch(u, at + YY * field + 2 * row + _AHEAD)
        if k < _LED:
            prefetch(u, xy + row + _AHEAD)
            prefetch(u, xz + plane + _AHEAD)
            prefetch(u, yz + plane + _AHEAD)
            prefetch(u, at + ZZ * field + 2 * plane + _AHEAD)
        prefetch(buoyancy, b + 3 * _AHEAD)
        xx_x, xy_y = _across(u, at + XX * field, 1), _across(u, xy - row, row)
        xy_x, yy_y = _across(u, xy - 1, 1), _across(u, at + YY * field, row)
        xz_x, yz_y = _across(u, xz - 1, 1), _across(u, yz - row, row)
        if held is not None:
            xx_x = xx_x + slopes.eastward(held, starts[0] + i)
            xy_x = xy_x + slopes.eastward(held, starts[1] + i)
            xz_x = xz_x + slopes.eastward(held, starts[2] + i)
            xy_y = xy_y + slopes.northward(held, rows[0], i)
            yy_y = yy_y + slopes.northward(held, rows[1], i)
            yz_y = yz_y + slopes.northward(held, rows[2], i)
        east = (x_half * xx_x + y_whole * xy_y + _down(u, xz, whole)) * load(buoyancy, b)
        north = (x_whole * xy_x + y_half * yy_y + _down(u, yz, whole)) * load(buoyancy, b + WIDTH)
        down = x_whole * xz_x + y_whole * yz_y + _down(u, at + ZZ * field, half)
        down = down * load(buoyancy, b + 2 * WIDTH)
        store(u, at, load(u, at) + east)
        store(u, at + VY * field, load(u, at + VY * field) + north)
        store(u, at + VZ * field, load(u, at + VZ * field) + down)


@njit(**INLINE)
def _rates(relaxation: Array, loss: Any) -> Any:
    """Each mechanism's share, less what the stress gives way meanwhile, and the tilt."""
    slow, fast = relaxation[0], relaxation[1]
    left = spread(1.0) - spread(0.5 * (slow + fast)) * loss
    return spread(slow) * left, spread(fast) * left, spread(relaxation[2]) * loss


@njit(**INLINE)
def _creep(memory: Array, at: int, lossy: Any, rates: Any) -> Any:
    """Advance both memory variables of a stress, and return what they take from it."""
    slow, fast = load(memory, at), load(memory, at + WIDTH)
    for line in range(0, 2 * WIDTH, _LINE):
        prefetch(memory, at + 3 * _AHEAD + line)
    to_slow = rates[0] * (lossy + rates[2] * lossy - slow)
    to_fast = rates[1] * (lossy - rates[2] * lossy - fast)
    store(memory, at, slow + to_slow)
    store(memory, at + WIDTH, fast + to_fast)
    return to_slow + to_fast


@njit(**INLINE)
def _stresses(block: Block, held: Ring, k: int, j: int, relax: bool, rim: bool) -> None:
    u, moduli, layout, x_scale = block.fields, block.moduli, block.layout, block.x_scale
    nx, field, plane, row = layout[NX], layout[FIELD], layout[PLANE], layout[ROW]
    memory, losses, relaxation = block.memory, block.losses, block.relaxation
    start, own = layout[ORIGIN] + k * plane + j * row, block.rows[k, j] * nx
    kept = (k * layout[NY] + j) * nx
    if k == FOLDED and not layout[ROOFED]:
        _fold(u, start - k * plane + VZ * field, plane, nx, block.fold)
    whole = _vertical(block.z_planes, block.z_weights, STRESSES + WHOLE, k, plane)
    half = _vertical(block.z_planes, block.z_weights, STRESSES + HALF, k, plane)
    y_whole, y_half = spread(block.y_scale[WHOLE, j]), spread(block.y_scale[HALF, j])
    if held is not None:
        first, rises = slopes.OF_VELOCITY, slopes.rises(block, j)
        here = slopes.ring(block, j, first)
        rows = (
            slopes.rings(block, j, first),
            slopes.rings(block, j - 1, first + VY),
            slopes.rings(block, j, first + VZ),
        )
    for i in range(0, nx, WIDTH):
        at, m, r = start + i, 7 * (own + i) - COUPLING * WIDTH, 12 * (kept + i)
        vy, vz, x_half = at + VY * field, at + VZ * field, load(x_scale, nx + i)
        if rim:
            prefetch(u, at + 2 * plane + _AHEAD)
            prefetch(u, vy + 2 * plane + _AHEAD)
            prefetch(u, vz + plane + _AHEAD)
            for stress in range(XX, YZ + 1):
                prefetch(u, at + stress * field + _AHEAD)
        else:  # what is here is in the cache, so ask for some of what the velocities will need
            coming = at + 3 * plane + 3 * row + _AHEAD
            prefetch(u, coming + XZ * field)
            prefetch(u, coming + YZ * field)
            prefetch(u, coming + ZZ * field + plane)
            prefetch(u, coming + XY * field + row - plane)
        for line in range(0, 7 * WIDTH, 2 * _LINE):
            prefetch(moduli, m + 4 * _AHEAD + line)
        vx_x, vx_y = _across(u, at - 1, 1), _across(u, at, row)
        vy_x, vy_y = _across(u, vy, 1), _across(u, vy - row, row)
        vz_x, vz_y = _across(u, vz, 1), _across(u, vz, row)
        if held is not None:
            s, c, rise = rises + 6 * i, here + i, block.rises
            vx_x = vx_x + load(rise, s + slopes.X_NORMAL * WIDTH) * slopes.eastward(held, c - 1)
            vy_x = vy_x + load(rise, s + slopes.X_XY * WIDTH) * slopes.eastward(held, c + row)
            vz_x = vz_x + load(rise, s + slopes.X_XZ * WIDTH) * slopes.eastward(held, c + 2 * row)
            vx_y = vx_y + load(rise, s + slopes.Y_XY * WIDTH) * slopes.northward(held, rows[0], i)
            vy_y = vy_y + load(rise, s + slopes.Y_NORMAL * WIDTH) * slopes.northward(
                held, rows[1], i
            )
            vz_y = vz_y + load(rise, s + slopes.Y_YZ * WIDTH) * slopes.northward(held, rows[2], i)
        exx, eyy = load(x_scale, i) * vx_x, y_whole * vy_y
        ezz, areal = _down(u, vz, whole), exx + eyy
        coupling = load(moduli, m + COUPLING * WIDTH)
        zz = load(moduli, m + C33 * WIDTH) * (ezz + coupling * areal)
        mean = load(moduli, m + AREAL * WIDTH) * areal + coupling * zz
        apart = load(moduli, m + SHEAR * WIDTH) * (exx - eyy)
        xx, yy = mean + apart, mean - apart
        xy = (y_half * vx_y + x_half * vy_x) * load(moduli, m + C66 * WIDTH)
        xz = (_down(u, at, half) + x_half * vz_x) * load(moduli, m + C55 * WIDTH)
        yz = (_down(u, vy, half) + y_half * vz_y) * load(moduli, m + C44 * WIDTH)
        old_xx, old_yy = load(u, at + XX * field), load(u, at + YY * field)
        old_zz, old_xy = load(u, at + ZZ * field), load(u, at + XY * field)
        old_xz, old_yz = load(u, at + XZ * field), load(u, at + YZ * field)
        if relax:  # by the stresses in the middle of the step
            n, by = 4 * (own + i) - LOSS * WIDTH, spread(0.5)
            prefetch(losses, n + 4 * _AHEAD)
            mid_xx, mid_yy, mid_zz = old_xx + by * xx, old_yy + by * yy, old_zz + by * zz
            bulk = load(losses, n + MEAN_LOSS * WIDTH) * by * (mid_xx + mid_yy)
            bulk = bulk + load(losses, n + ZZ_LOSS * WIDTH) * mid_zz
            loss = load(losses, n + LOSS * WIDTH)
            rates = _rates(relaxation, loss)
            xx = xx - _creep(memory, r, loss * mid_xx + bulk, rates)
            yy = yy - _creep(memory, r + 2 * WIDTH, loss * mid_yy + bulk, rates)
            zz = zz - _creep(memory, r + 4 * WIDTH, loss * mid_zz + bulk, rates)
            xy = xy - _creep(memory, r + 6 * WIDTH, loss * (old_xy + by * xy), rates)
            loss = load(losses, n + HALF_LOSS * WIDTH)
            rates = _rates(relaxation, loss)
            xz = xz - _creep(memory, r + 8 * WIDTH, loss * (old_xz + by * xz), rates)
            yz = yz - _creep(memory, r + 10 * WIDTH, loss * (old_yz + by * yz), rates)
        store(u, at + XX * field, old_xx + xx)
        store(u, at + YY * field, old_yy + yy)
        store(u, at + ZZ * field, old_zz + zz)
        store(u, at + XY * field, old_xy + xy)
        store(u, at + XZ * field, old_xz + xz)
        store(u, at + YZ * field, old_yz + yz)


@njit(**INNER)
def _rows(
    block: Block,
    held: Ring,
    k: int,
    first: int,
    end: int,
    behind: int,
    south: int,
    north: int,
    relax: bool,
) -> None:
    """Velocities of plane `k` from row `first`, and stresses of plane `behind` from `south`."""
    for j in range(min(first, south + 2), max(end, north + 2)):
        if first <= j < end:
            damp_ends(block, k, j)
            if held is not None:
                slopes.ring_stresses(block, held, k, j + 2 - 4 * (j == first), j + 3)
                slopes.take_fluxes(block, k, j)
            _velocities(block, held, k, j)
        if south <= j - 2 < north:
            if held is not None:
                slopes.ring_velocities(block, held, behind, j - 4 * (j - 2 == south), j + 1)
            _stresses(block, held, behind, j - 2, relax, behind == k)


@njit(**INNER)
def _sweep(
    block: Block, held: Ring, south: int, north: int, tile: int, relax: bool, bends: Array
) -> None:
    """Update a strip of rows, but not the stresses that need a neighbour's new velocities."""
    layout = block.layout
    nz, free = layout[NZ], not layout[ROOFED]
    top, bottom = 2 * layout[ROOFED], nz - 2 * layout[FLOORED]
    for j in range(south, north if layout[BOTTOM_PLANES] else south):
        damp_bottom(block, j, bends)
    for upper in range(0, bottom + 2, _TILE_PLANES):
        for first in range(south, north, tile):
            end = min(first + tile, north)
            low, high = max(first - 2, south + 2), end - 2
            for k in range(upper, min(upper + _TILE_PLANES, bottom + 2)):
                if k < nz and first == 0 and layout[SOUTH_ROWS]:
                    damp_side(block, np.intp(0), k, bends)
                if k < nz and first <= layout[NY] - layout[NORTH_ROWS] < end:
                    damp_side(block, np.intp(1), k, bends)
                # The stresses on the free surface reach a plane further down than the others.
                due = high if k - 2 >= top + free else low
                _rows(block, held, k, first, end if k < nz else first, k - 2, low, due, relax)
                if free and k == FOLDED:
                    _rows(block, held, k, first, first, top, low, high, relax)


@njit(**INNER)
def _rim(block: Block, held: Ring, south: int, north: int, relax: bool) -> None:
    """Update the stresses that `_sweep` left."""
    nz = block.layout[NZ]
    top, bottom = 2 * block.layout[ROOFED], nz - 2 * block.layout[FLOORED]
    for k in range(nz):
        _rows(
            block,
            held,
            k,
            south,
            south,
            k,
            south,
            south + 2 if top <= k < bottom else north - 2,
            relax,
        )
        _rows(block, held, k, north, north, k, north - 2, north, relax)


@njit(**INLINE)
def _stage(
    block: Block,
    held: Ring,
    south: int,
    north: int,
    tile: int,
    stage: int,
    relax: bool,
    bends: Array,
) -> None:
    if stage == SWEEP:
        _sweep(block, held, south, north, tile, relax, bends)
    elif stage == RIM:
        _rim(block, held, south, north, relax)
    elif held is not None:
        slopes.fluxes(block, held, south, north)


@njit(**KERNEL)
def advance_strip(
    block: Block, rings: Ring, cuts: Array, strip: int, tile: int, stage: int, relax: bool
) -> None:
    """One stage of a step, for the rows between two `cuts`. The `tile` affects speed only."""
    mode = swap_float_mode(np.int32(FLUSH_DENORMALS))
    south, north, bends = cuts[strip], cuts[strip + 1], np.empty(2 * block.layout[NX], np.float32)
    if rings is None:
        _stage(block, rings, south, north, tile, stage, relax, bends)
    else:
        _stage(block, rings[strip], south, north, tile, stage, relax, bends)
    swap_float_mode(mode)


@njit(parallel=True, **KERNEL)
def advance_strips(
    block: Block, rings: Ring, cuts: Array, tile: int, stage: int, relax: bool
) -> None:
    """The same with a thread for each strip. One strip must hold all of an absorbing layer."""
    a, b, c, d, e, f, g, h, i, j, k, m, n, o, p, q, r, s, t, u, v, w = block
    for strip in prange(len(cuts) - 1):  # it takes no tuples
        own = Block(a, b, c, d, e, f, g, h, i, j, k, m, n, o, p, q, r, s, t, u, v, w)
        advance_strip(own, rings, cuts, np.intp(strip), tile, stage, relax)
