"""Tying sources and receivers at any position to the cells around them.

A source is spread with the weights by which a receiver there would interpolate, over the volume
that each cell stands for. That makes the two reciprocal.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal, sparse

from ..layers.arrays import Array
from ..runtime.progress import chunks
from ..runtime.simd import WIDTH
from .grid.depths import TAPS
from .kernels import points as kernels
from .kernels.layout import (
    BX,
    BZ,
    C33,
    C66,
    COUPLING,
    HALF_LOSS,
    LOSS,
    MEAN_LOSS,
    STAGGER,
    STRESS_UNIT,
    VX,
    VY,
    VZ,
    XX,
    XY,
    XZ,
    YY,
    YZ,
    ZZ,
    ZZ_LOSS,
)
from .pulses import Pulse
from .sources import Force, PlaneWave, Source
from .subdomain import Subdomain
from .wavefield import Wavefield

_VELOCITIES, _STRESSES = (VX, VY, VZ), (XX, YY, ZZ, XY, XZ, YZ)
_UP_TO_DOWN = {VZ: -1, XZ: -1, YZ: -1}

STOP = 1.5
"""The low-pass of pulses is level up to `max_frequency`, and nil from this multiple of it."""

Entries = tuple[Array, Array, Array]  # each entry's source, cell and weight


def _stencils(subdomain: Subdomain, field: int, places: Array) -> tuple[Array, Array]:
    """For places (depth, y, x): first cells over (axis, place), and weights with a tap added.

    The taps in other subdomains have no weight here.
    """
    level, kinds = subdomain.level, STAGGER[field]
    found = [level.depths.stencil(kinds[0], places[:, 0])]
    found += [
        level.north.stencil(kinds[1], places[:, 1]),
        level.east.stencil(kinds[2], places[:, 2]),
    ]
    first, weights = map(np.array, zip(*found, strict=True))
    first -= np.array([[level.planes.start], [subdomain.rows.start], [0]])
    cells = first[..., None] + np.arange(TAPS)
    return first, weights * ((cells >= 0) & (cells < np.array(subdomain.shape)[:, None, None]))


class Receivers:
    """Places as (depth, y, x) at which east, north and up are read; NaN for none.

    `numbers` are those of the places that reach into this rank's cells.
    """

    def __init__(self, wavefield: Wavefield, places: Array) -> None:
        inside, found = np.flatnonzero(np.isfinite(places[:, 0])), []
        for subdomain in wavefield.subdomains:
            corners = np.empty((len(inside), 3), np.int64)
            weights = np.empty((len(inside), 3, 3, TAPS), "f4")
            for field in _VELOCITIES:
                first, own = _stencils(subdomain, field, places[inside])
                own[0] *= _UP_TO_DOWN.get(field, 1)
                corners[:, field] = subdomain.index(field, *first)
                weights[:, field] = own.transpose(1, 0, 2)
            here = np.abs(weights).sum(axis=3).min(axis=2).max(axis=1, initial=0) > 0
            found.append((subdomain.block, inside[here], corners[here], weights[here]))
        self.numbers = np.unique(np.concatenate([numbers for _, numbers, _, _ in found]))
        self._parts = [
            (block.fields, block.layout, np.searchsorted(self.numbers, numbers), corners, weights)
            for block, numbers, corners, weights in found
            if len(numbers)
        ]

    def read(self, out: Array) -> None:
        """Add to zeros over (number, component)."""
        for part in self._parts:
            kernels.record(*part, out)


class Injection(NamedTuple):
    """Sources that share a pulse, merged; see the kernel `inject`."""

    parts: list[tuple[Array, Array, Array, Array]]  # what is added to: bounds, cells and weights
    spans: Array
    values: Array
    steps: range  # outside which all are silent

    def add(self, step: int) -> None:
        for target, *entries in self.parts if step in self.steps else ():
            kernels.inject(target, step, *entries, self.spans, self.values)

    def arrays(self) -> list[Array]:
        return [self.spans, self.values, *(array for part in self.parts for array in part[1:])]

    def peak(self) -> float:
        weight = max((np.abs(part[3]).max() for part in self.parts), default=0)
        return float(weight * np.abs(self.values).max(initial=0))


def low_pass(max_frequency: float, time_step: float) -> Array:
    """A symmetric filter for pulses."""
    half = int(np.ceil(lead_time(max_frequency) / time_step))
    return signal.firwin(
        2 * half + 1, (1 + STOP) / 2 * max_frequency, window=("kaiser", 4.5), fs=1 / time_step
    )


def lead_time(max_frequency: float | None) -> float:
    """How long before a pulse its low-passed form begins."""
    return 0.0 if max_frequency is None else 1.5 / ((STOP - 1) * max_frequency)


def injections(
    wavefield: Wavefield, sources: Sequence[Source], max_frequency: float | None, last_step: int
) -> tuple[Injection, Injection, float]:
    """Forces to add before a step, moments to add after it, and the factor to scale back by.

    They are scaled so that velocities stay near 1, far from both ends of float32.
    """
    forces = [source for source in sources if isinstance(source, Force | PlaneWave)]
    moments = [source for source in sources if not isinstance(source, Force | PlaneWave)]
    pair = (
        _injection(wavefield, forces, 0.5, max_frequency, last_step),
        _injection(wavefield, moments, 1.0, max_frequency, last_step),
    )
    peak = max(pair[0].peak(), pair[1].peak())
    scale = max(wavefield.comm.together(lambda: peak)) or 1.0
    first, second = (one._replace(values=one.values / scale) for one in pair)
    return first, second, float(scale)


def _injection(
    wavefield: Wavefield,
    sources: Sequence[Source],
    lag: float,
    highest: float | None,
    last_step: int,
) -> Injection:
    groups: dict[Pulse, int] = defaultdict(lambda: len(groups))
    group = np.array([groups[source.pulse] for source in sources], int)
    parts = []
    for subdomain in wavefield.subdomains:
        merged = _merged(subdomain, sources, group)
        added = [
            (subdomain.block.fields, merged),
            (subdomain.block.memory, _unfelt(subdomain, merged)),
        ]
        parts += [
            (target, own.indptr.astype(np.int64), own.indices.astype(np.int64), own.data)
            for target, own in added
            if own.nnz
        ]

    time_step, spans, values = wavefield.time_step, [], [np.zeros(0)]
    taps = np.ones(1) if highest is None else low_pass(highest, time_step)
    offset = 0
    for pulse in groups:
        first, last = (int(np.ceil(time / time_step - lag)) for time in pulse._span())
        steps = np.arange(first, max(min(last, last_step + len(taps)), first) + 1)
        values.append(np.convolve(_sampled(pulse, steps + lag, time_step), taps))
        spans.append((first - len(taps) // 2, len(values[-1]), offset))
        offset += len(values[-1])
    table = np.array(spans, np.int64).reshape(-1, 3)
    active = range(table[:, 0].min(), table[:, :2].sum(axis=1).max()) if spans else range(0)
    return Injection(parts, table, np.concatenate(values), active)


def _merged(subdomain: Subdomain, sources: Sequence[Source], group: Array) -> sparse.csr_array:
    """What each group adds to a subdomain's fields."""
    shape = (group.max(initial=0) + 1, subdomain.block.fields.size)
    parts = [sparse.coo_array(shape)]
    for part in chunks(len(sources), 1000, None, ""):
        if entries := list(_entries(subdomain, sources[part])):
            owner, cells, weights = map(np.concatenate, zip(*entries, strict=True))
            parts.append(
                sparse.coo_array((weights, (group[part][owner], cells)), shape).tocsr().tocoo()
            )
    data, rows, columns = (
        np.concatenate([getattr(p, key) for p in parts]) for key in ("data", "row", "col")
    )
    return sparse.coo_array((data, (rows, columns)), shape).tocsr()


def _unfelt(subdomain: Subdomain, merged: sparse.csr_array) -> sparse.csr_array:
    """What each group adds to the memory variables.

    A moment is added to the stresses, but the ground must not creep under it. So the memory
    variables get at once all that they would take from it.
    """
    block, at, entries = subdomain.block, subdomain.material.at, merged.tocoo()
    shape = merged.shape[0], max(block.memory.size, 1)
    field, k, j, i = subdomain.located(entries.col.astype(np.int64))
    if not block.memory.size or not (field >= XX).any():
        return sparse.csr_array(shape)
    loss = np.where(field >= XZ, at(HALF_LOSS, k, j, i), at(LOSS, k, j, i))
    bulk = np.where(field == ZZ, at(ZZ_LOSS, k, j, i), at(MEAN_LOSS, k, j, i) / 2) * (field <= ZZ)
    total = sparse.csr_array(shape)
    for target, share in ((field, loss), (XX, bulk), (YY, bulk), (ZZ, bulk)):
        for mechanism, sign in enumerate((1, -1)):
            weights = entries.data * share * (1 + sign * block.relaxation[2] * loss)
            cells = subdomain.memory_index(target, k, j, i) + mechanism * WIDTH
            total += sparse.csr_array((weights, (entries.row, cells)), shape)
    return total


def _sampled(pulse: Pulse, steps: Array, time_step: float) -> Array:
    """The pulse at those steps; as its mean over each, if it is too sharp for them."""
    points = int(np.ceil(5 * pulse._highest() * time_step))
    if points == 1:
        return pulse(steps * time_step)
    within = (np.arange(4 * points) + 0.5) / (4 * points) - 0.5
    return pulse((steps[:, None] + within) * time_step).mean(axis=1)


def _entries(subdomain: Subdomain, sources: Sequence[Source]) -> Iterator[Entries]:
    """What each source adds to the cells in a step, for a pulse of 1."""
    points = [i for i, source in enumerate(sources) if not isinstance(source, PlaneWave)]
    for index, source in enumerate(sources):
        if isinstance(source, PlaneWave):
            yield from _sheet(subdomain, source, index)
    located = [source for source in sources if not isinstance(source, PlaneWave)]
    if not located:
        return
    places = np.array([(source.depth, source.y, source.x) for source in located], float)
    sizes = np.array(
        [(s.east, s.north, s.up) if isinstance(s, Force) else -s._tensor() for s in located], float
    )
    material = subdomain.material
    for field, size in zip(_VELOCITIES if sizes.shape[1] == 3 else _STRESSES, sizes.T, strict=True):
        first, (down, north, east) = _stencils(subdomain, field, places)
        spread = np.einsum("s,sk,sj,si->skji", size * _UP_TO_DOWN.get(field, 1), down, north, east)
        owner, *taps = np.nonzero(spread)
        k, j, i = first[:, owner] + taps
        weights = spread[owner, *taps] * subdomain.time_step / subdomain.volume(field, k, j, i)
        owner = np.array(points)[owner]
        if field in _VELOCITIES:
            yield (
                owner,
                subdomain.index(field, k, j, i),
                weights * material.at(BX + field, k, j, i),
            )
            continue
        weights /= STRESS_UNIT
        if field == ZZ and not subdomain.level.relief:
            # A level surface bears no vertical stress, so its share acts through the others.
            top = k + subdomain.level.planes.start == 0
            for other in (XX, YY):
                share = -weights[top] * material.at(COUPLING, 0, j[top], i[top])
                yield owner[top], subdomain.index(other, 0, j[top], i[top]), share
            weights[top] = 0
        yield owner, subdomain.index(field, k, j, i), weights


def _sheet(subdomain: Subdomain, wave: PlaneWave, index: int) -> Iterator[Entries]:
    """A level plane of force, of twice the impedance times the velocity, through the sides too."""
    level, at, angle = subdomain.level, subdomain.material.at, np.radians(wave.azimuth)
    shares = {VZ: -1.0} if wave.wave == "p" else {VX: np.sin(angle), VY: np.cos(angle)}
    for field, share in ((key, own) for key, own in shares.items() if abs(own) > 1e-9):
        kind, *kinds = STAGGER[field]
        depth = np.full((1, 1), wave.depth)
        if level.relief:
            height = level.relief.above_lowest(level.north, level.east, (kinds[0], kinds[1]))
            depth = depth + height[subdomain.rows]
        first, weights = level.depths.stencil(kind, depth.ravel())
        planes = (first[:, None] + np.arange(TAPS)).reshape(*depth.shape, TAPS)
        here = (planes >= level.planes.start) & (planes < level.planes.stop)
        shape = (*subdomain.shape[1:], TAPS)
        weights = np.broadcast_to(here * weights.reshape(planes.shape), shape)
        j, i, tap = np.nonzero(weights)
        plane = np.broadcast_to(planes, shape)[j, i, tap]
        k, inner = plane - level.planes.start, plane.clip(1) - level.planes.start  # C33 is 0 on top
        stiffness = at(C33 if field == VZ else C66, inner, j, i)
        impedance = np.sqrt(stiffness / at(BZ if field == VZ else BX, inner, j, i))
        force = 2 * wave.amplitude * share * impedance * weights[j, i, tap]
        force *= subdomain.time_step / level.depths.thickness(kind)[plane]
        yield (
            np.full(len(j), index),
            subdomain.index(field, k, j, i),
            force * at(BX + field, k, j, i),
        )
