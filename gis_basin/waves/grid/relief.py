"""The ground's surface, which the solver's planes follow.

Every plane lies at one depth under the ground, so the grid is the level one, sheared. Each cell
keeps its volume and its material, and a derivative towards the east or the north gains a term: the
slope times the derivative downwards.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from ...layers.arrays import Array
from ..kernels.layout import HALF, WHOLE
from .axes import Axis
from .columns import Ground
from .depths import DIFFERENCE

STEEPEST = 50.0
"""In degrees. A steeper grid would need much shorter steps, and lose accuracy."""

SLOPES = (
    *(("x", WHOLE, WHOLE), ("x", HALF, HALF), ("x", WHOLE, HALF)),
    *(("y", WHOLE, WHOLE), ("y", HALF, HALF), ("y", HALF, WHOLE)),
)
"""Towards where, and at which kind of node north and east, in the order of `kernels.slopes`."""

_LEVEL = 0.02  # the slope under which ground counts as level
_BLUR = 0.7  # in cells: the width of the weights by which a coarser grid sees the ground
_FADED = 0.05  # the stretching of an absorbing layer from which its slope levels off


@dataclass(frozen=True, eq=False)
class Relief:
    """Elevations over (`y`, `x`), both rising evenly.

    Attributes:
        moved: By how much they were changed to keep within the STEEPEST slope.
        beyond: The slope that goes on past the (south or north, low or high) edge, and likewise
            past the west and the east.
    """

    x: Array
    y: Array
    elevation: Array
    moved: Array
    beyond: Array

    @classmethod
    def of(
        cls, ground: Ground, bounds: tuple[float, ...], spacing: float, endless: bool
    ) -> "Relief | None":
        """None if the ground is level. An `endless` slope goes on past the edges."""
        grid, heights = ground.grid, ground.elevation
        if heights is None or min(heights.shape) < 2 or not np.ptp(heights):
            return None
        axes, weights = [], []
        for centres, low, high in zip(
            (grid.y[::-1], grid.x), bounds[1::-1], bounds[:1:-1], strict=True
        ):
            low, high = np.clip([low, high], centres[0], centres[-1])
            step = max(grid.spacing, spacing) / 2
            axes.append(
                np.linspace(low, max(high, low + 1e-3), max(int((high - low) / step) + 2, 2))
            )
            weights.append(_weights(centres, axes[-1], np.full(len(axes[-1]), spacing / 2)))
        (y, x), given = axes, weights[0] @ heights[::-1] @ weights[1].T
        slopes = np.gradient(given, y, x)
        if np.hypot(*slopes).max() < _LEVEL:
            return None
        elevation = _limited(given, np.array([y[1] - y[0], x[1] - x[0]]))
        north, east = np.gradient(elevation, y, x)
        beyond = np.array([north[[0, -1]].mean(axis=1), east[:, [0, -1]].mean(axis=0)])
        return cls(x, y, elevation, elevation - given, beyond * endless)

    @property
    def height(self) -> float:
        return float(np.ptp(self.elevation))

    def at(self, values: Array, y: Array, x: Array) -> Array:
        """One of its rasters at places."""
        index = [(own - at[0]) / (at[1] - at[0]) for own, at in ((y, self.y), (x, self.x))]
        return ndimage.map_coordinates(values, np.nan_to_num(index), order=1, mode="nearest")

    def above_lowest(self, north: Axis, east: Axis, kinds: tuple[int, int]) -> Array:
        """The ground as these cells see it, over its lowest point. Beyond the edges it is level."""
        rows, columns = (
            _weights(at, axis.position(places).clip(at[0], at[-1]), axis.side(places))
            for at, axis, kind in zip((self.y, self.x), (north, east), kinds, strict=True)
            for places in [axis.places(kind)]
        )
        return np.asarray(rows @ (self.elevation - self.elevation.min()) @ columns.T)

    def rises(self, north: Axis, east: Axis) -> Array:
        """The metres that the ground rises across each cell, over (slope, row, cell).

        They are the solver's own differences, so that rough ground hardly bends a level wave.
        """
        found = []
        for towards, *kinds in SLOPES:
            index = int(towards == "x")
            axis, kind, at = (north, east)[index], kinds[index], (self.y, self.x)[index]
            other = [1 - own if n == index else own for n, own in enumerate(kinds)]
            heights = np.moveaxis(self.above_lowest(north, east, (other[0], other[1])), index, -1)
            outside = axis.position(axis.places(1 - kind))
            outside -= outside.clip(at[0], at[-1])
            heights = heights + outside * self.beyond[index, (outside > 0).astype(int)]
            rise = ndimage.correlate1d(heights, DIFFERENCE, mode="nearest", origin=-kind)
            stretch = axis.width(axis.places(kind)) / axis.side(axis.places(kind))
            rise *= stretch * np.minimum(1, 1 / (_FADED * stretch)) ** 0.5 * ~axis.endless(kind)
            found.append(np.moveaxis(rise, -1, index))
        return np.array(found)


def _weights(known: Array, wanted: Array, widths: Array) -> sparse.csr_array:
    """What turns values at evenly spaced places into their smooth means over cells.

    The weights are a bell with slight negative flanks, which leaves a hill's height as it is. The
    values go on past each end with their slope there.
    """
    step, last = known[1] - known[0], len(known) - 1
    place, blur = (wanted - known[0]) / step, _BLUR * np.maximum(widths / step, 1)
    reach = int(np.ceil(4.5 * blur.max()))
    taps = np.round(place).astype(int)[:, None] + np.arange(-reach, reach + 1)
    square = ((taps - place[:, None]) / blur[:, None]) ** 2
    weights = (3 - square) * np.exp(-square / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    rows, ends = np.indices(taps.shape)[0].ravel(), taps.clip(0, last)
    mirrored, outside = (2 * ends - taps).clip(0, last), taps != ends
    data = np.append(weights * (1 + outside), -weights * outside)
    columns = np.append(ends, mirrored)
    return sparse.csr_array((data, (np.tile(rows, 2), columns)), (len(wanted), len(known)))


def _limited(elevation: Array, steps: Array) -> Array:
    """Midway between the nearest surfaces above and under it that are not too steep."""
    offsets = np.mgrid[-2:3, -2:3] * steps[:, None, None]
    cone, found = -np.tan(np.radians(STEEPEST)) * np.hypot(*offsets), []
    for values in (elevation, -elevation):
        while (
            (wider := ndimage.grey_dilation(values, structure=cone, mode="nearest")) > values + 1e-6
        ).any():
            values = wider
        found.append(values)
    return (found[0] - found[1]) / 2
