"""Design spectra as curves, and the numbers that define them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ...layers.arrays import Array
from ..text_tables import as_csv
from . import codes
from .cell_spectra import shape_of

CURVES = {
    "design": "Design spectrum",
    "site": "The site's own design spectrum, not raised to the floor",
    "floor": "The least that the design spectrum may be",
    "code": "The code's spectrum for the commonest class",
}


def design_curves(
    site: Array, floor: Array, of_code: Array, periods: Array, code: codes.Code, dim: str
) -> xr.Dataset:
    """From branches over (branch, level, dim)."""
    logs = np.maximum(site, floor), site, floor, of_code
    shapes = {name: shape_of(values, code) for name, values in zip(CURVES, logs, strict=True)}
    fine = np.union1d(np.geomspace(0.02, periods.max(), 100).round(3), periods)
    design, each = shapes["design"], ("level", dim)
    layer = xr.Dataset(coords={"design_period": ("design_period", fine, {"units": "s"})})
    for name, shape in shapes.items():
        about = {"long_name": CURVES[name], "units": "m/s2"}
        layer[name] = (("design_period", *each), shape(fine[:, None, None]), about)
    values = design._asdict()
    if code.form == "asce":
        sds, sd1 = design.plateau, design.plateau * design.tc
        values |= {"sds": sds, "sd1": sd1, "sms": codes.ASCE_MCER * sds}
        values["sm1"] = codes.ASCE_MCER * sd1
    for name, own in values.items():
        layer[name] = (each, own, {"units": "s" if name[0] == "t" else "m/s2"})
    raised = _is_raised(layer).sel(design_period=slice(0.1, None))
    counts = raised.any("design_period").values.astype(int) + raised.all("design_period").values
    return layer.assign(governs=(each, np.array(["site", "site and floor", "floor"])[counts]))


def _is_raised(spectra: xr.Dataset) -> xr.DataArray:
    return spectra.design > 1.001 * spectra.site


def spectra_csv(spectra: xr.Dataset, first: list[str], dim: str) -> Callable[[Any], object]:
    """What writes a row for each level, `dim` and period, with the units in its headers."""
    table, order = spectra[first].reset_coords(drop=True), first
    if "design" in spectra:
        drawn = spectra[list(CURVES)].assign(governs=xr.where(_is_raised(spectra), "floor", "site"))
        table = table.assign(drawn.sel(design_period=spectra.period).reset_coords(drop=True))
        order = [*first, "design", "code", "site", "floor", "governs"]
    return as_csv(table[order], ["level", dim, "period"])
