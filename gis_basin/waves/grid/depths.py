"""The solver's vertical axis: planes of cells that grow smoothly taller, and their differences.

The top rows of the differences sum by parts (Gao et al. 2019). The free surface then conserves
energy, so it is stable at any Vp/Vs, and sources and receivers are reciprocal.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...layers.arrays import Array
from ..kernels.layout import FOLDED, HALF, WHOLE
from .absorbing import Layer

TAPS = 6
"""Cells along each axis from which a point is interpolated."""

DIFFERENCE = (1 / 24, -9 / 8, 9 / 8, -1 / 24)
"""The weights of the fourth-order difference between two neighbours and the two beyond them."""

INTERPOLATION = (-1 / 16, 9 / 16, 9 / 16, -1 / 16)
"""Those of the interpolation to the same place."""

_CENTRAL = (1 / 12, -2 / 3, 0, 2 / 3, -1 / 12)
_AT_THE_GROUND = {WHOLE: (1.0,), HALF: (15 / 8, -5 / 4, 3 / 8)}  # from the top planes
_TOP_WEIGHTS = {WHOLE: (7 / 18, 9 / 8, 1, 71 / 72), HALF: (13 / 12, 7 / 8, 25 / 24)}
_TOP_ROWS = (
    (-79 / 78, 27 / 26, -1 / 26, 1 / 78, 0),
    (2 / 21, -9 / 7, 9 / 7, -2 / 21, 0),
    (1 / 75, 0, -27 / 25, 83 / 75, -1 / 25),
)


@dataclass(frozen=True, eq=False)
class Depths:
    """`nodes` holds the depth of every whole and half plane, and one more, before stretching.

    The last planes are the absorbing `layer`.
    """

    nodes: Array
    layer: Layer

    @property
    def count(self) -> int:
        return len(self.nodes) // 2

    @property
    def sampled(self) -> int:
        """How many planes hold the model; those under them repeat the last."""
        return self.count - self.layer.cells - 1

    def heights(self, kind: int) -> Array:
        """The distance between the planes of the other kind above and under each plane."""
        nodes = np.concatenate([-self.nodes[1:2], self.nodes])
        return np.diff(nodes[kind::2])[: self.count]

    def thickness(self, kind: int) -> Array:
        """The metres of ground that each plane stands for, before stretching."""
        top = _TOP_WEIGHTS[kind]
        return self.heights(kind) * np.concatenate([top, np.ones(self.count - len(top))])

    def edges(self, kind: int) -> Array:
        """The depths between the intervals that the sampled planes stand for."""
        return np.cumsum([0, *self.thickness(kind)[: self.sampled]])

    def into_layer(self, kind: int) -> Array:
        """How far each plane lies inside the absorbing layer, in cells."""
        return (np.arange(self.count) + 0.5 * kind - (self.count - 0.5 - self.layer.cells)).clip(0)

    def stretching(self, kind: int) -> Array:
        return self.layer.stretching(self.into_layer(kind))

    def damping(self, kind: int) -> tuple[Array, Array]:
        """φ and σ of the absorbing layer at every plane; see `kernels.damping`."""
        sigma = self.layer.damping(self.into_layer(kind)) / self.stretching(kind)
        sigma[-1] = 0
        return self.stretching(kind), sigma

    def per_metre(self, kind: int) -> Array:
        """What turns a difference between planes into a derivative."""
        return self.stretching(kind) / self.heights(kind)

    def differences(self, sloping: bool) -> tuple[Array, Array, Array]:
        """The kernel's `z_planes`, `z_weights` (per metre) and `fold`."""
        nz = self.count
        planes = np.arange(nz)[:, None] + np.array([[-2, -1, 0, 1], [-1, 0, 1, 2]])[:, None]
        weights, matrices = np.tile(DIFFERENCE, (4, nz, 1)), surface_differences(8, sloping)
        for table, matrix in enumerate(matrices):
            for k in range(FOLDED + 1):
                used = np.sort(np.argsort(matrices[table % 2][k] == 0, kind="stable")[:4])
                planes[table % 2, k], weights[table, k] = used, matrix[k, used]
        folded = matrices[WHOLE][FOLDED]
        planes[WHOLE, FOLDED], weights[WHOLE::2, FOLDED] = (-1, 2, 3, 4), (1, *folded[2:5])
        weights *= np.array([self.per_metre(WHOLE), self.per_metre(HALF)] * 2)[..., None]
        return planes, weights, folded[:2].astype("f4")

    def central(self, own: range) -> tuple[Array, Array, Array]:
        """The kernel's `c_planes`, `c_weights` and `c_beyond`, for some planes."""
        planes = (np.array(own)[:, None] + np.arange(-2, 3)) + np.zeros((2, 1, 1), int)
        weights, matrices = np.tile(_CENTRAL, (4, len(own), 1)), central_differences(8)
        for k in range(4 * (own.start == 0)):
            for table, matrix in enumerate(matrices):
                planes[table % 2, k] = used = np.setdiff1d(np.arange(6), [3 if k == 3 else 5])
                weights[table, k] = matrix[k, used]
        weights *= np.array([self.per_metre(WHOLE), self.per_metre(HALF)] * 2)[:, own, None]
        planes -= own.start
        ghosts = np.array([-2, -1, len(own), len(own) + 1])
        beyond = (weights[:2, ..., None] * (planes[..., None] == ghosts)).sum(axis=2)
        weights[:2] *= (planes >= 0) & (planes < len(own))
        return planes, weights.astype("f4"), beyond.astype("f4")

    def place(self, depth: Array | float) -> Array:
        """The fractional plane at each depth."""
        return np.asarray(np.interp(depth, self.nodes, np.arange(len(self.nodes)) / 2))

    def stencil(self, kind: int, depth: Array) -> tuple[Array, Array]:
        """The first plane and the weights that interpolate to each depth."""
        return lagrange(self.place(depth) - 0.5 * kind, TAPS, lowest=0)


def _filled(top: tuple[float, ...], size: int, rest: float) -> Array:
    return np.concatenate([top, np.full(size - len(top), rest)])


def surface_differences(size: int, sloping: bool) -> list[Array]:
    """The matrices that difference to whole and to half planes: of stresses, then of velocities.

    Level ground bears no vertical stress, which is therefore held at 0. On a slope that stress is
    stepped like any other, and the differences of the stresses alone keep the surface free.
    """
    to_half = np.tensordot(DIFFERENCE, [np.eye(size, k=k) for k in range(-1, 3)], 1)
    to_half[:3, :5] = _TOP_ROWS
    whole, half = (_filled(top, size, 1) for top in _TOP_WEIGHTS.values())
    to_whole = -to_half.T * half / whole[:, None]
    surface = sloping * np.outer(*(_filled(own, size, 0) for own in _AT_THE_GROUND.values()))
    return [
        to_whole,
        to_half + surface.T / half[:, None],
        to_whole - surface / whole[:, None],
        to_half,
    ]


def central_differences(size: int) -> list[Array]:
    """The same four from whole to whole and from half to half planes. They sum by parts too.

    Their top rows are exact for a straight line, and as nearly as can be for a parabola.
    """
    found = []
    for kind, top in _TOP_WEIGHTS.items():
        weights, ground = _filled(top, size, 1), _filled(_AT_THE_GROUND[kind], size, 0)
        matrix = np.tensordot(_CENTRAL, [np.eye(size, k=k) for k in range(-2, 3)], 1)
        matrix[:4, :4] = -np.outer(ground, ground)[:4, :4] / 2
        units = np.array(
            [np.outer(a, b) - np.outer(b, a) for a, b in combinations(np.eye(size)[:4], 2)]
        )
        place, worth = (
            np.arange(size) + kind / 2,
            np.array([1e8, 1e4, 1]) / weights[:4, None] ** 0.5,
        )
        powers = np.vander(place, 3, increasing=True)
        wanted = weights[:, None] * np.column_stack([0 * place, 1 + 0 * place, 2 * place])
        system = ((units @ powers)[:, :4] * worth).reshape(len(units), -1).T
        free = np.linalg.lstsq(system, ((wanted - matrix @ powers)[:4] * worth).ravel())[0]
        matrix += np.tensordot(free, units, 1)
        found.append([-matrix.T / weights[:, None], matrix / weights[:, None]])
    return [found[kind][table] for table in range(2) for kind in (WHOLE, HALF)]


def lagrange(place: Array, taps: int, *, lowest: int | None = None) -> tuple[Array, Array]:
    """The first index and the weights that interpolate to fractional indices."""
    first = np.floor(place + 1e-9).astype(int) - taps // 2 + 1
    first = first if lowest is None else first.clip(lowest)
    offsets = (place - first)[:, None] - np.arange(taps)
    weights = np.ones(offsets.shape)
    for tap, other in np.ndindex(taps, taps):
        if tap != other:
            weights[:, tap] *= offsets[:, other] / (tap - other)
    return first, np.where(np.abs(weights) < 1e-7, 0, weights)
