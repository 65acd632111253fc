"""Answers about a station's H/V curve, and the user's own pick on it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...layers import text
from ...noise import sesame
from ...runtime.errors import InputError, require_choice
from ...views import plots
from ...views.drawing import ORANGE
from .common import picture, stored
from .picks import OF_HV, Pick, Picks, PickStore, read_picks


def _survey(curves: str) -> xr.Dataset:
    survey = stored(curves)
    if not isinstance(survey, xr.Dataset) or not {"hv", "status", "sesame"} <= set(survey):
        raise InputError(f"{Path(curves).name} does not hold a survey's H/V curves.")
    return survey


def _applied(survey: xr.Dataset) -> Picks:
    """The user's picks with which the curves were computed."""
    columns = (survey[name].values.tolist() for name in ("station", "status", "reason", "peak"))
    return {
        name: peak if status == "picked" else "reject"
        for name, status, reason, peak in zip(*columns, strict=True)
        if status == "picked" or reason == "Rejected by the user."
    }


def _wanted(survey: xr.Dataset, store: PickStore) -> Picks:
    """The picks that the next run will use."""
    if store.table and store.table.path.exists():
        return read_picks(store.table.path, survey.station.values.tolist(), store.table.options)
    return {} if store.project else _applied(survey)


def station(curves: str, station: str, size: Sequence[float], **origin: Any) -> dict[str, Any]:
    """A station's curve and verdict. An empty name stands for the first station."""
    survey = _survey(curves)
    names = survey.station.values.tolist()
    station = station or names[0]
    if station not in names:
        return {"stations": names}
    curve = survey.sel(station=station).drop_vars("azimuthal_hv", errors="ignore")
    store, pick, pending = PickStore.of(OF_HV, Path(curves), **origin), None, ""
    try:
        pick = _wanted(survey, store).get(station)
    except InputError as error:
        pending = f"The picks cannot be read: {error}"
    if not pending and pick != _applied(survey).get(station):
        what = f"f0 = {pick:g} Hz" if isinstance(pick, float) else "the automatic pick"
        pending = "The next run will " + ("reject it." if pick == "reject" else f"use {what}.")
    peak = curve.peak.item()
    answer = {name: curve[name].item() for name in ("station", "status", "reason", "notes")}
    answer |= {"stations": names, "pick": pick, "pending": pending, "verdicts": [], "summary": ""}
    answer |= {"peak": peak if np.isfinite(peak) else None, "project": store.project}
    if "flag" in curve:
        answer["notes"] = f"{curve.flag.item()} {answer['notes']}".strip()
    if curve.status == "failed":
        return answer

    def draw() -> Figure:
        figure = plots.hv_curve(curve)
        axes = figure.axes[0]
        axes.set(title="", xlim=curve.frequency.values[[0, -1]])
        if np.isfinite(spread := curve.f0_std.item()):
            axes.axvspan(peak - spread, peak + spread, color="k", alpha=0.1, linewidth=0)
        if isinstance(pick, float):
            axes.axvline(pick, color=ORANGE, linestyle="--")
        return figure

    figure, png = picture(draw, size)
    box, hv = figure.axes[0].get_position(), curve.hv.values
    tops = np.flatnonzero((hv[1:-1] > hv[:-2]) & (hv[1:-1] >= hv[2:])) + 1
    answer |= {"png": png, "maxima": np.transpose([curve.frequency[tops], hv[tops]]).tolist()}
    return answer | {"axis": [box.x0, box.x1, *figure.axes[0].get_xlim()]} | _verdict(curve)


def _verdict(curve: xr.Dataset) -> dict[str, Any]:
    reason = curve.reason.item()
    if curve.peak.isnull():
        return {"summary": reason, "verdicts": []}
    peak, spread, height = (text.figure(curve[name].item()) for name in ("peak", "f0_std", "a0"))
    summary = f"Peak at {peak} ± {spread} Hz, amplitude {height}, {curve.windows.item()} windows."
    failed = curve.criterion.values[~curve.sesame.values]
    verdicts = [
        {
            "name": name,
            "passed": bool(curve[name]),
            "of": len(criteria),
            "failed": [criteria[key] for key in failed if key in criteria],
        }
        for name, criteria in (("reliable", sesame.RELIABILITY), ("clear", sesame.CLARITY))
    ]
    return {"summary": summary + ("" if "SESAME" in reason else f" {reason}"), "verdicts": verdicts}


def pick(curves: str, station: str, f0: Pick | None, **origin: Any) -> dict[str, Any]:
    """Keep a frequency, "reject" or no pick: in the table `picks`, or else for the project."""
    survey = _survey(curves)
    require_choice("station", station, survey.station.values.tolist())
    if f0 is not None and f0 != "reject":
        known = survey.frequency.values[survey.hv.sel(station=station).notnull().values]
        if not (known.size and known[0] <= (f0 := float(f0)) <= known[-1]):
            raise InputError(f"A pick at {f0} Hz is off the curve of {station}.")
    store = PickStore.of(OF_HV, Path(curves), **origin)
    return store.keep(_wanted(survey, store) | {station: f0 or ""})
