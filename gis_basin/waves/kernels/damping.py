"""Taking the shortest waves out of the velocities in the absorbing layers.

Across each layer this is u −= strength × φ D(σ D u), with D the second difference. The sweep calls
these loops just before it updates the same cells, so they cost no pass through memory.
"""

from numba import njit

from ...layers.arrays import Array
from ...runtime.simd import WIDTH, load, prefetch, spread, store
from .layout import (
    BOTTOM_PLANES,
    EAST_START,
    FIELD,
    INLINE,
    INNER,
    NORTH_ROWS,
    NX,
    NY,
    NZ,
    ORIGIN,
    PLANE,
    ROW,
    SOUTH_ROWS,
    VX,
    VY,
    VZ,
    WEST_END,
    Block,
)


@njit(**INNER)
def _across(
    u: Array, start: int, step: int, count: int, profile: Array, strength: Array, bends: Array
) -> None:
    """Damp the `count` rows, `step` apart, that lead from the inner side of a layer to its face."""
    two, nx = spread(2.0), len(strength)
    for i in range(0, 2 * nx, WIDTH):
        store(bends, i, spread(0.0))
    for n in range(count):
        stretching, damping = spread(profile[0, n]), spread(profile[1, n + 1])
        for i in range(0, nx, WIDTH):
            at = start + n * step + i
            prefetch(u, at + 4 * step)
            here, before, bend = load(u, at), load(bends, i), load(bends, nx + i)
            after = damping * (here - two * load(u, at + step) + load(u, at + 2 * step))
            store(u, at, here - load(strength, i) * stretching * (before - two * bend + after))
            store(bends, i, bend)
            store(bends, nx + i, after)


@njit(**INNER)
def damp_bottom(block: Block, j: int, bends: Array) -> None:
    """Under one row. `bends` is room for two rows."""
    layout = block.layout
    count, plane = layout[BOTTOM_PLANES], layout[PLANE]
    for field in range(3):
        start = layout[ORIGIN] + field * layout[FIELD] + (layout[NZ] - count) * plane
        profile = block.yz_damping[2, int(field == VZ)]
        _across(
            block.fields, start + j * layout[ROW], plane, count, profile, block.bottom[j], bends
        )


@njit(**INNER)
def damp_side(block: Block, north: int, k: int, bends: Array) -> None:
    """The south or the north layer of one plane."""
    layout = block.layout
    count, row = layout[NORTH_ROWS if north else SOUTH_ROWS], layout[ROW]
    first, step = (layout[NY] - count, row) if north else (count - 1, -row)
    for field in range(3):
        start = layout[ORIGIN] + field * layout[FIELD] + k * layout[PLANE] + first * row
        profile = block.yz_damping[north, int(field == VY)]
        _across(block.fields, start, step, count, profile, block.south_north[north, k], bends)


@njit(**INLINE)
def damp_ends(block: Block, k: int, j: int) -> None:
    """The west and the east end of one row."""
    u, layout, diagonals, nx = block.fields, block.layout, block.x_damping, block.layout[NX]
    for east in range(2):
        first, end = (layout[EAST_START], nx) if east else (0, layout[WEST_END])
        strength = spread(block.west_east[east, k, j])
        for field in range(3 if first < end else 0):
            start = layout[ORIGIN] + field * layout[FIELD] + k * layout[PLANE] + j * layout[ROW]
            weights = (2 * east + int(field == VX)) * 5 * nx
            # Each vector is stored only when the next has read its old values.
            waiting = spread(0.0)
            for i in range(first, end, WIDTH):
                at, own = start + i, weights + i
                here = load(u, at)
                change = load(diagonals, own) * (load(u, at - 2) - here)
                change = change + load(diagonals, own + nx) * (load(u, at - 1) - here)
                change = change + load(diagonals, own + 3 * nx) * (load(u, at + 1) - here)
                change = change + load(diagonals, own + 4 * nx) * (load(u, at + 2) - here)
                if i > first:
                    store(u, at - WIDTH, waiting)
                waiting = here - strength * change
            store(u, start + end - WIDTH, waiting)
