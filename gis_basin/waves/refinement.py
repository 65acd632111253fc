"""Refinement interfaces: each of two levels sees the other's nearest planes on its own cells."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..layers.arrays import Array
from ..runtime.simd import WIDTH
from .grid.material import padded
from .kernels import resampling
from .kernels.layout import FLUXES, ROW, STAGGER, VX, VY, VZ, XX, XY, XZ, YY, YZ, ZZ, aligned
from .ranks import Communicator, Messages
from .subdomain import Subdomain, threads_for

_Bands = tuple[Array, Array, Array]


def _bands(matrices: Sequence[sparse.csr_array], rows: int) -> _Bands:
    """The `first`, `bounds` and `weights` of a matrix for each kind of node: see the kernels."""
    first, bounds, blocks = [], [0], []
    for matrix in matrices:
        entries = matrix.tocoo()
        for start in range(0, matrix.shape[0], rows):
            own = slice(matrix.indptr[start], matrix.indptr[min(start + rows, matrix.shape[0])])
            low, high = entries.col[own].min(), entries.col[own].max() + 1
            block = np.zeros((high - low, rows), "f4")
            block[entries.col[own] - low, entries.row[own] - start] = entries.data[own]
            blocks.append(block.ravel())
            first.append(low)
            bounds.append(bounds[-1] + high - low)
    return (np.array(first, np.int64), np.array(bounds, np.int64), np.concatenate(blocks))


class RefinementInterface:
    """Fills the planes beyond one face of `target` from the level on that side.

    `north` and `east` hold a matrix for each kind of node. Each rank resamples its own rows from
    west to east, and is sent the other rows that it needs.
    """

    def __init__(
        self,
        source: Subdomain,
        target: Subdomain,
        north: Sequence[sparse.csr_array],
        east: Sequence[sparse.csr_array],
        comm: Communicator,
    ) -> None:
        self._source, self._target = source, target
        down = source.level.planes.start < target.level.planes.start
        needs = []
        for rows in target.level.north.shares(comm.size):
            used = np.concatenate([one[rows.start : rows.stop].indices for one in north])
            needs.append(range(used.min(), used.max() + 1))
        own, need = source.rows, needs[comm.rank]
        held = range(min(own.start, need.start), max(own.stop, need.stop))
        self._east = _bands(east, WIDTH)
        mine = slice(target.rows.start, target.rows.stop), slice(held.start, held.stop)
        self._north = _bands([one[mine] for one in north], 1)
        threads = threads_for(len(own) * target.shape[2] + len(target.rows) * source.shape[2])
        self._cuts = [np.arange(threads + 1) * len(one.rows) // threads for one in (target, source)]

        self._at_once = threads == comm.size == 1
        self._planes, self._rows, self._own, self._messages = {}, {}, {}, {}
        for stresses, fields in ((False, (VX, VY, VZ)), (True, (XZ, YZ, ZZ))):
            self._planes[stresses] = planes = self._pairs(fields, down)
            shape = (len(held), 1 if self._at_once else len(planes), padded(target.shape[2]))
            self._rows[stresses] = rows_of = aligned(int(np.prod(shape))).reshape(shape)
            self._own[stresses] = rows_of[own.start - held.start : own.stop - held.start]
            self._messages[stresses] = messages = Messages([], [])
            for peer, theirs in enumerate(source.level.north.shares(comm.size)):
                for box, a, b in ((messages.out, own, needs[peer]), (messages.into, theirs, need)):
                    low, high = max(a.start, b.start), min(a.stop, b.stop)
                    if peer != comm.rank and low < high:
                        box.append((peer, rows_of[low - held.start : high - held.start]))

    def _pairs(self, fields: tuple[int, ...], down: bool) -> Array:
        """For each plane: where it starts in the source and the target, and its kinds in y and x.

        A difference reaches two half planes up and one down, or one whole plane up and two down.
        Under a slope it reaches two planes of velocities, and takes two of `FLUXES`.
        """
        source, target, pairs = self._source, self._target, []
        sloping, both = bool(source.level.relief), range(-2, 0) if down else range(2)
        for field in fields:
            half, *kinds = STAGGER[field]
            usual = range(-1 - half, 0) if down else range(2 - half)
            for k in both if sloping and field <= VZ else usual:
                start = source.index(field, k + down * source.shape[0], 0, 0)
                end = target.index(field, k + (not down) * target.shape[0], 0, 0)
                pairs.append((start, end, *kinds))
        for velocity, holder in enumerate((XX, YY, XY) if sloping and ZZ in fields else ()):
            for k in both:
                start = source.index(FLUXES, 3 * (k % 4) + velocity, 0, 0)
                end = target.index(holder, k + (not down) * target.shape[0], 0, 0)
                pairs.append((start, end, *STAGGER[velocity][1:]))
        return np.array(pairs, np.int64)

    def begin(self, stresses: bool) -> Messages:
        """The messages must pass before `end`."""
        if not self._at_once:
            self._resample(
                self._source, self._planes[stresses], self._east, self._own[stresses], True
            )
        return self._messages[stresses]

    def end(self, stresses: bool) -> None:
        planes, rows = self._planes[stresses], self._rows[stresses]
        if self._at_once:
            source, target = self._source.block, self._target.block
            ends = source.fields, source.layout[ROW], target.fields, target.layout[ROW]
            resampling.both(*ends, planes, self._east, self._north, rows)
        else:
            self._resample(self._target, planes, self._north, rows, False)

    def _resample(
        self, subdomain: Subdomain, planes: Array, bands: _Bands, rows: Array, east: bool
    ) -> None:
        u, row = subdomain.block.fields, subdomain.block.layout[ROW]
        resampling.on_threads(u, row, planes, *bands, rows, self._cuts[east], east)
