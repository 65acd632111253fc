"""The user's own picks on a dispersion curve, in place of the automatic ones."""

import numpy as np
import pandas as pd
import xarray as xr

from ..layers.arrays import Array
from ..layers.tables import find_column, numbers, refuse_rows, texts
from ..runtime.errors import warn
from . import ridges

_SAME = 0.03  # in ln frequency: how near to one of the curve's a pick must lie
_LEAST_ERROR = 0.05  # of a picked velocity, as no spells of time give its scatter
_REACH = 0.12  # in ln velocity: how far a pick moves to a ridge of the image


def read_repicks(table: pd.DataFrame) -> tuple[Array, Array]:
    """The frequencies, and the velocity at each; NaN where the user rejects the curve."""
    column = find_column(table, None, ["velocity", "phase_velocity"])
    kept = np.array([own.casefold() != "reject" for own in texts(table, column)], bool)
    frequency, velocity = numbers(table, "frequency"), np.full(len(table), np.nan)
    rest = table.assign(**{column: table[column].where(kept)})
    velocity[kept] = numbers(rest, column, quantity="velocity")[kept]
    refuse_rows(table, ~(frequency > 0), "it needs a frequency.")
    refuse_rows(table, kept & ~(velocity >= 10), "velocity is one in m/s, or 'reject'.")
    return frequency, velocity


def repicked(curve: xr.Dataset, table: pd.DataFrame | None) -> xr.Dataset:
    if table is None or table.empty:
        return curve
    frequency, velocity = read_repicks(table)
    apart = np.abs(np.log(frequency[:, None] / curve.frequency.values))
    refuse_rows(table, apart.min(axis=1) > _SAME, "the curve has no such frequency.")
    at = apart.argmin(axis=1)
    refuse_rows(table, pd.Series(at).duplicated().to_numpy(), "this frequency is picked twice.")
    share = np.fmax((curve["std"] / curve.velocity).values[at], _LEAST_ERROR)
    curve = curve.copy(deep=True)
    for own in (values for values in curve.values() if values.dims == ("frequency",)):
        own[at] = np.nan  # what was measured on the automatic pick
    curve.velocity[at], curve["std"][at] = velocity, share * velocity
    rejected = np.isnan(velocity).sum()
    warn(
        f"The author picked {len(at) - rejected} velocities of the curve, and rejected {rejected}."
    )
    return curve


def snapped(curve: xr.Dataset, points: Array) -> tuple[Array, Array]:
    """The curve's frequencies along a line of (frequency, velocity), and the ridge beside it."""
    clicked, own = np.log(points[points[:, 0].argsort()]), np.log(curve.frequency.values)
    first, last = np.abs(own - clicked[[0, -1], :1]).argmin(axis=1)
    rows = np.arange(min(first, last), max(first, last) + 1)
    found = np.interp(own[rows], *clicked.T)
    if "image" in curve:
        trial = np.log(curve.trial_velocity.values)
        step, image = trial[1] - trial[0], curve.image.values[rows]
        places = np.round((found - trial[0]) / step).astype(int).clip(0, len(trial) - 1)
        reach = max(round(_REACH / step), 2)
        peaks = [ridges.nearest_peak(*pair, reach)[0] for pair in zip(image, places, strict=True)]
        found = np.where(np.isfinite(peaks), trial[0] + step * np.array(peaks), found)
    return curve.frequency.values[rows], np.exp(found)
