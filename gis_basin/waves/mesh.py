"""The solver's grid: levels of planes, each with its own horizontal spacing."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..layers.arrays import Array
from . import absorbing
from ._kernels import HALF, WHOLE
from ._simd import WIDTH
from .absorbing import MARGIN
from .depths import TAPS, Depths, lagrange

COURANT = 0.48
"""The time step times Vp over a cell's shortest side, at most. The limit is 6 / (7 √3) = 0.495."""

NORTH, EAST = 1, 2
"""The horizontal axes; 0 is down."""

_FEWEST_ROWS = 4  # of a rank: its neighbours each read two


@dataclass(frozen=True, eq=False)
class Level:
    """Some `planes` of cells over `bounds`, with a margin and absorbing layers around them."""

    bounds: tuple[float, float, float, float]
    spacing: float
    depths: Depths
    planes: range

    @property
    def shape(self) -> tuple[int, int, int]:
        """Cells down, north and east."""
        west, south, east, north = self.bounds
        ny, nx = (int(np.ceil(side / self.spacing - 1e-9)) for side in (north - south, east - west))
        rim = self.depths.layer + MARGIN
        return len(self.planes), ny + 2 * rim, -(-(nx + 2 * rim) // WIDTH) * WIDTH

    @property
    def plane_cells(self) -> int:
        return self.shape[NORTH] * self.shape[EAST]

    def position(self, axis: int, place: Array | float) -> Array:
        """The northing or easting of a fractional cell, as if there were no stretching."""
        inset = self.depths.layer + MARGIN - 0.5
        return self.bounds[2 - axis] + self.spacing * (np.asarray(place) - inset)

    def into_layer(self, axis: int, place: Array) -> Array:
        """How far fractional cells lie inside an absorbing layer, from 0 to 1."""
        layer = self.depths.layer
        high = place - (self.shape[axis] - 0.5 - layer)
        return np.maximum(high, layer - place).clip(0) / layer

    def stretching(self, axis: int, kind: int) -> Array:
        """The spacing over the true distance between cells."""
        return absorbing.stretching(self.into_layer(axis, np.arange(self.shape[axis]) + 0.5 * kind))

    def damping_profiles(self) -> tuple[Array, Array]:
        """The kernel's `along` and `across`."""

        def profile(axis: int, kind: int, cells: Array) -> Array:
            inside = self.into_layer(axis, cells + 0.5 * kind)
            inner = (cells > 0) & (cells < self.shape[axis] - 1)  # the rim takes no part
            eased = absorbing.stretching(inside)
            return np.array([eased, inner * absorbing.damping(inside) / eased])

        _, ny, nx = self.shape
        count = self.depths.layer + 2
        wide = -(-count // WIDTH) * WIDTH
        sides = np.arange(wide), np.arange(nx - wide, nx)
        along = [[profile(EAST, kind, cells) for kind in (WHOLE, HALF)] for cells in sides]
        outward = (
            np.arange(count - 1, -2, -1).clip(0),
            np.arange(ny - count, ny + 1).clip(0, ny - 1),
        )
        across = [[profile(NORTH, kind, cells) for kind in (WHOLE, HALF)] for cells in outward]
        return np.array(along, "f4"), np.array(across, "f4")

    def stencil(self, axis: int, kind: int, position: Array) -> tuple[Array, Array]:
        """The first cell and the weights that interpolate to positions along a horizontal axis."""
        return lagrange((position - self.position(axis, 0.5 * kind)) / self.spacing, TAPS)

    @property
    def most_ranks(self) -> int:
        """Among how many the rows can be shared. One rank must hold each absorbing layer."""
        return 2 + (self.shape[NORTH] - 2 * (self.depths.layer + 2)) // _FEWEST_ROWS

    def shares(self, ranks: int) -> list[range]:
        """The rows of each rank."""
        ny = self.shape[NORTH]
        if ranks == 1:
            return [range(ny)]
        end = max(ny // ranks, self.depths.layer + 2)
        cuts = [0, *np.linspace(end, ny - end, ranks - 1).round().astype(int).tolist(), ny]
        return [range(*pair) for pair in pairwise(cuts)]


@dataclass(frozen=True, eq=False)
class Mesh:
    """The levels from the top down. The ground at `depth` goes on below it."""

    levels: tuple[Level, ...]
    depth: float

    @property
    def depths(self) -> Depths:
        return self.levels[0].depths

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.levels[0].bounds

    @property
    def cells(self) -> int:
        return sum(len(level.planes) * level.plane_cells for level in self.levels)

    def sides(self) -> tuple[Array, Array]:
        """The shortest and the longest side of the cells in each plane."""
        wide = np.concatenate([[level.spacing] * len(level.planes) for level in self.levels])
        tall = self.depths.heights(WHOLE)
        return np.minimum(wide, tall), np.maximum(wide, tall)
