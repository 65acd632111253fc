"""Fourier amplitudes of seismograms, and ending a run once they no longer change.

When the waves have all arrived, a basin rings on in a few modes, which are the same everywhere in
it. One linear prediction filter, fitted to many receivers, then continues every record. Its sum to
infinity has a closed form, so the ringing that a run leaves out is in the spectra all the same.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..layers.arrays import Array
from ..runtime.progress import chunks

_FADE = 0.1  # the share of a record that is tapered, if it is not continued
EARLIER = (0.8, 0.9)  # the shares of a record with which the whole is compared
_PERCENTILE = 95
_FITTED = 160  # samples at the end of a record, at most
_ORDER = 0.75  # of the filter, as a share of those
_RIDGE = 1e-4


def fourier_terms(count: int, interval: float, frequency: Array, ahead: Array | None) -> Array:
    """What each of `count` samples adds to the spectrum, over (sample, frequency).

    `ahead` predicts a sample from the one before, the one before that, and so on, and continues
    the record for ever. Without it the record's end is tapered.
    """
    terms = np.exp(-2j * np.pi * interval * np.arange(count)[:, None] * frequency.ravel())
    if ahead is None:
        terms *= np.sin(np.pi / 2 * np.minimum(1, np.linspace(1, 0, count) / _FADE))[:, None] ** 2
    else:
        beyond = np.cumsum((ahead[:, None] * terms[1 : len(ahead) + 1])[::-1], axis=0)
        terms[-len(ahead) :] *= 1 + beyond / (1 - beyond[-1])
    return interval * terms


def horizontal_amplitude(
    velocity: Array, interval: float, frequency: Array, ahead: Array | None = None
) -> Array:
    """The quadratic mean of the horizontals' Fourier amplitudes, over (*frequency, receiver).

    `velocity` is over (receiver, component, sample), with samples `interval` seconds apart.
    """
    terms = fourier_terms(velocity.shape[-1], interval, frequency, ahead).view(float)
    records = (velocity[part, :2].astype(float) for part in chunks(len(velocity), 2000, None, ""))
    squares = np.vstack([(np.tensordot(one, terms, 1) ** 2).mean(axis=1) for one in records])
    power = squares.reshape(len(velocity), -1, 2).sum(axis=2)
    return np.sqrt(power).T.reshape(*frequency.shape, -1)


@dataclass(frozen=True, eq=False)
class Settling:
    """A run may end when the last fifth of its record hardly changes its smoothed spectra.

    Attributes:
        frequency: In Hz, over (band, tap).
        weights: Of the taps in their band's mean.
        watched: The numbers of the receivers that are judged.
        tolerance: The relative change that 95% of them must keep under, in every band.
        free: The seconds of record after which the sources no longer drive the ground.
        earliest: The seconds of record before which the run does not end.
    """

    frequency: Array
    weights: Array
    watched: Array
    tolerance: float
    free: float
    earliest: float

    def lengths(self, interval: float, most: int) -> set[int]:
        """The numbers of samples at which to look, each 5% more than the last."""
        first = max(self.earliest / interval, 16)
        count = max(int(np.log(most / first) / np.log(1.05)) + 1, 0)
        return set(np.ceil(first * 1.05 ** np.arange(count)).astype(int).tolist())

    def ahead(self, velocity: Array, interval: float) -> Array | None:
        """The filter that continues the watched receivers' horizontal records, if there is one."""
        count = min(velocity.shape[-1] - round(self.free / interval), _FITTED)
        if count < 4 or not (late := velocity[:, :2, -count:].reshape(-1, count)).any():
            return None
        order, products = int(_ORDER * count), late.T.astype(float) @ late
        windows = [products[n : n + order + 1, n : n + order + 1] for n in range(count - order)]
        sums = np.sum(windows, axis=0)
        matrix = sums[:-1, :-1] + _RIDGE * np.trace(sums) / order * np.eye(order)
        return linalg.solve(matrix, sums[:-1, -1], assume_a="pos")[::-1]

    def change(self, velocity: Array, interval: float) -> float:
        """What the tolerance is held against, from the watched receivers' records so far."""

        def smoothed(share: float) -> Array:
            part = velocity[..., : round(share * velocity.shape[-1])]
            found = horizontal_amplitude(part, interval, self.frequency, self.ahead(part, interval))
            return np.einsum("bt,btr->br", self.weights, found)

        whole, *earlier = map(smoothed, (1, *EARLIER))
        change = np.abs(whole - earlier).max(axis=0) / np.maximum(whole, 1e-30) + (whole == 0)
        return float(np.percentile(change, _PERCENTILE, axis=1).max())
