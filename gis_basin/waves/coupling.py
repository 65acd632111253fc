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
from ..layers.progress import chunks
from . import _edge_kernels
from ._kernels import BX, BZ, C33, C55, HALF, VX, VY, VZ, WHOLE, XX, XY, XZ, YY, YZ, ZZ
from .mesh import TAPS
from .pulses import Pulse
from .sources import Force, PlaneWave, Source
from .wavefield import Wavefield

_STAGGER = {
    VX: (0, 0, 1),
    VY: (0, 1, 0),
    VZ: (1, 0, 0),
    XY: (0, 1, 1),
    XZ: (1, 0, 1),
    YZ: (1, 1, 0),
}
_VELOCITIES, _STRESSES = (VX, VY, VZ), (XX, YY, ZZ, XY, XZ, YZ)
_UP_TO_DOWN = {VZ: -1, XZ: -1, YZ: -1}

STOP = 1.5
"""The low-pass of pulses is level up to `max_frequency`, and nil from this multiple of it."""

Entries = tuple[Array, Array, Array]  # each entry's source, cell and weight


def _stencils(wavefield: Wavefield, field: int, places: Array) -> tuple[Array, Array]:
    """For places (depth, y, x): first cells over (axis, place), and weights with a tap added."""
    kinds = _STAGGER.get(field, (WHOLE,) * 3)
    first, weights = zip(
        *(wavefield.mesh.stencil(a, kinds[a], places[:, a]) for a in range(3)), strict=True
    )
    return np.array(first), np.array(weights)


class Receivers:
    """Places as (depth, y, x) at which east, north and up are read."""

    def __init__(self, wavefield: Wavefield, places: Array) -> None:
        self._block = wavefield.block
        self._corners = np.empty((len(places), 3), np.int64)
        self._weights = np.empty((len(places), 3, 3, TAPS), "f4")
        for field in _VELOCITIES:
            first, weights = _stencils(wavefield, field, places)
            weights[0] *= _UP_TO_DOWN.get(field, 1)
            self._corners[:, field] = wavefield.index(field, *first)
            self._weights[:, field] = weights.transpose(1, 0, 2)

    def read(self, out: Array) -> None:
        _edge_kernels.record(
            self._block.fields, self._block.layout, self._corners, self._weights, out
        )


class Injection(NamedTuple):
    """Sources that share a pulse, merged; see the kernel `inject`."""

    bounds: Array
    cells: Array
    weights: Array
    spans: Array
    values: Array

    def add(self, wavefield: Wavefield, step: int) -> None:
        _edge_kernels.inject(wavefield.block.fields, step, *self)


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
    peaks = [np.abs(one.weights).max(initial=0) * np.abs(one.values).max(initial=0) for one in pair]
    scale = max(peaks[0], peaks[1] / 1e6) or 1.0  # stress over velocity is about a million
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
    shape = (max(len(groups), 1), wavefield.block.fields.size)
    parts = [sparse.coo_array(shape)]
    for part in chunks(len(sources), 1000, None, ""):
        owner, cells, weights = map(
            np.concatenate, zip(*_entries(wavefield, sources[part]), strict=True)
        )
        parts.append(
            sparse.coo_array((weights, (group[part][owner], cells)), shape).tocsr().tocoo()
        )
    data, rows, columns = (
        np.concatenate([getattr(p, key) for p in parts]) for key in ("data", "row", "col")
    )
    merged = sparse.coo_array((data, (rows, columns)), shape).tocsr()

    time_step, spans, values = wavefield.time_step, [], [np.zeros(0)]
    taps = np.ones(1) if highest is None else low_pass(highest, time_step)
    offset = 0
    for pulse in groups:
        first, last = (int(np.ceil(time / time_step - lag)) for time in pulse._span())
        steps = np.arange(first, max(min(last, last_step + len(taps)), first) + 1)
        values.append(np.convolve(_sampled(pulse, steps + lag, time_step), taps))
        spans.append((first - len(taps) // 2, len(values[-1]), offset))
        offset += len(values[-1])
    bounds, cells = merged.indptr.astype(np.int64), merged.indices.astype(np.int64)
    return Injection(
        bounds, cells, merged.data, np.array(spans, np.int64).reshape(-1, 3), np.concatenate(values)
    )


def _sampled(pulse: Pulse, steps: Array, time_step: float) -> Array:
    """The pulse at those steps; as its mean over each, if it is too sharp for them."""
    points = int(np.ceil(5 * pulse._highest() * time_step))
    if points == 1:
        return pulse(steps * time_step)
    within = (np.arange(4 * points) + 0.5) / (4 * points) - 0.5
    return pulse((steps[:, None] + within) * time_step).mean(axis=1)


def _entries(wavefield: Wavefield, sources: Sequence[Source]) -> Iterator[Entries]:
    """What each source adds to the cells in a step, for a pulse of 1."""
    points = [i for i, source in enumerate(sources) if not isinstance(source, PlaneWave)]
    for index, source in enumerate(sources):
        if isinstance(source, PlaneWave):
            yield from _sheet(wavefield, source, index)
    located = [source for source in sources if not isinstance(source, PlaneWave)]
    if not located:
        return
    places = np.array([(source.depth, source.y, source.x) for source in located], float)
    sizes = np.array(
        [(s.east, s.north, s.up) if isinstance(s, Force) else -s._tensor() for s in located], float
    )
    mesh, material = wavefield.mesh, wavefield.material
    for field, size in zip(_VELOCITIES if sizes.shape[1] == 3 else _STRESSES, sizes.T, strict=True):
        first, (down, north, east) = _stencils(wavefield, field, places)
        spread = np.einsum("s,sk,sj,si->skji", size * _UP_TO_DOWN.get(field, 1), down, north, east)
        owner, *taps = np.nonzero(spread)
        k, j, i = first[:, owner] + taps
        weights = spread[owner, *taps] / mesh.weights(_STAGGER.get(field, (WHOLE,))[0])[k]
        owner = np.array(points)[owner]
        if field in _VELOCITIES:
            yield (
                owner,
                wavefield.index(field, k, j, i),
                weights * material.at(BX + field, k, j, i) / mesh.spacing**2,
            )
            continue
        weights *= wavefield.time_step / mesh.spacing**3
        if field == ZZ:  # the surface bears no vertical stress: its share acts through the others
            top = k == 0
            for other in (XX, YY):
                share = -weights[top] * material.surface_coupling[j[top], i[top]]
                yield owner[top], wavefield.index(other, 0, j[top], i[top]), share
            weights[top] = 0
        yield owner, wavefield.index(field, k, j, i), weights


def _sheet(wavefield: Wavefield, wave: PlaneWave, index: int) -> Iterator[Entries]:
    """A plane of force of twice the impedance times the velocity, through the side layers too."""
    mesh, at, angle = wavefield.mesh, wavefield.material.at, np.radians(wave.azimuth)
    shares = {VZ: -1.0} if wave.wave == "p" else {VX: np.sin(angle), VY: np.cos(angle)}
    j, i = np.indices(mesh.shape[1:]).reshape(2, -1)
    for field, share in shares.items():
        kind = HALF if field == VZ else WHOLE
        (first,), (weights,) = mesh.stencil(0, kind, np.array([wave.depth]))
        level = max(first + TAPS // 2, 1)
        impedance = np.sqrt(at(C33 if field == VZ else C55, level, j, i) / at(BZ, level, j, i))
        for k, weight in enumerate(weights, first):
            if abs(weight * share) > 1e-9:
                force = 2 * wave.amplitude * share * weight / mesh.weights(kind)[k] * impedance
                yield (
                    np.full(len(j), index),
                    wavefield.index(field, k, j, i),
                    force * at(BX + field, k, j, i),
                )
