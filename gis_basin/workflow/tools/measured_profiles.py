"""Measured Vs profiles of any origin, as the layers that a model is fitted to."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from shapely import Point

from ...declare import Output, also, rules, t, tool
from ...io.layered_models import read_sites
from ...io.profile_tables import is_profile_table, table_profiles
from ...io.tables import read_table
from ...io.vectors import is_table
from ...io.wells.logs import read_log
from ...layers.arrays import Array
from ...layers.profile_sets import site_points, split_sites
from ...layers.projection import project
from ...layers.tables import row_names, source
from ...model.fitted import UNIT_LAWS
from ...model.serial import unit_to_dict
from ...runtime.errors import InputError, collect_warnings, listing, warn
from ...wells.intervals import hole_key
from ...wells.profile_laws import ROCK_TOP, fit_profiles, weathered_rock
from ...wells.tops import as_list

Profiles = Iterator[tuple[pd.DataFrame, gpd.GeoSeries | None]]
"""Each one's layers, and its place if it has one."""


def _layers(name: str, thickness: Array, vs: Array, bottom: float = np.inf) -> pd.DataFrame:
    """A half-space counts for a tenth more of depth, and a lone one for 30 m."""
    top = np.cumsum(thickness) - thickness
    end = bottom if np.isfinite(bottom) else 1.1 * top[-1] + 1 if top[-1] else 30
    return pd.DataFrame({"name": name, "top": top, "base": np.append(top[1:], end), "vs": vs})


def _of_table(table: pd.DataFrame) -> Profiles:
    with collect_warnings():  # they are about what a Profile needs beyond the measured Vs
        each = table_profiles(table)
    for name, (profile, bottom, rows) in each.items():
        own = _layers(name or Path(source(table)).stem, profile.thickness, profile.vs, bottom)
        yield own, table.geometry.iloc[rows[:1]] if isinstance(table, gpd.GeoDataFrame) else None


def _of_results(results: Sequence[xr.Dataset]) -> Profiles:
    for name, one in split_sites(results).items():
        own = _layers(name, one.thickness.values, one.vs.values)
        own["ln_std"] = (one.get("vs_std", np.nan) / one.vs).values
        yield own, site_points({name: one}, None).geometry if "x" in one.coords else None


def _of_file(path: Path) -> Profiles:
    if path.suffix.lower() == ".las":
        if "vs" not in (log := read_log(path)) or len(log := log.dropna(subset="vs")) < 2:
            raise InputError(f"{path.name} has no shear log. The tools for wells use its Vp.")
        name, depth = (log.attrs.get("names") or [path.stem])[0], log.depth.to_numpy()
        own = {"name": name, "top": depth[:-1], "base": depth[1:], "vs": log.vs.to_numpy()[:-1]}
        yield pd.DataFrame(own), None
    elif (
        is_table(path)
        and path.suffix.lower() != ".txt"
        and is_profile_table(table := read_table(path))
    ):
        yield from _of_table(table)
    else:
        yield from _of_results(read_sites(path))


def measured_layers(
    tables: Sequence[pd.DataFrame],
    files: Mapping[str, Path],
    results: Sequence[xr.Dataset],
    sites: Sequence[gpd.GeoDataFrame],
) -> gpd.GeoDataFrame:
    """A row for each layer. Those of a profile that nothing places have no geometry."""
    found = [one for table in tables for one in _of_table(table)]
    found += [one for path in files.values() for one in _of_file(path)]
    found += _of_results(results) if results else []
    placed = [*sites, *(gpd.GeoDataFrame(geometry=own) for _, own in found if own is not None)]
    crs = project(placed[0]).crs if placed else None
    named: dict[str, Point] = {}
    for own in sites:
        named |= dict(zip(map(hole_key, row_names(own)), project(own, crs).geometry, strict=True))
    parts: list[pd.DataFrame] = []
    taken: set[str] = set()
    for layers, place in found:
        name = layers["name"].iloc[0]
        point = named.get(hole_key(name)) if place is None else place.to_crs(crs).iloc[0]
        taken.add(name := f"{name} ({len(taken) + 1})" if name in taken else name)
        parts.append(layers.assign(name=name, geometry=point))
    return gpd.GeoDataFrame(pd.concat(parts, ignore_index=True), geometry="geometry", crs=crs)


@tool(
    "Locate Vs profiles",
    "Arrays",
    rules.any_of("points", "files", "results"),
    profiles=Output("points", "ground.profiles", optional=True),
    laws=Output("dataset", "ground.law"),
)
def locate_profiles(
    points: Sequence[t.Points] | t.Points | None = None,
    files: t.Files | None = None,
    results: Sequence[t.Dataset] | None = None,
    sites: Sequence[t.Points] | t.Points | None = None,
    *,
    units: t.Advanced[Sequence[str]] = ("sediment",),
    continued: t.Advanced[bool] = False,
) -> xr.Dataset:
    """Gather measured Vs profiles for condition_model, and fit one law of Vs to them all.

    A profile without a position counts for the law alone.

    Args:
        points: Tables of profiles with a position in each row.
        files: Other tables, Geopsy layered models, and LAS files with a shear log.
        results: Inverted or scaled profiles.
        sites: The names and positions of profiles that carry none.
        units: The names of the units that get the law.
        continued: Whether the sediment goes on far under the profiles, and is generic there.

    Outputs:
        profiles: A point for each layer.
        laws: The sediment's and the bedrock's, for the model tool.
    """
    layers = measured_layers(as_list(points), files or {}, results or (), as_list(sites))
    fit, placed = fit_profiles(layers), layers.geometry.notna()
    if not placed.all():
        names = listing(layers["name"][~placed].unique())
        warn(f"The profiles {names} have no position, and count only for the law.")
    rock = weathered_rock(np.nan_to_num(fit.rock, nan=ROCK_TOP), bool(np.isnan(fit.rock)))
    laws = [*(fit.sediment(name, continued) for name in units), rock]
    summary = f"{fit.profiles} profiles, to {fit.depth:.0f} m, give a Vs30 of {fit.vs30:.0f} m/s."
    fitted = xr.Dataset(attrs={UNIT_LAWS: list(map(unit_to_dict, laws)), "summary": summary})
    return also(fitted, profiles=layers[placed] if placed.any() else None)
