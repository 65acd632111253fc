"""Percentiles of site maps, over all realizations of a Model."""

import numpy as np
import xarray as xr

from ..declare import Output, also, t, tool
from ..geostat.summary import quantile_name, quantiles_of
from ..layers.arrays import Array, frequencies
from ..layers.grid import georeference
from ..model.columns import vs30
from ..model.model import Model, subsurface
from ..model.realizations import draw_count
from ..model.response import amplify, resonance
from ..runtime.limits import require_room
from ..runtime.progress import Progress
from .mapping import SHARES, cells, over_realizations

_MAPS = {"vs30": ("Vs30", "m/s"), "f0": ("f0", "Hz"), "amplification": ("1D amplification", "1")}
_USUAL = 50
_NO_PEAK = 1e30  # ranks above every resonance


@tool(
    "Percentile maps",
    "Maps",
    vs30=Output("raster", "cosimulation.percentiles"),
    f0=Output("raster", "cosimulation.percentiles"),
    amplification=Output("raster", "cosimulation.percentiles"),
)
def percentile_maps(
    model: Model,
    frequency: t.Frequencies = (0.5, 1.0, 2.0, 5.0),
    *,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Map P10, P50 and P90 of Vs30, f0 and the 1D amplification over all realizations.

    A model that was built from simulated horizons takes each of their draws in turn, and any other
    has 50 realizations. The velocities vary by their units' spreads. A value lies under its P10
    with a probability of 10%.

    Args:
        model: The model.
        frequency: Those of the amplification.

    Outputs:
        vs30: P10, P50 and P90 of Vs30.
        f0: P10, P50 and P90 of the resonance frequency.
        amplification: The same of the 1D amplification.

    Returns:
        Rasters `vs30_p10`, `vs30_p50`, `vs30_p90`, and the like of `f0` and, over `frequency`,
        of `amplification`. A value lies under its P10 with a probability of 10%. A percentile
        of f0 is NaN where it falls among realizations that have no resonance.
    """
    wanted = frequencies(frequency)
    count, inside = draw_count(subsurface(model).body) or _USUAL, cells(model)[0]
    require_room("Use fewer frequencies.", frequencies=wanted.size, cells=inside.size, maps=3)

    def compute(own: Model, columns: Array) -> Array:
        f0 = np.nan_to_num(resonance(own, columns), nan=_NO_PEAK)
        return np.vstack([vs30(subsurface(own).body, columns), f0, amplify(own, columns, wanted)])

    own = 2 + len(wanted), count, 0, progress, "Percentile maps"
    found = over_realizations(model, compute, lambda drawn: quantiles_of(drawn, SHARES, 0), *own)
    maps = np.full((*found.shape[:2], *inside.shape), np.nan)
    maps[..., inside] = np.where(found > 1e9, np.nan, found)

    about = {"long_name": "Frequency", "units": "Hz"}
    layer = xr.Dataset(coords={"frequency": ("frequency", wanted, about)})
    each = maps[:, 0], maps[:, 1], maps[:, 2:]
    for levels, (name, (title, units)) in zip(each, _MAPS.items(), strict=True):
        for share, values in zip(SHARES, levels, strict=True):
            label = quantile_name(share)
            about = {"long_name": f"{label.upper()} of {title}", "units": units}
            layer[f"{name}_{label}"] = (("frequency", "y", "x")[-values.ndim :], values, about)
    layer = georeference(layer, model.grid).assign_attrs(realization_count=count)
    return also(
        layer,
        **{name: layer[[key for key in layer if str(key).startswith(name)]] for name in _MAPS},
    )
