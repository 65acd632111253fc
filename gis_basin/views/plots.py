"""Figures of curves, fits, sections and profiles."""

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from ..geostat.fitting import variogram_of
from ..layers.geometry import positions
from ..layers.grid import round_down
from ..layers.tables import row_names
from ..surfaces.depth_law import DepthLaw
from .backdrop import HALO
from .drawing import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    colour_bar,
    colours,
    log_axes,
    new_figure,
    one_to_one,
    panels,
)
from .styles import Scale, without_rock

_Z90 = 1.645
_COLUMNS, _ROWS = 6, 8
_BESIDE = 0.07  # of a section's length: how far from it a borehole is shown
_MOST_NAMED = 40


def hv_curve(curve: xr.Dataset) -> Figure:
    """One station, with H/V by azimuth if it has that."""
    by_azimuth = "azimuthal_hv" in curve and bool(curve.azimuthal_hv.notnull().any())
    figure, axes = panels(1 + by_azimuth, 1 + by_azimuth, 3.8)
    _draw_curve(axes[0], curve, curve.frequency.values, 1.0)
    axes[0].set(xlabel="Frequency (Hz)", ylabel="H/V", title=_curve_title(curve), ylim=(0, None))
    log_axes(axes[0], "x")
    if by_azimuth:
        values = curve.azimuthal_hv.sortby("azimuth")
        scale = Scale.over(values, "viridis")
        mesh = axes[1].pcolormesh(values.frequency, values.azimuth, values, **colours(scale))
        axes[1].set(xlabel="Frequency (Hz)", ylabel="Azimuth (°)", title="H/V by azimuth")
        log_axes(axes[1], "x")
        axes[1].grid(False)
        colour_bar(axes[1], mesh, scale)
    return figure


def _curve_title(curve: xr.Dataset) -> str:
    peak = f": {curve.peak.item():.2f} Hz" if curve.peak.notnull() else ""
    doubt = " (?)" if curve.get("flag", "") != "" else ""
    return f"{curve.station.item()[-22:]}{peak}{doubt}"


def _draw_curve(axes: Axes, curve: xr.Dataset, x: Any, gain: float, base: float = 0.0) -> None:
    """Draw a curve at positions `x`, times `gain`, above `base`."""
    colour = {"accepted": BLUE, "picked": ORANGE}.get(curve.status.item(), RED)
    hv, spread = curve.hv.values * gain, np.exp(curve.log_std.values)
    axes.fill_between(
        x, base + hv / spread, base + hv * spread, color=colour, alpha=0.2, linewidth=0
    )
    axes.plot(x, base + hv, color=colour, linewidth=1.1)
    if np.isfinite(peak := curve.peak.item()):
        at = np.interp(peak, curve.frequency.values, x)
        axes.plot([at, at], [base, base + curve.a0.item() * gain], color="k", linewidth=0.6)


def hv_sheets(curves: xr.Dataset) -> Iterator[Figure]:
    """Every station's curve as a thumbnail. One set of axes holds a sheet, which draws quickly."""
    curves = curves.isel(station=(curves.status != "failed").values)
    logs = np.log(curves.frequency.values)

    def across(value: Any) -> Any:
        return 0.08 + 0.88 * (value - logs[0]) / (logs[-1] - logs[0])

    ticks = [f for f in (0.01, 0.1, 1, 10, 100) if logs[0] <= np.log(f) <= logs[-1]]
    ticks = (
        ticks if len(ticks) > 1 else [float(f"{np.exp(end):.2g}") for end in logs[[0, -1]]] + ticks
    )
    small: dict[str, Any] = {"fontsize": 6.5, "color": "#555555"}
    for first in range(0, curves.sizes["station"], _COLUMNS * _ROWS):
        sheet = curves.isel(station=slice(first, first + _COLUMNS * _ROWS))
        rows = -(-sheet.sizes["station"] // _COLUMNS)
        figure = new_figure(1.15 * rows)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _COLUMNS), ylim=(-rows, 0))
        axes.set_axis_off()
        for index in range(sheet.sizes["station"]):
            curve = sheet.isel(station=index)
            left, base = index % _COLUMNS, -(index // _COLUMNS) - 0.86
            top = np.ceil(np.nanmax(curve.hv * np.exp(curve.log_std.fillna(0))))
            if "observed_hv" in curve:
                top = np.fmax(top, np.ceil(curve.observed_hv.max().item()))
                axes.plot(left + across(logs), base + 0.68 / top * curve.observed_hv, color=GREY)
            _draw_curve(axes, curve, left + across(logs), 0.68 / top, base)
            marks = np.repeat(np.sort(across(np.log(ticks))), 3), np.tile([0, 0.04, 0], len(ticks))
            frame = left + np.r_[0.08, 0.08, marks[0], 0.96], base + np.r_[0.68, 0, marks[1], 0]
            axes.plot(*frame, color=GREY, linewidth=0.6)
            axes.text(left + 0.1, base + 0.71, _curve_title(curve), fontsize=7.5)
            axes.text(left + 0.07, base + 0.68, f"{top:g}", ha="right", va="top", **small)
            for tick in ticks if index + _COLUMNS >= sheet.sizes["station"] else ():
                place = left + across(np.log(tick)), base - 0.02
                axes.text(*place, f"{tick:g}", ha="center", va="top", **small)
        yield figure


def depth_law(law: DepthLaw) -> Figure:
    figure, (axes,) = panels(1, 1, 4.2)
    low, high = (min(law.f0) / 1.1, max(law.f0) * 1.1) if law.f0 else (0.3, 15)
    f0 = np.geomspace(low, high, 50)
    factor = np.exp(_Z90 * law.std(f0) / law(f0))
    axes.fill_between(
        f0, law(f0) / factor, law(f0) * factor, color=GREY, alpha=0.25, label="90% interval"
    )
    axes.plot(f0, law(f0), color="k", label=f"{law.a:.1f} × f0^{law.b:.3f}")
    if law.f0:
        axes.plot(
            law.f0,
            law.depth,
            "o",
            color=GREY if law.zones else BLUE,
            markersize=4,
            label="Borehole",
        )
    for name, own in law.zones:
        ends = [min(own.f0), max(own.f0)]
        (line,) = axes.plot(ends, own(ends), label=f"Zone {name}: {own.a:.1f} × f0^{own.b:.3f}")
        axes.plot(own.f0, own.depth, "o", color=line.get_color(), markersize=4)
    axes.set(xlabel="f0 (Hz)", ylabel="Depth to bedrock (m)")
    log_axes(axes)
    axes.legend()
    return figure


def kriging_checks(binned: xr.Dataset, points: gpd.GeoDataFrame) -> Figure:
    """The variogram, the cross-validation, and whether the stated errors are the real ones."""
    figure, (left, middle, right) = panels(3, 3, 3.4)
    fitted = variogram_of(binned)
    units = points.attrs.get("units", "")
    units = "" if units in ("", "1") else units
    lag = np.linspace(1e-6, 1.05 * float(binned.lag[-1]), 200)
    for index, colour in zip(range(binned.sizes["direction"]), (BLUE, ORANGE), strict=False):
        part = binned.isel(direction=index)
        name = (
            "Data" if fitted.ratio == 1 else f"Towards {(fitted.azimuth + 90 * index) % 180:.0f}°"
        )
        sizes = 5 + 25 * part.pairs / max(int(binned.pairs.max()), 1)
        left.scatter(part.lag, part.observed, s=sizes, color=colour, label=name)
        model = fitted(lag / fitted.ratio**index)
        left.plot(
            lag,
            model + binned.error_variance,
            color=colour,
            label=None if index else "Model + point errors",
        )
        if binned.error_variance > 0.02 * fitted.sill:
            left.plot(
                lag, model, "--", color=colour, linewidth=0.8, label=None if index else "Model"
            )
    left.set(xlabel="Distance (m)", ylabel=f"Semivariance ({units}²)" if units else "Semivariance")
    left.set(
        title="Variogram",
        xlim=(0, None),
        ylim=(0, 1.6 * np.nanmax(binned.observed.fillna(0)) or None),
    )
    left.legend()
    left.grid(True)

    points = points[points.residual.notna()]
    drilled = np.asarray(points.get("source", np.full(len(points), "")) == "borehole")
    middle.plot(points.observed[~drilled], points.estimate[~drilled], ".", color=BLUE, markersize=4)
    if drilled.any():
        pair = points.observed[drilled], points.estimate[drilled]
        middle.plot(*pair, "s", color=ORANGE, markersize=3.5, label="Borehole")
        middle.legend()
    one_to_one(middle, points.observed, points.estimate)
    suffix = f" ({units})" if units else ""
    middle.set(
        title="Cross-validation", xlabel=f"Observed{suffix}", ylabel=f"From the others{suffix}"
    )

    scaled = np.clip(points.residual / points.residual_std, -4.99, 4.99)
    right.hist(scaled, 20, range=(-5, 5), density=True, color=BLUE, alpha=0.6)
    z = np.linspace(-5, 5, 200)
    right.plot(
        z,
        np.exp(-z * z / 2) / np.sqrt(2 * np.pi),
        "k",
        linewidth=0.8,
        label="If the errors are right",
    )
    right.set(title="Residuals", xlabel="Residual over its standard deviation", yticks=[])
    right.set_ylim(0, 1.2 * right.get_ylim()[1])
    right.legend()
    return figure


def f0_check(points: gpd.GeoDataFrame) -> Figure:
    figure, (left, right) = panels(2, 2, 3.4)
    left.plot(points.observed, points.predicted, ".", color=BLUE)
    one_to_one(left, points.observed, points.predicted)
    left.set(xlabel="Observed f0 (Hz)", ylabel="The model's f0 (Hz)")
    log_axes(left)
    right.hist(points.ratio.dropna(), 25, color=BLUE, alpha=0.6)
    right.axvline(1, color="k", linewidth=0.7)
    right.set(xlabel="The model's f0 over the observed", ylabel="Stations")
    right.yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _boreholes(axes: Axes, cut: xr.Dataset, points: gpd.GeoDataFrame) -> None:
    """Those near the line, hung from its ground."""
    holes = points[points["source"] == "borehole"] if "source" in points else points
    xy = positions(holes.to_crs(cut.rio.crs) if cut.rio.crs else holes)
    away, at = KDTree(np.column_stack([cut.x, cut.y])).query(np.nan_to_num(xy))
    reach, met = round_down(_BESIDE * float(cut.distance[-1])), holes.depth.notna().to_numpy()
    depth = holes.depth.fillna(holes.get("at_least", np.nan)).to_numpy(float)
    distance, ground = cut.distance.values[at], cut.ground.values[at]
    near = (away <= reach) & np.isfinite(ground - depth) & (depth > 0)
    axes.vlines(
        distance[near], (ground - depth)[near], ground[near], "k", lw=1.2, path_effects=HALO
    )
    for own, marker, end in (
        (near & met, "s", "reached the horizon"),
        (near & ~met, "v", "ended above it"),
    ):
        if own.any():
            label = f"Borehole within {reach:g} m that {end}"
            axes.plot(
                distance[own], (ground - depth)[own], marker, c="w", mec="k", ms=4, label=label
            )
    for index in np.flatnonzero(near) if near.sum() <= _MOST_NAMED else ():
        place, name = (distance[index], ground[index]), f" {row_names(holes)[index][-14:]}"
        axes.text(*place, name, rotation=90, ha="center", va="bottom", fontsize=6.5, clip_on=True)
    if near.any():
        axes.legend(loc="lower right", fontsize=7)


def section(cut: xr.Dataset, points: gpd.GeoDataFrame | None = None) -> Figure:
    """`points` have a `depth` to a horizon. Those that were drilled are shown."""
    figure, (axes,) = panels(1, 1, 3.6)
    scale = without_rock(Scale.over(cut.vs, "viridis", log=True), cut)
    image = axes.pcolormesh(cut.distance, cut.elevation, cut.vs, **colours(scale))
    axes.plot(cut.distance, cut.ground, color="k", linewidth=0.9)
    lines = "contact" if "contact_elevation" in cut else "horizon"
    for fault in cut.get("fault_elevation", ()):
        axes.plot(cut.distance, fault, color=RED, linewidth=1.3, scaley=False)
    for level, std in zip(cut[f"{lines}_elevation"], cut[f"{lines}_std"], strict=True):
        axes.plot(cut.distance, level, color="k", linewidth=0.7)
        for bound in (np.minimum(level + std, cut.ground), level - std):
            axes.plot(cut.distance, bound.where(std > 0), color="w", linewidth=0.7, linestyle="--")
    low, high = float(cut.elevation.min()), float(cut.elevation.max())
    axes.set_ylim(low, high + 0.1 * (high - low))
    if points is not None:
        _boreholes(axes, cut, points)
    ends = [f"{cut.x[i].item():.0f}, {cut.y[i].item():.0f}" for i in (0, -1)]
    axes.set_title(ends[0], fontsize=8)
    axes.set_title(ends[1], fontsize=8, loc="right")
    axes.set(xlabel="Distance (m)", ylabel="Elevation (m)")
    colour_bar(axes, image, scale, "Vs (m/s)", width=0.015)
    return figure


def profiles(layer: xr.Dataset) -> Figure:
    figure, (shear, pressure, response) = panels(3, 3, 4.0, width_ratios=(1, 1, 2))
    for index in range(layer.sizes["site"]):
        site = layer.isel(site=index)
        shear.plot(site.vs, site.depth)
        pressure.plot(site.vp, site.depth)
        response.plot(site.frequency, site.amplification, label=f" {site.site.item()}")
    for axes, name in ((shear, "Vs"), (pressure, "Vp")):
        axes.set(xlabel=f"{name} (m/s)", ylim=(float(layer.depth[-1]), 0), xlim=(0, None))
        axes.grid(True)
    shear.set_ylabel("Depth (m)")
    response.set(xlabel="Frequency (Hz)", ylabel="1D SH amplification", ylim=(0, None))
    log_axes(response, "x")
    if layer.sizes["site"] <= 10:
        response.legend()
    return figure
