"""The absorbing layers: a supergrid (Petersson and Sjögreen 2014).

The axis across a layer is stretched until waves all but stop, and the short waves that this makes
are damped. Unlike a perfectly matched layer, it cannot feed energy to the guided waves of soft
sediment. A layer absorbs waves that are shorter than its stretched thickness, and the cells that
it needs grow with the logarithm of that thickness.

The constants minimise the reflection of head-on waves by the discrete equations in one dimension.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ...layers.arrays import Array

ANY_LENGTH = 3000
"""The longest wave, in the finest cells, that is absorbed if no lowest frequency is known."""

_REACH = 1.6  # a layer's stretched thickness over the longest wave
_FEWEST = 6


@dataclass(frozen=True)
class Layer:
    """So many `cells`, the outermost of which is stretched by e to the power of `steepness`."""

    cells: int
    steepness: float

    @staticmethod
    def cells_for(longest: float, spare: int = 0) -> int:
        """The cells that reflect under 1.5% of waves from 8 to `longest` cells long.

        With cells to `spare`, the longest waves reflect more.
        """
        return max(round(6.2 + 1.72 * np.log(longest)) - spare, _FEWEST)

    @classmethod
    def of(cls, longest: float, most: int, spare: int = 0) -> "Layer":
        """For waves of up to `longest` cells, with at `most` so many cells."""
        cells = min(cls.cells_for(longest, spare), most)
        inside = np.arange(cells - 1) + 0.25  # between the two kinds of node

        def excess(steepness: float) -> float:
            return float((1 / cls(cells, steepness).stretching(inside)).sum() - _REACH * longest)

        return cls(cells, 1.0 if excess(1.0) > 0 else optimize.brentq(excess, 1, 60, xtol=1e-4))

    def stretching(self, inside: Array) -> Array:
        """A cell's side over its stretched side, at so many cells `inside` the layer."""
        power = min(1.4 + 0.022 * self.cells, 1.84)
        return np.exp(-self.steepness * (inside / self.cells) ** power)

    def damping(self, inside: Array) -> Array:
        """It grows only as the stretching eases the stability limit, so the time step holds.

        It fades again further out, where it would be a wall to the longest waves.
        """
        eased = self.stretching(inside)
        return np.minimum(1, 1.5 * (1 - eased**2)) * np.minimum(1, 4 * eased) ** 0.87


@dataclass(frozen=True)
class Absorber:
    """What the layers of a mesh must do: absorb waves of up to `longest` metres.

    A layer has at `most` so many cells. Those at the sides do with `spare` cells less than the
    bottom, which meets the incident wave's whole echo.
    """

    longest: float
    most: int
    spare: int = 0

    def side(self, width: float) -> Layer:
        return Layer.of(self.longest / width, self.most, self.spare)

    def bottom(self, height: float) -> Layer:
        return Layer.of(self.longest / height, self.most)
