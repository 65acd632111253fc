"""Kriging with a variogram of its own for each node, as in Panzera et al. (2022)."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from ..layers.arrays import Array
from ..layers.errors import InputError, require_choice
from ..layers.geometry import near_hull
from ..layers.grid import Grid, on_grid
from ..layers.progress import Progress, chunks
from . import _moving
from .kriging import Kriging
from .samples import Samples, gather
from .summary import Targets
from .variogram import MODELS, Variogram, length_scale

_LEAST, _MOST = 30, 300


def _local(
    samples: Samples, model: str, size: int, xy: Array, skip: int, progress: Progress | None
) -> Array:
    """The estimate, its variance, and the range, sill and nugget, over (quantity, place)."""
    tree, ranks = KDTree(samples.xy), np.arange(skip, min(size + skip, len(samples))) + 1
    floor = 1e-6 * float(samples.values.var()) + 1e-24
    result = np.empty((len(xy), 5))
    for part in chunks(len(xy), 5000, progress, "Kriging"):
        near = tree.query(xy[part], k=ranks)[1]
        result[part] = _moving.krige_moving(
            MODELS.index(model), samples.xy, samples.values, samples.variance, xy[part], near, floor
        )
    result[:, 2] /= length_scale(Variogram(model, sill=1, range=1))
    return result.T


@dataclass(frozen=True)
class _Moving(Kriging):
    """The cross-validation of local fits. `variogram` is their median."""

    at_samples: Array | None = None

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        assert self.at_samples is not None
        estimate, variance = self.at_samples[:2]
        std = np.sqrt(np.maximum(variance + self.samples.variance, 1e-24))
        return self.samples.values - estimate, std


def krige_local(
    points: gpd.GeoDataFrame,
    value: str,
    *,
    at: Grid | gpd.GeoDataFrame,
    error: str | float | None = None,
    variogram: str = "spherical",
    neighbours: int = 90,
    reach: float | None = None,
    value_unit: str = "m",
    progress: Progress | None = None,
) -> xr.Dataset | gpd.GeoDataFrame:
    """Krige each place with a variogram that is fitted to its neighbours alone.

    This suits hundreds of points or more, on a surface that is rough here and smooth there.
    The settings that are not listed here are those of `krige`.

    Args:
        points: The data, in any CRS.
        value: The column to interpolate.
        at: A Grid, or points.
        variogram: The model to fit: "spherical", "exponential" or "matern".
        neighbours: How many points fit each variogram and make each estimate; 30 to 300.

    Returns:
        `estimate` and `std` as from `krige`, and the `range`, `sill` and `nugget` of each fit.
    """
    return fit_locally(
        points, value, at, error, variogram, neighbours, reach, value_unit, progress
    )[0]


def fit_locally(
    points: gpd.GeoDataFrame,
    value: str,
    at: Grid | gpd.GeoDataFrame,
    error: str | float | None,
    model: str,
    neighbours: int,
    reach: float | None,
    units: str,
    progress: Progress | None,
) -> tuple[xr.Dataset | gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """`krige_local`, and its cross-validation."""
    require_choice("variogram", model, ("spherical", "exponential", "matern"))
    if not _LEAST <= neighbours <= _MOST:
        raise InputError(f"neighbours must be from {_LEAST} to {_MOST}, not {neighbours}.")
    if reach is not None and not reach >= 0:
        raise InputError(f"reach must be 0 m or more, not {reach}.")
    points, targets = Targets.of(at, points)
    samples = gather(points, value, error, "constant")
    if len(samples) < _LEAST:
        raise InputError(
            f"A local variogram needs {_LEAST} points, and there are {len(samples)}. Use krige."
        )
    xy = targets.xy - samples.origin
    near = near_hull(xy, samples.xy, samples.extent / 4 if reach is None else reach)
    if not near.any():
        raise InputError("All targets lie far from the data. Check the extent and the CRSs.")
    found = np.full((5, len(xy)), np.nan)
    found[:, near] = _local(samples, model, neighbours, xy[near], 0, progress)
    at_samples = _local(samples, model, neighbours, samples.xy, 1, None)
    span, sill, nugget = np.median(at_samples[2:], axis=1).tolist()
    median = Variogram(model, sill=max(sill, 1e-24), range=span, nugget=nugget)
    validation = _Moving(samples, median, at_samples=at_samples).validation(points)
    validation.attrs |= {"kriged": value, "units": units}
    squared = "1" if units in ("", "1") else f"{units}²" if units.isalpha() else f"({units})²"
    maps = {
        "estimate": (found[0], f"Kriged {value}", units),
        "std": (np.sqrt(np.maximum(found[1], 0)), f"Standard deviation of {value}", units),
        "range": (found[2], "Local range", "m"),
        "sill": (found[3], "Local sill", squared),
        "nugget": (found[4], "Local nugget", squared),
    }
    if isinstance(at, Grid):
        result = on_grid(at, **maps)
    else:
        result = at.assign(**{name: values for name, (values, *_) in maps.items()})
    result.attrs = dict(validation.attrs)
    return result, validation
