"""The linear and equivalent-linear response to a record (Schnabel et al. 1972)."""

import numpy as np
from scipy import fft

from ..layers.arrays import Array
from ..runtime.limits import require_room
from . import _soil_kernels as kernels
from ._sublayers import Sublayers
from .columns import QUIET, Response, travel_time
from .soils import Tables

_ITERATIONS = 150
_STRAINING = 25.0  # Hz: higher frequencies are left out of the strains that are iterated
_SAMPLES = 4  # of those strains, in a period of that frequency


def linear(tables: Tables, cut: Sublayers, record: Array, step: float, within: bool) -> Response:
    """With the damping at small strains."""
    return _response(cut, kernels.states(tables, cut, np.zeros(0)), record, step, within)


def equivalent_linear(
    tables: Tables, cut: Sublayers, record: Array, step: float, within: bool, tolerance: float
) -> Response:
    """With moduli and damping that fit the strains to within the tolerance."""
    length = fft.next_fast_len(record.size + _spare(cut, record, step), real=True)
    highest = max(_STRAINING, 1 / travel_time(cut))  # or four times the site's resonance
    kept = min(int(highest * length * step), length // 2) + 1
    samples = fft.next_fast_len(_SAMPLES * (kept - 1) + 2, real=True)
    frequency = fft.rfftfreq(length, step)[:kept].astype("f4")
    spectrum = fft.rfft(record, length, norm="forward")[:kept]
    strains = np.zeros((len(cut.vs) - 1, samples // 2 + 1), "c8")
    state = kernels.states(tables, cut, np.zeros(0))
    for _ in range(_ITERATIONS):
        kernels.layer_spectra(cut, state, frequency, spectrum, within, strains, strains[:0])
        before, state = state, kernels.states(tables, cut, _peaks(strains, samples))
        if (change := (np.abs(state - before) / (state + 1e-9)).max()) < tolerance:
            return _response(cut, state, record, step, within)
    return _response(cut, state, record, step, within)._replace(change=change)


def _spare(cut: Sublayers, record: Array, step: float) -> int:
    """Samples after the record: a quarter of it, and ten periods of the site."""
    return int(record.size / 4 + 40 * travel_time(cut) / step) + 64


def _peaks(spectra: Array, length: int) -> Array:
    series = fft.irfft(spectra, length, norm="forward")
    return np.maximum(series.max(axis=1), -series.min(axis=1)).astype(float)


def _response(cut: Sublayers, state: Array, record: Array, step: float, within: bool) -> Response:
    """The transform is periodic, so ringing that outlasts the spare samples would wrap around.

    Their last quarter is left to what constant damping sends ahead of the record.
    """
    spare, count = _spare(cut, record, step), len(cut.vs) - 1
    while True:
        length = fft.next_fast_len(record.size + spare, real=True)
        advice = "Use a shorter record or a longer time step, or give the layers a Qs."
        require_room(advice, layers=4 * count, time=length)
        frequency = fft.rfftfreq(length, step).astype("f4")
        spectrum = fft.rfft(record, length, norm="forward")
        strains, motions = np.split(np.empty((2 * count + 1, len(frequency)), "c8"), [count])
        kernels.layer_spectra(cut, state, frequency, spectrum, within, strains, motions)
        ground = fft.irfft(motions[0], length, norm="forward")[: record.size + 3 * spare // 4]
        loud = np.flatnonzero(np.abs(ground) > QUIET * np.abs(ground).max()).max(initial=0)
        if loud < record.size + spare // 2:
            break
        spare *= 2
    strain, (modulus, damping) = _peaks(strains, length), state[:-1].T
    stress = strain * modulus * (cut.density * cut.vs**2)[:-1]
    ground = ground[: max(record.size, loud + 1)].astype(float)
    return Response(ground, strain, stress, _peaks(motions, length), modulus, damping)
