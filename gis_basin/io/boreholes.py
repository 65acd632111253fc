"""Boreholes: a table of collars with a table of intervals or tops."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..layers.errors import InputError, listing, warn
from ..layers.tables import (
    BASE,
    GROUND,
    NAME,
    TOP,
    numbers,
    optional_column,
    optional_numbers,
    refuse_rows,
    source,
    texts,
)
from .files import PathLike
from .tables import read_table
from .vectors import read_points

_HOLE = ("borehole", "boreholeid", "hole", "holeid", "bhid", "well", *NAME)
_UNIT = ("unit", "formation", "lithology", "layer", "geology", "stratum", "horizon")
_TOTAL = ("totaldepth", "finaldepth", "td", "eoh", "length")


def read_boreholes(
    collars: PathLike | gpd.GeoDataFrame,
    intervals: PathLike | pd.DataFrame,
    *,
    crs: Any = None,
    name: str | None = None,
    elevation: str | None = None,
    unit: str | None = None,
    top: str | None = None,
    base: str | None = None,
) -> gpd.GeoDataFrame:
    """Join the collars of vertical boreholes with their logged intervals or tops.

    Columns with usual names are found by themselves; the keywords name others.

    Args:
        collars: Points with each hole's name and, if known, ground elevation and total depth.
        intervals: A row for each unit in each hole, with its top, its base, or both, as depths.
        crs: The CRS of collars whose file states none.
        name: The column of borehole names, in both tables.
        elevation: The collars' column of ground elevations.
        unit: The column of unit names.
        top: The column of depths to each unit's top.
        base: The column of depths to its base.

    Returns:
        A point for each interval, with `name`, `ground`, `unit`, `top` and `base`.
    """
    if not isinstance(collars, pd.DataFrame):
        collars = read_points(collars, crs=crs)
    if not isinstance(intervals, pd.DataFrame):
        intervals = read_table(intervals)
    holes, logged = texts(collars, name, _HOLE), texts(intervals, name, _HOLE)
    keys = pd.Index([hole.casefold() for hole in holes])
    refuse_rows(collars, holes == "", "the borehole has no name.")
    refuse_rows(collars, keys.duplicated(), "this borehole's name is used twice.")
    # Spreadsheets often name a hole on its first row only.
    logged = pd.Series(logged).mask(logged == "").ffill().fillna("").to_numpy()
    collar = keys.get_indexer([hole.casefold() for hole in logged])
    refuse_rows(intervals, collar < 0, f"no borehole in {source(collars)} has this name.")
    if len(unlogged := np.delete(holes, collar)):
        warn(f"{len(unlogged)} boreholes have no intervals: {listing(unlogged)}.")

    tops, bases = optional_column(intervals, top, TOP), optional_column(intervals, base, BASE)
    if not tops and not bases:
        tops = optional_column(intervals, None, ["depth", "md"])
        if not tops:
            raise InputError(f"{source(intervals)} has no column of tops or bases. Name one.")
        warn(f"{source(intervals)}: '{tops}' is taken as the depth to each unit's top.")
    table = pd.DataFrame({"collar": collar, "unit": texts(intervals, unit, _UNIT)})
    table["top"] = numbers(intervals, tops) if tops else np.nan
    table["base"] = numbers(intervals, bases) if bases else np.nan
    given = table["top" if tops else "base"]
    refuse_rows(intervals, ~(given >= 0).to_numpy(), "a depth below ground, 0 or more, is needed.")

    table = table.sort_values(["collar", "top", "base"], kind="stable")
    by_hole = table.groupby("collar")
    total = pd.Series(optional_numbers(collars, None, _TOTAL)[table.collar], table.index)
    table["top"] = table.top.fillna(by_hole.base.shift(1)).fillna(0.0)
    table["base"] = table.base.fillna(by_hole.top.shift(-1)).fillna(total)
    inverted, overlapping = table.base < table.top, table.top < by_hole.base.shift(1) - 0.011
    refuse_rows(intervals, inverted.sort_index().to_numpy(), "the base lies above the top.")
    refuse_rows(intervals, overlapping.sort_index().to_numpy(), "it overlaps the interval above.")

    rows = table.pop("collar").to_numpy()
    table.insert(0, "name", holes[rows])
    table.insert(1, "ground", optional_numbers(collars, elevation, GROUND)[rows])
    return gpd.GeoDataFrame(table.reset_index(drop=True), geometry=collars.geometry.values[rows])
