"""Random columns about a measured one, after Toro (1995).

His layers, which thicken with depth, each get a factor on Vs that is correlated with the one above.
They are laid over the measured layers and do not replace them, so a measured contrast stays.
"""

import numpy as np

from .. import priors
from ..layers.arrays import Array
from ..layers.travel_times import travel_time
from .columns import Column
from .soils import Tables

_RATE = 1.98, 10.86, -0.89  # a, b and c of a (depth + b)^c, the interfaces in a metre
_CORRELATIONS = {
    750: (0.95, 3.4, 0.42, 0.063),
    360: (0.97, 3.8, 1.0, 0.293),
    180: (0.99, 3.9, 0.98, 0.344),
    0: (0.0, 5.0, 0.5, 0.744),
}
"""By the least Vs30: the correlation of thin layers, the metres over which it fades, that at 200 m,
and the exponent of depth."""

_WIDEST = 2.5  # deviations


def randomized(column: Column, vs_spread: float, rng: np.random.Generator) -> tuple[Column, Array]:
    """Another column, and the depths in the first that the tops of its layers stand for."""
    tops = np.cumsum(column.thickness) - column.thickness
    if len(tops) == 1:
        return column, tops
    drawn = _interfaces(tops[-1], rng)
    edges = np.union1d(tops, drawn)
    layer, patch = (np.searchsorted(own, edges[:-1], "right") - 1 for own in (tops, drawn))

    def factors(deviates: Array, spread: float) -> Array:
        return np.exp(spread * deviates.clip(-_WIDEST, _WIDEST))

    vs30 = float(30 / travel_time(column.thickness, column.vs, 30))
    vs = (
        column.vs[layer]
        * factors(_correlated(np.append(drawn, tops[-1]), vs30, rng), vs_spread)[patch]
    )
    stretch = (rng.normal() + rng.normal(size=len(tops))) / 2**0.5
    stretch = factors(stretch, priors.SITE_THICKNESS)[layer]
    strain, damping = (
        factors(rng.normal(size=len(drawn)), own)[patch] for own in priors.SITE_CURVES.values()
    )
    rows = column.soil[layer]
    tables = Tables(*(own[rows] for own in column.tables))
    tables.scaling[:, 0] *= strain
    tables.scaling[:, 2] *= damping
    found = Column(
        np.append(np.diff(edges) * stretch, 0),
        np.append(np.minimum(vs, np.maximum(column.vs[-1], column.vs[layer])), column.vs[-1]),
        np.append(column.density[layer], column.density[-1]),
        np.append(np.minimum(column.damping[layer] * damping, 0.45), column.damping[-1]),
        np.append(np.where(rows < 0, -1, np.arange(len(rows))), -1),
        tables,
        column.water_table,
    )
    return found, edges


def _interfaces(bottom: float, rng: np.random.Generator) -> Array:
    """The tops of layers from a Poisson process."""
    rate, offset, power = _RATE[0], _RATE[1], _RATE[2] + 1
    first, last = offset**power, (bottom + offset) ** power
    places = rng.uniform(first, last, rng.poisson(rate * (last - first) / power))
    return np.append(0, np.sort(places) ** (1 / power) - offset)


def _correlated(edges: Array, vs30: float, rng: np.random.Generator) -> Array:
    thin, fading, deep, exponent = next(v for least, v in _CORRELATIONS.items() if vs30 > least)
    by_depth = deep * (np.minimum(edges[1:-1], 200) / 200) ** exponent
    apart = np.diff(edges[1:] + edges[:-1]) / 2
    deviates = rng.normal(size=len(edges) - 1)
    for i, own in enumerate(by_depth + (1 - by_depth) * thin * np.exp(-apart / fading), 1):
        deviates[i] = own * deviates[i - 1] + np.sqrt(1 - own**2) * deviates[i]
    return deviates
