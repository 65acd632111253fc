"""Changing a record until it has a wanted response spectrum.

A smooth filter does most of the work. Wavelets are then added where each oscillator peaks
(Lilhanand and Tseng 1988). They are second derivatives of tapered cosines, and so leave no velocity
or displacement behind (Al Atik and Abrahamson 2010).
"""

from functools import lru_cache

import numpy as np
import scipy
from scipy import fft

from ..layers.arrays import Array
from . import _oscillators
from .spectra import oscillators, spectra

MATCHED = np.r_[0, 0.04, 0.043, 0.046, np.geomspace(0.049, 3.1, 220), np.geomspace(3.3, 6, 11)]
"""The periods at which a record is matched, in seconds: the PGA, and others mostly 2% apart."""

_CLOSE, _ROUNDS = (0.045, 0.075), 40  # the misfit that will do, in the first round and in the last
_BAND = 0.08, 35.0  # Hz: beyond these, a filter would only raise the record's noise
_MOST_CRESTS = 100  # beside the greatest of each oscillator
_MARGIN = 5.0  # seconds that are added at each end
_REACH = 2.5  # of a wavelet, in widths of its Gaussian taper


def filtered_to(
    record: Array, step: float, periods: Array, target: Array, passes: int, finer: int = 1
) -> Array:
    """Filtered, without a change of phase, by the ratio of the target to its spectrum."""
    length = fft.next_fast_len(int(1.25 * record.size), real=True)
    spectrum, at = fft.rfft(record, length), -np.log(fft.rfftfreq(length, step).clip(1e-9))
    for _ in range(passes):
        misfit = np.log(target / spectra(record[None], step, periods, finer)[0])
        spectrum *= np.exp(np.interp(at, np.log(periods), misfit))
        record = fft.irfft(spectrum, length)[: record.size]
    return record


def at_rest(record: Array) -> Array:
    """Without drift: it ends with no velocity or displacement, and the latter has no trend."""
    time = np.linspace(-1, 1, record.size)
    powers = np.polynomial.legendre.legvander(time, 3).T
    shapes = powers * (1 - time**2)
    return record - np.linalg.solve(powers @ shapes.T, powers @ record) @ shapes


def matched(record: Array, step: float, target: Array) -> Array:
    """The record with the `target` spectrum at the MATCHED periods, and some seconds longer."""
    wavelets, ringing = _templates(step)
    margin = int(_MARGIN / step)
    after = fft.next_fast_len(record.size + 2 * margin, real=True) - record.size - margin
    record = np.pad(record * scipy.signal.windows.tukey(record.size, 0.02), (margin, after))
    band = scipy.signal.butter(4, _BAND, "bandpass", fs=1 / step, output="sos")
    for passes in (2, 3):
        record = filtered_to(
            scipy.signal.sosfiltfilt(band, record), step, MATCHED[1:], target[1:], passes
        )
    record = at_rest(
        scipy.signal.sosfiltfilt(band, record) * scipy.signal.windows.tukey(record.size, 0.05)
    )
    filters, best, least = oscillators(tuple(MATCHED), step / 2), record, np.inf
    for close in np.linspace(*_CLOSE, _ROUNDS):
        finer = scipy.signal.resample(record, 2 * record.size)
        peaks = _oscillators.peaks(finer, filters)
        if (worst := np.abs(peaks / target - 1)[1:].max()) < least:
            best, least = record, worst
        if least < close:
            break
        crests = _oscillators.crests(finer, filters, np.minimum(0.999999 * peaks, 1.02 * target))
        which, when, swing = map(np.array, zip(*crests, strict=True))
        misfit = target[which] / np.abs(swing) - 1
        order = np.argsort(np.where(np.abs(swing) >= 0.999999 * peaks[which], -np.inf, misfit))
        order = order[: len(MATCHED) + _MOST_CRESTS]
        added, felt = np.zeros((2, len(order), record.size), "f4")
        for row, k in enumerate(order):
            wavelet, weights = wavelets[which[k]], ringing[which[k]]
            _place(added[row], wavelet * swing[k], when[k] // 2 - len(wavelet) // 2)
            _place(felt[row], weights / swing[k], when[k] // 2 + 1 - len(weights))
        effect = (felt @ added.T).astype(float)
        effect /= (own := np.diag(effect).copy())
        damped = effect.T @ effect + 0.01 * np.eye(len(own))
        amounts = np.linalg.solve(damped, effect.T @ misfit[order]) / own
        record = at_rest(record + amounts.astype("f4") @ added)
    return best


def _place(row: Array, values: Array, start: int) -> None:
    low, high = max(start, 0), min(start + len(values), len(row))
    row[low:high] = values[low - start : high - start]


@lru_cache(2)
def _templates(step: float) -> tuple[list[Array], list[Array]]:
    """Each period's wavelet, and the weights of the samples before an oscillator's swing."""
    wavelets, ringing = [], []
    for period, own in zip(MATCHED, oscillators(tuple(MATCHED), step).T, strict=True):
        period, lag = period or MATCHED[1], period / 4
        width = 9 * period / (1 + period)  # wide enough to tell close periods apart
        time = step * np.arange(-(half := int(_REACH * width / step)), half + 1) + lag
        shape = np.cos(2 * np.pi * time / period) * np.exp(-((time / width) ** 2))
        shape *= scipy.signal.windows.tukey(len(time), 0.2)
        wavelets.append(-np.diff(shape, 2, prepend=0, append=0) * (period / step) ** 2)
        impulse = scipy.signal.unit_impulse(int(15 * period / step))
        ringing.append(scipy.signal.lfilter(own[:3], [1, *own[3:]], impulse)[::-1])
    return wavelets, ringing
