"""The solver's grid: its cells, its differences near the surface, and its absorbing layers.

The top rows of the vertical differences sum by parts (Gao et al. 2019). The free surface then
conserves energy, so it is stable at any Vp/Vs, and sources and receivers are reciprocal.

The absorbing layers are a supergrid (Petersson and Sjögreen 2014): the axis across a layer is
stretched until waves all but stop, and the short waves that this makes are damped. Unlike a
perfectly matched layer, it cannot feed energy to the guided waves of soft sediment.
"""

from dataclasses import dataclass

import numpy as np

from ..layers.arrays import Array
from ._kernels import FOLDED, HALF, WHOLE
from ._simd import WIDTH

COURANT = 0.48
"""The time step times the fastest Vp over the spacing. The limit is 6 / (7 √3) = 0.495."""

TAPS = 6
"""Cells along each axis from which a point is interpolated."""

MARGIN = 3
"""Cells between the area of interest and the absorbing layers."""

_TOP_WEIGHTS = {WHOLE: (7 / 18, 9 / 8, 1, 71 / 72), HALF: (13 / 12, 7 / 8, 25 / 24)}
_TOP_ROWS = (
    (-79 / 78, 27 / 26, -1 / 26, 1 / 78, 0),
    (2 / 21, -9 / 7, 9 / 7, -2 / 21, 0),
    (1 / 75, 0, -27 / 25, 83 / 75, -1 / 25),
)


@dataclass(frozen=True)
class Mesh:
    """Cubic cells over `bounds` and down to `depth`, with a margin and `layer` absorbing cells."""

    bounds: tuple[float, float, float, float]
    depth: float
    spacing: float
    layer: int

    @property
    def shape(self) -> tuple[int, int, int]:
        """Cells down, north and east."""
        west, south, east, north = self.bounds
        nz, ny, nx = (
            int(np.ceil(side / self.spacing - 1e-9))
            for side in (self.depth, north - south, east - west)
        )
        rim = self.layer + MARGIN
        return max(nz, TAPS) + rim + 1, ny + 2 * rim, -(-(nx + 2 * rim) // WIDTH) * WIDTH

    @property
    def cells(self) -> int:
        nz, ny, nx = self.shape
        return nz * ny * nx

    @property
    def corner(self) -> Array:
        """The depth, northing and easting of cell (0, 0, 0)."""
        inset = (self.layer + MARGIN - 0.5) * self.spacing
        return np.array([0, self.bounds[1] - inset, self.bounds[0] - inset])

    def into_layer(self, axis: int, kind: int) -> Array:
        """How far each cell along an axis lies inside an absorbing layer, from 0 to 1."""
        count = self.shape[axis]
        place = np.arange(count) + 0.5 * kind
        high = place - (count - 0.5 - self.layer)
        return np.clip(np.maximum(high, self.layer - place) if axis else high, 0, None) / self.layer

    def stretching(self, axis: int, kind: int) -> Array:
        """The spacing over the true distance between cells."""
        return _stretching(self.into_layer(axis, kind))

    def weights(self, kind: int) -> Array:
        """The thickness that each level stands for, in cells, before stretching."""
        top = _TOP_WEIGHTS[kind]
        return np.concatenate([top, np.ones(self.shape[0] - len(top))])

    def vertical_differences(self) -> tuple[Array, Array, Array]:
        """The kernel's `z_planes`, `z_weights` and `fold`."""
        nz, size = self.shape[0], 8
        planes = np.arange(nz)[:, None] + np.array([[-2, -1, 0, 1], [-1, 0, 1, 2]])[:, None]
        weights = np.tile([1 / 24, -9 / 8, 9 / 8, -1 / 24], (2, nz, 1))
        to_half = sum(
            w * np.eye(size, k=k) for k, w in zip(range(-1, 3), weights[0, 0], strict=True)
        )
        to_half[:3, :5] = _TOP_ROWS
        to_whole = -to_half.T * self.weights(HALF)[:size] / self.weights(WHOLE)[:size, None]
        for kind, matrix in ((WHOLE, to_whole), (HALF, to_half)):
            for k in range(FOLDED + 1):
                used = np.sort(np.argsort(matrix[k] == 0, kind="stable")[:4])
                planes[kind, k], weights[kind, k] = used, matrix[k, used]
        planes[WHOLE, FOLDED], weights[WHOLE, FOLDED] = (-1, 2, 3, 4), (1, *to_whole[FOLDED, 2:5])
        weights *= np.array([self.stretching(0, kind) for kind in (WHOLE, HALF)])[..., None]
        return planes, weights.astype("f4"), to_whole[FOLDED, :2].astype("f4")

    def damping_profiles(self) -> tuple[Array, Array]:
        """The kernel's `along` and `across`."""

        def profile(axis: int, kind: int, cells: Array) -> Array:
            depth = self.into_layer(axis, kind)[cells]
            inner = (cells > 0) & (cells < self.shape[axis] - 1)  # the rim takes no part
            return np.array([_stretching(depth), inner * _damping(depth) / _stretching(depth)])

        _, ny, nx = self.shape
        count, wide = self.layer + 2, -(-(self.layer + 2) // WIDTH) * WIDTH
        sides = np.arange(wide), np.arange(nx - wide, nx)
        along = [[profile(2, kind, cells) for kind in (WHOLE, HALF)] for cells in sides]
        outward = (
            np.arange(count - 1, -2, -1).clip(0),
            np.arange(ny - count, ny + 1).clip(0, ny - 1),
        )
        across = [[profile(1, kind, cells) for kind in (WHOLE, HALF)] for cells in outward]
        return np.array(along, "f4"), np.array(across, "f4")

    def stencil(self, axis: int, kind: int, position: Array) -> tuple[Array, Array]:
        """The first cell and the Lagrange weights that interpolate to positions along an axis."""
        place = (position - self.corner[axis]) / self.spacing - 0.5 * kind
        first = np.maximum(np.floor(place + 1e-9).astype(int) - TAPS // 2 + 1, 0)
        offsets = (place - first)[:, None] - np.arange(TAPS)
        weights = np.ones(offsets.shape)
        for tap, other in np.ndindex(TAPS, TAPS):
            if tap != other:
                weights[:, tap] *= offsets[:, other] / (tap - other)
        return first, np.where(np.abs(weights) < 1e-7, 0, weights)


def _stretching(depth: Array) -> Array:
    """With `_damping`, 20 cells reflect under 1.5% of waves that are 6 to 3,000 cells long."""
    return np.exp(-9.1 * depth**1.84)


def _damping(depth: Array) -> Array:
    """It grows only as the stretching eases the stability limit, so the time step holds.

    It fades again further out, where it would be a wall to the longest waves.
    """
    stretching = _stretching(depth)
    return np.minimum(1, 1.5 * (1 - stretching**2)) * np.minimum(1, 4 * stretching) ** 0.87
