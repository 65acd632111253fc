"""The nonlinear response to a record, in total stress.

Each element is a row of springs with sliders (Iwan 1967), which follows the soil's backbone and
Masing's rules. Its loops are drawn towards the secant of its greatest strain so far, until they
have the damping of the soil's curves (Phillips and Hashash 2009). Three mechanisms of relaxation
and a dashpot give the damping at small strains, nearly the same from 0.15 to 25 Hz. OpenSees
computes the like, but some hundred times too slowly for a study.
"""

import numpy as np
import scipy
from scipy import fft
from scipy.optimize import isotonic_regression

from ..layers.arrays import Array
from ..runtime.limits import require_room
from ._iwan import blocks, stepped
from ._sublayers import Sublayers, curves
from .columns import Response, travel_time
from .soils import Tables

YIELDS = np.r_[2e-7, 1e-6, 2.5e-6, 5e-6, np.geomspace(8e-6, 0.01, 30)]
YIELDS = np.append(YIELDS, [0.014, 0.02, 0.03, 0.05, 0.1, 0.3, 10])
"""The strains at the backbone's corners, closest where it bends most."""

_CROSSING = 0.0035  # seconds through an element at most, so eleven make a wave of 25 Hz
_RATES = 2 * np.pi * np.array([0.17, 1.2, 7.5])
_BAND = np.geomspace(0.15, 25, 16)  # Hz
_STABLE = 0.97  # of the longest stable step
_LONGEST = 1000  # travel times for which the ground may ring after the record


class Mesh:
    """A column as elements.

    Args:
        tables: Its soils.
        cut: Its sublayers.
        viscous: For comparisons with programs of the plain kind: the seconds by which a fixed
            dashpot alone damps small strains. The loops are then those of Masing.
    """

    def __init__(self, tables: Tables, cut: Sublayers, viscous: float | None = None) -> None:
        self.tables, self.cut = tables, cut
        times = (cut.thickness / cut.vs)[:-1]
        counts = np.ceil(times / _CROSSING - 1e-6).astype(int)
        self._part_of = own = np.repeat(np.arange(len(times)), counts)
        self._element = _joined((times / counts)[own])
        starts = np.flatnonzero(np.diff(self._element, prepend=-1))
        parts, stiffness = (cut.thickness[:-1] / counts)[own], (cut.density * cut.vs**2)[own]

        def summed(values: Array) -> Array:
            return np.add.reduceat(values, starts, axis=-1)

        modulus, damping = curves(tables, cut, YIELDS)[..., own]
        thickness, giving = summed(parts), parts / (stiffness * modulus)
        secant, damping = thickness / summed(giving), summed(giving * damping) / summed(giving)
        least = summed(giving[0] * cut.least[own]) / summed(giving[0])
        self._strained = secant[0, self._element] / (stiffness * modulus[0])
        slopes = _concave(secant * YIELDS[:, None])
        if viscous is None:
            loops, shares = _loops(slopes, damping), _relaxation(least, 0.25 / times.sum())
        else:
            loops, shares = 1 + 0 * slopes, np.array([[viscous], [1], [0], [0], [0]]) + 0 * least
        weight = summed(parts * cut.density[own])
        self._mass = (np.append(weight, 0) + np.append(0, weight)) / 2
        dashpot = np.outer([0, 1] if viscous is None else [1, 0], shares[0])
        rows = 1 / thickness, 1 / self._mass[:-1], dashpot[0] * secant[0], dashpot[1], *shares[1:]
        self._blocks = blocks(np.array(rows), slopes, loops, YIELDS)
        crossing = np.sqrt(thickness * weight / (slopes[0] * shares[1]))
        lag = shares[0] / shares[1]
        self.longest_step = _STABLE * float((np.hypot(crossing, lag) - lag).min())

    def response(self, record: Array, step: float, within: bool) -> Response:
        cut, finer = self.cut, int(np.ceil(step / self.longest_step))
        length = fft.next_fast_len(record.size + 32, real=True)
        dt, crossing = step / finer, travel_time(cut)
        require_room("Use a shorter record.", steps=length * finer + _LONGEST * crossing / dt)
        padded = np.pad(record, (0, length - record.size))
        base = np.cumsum(scipy.signal.resample(padded, length * finer)[: record.size * finer]) * dt
        impedance = np.inf if within else cut.density[-1] * cut.vs[-1]
        ground = np.zeros(len(base) + int(_LONGEST * crossing / dt), "f4")
        foot = len(self._mass) - 1, self._mass[-1], impedance
        quiet = int(8 * crossing / dt)
        steps, peaks = stepped(
            self._blocks, YIELDS.astype("f4"), _RATES, *foot, base, dt, quiet, ground
        )
        kept = -(-steps // finer)
        length = fft.next_fast_len(kept + 32, real=True)
        ground = np.pad(ground[:steps], (0, length * finer - steps))
        ground = scipy.signal.resample(ground, length)[:kept].astype(float)

        def by_sublayer(values: Array) -> Array:
            return np.bincount(self._part_of, values) / np.bincount(self._part_of)

        strain, stress, pga = peaks[:, self._element]
        strain, tops = by_sublayer(strain * self._strained), np.diff(self._part_of, prepend=-1) > 0
        modulus, damping = np.diagonal(curves(self.tables, cut, strain), axis1=1, axis2=2)
        pga = np.array([np.abs(ground).max(), *pga[tops][1:], peaks[2, len(self._mass) - 1]])
        return Response(ground, strain, by_sublayer(stress), pga, modulus, damping + cut.least[:-1])


def _joined(times: Array) -> Array:
    """The element of each part. One that is too thin would shorten the step, and joins the next."""
    element, count, filled = np.empty(len(times), int), 0, 0.0
    for j, time in enumerate(times.tolist()):
        element[j], filled = count, filled + time
        if filled >= 0.499 * _CROSSING:
            count, filled = count + 1, 0.0
    return np.minimum(element, max(count - 1, 0))


def _concave(stress: Array) -> Array:
    """The backbones' slopes between the yield strains. Springs cannot make them rise.

    Where a measured curve does rise, it is bridged. Beyond 1% the slope just stays.
    """
    widths, within = np.diff(YIELDS, prepend=0), np.searchsorted(YIELDS, 0.011)
    slopes = np.diff(stress, axis=0, prepend=0) / widths[:, None]
    own = slopes[:within]
    for j in np.flatnonzero((np.diff(own, axis=0) > 1e-6 * own[0]).any(axis=0)):
        own[:, j] = isotonic_regression(own[:, j], weights=widths[:within], increasing=False).x
    return np.minimum.accumulate(slopes).clip(0)


def _loops(slopes: Array, damping: Array) -> Array:
    """The wanted damping over Masing's, at each yield strain. No loop can be wider than his."""
    widths = np.diff(YIELDS, prepend=0)[:, None]
    stress = np.cumsum(slopes * widths, axis=0)
    work = np.cumsum((stress - slopes * widths / 2) * widths, axis=0)
    masing = 2 / np.pi * (2 * work / (stress * YIELDS[:, None]) - 1)
    return np.clip(damping / np.maximum(masing, 1e-6), 0, 1)


def _relaxation(damping: Array, resonance: float) -> Array:
    """Over (5, element): the dashpot's seconds, the unrelaxed modulus, and what relaxes.

    Damping makes high frequencies travel faster, so Vs is taken to hold at the site's resonance.
    """
    omega = 2j * np.pi * np.append(_BAND, np.clip(resonance, 0.3, 10))[:, None]
    shapes = np.hstack([omega / _RATES[-1], omega / (_RATES + omega)])
    loss = np.tan(np.arcsin(2 * damping.clip(0, 0.15)))[:, None, None]
    system = shapes[:-1].imag - loss * shapes[:-1].real
    weights = np.linalg.solve(system.mT @ system, system.mT.sum(axis=2, keepdims=True) * loss)
    weights = weights[..., 0].T.clip(0)
    size = np.abs(1 + shapes[-1] @ weights)
    return np.vstack([weights[0] / _RATES[-1], 1 + weights[1:].sum(axis=0), weights[1:]]) / size
