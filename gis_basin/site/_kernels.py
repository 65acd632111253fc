"""Numba kernels of the 1D response to vertical SH waves.

Columns of ground are arrays over (column, layer). The last layer is the half-space; others of
thickness 0 are skipped.
"""

import cmath
import math

import numpy as np
from numba import njit, prange

from ..layers.arrays import HELPER, KERNEL, Array
from ._layers import complex_velocity, f4, upwards

_AT_ONCE = 48  # frequencies, which hold the peak of most columns


@njit(**HELPER)
def _prepare(thickness: Array, vs: Array, density: Array, qs: Array) -> tuple[Array, Array]:
    """Each real layer's complex travel time, and its impedance over that of the next."""
    times, ratios = np.empty(len(vs), np.complex128), np.empty(len(vs), np.complex128)
    count, above = 0, 0j
    for layer in range(len(vs)):
        if thickness[layer] > 0 or layer == len(vs) - 1:
            velocity = complex_velocity(vs[layer], 1.0, 0.5 / qs[layer])
            if count:
                ratios[count - 1] = above / (density[layer] * velocity)
            times[count], above = thickness[layer] / velocity, density[layer] * velocity
            count += 1
    return times[: count - 1], ratios[: count - 1]


@njit(**HELPER)
def _response(times: Array, ratios: Array, frequency: float) -> complex:
    """Surface over outcrop. Only decaying exponentials are formed, so nothing overflows."""
    response = down_over_up = 1 + 0j
    for layer in range(len(times)):
        delay = cmath.exp(-2j * math.pi * frequency * times[layer])
        returned, ratio = down_over_up * delay * delay, ratios[layer]
        up = 0.5 * ((1 + ratio) + (1 - ratio) * returned)
        inverse = up.conjugate() * (1 / (up.real**2 + up.imag**2))
        down_over_up = 0.5 * ((1 - ratio) + (1 + ratio) * returned) * inverse
        response *= delay * inverse
    return response


@njit(parallel=True, **KERNEL)
def responses(thickness: Array, vs: Array, density: Array, qs: Array, frequency: Array) -> Array:
    """The transfer function over (column, frequency)."""
    result = np.empty((len(vs), len(frequency)), np.complex128)
    for column in prange(len(vs)):
        times, ratios = _prepare(thickness[column], vs[column], density[column], qs[column])
        for i in range(len(frequency)):
            result[column, i] = _response(times, ratios, frequency[i])
    return result


@njit(parallel=True, **KERNEL)
def first_peaks(
    thickness: Array,
    vs: Array,
    density: Array,
    qs: Array,
    frequency: Array,
    reference: Array,
    first: Array,
    least: Array,
) -> Array:
    """Where each column's response over `reference` first has a maximum above `least`.

    The search runs up the evenly log-spaced `frequency` from index `first`.
    """
    result = np.empty(len(vs))
    for c in prange(len(vs)):
        times, ratios = _prepare(thickness[c], vs[c], density[c], qs[c])
        result[c] = _first_peak(times, ratios, frequency, reference, first[c], least[c])
    return result


@njit(**HELPER)
def _first_peak(
    times: Array, ratios: Array, frequency: Array, reference: Array, first: int, least: float
) -> float:
    before, middle = np.inf, np.inf
    for start in range(first, len(frequency), _AT_ONCE):
        sizes = _sizes(times, ratios, frequency[start : start + _AT_ONCE])
        for i in range(start, start + len(sizes)):
            after = sizes[i - start] / reference[i]
            if middle > least and middle > before and middle >= after:
                # Near a resonance, one over the squared amplitude is a parabola.
                low, centre, high = before**-2, middle**-2, after**-2
                offset = 0.5 * (low - high) / (low - 2 * centre + high)
                return frequency[i - 1] * (frequency[1] / frequency[0]) ** offset
            before, middle = middle, after
    return np.nan


@njit(**HELPER)
def _sizes(times: Array, ratios: Array, frequency: Array) -> Array:
    """Of `_response`, in single precision."""
    size = len(frequency)
    single, real, imaginary = np.zeros(size, f4), np.zeros(size, f4), np.zeros(size, f4)
    power = np.zeros(size, f4)
    for k in range(size):
        single[k], power[k] = frequency[k], 1
    for layer in range(len(times) - 1, -1, -1):
        upwards(single, times[layer], ratios[layer], real, imaginary, power)
    for k in range(size):
        power[k] = math.sqrt(power[k] / ((1 - real[k]) ** 2 + imaginary[k] ** 2))
    return power
