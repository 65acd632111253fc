"""Choosing cells that are as large as the ground allows.

Planes grow smoothly taller as the ground gets faster. Columns and rows grow smoothly wider away
from slow ground. A new level with wider cells starts wherever it saves more than its interface
costs, some cells under the slow ground, whose waves reach a little way down.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ...layers.arrays import Array
from ...runtime.errors import InputError
from .absorbing import Absorber
from .axes import Axis
from .depths import TAPS, Depths
from .mesh import INTERFACE_PLANES, Level, Mesh
from .relief import Relief
from .survey import Survey

FLOOR = 3
"""Planes between the simulated depth and the absorbing layer."""

_TALLER = 0.15  # the most by which a plane exceeds the one above it
_WIDER = 0.4  # the same for the width that the cells could have
_EVEN = 5  # planes at the top, whose differences are made for equal heights
_THINNEST = 3  # planes of a level
_TRIED = 60  # planes at which a level might start, at most
_MOST_PLANES = 100_000
_QUARTER = 3  # of the finest cells are about a quarter of the shortest wavelength


@dataclass(frozen=True, eq=False)
class Widths:
    """How wide the cells may be along one axis, over (interval of depth, position)."""

    at: Array
    bases: Array  # of the intervals
    allowed: Array

    @classmethod
    def of(cls, at: Array, span: tuple[float, float], bases: Array, allowed: Array) -> "Widths":
        """Slow ground may reach as far as the next column of the survey."""
        allowed = ndimage.minimum_filter1d(allowed, 3, axis=1, mode="nearest")
        at, kept = np.unique([span[0], *at, span[1]], return_index=True)
        return cls(at, bases, allowed[:, (kept - 1).clip(0, allowed.shape[1] - 1)])

    def under(self, depth: float) -> tuple[Array, Array]:
        """The positions, and the widths there of a level that starts at `depth`."""
        return self.at, (self.allowed + _WIDER * (depth - self.bases[:, None]).clip(0)).min(axis=0)


@dataclass(frozen=True, eq=False)
class Sizes:
    """How many planes lie above each `depth`, and how wide the cells may be."""

    depth: Array
    place: Array
    north: Widths
    east: Widths

    @classmethod
    def of(
        cls,
        survey: Survey,
        spacing: float,
        bottom: float,
        crossing: float | None,
        widen: float | None,
        along: Array | float,
    ) -> "Sizes":
        """Cells that S waves cross in at most `crossing` seconds; without it, equal cubes.

        No side is under `spacing`. With `widen`, cells are wider than they are tall where the
        ground changes gently, and then have that many times fewer points per wavelength. No wave
        travels `along` the ground of a column more slowly than that, however soft its top.
        """
        deepest = 4 * bottom + 40 * spacing
        growing = np.geomspace(100, max(deepest / spacing, 101), 300)
        edges = spacing * np.concatenate([np.arange(100), growing[1:]])
        edges = edges[: np.searchsorted(edges, deepest) + 1]
        tall = np.full(len(edges) - 1, spacing, float)
        wide = [np.full((len(tall), len(at)), spacing, float) for at in (survey.y, survey.x)]
        if crossing is not None:
            slowness = survey.slowness(edges)
            tall[_EVEN:] = _allowed(slowness.max(axis=1), crossing, spacing)[_EVEN:]
            each = _allowed(slowness, crossing, spacing).astype("f4")[:, survey.which]
            if widen:
                slowest = np.minimum(_sideways(slowness), 1 / np.maximum(along, 1e-9))
                wider = _allowed(slowest / widen, crossing, spacing).astype("f4")
                each += (wider[:, survey.which] - each).clip(0) * _gentle(survey, slowness, edges)
            wide = [each.min(axis=2).astype(float), each.min(axis=1).astype(float)]
        depth = (edges[:-1, None] + np.diff(edges)[:, None] * np.arange(8) / 8).ravel()
        height = _TALLER * depth + np.minimum.accumulate(tall.repeat(8) - _TALLER * depth)
        place = np.cumsum([0, *(2 * np.diff(depth) / (height[1:] + height[:-1]))])
        # Further down than the survey looked, the planes keep their height.
        depth = np.append(depth, depth[-1] + _MOST_PLANES * height[-1])
        west, south, east, north = survey.bounds
        return cls(
            depth,
            np.append(place, place[-1] + _MOST_PLANES),
            Widths.of(survey.y, (south, north), edges[1:], wide[0]),
            Widths.of(survey.x, (west, east), edges[1:], wide[1]),
        )

    def under(self, depth: float, planes: float) -> float:
        """The depth that many planes further down."""
        place = np.interp(depth, self.depth, self.place) + planes
        return float(np.interp(place, self.place, self.depth))

    def mesh(self, depth: float, absorber: Absorber, relief: Relief | None) -> Mesh:
        """Down to `depth`, with a margin and absorbing layers at the sides and under it."""
        inner = max(int(np.ceil(np.interp(depth, self.depth, self.place) - 1e-6)), TAPS)
        if inner > _MOST_PLANES:
            raise InputError(
                f"Cells of {self.under(0, 1):g} m make {inner:,} planes down to {depth:,.0f} m; "
                f"the limit is {_MOST_PLANES:,}. The spacing is in metres, and frequencies in Hz."
            )
        nodes = np.interp(np.arange(2 * (inner + FLOOR) + 1) / 2, self.place, self.depth)
        half = nodes[-1] - nodes[-2]
        layer = absorber.bottom(2 * half)
        rest = nodes[-1] + half * np.arange(1, 2 * layer.cells + 3)
        depths = Depths(np.concatenate([nodes, rest]), layer)
        levels = []
        for top, end in pairwise(self._tops(depths, inner, absorber)):
            north, east = (
                Axis.of(*one.under(nodes[2 * top]), absorber) for one in (self.north, self.east)
            )
            levels.append(Level(north, east, depths, range(top, end), relief))
        return Mesh(tuple(levels), depth)

    def _tops(self, depths: Depths, inner: int, absorber: Absorber) -> list[int]:
        """The first planes of the levels that make the least work, and the end of the last."""
        tried = np.unique(np.geomspace(_EVEN, inner - 1, _TRIED).round().astype(int)).tolist()
        best: dict[int, tuple[float, list[int]]] = {}  # from each plane down
        for top in reversed([0, *tried]):
            north, east = (one.under(depths.nodes[2 * top]) for one in (self.north, self.east))
            cells = Axis.count_for(*north, absorber) * Axis.count_for(*east, absorber)
            options = [
                (cells * (end - top + INTERFACE_PLANES) + work, rest)
                for end, (work, rest) in best.items()
                if end - top >= _THINNEST
            ]
            work, rest = min([(cells * (depths.count - top), [depths.count]), *options])
            best[top] = work, [top, *rest]
        return best[0][1]


def _allowed(slowness: Array, crossing: float, spacing: float) -> Array:
    """No cell is finer than one above it, and the cell under slow ground counts as slow."""
    slowest = np.maximum.accumulate(slowness[::-1])[::-1]
    return np.maximum(crossing / np.concatenate([slowest[:1], slowest[:-1]]), spacing)


def _sideways(slowness: Array) -> Array:
    """The slowness of waves that travel sideways. They feel a quarter wavelength of ground."""
    padded = np.pad(slowness, ((0, _QUARTER - 1), (0, 0)), "edge")
    return np.mean([padded[n : n + len(slowness)] for n in range(_QUARTER)], axis=0)


def _gentle(survey: Survey, slowness: Array, edges: Array) -> Array:
    """Over (y, x): 1 where strong contrasts dip by under 45°, and 0 at walls of over 63°.

    At a wall, the width of the cells decides where the sediment ends.
    """
    delay, slowest = (v[survey.which] for v in (np.diff(edges) @ slowness, slowness.max(axis=0)))
    slopes = [
        np.gradient(delay, at, axis=axis) if len(at) > 1 else 0 * delay
        for axis, at in enumerate((survey.y, survey.x))
    ]
    return (2 - np.hypot(*slopes) / ndimage.maximum_filter(slowest, 3)).clip(0, 1).astype("f4")
