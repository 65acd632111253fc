"""The result of `spectral_amplification` as flat layers: rasters with a band each, and points."""

from collections.abc import Callable, Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from ..layers.grid import Grid, georeference
from .design.code_tables import code_of
from .observed import station_rows
from .probabilistic.openquake_functions import amplification_functions


def factors_fa(response: xr.Dataset) -> dict[str, xr.DataArray]:
    """By its band: the integral of the ground's spectrum over that of the rock's."""
    found = {}
    for low, high in code_of(None, None, response.attrs).fa_periods:
        own = response[["amplification", "rock"]].sel(period=slice(low - 1e-9, high + 1e-9))
        ratio = (own.amplification * own.rock).integrate("period") / own.rock.integrate("period")
        found[f"{low:g} to {high:g} s"] = ratio
    return found


def _maps(response: xr.Dataset, name: str, periods: Sequence[float], ground: bool) -> xr.Dataset:
    """For each level: `name` of the PGA, the PGV and the PSA, or with `ground` those themselves."""
    maps, what = xr.Dataset(), response[name].long_name.replace("Amplification", "amplification")
    for level in response.level.values:
        own = response.sel(level=level, drop=True)
        psa, pgv = own[name], own[f"pgv_{name}"]
        if ground:
            psa, pgv = psa * own.rock, pgv * own.rock_pgv
        found = {"pga": psa.sel(period=0, drop=True), "pgv": pgv}
        found["psa"] = psa.sel(period=np.round(periods, 6))
        for measure, values in found.items():
            units = ("m/s" if measure == "pgv" else "m/s2") if ground else "1"
            title = f"{measure.upper()}{'' if ground else f' {what}'}, level {level}"
            key = f"{measure}_{level}" + ("" if name == "amplification" else f"_{name}")
            maps[key] = values.astype("f4").drop_attrs().assign_attrs(long_name=title, units=units)
        for band, values in (
            factors_fa(own).items() if name == "amplification" and not ground else ()
        ):
            about = {"long_name": f"FA from {band}, level {level}", "units": "1"}
            maps[f"fa_{band[:-2].replace(' to ', '_')}_{level}"] = (
                values.astype("f4").drop_attrs().assign_attrs(about)
            )
    maps["period"] = maps.period.assign_attrs(units="s")
    return georeference(maps, Grid.from_raster(response)).assign_attrs(response.attrs)


def rasters(response: xr.Dataset, periods: Sequence[float]) -> list[xr.Dataset]:
    """The amplification; the shaking of the ground; and the amplification's uncertainty."""
    spread = [_maps(response, name, periods, False) for name in ("p10", "p90", "ln_std")]
    return [
        _maps(response, "amplification", periods, False),
        _maps(response, "amplification", periods, True),
        spread[0].assign(spread[1]).assign(spread[2]),
    ]


def station_functions(response: xr.Dataset) -> Callable[[Path], None]:
    own = {name: response[f"station_{name}"] for name in ("amplification", "ln_std")}
    places = gpd.points_from_xy(response.station_x, response.station_y, crs=response.rio.crs)
    return amplification_functions(
        response[["rock"]].assign(own).assign_attrs(response.attrs), "station", places
    )


def station_curves(response: xr.Dataset) -> gpd.GeoDataFrame:
    """A row for each level, station and frequency from 0.2 to 10 Hz."""
    places = gpd.points_from_xy(response.station_x, response.station_y, crs=response.rio.crs)
    stations = gpd.GeoDataFrame({"name": response.station.values}, geometry=places)
    band, levels = response.sel(period=slice(0.1 - 1e-9, None)), []
    names = ("amplification", "ln_std", "p10", "p90", "theory", "empirical")
    for index, level in enumerate(response.level.values):
        values = {name: band[f"station_{name}"].values[index].T.astype(float) for name in names}
        values["empirical_weight"] = (
            band.station_empirical_weight.values[index, :, None] + 0 * values["p10"]
        )
        if "observed" in band and not index:
            checks = ("observed", "uncalibrated", "left_out", "left_out_ln_std")
            values |= {name: band[name].values.T for name in checks}
        levels.append(station_rows(stations, band.period.values, **values).assign(level=level))
    return pd.concat(levels, ignore_index=True)
