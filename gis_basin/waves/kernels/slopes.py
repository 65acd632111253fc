"""The terms that sloping ground adds to a step.

Each is a difference downwards at a field's own nodes, interpolated sideways and times the slope.
The differences of each row are kept in a ring of five rows, from which the update interpolates.

Between two levels, each forms the terms of its two nearest planes itself, and the other takes
them as `fluxes`. That keeps the step its own adjoint, so it makes no energy.
"""

from typing import Any

from numba import njit

from ...layers.arrays import Array
from ...runtime.simd import WIDTH, load, spread, store
from .layout import (
    FIELD,
    FLOORED,
    FLUXES,
    HALF,
    INLINE,
    INNER,
    NX,
    NZ,
    ORIGIN,
    PLANE,
    ROOFED,
    ROW,
    STRESSES,
    VY,
    VZ,
    WHOLE,
    XX,
    XY,
    XZ,
    YY,
    YZ,
    Block,
)

X_NORMAL, X_XY, X_XZ, Y_NORMAL, Y_XY, Y_YZ = range(6)
"""The slope towards x or y at the nodes of each stress. A row of the ring has one row for each."""

_STRESS_AT = XX, XY, XZ, YY, XY, YZ
OF_VELOCITY = 6  # and then one for each velocity
RING_ROWS, RING_KINDS = 5, 9
_FAR = -1 / 9  # the far pair of an interpolation over its near pair


@njit(**INLINE)
def ring(block: Block, j: int, kind: int) -> int:
    """Where a row starts in a strip's ring."""
    return WIDTH + ((j + RING_ROWS) % RING_ROWS * RING_KINDS + kind) * block.layout[ROW]


@njit(**INLINE)
def rings(block: Block, j: int, kind: int) -> Any:
    """Those of the rows that lie around the middle of rows j and j + 1."""
    return (
        ring(block, j - 1, kind),
        ring(block, j, kind),
        ring(block, j + 1, kind),
        ring(block, j + 2, kind),
    )


@njit(**INLINE)
def eastward(values: Array, at: int) -> Any:
    """Interpolate between `at` and the next cell."""
    near = load(values, at) + load(values, at + 1)
    return near + spread(_FAR) * (load(values, at - 1) + load(values, at + 2))


@njit(**INLINE)
def northward(values: Array, rows: Any, i: int) -> Any:
    near = load(values, rows[1] + i) + load(values, rows[2] + i)
    return near + spread(_FAR) * (load(values, rows[0] + i) + load(values, rows[3] + i))


@njit(**INLINE)
def rises(block: Block, j: int) -> int:
    """Where a row's rises start. They run over (vector, slope, cell)."""
    return 6 * (j + 2) * block.layout[NX]


@njit(**INLINE)
def _stencil(block: Block, table: int, k: int) -> Any:
    planes, weights, plane = (
        block.c_planes[table % 2, k],
        block.c_weights[table, k],
        block.layout[PLANE],
    )
    offsets = (
        planes[0] * plane,
        planes[1] * plane,
        planes[2] * plane,
        planes[3] * plane,
        planes[4] * plane,
    )
    own = (
        spread(weights[0]),
        spread(weights[1]),
        spread(weights[2]),
        spread(weights[3]),
        spread(weights[4]),
    )
    return offsets, own


@njit(**INLINE)
def _down(u: Array, at: int, stencil: Any) -> Any:
    offsets, weights = stencil
    upper = weights[0] * load(u, at + offsets[0]) + weights[1] * load(u, at + offsets[1])
    lower = weights[2] * load(u, at + offsets[2]) + weights[3] * load(u, at + offsets[3])
    return upper + lower + weights[4] * load(u, at + offsets[4])


@njit(**INLINE)
def _hold(held: Array, to: int, row: int, slopes: Array, at: int, kind: int, value: Any) -> None:
    store(held, to + kind * row, value * load(slopes, at + kind * WIDTH))


@njit(**INNER)
def ring_stresses(block: Block, held: Array, k: int, first: int, end: int) -> None:
    """Put the rises times the stresses' differences into the ring, for some rows."""
    u, layout, slopes = block.fields, block.layout, block.rises
    field, row = layout[FIELD], layout[ROW]
    whole, half = _stencil(block, WHOLE, k), _stencil(block, HALF, k)
    for j in range(first, end):
        start, to, own = layout[ORIGIN] + j * row, ring(block, j, 0), rises(block, j)
        for i in range(0, layout[NX], WIDTH):
            at, s, t = start + i, own + 6 * i, to + i
            xy = _down(u, at + XY * field, whole)
            _hold(held, t, row, slopes, s, X_NORMAL, _down(u, at + XX * field, whole))
            _hold(held, t, row, slopes, s, Y_NORMAL, _down(u, at + YY * field, whole))
            _hold(held, t, row, slopes, s, X_XY, xy)
            _hold(held, t, row, slopes, s, Y_XY, xy)
            _hold(held, t, row, slopes, s, X_XZ, _down(u, at + XZ * field, half))
            _hold(held, t, row, slopes, s, Y_YZ, _down(u, at + YZ * field, half))


@njit(**INNER)
def ring_velocities(block: Block, held: Array, k: int, first: int, end: int) -> None:
    """Put the velocities' differences into the ring, for some rows."""
    u, layout = block.fields, block.layout
    field, row = layout[FIELD], layout[ROW]
    whole, half = _stencil(block, STRESSES + WHOLE, k), _stencil(block, STRESSES + HALF, k)
    for j in range(first, end):
        start, to = layout[ORIGIN] + j * row, ring(block, j, OF_VELOCITY)
        for i in range(0, layout[NX], WIDTH):
            store(held, to + i, _down(u, start + i, whole))
            store(held, to + row + i, _down(u, start + VY * field + i, whole))
            store(held, to + 2 * row + i, _down(u, start + VZ * field + i, half))


@njit(**INLINE)
def forces(block: Block, j: int) -> Any:
    """Where the ring has the terms of a row's velocities: from the east, then the north."""
    east = ring(block, j, X_NORMAL), ring(block, j, X_XY) - 1, ring(block, j, X_XZ) - 1
    return east, (rings(block, j - 1, Y_XY), rings(block, j, Y_NORMAL), rings(block, j - 1, Y_YZ))


@njit(**INNER)
def fluxes(block: Block, held: Array, south: int, north: int) -> None:
    """Of the two planes at each face that meets another level; see `layout.FLUXES`."""
    u, layout, slopes, x_scale = block.fields, block.layout, block.rises, block.x_scale
    nx, field, plane, row = layout[NX], layout[FIELD], layout[PLANE], layout[ROW]
    for n in range(2 - 2 * layout[ROOFED], 2 + 2 * layout[FLOORED]):
        k = n if n < 2 else layout[NZ] - 4 + n
        for j in range(south - 4, north):
            start, to = layout[ORIGIN] + k * plane + (j + 2) * row, ring(block, j + 2, 0)
            for kind, stress in enumerate(_STRESS_AT):
                at, s = start + stress * field, rises(block, j + 2)
                for i in range(0, nx, WIDTH):
                    _hold(held, to + i, row, slopes, s + 6 * i, kind, load(u, at + i))
            if j < south:
                continue
            east, rows = forces(block, j)
            y_whole, y_half = spread(block.y_scale[WHOLE, j]), spread(block.y_scale[HALF, j])
            for i in range(0, nx, WIDTH):
                at = layout[ORIGIN] + FLUXES * field + 3 * n * plane + j * row + i
                x_whole, x_half = load(x_scale, i), load(x_scale, nx + i)
                store(
                    u,
                    at,
                    x_half * eastward(held, east[0] + i) + y_whole * northward(held, rows[0], i),
                )
                store(
                    u,
                    at + plane,
                    x_whole * eastward(held, east[1] + i) + y_half * northward(held, rows[1], i),
                )
                store(
                    u,
                    at + 2 * plane,
                    x_whole * eastward(held, east[2] + i) + y_whole * northward(held, rows[2], i),
                )


@njit(**INNER)
def take_fluxes(block: Block, k: int, j: int) -> None:
    """Add to a row of velocities what the planes of other levels give them."""
    u, layout = block.fields, block.layout
    nx, field, plane = layout[NX], layout[FIELD], layout[PLANE]
    start, own = layout[ORIGIN] + j * layout[ROW], 3 * block.rows[k, j] * nx
    for face in range(2):
        ghost = layout[NZ] if face else -2
        if not layout[ROOFED + face] or not ghost - 2 <= k < ghost + 4:
            continue
        for velocity, holder in enumerate((XX, YY, XY)):
            weights = block.c_beyond[int(velocity == VZ), k]
            one, other = spread(weights[2 * face]), spread(weights[2 * face + 1])
            for i in range(0, nx, WIDTH):
                at, to = (
                    start + holder * field + ghost * plane + i,
                    start + velocity * field + k * plane + i,
                )
                force = one * load(u, at) + other * load(u, at + plane)
                store(
                    u,
                    to,
                    load(u, to) + force * load(block.buoyancy, own + 3 * i + velocity * WIDTH),
                )
