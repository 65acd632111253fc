"""The figures and tables that the report shows for each kind of result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..layers.tables import row_names
from ..model.relations import FORMULAS, SOURCES, Ratio, Relation
from ..site.laws import ExponentialLaw, ImpliedLaw, Law, LinearLaw, PowerLaw, TableLaw
from . import maps, plots
from .maps import Overlay
from .results import Result, StepResults
from .styles import Scale, bands
from .summary import figure, span

_FEW = 4  # stations up to which each gets a figure of its own


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str
    folded: bool = False


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    folded: bool = False


Blocks = Iterator[Picture | Table]


def _raster(result: Result, step: StepResults, overlay: Overlay) -> Blocks:
    captions = {
        "ground": "The ground on the study's grid.",
        "horizon": "The horizon, and the standard deviation of its depth.",
        "kriged": "The estimate and its standard deviation.",
        "amplification": "Motion at the surface over that on bare bedrock, on one colour scale.",
        "slice": "Vs on one level.",
    }
    data = [item.value for item in step.viewed("validation")]
    shown = (
        Overlay(data[0]) if data else Overlay(overlay.points if result.view == "ground" else None)
    )
    yield Picture(maps.raster_maps(bands(result), shown), captions[result.view])


def _site(result: Result, step: StepResults, overlay: Overlay) -> Blocks:
    layers = step.viewed("site")
    if result is not layers[0]:
        return
    shown = [band for layer in layers for band in bands(layer)]
    caption = "Grey is outside the model, or has no value. Dashed lines are the sections."
    yield Picture(maps.raster_maps(shown, Overlay(None, overlay.traces, overlay.sites)), caption)
    soil = layers[0].value.thickness.values > 0
    rows = []
    for layer, band in zip(layers, shown, strict=True):
        values, std = band.values.values[soil], layer.value["std"].values[soil]
        medians = [figure(np.nanmedian(v)) if np.isfinite(v).any() else "–" for v in (values, std)]
        rows.append([band.title, span(values), *medians])
    header = ["Map", "Range", "Median", "Median standard deviation from depth errors"]
    yield Table("Where there is sediment", header, rows)


def _f0_check(result: Result, *_: Any) -> Blocks:
    if result.value.ratio.notna().any():
        caption = "Where the depths came from these stations, this checks the velocities only."
        yield Picture(plots.f0_check(result.value), f"The model's resonance against H/V. {caption}")


def _point_map(column: str | None, title: str, colours: str, caption: str) -> Callable[..., Blocks]:
    def draw(result: Result, *_: Any) -> Blocks:
        if result.value.geometry.notna().any():
            scale = Scale.over(result.value[column], colours, column == "f0") if column else None
            yield Picture(maps.point_map(result.value, column, title, scale), caption)

    return draw


def _hv(result: Result, *_: Any) -> Blocks:
    curves = result.value
    stations = [curves.isel(station=index) for index in range(curves.sizes["station"])]
    unused = [
        [s.station.item(), s.status.item(), s.reason.item()] for s in stations if s.f0.isnull()
    ]
    if unused:
        yield Table("Stations that were not used, and why", ["Station", "Status", "Reason"], unused)
    if noted := [[s.station.item(), s.notes.item()] for s in stations if s.notes.item()]:
        yield Table("Notes on stations", ["Station", "Note"], noted, folded=len(noted) > 15)
    key = "The band is one standard deviation. Blue is accepted, orange picked by the user, red rejected."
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


def _depth_law(result: Result, *_: Any) -> Blocks:
    yield Picture(plots.depth_law(result.value), "Depth to bedrock against resonance frequency.")


def _calibration(result: Result, *_: Any) -> Blocks:
    points = result.value
    columns = [points[name].map(figure) for name in ("f0", "depth", "predicted", "residual")]
    header = ["Borehole", "f0 (Hz)", "Depth (m)", "By the law (m)", "Residual (m)"]
    yield Table("The boreholes", header, list(zip(points.name, *columns, strict=True)), folded=True)


def _variogram(result: Result, step: StepResults, _: Overlay) -> Blocks:
    fit, points = result.value.attrs, step.viewed("validation")[0].value
    shape = "the same in all directions"
    if fit["ratio"] < 1:
        shape = f"towards {fit['azimuth']:.0f}° and {figure(fit['range'] * fit['ratio'])} m across"
    caption = (
        f"The {fit['model']} variogram of the {points.attrs['kriged']} about a {points.attrs['trend']} "
        f"trend has sill {figure(fit['sill'])}, nugget {figure(fit['nugget'])} and range "
        f"{figure(fit['range'])} m, {shape}. It is fitted to the points, not to the bins. "
        "Cross-validation predicts each point from all others."
    )
    yield Picture(plots.kriging_checks(result.value, points), caption)
    odd = points[(points.residual / points.residual_std).abs() > 3]
    if len(odd):
        columns = [odd[name].map(figure) for name in ("observed", "estimate", "residual_std")]
        header = ["Point", "Observed", "From the others", "Standard deviation"]
        rows = list(zip(row_names(odd), *columns, strict=True))
        title = "Points over three deviations from their neighbours: used, but worth a look"
        yield Table(title, header, rows, folded=len(rows) > 15)


def _rule_text(name: str, rule: Any) -> str:
    """A unit's law as an engineer would write it."""
    match rule:
        case Relation():
            at = f" at {rule.frequency:g} Hz" if rule.frequency else ""
            return f"{FORMULAS[name, rule.name].citation}{at}"
        case Ratio():
            ratio = _rule_text(name, rule.ratio)
            return f"{f'[{ratio}]' if isinstance(rule.ratio, Law) else ratio} × {SOURCES[name].title()}"
        case ImpliedLaw():
            values = ", ".join(f"{figure(float(rule(z)))} at {z} m" for z in (0, 30, 100))
            return f"implied by the depth law, not measured: {values}"
        case LinearLaw():
            limit = "" if rule.limit is None else f", up to {rule.limit:g}"
            text = f"{rule.start:g} + {rule.gradient:g} z{limit}"
        case PowerLaw():
            text = f"{rule.vs0:g} (1 + z)^{rule.exponent:g}"
        case ExponentialLaw():
            text = f"{rule.limit:g} {'+' if rule.start > rule.limit else '−'} "
            text += f"{abs(rule.start - rule.limit):g} exp(−{rule.rate:g} z)"
        case TableLaw():
            text = f"a table from {rule.value[0]:g} to {rule.value[-1]:g}"
        case _:
            return "no damping" if rule == np.inf else f"{rule:g}"
    origin = {"ground": "", "top": ", z from its top"}.get(rule.origin)
    return text + (f", z from {rule.origin} m" if origin is None else origin)


def _model(result: Result, *_: Any) -> Blocks:
    model = result.value
    bases = [*(span(depth) for depth in model.surfaces.depth), "–"]
    rows = [
        [
            unit.name,
            base,
            *(_rule_text(k, getattr(unit, k)) for k in ("vs", "vp", "density", "qs", "qp")),
        ]
        for unit, base in zip((*model.units, model.bedrock), bases, strict=True)
    ]
    header = ["Unit", "Base (m)", "Vs (m/s)", "Vp (m/s)", "Density (kg/m³)", "Qs", "Qp"]
    yield Table("The units; z is depth in metres", header, rows)


def _section(result: Result, *_: Any) -> Blocks:
    caption = "Vs and the horizons; dashes are one standard deviation. Heights are exaggerated."
    yield Picture(plots.section(result.value), caption)


def _profiles(result: Result, *_: Any) -> Blocks:
    yield Picture(plots.profiles(result.value), "The model's profiles and their 1D amplification.")


def _voxet(result: Result, *_: Any) -> Blocks:
    cube = result.value
    rows = [
        [v.long_name, span(v, v.units)] for v in (cube.vs, cube.vp, cube.density, cube.qs, cube.qp)
    ]
    level = cube[cube.vs.dims[0]]
    yield Table(
        "What the voxet holds",
        ["Quantity", "Range"],
        [[level.name.title(), span(level, "m")], *rows],
    )


BLOCKS: dict[str, Callable[[Result, StepResults, Overlay], Blocks]] = {
    **dict.fromkeys(("ground", "horizon", "kriged", "amplification", "slice"), _raster),
    "site": _site,
    "f0_check": _f0_check,
    "points": _point_map(None, "", "", "The points."),
    "stations": _point_map("f0", "f0 (Hz)", "plasma", "The stations."),
    "tops": _point_map(
        "depth", "Depth (m)", "YlGnBu", "The boreholes; crossed ones end higher up."
    ),
    "depths": _point_map("depth", "Depth to bedrock (m)", "YlGnBu", "Stations and boreholes."),
    "hv": _hv,
    "depth_law": _depth_law,
    "calibration": _calibration,
    "variogram": _variogram,
    "model": _model,
    "section": _section,
    "profiles": _profiles,
    "voxet": _voxet,
}
