"""The response of many columns to strong shaking, by random vibration.

pyStrata computes the equivalent-linear response too, but too slowly for maps.
"""

from typing import NamedTuple

import numpy as np

from ..layers.arrays import Array
from . import _soil_kernels as kernels
from .random_vibration import FREQUENCY, WIDTH
from .soils import Tables, by_layer

_TOLERANCE, _ITERATIONS = 0.01, 60
_FAINT = 1e-24  # a power that strains nothing


class Columns(NamedTuple):
    """Ground over (column, layer), ending in the half-space. `soil` is a row of Tables, or −1."""

    thickness: Array
    vs: Array
    density: Array
    damping: Array
    soil: Array


class Shaken(NamedTuple):
    """Over (column, motion): power spectra at the ground, peak strains, and convergence.

    `linear` is the squared transfer function at small strains, over (column, frequency).
    """

    linear: Array
    power: Array
    strain: Array
    converged: Array


def shake(
    columns: Columns,
    tables: Tables,
    water_table: Array | float,
    power: Array,
    durations: Array,
    gain: Array | None = None,
) -> Shaken:
    """The linear and the equivalent-linear response.

    Args:
        columns: The ground.
        tables: Its soils.
        water_table: Its depth in metres, in all columns or in each.
        power: The spectra of the outcrop's motions, over (motion, frequency).
        durations: Theirs, in seconds.
        gain: A factor on the power, over (column, frequency) or with one row for all.
    """
    power, durations = np.vstack([_FAINT + 0 * FREQUENCY, power]), np.append(1, durations)
    sizes = np.sqrt(power.max(axis=1))
    gain = np.ones((1, len(FREQUENCY))) if gain is None else gain
    single = (FREQUENCY, WIDTH, gain, np.maximum(power / sizes[:, None] ** 2, 1e-15))
    found, strain, converged = kernels.shaken(
        *(np.require(values, float, ["C", "W"]) for values in columns[:-1]),
        np.require(columns.soil, np.int64, ["C", "W"]),
        tables,
        water_table + np.zeros(len(columns.vs)),
        *(np.require(values, "f4", ["C", "W"]) for values in single),
        sizes,
        np.array(durations, float),
        _TOLERANCE,
        _ITERATIONS,
    )
    return Shaken(found[:, 0], found[:, 1:] * sizes[1:, None] ** 2, strain[:, 1:], converged[:, 1:])


def linear_power(columns: Columns) -> Array:
    """The squared transfer function over (column, frequency), with no soil softened."""
    linear = columns._replace(soil=np.full(columns.vs.shape, -1))
    return shake(linear, by_layer(None, 0)[0], 0.0, np.ones((0, len(FREQUENCY))), np.ones(0)).linear
