"""Views of simulations, and of the observations that check them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...layers.rasters import split_bands
from ...layers.text import figure, span
from .. import maps, plots
from ..drawing import BLUE, GREY, RED, log_axes, one_to_one, panels
from ..maps import Overlay
from ..results import Result, StepResults
from ..styles import Scale, bands, classes
from ..view import Blocks, Draw, Picture, Table, View, point_map, raster_maps, view_of

_SHAKING = {"peak_velocity": "YlOrRd", "duration": "YlGnBu"}
_MOST_TRACES = 24
_SHEET = 12  # sites in a figure


def _grid(layer: Any) -> str:
    facts = layer.attrs
    return (
        f"Simulated on cells of {facts['spacing']:g} m, with {facts['points_per_wavelength']:.1f} "
        f"points per wavelength at {facts['max_frequency']:g} Hz."
    )


def _amplification_summary(layer: Any) -> str:
    peaks = (
        f"{figure(float(v.max()))} at {v.frequency.item():g} Hz" for *_, v in split_bands(layer)
    )
    joined = ""
    if "crossover" in layer.attrs and layer.frequency.max() > layer.crossover:
        joined = f" Above {layer.crossover:g} Hz the maps are 1D, and hold no basin waves."
    return f"Up to {', '.join(peaks)}. {_grid(layer)}{joined}"


def _amplification_maps(caption: str) -> Draw:
    """Maps whose titles say which of them are 1D."""

    def draw(result: Result, step: StepResults, _: Overlay) -> Blocks:
        layers = [item.value for item in step.viewed("percentile")]
        if view_of(result) is not VIEWS["percentile"]:
            layers = [result.value]
        elif result.value is not layers[0]:
            return
        shown = [band for layer in layers for band in bands(layer, view_of(result).colours)]
        shown.sort(key=lambda band: band.number)
        scale = replace(shown[-1].scale, low=shown[0].scale.low)
        crossover = result.value.attrs.get("crossover", np.inf)
        flat = [band.values.frequency.item() > crossover for band in shown]
        shown = [
            replace(
                band, scale=scale, title=band.title.replace("3D", "1D") if is_flat else band.title
            )
            for band, is_flat in zip(shown, flat, strict=True)
            if not (is_flat and band.values.name == "ratio")  # which is 1 there
        ]
        yield Picture(maps.raster_maps(shown, Overlay()), caption)

    return draw


def _shaking_summary(layer: Any) -> str:
    if "duration" in layer:
        return f"Durations of {span(layer.duration, 's')}. {_grid(layer)}"
    return f"Peak velocities of {span(1000 * layer.peak_velocity, 'mm/s')}."


def _shaking(result: Result, step: StepResults, _: Overlay) -> Blocks:
    layers = step.viewed("shaking")
    if result is layers[0]:
        shown = [band for layer in layers for band in bands(layer.value, _SHAKING)]
        yield Picture(maps.raster_maps(shown, Overlay()), "Synthetic horizontal shaking.")


def _animation(result: Result, *_: Any) -> Blocks:
    yield Picture(result.value.read_bytes(), "The horizontal speed of the surface; north is up.")


def _seismograms(result: Result, *_: Any) -> Blocks:
    velocity = result.value.velocity.dropna("receiver")
    shown = velocity[:_MOST_TRACES]
    drawing, axes = panels(3, 3, 1.0 + 0.42 * max(len(shown), 3), sharey=True)
    peaks = np.abs(shown).max(["component", "time"]).values
    for one, component in zip(axes, shown.component.values, strict=True):
        for row, trace in enumerate(shown.sel(component=component).values):
            one.plot(shown.time, 0.48 * trace / (peaks[row] or 1) - row, color=BLUE, linewidth=0.7)
        one.set(title=component.capitalize(), xlabel="Time (s)", xlim=shown.time.values[[0, -1]])
    labels = [
        f"{name}\n{figure(1000 * peak)} mm/s"
        for name, peak in zip(shown.receiver.values, peaks, strict=True)
    ]
    axes[0].set_yticks(-np.arange(len(shown)), labels, fontsize=7.5)
    some = (
        f" The first {len(shown)} of {len(velocity)} are shown."
        if len(shown) < len(velocity)
        else ""
    )
    yield Picture(drawing, f"Synthetic velocity, each receiver scaled to its peak.{some}")


def _synthetic_hv(result: Result, *_: Any) -> Blocks:
    key = "blue is synthetic" + (", grey observed" if "observed_hv" in result.value else "")
    for index, sheet in enumerate(plots.hv_sheets(result.value)):
        yield Picture(sheet, f"H/V against frequency in Hz: {key}. Red has no peak.", index > 1)


def _noise_summary(points: Any) -> str:
    if "ratio" not in points or points.ratio.isna().all():
        return f"{points.f0.count()} of {len(points)} stations have a synthetic peak."
    ratio = points.ratio.dropna()
    return (
        f"The synthetic f0 is {ratio.median():.2f} times the observed one in the median, and "
        f"within 20% at {(abs(ratio - 1) <= 0.2).sum()} of {len(ratio)} stations. The peaks are "
        f"{points.a0_ratio.median():.2f} times as high."
    )


def _noise_check(result: Result, *_: Any) -> Blocks:
    points = result.value
    if "ratio" not in points:
        return
    if points.ratio.notna().any():
        drawing = maps.point_map(points, "ratio", "Synthetic over observed f0", _AROUND_ONE)
        yield Picture(drawing, "Where the model resonates too high (blue) or too low (red).")
    names = ("observed_f0", "f0", "observed_a0", "a0", "misfit")
    header = [
        "Station",
        "Observed f0",
        "Synthetic f0",
        "Observed peak",
        "Synthetic peak",
        "RMS of ln ratio",
    ]
    rows = list(zip(points.name, *(points[name].map(figure) for name in names), strict=True))
    yield Table("Station by station", header, rows, folded=len(rows) > 15)


def _spectral_ratios(result: Result, *_: Any) -> Blocks:
    ratios = result.value
    drawing, axes = panels(ratios.sizes["site"], min(ratios.sizes["site"], 3), 2.8)
    for index, one in enumerate(axes):
        site = ratios.isel(site=index)
        spread = np.exp(site.log_std)
        one.fill_between(
            site.frequency, site.ratio / spread, site.ratio * spread, color=BLUE, alpha=0.2
        )
        one.plot(site.frequency, site.ratio, color=BLUE)
        one.axhline(1, color=GREY, linewidth=0.7)
        one.set(
            title=f"{site.site.item()}, {int(site.events.max())} earthquakes",
            xlabel="Frequency (Hz)",
        )
        log_axes(one)
    yield Picture(
        drawing, f"Horizontal motion over that at {ratios.reference}, with one deviation."
    )


def _ratio_check(result: Result, *_: Any) -> Blocks:
    points = result.value
    if points.ratio.notna().any():
        drawing, (axes,) = panels(1, 1, 3.6)
        for frequency, rows in points.groupby("frequency"):
            axes.plot(rows.observed, rows.simulated, "o", label=f"{frequency:g} Hz")
        one_to_one(axes, points.observed, points.simulated)
        axes.set(xlabel="Observed ratio", ylabel="Simulated amplification")
        log_axes(axes)
        axes.legend()
        yield Picture(drawing, "The maps against earthquakes, whose reference is a real station.")
    columns = (points[name].map(figure) for name in ("frequency", "observed", "simulated"))
    rows = list(zip(points.name, *columns, strict=True))
    yield Table(
        "Site by site", ["Site", "Frequency (Hz)", "Observed", "Simulated"], rows, len(rows) > 15
    )


def _site_curves_summary(curves: Any) -> str:
    if (
        "observed" not in curves
        or not (logs := np.log(curves.amplification / curves.observed)).count()
    ):
        return ""
    return (
        f"The sites' curves are {np.exp(float(logs.mean())):.2f} times the observed ones in the "
        f"mean, and differ from them by a factor of {np.exp(float((logs**2).mean()) ** 0.5):.2f}."
    )


def _site_curves(result: Result, *_: Any) -> Blocks:
    curves = result.value
    caption = "Red is 3D, with one deviation between the runs, and dashed is 1D."
    caption += " Blue is observed, with one deviation." if "observed" in curves else ""
    for first in range(0, curves.sizes["site"], _SHEET):
        sheet = curves.isel(site=slice(first, first + _SHEET))
        drawing, axes = panels(sheet.sizes["site"], min(sheet.sizes["site"], 3), 2.8, sharey=True)
        for index, one in enumerate(axes):
            site, f = sheet.isel(site=index), sheet.frequency
            shown = [(site.amplification, 1 + site["std"] / site.amplification, RED)]
            if "observed" in site:
                shown.append((site.observed, np.exp(site.observed_log_std), BLUE))
            for mean, spread, colour in shown:
                one.fill_between(f, mean / spread, mean * spread, color=colour, alpha=0.2, lw=0)
                one.plot(f, mean, "-" if f.size > 1 else "o", color=colour)
            one.plot(f, site.amplification_1d, "--", color=GREY, linewidth=1)
            one.set(title=site.site.item(), xlabel="Frequency (Hz)")
        axes[0].set_ylabel("Amplification")
        for one in axes:
            log_axes(one)
        yield Picture(drawing, caption, folded=first > 0)


_AROUND_ONE = Scale("RdBu", 1 / 1.4, 1.4, log=True)

VIEWS = {
    "amplification_3d": View(
        summary=_amplification_summary,
        blocks=_amplification_maps(
            "Motion at the surface over that on bare bedrock, on one colour scale."
        ),
        colours={"amplification": "YlOrRd"},
        rank=5,
    ),
    "over_1d": View(
        summary=lambda layer: f"That is {span(layer.ratio)} times the 1D amplification.",
        blocks=_amplification_maps("Red is where flat layers understate the shaking."),
        colours={"ratio": "RdBu_r"},
        rank=6,
    ),
    "percentile": View(
        blocks=_amplification_maps("The range over the model's realizations, on one colour scale."),
        colours=dict.fromkeys(("p10", "p50", "p90"), "YlOrRd"),
        rank=7,
    ),
    "ratio_check": View(
        summary=lambda points: f"At the sites it is {span(points.ratio)} times the observed ratio.",
        blocks=_ratio_check,
        rules=lambda _: classes("ratio", "", Scale("RdBu", 1 / 3, 3, log=True)),
    ),
    "site_curves": View(summary=_site_curves_summary, blocks=_site_curves),
    "shaking": View(summary=_shaking_summary, blocks=_shaking, colours=_SHAKING, rank=25),
    "topography": View(
        summary=lambda layer: (
            f"The relief alone amplifies bare rock {span(layer.topography)} times."
        ),
        blocks=_amplification_maps("The relief's own effect: bare rock with it, over level rock."),
        colours={"topography": "RdBu_r"},
        rank=7,
    ),
    "moved": View(
        blocks=raster_maps("Where slopes were too steep for the solver, and were smoothed."),
        colours={"ground_moved": "RdBu_r"},
    ),
    "broadband": View(
        summary=lambda layer: (
            f"Magnitude {layer.magnitude:g} gives a PGA of {span(layer.pga, 'm/s²')} and a PGV of "
            f"{span(layer.pgv, 'm/s')}, with 3D waves up to {layer.crossover:g} Hz."
        ),
        blocks=raster_maps(
            "The broadband shaking of one rupture. Another would shake differently."
        ),
        colours={"*": "YlOrRd"},
        rank=15,
    ),
    "slip": View(blocks=point_map("slip", "Slip (m)", "magma_r", "The rupture, seen from above.")),
    "animation": View(blocks=_animation),
    "seismograms": View(
        summary=lambda motion: f"Seismograms at {motion.sizes['receiver']} receivers.",
        blocks=_seismograms,
        rank=26,
    ),
    "synthetic_hv": View(summary=_grid, blocks=_synthetic_hv),
    "noise_check": View(
        summary=_noise_summary,
        blocks=_noise_check,
        rules=lambda points: (
            classes("ratio", "", _AROUND_ONE)
            if "ratio" in points
            else classes("f0", "Hz", Scale.over(points.f0, "plasma", log=True))
        ),
    ),
    "spectral_ratios": View(
        summary=lambda ratios: f"{ratios.sizes['site']} sites over {ratios.reference}.",
        blocks=_spectral_ratios,
    ),
}
