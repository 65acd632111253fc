"""Maps of the amplification of response spectra, in weak and in strong shaking."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Annotated, Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..declare import Output, also, rules, t, tool
from ..layers.arrays import Array
from ..layers.geometry import positions
from ..layers.grid import georeference
from ..layers.projection import project
from ..layers.rasters import band, sample_raster
from ..layers.tables import row_names
from ..model.model import Model, subsurface
from ..priors import MODEL_ERROR
from ..runtime.errors import InputError, listing, warn
from ..runtime.limits import require_room
from ..runtime.progress import Progress, portion
from ..site.response import STRAIN_LIMIT
from . import spectral_layers
from .basin_factor import BasinFactor
from .corrections import calibrate, corrected, peak_correction
from .design.code_tables import code_of
from .mapping import SHARES, cells
from .observed import observed_level, split_by_role
from .prediction import WEIGHTS, Estimate, Places, Predictor
from .recorders import proposed_recorders
from .reference_rock import Reference, default_reference, on_reference
from .response_settings import Shaking, Soils
from .rock_motions import RockMotion, periods_with, scaled
from .spectral_columns import SpectralResponse

_WEAK = 0.05  # m/s²: the PGA on rock of weak earthquakes, to within a factor of 2


@tool(
    "Spectral amplification",
    "Maps",
    rules.any_of("rock", "pga", "magnitude"),
    rules.together("magnitude", "distance"),
    rules.not_both("reference_vs30", "role"),
    rules.needs("role", "stations"),
    rules.needs("observed", "stations"),
    rules.needs("observed_pga", "observed"),
    rules.not_both("rock", "magnitude"),
    rules.needs("levels", "rock"),
    rules.needs("stations_only", "stations"),
    amplification=Output("raster", "spectra.amplification", optional=True),
    shaking=Output("raster", "spectra.shaking", optional=True),
    uncertainty=Output("raster", "", optional=True),
    response=Output("dataset", "spectra.response"),
    stations=Output("points", "", optional=True),
    recorders=Output("points", "spectra.recorders", optional=True),
    openquake=Output("folder", "", optional=True),
)
def spectral_amplification(
    model: Model,
    rock: t.Table | RockMotion | Sequence[RockMotion] | None = None,
    stations: t.Points | None = None,
    observed: t.Table | None = None,
    basin: t.Raster | None = None,
    hv: t.Points | None = None,
    water: t.Band | None = None,
    code_table: t.Table | None = None,
    *,
    periods: Sequence[t.Time] | ArrayLike = (0.2, 1.0),
    reference_vs30: t.Speed | None = None,
    role: Annotated[str | None, t.column("stations")] = None,
    observed_pga: t.Advanced[t.Acceleration | None] = None,
    method: t.Advanced[Literal["best", "theory", "equivalent-linear", "empirical"]] = "best",
    empirical_weight: t.Advanced[t.Share | None] = None,
    model_error: t.Advanced[t.Share] = MODEL_ERROR,
    stations_only: t.Advanced[bool] = False,
    realizations: t.Realizations = 20,
    seed: t.Seed = 0,
    progress: Progress | None = None,
    **settings: Annotated[Any, Shaking, Soils],
) -> xr.Dataset:
    """Map the amplification of response spectra, PGA and PGV, in weak and in strong shaking.

    It joins 1D theory, in which soil softens and damps as it is strained, with an empirical site
    term. Theory counts for more where the ground is better known. The shaking on rock is the code's
    spectrum for each pga, an earthquake, or a table of spectra. Given what earthquakes showed at
    stations, the maps are calibrated on it.

    Each column of each of the Model's realizations is analysed as linear and as equivalent-linear,
    by random vibration. The theory is the geometric mean of all these, so uncertain ground gives
    broader peaks.

    Args:
        model: The model.
        rock: Response spectra on the reference rock: 'period' or 'frequency', and 'psa' with its
            unit, as in 'psa (g)'. Optional are 'level', 'event', 'magnitude', 'distance' and
            'duration'. OpenQuake's uniform hazard spectra serve too.
        stations: Named points at which the curves are wanted too.
        observed: Amplification that earthquakes showed: 'station', 'frequency' and 'amplification',
            and optionally 'ln_std_error'.
        basin: The ratio to 1D from amplification_3d, as a factor on the motion.
        hv: Stations with the 'f0' and the height 'a0' of their H/V peak. The resonance is raised
            where the peaks are higher than elsewhere, and lowered where they are lower.
        water: A map of the water table's depth. Where it is empty, water_table counts.
        code_table: A code of your own, such as a national annex, in place of `code`.
        periods: Those that are mapped, beside PGA and PGV. The usual ones up to 5 s are always
            computed too.
        reference_vs30: The Vs30 of the reference rock. By default it is the code's rock for a pga,
            and for other shaking the harder of that and the model's bedrock.
        role: The stations' column in which the reference stations are marked 'rock'. They are rock
            of their 'vs30' or, without that column, the model's ground under them.
        observed_pga: The PGA on rock in the observed earthquakes; by default they were weak.
        method: "best" weighs 1D theory and the site term by the evidence. The others are each
            alone, and "equivalent-linear" is the theory without its linear half.
        empirical_weight: A fixed share of the site term, from 0 to 1, in place of the method's.
        model_error: The deviation of ln amplification that remains on known ground. A part of it is
            shared by the whole region.
        stations_only: Compute the stations' curves and no maps, which is much quicker.
        realizations: How many of the model's realizations are used.
        seed: Of the realizations.

    Outputs:
        amplification: That of PGA, PGV and PSA, by level, and the code's factors FA if it has any.
        shaking: PGA, PGV and PSA at the ground.
        uncertainty: P10, P90 and the deviation of ln amplification.
        response: All of it at all periods, for design_spectra.
        stations: The amplification at the stations, by frequency.
        recorders: Five places at which recording earthquakes would improve the maps most.
        openquake: The stations' amplification functions, and their site model, for OpenQuake.

    Returns:
        Over (`level`, `period`, `y`, `x`): `amplification`, its `ln_std`, `p10` and `p90`, and its
        two parts, `theory` and `empirical`. The same begin with `pgv_` for the PGV, and with
        `station_` over (`level`, `period`, `station`). `rock` and `rock_pgv` are in m/s² and m/s,
        `strain` is the peak in each column, and `empirical_weight` the site term's share there. A
        calibration adds `observed`, `uncalibrated`, `left_out` and `left_out_ln_std` over
        (`period`, `station`), and its scores in `attrs`.

    Examples:
        Strong shaking softens the clay, which then amplifies the PGA less.

        >>> grid = gb.Grid((500_000, 5_000_000, 500_200, 5_000_200), spacing=100, crs="EPSG:32632")
        >>> soil, rock = gb.Unit("clay", vs=200), gb.Unit("rock", vs=800)
        >>> model = gb.Model(0, [20], [soil], rock, grid=grid)
        >>> levels = [gb.RockMotion.eurocode8(pga) for pga in (0.1, 2)]
        >>> maps = gb.spectral_amplification(model, levels)
        >>> weak, strong = maps.amplification.sel(period=0).mean(["x", "y"])
        >>> bool(weak > strong)
        True
    """
    shaking, soils, reference = Shaking.of(settings), Soils.of(settings), reference_vs30
    if role and stations is not None:
        reference, others = split_by_role(stations, role)
        stations = None if others.empty else others
    code = code_of(shaking.code, code_table)

    def rock_vs30() -> float:
        own = Reference.of(model, reference).typical_vs30(model)
        return max(own, code.reference_vs30 if reference is None else 0)

    motions, kind = shaking.motions(rock, code, model.grid, rock_vs30)
    names = [motion.name for motion in motions]
    wanted, (inside, x, y) = periods_with(periods, code), cells(model)
    x, y = (x[:0], y[:0]) if stations_only else (x, y)
    sizes = {"levels": len(names), "periods": len(wanted), "cells": inside.size, "maps": 7}
    require_room("Use fewer levels, or a wider spacing.", **sizes)
    given = motions
    if reference is None and observed is None:
        reference = default_reference(model, motions, code)
    outcrop = Reference.of(model, reference)
    motions = [on_reference(motion, outcrop, model) for motion in given]
    with_linear = method != "equivalent-linear"
    ground = (
        soils.general([unit.name for unit in model.units]),
        soils.by_unit(),
        outcrop,
        BasinFactor(basin),
        with_linear,
    )
    response = SpectralResponse(model, motions, wanted, *ground)
    response.raised_from(given)
    weight = WEIGHTS[method] if empirical_weight is None else empirical_weight
    predictor = Predictor(model, response, weight, model_error, realizations, seed)

    xy, fit, layer = np.column_stack([x, y]), None, xr.Dataset()
    if stations is not None:
        stations = _within(model, stations)
        xy = np.vstack([xy, named := positions(stations)])
        layer = layer.assign_coords(station=row_names(stations).astype(str))
        layer["station_x"], layer["station_y"] = (("station", own) for own in named.T)
    depth = np.full(len(xy), np.nan)
    if water is not None:  # to a quarter of a metre, so that many columns are alike
        depth = np.round(4 * sample_raster(band(water, "estimate"), xy, model.grid.crs).clip(0)) / 4
    factors = [np.nan_to_num(depth, nan=soils.water_table), response.basin.at(model, *xy.T)]
    places, beyond = Places(xy, np.vstack(factors)), slice(len(x), None)

    def in_weak_shaking(pga: float | None) -> Predictor:
        weak = motions[0]
        if pga is not None or weak.pga > 2 * _WEAK:
            weak = scaled(weak, _WEAK if pga is None else pga)
        return replace(predictor, response=SpectralResponse(model, [weak], wanted, *ground))

    added = np.zeros((1, len(xy))) if hv is None else peak_correction(in_weak_shaking(None), hv, xy)
    if stations is not None and observed is not None:
        weak = in_weak_shaking(observed_level(observed) if observed_pga is None else observed_pga)
        layer.attrs["observed_level"] = weak.response.motions[0].name
        own = places.some(beyond), added[:, beyond], stations, observed, layer
        fit, usual = calibrate(weak, *own, portion(progress, 0, 0.1))
        predictor = replace(predictor, adjustment=fit.adjustment)
    estimate, columns = predictor.estimate(places, portion(progress, 0.1 * bool(fit), 1))
    estimate = estimate._replace(mean=estimate.mean + added.astype("f4"))
    if fit:
        estimate = corrected(estimate, fit, usual, model, xy)
    _report(names, *(own[:, : len(x) or None] for own in (columns.strain, columns.failed)))

    def store(name: str, title: str, values: Array, dims: tuple[str, ...], stations: bool) -> None:
        about = {"long_name": title, "units": "1"}
        if not stations_only:
            maps = np.full((*values.shape[:-1], *inside.shape), np.nan, "f4")
            maps[..., inside] = values[..., : len(x)]
            layer[name] = ((*dims, "y", "x"), maps, about)
        if stations:
            layer[f"station_{name}"] = ((*dims, "station"), values[..., beyond].copy(), about)

    for name, title, values in _variables(estimate):
        store(name, title, values[:, :-1], ("level", "period"), stations is not None)
        store(f"pgv_{name}", title, values[:, -1], ("level",), False)
    store("strain", "Peak strain", columns.strain, ("level",), False)
    store(
        "empirical_weight",
        "The site term's share",
        columns.weight,
        ("level",),
        stations is not None,
    )
    spectra = [motion.spectrum(wanted) for motion in motions]
    layer["rock"] = (("level", "period"), spectra, {"long_name": "PSA on rock", "units": "m/s2"})
    layer["rock_pgv"] = ("level", response.on_rock[:, -1], {"units": "m/s"})
    layer = layer.assign_coords(level=names, period=("period", wanted, {"units": "s"}))
    layer.attrs |= {"reference": outcrop.text, "reference_vs30": outcrop.typical_vs30(model)}
    layer["given_pga"] = ("level", [motion.pga for motion in given], {"units": "m/s2"})
    carried = code.attrs | {"spectrum_type": kind, "given_vs30": given[-1].vs30}
    layer.attrs |= {key: value for key, value in carried.items() if value}
    layer.attrs["with_3d"] = int(basin is not None)
    layer = georeference(layer, model.grid, copy=False)
    curves = None if stations is None else partial(spectral_layers.station_curves, layer)
    functions = None if stations is None else spectral_layers.station_functions(layer)
    maps = cache(partial(spectral_layers.rasters, layer, np.unique(periods).tolist()))
    shown: dict[str, Any] = {"amplification": lambda: maps()[0], "shaking": lambda: maps()[1]}
    shown["uncertainty"] = lambda: maps()[2]
    shown["recorders"] = partial(proposed_recorders, model, layer, fit)
    return also(
        layer,
        **(dict.fromkeys(shown) if stations_only else shown),
        stations=curves,
        openquake=functions,
    )


def _variables(estimate: Estimate) -> Iterator[tuple[str, str, Array]]:
    """One at a time, as they are large.

    A percentile lies as far out as the realizations' and the other errors' together.
    """

    def widened(distance: Array) -> Array:
        rest = (estimate.variance - estimate.drawn) * np.float32(ndtri(SHARES[-1]) ** 2)
        return np.sqrt((distance**2 + rest).clip(0))

    yield "amplification", "Amplification", np.exp(estimate.mean)
    yield "ln_std", "Standard deviation of ln amplification", np.sqrt(estimate.variance)
    yield "p10", "P10 of the amplification", np.exp(estimate.mean - widened(estimate.below))
    yield "p90", "P90 of the amplification", np.exp(estimate.mean + widened(estimate.above))
    yield "theory", "Amplification by 1D theory", np.exp(estimate.theory)
    yield "empirical", "Amplification by the empirical model", np.exp(estimate.empirical)


def _within(model: Model, stations: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    stations = project(stations, model.grid.crs)
    names = row_names(stations)
    if (twice := pd.Series(names).str.casefold().duplicated().to_numpy()).any():
        raise InputError(f"More than one station is called {listing(names[twice])}.")
    inside = np.isfinite(subsurface(model).surfaces_at(*positions(stations).T)[0])
    if not inside.any():
        raise InputError(f"All stations lie outside the model, on {model.grid}.")
    if not inside.all():
        warn(f"{listing(names[~inside])}: outside the model, and left out.")
    return stations.assign(name=names)[inside]


def _report(levels: list[str], strain: Array, failed: Array) -> None:
    for name, own, stuck in zip(levels, strain, failed, strict=True):
        if (beyond := own > STRAIN_LIMIT).any():
            warn(
                f"At the level {name}, the strain passes {STRAIN_LIMIT:.1%} in "
                f"{beyond.sum() / (own > 0).sum():.1%} of the soil's area, and reaches "
                f"{own.max():.2%}. That soil is near its strength, and needs a nonlinear "
                "analysis. Use site_study for that."
            )
        if (share := stuck.sum() / max((own > 0).sum(), 1)) > 0.001:
            warn(f"At the level {name}, {share:.1%} of the soil's columns did not converge.")
