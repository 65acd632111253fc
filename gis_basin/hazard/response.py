"""The 1D response of a Model's columns, relative to its bedrock at the surface."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..layers.arrays import Array, frequencies
from ..layers.grid import georeference
from ..layers.progress import Progress
from ..model.columns import layered
from ..model.model import Model
from ..model.units import laws_of
from ..site import _kernels
from .mapping import map_columns

_SCAN = np.geomspace(0.01, 50.8, 290)  # Hz, 3% apart
_LEAST_PEAK = 1.1
_ORDER = ("thickness", "vs", "density", "qs")


def _columns(model: Model, bases: Array, frequency: float) -> tuple[list[Array], Array]:
    """The kernels' layers, and the root of each half-space's impedance."""
    layers = layered((*model.units, model.bedrock), bases, model._floor, frequency, _ORDER[1:])
    if laws_of(model.bedrock):
        # Waves reach the basin and the outcrop through the same rock, so its damping cancels.
        depth = np.cumsum(layers["thickness"], axis=1) - layers["thickness"] / 2
        layers["qs"][depth > (bases[-1][:, None] if len(bases) else 0)] = np.inf
    return [layers[name] for name in _ORDER], np.sqrt(
        layers["vs"][:, -1] * layers["density"][:, -1]
    )


def _outcrop(model: Model, frequency: Array, resolved: float) -> Array:
    """The response of the bedrock alone, for a unit flux of energy from below."""
    layers, root = _columns(model, np.zeros((len(model.units), 1)), resolved)
    return np.abs(_kernels.responses(*layers, frequency))[0] / root


def amplify(model: Model, bases: Array, frequency: Array) -> Array:
    """The amplification over (frequency, column)."""
    highest = max(float(frequency.max()), 1.0)
    layers, root = _columns(model, bases, highest)
    response = np.abs(_kernels.responses(*layers, frequency)) / root[:, None]
    return (response / _outcrop(model, frequency, highest)).T


def resonance(model: Model, bases: Array) -> Array:
    """The frequency of the lowest peak of each column's amplification, or NaN."""
    if not len(bases):
        return np.full(bases.shape[1], np.nan)
    layers, root = _columns(model, bases, 1.0)
    thickness, vs, density, _ = layers
    # Dunkerley's sum bounds the frequency on rigid rock from below; the search starts at half that.
    soil = thickness * (np.cumsum(thickness, axis=1) - thickness / 2 < bases[-1][:, None])
    load = np.cumsum(soil * density, axis=1) - soil * density / 2
    period = 2 * np.pi * np.sqrt((load * soil / (density * vs**2)).sum(axis=1))
    first = np.searchsorted(_SCAN, 0.5 / np.maximum(period, 1e-9))
    reference = _outcrop(model, _SCAN, 1.0)
    return _kernels.first_peaks(*layers, _SCAN, reference, first, _LEAST_PEAK * root)


def amplification(
    model: Model, frequency: ArrayLike, *, progress: Progress | None = None
) -> xr.Dataset:
    """Maps of the linear 1D amplification of vertical SH waves.

    It is the Fourier amplitude at the surface over that on the model's bedrock alone, so it is 1
    where the bedrock crops out. Basin edges, topography and soil nonlinearity are not in it.

    Args:
        model: The ground.
        frequency: In Hz.
        progress: Called with the fraction done and a message.

    Returns:
        `amplification` and `std` over (`frequency`, `y`, `x`). The deviation comes from the
        depths of the horizons alone.
    """
    wanted = frequencies(frequency)
    value, std = map_columns(
        model, lambda bases: amplify(model, bases, wanted), 8, progress, "Amplification"
    )
    dims = ("frequency", "y", "x")
    layer = xr.Dataset(
        {
            "amplification": (dims, value, {"long_name": "1D SH amplification", "units": "1"}),
            "std": (dims, std, {"long_name": "Standard deviation from depth errors", "units": "1"}),
        },
        {"frequency": ("frequency", wanted, {"long_name": "Frequency", "units": "Hz"})},
    )
    return georeference(layer, model.grid)
