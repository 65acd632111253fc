"""H/V of many stations, of which any may fail."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr

from ..layers.arrays import Array
from ..runtime.errors import InputError, collect_warnings, listing, require_choice, warn
from ..runtime.parallel import each
from ..runtime.progress import Progress
from . import sesame
from .curves import interpolate, titled
from .hvsr import hv_curve
from .picking import pick_peak
from .settings import Hv

ACCEPT = ("clear", "reliable", "any")
_ON_THE_PEAK = 0.06  # the half-width of the usual smoothing window
_BLANK = {"f0": np.nan, "f0_std": np.nan, "a0": np.nan, "windows": 0, "rejected": 0}
_BLANK_VERDICTS = {"reliable": False, "clear": False}
AT_ONCE = 8  # stations: reading them cannot feed more, and each holds a record


@dataclass(frozen=True)
class _Station:
    source: Any  # a record, a curve, or the error of reading it
    notes: list[str]
    overridden: bool
    pick: float | None


def hvsr_survey(
    records: Mapping[str, Any],
    *,
    accept: str = "clear",
    picks: Mapping[str, float | None] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> xr.Dataset:
    """H/V of every station. One that fails is listed with its reason, and the rest go on.

    Args:
        records: For each station's name a record, a finished curve, or a function that loads one.
        accept: What a peak must be by SESAME: "clear" (and reliable), "reliable", or "any".
        picks: The user's own f0 for some stations, in Hz; None rejects a station.
        progress: Called with the fraction done and a message.
        settings: Those of `hvsr`, such as `window` and `band`.

    Returns:
        The variables of `hvsr` over `station`, without the single windows. `status` is
        "accepted", "picked", "rejected" or "failed", and `reason` says why. `f0` is NaN unless
        the station is accepted or picked; `peak` keeps the frequency that was found. `flag`
        says why an f0 may not be the fundamental. `flat_to` is the last frequency of a flat curve.
    """
    require_choice("accept", accept, ACCEPT)
    picks = picks or {}
    if not records:
        raise InputError("The survey has no stations.")
    if unknown := [name for name in picks if name not in records]:
        raise InputError(f"The picks name stations that the survey lacks: {listing(unknown)}.")
    how = Hv(**settings)
    how = replace(how, frequency=np.unique(how.wanted()))

    def load(name: str) -> _Station:
        """Files are read one at a time and here: ObsPy needs that, and workers need no files."""
        with collect_warnings() as notes:
            try:
                source = records[name]() if callable(records[name]) else records[name]
            except InputError as error:
                source = error
        return _Station(source, notes, name in picks, picks.get(name))

    work = partial(_station_row, how, accept)
    rows = each(work, list(records), progress, "H/V", kernels=False, load=load, most=AT_ONCE)
    survey = _stacked(rows, list(records), how.frequency, how.directions)
    for status in ("failed", "rejected"):
        if len(names := survey.station.values[own := survey.status.values == status]):
            reasons = survey.reason.values[own]
            why = [f" {listing(names[reasons == one])}: {one}" for one in dict.fromkeys(reasons)]
            text = f"Stations {status} ({len(names)} of {len(rows)}): {listing(names)}."
            warn(text + ("".join(why) if len(why) <= 3 else " The report gives each one's reason."))
    if len(names := survey.station.values[survey.flag.values != ""]):
        warn(
            f"The f0 of {len(names)} of {len(rows)} stations may not be the fundamental: "
            f"{listing(names)}. Their 'flag' says why. Look at their curves, and pick or reject."
        )
    stated = "window", "overlap", "smoothing", "horizontal", "reject", "transient"
    return survey.assign_attrs({key: getattr(how, key) for key in stated}, accept=accept)


def _station_row(how: Hv, accept: str, station: _Station, _: Progress | None) -> dict[str, Any]:
    common, directions = how.frequency, how.directions
    doubts = []  # they go into the flag, and a pick settles those about the peak that was found

    def curve_of(source: Any) -> xr.Dataset:
        if isinstance(source, InputError):
            raise source
        if isinstance(source, xr.Dataset):
            doubts.append(source.attrs.get("flag"))
            source = _imported(source, common, how.window)
        else:
            source = hv_curve(source, how)
            doubts.append(source.attrs.get("flag"))
            if station.pick is None:
                return source
        return pick_peak(source, band=how.band, f0=station.pick)

    with collect_warnings() as notes:
        notes += station.notes
        try:
            curve = curve_of(station.source)
            doubts.append(curve.attrs.get("flag"))
            row = _summary(curve, common, directions)
            status, reason = _judge(curve, accept, station.overridden, station.pick)
        except InputError as error:
            row, status, reason = _summary(None, common, directions), "failed", str(error)
    said = " ".join(note for note in notes if note not in doubts)
    if status not in ("accepted", "picked"):
        row["flag"] = ""
    if station.overridden:
        row["flat_to"] = np.nan
    return row | {"status": status, "reason": reason, "notes": said}


def _imported(curve: xr.Dataset, common: Array, window: float) -> xr.Dataset:
    """A finished curve within the survey's frequencies, with a window length to judge it by."""
    within = (curve.frequency.values >= common[0]) & (curve.frequency.values <= common[-1])
    if within.sum() < 3:
        raise InputError("The curve lies outside the survey's frequencies.")
    if np.isnan(curve.attrs.get("window", np.nan)):
        warn(f"The curve's window length is unknown, so {window:g} s is assumed.")
        curve = curve.assign_attrs(window=window)
    return curve.isel(frequency=within)


def _judge(curve: xr.Dataset, accept: str, overridden: bool, pick: float | None) -> tuple[str, str]:
    if overridden:
        return ("rejected", "Rejected by the user.") if pick is None else ("picked", "User's pick.")
    f0 = float(curve.f0)
    if np.isnan(f0):
        flat = " It is flat, as on rock." if "flat_to" in curve.attrs else ""
        return "rejected", f"The curve has no peak in the search band.{flat}"
    if any(abs(line / f0 - 1) < _ON_THE_PEAK for line in curve.attrs.get("machinery", ())):
        return "rejected", f"The peak at {f0:.3g} Hz lies on a line of machinery."
    failed = curve.criterion.values[~curve.sesame.values]
    for verdict, needed, criteria in (
        ("reliable", accept != "any", sesame.RELIABILITY),
        ("clear", accept == "clear", sesame.CLARITY),
    ):
        if needed and not curve[verdict]:
            causes = "; ".join(criteria[name] for name in failed if name in criteria)
            return "rejected", f"Not {verdict} by SESAME: {causes}."
    return "accepted", ""


def _summary(curve: xr.Dataset | None, common: Array, directions: Array) -> dict[str, Any]:
    """One station's values on the survey's frequencies; blanks for a station without a curve."""
    blank = np.full(len(common), np.nan)
    row: dict[str, Any] = {**_BLANK, **_BLANK_VERDICTS, "hv": blank, "log_std": blank}
    row |= {"sesame": np.zeros(len(sesame.CRITERIA), bool), "machinery": "", "flag": ""}
    row["flat_to"] = np.nan
    if directions.size:
        row["azimuthal_hv"] = np.tile(blank, (len(directions), 1))
    if curve is None:
        return row
    row |= {name: curve[name].values for name in row if name in curve and name != "azimuthal_hv"}
    row |= {name: curve.attrs[name] for name in ("flag", "flat_to") if name in curve.attrs}
    own = curve.frequency.values
    if not np.array_equal(own, common):
        row["hv"] = np.exp(interpolate(own, np.log(row["hv"]), common))
        row["log_std"] = interpolate(own, row["log_std"], common)
    elif "azimuthal_hv" in curve and np.array_equal(curve.azimuth, directions):
        row["azimuthal_hv"] = curve.azimuthal_hv.values
    row["machinery"] = ", ".join(f"{line:.2f} Hz" for line in curve.attrs.get("machinery", ()))
    return row


def _stacked(rows: list[dict], names: list[str], common: Array, directions: Array) -> xr.Dataset:
    dims = {"hv": ("frequency",), "log_std": ("frequency",), "sesame": ("criterion",)}
    shapes = {**dims, "azimuthal_hv": ("azimuth", "frequency")}
    data = {
        key: (("station", *shapes.get(key, ())), np.array([row[key] for row in rows]))
        for key in rows[0]
    }
    coords = {"station": names, "frequency": common, "criterion": list(sesame.CRITERIA)}
    survey = titled(xr.Dataset(data, coords | ({"azimuth": directions} if directions.size else {})))
    used = survey.status.isin(["accepted", "picked"])
    return survey.assign(peak=survey.f0, f0=survey.f0.where(used).assign_attrs(survey.f0.attrs))


def station_layer(stations: gpd.GeoDataFrame, survey: xr.Dataset) -> gpd.GeoDataFrame:
    """The stations, in the survey's order, with its results ahead of their own columns."""
    first = ["f0", "f0_std", "a0", "status", "reason", "flag", "peak", "reliable", "clear"]
    first += ["windows", "rejected", "machinery", "notes", "flat_to"]
    results = {"name": survey.station.values} | {name: survey[name].values for name in first}
    results["sesame"] = [
        "{}{}{} {}{}{}{}{}{}".format(*passed.astype(int)) for passed in survey.sesame.values
    ]
    own = [name for name in stations.columns if str(name).casefold() not in results]
    return stations[own].assign(**results)[[*results, *own]]
