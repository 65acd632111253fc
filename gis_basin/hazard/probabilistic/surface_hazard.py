"""Hazard curves and uniform hazard spectra at the ground."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
import xarray as xr

from ...declare import Output, also, t, tool
from ...layers.arrays import Array, floats
from ...layers.grid import Grid, georeference
from ...runtime.errors import InputError, listing, warn
from ...runtime.progress import Progress, track
from ..text_tables import as_csv
from .convolution import convolved
from .rock_hazard import RockHazard, rock_hazard

_CURVE = np.geomspace(10, 10_000, 25)  # the return periods of a site's curves, in years
_WHOLE = np.geomspace(0.1, 1e7, 33)  # those on rock that may add to them
_NEAR = 1.25  # the factor within which a level of shaking stands for another
_USUAL = 475.0, 2475.0


@tool(
    "Hazard at the ground",
    "Maps",
    hazard=Output("dataset", "site_study.hazard"),
    maps=Output("raster", "site_study.hazard_maps", optional=True),
    table=Output("file", "", optional=True, suffix=".csv"),
)
def surface_hazard(
    response: t.Dataset,
    curves: Sequence[t.Table] | t.Table,
    *,
    return_periods: Sequence[
        Annotated[float, t.Traits(unit="years", minimum=5, maximum=1e5)]
    ] = _USUAL,
    periods: Sequence[t.Time] = (0.2, 1.0),
    progress: Progress | None = None,
) -> xr.Dataset:
    """Carry the hazard on rock to the ground, as hazard curves and uniform hazard spectra.

    The rock's hazard curves are convolved with the amplification and its deviation, both by the
    level of shaking (Bazzurro and Cornell 2004). The result is higher than the rock's spectrum
    times the median amplification, because the amplification is uncertain.

    Args:
        response: From spectral_amplification or site_study, with levels that span the hazard.
        curves: The hazard on the response's reference rock: OpenQuake's hazard curves, its uniform
            hazard spectra of several return periods, or a table of 'return_period', 'period' and
            'psa (g)'. Beyond its ends a curve goes on as a power law.
        return_periods: Those of the spectra and the maps.
        periods: Those that are mapped, beside the PGA.

    Outputs:
        hazard: All of it at all periods.
        maps: The PGA and the PSA at the ground, for each return period.
        table: The hazard curves of the stations or profiles, with the rock's.

    Returns:
        In m/s²: `rock` over (`return_period`, `period`), and the maps `psa` over these and (`y`,
        `x`). Stations or profiles have `site_psa` over these and `site`. Their hazard curves are
        `site_curve`, with the rock's `rock_curve`, over `curve_period` in place of the first.

    Examples:
        >>> import pandas as pd
        >>> grid = gb.Grid((500_000, 5_000_000, 500_200, 5_000_200), spacing=100, crs="EPSG:32632")
        >>> model = gb.Model(0, [20], [gb.Unit("sand", vs=300)], gb.Unit("rock", vs=800), grid=grid)
        >>> response = gb.spectral_amplification(model, pga=[1, 2])
        >>> rock = pd.DataFrame({"return_period": [475, 2475], "period": 0, "psa": [1.0, 2.0]})
        >>> found = gb.surface_hazard(response, rock)
        >>> bool((found.psa > found.rock).all())
        True
    """
    if "rock" not in response or not {"ln_std", "station_ln_std"} & set(response):
        raise InputError("response must be the result of spectral_amplification or of site_study.")
    grid = Grid.from_raster(response) if "x" in response.dims else None
    hazard = rock_hazard([curves] if isinstance(curves, pd.DataFrame) else curves, grid)
    own = response.sel(period=slice(min(hazard.curves) - 1e-9, max(hazard.curves) + 1e-9))
    if len(hazard.curves) > 1 and sorted(hazard.curves)[1] > 0.2 and 0 in hazard.curves:
        own = own.sel(period=~((own.period > 0) & (own.period < sorted(hazard.curves)[1] - 1e-9)))
    if not own.period.size:
        raise InputError(f"The response lacks the hazard's periods, {listing(hazard.curves)} s.")
    years, at = np.unique(floats(return_periods, "return_periods")), own.period.values
    ladder = np.union1d(years, _CURVE.round())
    layer = xr.Dataset(
        coords={
            "return_period": ("return_period", years, {"units": "years"}),
            "period": own.period.reset_coords(drop=True),
        },
        attrs={"reference": response.reference},
    )

    def store(name: str, dims: tuple[str, ...], logs: Array, title: str) -> None:
        layer[name] = dims, np.exp(logs).astype("f4"), {"long_name": title, "units": "m/s2"}

    store("rock", ("return_period", "period"), hazard.spectra(years, at), "PSA on rock")
    _check_range(layer, own, hazard)
    maps, table = None, None
    if dim := next((name for name in ("station", "profile") if name in own.dims), None):
        prefix = "station_" * (dim == "station")
        logs = _at_ground(hazard, own, prefix, (dim,), ladder, None)
        layer = layer.assign_coords(
            site=own[dim].values, curve_period=("curve_period", ladder, {"units": "years"})
        )
        store("rock_curve", ("curve_period", "period"), hazard.spectra(ladder, at), "PSA on rock")
        store("site_curve", ("curve_period", "period", "site"), logs, "PSA at the ground")
        store(
            "site_psa",
            ("return_period", "period", "site"),
            logs[np.isin(ladder, years)],
            "PSA at the ground",
        )
        rows = xr.Dataset({"rock": layer.rock_curve, "psa": layer.site_curve})
        table = as_csv(
            rows.rename(curve_period="return_period"), ["site", "period", "return_period"]
        )
    if grid and "amplification" in own:
        logs = _at_ground(hazard, own, "", ("y", "x"), years, progress)
        store("psa", ("return_period", "period", "y", "x"), logs, "PSA at the ground")
        layer = georeference(layer, grid)
        maps = _maps(layer, periods, grid)
    return also(layer, maps=maps, table=table)


def _at_ground(
    hazard: RockHazard,
    response: xr.Dataset,
    prefix: str,
    dims: tuple[str, ...],
    years: Array,
    progress: Progress | None,
) -> Array:
    """ln PSA over (return period, period, *dims)."""
    known = np.unique(
        np.round([*np.log(_WHOLE), *np.concatenate([own[0] for own in hazard.curves.values()])], 6)
    )
    rock, found = hazard.spectra(np.exp(known), response.period.values), []
    for index in track(range(response.period.size), progress, "Hazard"):
        own = response.isel(period=index).transpose(*dims, "level", ...)
        ratio, spread = (
            own[prefix + key].values.astype(float) for key in ("amplification", "ln_std")
        )
        inside = np.isfinite(ratio + spread).all(axis=-1)
        logs = np.full((len(years), *inside.shape), np.nan, "f4")
        given = np.log(own.rock.values.astype(float)), np.log(ratio[inside]), spread[inside]
        logs[:, inside] = convolved(known, rock[:, index].copy(), *given, np.log(years))
        found.append(logs)
    return np.stack(found, axis=1)


def _check_range(layer: xr.Dataset, response: xr.Dataset, hazard: RockHazard) -> None:
    years, known = layer.return_period.values, hazard.years
    if len(beyond := years[(years < known[0] / _NEAR) | (years > known[-1] * _NEAR)]):
        warn(f"The rock's hazard is extrapolated to return periods of {listing(beyond)} years.")
    ratio = (layer.rock / response.rock).median("period")
    if (far := (ratio.min("level") > _NEAR) | (ratio.max("level") < 1 / _NEAR)).any():
        warn(
            f"The shaking of {listing(years[far.values])} years lies beyond the response's levels, "
            "so its amplification is extrapolated. Add a level that is as strong."
        )


def _maps(layer: xr.Dataset, periods: Sequence[float], grid: Grid) -> xr.Dataset:
    maps, mapped = xr.Dataset(), np.intersect1d(np.round(periods, 6), layer.period)
    if len(lacking := np.setdiff1d(np.round(periods, 6), mapped)):
        warn(
            f"{listing(lacking)} s is not mapped, as the response or the hazard lacks that period."
        )
    for years in layer.return_period.values:
        own = layer.psa.sel(return_period=years, drop=True)
        if 0 in own.period:
            maps[f"pga_{years:g}yr"] = own.sel(period=0, drop=True).assign_attrs(
                long_name=f"PGA, {years:,g} years"
            )
        if len(shown := mapped if len(mapped) else own.period[own.period > 0]):
            maps[f"psa_{years:g}yr"] = own.sel(period=shown).assign_attrs(
                long_name=f"PSA, {years:,g} years"
            )
    return georeference(maps, grid).assign_attrs(layer.attrs)
