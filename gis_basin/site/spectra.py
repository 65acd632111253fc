"""Response spectra of accelerograms."""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import fft

from ..layers.arrays import Array, floats
from ..runtime.errors import InputError
from ..runtime.limits import require_room
from . import _oscillators
from .accelerograms import accelerogram

_SAMPLES = 40  # in one period of the oscillator
_FINER = 4, 16  # the least and the most by which a record is resampled


def response_spectrum(
    acceleration: ArrayLike,
    time_step: float | None = None,
    periods: ArrayLike | None = None,
    *,
    damping: float = 0.05,
) -> Array:
    """The pseudo-spectral acceleration, in the units of `acceleration`.

    The record is taken as band-limited and resampled more finely. Each oscillator is then
    integrated exactly between the samples (Nigam and Jennings 1969), and rings on after the record.
    A sensor's offset is removed, and a column of times is dropped. A record from `read_record`
    must be an acceleration with a known unit, and gives m/s².

    Args:
        acceleration: One component, or the two horizontals as two rows or two columns. Two give
            RotD50, the median over all directions (Boore 2010). Of a record, the horizontals count.
        time_step: In seconds. A record, or a column of times, has its own.
        periods: In seconds. At 0 the result is the peak acceleration.
        damping: As a fraction of the critical.

    Returns:
        A value for each period, in the shape of `periods`.

    Examples:
        A steady sine at the oscillator's own period is amplified 1 / (2 × damping) times.

        >>> shaking = np.sin(2 * np.pi * np.arange(0, 60, 0.01))
        >>> gb.response_spectrum(shaking, 0.01, [0, 1]).round(1).tolist()
        [1.0, 10.0]
    """
    if periods is None:
        raise InputError("Give the periods, as in response_spectrum(record, periods=[0.2, 1]).")
    record, step, _ = accelerogram(acceleration, time_step)
    wanted = floats(periods, "periods")
    if not (np.isfinite(wanted) & (wanted >= 0)).all():
        raise InputError("periods must be 0 s or more.")
    if not 0 <= damping < 1:
        raise InputError(f"damping is a fraction from 0 to below 1, such as 0.05, not {damping}.")
    samples = (record.shape[1] + wanted.max(initial=0) / step) * _FINER[1]
    require_room("Check the periods and the time step.", samples=samples)
    flat = wanted.ravel()
    needed = _SAMPLES * step / np.maximum(flat, 1e-9)
    finer = np.where(flat > 0, np.clip(2 ** np.ceil(np.log2(needed)), *_FINER), 1)
    found = np.empty(len(flat))
    for own in np.unique(finer):
        found[finer == own] = spectra(record, step, flat[finer == own], int(own), damping)[0]
    return found.reshape(wanted.shape)


def spectra(
    record: Array, step: float, periods: Array, finer: int = 1, damping: float = 0.05
) -> Array:
    """RotD50 and RotD100 over (2, period), of samples over (component, time).

    Of one component, both are its own spectrum. The record is resampled `finer` times.
    """
    length = fft.next_fast_len(int(record.shape[1] + 64 + periods.max() / step), real=True)
    padded = np.zeros((len(record), length))
    padded[:, 16 : 16 + record.shape[1]] = record
    padded = scipy.signal.resample(padded, finer * length, axis=1) if finer > 1 else padded
    own = oscillators(tuple(periods), step / finer, damping)
    if len(record) == 1:
        return np.array([_oscillators.peaks(padded[0], own)] * 2)
    turned = _oscillators.turned_peaks(np.ascontiguousarray(padded), own)
    return np.array([np.median(turned, axis=1), turned.max(axis=1)])


@lru_cache(32)
def oscillators(periods: tuple[float, ...], step: float, damping: float = 0.05) -> Array:
    """Recursive filters that give the pseudo-acceleration, as the kernels take them."""
    found = np.zeros((5, len(periods)))
    found[0] = 1
    for index in np.flatnonzero(periods):
        turn = 2 * np.pi * step / periods[index]
        oscillator = [turn**2], [1, 2 * damping * turn, turn**2]
        numerator, denominator, _ = scipy.signal.cont2discrete(oscillator, 1, "foh")
        found[:, index] = *numerator.ravel(), *denominator[1:]
    return found
