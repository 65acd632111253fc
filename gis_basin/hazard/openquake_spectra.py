"""The hazard curves, spectra and maps that the OpenQuake engine exports as CSV.

A row is a site. A column is a probability of exceedance with a measure, in g. Over its versions the
engine has written `0.1~SA(0.2)`, `poe~0.1-SA(0.2)`, `SA(0.2)-0.1` and `SA(0.2)~0.1`.
"""

import re
from collections import defaultdict

import numpy as np
import pandas as pd
from pyproj import Transformer
from scipy.spatial import KDTree

from ..layers.arrays import Array
from ..layers.degrees import LATITUDE, LONGITUDE
from ..layers.grid import Grid
from ..layers.tables import refuse_rows, source, stated_numbers
from ..layers.units import GRAVITY
from ..runtime.errors import InputError, warn

_NUMBER = r"\d*[.,]?\d+(?:e[+-]?\d+)?"
_MEASURE = rf"(?:pga|sa\((?P<period>{_NUMBER})\))"
_TITLES = (
    re.compile(rf"(?:poe[~_-]?)?(?P<poe>{_NUMBER})[~_-]{_MEASURE}"),
    re.compile(rf"{_MEASURE}[~_-](?P<poe>{_NUMBER})"),
)
_OF_A_CURVE = re.compile(rf"poe[~_-]({_NUMBER})")
_NEAR = 50_000.0  # metres within which a site's hazard may stand for a model's


def is_hazard_curve(table: pd.DataFrame) -> bool:
    """Whether the columns are the levels of one measure, as in `poe-0.005`."""
    return any(_OF_A_CURVE.fullmatch(_squeezed(column)) for column in table.columns)


def is_hazard_spectra(table: pd.DataFrame) -> bool:
    return bool(_ordinates(table))


def _squeezed(title: object) -> str:
    return re.sub(r"\s", "", str(title)).casefold()


def _ordinates(table: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """The probability and period of each column. A map of one return period has no probability."""
    titles = list(_TITLES)
    if "openquake" in table.attrs.get("remarks", "").casefold():
        titles.append(re.compile(f"{_MEASURE}(?P<poe>)"))
    found = {}
    for column in table.columns:
        for match in filter(None, (title.fullmatch(_squeezed(column)) for title in titles)):
            poe, period = (float((match[k] or "0").replace(",", ".")) for k in ("poe", "period"))
            if poe < 1:
                found[column] = poe, period
    return found


def spectra_rows(table: pd.DataFrame, grid: Grid | None) -> pd.DataFrame:
    """The `level`, `period` and `psa` in m/s², from the weakest level to the strongest.

    Of several sites, those that are nearest to some part of the grid give their envelope.
    """
    sites = _sites(table, grid)
    levels: dict[float, dict[float, float]] = defaultdict(dict)
    for column, (poe, period) in _ordinates(table).items():
        values = stated_numbers(table, column)
        refuse_rows(table, sites & ~(values >= 0), f"'{column}' is empty or negative.")
        levels[poe][period] = GRAVITY * values[sites].max()
    rows = []
    for poe in sorted(levels, reverse=True):
        name = _level_name(table, poe)
        if all(levels[poe].values()):
            rows += [(name, *ordinate) for ordinate in levels[poe].items()]
        else:  # the engine writes 0 where its hazard curve stays under the probability
            warn(f"{source(table)}: the level {name} is left out, as its spectrum has a 0.")
    if not rows:
        raise InputError(f"{source(table)}: every spectrum has an acceleration of 0.")
    found = pd.DataFrame(rows, columns=["level", "period", "psa (m/s2)"])
    found.attrs["source"] = source(table)
    return found


def _level_name(table: pd.DataFrame, poe: float) -> str:
    """The return period, such as "475yr", or the probability if the file lacks its time span."""
    if not poe:
        named = re.search(r"(?<![\d.])(\d+)y(?![a-z])", source(table))
        return f"{named[1]}yr" if named else ""
    span = _time_span(table)
    return f"{-span / np.log1p(-poe):.0f}yr" if span else f"poe{poe:g}"


def _time_span(table: pd.DataFrame) -> float | None:
    """In years."""
    span = re.search(r"(?i)investigation.time\W+(\d+(?:\.\d+)?)", table.attrs.get("remarks", ""))
    return float(span[1]) if span else None


def hazard_rows(table: pd.DataFrame, grid: Grid | None) -> pd.DataFrame:
    """The `period`, the `psa` in m/s² and its yearly `rate`, of a hazard curve or of spectra."""
    sites, rows = _sites(table, grid), []
    if not (span := _time_span(table)):
        raise InputError(
            f"{source(table)} states no investigation_time, so its return periods are unknown. "
            "Keep the first line that OpenQuake wrote."
        )
    for column, (poe, period) in _ordinates(table).items():
        rows.append((period, stated_numbers(table, column)[sites].max(), poe))
    if is_hazard_curve(table):
        said = _squeezed(table.attrs["remarks"])
        if not (measure := re.search(rf"imt\W+{_MEASURE}", said)):
            raise InputError(f"{source(table)} is no hazard curve of the PGA or of an SA.")
        for column in table.columns:
            if level := _OF_A_CURVE.fullmatch(_squeezed(column)):
                poes = stated_numbers(table, column)
                refuse_rows(
                    table, sites & ~((poes >= 0) & (poes <= 1)), f"'{column}' is no probability."
                )
                own = (
                    float((text or "0").replace(",", ".")) for text in (measure["period"], level[1])
                )
                rows.append((*own, poes[sites].max()))  # type: ignore[arg-type]
    found = pd.DataFrame(rows, columns=["period", "psa", "poe"]).query(
        "psa > 0 and 0 < poe < 0.99999"
    )
    return found.assign(psa=GRAVITY * found.psa, rate=-np.log1p(-found.pop("poe")) / span)


def _sites(table: pd.DataFrame, grid: Grid | None) -> Array:
    """Which rows count."""
    if grid is None:
        if len(table) > 1:
            raise InputError(f"{source(table)} holds {len(table)} sites. Keep the row of one.")
        return np.ones(1, bool)
    lon, lat = (stated_numbers(table, None, names) for names in (LONGITUDE, LATITUDE))
    places = np.column_stack(
        Transformer.from_crs(4326, grid.crs, always_xy=True).transform(lon, lat)
    )
    west, south, east, north = grid.bounds
    spread = np.meshgrid(np.linspace(west, east, 50), np.linspace(south, north, 50))
    known = np.nan_to_num(places, nan=1e9, posinf=1e9, neginf=1e9)
    distance, nearest = KDTree(known).query(np.reshape(spread, (2, -1)).T)
    sites = np.isin(np.arange(len(table)), nearest)
    far = f"over {_NEAR / 1000:.0f} km from the model"
    if distance.min() > _NEAR and len(table) > 1:
        raise InputError(f"{source(table)}: all sites lie {far}. Keep the row of the one to use.")
    if distance.min() > _NEAR:
        warn(f"{source(table)}: its site lies {far}. Is it the hazard of this place?")
    if len(table) > 1:
        warn(
            f"{source(table)}: the model's area is nearest to {sites.sum()} of the {len(table)} "
            "sites. At each period the strongest of those is used."
        )
    return sites
