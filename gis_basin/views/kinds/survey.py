"""Views of the survey: points, boreholes and H/V."""

from typing import Any

import numpy as np

from ...layers.text import figure, span
from .. import plots
from ..results import Result
from ..styles import MARKED, Rule, Scale, classes
from ..view import Blocks, Picture, Table, View, point_map
from .surfaces import flag_rules

_FEW = 4  # stations up to which each gets a figure of its own


def _hv_summary(curves: Any) -> str:
    if curves.sizes["station"] == 1:
        one = curves.isel(station=0)
        peak = f"f0 {figure(one.peak.item())} ± {figure(one.f0_std.item())} Hz"
        found = f"{peak}, amplitude {figure(one.a0.item())}" if one.peak.notnull() else "No peak"
        verdict = f"{one.status.item()}. {one.reason.item()}"
        flag = one.flag.item() if "flag" in one else ""
        return f"{found}, from {one.windows.item()} windows: {verdict.strip()} {flag}"
    used = int(curves.f0.notnull().sum())
    found = f", from {span(curves.f0, 'Hz')}" if used else ""
    count = int((curves.flag != "").sum()) if "flag" in curves else 0
    flagged = f" {count} of them are flagged." if count else ""
    return f"{used} of {curves.sizes['station']} stations give an f0{found}.{flagged}"


def _hv(result: Result, *_: Any) -> Blocks:
    curves = result.value
    stations = [curves.isel(station=index) for index in range(curves.sizes["station"])]
    unused = [
        [s.station.item(), s.status.item(), s.reason.item()] for s in stations if np.isnan(s.f0)
    ]
    if unused:
        yield Table("Stations that were not used, and why", ["Station", "Status", "Reason"], unused)
    if flagged := [[s.station.item(), s.flag.item()] for s in stations if s.get("flag", "") != ""]:
        yield Table("Stations whose f0 may not be the fundamental", ["Station", "Why"], flagged)
    if noted := [[s.station.item(), s.notes.item()] for s in stations if s.notes.item()]:
        yield Table("Notes on stations", ["Station", "Note"], noted, folded=len(noted) > 15)
    key = "The band is one standard deviation. Blue: accepted; orange: user's pick; red: rejected."
    key += " (?) marks a flagged peak." if flagged else ""
    if len(stations) <= _FEW:
        for station in (s for s in stations if s.status != "failed"):
            yield Picture(plots.hv_curve(station), key)
    else:
        for index, sheet in enumerate(plots.hv_sheets(curves)):
            caption = f"H/V against frequency in Hz, sheet {index + 1}. {key}"
            yield Picture(sheet, caption, folded=index > 1)
    rows = [
        [
            s.station.item(),
            s.status.item(),
            *(figure(s[name].item()) for name in ("peak", "f0_std", "a0")),
            f"{s.windows.item()} ({s.rejected.item()})",
            *(f"{int(part.sum())} of {part.size}" for part in (s.sesame[:3], s.sesame[3:])),
        ]
        for s in stations
        if s.status != "failed"
    ]
    header = ["Station", "Status", "Peak (Hz)", "± (Hz)", "Amplitude", "Windows (rejected)"]
    yield Table("Every station", [*header, "Reliable", "Clear"], rows, folded=len(rows) > _FEW)


def _station_rules(stations: Any) -> list[Rule]:
    unused = Rule("Not used", '"f0" IS NULL', "#b2182b", "cross2")
    return [
        *classes("f0", "Hz", Scale.over(stations.f0, "plasma", log=True)),
        unused,
        *flag_rules(stations),
    ]


VIEWS = {
    "points": View(
        summary=lambda points: f"{len(points)} points.",
        blocks=point_map(None, "", "", "The points."),
        rules=lambda _: [Rule("Point", "", MARKED)],
        seen=True,
    ),
    "tops": View(
        summary=lambda tops: (
            f"{tops['name'][tops.depth.notna()].nunique()} of {tops['name'].nunique()} holes: "
            f"{span(tops.depth, 'm')}."
        ),
        blocks=point_map("depth", "Depth (m)", "YlGnBu", "The boreholes; crossed ones end higher."),
        rules=lambda _: [Rule("Borehole", "", MARKED)],
    ),
    "editable": View(rules=lambda _: [Rule("Point", "", "#ffd92f", "diamond")]),
    "stations": View(
        blocks=point_map("f0", "f0 (Hz)", "plasma", "The stations."),
        rules=_station_rules,
        seen=True,
    ),
    "hv": View(summary=_hv_summary, blocks=_hv),
}
