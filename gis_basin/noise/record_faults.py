"""Signs that an earthquake's record is not the ground's motion: clipping, and dead channels."""

from collections.abc import Mapping

import numpy as np
import scipy

from ..layers.arrays import Array

_WINDOW = 1.0  # seconds over which the strength of shaking is taken
_FULL_SCALES = (2**15, 2**23, 2**31)  # counts of digitisers with 16, 24 and 32 bits
_CROWD, _CROWDED = 6, 0.97  # so many peaks beyond this share of the greatest have met a limit
_UNDER = 0.85  # unless twice as many lie between this share and that, as in long ringing
_UPPER, _LOWER = 0.7, 0.45  # shares of the greatest, over which a filter scatters clipped peaks
_WEAKER = 10.0  # times, which no two horizontals of one station differ by


def strength(samples: Array, step: float) -> Array:
    """The root mean square in each window, over all components of (component, time)."""
    count = int(np.clip(samples.shape[1] * step / _WINDOW, min(10, samples.shape[1]), None))
    windows = np.array_split(samples, count, axis=1)
    return np.array([np.sqrt(window.var(axis=1).sum()) for window in windows])


def channel_fault(horizontals: Mapping[str, Array], step: float) -> str | None:
    """What is wrong with the horizontal channels, which are best given as they were recorded."""
    for name, samples in horizontals.items():
        if not np.isfinite(samples).all():
            return f"its channel {name} has a gap"
        if _is_clipped(samples):
            return f"its channel {name} is clipped"
    levels = {name: strength(samples[None], step) for name, samples in horizontals.items()}
    best = max(levels.values(), key=np.max)
    strong = best > best.max() / 4
    for name, own in levels.items():
        unmoved = own.max() < min(3 * np.median(own), best.max() / 3) and _stands_out(best)
        if own.max() <= best.max() / _WEAKER or unmoved:
            return f"its channel {name} is dead, or far weaker than the other"
        if len(own) == len(best) and (own[strong] < best[strong] / (5 * _WEAKER)).any():
            return f"its channel {name} is dead during part of the shaking"
    first, last = np.flatnonzero(strong)[[0, -1]]
    return "it has a gap that is filled with a constant" if not best[first:last].all() else None


def _stands_out(level: Array) -> bool:
    return bool(level.max() > 10 * np.median(level))


def _is_clipped(samples: Array) -> bool:
    """Whether it has flat tops, a crowd of equal peaks, or counts at a digitiser's full scale.

    A digitiser's filter rounds the flat tops off, so real clipping often shows as the crowd alone.
    """
    greatest, values = np.abs(samples).max(), np.unique(samples)
    if np.array_equal(values, values.round()) and any(
        0.995 * full <= greatest <= full for full in _FULL_SCALES
    ):
        return True
    if len(values) < 3 or np.ptp(values) < 200 * (least := np.diff(values).min()):
        return False  # so coarse that equal peaks prove nothing
    for side in (samples - np.median(samples), np.median(samples) - samples):
        top = np.flatnonzero(side == side.max())
        beside = side[np.clip([top - 1, top + 1], 0, len(side) - 1)]
        if len(top) >= 3 and side.max() - beside.min() > 10 * least:
            return True
        peaks = side[
            scipy.signal.find_peaks(side, _UNDER * side.max(), prominence=side.max() / 2)[0]
        ]
        crowd = (peaks >= _CROWDED * side.max()).sum()
        if crowd >= max(_CROWD, (len(peaks) - crowd) / 2):
            return True
    return _piles_up(np.abs(samples - np.median(samples)))


def _piles_up(size: Array) -> bool:
    """Whether peaks linger or gather near the greatest, where shaking is otherwise rarest."""
    share = size / size.max()
    peaks = share[scipy.signal.find_peaks(share, _LOWER, prominence=0.25)[0]]
    top, upper = (share > _UNDER).sum(), (share > _UPPER).sum()
    lingers = top > 2 * (upper - top) and (peaks > _UNDER).sum() >= 5
    return bool(lingers or (peaks > _UPPER).sum() >= max(25, len(peaks) / 2))
