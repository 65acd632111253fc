"""Figures of results that do not say what they are: the view that fits, or else a plain one."""

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr

from ..hazard.rock_motions import PERIODS, RockMotion
from ..hazard.spectral_layers import rasters
from ..layers.profile import Profile
from ..layers.profile_sets import join_sites, split_sites
from ..model.laws.depth import Law
from ..model.model import Model
from ..model.sites import line_through
from ..runtime.errors import InputError
from ..site.soils import Soil
from . import maps
from .drawing import log_axes, panels
from .results import Result, StepResults
from .styles import bands
from .view import Picture, view_of

_KNOWN_BY = {
    "survey.hv": "hv status sesame",
    "arrays.inversion": "vs thickness target",
    "arrays.curves_compared": "predicted target_site",
    "arrays.layered": "vs thickness site",
    "arrays.rock_gradient": "fitted_velocity",
    "arrays.dispersion": "velocity std frequency",
    "model.section": "vs horizon_elevation",
    "model.profiles": "vs amplification site",
    "model.slice": "vs unit x y",
    "migration.migrated": "fingerprint depth_std station",
    "migration.fingerprints": "fingerprint station",
    "migration.velocity_law": "vs0 exponent",
    "migration.contrast_fence": "fingerprint panel",
    "migration.contrast_section": "fingerprint distance",
    "wells.calibration": "scale shift property",
    "wells.log_samples": "measured_depth sample",
    "waves.seismograms": "velocity receiver",
    "surfaces.horizon": "depth std elevation x y",
    "surfaces.kriged": "estimate std x y",
    "surfaces.ground": "elevation x y",
    "hazard.amplification": "amplification x y",
}
"""The variables and coordinates by which each kind of Dataset is known; the first fit counts."""

_WHOLE = {"rotd100": "site_study.study", "site_curve": "site_study.hazard"}
_WHOLE |= {"zone_map": "spectra.design", "site_class": "spectra.classes"}
_COLUMNS = ("residual", "f0", "depth", "estimate", "ratio", "score")
_COLOURS = dict.fromkeys(("thickness", "depth", "z1pt0", "z2pt5"), "YlGnBu") | {"f0": "plasma"}


def pictures(thing: Any) -> Iterator[object]:
    """Draw one figure after the other. A list of Results is all that one tool returned."""
    if isinstance(thing, tuple):
        for part in thing:
            yield from pictures(part)
        return
    results = thing if isinstance(thing, list) and isinstance(thing[0], Result) else [_seen(thing)]
    step, found = StepResults("", "", "", "", [], None, results), False
    for result in results:
        for block in view_of(result).blocks(result, step, maps.Overlay()):
            if isinstance(block, Picture):
                found = True
                yield block
    if not found:
        value = results[0].value
        yield from pictures(_section(value)) if isinstance(value, Model) else [_plain(value)]


def _section(model: Model) -> xr.Dataset:
    return model.section(line_through(model, 90))


def _seen(thing: Any) -> Result:
    if isinstance(thing, Profile | list):
        thing = join_sites(split_sites(thing if isinstance(thing, list) else [thing]))
    if isinstance(thing, xr.DataArray):
        thing = thing.to_dataset(name=thing.name or "value")
    view = "surfaces.depth_law" * (type(thing).__name__ == "DepthLaw")
    if isinstance(thing, xr.Dataset):
        if "rock_pgv" in thing:
            return Result("", "spectra.amplification", rasters(thing, [0.2, 1.0])[0], "")
        if whole := next((name for key, name in _WHOLE.items() if key in thing), None):
            return Result("", whole, thing, "")
        if {"x", "y"} <= set(thing.dims):  # of a cube, the middle level
            deep = set(thing.dims) - {"x", "y", "frequency"}
            thing = thing.isel({dim: thing.sizes[dim] // 2 for dim in deep}, drop=True)
        if "hv" in thing and "sesame" in thing and "station" not in thing.dims:
            status = "accepted" if thing.clear else "rejected"
            one = thing.assign(status=status, peak=thing.f0, reason="", notes="")
            one["flag"] = thing.attrs.get("flag", "")
            thing = one.expand_dims(station=[str(thing.attrs.get("station", ""))])
        held = {*thing.variables, *thing.dims}
        view = next((name for name, own in _KNOWN_BY.items() if held >= set(own.split())), "")
    return Result("", view, thing, "")


def _plain(thing: Any) -> object:
    if isinstance(thing, xr.Dataset) and {"x", "y"} <= set(thing.dims):
        names = [str(name) for name in thing if not str(name).endswith("_std")]
        shown = bands(thing[names], {name: _COLOURS.get(name, "viridis") for name in names})
        return maps.raster_maps(shown, maps.Overlay())
    figure, (axes,) = panels(1, 1, 4.0)
    if isinstance(thing, gpd.GeoDataFrame):
        column = next((name for name in _COLUMNS if name in thing), None)
        thing.plot(column, ax=axes, legend=bool(column)).set_title(column or "")
    elif isinstance(thing, Law):
        depth = np.linspace(0, 500, 1001)
        axes.plot(thing(depth), depth)
        axes.set(xlabel="Value", ylabel="Depth (m)", ylim=(500, 0))
    elif isinstance(thing, RockMotion):
        axes.plot(PERIODS, thing.spectrum(PERIODS))
        axes.set(xlabel="Period (s)", ylabel="PSA (m/s²)", title=thing.name, ylim=(0, None))
    elif isinstance(thing, Soil):
        strain = np.geomspace(1e-6, 0.01, 100)
        axes.semilogx(strain, np.transpose(thing.curves(strain)), label=["G / Gmax", "Damping"])
        axes.set(xlabel="Shear strain", ylim=(0, 1.02))
        axes.legend()
    elif hasattr(thing, "sill") and callable(thing):
        distance = np.linspace(1e-6, 1.5, 200) * thing.range
        axes.plot(distance, thing(distance))
        axes.set(xlabel="Distance (m)", ylabel="Semivariance", ylim=(0, None))
    elif isinstance(thing, xr.Dataset) and thing.dims:
        _curves(axes, thing)
    else:
        raise InputError(f"A {type(thing).__name__} cannot be plotted.")
    return figure


def _curves(axes: Any, layer: xr.Dataset) -> None:
    """The first variable that runs along frequency, time or else the longest dimension."""
    along = next((dim for dim in ("frequency", "time") if dim in layer.dims), None)
    along = along or str(max(layer.dims, key=layer.sizes.__getitem__))
    values = next(own for own in layer.values() if along in own.dims and own.dtype.kind in "fiu")
    rows = values.transpose(along, ...).values.reshape(layer.sizes[along], -1)[:, :60]
    lines = axes.plot(layer[along], rows, linewidth=0.9)
    if values.ndim == 2 and len(lines) <= 12:
        axes.legend(lines, values[next(dim for dim in values.dims if dim != along)].values)
    for label, own in ((axes.set_xlabel, layer[along]), (axes.set_ylabel, values)):
        units = own.attrs.get("units", "1")
        label(
            own.attrs.get("long_name", str(own.name).capitalize()) + f" ({units})" * (units != "1")
        )
    log_axes(axes, "x" * (along == "frequency"))
