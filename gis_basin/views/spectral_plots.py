"""Figures of response spectra, site classes and zones."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .backdrop import UNMAPPED
from .drawing import BLUE, GREEN, GREY, ORANGE, RED, log_axes, panels
from .maps import furnish, map_panels
from .styles import Scale

MOST_STATIONS = 40
_Z90 = 1.645


def class_colours(count: int) -> list[str]:
    """From the least amplified ground to the most."""
    return Scale("RdYlBu_r", 0, 1).hexes(count + 2)[1:-1] if count > 1 else ["#abd9e9"]


def class_map(layer: xr.Dataset, name: str, labels: Sequence[str], title: str) -> Figure:
    """A band of whole numbers from 1, with a label for each. Special ground is hatched."""
    index = layer[name]
    west, south, east, north = index.rio.bounds()
    figure, (axes,) = map_panels(1, (west, south, east, north))
    hues = class_colours(len(labels))
    scale, extent = Normalize(0.5, len(labels) + 0.5), (west, east, south, north)
    axes.imshow(index.values, ListedColormap(hues), scale, interpolation="nearest", extent=extent)
    axes.set(title=title, facecolor=UNMAPPED)
    present = [i for i in range(len(labels)) if (index.values == i + 1).any()]
    patches = [Patch(color=hues[i], label=labels[i]) for i in present]
    if "special" in layer:
        spots = layer.special.values.repeat(4, 0).repeat(4, 1)
        axes.contourf(
            spots, [0.5, 1.5], colors="none", hatches=["////"], origin="upper", extent=extent
        )
        label = "Needs a study of its own:\n" + layer.special_ground.replace("; ", "\n")
        patches.append(Patch(facecolor="none", hatch="////", label=label))
    axes.legend(
        handles=[*patches, *furnish(axes, index.rio.crs)],
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        frameon=False,
    )
    return figure


def with_legend(figure: Figure, axes: list) -> Figure:
    entries: dict[str, Artist] = {}
    for one in axes:
        entries |= {
            label: line for line, label in zip(*one.get_legend_handles_labels(), strict=True)
        }
    figure.legend(
        list(entries.values()), list(entries), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def _parts(axes: Axes, at: xr.DataArray, own: xr.Dataset, prefix: str) -> None:
    """The two predictions that the result is a mean of."""
    parts = {"theory": ("1D theory", GREEN), "empirical": ("Empirical site term", ORANGE)}
    for name, (label, colour) in parts.items():
        if prefix + name in own:
            axes.plot(at, own[prefix + name], ":", color=colour, label=label)


def zone_spectra(spectra: xr.Dataset, code: str) -> Figure:
    """A panel for each zone, at one level."""
    count = spectra.sizes["zone"]
    figure, axes = panels(count, 2 if count == 4 else min(count, 3), 2.9, sharey=True)
    for one, zone in zip(axes, spectra.zone.values, strict=True):
        own = spectra.sel(zone=zone, period=slice(0.02, None), design_period=slice(0.05, None))
        band = own.psa / np.exp(own.ln_std), own.psa * np.exp(own.ln_std)
        one.fill_between(own.period, *band, color=BLUE, alpha=0.15, lw=0, label="16 to 84%")
        one.plot(own.period, own.psa, color=BLUE, label="Median of the zone")
        one.plot(own.design_period, own.design, color=RED, lw=2, label="Design spectrum")
        if "site" in own:
            label = "The site's own, where the floor governs"
            unraised = own.site.where(own.design > 1.001 * own.site)
            one.plot(own.design_period, unraised, color=RED, lw=0.8, label=label)
        if own.code.notnull().any():
            one.plot(own.design_period, own.code, "k--", lw=1.2, label=code)
        _parts(one, own.period, own, "")
        one.plot(own.period, own.rock, color=GREY, lw=1, label="Reference rock")
        one.set(title=f"Zone {zone}, mostly class {own.site_class.item()}", xlim=(0.05, 5))
        one.set(xlabel="Period (s)", ylabel="PSA (m/s²)" if one is axes[0] else "")
        log_axes(one, "x")
    axes[0].set_ylim(bottom=0)
    return with_legend(figure, axes)


def station_spectra(response: xr.Dataset) -> Figure:
    """A panel for each station, at one level. With observations, the prediction leaves them out."""
    seen = "observed" in response
    other = response.attrs.get("observed_level", response.level) != response.level
    if seen:
        response = response.isel(station=response.observed.notnull().any("period").values)
    names = response.station.values[:MOST_STATIONS]
    figure, axes = panels(len(names), min(len(names), 5), 1.9, sharex=True, sharey=True)
    for one, name in zip(axes, names, strict=True):
        own = response.sel(station=name, period=slice(0.1 - 1e-9, None))
        frequency = 1 / own.period
        mean, std = own.station_amplification, own.station_ln_std
        label = "Predicted, with this station left out" if seen else "Predicted"
        if seen:
            mean, std = own.left_out, own.left_out_ln_std
            one.plot(frequency, own.observed, "k.", ms=4, label="Observed", zorder=3)
            one.plot(frequency, own.uncalibrated, "--", color=RED, lw=1, label="Before calibration")
        band = mean / np.exp(_Z90 * std), mean * np.exp(_Z90 * std)
        one.fill_between(frequency, *band, color=BLUE, alpha=0.15, lw=0, label="90% interval")
        one.plot(frequency, mean, color=BLUE, label=label)
        if not other:
            _parts(one, frequency, own, "station_")
        one.set_title(name)
    _label(axes)
    return with_legend(figure, axes)


def _label(axes: list) -> None:
    for index, one in enumerate(axes):
        log_axes(one)
        one.set(ylabel="" if index % 5 else "Amplification")
        if index >= len(axes) - 5:
            one.set_xlabel("Frequency (Hz)")
            one.tick_params(labelbottom=True)


def measured_spectra(rows: gpd.GeoDataFrame) -> Figure:
    stations = list(rows.groupby("station", sort=False))[:MOST_STATIONS]
    figure, axes = panels(len(stations), min(len(stations), 5), 1.9, sharex=True, sharey=True)
    for one, (name, own) in zip(axes, stations, strict=True):
        spread = np.exp(_Z90 * own["ln_std" if "ln_std" in own else "ln_std_error"])
        band = own.amplification / spread, own.amplification * spread
        one.fill_between(own.frequency, *band, color=BLUE, alpha=0.15, lw=0, label="90% interval")
        one.plot(own.frequency, own.amplification, color=BLUE, label="Amplification")
        if "hv" in own:
            one.plot(own.frequency, own.hv, color=GREY, lw=1, label="H/V")
        one.set_title(name)
    _label(axes)
    return with_legend(figure, axes)
