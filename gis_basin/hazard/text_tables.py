"""Results as tables for a spreadsheet."""

from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from ..layers.text import inert


def as_csv(layer: xr.Dataset, dims: list[str]) -> Callable[[Any], object]:
    """What writes a row for each place in the dimensions that has values. Headers have units."""
    rows = layer.reset_coords(drop=True).to_dataframe(dims).dropna(how="all").reset_index()
    for name in rows.select_dtypes(exclude="number"):
        rows[name] = rows[name].map(inert)
    units = {name: own.attrs.get("units", "1") for name, own in layer.variables.items()}
    rows = rows.rename(
        columns={name: f"{name} ({own})" for name, own in units.items() if own != "1"}
    )
    return partial(rows.to_csv, index=False, float_format="%.5g")
