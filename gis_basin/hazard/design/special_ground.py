"""Ground that the codes set apart from their classes: peat, very soft clay and liquefiable soil."""

from typing import Annotated

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree
from scipy.special import ndtri

from ...declare import Output, also, rules, t, tool
from ...geostat.kriging import krige
from ...layers.arrays import Array
from ...layers.geometry import positions
from ...layers.grid import on_grid
from ...layers.projection import project
from ...layers.rasters import nearest_known, sampled
from ...layers.tables import numbers, row_names, texts
from ...model.model import Model, subsurface
from ...runtime.errors import InputError, collect_warnings, warn
from ...wells.liquefaction import indices, triggering
from ...wells.soundings import cones, of_test, soil_type
from ..mapping import cells
from .code_tables import code_of
from .marking import polygons, set_apart

_TITLES = {"soft_clay": "Thickness of very soft clay", "peat": "Thickness of peat"}
_TITLES |= {"lpi": "Liquefaction potential index", "lsn": "Liquefaction severity number"}
_PLASTIC, _SOFT_CONE = 40.0, 350e3  # the plasticity index; the net resistance at su = 25 kPa
_PEAT = 0.06, 1.2e6  # its least friction ratio, and its greatest resistance in Pa
_TELLING = 5.0  # metres that a hole must reach to show that there is nothing
_TENTH = float(ndtri(0.9))


@tool(
    "Peat, soft clay and liquefaction",
    "Maps",
    rules.any_of("soundings", "logs"),
    rules.not_both("response", "surface_pga"),
    maps=Output("raster", "ground.special_maps"),
    special=Output("vector", "ground.special", optional=True),
    sites=Output("points", "ground.special_sites"),
    safety=Output("points", "ground.safety", optional=True),
)
def special_ground(
    model: Model,
    soundings: t.Points | None = None,
    logs: t.Points | None = None,
    response: t.Dataset | None = None,
    *,
    magnitude: Annotated[float, t.between(5, 9.5)] = 7.5,
    surface_pga: t.Acceleration | None = None,
    code: t.Code | None = None,
) -> tuple[xr.Dataset, gpd.GeoDataFrame | None]:
    """Map peat and very soft clay, and screen for liquefaction, which the codes set apart.

    Liquefaction follows Boulanger and Idriss (2014), from cones and blow counts, under the PGA at
    the ground. Give the maps to site_classes and design_spectra, which then mark these places.

    Args:
        model: The model, whose sediment is mapped.
        soundings: From import_soundings.
        logs: The logged intervals of other boreholes, whose 'unit' describes the soil.
        response: From spectral_amplification. Its strongest level counts.
        magnitude: Of the earthquake that causes that shaking.
        surface_pga: One PGA at the ground, in place of a response.
        code: The building code; by default that of the response, or Eurocode 8.

    Outputs:
        maps: The thickness of peat and of very soft clay, and LPI and LSN with their percentiles.
        special: The ground that needs a study of its own, by its class and cause.
        sites: Those values at each hole and sounding.
        safety: The factor of safety against liquefaction, by depth.

    Returns:
        The maps, and a polygon for each kind of `special` ground, or None if there is none.

    Examples:
        Both holes log two metres of peat.

        >>> grid = gb.Grid((500_000, 5_000_000, 500_400, 5_000_200), spacing=100, crs="EPSG:32632")
        >>> soil, rock = gb.Unit("soil", vs=180), gb.Unit("rock", vs=900)
        >>> holes = gpd.points_from_xy([500_050, 500_350], [5_000_100] * 2, crs="EPSG:32632")
        >>> beds = {"name": ["B1", "B2"], "unit": "Brown peat", "top": 1.0, "base": 3.0}
        >>> logs = gpd.GeoDataFrame(beds, geometry=holes)
        >>> model = gb.Model(0, [30], [soil], rock, grid=grid)
        >>> gb.special_ground(model, logs=logs)[1].special.tolist()
        ['S2: peat']
    """
    rules, grid = code_of(code, None, response.attrs if response else None), model.grid
    soundings, logs = (own if own is None else project(own, grid.crs) for own in (soundings, logs))
    sites, safety = _thicknesses(soundings, logs), None
    if soundings is not None and len(rows := triggering(soundings, magnitude)):
        pga, spread = _shaking(model, response, surface_pga, positions(rows))
        safety, found = indices(rows, pga)
        for tail, sign in (("p10", -1), ("p90", 1)):
            found = found.join(
                indices(rows, pga * np.exp(sign * _TENTH * spread))[1].add_suffix(f"_{tail}")
            )
        sites = sites.join(found)
        safety = rows[["name", "depth", "geometry"]].assign(pga=pga, factor_of_safety=safety)
    inside, x, y = cells(model)
    inside[inside] = soft = subsurface(model).is_soft(x, y)
    cell_places = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x[soft], y[soft], crs=grid.crs))
    bands = {}
    for name in (name for name in _TITLES if name in sites and sites[name].notna().any()):
        found = _mapped(sites.dropna(subset=name), name, cell_places)
        for key, values in found.items():
            band = np.where(np.isfinite(subsurface(model).ground), 0.0, np.nan)
            band[inside] = values
            title = _TITLES[name] + key.removeprefix(name).upper().replace("_", ", ")
            bands[key] = band, title, "1" if name.startswith("l") else "m"
    if not bands:
        raise InputError(f"No log or sounding is {_TELLING:g} m deep, or shows special ground.")
    maps = on_grid(grid, **bands).assign_attrs(rules.attrs, magnitude=magnitude)
    apart = set_apart(maps, rules).items()
    shapes = [polygons(np.where(own, 1, np.nan), grid).assign(special=name) for name, own in apart]
    special = pd.concat(shapes, ignore_index=True) if shapes else None
    return also((maps, special), sites=sites.reset_index(), safety=safety)


def _thicknesses(
    soundings: gpd.GeoDataFrame | None, logs: gpd.GeoDataFrame | None
) -> gpd.GeoDataFrame:
    """Of `peat` and `soft_clay` by name: the greater of what the log and the cone show."""
    parts = []
    if logs is not None:
        units = pd.Series(texts(logs, "unit"))
        own = pd.DataFrame({key: numbers(logs, key) for key in ("top", "base")})
        soil = units.map(soil_type)
        own = own.assign(name=row_names(logs), geometry=logs.geometry.values, peat=soil == "peat")
        parts.append(own.assign(soft_clay=(soil == "clay") & units.str.contains("(?i)very soft")))
    if soundings is not None:
        strata, tips = of_test(soundings, "stratum"), cones(soundings)
        plastic = of_test(soundings, "sample").query("plasticity > @_PLASTIC")[["name", "depth"]]
        tested = strata[["name", "top", "base"]].reset_index().merge(plastic, on="name")
        soft = strata.soft.astype(bool) | strata.index.isin(
            tested.query("top <= depth <= base")["index"]
        )
        fine = strata.soil.isin(["clay", "silt"]) & ~strata.stiff.astype(bool)
        parts.append(strata.assign(peat=strata.soil == "peat", soft_clay=soft & fine))
        weak = (tips.ic > 2.6) & (tips.net < _SOFT_CONE)
        parts.append(
            tips.assign(peat=(tips.fs > _PEAT[0] * tips.qt) & (tips.qt < _PEAT[1]), soft_clay=weak)
        )
        parts.append(of_test(soundings, "blows").assign(peat=False, soft_clay=False, base=0.0))
    found = []
    for own in (pd.DataFrame(own) for own in parts if len(own)):
        sums = (
            own[["peat", "soft_clay"]].mul(own.base - own.top, axis=0).groupby(own.name).sum().abs()
        )
        holes = own.groupby("name").agg(geometry=("geometry", "first"), reach=("base", "max"))
        found.append(
            holes.join(sums.where((sums > 0) | (holes.reach >= _TELLING).to_numpy()[:, None]))
        )
    if not found:
        raise InputError("The soundings have no logs, cone tests or blow counts.")
    how = {"peat": "max", "soft_clay": "max", "geometry": "first"}
    crs = (logs if soundings is None else soundings).crs  # type: ignore[union-attr]
    return gpd.GeoDataFrame(pd.concat(found).groupby("name").agg(how), crs=crs).dropna(
        subset="geometry"
    )


def _shaking(
    model: Model, response: xr.Dataset | None, pga: float | None, xy: Array
) -> tuple[Array, Array]:
    """The PGA at the ground and the deviation of its logarithm; beyond the map, at its edge."""
    if pga is not None:
        return np.full(len(xy), pga), np.zeros(len(xy))
    if response is None or "amplification" not in response:
        raise InputError("Cones and blow counts need the response with its maps, or a surface_pga.")
    own = response.isel(level=-1).sel(period=0)
    maps = np.array([own.amplification * own.rock, own.ln_std], float)
    if maps.shape[1:] != model.grid.shape:
        raise InputError("The response was computed on another model.")
    rows, columns = nearest_known(np.isfinite(maps[0]))
    maps, (west, south, east, north) = maps[:, rows, columns], model.grid.bounds
    found = sampled(
        maps, model.grid, *xy.clip([west + 1e-3, south + 1e-3], [east - 1e-3, north - 1e-3]).T
    )
    return found[0], found[1]


def _mapped(sites: gpd.GeoDataFrame, name: str, places: gpd.GeoDataFrame) -> dict[str, Array]:
    """Kriged as square roots. Where that fails, and on a site's own cell, the nearest site counts.

    A percentile joins the doubt of the kriging with that of the shaking at the nearest site.
    """
    distance, nearest = KDTree(positions(sites)).query(positions(places))
    roots = np.sqrt(sites[[key for key in sites if key.startswith(name)]])
    near = roots.iloc[nearest]
    mean, std = near[name].to_numpy(), np.full(len(places), roots[name].std(ddof=0))
    count = len(np.unique(positions(sites), axis=0))
    if count >= 5 and roots[name].nunique() > 1:
        with collect_warnings():
            own = gpd.GeoDataFrame({"root": roots[name]}, geometry=sites.geometry)
            found = krige(own, "root", at=places, trend="constant")
        known = found.estimate.notna().to_numpy()
        kriged = np.where(known, found.estimate.clip(0), mean)
        closest = distance == pd.Series(distance).groupby(nearest).transform("min").to_numpy()
        mean, std = (
            np.where(closest, np.maximum(mean, kriged), kriged),
            np.where(known, found["std"], std),
        )
    elif count < 5:
        warn(f"The map of {name} rests on {count} places, and each cell takes the nearest.")
    maps = {name: mean**2}
    for key, sign in ((f"{name}_p10", -1), (f"{name}_p90", 1)):
        if key in near:
            maps[key] = (mean + sign * np.hypot(_TENTH * std, near[key] - near[name])).clip(0) ** 2
    return {key: np.asarray(values) for key, values in maps.items()}
