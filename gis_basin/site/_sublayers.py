"""Numba kernels that cut a column into thin layers, and give each its soil's curves."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from ..layers.arrays import HELPER, KERNEL, Array
from ..layers.units import GRAVITY
from .soils import ATMOSPHERE, FIRST_DECADE, PER_DECADE, Tables

_MEAN_STRESS = 2 / 3  # over the vertical, for K0 = 0.5
_LEAST_STRESS = 1500.0  # Pa, vertically
_MOST_CUTS = 200  # of one layer
_MEASURED = 0.001  # the strain up to which the published curves rest on many tests
_FAILED = 0.1  # the strain at which a curve has shown all its strength


class Sublayers(NamedTuple):
    """Thin layers, with the half-space last."""

    layer: Array  # the one that each is a part of
    thickness: Array
    vs: Array
    density: Array
    soil: Array  # its row in the Tables, or −1 where it stays linear
    reference: Array  # strain
    least: Array  # damping: the greater of the layer's own and that of its curves
    bend: Array  # over (sublayer, 4): a strain, and over Gmax its stress, slope and the strength


@njit(**KERNEL)
def sublayers(
    thickness: Array,
    vs: Array,
    density: Array,
    damping: Array,
    soil: Array,
    tables: Tables,
    water_table: float,
    time: float,
    share: float,
) -> Sublayers:
    """Cut one column's soils into layers that waves cross in `time`, or `share` of their depth."""
    counts, depth, total = np.ones(len(vs), np.int64), 0.0, 1
    for i in range(len(vs) - 1):
        thickest = max(vs[i] * time, share * depth) if soil[i] >= 0 else np.inf
        cuts = min(max(math.ceil(thickness[i] / thickest - 1e-9), 1), _MOST_CUTS)
        counts[i] = cuts if thickness[i] > 0 else 0
        depth += thickness[i]
        total += counts[i]
    layer, rows = np.ones(total, np.int64), np.empty(total, soil.dtype)
    own, speed, mass = np.empty(total), np.empty(total), np.empty(total)
    reference, least, bend = np.empty(total), np.empty(total), np.empty((total, 4))
    j, scaling = 0, tables.scaling
    for i in range(len(vs)):  # as expressions of whole arrays compile slowly
        for _ in range(counts[i]):
            layer[j], rows[j], speed[j], mass[j] = i, soil[i], vs[i], density[i]
            own[j], reference[j], least[j] = thickness[i] / counts[i], 1.0, damping[i]
            bend[j, 0] = bend[j, 1] = bend[j, 2] = bend[j, 3] = np.inf
            j += 1
    depth = load = 0.0
    for j in range(len(layer) - 1):
        i = layer[j]
        weight, row = GRAVITY * density[i] * own[j], soil[i]
        if row >= 0:
            water = 1000 * GRAVITY * max(depth + own[j] / 2 - water_table, 0.0)
            vertical = max(load + weight / 2 - water, _LEAST_STRESS)
            mean = math.log(_MEAN_STRESS * vertical / ATMOSPHERE)
            reference[j] = scaling[row, 0] * math.exp(mean * scaling[row, 1])
            least[j] = max(least[j], scaling[row, 2] * math.exp(mean * scaling[row, 3]))
            if tables.strength[row, 0] != np.inf:
                for k, value in enumerate(
                    _bend(tables, row, reference[j], vs[i], density[i], vertical)
                ):
                    bend[j, k] = value
        depth, load = depth + own[j], load + weight
    return Sublayers(layer, own, speed, mass, rows, reference, least, bend)


@njit(**HELPER)
def _bend(
    tables: Tables, row: int, reference: float, vs: float, density: float, vertical: float
) -> tuple[float, float, float, float]:
    """Where the backbone leaves its curve for a hyperbola to the strength (Yee et al. 2013).

    A strength that nobody gave is that of Shi and Asimaki (2017): the undrained one for the
    preconsolidation that Vs implies, raised by a fifth for the rate. It never weakens a curve.
    """

    def stress(strain: float) -> float:
        return strain * _looked_up(tables, row, strain / reference)[0]

    cohesion, friction = tables.strength[row, 0], tables.strength[row, 1]
    strength = (cohesion + friction * vertical) / (density * vs**2)
    if math.isnan(cohesion):
        ocr = max(106 * vs**1.47 / vertical, 1.0)
        strength = max(1.2 * 0.28 * ocr**0.8 * vertical / (density * vs**2), stress(_FAILED))
    strain, reached = _MEASURED, stress(_MEASURED)
    while reached > strength / 2:
        strain *= min(strength / 2 / reached, 0.9)
        reached = stress(strain)
    slope = (stress(1.1 * strain) - stress(0.9 * strain)) / (0.2 * strain)
    return strain, reached, max(slope, 0.1 * reached / strain), strength


@njit(**HELPER)
def _looked_up(tables: Tables, row: int, relative: float) -> tuple[float, float]:
    place = (math.log10(max(relative, 1e-30)) - FIRST_DECADE) * PER_DECADE
    place = min(max(place, 0.0), tables.modulus.shape[1] - 1.001)
    i, rest = int(place), place - int(place)
    modulus = (1 - rest) * tables.modulus[row, i] + rest * tables.modulus[row, i + 1]
    return modulus, (1 - rest) * tables.damping[row, i] + rest * tables.damping[row, i + 1]


@njit(**HELPER)
def strained(tables: Tables, cut: Sublayers, j: int, strain: float) -> tuple[float, float]:
    """G / Gmax of a sublayer in cycles of this strain, and the damping that they add."""
    if cut.soil[j] < 0:
        return 1.0, 0.0
    modulus, damping = _looked_up(tables, cut.soil[j], strain / cut.reference[j])
    if strain > cut.bend[j, 0]:
        reached, rise = cut.bend[j, 1], cut.bend[j, 2] * (strain - cut.bend[j, 0])
        modulus = (reached + rise / (1 + rise / (cut.bend[j, 3] - reached))) / strain
    return modulus, damping


@njit(**KERNEL)
def curves(tables: Tables, cut: Sublayers, strains: Array) -> Array:
    """`strained` over (2, strain, sublayer), without the half-space."""
    found = np.empty((2, len(strains), len(cut.vs) - 1))
    for k in range(len(strains)):
        for j in range(len(cut.vs) - 1):
            found[0, k, j], found[1, k, j] = strained(tables, cut, j, strains[k])
    return found
