"""One rank's rows of one level: its velocities and stresses, and their update."""

from dataclasses import replace

import numba
import numpy as np

from ..layers.arrays import Array
from ..runtime.simd import WIDTH, loadable
from .grid.attenuation import Attenuation
from .grid.axes import cuts, most_shares
from .grid.material import Material, padded
from .grid.mesh import Level
from .kernels import slopes, update
from .kernels.layout import (
    BX,
    BZ,
    C55,
    FIELD,
    HALF,
    ORIGIN,
    PLANE,
    ROW,
    SPEED_UNIT,
    STAGGER,
    VX,
    VY,
    VZ,
    WHOLE,
    XX,
    Block,
    aligned,
)

HALO = 2
"""Rows and planes beyond each face: zeros, or copies of the neighbouring subdomain's."""

_DAMPING = 0.08  # times the Courant number
_TILE_BYTES = 12_288  # of one field in one plane; some 40 of these must stay in a core's cache
_THREAD_CELLS = 15_000  # fewer are done sooner than a thread wakes
_KINDS = (WHOLE, HALF)


def _spaced(size: int) -> int:
    """At least `size` floats, and such that arrays this far apart do not share cache sets."""
    return size + (16 * 67 - size) % 4096


def threads_for(cells: float) -> int:
    return int(np.clip(cells // _THREAD_CELLS, 1, numba.get_num_threads()))


class Subdomain:
    """Indices count from its own corner. Attenuation acts once in `cadence` steps."""

    def __init__(
        self,
        level: Level,
        rows: range,
        material: Material,
        attenuation: Attenuation | None,
        time_step: float,
        cadence: int,
    ) -> None:
        self.level, self.rows, self.material, self.time_step = level, rows, material, time_step
        self.cadence = cadence if attenuation else 0
        self.shape = nz, ny, _ = len(level.planes), len(rows), level.east.count
        nx = padded(level.east.count)
        row = nx + WIDTH  # a vector of zeros lies between rows
        plane = (ny + 2 * HALO) * row
        field, origin = _spaced((nz + 2 * HALO) * plane + row), HALO * plane + (HALO + 1) * row
        roofed, floored = level.planes.start > 0, level.planes.stop < level.depths.count
        south = level.north.damped(0) * (rows.start == 0)
        north = level.north.damped(1) * (rows.stop == level.north.count)
        damped = (
            padded(level.east.damped(0)),
            (level.east.count - level.east.damped(1)) // WIDTH * WIDTH,
            south,
            north,
            (level.depths.layer.cells + 2) * (not floored),
        )
        scale = time_step * SPEED_UNIT
        z_planes, z_weights, fold = level.depths.differences(bool(level.relief))
        self.block = Block(
            aligned(9 * field + bool(level.relief) * (origin + 12 * plane)),
            aligned(12 * nz * ny * nx if attenuation else 0),
            loadable(material.buoyancy),
            loadable(material.moduli),
            loadable(material.losses),
            material.rows,
            np.array([nx, ny, nz, origin, field, plane, row, roofed, floored, *damped], np.int64),
            _filled(9 / 8 * scale * np.array([level.east.per_metre(kind) for kind in _KINDS])),
            np.array([9 / 8 * scale * level.north.per_metre(kind)[rows] for kind in _KINDS], "f4"),
            np.ascontiguousarray(z_planes[:, level.planes] - level.planes.start),
            np.ascontiguousarray(z_weights[:, level.planes] * scale, "f4"),
            fold,
            attenuation.coefficients(cadence * time_step) if attenuation else np.zeros(3, "f4"),
            *_damping_profiles(level),
            *self._damping_strengths(),
            *_sloping(level, rows),
        )
        strips = min(threads_for(nz * ny * nx), most_shares(ny, south, north))
        self._cuts, self._tile = cuts(ny, strips, south, north), max(4, _TILE_BYTES // (4 * nx))
        self._rings = None
        if level.relief:  # each tile fills its ring anew, so it must not be narrow
            size = slopes.RING_ROWS * slopes.RING_KINDS * row + 2 * WIDTH
            self._rings, self._tile = (
                aligned(strips * size).reshape(strips, -1),
                max(self._tile, 12),
            )

    def _damping_strengths(self) -> tuple[Array, Array, Array]:
        """In step with the speed of waves at each face, so that slow ground is not overdamped."""
        level, (nz, ny, nx), at = self.level, self.shape, self.material.at
        planes, rows, cells = np.arange(nz)[:, None], np.arange(ny), np.arange(nx)
        heights = level.depths.heights(WHOLE)[level.planes]
        sheared = level.sharpness() ** 2 - replace(level, relief=None).sharpness() ** 2

        def strength(axis: int, k: Array | int, j: Array | int, i: Array | int) -> Array:
            sides = heights[k], level.north.side(self.rows.start + j), level.east.side(i)
            vp, vs = np.sqrt([self.material.p_modulus(k, j, i), at(C55, k, j, i)] * at(BZ, k, j, i))
            # Each axis uses a share of the stability limit. The damping may take what the
            # stretching frees of its own, and a third of what is left over.
            used = [(7 / 6 * vp * self.time_step / side) ** 2 for side in sides]
            spent = sum(used) + (7 / 6 * vp * self.time_step) ** 2 * sheared[k]
            stable = (2 / 3 * used[axis] + np.maximum(1 - spent, 0) / 3) / 8
            return np.minimum(_DAMPING * np.sqrt(vp * vs) * self.time_step / sides[axis], stable)

        return (
            np.array([strength(2, planes, rows, edge) for edge in (0, nx - 1)], "f4"),
            _filled(np.array([strength(1, planes, edge, cells) for edge in (0, ny - 1)])),
            _filled(strength(0, nz - 1, rows[:, None], cells)),
        )

    def volume(self, field: int, k: Array | int, j: Array | int, i: Array | int) -> Array:
        """The cubic metres of ground that nodes of a field stand for."""
        level, (down, north, east) = self.level, STAGGER[field]
        thickness = (level.depths.thickness(down) / level.depths.stretching(down))[level.planes]
        across = level.north.width(level.north.places(north))[self.rows]
        return thickness[k] * across[j] * level.east.width(level.east.places(east))[i]

    def index(self, field: int, k: Array | int, j: Array | int, i: Array | int) -> Array:
        layout = self.block.layout
        return layout[ORIGIN] + field * layout[FIELD] + k * layout[PLANE] + j * layout[ROW] + i

    def memory_index(
        self, field: Array | int, k: Array | int, j: Array | int, i: Array | int
    ) -> Array:
        """Of a stress's slow memory variable. The fast one lies a vector further on."""
        vector = (k * self.shape[1] + j) * (padded(self.shape[2]) // WIDTH) + i // WIDTH
        return np.asarray((12 * vector + 2 * (field - XX)) * WIDTH + i % WIDTH)

    def located(self, index: Array) -> tuple[Array, Array, Array, Array]:
        """The field, k, j and i at each `index`."""
        layout = self.block.layout
        field, rest = np.divmod(index - layout[ORIGIN], layout[FIELD])
        k, rest = np.divmod(rest, layout[PLANE])
        return field, k, *np.divmod(rest, layout[ROW])

    def view(self, beyond: int = 0) -> Array:
        """The fields over (field, k + beyond, j + HALO, i), without a copy."""
        layout, (nz, ny, nx) = self.block.layout, self.shape
        start = self.block.fields[self.index(0, -beyond, -HALO, 0) :]
        strides = (4 * layout[FIELD], 4 * layout[PLANE], 4 * layout[ROW], 4)
        return np.lib.stride_tricks.as_strided(
            start, (9, nz + 2 * beyond, ny + 2 * HALO, nx), strides
        )

    def advance(self, step: int, stage: int) -> None:
        """See `update.SWEEP`."""
        relax = self.cadence > 0 and step % self.cadence == 0
        if len(self._cuts) == 2:
            update.advance_strip(self.block, self._rings, self._cuts, 0, self._tile, stage, relax)
        else:
            update.advance_strips(self.block, self._rings, self._cuts, self._tile, stage, relax)

    def kinetic_energy(self) -> float:
        """In joules, with the absorbing layers counted at their stretched size."""
        (k, j, i), total = np.indices(self.shape, sparse=True), 0.0
        for field in (VX, VY, VZ):
            mass = self.volume(field, k, j, i) / self.material.at(BX + field, k, j, i)
            total += (mass * self.view()[field, :, HALO:-HALO].astype(float) ** 2).sum() / 2
        return total


def _filled(rows: Array) -> Array:
    """Rows of float32, filled up with zeros to whole vectors."""
    filled = aligned(rows[..., 0].size * padded(rows.shape[-1])).reshape(*rows.shape[:-1], -1)
    filled[..., : rows.shape[-1]] = rows
    return filled


def _sloping(level: Level, rows: range) -> tuple[Array, Array, Array, Array]:
    """The block's `rises`, `c_planes`, `c_weights` and `c_beyond`."""
    if level.relief is None:
        empty = np.zeros((0, 0, 0), "f4")
        return aligned(0), empty.astype(np.int64), empty, empty
    own = np.pad(level.rises / 2, ((0, 0), (HALO, HALO), (0, 0)))[
        :, rows.start : rows.stop + 2 * HALO
    ]
    packed = _filled(own).reshape(6, own.shape[1], -1, WIDTH).transpose(1, 2, 0, 3)
    return _filled(packed.reshape(1, -1))[0], *level.depths.central(level.planes)


def _damping_profiles(level: Level) -> tuple[Array, Array]:
    """The block's `x_damping` and `yz_damping`."""
    depths, north = level.depths, level.north
    diagonals = np.zeros((2, 2, 5, level.east.count))
    counts = north.damped(0), north.damped(1), depths.layer.cells + 2
    outwards = np.zeros((3, 2, 2, max(counts) + 1), "f4")
    for kind in _KINDS:
        for end in range(2):
            phi, sigma = level.east.damping(end, kind)
            west, east = np.roll(sigma, 1), np.roll(sigma, -1)
            near = -2 * (west + sigma), west + 4 * sigma + east, -2 * (sigma + east)
            diagonals[end, kind] = phi * np.array([west, *near, east])
        profiles = np.flip(north.damping(0, kind), 1), north.damping(1, kind), depths.damping(kind)
        for face, (count, profile) in enumerate(zip(counts, profiles, strict=True)):
            outwards[face, kind, :, :count] = np.array(profile)[:, -count:]
    return _filled(diagonals), outwards
