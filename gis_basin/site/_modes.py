"""Numba kernels that find surface-wave modes in many columns of ground at once.

`layers` runs over (column, layer, property): thickness, Vp, Vs and density. The last layer is the
half-space; others of thickness 0 are skipped.
"""

import math

import numpy as np
from numba import njit, prange

from ..layers.arrays import HELPER, KERNEL, Array
from . import _secular

_TOLERANCE = 1e-10
_RUNG = 1.03  # between the wavenumbers at which a curve that may fold back is sought
_MOST_MIXED = 40
_LOSSES = (0.0, 1.0, 2.0, 3.0)  # nepers of the fundamental's power, on the way from the forces
_FAINT = 0.003  # of the power so far: two such modes in a row end an apparent velocity's sum


@njit(**HELPER)
def _prepare(column: Array) -> tuple[Array, float, float]:
    """The ground as `_secular` takes it, its least Vs, and the velocity at which modes leak."""
    ground = column.copy()
    for layer in range(len(column)):
        ground[layer, 1], ground[layer, 2] = column[layer, 1] ** -2, column[layer, 2] ** -2
        ground[layer, 3] /= column[-1, 3]
    return ground, column[:, 2].min(), column[-1, 2] * (1 - 1e-12)


@njit(inline="always", **KERNEL)
def _evaluate(
    ground: Array, love: bool, omega: float, velocity: float, most: int
) -> tuple[int, float, float, float]:
    if love:
        return _secular.love(ground, omega, velocity, most)
    return _secular.rayleigh(ground, omega, velocity, most)


@njit(**HELPER)
def _root(
    ground: Array,
    love: bool,
    omega: float,
    mode: int,
    trial: float,
    step: float,
    growth: float,
    ceiling: float,
) -> float:
    """The mode's phase velocity, or NaN. The search leaves `trial` in growing relative steps.

    The count of modes alone moves the bracket, so no root is missed whatever the steps are.
    """
    low, high, low_value, high_value = 0.0, math.inf, math.nan, math.nan
    trial, side = min(trial, ceiling), 0
    for _ in range(2000):
        count, value, _, _ = _evaluate(ground, love, omega, trial, mode + 1)
        # A value serves for interpolation only if no other mode lies between it and this one.
        value = value if mode <= count <= mode + 1 else math.nan
        if count <= mode:
            if trial >= ceiling:
                return math.nan
            if side < 0:  # the rule of Anderson and Björck frees the end that is stuck
                high_value *= 1 - value / low_value if value / low_value < 1 else 0.5
            low, low_value, side = trial, value, -1
        else:
            if side > 0:
                low_value *= 1 - value / high_value if value / high_value < 1 else 0.5
            high, high_value, side = trial, value, 1
        if low == 0 or high == math.inf:
            trial = high / (1 + step) if low == 0 else min(low * (1 + step), ceiling)
            step, side = min(step * growth, 1.0), 0
            continue
        share = low_value / (low_value - high_value)
        if 0 <= share <= 1:
            if high - low < _TOLERANCE * high:
                return low + share * (high - low)
            # A wide bracket may hold a very uneven function; a narrow one is about to close.
            margin = 0.1 * (high - low) if high > 1.1 * low else 0.4 * _TOLERANCE * low
            trial = min(max(low + share * (high - low), low + margin), high - margin)
        else:
            trial, side = math.sqrt(low * high), 0
            if high - low < _TOLERANCE * high:
                return trial
    return math.nan


@njit(**HELPER)
def _follow(column: Array, love: bool, mode: int, frequency: Array, velocity: Array) -> None:
    """Fill `velocity`, from the highest of the rising frequencies down.

    A higher Rayleigh mode, or the fundamental under a stiff layer, can fold back and have three
    velocities at one frequency. The slowest is found by walking down a fixed ladder of
    wavenumbers, so that the other frequencies decide only where the walk begins.
    """
    ground, slowest, ceiling = _prepare(column)
    may_fold = not love and (mode > 0 or (column[1:, 2] < column[:-1, 2]).any())
    last = slope = math.nan
    for i in range(len(frequency) - 1, -1, -1):
        omega = 2 * math.pi * frequency[i]
        if may_fold:
            k = omega / (0.8 * slowest)
            k = k if math.isnan(last) else min(k, 2 * math.pi * frequency[i + 1] / last)
            trial = omega / _RUNG ** math.ceil(math.log(k) / math.log(_RUNG))
            step, growth = _RUNG - 1, 1.0
        elif math.isnan(last):
            trial, step, growth = slowest, 0.1, 2.0
        else:
            change = min(max(slope * (frequency[i + 1] / frequency[i] - 1), -0.2), 0.5)
            trial, step, growth = last * (1 + change), 0.002 + 0.3 * abs(change), 3.0
        velocity[i] = _root(ground, love, omega, mode, trial, step, growth, ceiling)
        if math.isnan(last):
            slope = 0.0
        else:
            slope = (velocity[i] / last - 1) / (frequency[i + 1] / frequency[i] - 1)
        last = velocity[i]


@njit(parallel=True, **KERNEL)
def phase_velocities(layers: Array, frequency: Array, love: bool, mode: int) -> Array:
    """Over (column, frequency). The frequencies must rise."""
    result = np.empty((len(layers), len(frequency)))
    for column in prange(len(layers)):
        _follow(layers[column], love, mode, frequency, result[column])
    return result


@njit(parallel=True, **KERNEL)
def ellipticities(layers: Array, frequency: Array, velocity: Array) -> Array:
    """Over (column, frequency), for the Rayleigh modes of these phase velocities."""
    result = np.empty_like(velocity)
    for column in prange(len(layers)):
        ground = _prepare(layers[column])[0]
        for i in range(len(frequency)):
            omega = 2 * math.pi * frequency[i]
            result[column, i] = _secular.ellipticity(ground, omega, velocity[column, i])
    return result


@njit(**HELPER)
def _residues(ground: Array, love: bool, omega: float, velocity: float) -> tuple[float, float]:
    """A mode's residue in wavenumber of the vertical and the horizontal compliance.

    That is its medium response over its wavenumber, up to a factor that all modes share.
    """
    _, value, vertical, horizontal = _evaluate(ground, love, omega, velocity, 1 << 30)
    change = value - _evaluate(ground, love, omega, velocity * (1 - 1e-7), 1 << 30)[1]
    scale = 1 / (change * velocity * velocity)
    return abs(vertical * scale), abs(horizontal * scale)


@njit(**HELPER)
def _sum_modes(column: Array, frequency: float, modes: int, sums: Array) -> None:
    ground, slowest, ceiling = _prepare(column)
    omega = 2 * math.pi * frequency
    for love in (False, True):
        velocity, step = slowest, 0.1
        for mode in range(modes):
            found = _root(ground, love, omega, mode, velocity * (1 + step), step, 2.0, ceiling)
            if math.isnan(found):
                break
            velocity, step = found, min(max(found / velocity - 1, 0.002), 0.1)
            vertical, horizontal = _residues(ground, love, omega, velocity)
            sums[0] += vertical * vertical
            sums[1] += vertical * horizontal
            sums[3 if love else 2] += horizontal * horizontal


@njit(parallel=True, **KERNEL)
def modal_sums(layers: Array, frequency: Array, modes: int) -> Array:
    """Sums of (A/k)² over the modes, over (column, frequency, sum).

    The first three are of Rayleigh modes, weighted by 1, χ² and χ⁴. The fourth is of Love modes.
    """
    result = np.zeros((len(layers), len(frequency), 4))
    for column in prange(len(layers)):
        for i in range(len(frequency)):
            _sum_modes(layers[column], frequency[i], modes, result[column, i])
    return result


@njit(**HELPER)
def _mix_modes(column: Array, love: bool, frequency: Array, sums: Array) -> None:
    """Fill `sums` from the highest frequency down, so that each root starts from its last."""
    ground, slowest, ceiling = _prepare(column)
    last, drift = np.full(_MOST_MIXED, math.nan), np.ones(_MOST_MIXED)
    for i in range(len(frequency) - 1, -1, -1):
        omega, velocity, faint = 2 * math.pi * frequency[i], slowest, 0
        for mode in range(_MOST_MIXED):
            known = last[mode] > 0
            trial, step = (last[mode] * drift[mode], 0.01) if known else (1.05 * velocity, 0.1)
            velocity = _root(ground, love, omega, mode, trial, step, 3.0, ceiling)
            drift[mode], last[mode] = min(velocity / last[mode], 1.2) if known else 1.0, velocity
            if math.isnan(velocity):
                break
            vertical, horizontal = _residues(ground, love, omega, velocity)
            seen = horizontal if love else vertical
            for force, excited in enumerate((vertical, horizontal)):
                for way, loss in enumerate(_LOSSES):  # a faster mode takes fewer cycles
                    power = seen * excited * math.exp(-loss * last[0] / velocity)
                    sums[way, i, force, 0] += power
                    sums[way, i, force, 1] += power / velocity**2
            total = sums[0, i, 0, 0] + sums[0, i, 1, 0]
            faint = faint + 1 if seen * (vertical + horizontal) < _FAINT * total else 0
            if faint > 1 and velocity > column[0, 2]:  # under a crust, the first modes are buried
                break


@njit(parallel=True, **KERNEL)
def mixed_modes(layers: Array, frequency: Array, love: bool) -> Array:
    """The modes' power on the vertical, or for Love waves across. The frequencies must rise.

    It runs over (column, loss, frequency, force, sum). The forces are vertical, then horizontal.
    The sums are of the powers, then of the powers times the squared slowness.
    """
    result = np.zeros((len(layers), len(_LOSSES), len(frequency), 2, 2))
    for column in prange(len(layers)):
        _mix_modes(layers[column], love, frequency, result[column])
    return result
