"""Numba kernels that carry a hazard curve from rock to the ground (Bazzurro and Cornell 2004).

The yearly rate of a PSA at the ground is the mean, over the scatter of the amplification, of the
rate of the rock's PSA that would cause it. All values here are logarithms.
"""

import math

import numpy as np
from numba import njit, prange

from ...layers.arrays import KERNEL, Array

_DEVIATES = np.arange(-4, 6.1, 0.5)  # rare shaking comes from the upper tail
_WEIGHTS = np.exp(-(_DEVIATES**2) / 2) / np.exp(-(_DEVIATES**2) / 2).sum()


@njit(**KERNEL)
def at_levels(wanted: Array, levels: Array, mean: Array, spread: Array) -> Array:
    """The amplification and its deviation over (2, wanted), from those at some levels on rock.

    Beyond them it keeps its value or, where that is higher, its trend over a factor of e.
    """
    order = np.argsort(levels)
    at, own = levels[order], mean[order].astype(np.float64)
    found = np.stack((np.interp(wanted, at, own), np.interp(wanted, at, spread[order])))
    if len(at) > 1:
        weaker = max(own[0] - own[1], 0.0) / max(at[1] - at[0], 0.1)
        stronger = max(own[-1] - own[-2], 0.0) / max(at[-1] - at[-2], 0.1)
        for i in range(len(wanted)):
            found[0, i] += weaker * min(max(at[0] - wanted[i], 0.0), 1.0)
            found[0, i] += stronger * min(max(wanted[i] - at[-1], 0.0), 1.0)
    return found


@njit(**KERNEL)
def _years(ground: Array, years: Array, value: float) -> float:
    """The return period of a value, where `ground` is over (deviate, return period on rock)."""
    rate = 0.0
    for k in range(len(ground)):
        i = min(max(int(np.searchsorted(ground[k], value)), 1), len(years) - 1)
        part = (value - ground[k, i - 1]) / (ground[k, i] - ground[k, i - 1])
        rate += _WEIGHTS[k] * math.exp(-years[i - 1] - max(part, -1.0) * (years[i] - years[i - 1]))
    return -math.log(max(rate, 1e-300))


@njit(parallel=True, **KERNEL)
def convolved(
    years: Array, rock: Array, levels: Array, mean: Array, spread: Array, wanted: Array
) -> Array:
    """The PSA at the ground over (wanted return period, place), at one period.

    `rock` is the hazard curve at the `years`. `mean` and `spread` are over (place, level).
    """
    found = np.empty((len(wanted), len(mean)))
    for place in prange(len(mean)):
        own = at_levels(rock, levels, mean[place], spread[place])
        ground = np.empty((len(_DEVIATES), len(rock)))
        for k in range(len(ground)):
            last = -np.inf
            for i in range(len(rock)):  # more shaking on rock never counts as less at the ground
                ground[k, i] = last = max(
                    rock[i] + own[0, i] + _DEVIATES[k] * own[1, i], last + 1e-6
                )
        for j in range(len(wanted)):
            low = np.interp(wanted[j], years, ground[0]) - 1e-3
            high = np.interp(wanted[j], years, ground[-1]) + 1e-3
            value, slope = np.interp(wanted[j], years, ground[9]), 2.5
            miss = _years(ground, years, value) - wanted[j]
            for _ in range(40):  # by secants, within a bracket
                if abs(miss) < 1e-3:
                    break
                low, high = (low, value) if miss > 0 else (value, high)
                tried = value - miss / slope
                tried = tried if low < tried < high else (low + high) / 2
                now = _years(ground, years, tried) - wanted[j]
                value, miss, slope = tried, now, (now - miss) / (tried - value)
            found[j, place] = value
    return found
