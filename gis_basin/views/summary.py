"""A sentence or two on what a step found, for the terminal and the report."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .results import Result


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    if not np.isfinite(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.3g}"


def span(values: Any, units: str = "") -> str:
    values = np.asarray(values, float)
    known = values[np.isfinite(values)]
    if not known.size:
        return "nowhere"
    low, high = figure(known.min()), figure(known.max())
    return f"{low if low == high else f'{low} to {high}'} {'' if units == '1' else units}".strip()


def _hv(curves: Any) -> str:
    if curves.sizes["station"] == 1:
        one = curves.isel(station=0)
        peak = f"f0 {figure(one.peak.item())} ± {figure(one.f0_std.item())} Hz"
        found = f"{peak}, amplitude {figure(one.a0.item())}" if one.peak.notnull() else "No peak"
        return (
            f"{found}, from {one.windows.item()} windows: {one.status.item()}. {one.reason.item()}"
        )
    used = int(curves.f0.notnull().sum())
    found = f", from {span(curves.f0, 'Hz')}" if used else ""
    return f"{used} of {curves.sizes['station']} stations give an f0{found}."


def _depth_law(law: Any) -> str:
    fitted = f"from {len(law.f0)} pairs" if law.f0 else "as given"
    zones = f" {len(law.zones)} zones have laws of their own." if law.zones else ""
    return f"depth = {law.a:.2f} × f0^{law.b:.3f} {fitted}, with a scatter of {law.scatter:.0%}.{zones}"


def _depths(points: Any) -> str:
    counts = points.source[points.depth.notna()].value_counts()
    origin = (
        f"{counts.get('hvsr', 0)} depths from H/V and {counts.get('borehole', 0)} from boreholes"
    )
    return f"{origin}: {span(points.depth, 'm')}."


def _validation(points: Any) -> str:
    scores = points.attrs
    return (
        f"Cross-validation of {scores['points']} points: RMS error {figure(scores['cv_rmse'])} "
        f"{scores.get('units', '')}".strip()
        + f", and {scores['cv_coverage_90']:.0%} lie within their 90% interval."
    )


def _site(layer: Any) -> str:
    values = next(iter(layer.values()))
    return f"{values.long_name.partition(',')[0]}: {span(values, values.units)}."


def _f0_check(points: Any) -> str:
    ratio = points.ratio.dropna()
    if ratio.empty:
        return "No station with an f0 lies on the model's sediment."
    return (
        f"The model's f0 is {ratio.median():.2f} times the observed one in the median, and within "
        f"20% of it at {(abs(ratio - 1) <= 0.2).sum()} of {len(ratio)} stations."
    )


def _amplification(layer: Any) -> str:
    peaks = (
        f"{figure(float(band.max()))} at {band.frequency.item():g} Hz"
        for band in layer.amplification
    )
    return f"Up to {', '.join(peaks)}."


def _model(model: Any) -> str:
    rows, columns = model.grid.shape
    names = " over ".join(unit.name for unit in (*model.units, model.bedrock))
    return f"{names}, on {columns} × {rows} cells of {model.grid.spacing:g} m."


_SENTENCES: dict[str, Callable[[Any], str]] = {
    "points": lambda points: f"{len(points)} points.",
    "tops": lambda tops: f"{tops.depth.count()} of {len(tops)} boreholes: {span(tops.depth, 'm')}.",
    "hv": _hv,
    "depth_law": _depth_law,
    "depths": _depths,
    "ground": lambda layer: f"Elevations of {span(layer.elevation, 'm')}.",
    "horizon": lambda layer: f"Depths of {span(layer.depth, 'm')}, kriged as {layer.kriged}.",
    "kriged": lambda layer: f"Values of {span(layer.estimate, layer.estimate.units)}.",
    "validation": _validation,
    "model": _model,
    "site": _site,
    "f0_check": _f0_check,
    "amplification": _amplification,
    "voxet": lambda cube: f"{' × '.join(map(str, cube.vs.shape[::-1]))} cells.",
    "section": lambda cut: f"{figure(float(cut.distance[-1]))} m long.",
    "slice": lambda layer: f"Vs of {span(layer.vs, 'm/s')}.",
    "profiles": lambda layer: f"Under {layer.sizes['site']} points.",
}


def summarise(results: Sequence[Result]) -> str:
    sentences = (_SENTENCES[item.view](item.value) for item in results if item.view in _SENTENCES)
    return " ".join(sentences).strip()
