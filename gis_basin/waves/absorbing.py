"""The absorbing layers: a supergrid (Petersson and Sjögreen 2014).

The axis across a layer is stretched until waves all but stop, and the short waves that this makes
are damped. Unlike a perfectly matched layer, it cannot feed energy to the guided waves of soft
sediment. Both functions take how far a place lies inside a layer, from 0 to 1.
"""

import numpy as np

from ..layers.arrays import Array

MARGIN = 3
"""Cells between the area of interest and the absorbing layers."""


def stretching(inside: Array) -> Array:
    """The spacing over the true distance between cells.

    With `damping`, 20 cells reflect under 1.5% of waves that are 6 to 3,000 cells long.
    """
    return np.exp(-9.1 * inside**1.84)


def damping(inside: Array) -> Array:
    """It grows only as the stretching eases the stability limit, so the time step holds.

    It fades again further out, where it would be a wall to the longest waves.
    """
    eased = stretching(inside)
    return np.minimum(1, 1.5 * (1 - eased**2)) * np.minimum(1, 4 * eased) ** 0.87
