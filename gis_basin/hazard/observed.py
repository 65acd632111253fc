"""Amplification from measurements alone: from earthquake records, and from corrected H/V curves."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import xarray as xr

from .. import priors
from ..declare import Output, rules, t, tool
from ..layers.arrays import Array
from ..layers.tables import first_column, numbers, optional_numbers, row_names, source, texts
from ..noise.earthquakes import (
    Event,
    as_acceleration,
    common_time,
    horizontals,
    in_si,
    sound_events,
    time_step,
)
from ..noise.spectral_ratio import above_noise
from ..runtime.errors import InputError, collect_warnings, listing, suggest, warn
from ..site.spectra import response_spectrum
from .calibration import read_observations
from .empirical import vertical_over_rock
from .rock_motions import PERIODS
from .rock_tables import periods_of

_PERIODS = PERIODS[PERIODS >= 0.1]
_CYCLES = 5  # of the longest period that a record gives
_TAPER = 1.0  # seconds at each end of a record, at most
_STRONG = 0.5  # m/s² on rock, about 0.05 g, from which soft soil no longer responds linearly
_USUAL_VS30 = 350.0  # m/s, of a station that states none
_OCTAVES = 1.0  # the difference in f0 over which two sites are still alike


def split_by_role(
    stations: gpd.GeoDataFrame, role: str
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The reference stations, which that column calls "rock" or "reference", and the others."""
    marked = np.isin([text.casefold() for text in texts(stations, role)], ["rock", "reference"])
    if not marked.any():
        raise InputError(f"{source(stations)}: no station has 'rock' in the column '{role}'.")
    named = stations.assign(name=row_names(stations))
    return named[marked], named[~marked]


def station_rows(stations: gpd.GeoDataFrame, periods: Array, **values: Array) -> gpd.GeoDataFrame:
    """A row for each station and frequency, of values over (station, period) that are known."""
    order = np.argsort(-periods)
    table = {"station": row_names(stations).repeat(len(order))}
    table["frequency"] = np.tile((1 / periods[order]).round(4), len(stations))
    table |= {name: np.asarray(own)[:, order].ravel() for name, own in values.items()}
    rows = gpd.GeoDataFrame(table, geometry=stations.geometry.values.repeat(len(order)))
    return rows[rows.amplification.notna()].reset_index(drop=True)


def recorded_amplification(
    records: Mapping[str, Sequence[xr.DataArray]],
    stations: gpd.GeoDataFrame,
    role: str,
    velocity: bool,
    noise_duration: float,
) -> gpd.GeoDataFrame:
    """The ratio of each station's RotD50 to the geometric mean of the reference stations'.

    The ratios are averaged over the earthquakes. `velocity` is for records that do not say what
    they hold.
    """
    rock, others = split_by_role(stations, role)
    known = {name.casefold(): name for name in row_names(stations)}
    if strange := [name for name in records if name.casefold() not in known]:
        warn(
            f"{listing(strange)}: not in {source(stations)}. {suggest(strange[0], known.values())}"
        )
    each: dict[str, list[xr.DataArray]] = defaultdict(list)
    unsaid = {"quantity": "velocity"} if velocity else {}
    for name in (name for name in records if name not in strange):
        each[known[name.casefold()]] += [r.assign_attrs(unsaid | r.attrs) for r in records[name]]
    references, rows = set(rock.name), []
    events, level = _weak(sound_events(each, references), references)
    for number, event in enumerate(events):
        for name, record in event.items():
            try:
                rows.append((number, name, *_log_spectrum(record, noise_duration)))
            except InputError as fault:
                warn(f"A record of {name} is left out: {fault}")
    logs = pd.DataFrame(rows, columns=["event", "name", *_PERIODS]).set_index(["event", "name"])
    reference = logs[logs.index.isin(rock.name, "name")].groupby("event").mean()
    ratios = logs.sub(reference, level="event").astype(float).groupby("name")
    mean, count = (own.reindex(others.name).to_numpy() for own in (ratios.mean(), ratios.count()))
    if not np.isfinite(mean).any():
        raise InputError("No station has a usable record at the same time as a reference station.")
    # With few earthquakes, a usual scatter between them counts as two more.
    squares = np.nan_to_num(ratios.var().reindex(others.name).to_numpy()) * (count - 1)
    with np.errstate(divide="ignore"):
        error = np.sqrt((squares + 2 * priors.BETWEEN_EARTHQUAKES**2) / (count + 1) / count)
    values = {"amplification": np.exp(mean), "ln_std_error": error, "events": count}
    found = station_rows(others, _PERIODS, **values)
    return found if level is None else found.assign(**{"rock_pga (m/s2)": level})


def observed_level(table: pd.DataFrame) -> float | None:
    """The PGA on rock in m/s², if a table of amplification states that of its earthquakes."""
    if not (column := first_column(table, ["rock_pga"])):
        return None
    levels = numbers(table, column, quantity="acceleration")
    return float(np.median(levels[levels > 0])) if (levels > 0).any() else None


def _weak(events: list[Event], references: set[str]) -> tuple[list[Event], float | None]:
    """Strong shaking softens soil, so it counts only if there is no weak, and then with its PGA."""

    def pga(event: Event) -> float:
        own = [as_acceleration(r) for name, r in event.items() if name in references and in_si(r)]
        return float(
            np.median([np.abs(scipy.signal.detrend(horizontals(r))).max() for r in own] or 0)
        )

    levels = np.array([pga(event) for event in events])
    if (strong := levels > _STRONG).all():
        warn(
            f"All earthquakes were strong, with {np.median(levels):.2g} m/s² on rock, and may have "
            "softened the soil. The table says so, and a calibration is made at that level."
        )
        return events, float(np.median(levels))
    if strong.any():
        days = (next(iter(events[i].values())).attrs["start"][:10] for i in np.flatnonzero(strong))
        warn(f"Left out, as the rock shook with over {_STRONG:g} m/s²: {listing(days, 40)}.")
    return list(compress(events, ~strong)), None


def _log_spectrum(record: xr.DataArray, noise_duration: float) -> Array:
    loud = np.isfinite(above_noise(record, common_time(record), 1 / _PERIODS, noise_duration))
    motion, step = scipy.signal.detrend(horizontals(as_acceleration(record))), time_step(record)
    motion *= scipy.signal.windows.tukey(
        motion.shape[1], min(0.05, 2 * _TAPER / step / motion.shape[1])
    )
    usable = loud & (motion.shape[1] * step >= _CYCLES * _PERIODS)
    with collect_warnings():
        return np.where(usable, np.log(response_spectrum(motion, step, _PERIODS)), np.nan)


@tool(
    "Corrected H/V",
    "Maps",
    rules.not_both("observed", "correction"),
    stations=Output("points", "spectra.measured"),
)
def corrected_hv(
    curves: t.Dataset,
    stations: t.Points,
    observed: t.Table | None = None,
    correction: t.Table | None = None,
    *,
    reference_vs30: t.Speed = 800.0,
) -> gpd.GeoDataFrame:
    """Estimate amplification from H/V curves alone, by correcting them for the vertical's own.

    After Zhu et al. (2022). The correction is measured at the stations that have recorded
    earthquakes too. Without any, it comes from your table, or from a global ground-motion model.

    Args:
        curves: The H/V curves of a survey.
        stations: Their names and positions, and optionally 'vs30'.
        observed: Amplification that earthquakes showed: 'station', 'frequency' and 'amplification',
            and optionally 'ln_std_error'.
        correction: A published or regional one: 'frequency' and 'correction'.
        reference_vs30: For the global model: the Vs30 of the reference rock.

    Outputs:
        stations: The amplification by station and frequency.
    """
    if "hv" not in curves or "station" not in curves.dims:
        raise InputError("The curves must be the H/V curves of a survey.")
    if "status" in curves:
        curves = curves.isel(station=(curves.status != "failed").values)
    names = list(row_names(stations))
    curves = curves.isel(station=np.isin(curves.station.values, names))
    if not curves.sizes["station"]:
        raise InputError(f"{source(stations)} names none of the stations that have curves.")
    stations = stations.assign(name=names).iloc[[names.index(n) for n in curves.station.values]]
    logs = np.log(curves.hv.transpose("station", "frequency").values)
    hv = np.array([_in_bands(curves.frequency.values, own) for own in logs])
    std, attrs = np.full(hv.shape, priors.CORRECTED_HV), {}
    if observed is not None:
        ratios = read_observations(observed, row_names(stations), _PERIODS).logs - hv
        shift, std, attrs["score"] = _from_like_sites(ratios, hv)
    elif correction is not None:
        periods, values = periods_of(correction), np.log(numbers(correction, "correction"))
        order = periods.argsort()
        shift = np.interp(np.log(_PERIODS), np.log(periods[order]), values[order], np.nan, np.nan)
    else:
        warn(
            "The correction is the vertical amplification of a global ground-motion model, not one "
            "that was measured here. It was derived for earthquakes, whose H/V is often higher "
            "than that of noise above f0."
        )
        vs30 = np.nan_to_num(optional_numbers(stations, None, ["vs30"]), nan=_USUAL_VS30)
        shift = np.log([vertical_over_rock(_PERIODS, own, reference_vs30) for own in vs30])
    rows = station_rows(
        stations, _PERIODS, amplification=np.exp(hv + shift), ln_std=std, hv=np.exp(hv)
    )
    rows.attrs |= attrs
    return rows


def _in_bands(frequency: Array, logs: Array) -> Array:
    """Means within 10% of each period, about the width that an oscillator averages over."""
    near = (np.abs(np.log(frequency * _PERIODS[:, None])) <= 0.1) & np.isfinite(logs)
    with np.errstate(invalid="ignore"):
        return near @ np.nan_to_num(logs) / near.sum(axis=1)


def _from_like_sites(ratios: Array, hv: Array) -> tuple[Array, Array, float]:
    """The corrections, their deviation, and the RMS error at the calibrating stations."""
    known = np.isfinite(ratios)
    if known.any(axis=1).sum() < 3:
        raise InputError("A correction needs three stations with both H/V and observed values.")
    peak = np.log2(_PERIODS[np.nan_to_num(hv, nan=-np.inf).argmax(axis=1)])
    alike = 0.1 + np.exp(-0.5 * ((peak[:, None] - peak) / _OCTAVES) ** 2)
    np.fill_diagonal(alike, 0)  # no station corrects itself, so its error is that of a new one
    with np.errstate(invalid="ignore"):
        shift = alike @ np.nan_to_num(ratios) / (alike @ known)
    squares = (ratios - shift) ** 2
    variance = (np.nansum(squares, axis=0) + 2 * priors.CORRECTED_HV**2) / (known.sum(axis=0) + 2)
    return shift, np.sqrt(variance) + 0 * shift, float(np.sqrt(np.nanmean(squares)))
