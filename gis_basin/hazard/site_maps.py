"""Maps of the numbers by which building codes and ground-motion models describe a site."""

import numpy as np
import xarray as xr

from ..layers.arrays import Array
from ..layers.grid import on_grid
from ..layers.progress import Progress
from ..model.columns import layer_edges, mean_slowness, unit_spans
from ..model.model import Model
from ..model.units import evaluate
from .mapping import map_columns
from .response import resonance

MAPS = {
    "thickness": ("Sediment thickness", "m"),
    "vs30": ("Vs30", "m/s"),
    "z1pt0": ("Z1.0, depth to Vs 1,000 m/s", "m"),
    "z2pt5": ("Z2.5, depth to Vs 2,500 m/s", "m"),
    "f0": ("Predicted f0", "Hz"),
}


def site_maps(model: Model, *, progress: Progress | None = None) -> xr.Dataset:
    """Maps of sediment thickness, Vs30, Z1.0, Z2.5 and the predicted resonance frequency.

    Returns:
        Rasters `thickness`, `vs30`, `z1pt0`, `z2pt5` (both in metres; NaN if Vs never gets
        there) and `f0` (the lowest peak of the 1D amplification; NaN if there is none below
        50 Hz). Each has a `_std`, which comes from the depths of the horizons alone.
    """

    def compute(bases: Array) -> Array:
        thickness = bases[-1] if len(bases) else np.zeros(bases.shape[1])
        depths = [_depth_to(model, bases, vs) for vs in (1000, 2500)]
        return np.array([thickness, _vs30(model, bases), *depths, resonance(model, bases)])

    values, stds = map_columns(model, compute, 2, progress, "Site maps")
    if model.units:
        stds[0] = model._std[-1]
    variables = {}
    for (name, (title, units)), value, std in zip(MAPS.items(), values, stds, strict=True):
        variables[name] = (value, title, units)
        variables[f"{name}_std"] = (std, f"{title.partition(',')[0]}: standard deviation", units)
    return on_grid(model.grid, **variables)


def _vs30(model: Model, bases: Array) -> Array:
    time = np.zeros(bases.shape[1])
    units = (*model.units, model.bedrock)
    for unit, top, base in zip(units, *unit_spans(bases, model._floor), strict=True):
        edges = layer_edges(unit, np.minimum(top, 30), np.minimum(base, 30), model._floor, 1.0)
        time += (np.diff(edges) * mean_slowness(unit, edges, top)).sum(axis=1)
    return 30 / time


def _depth_to(model: Model, bases: Array, velocity: float) -> Array:
    """The shallowest depth at which Vs reaches `velocity`."""
    found = np.full(bases.shape[1], np.nan)
    units = (*model.units, model.bedrock)
    for unit, top, base in zip(units, *unit_spans(bases, model._floor), strict=True):
        edges = layer_edges(unit, top, base, model._floor, 1.0)
        reached = evaluate(unit, edges, top[:, None], ["vs"])["vs"] >= velocity
        new = np.flatnonzero(np.isnan(found) & (base > top) & reached.any(axis=1))
        first = reached[new].argmax(axis=1)
        above, below = edges[new, np.maximum(first - 1, 0)], edges[new, first]
        for _ in range(24):
            middle = (above + below) / 2
            fast = evaluate(unit, middle, top[new], ["vs"])["vs"] >= velocity
            above, below = np.where(fast, above, middle), np.where(fast, middle, below)
        found[new] = below
    return found
