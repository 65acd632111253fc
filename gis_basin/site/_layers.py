"""Numba kernels of a wave's passage through one layer.

The loops over frequency work in single precision and call no library function, so that they run on
the processor's vectors.
"""

import cmath
import math
from typing import Any

import numpy as np
from numba import njit

from ..layers.arrays import HELPER, KERNEL, Array

f4: Any = np.float32
_INLINE: Any = KERNEL | {"inline": "always"}


@njit(**HELPER)
def complex_velocity(vs: float, modulus: float, damping: float) -> complex:
    return vs * cmath.sqrt(modulus * complex(math.sqrt(1 - 4 * damping**2), 2 * damping))


@njit(**_INLINE)
def delayed(frequency: float, time: float, loss: float) -> tuple[float, float, float]:
    """The real and imaginary parts and the size of exp(−frequency × (2πi time + 32 loss))."""
    turns = frequency * time
    x = f4(np.pi) * (turns - np.floor(turns + f4(0.5)))
    s = x * x
    sine = f4(1 / 120) + s * (f4(-1 / 5040) + s * (f4(1 / 362880) + s * f4(-1 / 39916800)))
    sine = x * (f4(1) + s * (f4(-1 / 6) + s * sine))
    cosine = f4(1 / 24) + s * (f4(-1 / 720) + s * (f4(1 / 40320) + s * f4(-1 / 3628800)))
    cosine = f4(1) + s * (f4(-0.5) + s * cosine)
    y = min(frequency * loss, f4(0.25))
    size = f4(1) - y * (f4(1) - y * (f4(0.5) - y * (f4(1 / 6) - y * f4(1 / 24))))
    for _ in range(5):
        size *= size
    return size * (f4(1) - f4(2) * sine * sine), f4(-2) * size * sine * cosine, size


@njit(**_INLINE)
def product(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """(a + ib)(c + id)."""
    return a * c - b * d, a * d + b * c


@njit(**_INLINE)
def passage(time: complex, ratio: complex) -> tuple[float, float, float, float, float]:
    """What `delayed` takes, and (1 + ratio) / 2 and (1 − ratio) / 2 for a ratio of impedances."""
    real, imaginary = f4(0.5 + 0.5 * ratio.real), f4(0.5 * ratio.imag)
    return f4(time.real), f4(-2 * np.pi * time.imag / 32), real, f4(1) - real, imaginary


@njit(**HELPER)
def upwards(
    frequency: Array, time: complex, ratio: complex, real: Array, imaginary: Array, power: Array
) -> None:
    """Put a layer on a stack that reflects `real + i imaginary`, and transmits `power` upwards."""
    seconds, loss, p, q, i = passage(time, ratio)
    for k in range(len(frequency)):
        dr, di, size = delayed(frequency[k], seconds, loss)
        ar, ai = product(real[k], imaginary[k], p, i)
        br, bi = product(real[k], imaginary[k], q, -i)
        inverse = f4(1) / ((p - br) ** 2 + (i - bi) ** 2)
        ar, ai = product(ar - q, ai + i, (p - br) * inverse, (bi - i) * inverse)
        dr, di = product(dr, di, dr, di)
        real[k], imaginary[k] = product(ar, ai, dr, di)
        power[k] = max(power[k] * size * size * inverse, f4(1e-15))
