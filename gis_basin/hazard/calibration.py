"""Fitting predicted amplification to that which earthquakes showed at stations.

Two numbers are fitted: a factor on the Vs of all sediment, and one on its damping. What remains at
each period is kriged, about a mean that all stations share. Every score leaves each station out of
both steps. Amplification is here always its logarithm, over (station, period).
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from .. import priors
from ..geostat.field import GaussianField, Readings
from ..geostat.inference import Mode, Unknowns
from ..geostat.variogram import Variogram
from ..layers.arrays import Array
from ..layers.tables import NAME, groups, numbers, optional_numbers, refuse_rows, source
from ..runtime.errors import InputError, listing, warn
from .rock_tables import periods_of
from .spectral_columns import Adjustment

SCORED = (0.2, 2.0)
"""The periods between which scores are taken: 0.5 to 5 Hz."""

_VELOCITY, _DAMPING = np.linspace(-0.3, 0.3, 5), np.linspace(-1, 1, 5)
TRIED = [Adjustment(*pair) for pair in product(_VELOCITY, _DAMPING)]
_WORTH = 4  # stations, as which the prior of the residuals' deviation counts
_REFITTED = 40  # with more stations, leaving one out does not change the variogram


class Observations(NamedTuple):
    logs: Array  # NaN where there is none
    errors: Array  # their standard errors


def read_observations(table: pd.DataFrame, names: Array, periods: Array) -> Observations:
    """A table of `station`, `frequency` or `period`, and `amplification`, at the named stations."""
    value = numbers(table, None, ["amplification", "ratio"])
    refuse_rows(table, value <= 0, "an amplification must be positive.")
    errors = optional_numbers(table, None, ["ln_std_error", "standard_error", "ln_std"], 0.0)
    rows = pd.DataFrame({"log": np.log(value), "error": np.nan_to_num(errors)})
    rows["name"] = [name.casefold() for name in groups(table, None, ("station", *NAME))]
    rows["at"] = np.log(np.maximum(periods_of(table), 0.01))
    refuse_rows(table, rows.duplicated(["name", "at"]).to_numpy(), "the station has it twice.")
    found, at = np.full((2, len(names), len(periods)), np.nan), np.log(np.maximum(periods, 0.01))
    known = dict(iter(rows.dropna().sort_values("at").groupby("name")))
    for index, name in enumerate(names):
        if (own := known.get(name.casefold())) is not None:
            near = np.abs(at[:, None] - own["at"].to_numpy()).min(axis=1) < 0.05
            for part, key in enumerate(("log", "error")):
                found[part, index, near] = np.interp(at[near], own["at"], own[key])
            if len(own) > 1 and near.sum() < min(len(own), 8) / 2:  # its periods are not ours
                inside = (at >= own["at"].min()) & (at <= own["at"].max())
                for part, key in enumerate(("log", "error")):
                    found[part, index, inside] = np.interp(at[inside], own["at"], own[key])
    return Observations(*found)


def usable(observed: Observations, names: Array, soft: Array, table: pd.DataFrame) -> Array:
    """Which of the stations calibrate: those with observations, on the Model's sediment."""
    seen = np.isfinite(observed.logs).any(axis=1)
    if (seen & ~soft).any():
        warn(f"{listing(names[seen & ~soft])}: not on the model's sediment, so not used to fit it.")
    if (seen & soft).sum() < 3:
        raise InputError(
            f"{source(table)} has {(seen & soft).sum()} stations on the model's sediment, and a "
            "calibration needs three. Their names must be those in the layer of stations."
        )
    return seen & soft


class Calibration:
    """The fit to some stations.

    Args:
        xy: The stations' positions.
        periods: In seconds.
        observed: At the stations.
        tried: The predictions over (adjustment, station, period), for each of TRIED.
        like: A fit to about the same stations, whose variogram is kept if they are many.
    """

    def __init__(
        self,
        xy: Array,
        periods: Array,
        observed: Observations,
        tried: Array,
        like: "Calibration | None" = None,
    ) -> None:
        self.xy, self.periods, self.observed = xy, periods, observed
        self.adjustment = self._adjustment(tried)
        self.residuals = observed.logs - at_adjustment(tried, self.adjustment)
        self.count = np.isfinite(self.residuals).sum(axis=0)
        mean = np.nansum(self.residuals, axis=0) / np.maximum(self.count, 1)
        squares = np.nansum((self.residuals - mean) ** 2 - observed.errors**2, axis=0).clip(0)
        self.variance = (squares + _WORTH * priors.STATION_RESIDUAL**2) / (
            np.maximum(self.count - 1, 0) + _WORTH
        )
        self.mode: Mode
        if like and len(xy) > _REFITTED:
            self.mode = like.mode
        else:
            unknowns = Unknowns(
                priors.RESIDUAL_FIELD, dict, lambda own: [*self._by_period(own).values()]
            )
            self.mode = unknowns.mode()

    def _adjustment(self, tried: Array) -> Adjustment:
        """The mean of the posterior, for residuals that are alike at neighbouring periods.

        What all stations share counts for less, since it is as likely the region's level.
        """
        grid = np.array(list(product(np.linspace(-0.3, 0.3, 25), np.linspace(-1, 1, 21))))
        residuals = self.observed.logs - at_adjustment(tried, grid)
        count = np.isfinite(residuals[0]).sum(axis=0)
        kept = (1 + count * (priors.REGIONAL_LEVEL / priors.STATION_RESIDUAL) ** 2) ** -0.5
        residuals -= (1 - kept) * np.nansum(residuals, axis=1, keepdims=True) / count.clip(1)
        at = np.log(np.maximum(self.periods, 0.03))
        alike = 0.9 * np.exp(-np.abs(at[:, None] - at) / priors.ALIKE_PERIODS) + 0.1 * np.eye(
            len(at)
        )
        misfit = np.zeros(len(grid))
        for own, known in zip(residuals.swapaxes(0, 1), np.isfinite(residuals[0]), strict=True):
            own = own[:, known]
            misfit += (own @ np.linalg.inv(alike[np.ix_(known, known)]) * own).sum(axis=1)
        variance = max(misfit.min() / np.isfinite(residuals[0]).sum(), 0.1**2)
        cost = misfit / variance + ((grid / [*priors.ADJUSTMENT.values()]) ** 2).sum(axis=1)
        return Adjustment(*np.average(grid, axis=0, weights=np.exp((cost.min() - cost) / 2)))

    def _by_period(self, values: dict[str, float]) -> dict[int, GaussianField]:
        """The residuals at each period that has any."""
        found, share = {}, values["odds"] / (1 + values["odds"])
        for period in np.flatnonzero(self.count).tolist():
            known, variance = np.isfinite(self.residuals[:, period]), self.variance[period]
            near = Variogram("exponential", sill=share * variance, range=values["range"])
            noise = (1 - share) * variance + self.observed.errors[known, period] ** 2
            found[period] = GaussianField(
                [near], _at(self.xy[known]), self.residuals[known, period], noise
            )
        return found

    def kriged(self, xy: Array) -> tuple[Array, Array]:
        """The residual and the variance of its error over (place, period); NaN without data."""
        found = np.full((2, len(xy), len(self.periods)), np.nan)
        for period, field in self._by_period(self.mode.parameters).items():
            own, here = self.variance[period] - field.structures[0].sill, field.at(_at(xy))
            found[:, :, period] = here.values[:, 0], here.variance + own
        return found[0], found[1]

    def left_out(self, tried: Array) -> tuple[Array, Array]:
        """Each station's prediction and its deviation, from a fit to the others."""
        found = np.empty((2, *self.residuals.shape))
        unseen = priors.STATION_RESIDUAL**2 + priors.REGIONAL_LEVEL**2
        for index in range(len(self.xy)):
            rest = np.arange(len(self.xy)) != index
            others = Observations(*(values[rest] for values in self.observed))
            fit = Calibration(self.xy[rest], self.periods, others, tried[:, rest], self)
            (mean,), (variance,) = fit.kriged(self.xy[[index]])
            found[0, index] = at_adjustment(tried[:, index], fit.adjustment) + np.nan_to_num(mean)
            found[1, index] = np.nan_to_num(variance, nan=unseen) ** 0.5
        return found[0], found[1]


def _at(xy: Array) -> Readings:
    return Readings(xy, causes=np.full((len(xy), 1), priors.REGIONAL_LEVEL))


def at_adjustment(tried: Array, adjustment: Adjustment | Array) -> Array:
    table = tried.reshape(len(_VELOCITY), len(_DAMPING), *tried.shape[1:])
    found = RegularGridInterpolator((_VELOCITY, _DAMPING), table)(np.atleast_2d(adjustment))
    return found[0] if isinstance(adjustment, Adjustment) else found


def baselines(logs: Array, vs30: Array) -> tuple[Array, Array]:
    """Each station's prediction by the mean of the others, and by their regression on ln Vs30."""
    found, terms = np.full((2, *logs.shape), np.nan), np.log(vs30)
    for station, period in np.argwhere(np.isfinite(logs)):
        rest = np.isfinite(logs[:, period]) & (np.arange(len(logs)) != station)
        if rest.any():
            mean, offsets = logs[rest, period].mean(), terms - terms[rest].mean()
            slope = offsets[rest] @ logs[rest, period] / max(offsets[rest] @ offsets[rest], 1e-9)
            found[:, station, period] = mean, mean + (rest.sum() > 2) * slope * offsets[station]
    return found[0], found[1]


def score(residuals: Array, periods: Array) -> float:
    """The RMS between the SCORED periods, or at all if none of those was observed."""
    chosen = residuals[:, (periods >= SCORED[0] - 1e-6) & (periods <= SCORED[1] + 1e-6)]
    return float(np.sqrt(np.nanmean((chosen if np.isfinite(chosen).any() else residuals) ** 2)))
