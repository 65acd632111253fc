"""Keeping a nugget out of a variogram unless the points demand one.

Thirty points cannot tell a nugget from a range shorter than their spacing. Kriging is much the
same either way, but with a nugget each realization is speckled, and jumps beside every datum.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

from ..layers.geometry import typical_spacing
from .fitting import deviance_of
from .samples import Samples
from .variogram import Variogram

_UP_TO = 150  # samples; more of them do tell
_RANGES = 10
_SIGNIFICANT = 3.84  # the 95% point of chi-squared with one degree of freedom


def continuous(samples: Samples, fitted: Variogram, model: str) -> Variogram:
    """The fitted variogram, or one without a nugget if that is not significantly less likely.

    Its range is the mean of the logarithms from the point spacing up, weighted by likelihood.
    """
    spacing, total = typical_spacing(samples.xy), fitted.sill + fitted.nugget
    if len(samples) > _UP_TO or (fitted.nugget < 0.01 * total and fitted.range > spacing):
        return fitted
    shape = replace(fitted, model="spherical" if model == "auto" else model, nugget=0.0)

    def likeliest(reach: float) -> tuple[float, Variogram]:
        def build(log: float) -> Variogram:
            return replace(shape, sill=float(total * np.exp(log)), range=float(reach))

        fit = optimize.minimize_scalar(
            lambda log: deviance_of([samples], build(log)), bounds=(-3, 5), options={"xatol": 0.03}
        )
        return fit.fun, build(fit.x)

    with threadpool_limits(1, "blas"):
        ranges = np.geomspace(spacing, samples.extent, _RANGES)
        deviances = np.array([likeliest(reach)[0] for reach in ranges])
        if deviances.min() > deviance_of([samples], fitted) + _SIGNIFICANT:
            return fitted
        weights = np.exp((deviances.min() - deviances) / 2)
        return likeliest(np.exp(np.average(np.log(ranges), weights=weights)))[1]
