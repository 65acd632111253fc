"""One time step of one block: fourth-order velocity and stress on a staggered grid.

Arrays are flat float32. Cell (k, j, i) of field f is at

    layout[ORIGIN] + f * layout[FIELD] + k * layout[PLANE] + j * layout[ROW] + i

with k down, j north and i east, and two cells beyond every face, which hold zeros or a neighbour's
values. The memory variables and the material have no such rim, and run over (row, vector of cells,
kind, cell), so that each is one stream from memory. Rows of material that are alike are stored
once; `rows[k, j]` says which one a row of cells uses. The material holds the time step over the
horizontal spacing.

The normal stresses sit at whole indices. A velocity lies half a cell further along its own axis,
and a shear stress along both of its axes.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit, prange

from ..layers.arrays import KERNEL, Array
from ._simd import FLUSH_DENORMALS, WIDTH, load, prefetch, spread, store, swap_float_mode

VX, VY, VZ, XX, YY, ZZ, XY, XZ, YZ = range(9)
BX, BY, BZ, C11, C12, C13, C33, C66, C55, C44, LOSS, BULK_LOSS = range(12)
NX, NY, NZ, ORIGIN, FIELD, PLANE, ROW, ROOFED, FLOORED = range(9)  # by another level
WHOLE, HALF = 0, 1

STAGGER = dict.fromkeys((XX, YY, ZZ), (0, 0, 0)) | {
    VX: (0, 0, 1),
    VY: (0, 1, 0),
    VZ: (1, 0, 0),
    XY: (0, 1, 1),
    XZ: (1, 0, 1),
    YZ: (1, 1, 0),
}
"""Each field's kind of node down, north and east."""

FOLDED = 3
"""The plane whose vertical difference has five terms; the first two meet in the plane above."""

_FAR = -1 / 27  # the far pair of a difference over its near pair
_AHEAD = 256  # floats by which prefetching leads; the CPU cannot follow so many streams itself
_LAG = 3  # planes by which the stresses follow the velocities
_ROW: dict[str, Any] = {**KERNEL, "_nrt": False}  # no reference counts: rows allocate nothing


class Block(NamedTuple):
    """Everything that a step reads and writes."""

    fields: Array
    memory: Array  # two mechanisms times six stresses; empty for an elastic block
    buoyancy: Array  # BX to BZ
    moduli: Array  # C11 to C44 and, if there are memory variables, the two losses
    rows: Array
    layout: Array
    x_scale: Array  # (WHOLE or HALF, i): 9/8 times the stretching of the absorbing layers
    y_scale: Array
    z_planes: Array  # (WHOLE or HALF, k, 4): the planes of the vertical difference there
    z_weights: Array
    fold: Array  # the weights of planes 0 and 1 at plane FOLDED
    relaxation: Array  # decay and gain of each mechanism, then the tilt between them


@njit(inline="always", **_ROW)
def _across(u: Array, at: int, step: int) -> Any:
    """The difference between `at` and the next cell along a horizontal axis."""
    near = load(u, at + step) - load(u, at)
    return near + spread(_FAR) * (load(u, at + 2 * step) - load(u, at - step))


@njit(inline="always", **_ROW)
def _vertical(planes: Array, weights: Array, kind: int, k: int, plane: int) -> Any:
    offsets = (
        (planes[kind, k, 0] - k) * plane,
        (planes[kind, k, 1] - k) * plane,
        (planes[kind, k, 2] - k) * plane,
        (planes[kind, k, 3] - k) * plane,
    )
    return offsets, (
        spread(weights[kind, k, 0]),
        spread(weights[kind, k, 1]),
        spread(weights[kind, k, 2]),
        spread(weights[kind, k, 3]),
    )


@njit(inline="always", **_ROW)
def _down(u: Array, at: int, stencil: Any) -> Any:
    offsets, weights = stencil
    upper = weights[0] * load(u, at + offsets[0]) + weights[1] * load(u, at + offsets[1])
    return upper + weights[2] * load(u, at + offsets[2]) + weights[3] * load(u, at + offsets[3])


@njit(**_ROW)
def _fold(u: Array, top: int, plane: int, nx: int, weights: Array) -> None:
    for at in range(top, top + nx, WIDTH):
        both = spread(weights[0]) * load(u, at) + spread(weights[1]) * load(u, at + plane)
        store(u, at - plane, both)


@njit(**_ROW)
def _velocities(block: Block, k: int, first: int, end: int) -> None:
    u, buoyancy, layout, x_scale = block.fields, block.buoyancy, block.layout, block.x_scale
    nx, field, plane, row = layout[NX], layout[FIELD], layout[PLANE], layout[ROW]
    whole = _vertical(block.z_planes, block.z_weights, WHOLE, k, plane)
    half = _vertical(block.z_planes, block.z_weights, HALF, k, plane)
    for j in range(first, end):
        start, own = layout[ORIGIN] + k * plane + j * row, block.rows[k, j] * nx
        if k == FOLDED and not layout[ROOFED]:
            _fold(u, start - k * plane + XZ * field, plane, nx, block.fold)
            _fold(u, start - k * plane + YZ * field, plane, nx, block.fold)
        y_whole, y_half = spread(block.y_scale[WHOLE, j]), spread(block.y_scale[HALF, j])
        for i in range(0, nx, WIDTH):
            at, b = start + i, 3 * (own + i)
            x_whole, x_half = load(x_scale, i), load(x_scale, nx + i)
            xy, xz, yz = at + XY * field, at + XZ * field, at + YZ * field
            prefetch(u, at + _AHEAD)
            prefetch(u, at + VY * field + _AHEAD)
            prefetch(u, at + VZ * field + _AHEAD)
            prefetch(u, at + XX * field + _AHEAD)
            prefetch(u, at + YY * field + 2 * row + _AHEAD)
            prefetch(u, xy + row + _AHEAD)
            prefetch(u, xz + plane + _AHEAD)
            prefetch(u, yz + plane + _AHEAD)
            prefetch(u, at + ZZ * field + 2 * plane + _AHEAD)
            east = x_half * _across(u, at + XX * field, 1) + y_whole * _across(u, xy - row, row)
            east = (east + _down(u, xz, whole)) * load(buoyancy, b)
            north = x_whole * _across(u, xy - 1, 1) + y_half * _across(u, at + YY * field, row)
            north = (north + _down(u, yz, whole)) * load(buoyancy, b + WIDTH)
            down = x_whole * _across(u, xz - 1, 1) + y_whole * _across(u, yz - row, row)
            down = (down + _down(u, at + ZZ * field, half)) * load(buoyancy, b + 2 * WIDTH)
            store(u, at, load(u, at) + east)
            store(u, at + VY * field, load(u, at + VY * field) + north)
            store(u, at + VZ * field, load(u, at + VZ * field) + down)


@njit(inline="always", **_ROW)
def _relax(memory: Array, at: int, lossy: Any, rates: Any) -> Any:
    """Advance both memory variables of a stress, and return what they take from it this step."""
    slow, fast = load(memory, at), load(memory, at + WIDTH)
    prefetch(memory, at + 3 * _AHEAD)
    new_slow, new_fast = rates[0] * slow + rates[1] * lossy, rates[2] * fast + rates[3] * lossy
    store(memory, at, new_slow)
    store(memory, at + WIDTH, new_fast)
    return slow + new_slow + (fast + new_fast)


@njit(inline="always", **_ROW)
def _modulus(moduli: Array, at: int, kind: int) -> Any:
    if kind % 2:  # once for each cache line
        prefetch(moduli, at + (kind - C11) * WIDTH + 2 * _AHEAD)
    return load(moduli, at + (kind - C11) * WIDTH)


@njit(inline="always", **_ROW)
def _rates(relaxation: Array, loss: Any) -> Any:
    tilt = spread(relaxation[4]) * loss
    slow, fast = spread(relaxation[1]), spread(relaxation[3])
    return spread(relaxation[0]), slow - slow * tilt, spread(relaxation[2]), fast + fast * tilt


@njit(**_ROW)
def _stresses(block: Block, k: int, first: int, end: int) -> None:
    u, moduli, layout, x_scale = block.fields, block.moduli, block.layout, block.x_scale
    nx, field, plane, row = layout[NX], layout[FIELD], layout[PLANE], layout[ROW]
    memory, lossy = block.memory, len(block.memory) > 0
    kinds = (BULK_LOSS if lossy else C44) - C11 + 1
    whole = _vertical(block.z_planes, block.z_weights, WHOLE, k, plane)
    half = _vertical(block.z_planes, block.z_weights, HALF, k, plane)
    for j in range(first, end):
        start, own = layout[ORIGIN] + k * plane + j * row, block.rows[k, j] * nx
        above, kept = block.rows[max(k - 1, 0), j] * nx, (k * layout[NY] + j) * nx
        if k == FOLDED and not layout[ROOFED]:
            _fold(u, start - k * plane + VZ * field, plane, nx, block.fold)
        y_whole, y_half = spread(block.y_scale[WHOLE, j]), spread(block.y_scale[HALF, j])
        for i in range(0, nx, WIDTH):
            at, m, r = start + i, kinds * (own + i), 12 * (kept + i)
            vy, vz, x_half = at + VY * field, at + VZ * field, load(x_scale, nx + i)
            coming = at + (_LAG + 1) * plane + 2 * row  # what the next velocities will need
            prefetch(u, coming)
            prefetch(u, coming + VY * field)
            prefetch(u, coming + VZ * field)
            prefetch(u, coming + XX * field)
            exx, eyy = load(x_scale, i) * _across(u, at - 1, 1), y_whole * _across(u, vy - row, row)
            ezz = _down(u, vz, whole)
            c11, c12, c13 = (
                _modulus(moduli, m, C11),
                _modulus(moduli, m, C12),
                _modulus(moduli, m, C13),
            )
            xx, yy = c11 * exx + c12 * eyy + c13 * ezz, c12 * exx + c11 * eyy + c13 * ezz
            zz = c13 * (exx + eyy) + _modulus(moduli, m, C33) * ezz
            xy = (y_half * _across(u, at, row) + x_half * _across(u, vy, 1)) * _modulus(
                moduli, m, C66
            )
            xz = (_down(u, at, half) + x_half * _across(u, vz, 1)) * _modulus(moduli, m, C55)
            yz = (_down(u, vy, half) + y_half * _across(u, vz, row)) * _modulus(moduli, m, C44)
            if lossy:
                loss = _modulus(moduli, m, LOSS)
                rates = _rates(block.relaxation, loss)
                xz = xz - _relax(memory, r, loss * xz, rates)
                yz = yz - _relax(memory, r + 2 * WIDTH, loss * yz, rates)
                loss = spread(0.5) * (loss + _modulus(moduli, kinds * (above + i), LOSS))
                rates = _rates(block.relaxation, loss)
                bulk = _modulus(moduli, m, BULK_LOSS) * (exx + eyy + ezz)
                xx = xx - _relax(memory, r + 4 * WIDTH, loss * xx + bulk, rates)
                yy = yy - _relax(memory, r + 6 * WIDTH, loss * yy + bulk, rates)
                zz = zz - _relax(memory, r + 8 * WIDTH, loss * zz + bulk, rates)
                xy = xy - _relax(memory, r + 10 * WIDTH, loss * xy, rates)
            store(u, at + XX * field, load(u, at + XX * field) + xx)
            store(u, at + YY * field, load(u, at + YY * field) + yy)
            store(u, at + ZZ * field, load(u, at + ZZ * field) + zz)
            store(u, at + XY * field, load(u, at + XY * field) + xy)
            store(u, at + XZ * field, load(u, at + XZ * field) + xz)
            store(u, at + YZ * field, load(u, at + YZ * field) + yz)


@njit(**_ROW)
def _sweep(block: Block, south: int, north: int, tile: int) -> None:
    """Update a strip of rows, but not the stresses that need a neighbour's new velocities.

    The stresses follow a few rows and planes behind the velocities, while these are in cache.
    """
    nz = block.layout[NZ]
    top, bottom = 2 * block.layout[ROOFED], nz - 2 * block.layout[FLOORED]
    for first in range(south, north, tile):
        end = min(first + tile, north)
        for k in range(nz + _LAG):
            if k < nz:
                _velocities(block, k, first, end)
            if top <= k - _LAG < bottom:
                _stresses(block, k - _LAG, max(first - 2, south + 2), end - 2)


@njit(**_ROW)
def _rim(block: Block, south: int, north: int) -> None:
    """Update the stresses that `_sweep` left."""
    nz = block.layout[NZ]
    top, bottom = 2 * block.layout[ROOFED], nz - 2 * block.layout[FLOORED]
    for k in range(nz):
        _stresses(block, k, south, south + 2 if top <= k < bottom else north - 2)
        _stresses(block, k, north - 2, north)


@njit(parallel=True, **KERNEL)
def advance(block: Block, strips: int, tile: int, rim: bool) -> None:
    """Half of a step; the `rim` comes second. `strips` and `tile` affect speed only."""
    u, memory, b, c, rows, layout, xs, ys, planes, weights, fold, relaxation = block
    ny = layout[NY]
    for strip in prange(strips):  # parallel loops take arrays, not tuples of them
        own = Block(u, memory, b, c, rows, layout, xs, ys, planes, weights, fold, relaxation)
        south, north = np.intp(strip) * ny // strips, (np.intp(strip) + 1) * ny // strips
        mode = swap_float_mode(np.int32(FLUSH_DENORMALS))
        if rim:
            _rim(own, south, north)
        else:
            _sweep(own, south, north, tile)
        swap_float_mode(mode)
