"""How a block of cells lies in memory.

Fields are flat float32. Cell (k, j, i) of field f is at

    layout[ORIGIN] + f * layout[FIELD] + k * layout[PLANE] + j * layout[ROW] + i

with k down, j north and i east, and two cells beyond every face, which hold zeros or a neighbour's
values. Rows are filled up to whole vectors with cells that have no material, and so stay at rest.

The memory variables and the material have no rim, and run over (row, vector of cells, kind, cell),
so that each is one stream from memory. Rows of material that are alike are stored once.

The normal stresses sit at whole indices. A velocity lies half a cell further along its own axis,
and a shear stress along both of its axes.
"""

from typing import Any, NamedTuple

import numpy as np

from ...layers.arrays import HELPER, Array

VX, VY, VZ, XX, YY, ZZ, XY, XZ, YZ = range(9)
BX, BY, BZ, COUPLING, C33, AREAL, SHEAR, C66, C55, C44 = range(10)
LOSS, HALF_LOSS, MEAN_LOSS, ZZ_LOSS = range(10, 14)
NX, NY, NZ, ORIGIN, FIELD, PLANE, ROW, ROOFED, FLOORED = range(9)  # by another level
WEST_END, EAST_START, SOUTH_ROWS, NORTH_ROWS, BOTTOM_PLANES = range(9, 14)  # that are damped
WHOLE, HALF = 0, 1
STRESSES = 2  # is added to a kind of node, for the vertical differences that update the stresses

FLUXES = 9
"""Under a slope, twelve planes follow the fields, as if of one more field.

They hold the three fluxes of the level's two top planes, and then of its two last. Those of the
next level arrive beyond the faces of XX, YY and XY.
"""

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

STRESS_UNIT = 2.0**18
"""The pascals in a stored stress of 1. Velocities are in m/s."""

SPEED_UNIT = 2.0**7
"""The weights of differences hold the time step times this speed, over the cell's side."""

UNITS = np.ones(14)
"""The SI value of a stored 1 of each kind of material.

They put moduli from 2 kPa to 2 TPa, and all densities, within the range of 16-bit floats.
"""
UNITS[[BX, BY, BZ]] = SPEED_UNIT / STRESS_UNIT
UNITS[[C33, AREAL, SHEAR, C66, C55, C44]] = SPEED_UNIT * STRESS_UNIT

_HUGE_PAGE = 2**21  # bytes

INNER: dict[str, Any] = {**HELPER, "_nrt": False}
"""Numba's options for loops that allocate nothing, and so need no reference counts."""

INLINE: dict[str, Any] = {**INNER, "forceinline": True}


class Block(NamedTuple):
    """Everything that a step reads and writes."""

    fields: Array
    memory: Array  # six stresses, as in a field, times two mechanisms; empty for an elastic block
    buoyancy: Array  # BX to BZ
    moduli: Array  # COUPLING to C44
    losses: Array  # LOSS to ZZ_LOSS, if there are memory variables
    rows: Array  # (k, j): the stored row of material
    layout: Array
    x_scale: Array  # (WHOLE or HALF, i): the weight of a difference's near pair
    y_scale: Array
    z_planes: Array  # (WHOLE or HALF, k, 4): the planes of the vertical difference there
    z_weights: Array  # the same, and then those for the STRESSES
    fold: Array  # the weights of planes 0 and 1 at plane FOLDED
    relaxation: Array  # see `Attenuation.coefficients`
    x_damping: Array  # (west or east, WHOLE or HALF, the five diagonals, i)
    yz_damping: Array  # (south, north or bottom, WHOLE or HALF, φ or σ, cell counted outwards)
    west_east: Array  # (side, k, j): the strength of the damping
    south_north: Array  # (side, k, i)
    bottom: Array  # (j, i)
    rises: Array  # half of `Relief.rises`, with two rows beyond each end; these four may be empty
    c_planes: Array  # (WHOLE or HALF, k, 5): those of the difference at a field's own nodes
    c_weights: Array  # as z_weights, but per metre
    c_beyond: Array  # (WHOLE or HALF, k, 4): the weights of the fluxes above and under the level


def aligned(size: int, dtype: Any = np.float32) -> Array:
    """Zeros that start on a cache line. They take no memory until they are written.

    Large arrays lie on huge pages, for which NumPy asks from 4 MB up. A row of cells reads from
    some forty places, and would otherwise wait for their addresses to be translated.
    """
    item = np.dtype(dtype).itemsize
    boundary = _HUGE_PAGE if size * item > _HUGE_PAGE // 8 else 64
    buffer = np.zeros(size + 3 * boundary // item, dtype)
    offset = -buffer.ctypes.data % boundary // item
    return buffer[offset : offset + size]
