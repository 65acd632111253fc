"""The 1D response of a Model's columns, relative to its bedrock or background at the surface."""

import numpy as np

from ..layers.arrays import Array
from ..site.transfer import column_responses, first_peaks
from .basin import Basin
from .bodies import ROCK, Body
from .columns import layered
from .model import Model, subsurface
from .units import laws_of

_SCAN = np.geomspace(0.01, 50.8, 290)  # Hz, 3% apart
_OCTAVE = 24  # of those steps
_LEAST_PEAK = 1.1
_ORDER = ("thickness", "vs", "density", "qs")

_Layers = tuple[list[Array], Array]
"""The kernels' layers, and the root of each half-space's impedance."""


def _layers(
    body: Body, columns: Array, frequency: float, floor: float, damped: Array | None
) -> _Layers:
    """Layers to `floor`, without damping under the depths `damped`."""
    layers = layered(body, columns, frequency, _ORDER[1:], floor)
    if damped is not None:
        depth = np.cumsum(layers["thickness"], axis=1) - layers["thickness"] / 2
        layers["qs"][depth >= damped[:, None]] = np.inf
    root = np.sqrt(layers["vs"][:, -1] * layers["density"][:, -1])
    return [layers[name] for name in _ORDER], root


def compared(model: Model, columns: Array, frequency: float) -> tuple[_Layers, _Layers, Array]:
    """The columns' layers; their rock's, once if it is the same for all; and where it begins.

    Waves reach the basin and the outcrop through the same rock, so its damping cancels.
    """
    body, (first, rock) = subsurface(model).body, subsurface(model).body.rock()
    if len(columns) != body.size:
        raise TypeError("These are not columns of this model; Subsurface.columns gives those.")
    thickness, bare = body.thickness(columns), columns[first : first + rock.size]
    cover = thickness if isinstance(body, Basin) else body.cover(columns)
    # Echoes from the deep crust would be in both responses, but would not cancel.
    floor = (
        body.floor if isinstance(rock, Basin) else min(body.floor, subsurface(model).cover + ROCK)
    )
    weathered = cover - thickness
    if isinstance(rock, Basin) and not laws_of(rock.bedrock):
        own = _layers(body, columns, frequency, floor, None)
        bare = bare if np.ptp(bare, axis=1).any() else bare[:, :1]
        return own, _layers(rock, bare, frequency, floor, None), cover
    if not np.ptp(np.vstack([bare, weathered]), axis=1).any():
        bare, weathered = bare[:, :1], weathered[:1]
    own = _layers(body, columns, frequency, floor, cover)
    return own, _layers(rock, bare, frequency, floor, weathered), cover


def _motion(layers: _Layers, frequency: Array, which: Array | slice = slice(None)) -> Array:
    """The response over (column, frequency), for a unit flux of energy from below."""
    given = *(array[which] for array in layers[0]), frequency
    values = column_responses(*(np.require(own, float, ["C", "W"]) for own in given))
    return np.abs(values) / layers[1][which, None]


def amplify(model: Model, columns: Array, frequency: Array) -> Array:
    """The amplification over (frequency, column), of columns from `Subsurface.columns`."""
    own, rock, _ = compared(model, columns, max(float(frequency.max()), 1.0))
    return (_motion(own, frequency) / _motion(rock, frequency)).T


def resonance(model: Model, columns: Array) -> Array:
    """The frequency of the lowest peak of each column's amplification, or NaN."""
    own, rock, cover = compared(model, columns, 1.0)
    (thickness, vs, density, _), root = own
    # Dunkerley's sum bounds the frequency on rigid rock from below; the search starts at half that.
    soil = thickness * (np.cumsum(thickness, axis=1) - thickness / 2 < cover[:, None])
    load = np.cumsum(soil * density, axis=1) - soil * density / 2
    period = 2 * np.pi * np.sqrt((load * soil / (density * vs**2)).sum(axis=1))
    first = np.searchsorted(_SCAN, 0.5 / np.maximum(period, 1e-9))
    if len(rock[1]) > 1:
        return _first_peaks(own, rock, first)
    return first_peaks(*own[0], _SCAN, _motion(rock, _SCAN)[0], first, _LEAST_PEAK * root)


def _first_peaks(own: _Layers, rock: _Layers, first: Array) -> Array:
    """As the kernel of this name, where each column has its own rock: an octave at a time."""
    found = np.full(len(first), np.nan)
    for start in range(0, len(_SCAN) - 2, _OCTAVE):
        scan = _SCAN[start : start + _OCTAVE + 2]
        which = np.flatnonzero(np.isnan(found) & (first < start + len(scan) - 2))
        ratio = _motion(own, scan, which) / _motion(rock, scan, which)
        before, middle, after = ratio[:, :-2], ratio[:, 1:-1], ratio[:, 2:]
        peaks = (middle > _LEAST_PEAK) & (middle > before) & (middle >= after)
        peaks &= start + np.arange(len(scan) - 2) >= first[which, None]
        rows = np.flatnonzero(peaks.any(axis=1))
        at = peaks[rows].argmax(axis=1)
        low, centre, high = (ratio[rows, at + i] ** -2 for i in range(3))
        offset = 0.5 * (low - high) / (low - 2 * centre + high)
        found[which[rows]] = scan[at + 1] * (scan[1] / scan[0]) ** offset
    return found
