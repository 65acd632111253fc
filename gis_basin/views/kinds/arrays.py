"""Views of dispersion curves, inversions and what is made of profiles."""

from typing import Any

import numpy as np

from ...layers.profile_sets import split_sites
from ...layers.text import figure, span
from ...layers.wave_curves import mode_label
from ...model.fitted import as_units
from ...model.serial import unit_to_dict
from .. import profile_plots, wave_plots
from ..results import Result
from ..styles import MARKED, Rule, Scale, classes
from ..view import Blocks, Picture, Table, View, point_map

_SHEET = 12  # curves in a figure


def _about(value: Any, std: Any) -> str:
    return figure(float(value)) + (f" ± {figure(float(std))}" if np.isfinite(std) else "")


def _inline(value: Any) -> str:
    """A setting as a project file has it."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    return f'"{value}"' if isinstance(value, str) else f"{value:.4g}"


def _curve_summary(curve: Any) -> str:
    name = next(name for name in ("velocity", "ellipticity", "hv") if name in curve)
    band = span(curve.frequency[curve[name].notnull()], "Hz")
    if name != "velocity":
        return f"{curve[name].long_name}: {span(curve[name])}, from {band}."
    return f"{mode_label(curve)}: {span(curve.velocity, 'm/s')}, from {band}."


def _curve(result: Result, *_: Any) -> Blocks:
    caption = "Errors are one standard deviation."
    if "image" in result.value:
        caption += " Darker blue is more support. Check that the picks follow one mode."
    yield Picture(wave_plots.dispersion(result.value), caption)


def _ratios_summary(curves: Any) -> str:
    peaks = f", from {span(curves.f0, 'Hz')}" if curves.f0.count() else ""
    return f"{int(curves.f0.count())} of {curves.sizes['station']} stations have a peak{peaks}."


def _ratios(result: Result, *_: Any) -> Blocks:
    curves = result.value
    key = "Red is the model's." if "model_hv" in curves else "The grey line is the peak."
    if "reason" in curves and (curves.reason != "").any():
        rows = zip(curves.station.values, curves.reason.values, strict=True)
        yield Table("Stations that failed", ["Station", "Reason"], [row for row in rows if row[1]])
    for index, sheet in enumerate(wave_plots.ratio_sheets(curves)):
        yield Picture(sheet, f"The band is one standard deviation. {key}", folded=index > 1)


def _inversion_summary(result: Any) -> str:
    depths = ", ".join(map(_about, result.depth.values[:-1], result.depth_std.values[:-1]))
    return (
        f"Vs30 {_about(result.vs30, result.vs30_std)} m/s; interfaces at {depths} m. "
        f"Misfit {float(result.misfit):.2f}, from {result.models:,} models."
    )


def _inversion(result: Result, *_: Any) -> Blocks:
    found = result.value
    caption = "Red is the best model, and blue the acceptable ones."
    reach = " The dashed line is half the longest wavelength." if "reach" in found.attrs else ""
    yield Picture(profile_plots.inversion(found), caption + reach)
    if fit := profile_plots.fit(found):
        yield Picture(fit, f"The data with their errors. {caption}")
    rows = [
        [str(int(one.layer)), _about(one.depth, one.depth_std), _about(one.vs, one.vs_std)]
        + [figure(float(one[name])) for name in ("vp", "density")]
        for one in (found.sel(layer=number) for number in found.layer)
    ]
    header = ["Layer", "Base (m)", "Vs (m/s)", "Vp (m/s)", "Density (kg/m³)"]
    yield Table("The best model, with the spread of the acceptable ones", header, rows)
    rows = [
        [label, f"{misfit:.2f}"]
        for label, misfit in zip(found.target_label.values, found.target_misfit.values, strict=True)
    ]
    for index in np.flatnonzero(found.target_quantity == "f0"):
        own = found.isel(point=found.point_target.values == index)
        rows[index][0] = (
            f"f0 {own.observed.item():.3g} Hz; the model has {own.predicted.item():.3g}"
        )
    yield Table("Its misfit to each curve", ["Data", "Misfit (standard deviations)"], rows)


def _layered(result: Result, *_: Any) -> Blocks:
    yield Picture(profile_plots.layered(result.value), "The profiles.")
    rows = [
        [
            name,
            str(one.sizes["layer"]),
            figure(float(one.thickness.sum())),
            _about(one.vs30, one.vs30_std),
        ]
        for name, one in split_sites([result.value]).items()
    ]
    header = ["Site", "Layers", "Depth of the half-space (m)", "Vs30 (m/s)"]
    yield Table("Every profile", header, rows, folded=len(rows) > 10)


def _theory_summary(curves: Any) -> str:
    peaks = curves.amplification.idxmax("frequency")
    return f"The transfer function is highest at {span(peaks, 'Hz')}."


def _theory(result: Result, *_: Any) -> Blocks:
    caption = "Thin lines are higher modes, and dotted ones the fundamental's group velocity."
    more = " The first ten sites are drawn." if result.value.sizes["site"] > 10 else ""
    yield Picture(wave_plots.theory(result.value), caption + more)


def _interface(result: Result, *others: Any) -> Blocks:
    points = result.value
    if points.depth.notna().any():
        yield from point_map("depth", "Depth (m)", "YlGnBu", "The interface.")(result, *others)
    notes = points.get("reason", [""] * len(points))
    rows = list(zip(points["name"], map(_about, points.depth, points["std"]), notes, strict=True))
    yield Table("Every site", ["Site", "Depth (m)", "Note"], rows, folded=len(rows) > 10)


def _units_summary(found: Any) -> str:
    values = map(_about, found.vs.values, (found.vs * found.spread).values)
    each = zip(found.unit.values, values, strict=True)
    return f"Vs in m/s: {', '.join(' '.join(pair) for pair in each)}."


def _units(result: Result, *_: Any) -> Blocks:
    found = result.value
    yield Picture(profile_plots.unit_velocities(found), "Thin lines are the single profiles.")
    rows = []
    for index, unit in enumerate(as_units(found)):
        one, table = found.isel(unit=index), unit_to_dict(unit)
        setting = _inline({key: table[key] for key in ("name", "vs", "vp", "density")})
        vs = _about(one.vs, one.vs * one.spread)
        rows.append([unit.name, vs, f"{float(one.vp):,.0f}", setting])
    yield Table("The units", ["Unit", "Vs (m/s)", "Vp (m/s)", "In a project file"], rows)


def _rock_summary(found: Any) -> str:
    law = {key: found.attrs[key] for key in ("start", "limit", "rate", "origin")}
    return f"vs = {_inline({'law': 'exponential'} | law)}"


def _rock(result: Result, *_: Any) -> Blocks:
    caption = "Red is the law. Under the dashed line it is extrapolated."
    yield Picture(profile_plots.rock_gradient(result.value), caption)


def _check_summary(points: Any) -> str:
    return (
        f"In the median of {points.misfit.count()} stations the model's H/V has a correlation of "
        f"{points.correlation.median():.2f} with the observed one, differs from it by a factor of "
        f"{np.exp(points.misfit.median()):.2f}, and peaks at "
        f"{figure(points.ratio.median())} times f0."
    )


def _curves_summary(points: Any) -> str:
    each = (
        f"{label} {own.misfit.median():.2f} ({figure(own.ratio.median())} times the measured)"
        for label, own in points.groupby("curve", sort=False)
    )
    return f"Median misfits in standard deviations: {', '.join(each)}."


def _curve_check(result: Result, *_: Any) -> Blocks:
    points = result.value
    columns = points["name"], points.curve, points.misfit.map(figure), points.ratio.map(figure)
    header = ["Site", "Curve", "Misfit (standard deviations)", "Model over measured"]
    yield Table("Every curve", header, list(zip(*columns, strict=True)), folded=len(points) > 15)


def _curves_compared(result: Result, *_: Any) -> Blocks:
    caption = "The measured curves with their errors. Red is the model's column."
    for first in range(0, result.value.sizes["target"], _SHEET):
        if sheet := profile_plots.fit(result.value, slice(first, first + _SHEET)):
            yield Picture(sheet, caption, folded=first > 0)


VIEWS = {
    "dispersion": View(summary=_curve_summary, blocks=_curve),
    "ratios": View(summary=_ratios_summary, blocks=_ratios),
    "inversion": View(summary=_inversion_summary, blocks=_inversion),
    "layered": View(summary=lambda layer: f"Vs30: {span(layer.vs30, 'm/s')}.", blocks=_layered),
    "theory": View(summary=_theory_summary, blocks=_theory),
    "interface": View(
        summary=lambda at: f"{at.depth.count()} of {len(at)} sites: {span(at.depth, 'm')} deep.",
        blocks=_interface,
        rules=lambda _: [Rule("Profile", "", MARKED, "triangle")],
    ),
    "unit_velocities": View(summary=_units_summary, blocks=_units),
    "rock_gradient": View(summary=_rock_summary, blocks=_rock),
    "hv_check": View(
        summary=_check_summary,
        blocks=point_map(
            "misfit", "Misfit of ln H/V", "YlOrRd", "The model's H/V against the observed."
        ),
        rules=lambda points: classes("misfit", "", Scale.over(points.misfit, "YlOrRd")),
    ),
    "hv_compared": View(blocks=_ratios),
    "curve_check": View(
        summary=_curves_summary,
        blocks=_curve_check,
        rules=lambda points: classes("misfit", "", Scale.over(points.misfit, "YlOrRd")),
    ),
    "curves_compared": View(blocks=_curves_compared),
}
