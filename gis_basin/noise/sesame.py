"""The criteria of SESAME (2004) for a reliable H/V curve and a clear peak."""

from bisect import bisect_right

import numpy as np

from ..layers.arrays import Array
from .curves import interpolate

RELIABILITY = {
    "window_length": "fewer than 10 cycles in a window",
    "cycles": "fewer than 200 cycles in all",
    "scatter": "the windows scatter widely around the peak",
}
CLARITY = {
    "trough_below": "no drop to half the peak below it",
    "trough_above": "no drop to half the peak above it",
    "amplitude": "amplitude of 2 or less",
    "stable_peak": "the peak moves by more than 5% within the spread",
    "f0_spread": "the windows' peak frequencies scatter",
    "a0_spread": "the peak's amplitude scatters",
}
CRITERIA = RELIABILITY | CLARITY
"""Each criterion in SESAME's order, with what its failure means."""

_BREAKS = (0.2, 0.5, 1.0, 2.0)
_EPSILON = (0.25, 0.20, 0.15, 0.10, 0.05)
_THETA = (3.0, 2.5, 2.0, 1.78, 1.58)


def criteria(
    frequency: Array,
    hv: Array,
    log_std: Array,
    *,
    f0: float,
    f0_std: float,
    shifted_peaks: Array,
    window: float,
    duration: float,
) -> Array:
    """Whether each of the CRITERIA holds. One that needs an unknown (NaN) value does not.

    `shifted_peaks` are the peak frequencies of the curve times and over its deviation, and
    `duration` is the time that the windows cover.
    """
    a0 = np.exp(interpolate(frequency, np.log(hv), f0))
    sigma = np.exp(log_std)
    row = bisect_right(_BREAKS, f0)

    def between(low: float, high: float) -> Array:
        return (frequency >= low * f0) & (frequency <= high * f0)

    return np.array(
        [
            f0 > 10 / window,
            duration * f0 > 200,
            (sigma[between(0.5, 2)] < (2 if f0 > 0.5 else 3)).all(),
            (hv[between(0.25, 1)] < a0 / 2).any(),
            (hv[between(1, 4)] < a0 / 2).any(),
            a0 > 2,
            (np.abs(shifted_peaks / f0 - 1) <= 0.05).all(),
            f0_std < _EPSILON[row] * f0,
            interpolate(frequency, sigma, f0) < _THETA[row],
        ]
    )


def verdicts(passed: Array) -> tuple[bool, bool]:
    """Whether the curve is reliable (all three hold) and the peak clear (five of six)."""
    return bool(passed[: len(RELIABILITY)].all()), bool(passed[len(RELIABILITY) :].sum() >= 5)
