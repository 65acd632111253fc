"""Maps of rasters and points."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..layers.crs import is_metric, parse_crs
from ..layers.geometry import positions
from .backdrop import HALO, UNMAPPED, backdrop, scale_and_north
from .drawing import RED, WIDTH, colour_bar, colours, panels
from .styles import MARKED, Band, Scale

_MOST_PIXELS = 1200
_MOST_MAPS = 24


@dataclass(frozen=True)
class Overlay:
    """What is drawn over a map to show where its data and sections are."""

    points: gpd.GeoDataFrame | None = None
    traces: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    sites: gpd.GeoDataFrame | None = None


def map_panels(count: int, bounds: Sequence[float]) -> tuple[Figure, list[Axes]]:
    west, south, east, north = bounds
    aspect = (north - south) / (east - west)
    columns = 1 if aspect < 0.35 or count == 1 else 3 if aspect > 1.5 and count > 2 else 2
    height = min((WIDTH / columns - 1.5) * aspect, 4.0) + 0.7
    figure, axes = panels(count, columns, height)
    for one in axes:
        one.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        one.xaxis.set_major_locator(MaxNLocator(4))
        one.yaxis.set_major_locator(MaxNLocator(4 if height > 3.5 else 2))
        one.ticklabel_format(style="plain", useOffset=False)  # also on axes that the user made
        one.tick_params(labelsize=7.5)
        one.tick_params(axis="y", labelrotation=90)
        for label in one.get_yticklabels():
            label.set_verticalalignment("center")
    return figure, axes


def raster_maps(bands: Sequence[Band], overlay: Overlay) -> Figure:
    west, south, east, north = bands[0].values.rio.bounds()
    shown, under = list(bands[:: -(-len(bands) // _MOST_MAPS)]), backdrop.get()
    shown = under.on_sediment(shown) if under else shown
    keys: dict[str, Artist] = {}
    figure, axes = map_panels(len(shown), (west, south, east, north))
    if len(shown) < len(bands):
        figure.suptitle(f"{len(shown)} of the {len(bands)} maps in the file")
    for one, band in zip(axes, shown, strict=True):
        stride = max(band.values.shape) // _MOST_PIXELS + 1
        values = band.values.values[::stride, ::stride]
        one.set(title=band.title, facecolor=UNMAPPED)
        image = one.imshow(
            values,
            extent=(west, east, south, north),
            interpolation="nearest",
            **colours(band.scale),
        )
        if np.isnan(values).all():
            one.text(0.5, 0.5, "No value anywhere", ha="center", transform=one.transAxes)
        else:
            colour_bar(one, image, band.scale)
        keys |= {
            str(key.get_label()): key for key in furnish(one, band.values.rio.crs, band.values)
        }
        _draw_overlay(one, overlay, band.values.rio.crs)
    if handles := [*axes[0].get_legend_handles_labels()[0], *keys.values()]:
        figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def furnish(axes: Axes, crs: Any, values: Any = None) -> list[Artist]:
    """Add a scale, north and the report's backdrop. Returns what the legend must explain."""
    under = backdrop.get()
    keys = under.draw(axes, values) if under and under.grid.crs == crs else []
    if crs is not None and is_metric(parse_crs(crs)):
        scale_and_north(axes)
    return keys


def _draw_overlay(axes: Axes, overlay: Overlay, crs: Any) -> None:
    if overlay.points is not None:
        xy = positions(overlay.points.to_crs(crs))
        source = overlay.points.get("source", default=np.full(len(xy), ""))
        drilled = np.asarray(source == "borehole")
        size = 9 if len(xy) < 150 else 2.5
        name = "H/V station" if (source == "hvsr").any() else "Data point"
        if not drilled.all():
            axes.scatter(
                xy[~drilled, 0],
                xy[~drilled, 1],
                s=size,
                c="k",
                edgecolors="w",
                linewidths=0.3,
                label=name,
            )
        if drilled.any():
            axes.scatter(
                xy[drilled, 0],
                xy[drilled, 1],
                s=16,
                c="w",
                edgecolors="k",
                marker="s",
                label="Borehole",
            )
    label: dict[str, Any] = {
        "fontsize": 8,
        "path_effects": HALO,
        "textcoords": "offset points",
        "xytext": (3, 3),
    }
    for name, trace in overlay.traces.items():
        line = trace.to_crs(crs).geometry.iloc[0]
        first = "Section" if name == next(iter(overlay.traces)) else None
        axes.plot(*shapely.get_coordinates(line).T, "k--", linewidth=0.8, label=first)
        axes.annotate(name, line.interpolate(0.14, normalized=True).coords[0], **label)
    if overlay.sites is not None and len(overlay.sites) <= 12:
        xy = positions(overlay.sites.to_crs(crs))
        axes.scatter(
            xy[:, 0],
            xy[:, 1],
            s=55,
            c="w",
            edgecolors="k",
            marker="*",
            linewidths=0.6,
            label="Profile",
        )
        for name, place in zip(overlay.sites["name"], xy, strict=True):
            axes.annotate(name, tuple(place), **label)


def point_map(
    points: gpd.GeoDataFrame, column: str | None, title: str, scale: Scale | None
) -> Figure:
    """Points coloured by a column; those without a value are crossed out."""
    xy = positions(points)
    low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
    size = (high - low).max() or (0.01 if points.crs.is_geographic else 100)
    half = np.maximum((high - low) / 2, size / 6) + 0.05 * size
    figure, (axes,) = map_panels(1, [*((low + high) / 2 - half), *((low + high) / 2 + half)])
    if points.crs.is_geographic:
        axes.set_aspect(1 / np.cos(np.radians(low[1])))
    axes.set_title(title)
    furnish(axes, points.crs)
    marker: dict[str, Any] = {
        "s": 45 if len(xy) < 150 else 18,
        "edgecolors": "k",
        "linewidths": 0.4 * (len(xy) < 1000),
    }
    if column is None or scale is None:
        axes.scatter(xy[:, 0], xy[:, 1], c=MARKED, **marker)
        return figure
    values = points[column].to_numpy(float)
    known = np.isfinite(values)
    colour_bar(
        axes,
        axes.scatter(xy[known, 0], xy[known, 1], c=values[known], **marker, **colours(scale)),
        scale,
    )
    if not known.all():
        axes.scatter(
            xy[~known, 0], xy[~known, 1], marker="x", c=RED, s=30, linewidths=1, label="Not used"
        )
        axes.legend()
    return figure
