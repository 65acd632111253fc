"""The design spectrum that each cell calls for, and the floor under it.

A spectrum of the codes' form is here five logarithms on the first axis: of its PGA, the slope of
its rise, its plateau, and its branches T × PSA and T² × PSA. It is the least of these four lines,
so the greatest of each number over several spectra gives one that covers them all.
"""

import numpy as np

from ...layers.arrays import Array
from . import codes
from .codes import Code, Shape

SHAVED = 0.9  # of a spectrum's peaks, as in ASCE 7-22, section 21.4
_LEVEL = 1e-6  # the slope of a spectrum whose plateau is its PGA


def branches(shape: Shape) -> Array:
    pga, plateau, tb, tc, td = np.broadcast_arrays(*shape)
    slope = np.maximum((plateau - pga) / tb, _LEVEL)
    return np.log([pga, slope, plateau, plateau * tc, plateau * tc * td])


def shape_of(logs: Array, code: Code) -> Shape:
    """The spectrum with these branches, raised where its corners would be out of order."""
    pga, slope, plateau, velocity, displacement = np.exp(logs)
    tc = velocity / plateau
    tb = np.clip((plateau - pga) / slope, 1e-3, code.rise * tc)
    return Shape(pga, plateau, tb, tc, np.maximum(displacement / velocity, tc))


def eurocode_fit(periods: Array, psa: Array, share: float, rise: float) -> Array:
    """The least spectrum that is nowhere under a `share` of spectra over (period, ...)."""
    at = periods.reshape(-1, *[1] * (psa.ndim - 1))
    pga = psa[0] * min(share / SHAVED, 1)
    plateau, velocity, displacement = (share * (psa * at**power).max(axis=0) for power in range(3))
    plateau = np.maximum(plateau, pga)
    slope = ((share * psa[1:] - pga) / at[1:]).max(axis=0)
    slope = np.maximum(slope, (plateau - pga) * plateau / (rise * velocity) + _LEVEL)
    return np.log([pga, slope, plateau, velocity, displacement])


def asce_fit(periods: Array, psa: Array, share: float, stiff: Array, long_period: float) -> Array:
    """The two-period spectrum of section 21.4, with a `share` in place of its 90%.

    The ground is `stiff` where its mean Vs is over 1,450 ft/s.
    """
    at = periods.reshape(-1, *[1] * (psa.ndim - 1))
    whole = min(share / SHAVED, 1)
    sds = share * (psa * ((at >= 0.2) & (at <= 5))).max(axis=0)
    sd1 = share * (psa * at * ((at >= 1) & (at <= np.where(stiff, 2, 5)))).max(axis=0)
    sd1 = np.maximum(sd1, whole * psa[np.searchsorted(periods, 1)])
    shape = codes.asce_shape(sds, sd1, long_period)
    return branches(shape._replace(pga=np.clip(whole * psa[0], shape.pga, sds)))
