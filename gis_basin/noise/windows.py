"""Cutting a record into windows, and finding those that a transient spoils."""

import numpy as np
from numba import njit
from scipy.ndimage import median_filter

from ..layers.arrays import KERNEL, Array

_BURST = 1.0  # seconds over which a transient is measured


@njit(**KERNEL)
def _mark_gaps(data: Array, longest_still: int) -> Array:
    """Samples that are missing on any channel, or in a run of equal values: a filled gap."""
    gaps = np.zeros(data.shape[1], np.bool_)
    for component in range(len(data)):
        channel = data[component]
        for i in range(channel.size):
            gaps[i] |= not abs(channel[i]) < np.inf
        for probe in range(0, channel.size, longest_still):  # no longer run falls between probes
            first, end = probe, probe + 1
            while first and channel[first - 1] == channel[probe] and probe - first <= longest_still:
                first -= 1
            while (
                end < channel.size
                and channel[end] == channel[probe]
                and end - probe <= longest_still
            ):
                end += 1
            if end - first > longest_still:
                gaps[first:end] = True
    return gaps


def window_starts(data: Array, rate: float, length: int, step: int) -> tuple[Array, int]:
    """The first sample of each window that has no gap, and the number of samples in gaps."""
    gaps = _mark_gaps(data, max(50, round(2 * rate)))
    edges = np.flatnonzero(np.diff(gaps, prepend=True, append=True)).reshape(-1, 2)
    starts = [np.arange(first, end - length + 1, step) for first, end in edges]
    return np.concatenate([np.zeros(0, int), *starts]), int(gaps.sum())


@njit(**KERNEL)
def cut_windows(data: Array, starts: Array, length: int, scale: float) -> Array:
    """Windows over (component, window, sample) without their linear trend, divided by `scale`."""
    windows = np.empty((len(data), len(starts), length), np.float32)
    middle, spread = (length - 1) / 2, length * (length * length - 1.0) / 12
    for component in range(len(data)):
        for window, start in enumerate(starts):
            samples = data[component, start : start + length]
            mean = slope = 0.0
            for i in range(length):
                mean += samples[i]
                slope += samples[i] * (i - middle)
            mean, slope = mean / length, slope / spread
            for i in range(length):
                windows[component, window, i] = (samples[i] - mean - slope * (i - middle)) / scale
    return windows


@njit(**KERNEL)
def burst_levels(data: Array, starts: Array, length: int, rate: float, highest: float) -> Array:
    """The variance of every second, over (component, window, second).

    Each second loses its own mean, so the swell of ocean microseisms is not taken for a burst.
    Samples are first added in groups, which mutes what lies far above `highest` Hz.
    """
    group = max(1, min(int(rate / (2.5 * highest)), length // 8))
    count = min(max(8, round(_BURST * rate / group)), length // group)
    levels = np.empty((len(data), len(starts), length // (count * group)))
    sums = np.empty(count)
    for component, window, second in np.ndindex(levels.shape):
        first = starts[window] + second * count * group
        samples = data[component, first : first + count * group]
        sums[:] = 0
        for offset in range(group):
            for i in range(count):
                sums[i] += samples[i * group + offset]
        levels[component, window, second] = sums.var()
    return levels


def transients(levels: Array, threshold: float) -> Array:
    """Windows in which some second of some component exceeds `threshold` times the usual RMS.

    The usual level is the median over this window and the five on either side, so that it
    follows the slow change from night to day, and a long disturbance does not raise it.
    """
    usual = median_filter(np.median(levels, axis=-1), size=(1, 11), mode="mirror")
    return (levels.max(axis=-1) > threshold**2 * usual).any(axis=0)
