"""Picking a dispersion curve from an image over (frequency, wavenumber).

The frequencies rise, and the wavenumbers rise in steps of STEP in their logarithm.
"""

import numpy as np

from ..layers.arrays import Array

STEP = 0.01

_OUTSIDE = 0.25  # the support of wavenumbers that the array cannot see
_STIFFNESS = 0.06
_JUMP = 3.0
_BEND = 0.008  # the usual third difference of a curve's log velocities
_REACH = 15  # steps from the ridge within which a peak is its own


def lattice(low: float, high: float, per_octave: int) -> Array:
    """Frequencies that cover a range, from a ladder that is the same for every range."""
    first, last = np.floor(np.log2(low) * per_octave), np.ceil(np.log2(high) * per_octave)
    return 2 ** (np.arange(first, last + 1) / per_octave)


def wavenumbers(low: float, high: float) -> Array:
    return np.exp(np.arange(np.log(low), np.log(high) + STEP, STEP))


def follow(image: Array, frequency: Array, k: Array, limits: tuple[float, float]) -> Array:
    """The index in `k` of the best supported curve whose wavenumber rises with frequency.

    Support runs from 0 to 1. The curve comes in from beyond the array's longest wavelength and
    leaves beyond its shortest, never to return, which keeps it off the aliases. It is −1 outside.
    """
    inside = np.flatnonzero((k >= limits[0]) & (k <= limits[1]))
    edge = np.full((len(image), 1), _OUTSIDE)
    support = np.hstack([edge, np.nan_to_num(image[:, inside]), edge])
    states = np.arange(support.shape[1])
    rise = (states[:, None] - states) * STEP / np.log(frequency[1] / frequency[0])
    # Phase over group velocity is 1 without dispersion, and seldom above 4.
    cost = _STIFFNESS * np.where(rise < 1, 6 * (1 - rise) ** 2, np.log(np.maximum(rise, 1)) ** 2)
    cost = np.where(rise < 0, np.inf, np.minimum(cost + 0.1 * np.maximum(rise - 5, 0), _JUMP))
    cost[:, 0], cost[-1] = np.minimum(cost[:, 0], 1), np.minimum(cost[-1], 1)
    cost[0, 0] = cost[-1, -1] = 0
    total, origins = support[0], []
    for row in support[1:]:
        reached = total - cost
        origins.append(reached.argmax(axis=1))
        total = row + reached[states, origins[-1]]
    path = [int(total.argmax())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.concatenate([[-1], inside, [-1]])[path[::-1]]


def nearest_peak(rows: Array, index: int, reach: int = _REACH) -> Array:
    """Where each row's highest maximum near `index` lies, between samples; NaN without one."""
    first = max(index - reach, 0)
    near = np.nan_to_num(np.atleast_2d(rows)[:, first : index + reach + 1], nan=-np.inf)
    inner = near[:, 1:-1]
    peaks = np.where((inner > near[:, :-2]) & (inner >= near[:, 2:]), inner, -np.inf)
    top = peaks.argmax(axis=1)
    low, centre, high = (near[np.arange(len(near)), top + shift] for shift in range(3))
    with np.errstate(all="ignore"):
        place = first + top + 1 + 0.5 * (low - high) / (low - 2 * centre + high)
    return np.where(np.isfinite(peaks.max(axis=1)), place, np.nan)


def scatter(places: Array) -> float:
    """The relative standard deviation of picks, from their quartiles; NaN if most are missing."""
    known = places[np.isfinite(places)]
    if len(known) < max(2, 0.6 * len(places)):
        return np.nan
    return float(STEP * np.ptp(np.percentile(known, [25, 75])) / 1.349 * (1 + 1.4 / len(known)))


def smoothed(logs: Array, errors: Array) -> tuple[Array, Array]:
    """Each run of log velocities, moved within its errors towards a smooth curve; and its errors.

    This is Whittaker's smoother: precise picks stay put. Runs of under four picks become NaN.
    """
    result, left = np.full((2, len(logs)), np.nan)
    runs = np.flatnonzero(np.diff(np.isfinite(logs), prepend=False, append=False)).reshape(-1, 2)
    for first, end in runs[np.diff(runs)[:, 0] >= 4]:
        weights = errors[first:end] ** -2
        bends = np.diff(np.eye(end - first), 3, axis=0) / _BEND
        covariance = np.linalg.inv(np.diag(weights) + bends.T @ bends)
        result[first:end] = covariance @ (weights * logs[first:end])
        left[first:end] = np.sqrt(covariance.diagonal())
    return result, left


def resample(values: Array, frequency: Array, wanted: Array) -> Array:
    """Values between the lattice's frequencies; NaN beside a missing one."""
    return np.interp(np.log(wanted), np.log(frequency), values, left=np.nan, right=np.nan)


def by_velocity(image: Array, frequency: Array, k: Array, wanted: Array, trial: Array) -> Array:
    """The image over (wanted frequency, trial velocity)."""
    rows = [
        resample(row, k, 2 * np.pi * f / trial) for f, row in zip(frequency, image, strict=True)
    ]
    return np.array([resample(column, frequency, wanted) for column in np.transpose(rows)], "f4").T
