"""The solver's grid: levels of planes, each with its own horizontal axes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...layers.arrays import Array
from ..kernels.layout import WHOLE
from .absorbing import Absorber
from .axes import Axis
from .depths import Depths
from .relief import SLOPES, Relief

COURANT = 0.83
"""The time step times Vp times √(Σ 1 / side²), at most. The limit is 6 / 7 = 0.857."""

INTERFACE_PLANES = 6.0
"""A refinement interface takes as long as so many planes of the level above it."""

_SLOPING = 1.8  # times as long as a level cell takes
_STIFFER = 0.82, 0.92  # what the top rows of a sloping grid add to 1 / height², and by the slope²
_ENDLESS = 1e7  # metres across a cell in which nothing travels sideways


@dataclass(frozen=True, eq=False)
class Level:
    """Some `planes` of cells."""

    north: Axis
    east: Axis
    depths: Depths
    planes: range
    relief: Relief | None = None

    @cached_property
    def rises(self) -> Array:
        """See `Relief.rises`."""
        assert self.relief
        return self.relief.rises(self.north, self.east)

    @cached_property
    def slopes(self) -> Array:
        """Towards the north and the east, over (2, row, cell)."""
        north, east = (self.rises[SLOPES.index((to, WHOLE, WHOLE))] for to in "yx")
        return np.array(
            [north * self.north.per_metre(WHOLE)[:, None], east * self.east.per_metre(WHOLE)]
        )

    def sharpness(self) -> Array:
        """√(Σ 1 / side²) of the smallest cell in each plane, or what stands for it on a slope."""
        heights = self.depths.heights(WHOLE)[self.planes]
        sides = np.array([self.north.sides.min(), self.east.sides.min()])
        if self.relief is None:
            return np.sqrt((sides**-2).sum() + heights**-2)
        # The quickest wave on the steepest ground, whichever way that faces.
        turn, steepest = np.linspace(0, np.pi, 25), np.hypot(*self.slopes).max()
        staggered = 9 / 8 * np.sin(turn / 2) - np.sin(1.5 * turn) / 24
        between = 9 / 8 * np.cos(turn / 2) - np.cos(1.5 * turn) / 8
        central = (2 / 3 * np.sin(turn) - np.sin(2 * turn) / 12)[:, None] / heights
        across = [
            [
                (
                    (staggered[:, None, None] / side + slope * between[:, None, None] * central)
                    ** 2
                ).max(axis=0)
                for side, slope in zip(sides, steepest * np.array(facing), strict=True)
            ]
            for facing in ((1, 0), (0.71, 0.71), (0, 1))
        ]
        squares = np.sum(across, axis=1) + (staggered[:, None] / heights) ** 2
        top = (np.array(self.planes) < 3) * (_STIFFER[0] + _STIFFER[1] * steepest**2) / heights**2
        return np.sqrt(squares.max(axis=(0, 1)) / staggered[-1] ** 2 + top)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Cells down, north and east."""
        return len(self.planes), self.north.count, self.east.count

    @property
    def plane_cells(self) -> int:
        return self.north.count * self.east.count

    @property
    def spacing(self) -> float:
        """The width of the narrowest cells."""
        return float(f"{min(self.north.sides.min(), self.east.sides.min()):.3g}")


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
        (west, east), (south, north) = self.levels[0].east.span, self.levels[0].north.span
        return west, south, east, north

    @property
    def cells(self) -> int:
        return sum(len(level.planes) * level.plane_cells for level in self.levels)

    @property
    def work(self) -> float:
        """The cells, with the interfaces counted as cells that take as long."""
        faces = INTERFACE_PLANES * sum(one.plane_cells for one in self.levels[:-1])
        return (self.cells + faces) * self.slowness

    @property
    def slowness(self) -> float:
        """How many level cells take as long as one of its own."""
        return _SLOPING if self.relief else 1.0

    @property
    def relief(self) -> Relief | None:
        return self.levels[0].relief

    def sharpness(self) -> Array:
        return np.concatenate([level.sharpness() for level in self.levels])

    def level(self) -> "Mesh":
        """The same cells under level ground."""
        return replace(self, levels=tuple(replace(one, relief=None) for one in self.levels))

    def column(self) -> "Mesh":
        """The same planes under the south-west corner, for a plane wave in level ground."""
        east, north = (
            Axis.of(np.array([low, low + 0.01]), np.full(2, _ENDLESS), Absorber(_ENDLESS, 2))
            for low in self.bounds[:2]
        )
        return Mesh((Level(north, east, self.depths, range(self.depths.count)),), self.depth)
