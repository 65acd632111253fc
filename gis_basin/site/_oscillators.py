"""Numba kernels of response spectra. `filters` are over (5, oscillator), as b0, b1, b2, a1, a2."""

import numpy as np
from numba import njit

from ..layers.arrays import KERNEL, Array


@njit(inline="always", **KERNEL)
def _advance(filters: Array, value: float, state: Array, now: Array) -> None:
    for i in range(len(now)):
        now[i] = out = filters[0, i] * value + state[0, i]
        state[0, i] = filters[1, i] * value - filters[3, i] * out + state[1, i]
        state[1, i] = filters[2, i] * value - filters[4, i] * out


@njit(**KERNEL)
def peaks(samples: Array, filters: Array) -> Array:
    count = filters.shape[1]
    state, now, peak = np.zeros((2, count)), np.zeros(count), np.zeros(count)
    for n in range(len(samples)):
        _advance(filters, samples[n], state, now)
        for i in range(count):
            peak[i] = abs(now[i]) if abs(now[i]) > peak[i] else peak[i]
    return peak


@njit(**KERNEL)
def crests(samples: Array, filters: Array, least: Array) -> list[tuple[int, int, float]]:
    """The oscillator, the sample and the value of each crest or trough beyond its `least`."""
    count, found = filters.shape[1], [(0, 0, 0.0) for _ in range(0)]
    state, now, last, rising = np.zeros((2, count)), np.zeros(count), np.zeros(count), least < 0
    for n in range(len(samples)):
        _advance(filters, samples[n], state, now)
        for i in range(count):
            if abs(last[i]) > least[i]:
                if rising[i] and abs(now[i]) <= abs(last[i]):
                    found.append((i, n - 1, last[i]))
                rising[i] = abs(now[i]) > abs(last[i])
            else:
                rising[i] = True
            last[i] = now[i]
    return found


@njit(**KERNEL)
def turned_peaks(pair: Array, filters: Array) -> Array:
    """Over (oscillator, direction), for two components turned through 180 degrees.

    A sample can be a direction's peak only if it is as far out as the least peak so far.
    """
    count, angles = filters.shape[1], np.radians(np.arange(180.0))
    cosine, sine = np.cos(angles), np.sin(angles)
    state, now = np.zeros((2, 2, count)), np.zeros((2, count))
    peak, least = np.zeros((count, 180)), np.zeros(count)
    for n in range(pair.shape[1]):
        _advance(filters, pair[0, n], state[0], now[0])
        _advance(filters, pair[1, n], state[1], now[1])
        for i in range(count):
            x, y, own = now[0, i], now[1, i], peak[i]
            if x * x + y * y > least[i]:
                for k in range(180):
                    size = abs(x * cosine[k] + y * sine[k])
                    own[k] = size if size > own[k] else own[k]
                if n % 16 == 0:
                    least[i] = own.min() ** 2
    return peak
