"""The hazard on rock, as spectra at many return periods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from ...layers.arrays import Array
from ...layers.grid import Grid
from ...layers.tables import find_column, numbers, refuse_rows, source, stated_numbers
from ...runtime.errors import InputError
from ..openquake_spectra import hazard_rows, is_hazard_curve, is_hazard_spectra
from ..rock_tables import PSA, periods_of


class RockHazard(NamedTuple):
    """By period: the ln of return periods in years and of the PSA in m/s², over (2, point)."""

    curves: dict[float, Array]

    @property
    def years(self) -> Array:
        """The return periods at which the shortest curve is known."""
        return np.exp(min(self.curves.values(), key=np.size)[0])

    def spectra(self, years: Array, periods: Array) -> Array:
        """ln PSA over (return period, period). A curve goes on as a power law beyond its ends."""
        known = np.log(np.maximum(list(self.curves), 0.01))
        logs = [make_interp_spline(*own, k=1)(np.log(years)) for own in self.curves.values()]
        at = np.log(np.maximum(periods, 0.01))
        return np.array([np.interp(at, known, own) for own in np.transpose(logs)])


def rock_hazard(tables: Sequence[pd.DataFrame], grid: Grid | None) -> RockHazard:
    """Where several tables have a period, that with most points counts."""
    curves: dict[float, Array] = {}
    for table in tables:
        foreign = is_hazard_curve(table) or is_hazard_spectra(table)
        rows = hazard_rows(table, grid) if foreign else _plain_rows(table)
        for period, own in (
            rows.sort_values("psa")
            .drop_duplicates(["period", "rate"], keep="last")
            .groupby("period")
        ):
            points = np.log([1 / own.rate, own.psa])
            if (np.diff(points[0]) < 0).any():
                raise InputError(
                    f"{source(table)}: at {period:g} s, rarer shaking is not stronger."
                )
            if len(own) > curves.get(period, np.zeros((2, 1))).shape[1]:
                curves[period] = points
    if not curves:
        raise InputError("The hazard needs a curve, or spectra of two return periods or more.")
    return RockHazard(dict(sorted(curves.items())))


def _plain_rows(table: pd.DataFrame) -> pd.DataFrame:
    years = stated_numbers(table, find_column(table, None, ["return_period"]))
    psa = numbers(table, None, PSA, quantity="acceleration")
    refuse_rows(table, ~((years > 0) & (psa > 0)), "return_period and psa must be positive.")
    return pd.DataFrame({"period": periods_of(table), "psa": psa, "rate": 1 / years})
