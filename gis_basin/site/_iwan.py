"""The Numba kernel of the nonlinear response: lumped masses, stepped by central differences.

The elements are in blocks as wide as the processor's vectors. A block has the rows that are named
below, and then three for each yield strain: the backbone's slope up to it, the change of the loops'
share over that span, and the strain that its slider holds.
"""

from typing import Any

import numpy as np
from numba import njit

from ..layers.arrays import KERNEL, Array
from ..runtime.simd import (
    FLUSH_DENORMALS,
    WIDTH,
    any_above,
    if_above,
    load,
    spread,
    store,
    swap_float_mode,
)
from .columns import QUIET

_THINNESS, _LIGHTNESS, _DASHPOT, _LAG, _UNRELAXED, _RELAXING = (WIDTH * row for row in range(6))
_SECANT, _KEPT, _STRAIN, _RELAXED = (WIDTH * row for row in range(8, 12))
_SLOPE, _LOOPS, _SLIDER = (WIDTH * row for row in range(14, 17))
_NEXT = 3 * WIDTH
_INLINE: Any = KERNEL | {"inline": "always"}


def blocks(fixed: Array, slopes: Array, loops: Array, limits: Array) -> Array:
    """The blocks of elements at rest.

    Args:
        fixed: Over (8, element): one over the thickness, one over the mass at the top, a fixed
            viscosity, one more in units of the secant modulus, the unrelaxed factor on the soil's
            stress, and what each mechanism relaxes.
        slopes: Of the backbone in Pa, over (yield strain, element).
        loops: The share of Masing's loop that is kept after each of those strains.
        limits: The yield strains.
    """
    count = fixed.shape[1]
    rows = np.zeros((_SLOPE // WIDTH + 3 * len(limits), -(-count // WIDTH) * WIDTH), "f4")
    rows[: len(fixed) + 2, :count] = *fixed, slopes[0], loops[0]
    rows[_SLOPE // WIDTH :: 3, :count] = slopes
    rows[_LOOPS // WIDTH + 3 :: 3, :count] = np.diff(loops, axis=0) / np.diff(limits)[:, None]
    return np.ascontiguousarray(rows.reshape(len(rows), -1, WIDTH).swapaxes(0, 1))


@njit(**_INLINE)
def _within(value: Any, low: Any, high: Any) -> Any:
    value = if_above(high, value, value, high)
    return if_above(value, low, value, low)


@njit(**_INLINE)
def _size(value: Any) -> Any:
    other = spread(0.0) - value
    return if_above(value, other, value, other)


@njit(**_INLINE)
def _larger(one: Any, other: Any) -> Any:
    return if_above(one, other, one, other)


@njit(**KERNEL)
def stepped(
    at_rest: Array,
    limits: Array,
    rates: Array,
    foot: int,
    mass: float,
    impedance: float,
    base: Array,
    step: float,
    rest: int,
    ground: Array,
) -> tuple[int, Array]:
    """Fill `ground` with its acceleration, until that has been quiet for `rest` steps.

    Args:
        at_rest: The `blocks`.
        limits: The strains at which the sliders yield.
        rates: The angular frequencies of the three mechanisms of relaxation.
        foot: The number of elements.
        mass: That at the base of the last.
        impedance: The half-space's. If it is infinite, the column's foot has the velocity `base`.
        base: The velocity of the outcrop between the steps. It keeps its last value.
        step: In seconds.
        rest: A number of steps.
        ground: As long as the motion may last.

    Returns:
        The number of steps taken, and the peak strain, stress and acceleration over (3, element).
    """
    own, size, count = at_rest.copy().ravel(), at_rest[0].size, len(at_rest)
    length, gain = (count + 1) * WIDTH, (rates * step / (2 + rates * step)).astype(np.float32)
    velocity, stress = np.zeros(length, np.float32), np.zeros(length + WIDTH, np.float32)
    peaks, lower = np.zeros(3 * length, np.float32), -limits
    active = np.zeros(count, np.int64)  # a slider that has never moved is a plain spring
    dt, loudest, loud, after, last = spread(step), 0.0, len(base), 0.0, 0.0
    mode = swap_float_mode(np.int32(FLUSH_DENORMALS))
    for n in range(len(ground)):
        for block in range(count):
            b, j, sliding = block * size, block * WIDTH, active[block]
            rate = (load(velocity, j + 1) - load(velocity, j)) * load(own, b + _THINNESS)
            change, was, peak = dt * rate, load(own, b + _STRAIN), load(peaks, j)
            strain = was + change
            reach = _size(strain)
            store(own, b + _STRAIN, strain)
            grown = any_above(reach, peak)
            while grown and sliding < len(limits) - 1 and any_above(reach, spread(limits[sliding])):
                store(own, b + _SLIDER + sliding * _NEXT, was)
                sliding += 1
                active[block] = sliding
            soil, inner, at = spread(0.0), spread(0.0), b
            for k in range(sliding):
                held = load(own, at + _SLIDER) + change
                held = _within(held, spread(lower[k]), spread(limits[k]))
                store(own, at + _SLIDER, held)
                soil = soil + load(own, at + _SLOPE) * (held - inner)
                inner, at = held, at + _NEXT
            soil = soil + load(own, at + _SLOPE) * (strain - inner)
            secant, kept = load(own, b + _SECANT), load(own, b + _KEPT)
            if grown:  # an element at a new peak is on its backbone
                secant = if_above(reach, _larger(peak, spread(limits[0])), soil / strain, secant)
                reach = _larger(reach, peak)
                for k in range(1, sliding + 1):
                    low, high = spread(limits[k - 1]), spread(limits[k])
                    span = _within(reach, low, high) - _within(peak, low, high)
                    kept = kept + load(own, b + _LOOPS + k * _NEXT) * span
                store(own, b + _SECANT, secant)
                store(own, b + _KEPT, kept)
                store(peaks, j, reach)
            soil = secant * strain + kept * (soil - secant * strain)
            viscosity = load(own, b + _DASHPOT) + load(own, b + _LAG) * secant
            total = load(own, b + _UNRELAXED) * soil + viscosity * rate
            for k in range(3):  # the soil's stress, low-passed by the trapezoidal rule
                slow = load(own, b + _RELAXED + k * WIDTH) + spread(gain[k]) * soil
                store(own, b + _RELAXED + k * WIDTH, slow + spread(gain[k]) * (soil - slow - slow))
                total = total - load(own, b + _RELAXING + k * WIDTH) * slow
            store(stress, WIDTH + j, total)
            store(peaks, length + j, _larger(_size(total), load(peaks, length + j)))
        for block in range(count):
            j, at = block * WIDTH, 2 * length + block * WIDTH
            force = load(stress, WIDTH + j) - load(stress, WIDTH + j - 1)
            pushed = force * load(own, block * size + _LIGHTNESS)
            store(velocity, j, load(velocity, j) + dt * pushed)
            store(peaks, at, _larger(_size(pushed), load(peaks, at)))
        before, after = after, base[min(n, len(base) - 1)]
        gained = after - last
        if impedance < np.inf:
            pull = impedance * ((before + after) / 2 - last) - stress[WIDTH + foot - 1]
            gained = step * pull / (mass + impedance * step / 2)
        last += gained
        velocity[foot] = last
        peaks[2 * length + foot] = max(peaks[2 * length + foot], abs(gained) / step)
        ground[n] = top = stress[WIDTH] * own[_LIGHTNESS]
        loudest = max(loudest, abs(top))
        if abs(top) > QUIET * loudest:
            loud = max(loud, n + 1)
        elif n > loud + rest:
            break
    swap_float_mode(mode)
    return loud, peaks.reshape(3, length)
