"""What every map of a report shares: a scale, north, the relief and the edge of the sediment."""

from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from ..layers.arrays import Array
from ..layers.geometry import positions
from ..layers.grid import Grid, round_down
from ..layers.tables import first_column, texts
from .styles import Band, Scale

HALO = [withStroke(linewidth=2, foreground="white")]
ROCK, UNMAPPED = "#ddd5c3", "#f1f1f1"
_THINNEST = 0.5  # metres of sediment at the edge that is drawn
_MOST_PIXELS = 800
_ARROW = np.array([(0, 1), (0.5, -1), (0, -0.5), (-0.5, -1), (0, 1)])
_PLACE_NAMES = "name", "label", "place", "nom", "nome", "nombre", "naam"
USERS = "user's text"  # the gid of text that is not translated


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The study's ground, and the thickness of its sediment if that is known, over (y, x)."""

    grid: Grid
    ground: Array
    thickness: Array | None
    basemap: Sequence[gpd.GeoDataFrame] = ()  # the user's streets and places

    @cached_property
    def _streets(self) -> Array:
        """The lines and the edges of the polygons, with a row of NaN between them."""
        parts = shapely.get_parts(np.concatenate([[], *(own.geometry for own in self._near)]))
        lines = [*shapely.get_rings(parts), *parts[shapely.get_dimensions(parts) == 1]]
        xy, line = shapely.get_coordinates(lines, return_index=True)
        return np.insert(xy, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0)

    @cached_property
    def _near(self) -> list[gpd.GeoDataFrame]:
        moved = (own.to_crs(self.grid.crs) for own in self.basemap)
        return [own[own.intersects(shapely.box(*self.grid.bounds))] for own in moved]

    @cached_property
    def _places(self) -> list[tuple[float, float, str]]:
        """Named points, of which the first in a file go before those that they would cover."""
        found: list[tuple[float, float, str]] = []
        size = max(self.grid.shape) * self.grid.spacing
        for layer in (own for own in self._near if first_column(own, _PLACE_NAMES)):
            points = layer[shapely.get_dimensions(layer.geometry.values) == 0]
            for (x, y), name in zip(
                positions(points), texts(points, None, _PLACE_NAMES), strict=True
            ):
                if name and all(
                    abs(x - a) > size / 5 or abs(y - b) > size / 20 for a, b, _ in found
                ):
                    found.append((x, y, name))
        return found

    @cached_property
    def _stride(self) -> int:
        return max(self.grid.shape) // _MOST_PIXELS + 1

    @cached_property
    def _shadow(self) -> Array:
        """Black with the opacity of the shade that a sun in the north-west leaves."""
        heights, step = (
            self.ground[:: self._stride, :: self._stride],
            self.grid.spacing * self._stride,
        )
        shadow = np.zeros((*heights.shape, 4))
        if min(heights.shape) > 1:
            south, east = np.gradient(heights, step)
            steep = np.nan_to_num(np.hypot(south, east))
            gain = np.clip(0.5 / max(np.quantile(steep, 0.95), 1e-9), 1, 8)
            normal = np.dstack([-gain * east, gain * south, 1 + 0 * east])
            light = normal @ LightSource().direction / np.linalg.norm(normal, axis=2)
            shadow[..., 3] = np.nan_to_num(0.35 * (0.72 - light)).clip(0, 0.25)
        return shadow

    def fits(self, values: xr.DataArray) -> bool:
        same = values.shape == self.grid.shape and values.rio.crs == self.grid.crs
        return same and np.allclose(values.rio.bounds(), self.grid.bounds)

    def bare(self, values: xr.DataArray) -> Array | None:
        """The cells of bare rock, if the map is much the same on all of them."""
        if self.thickness is None or not self.fits(values):
            return None
        rock, soil = (values.values[own] for own in (self.thickness == 0, self.thickness > 0))
        rock, soil = rock[np.isfinite(rock)], soil[np.isfinite(soil)]
        even = not rock.size or (
            soil.size and np.ptp(np.quantile(rock, [0.05, 0.95])) <= 0.02 * np.ptp(soil)
        )
        return self.thickness == 0 if even and soil.size and (self.thickness == 0).any() else None

    def on_sediment(self, bands: list[Band]) -> list[Band]:
        """The bands with colour scales that are spent on the sediment, and not on the rock."""
        scales = {}
        for name in {band.values.name for band in bands}:
            own = [band for band in bands if band.values.name == name]
            if name not in ("ratio", "topography", "vs") and all(
                self.bare(band.values) is not None for band in own
            ):
                assert self.thickness is not None
                values = np.hstack([band.values.values[self.thickness > 0] for band in own])
                scale = Scale.over(values, own[0].scale.colours, own[0].scale.log)
                high = float(np.nanquantile(values, 0.9))
                if own[0].scale.capped and 1.02 * scale.low < high < scale.high:
                    scale = replace(Scale.over([scale.low, high], scale.colours, True), capped=True)
                scales[name] = scale
        return [replace(band, scale=scales.get(band.values.name, band.scale)) for band in bands]

    def draw(self, axes: Axes, values: xr.DataArray | None = None) -> list[Artist]:
        """Draw over a map of these values, and give what the legend must then explain."""
        west, south, east, north = self.grid.bounds
        extent, every = (west, east, south, north), slice(None, None, self._stride)
        limits, keys = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}, list[Artist]()
        if values is not None and (bare := self.bare(values)) is not None:
            rock = np.where(bare, 1.0, np.nan)[every, every]
            axes.imshow(rock, ListedColormap([ROCK]), extent=extent, interpolation="nearest")
            keys.append(Patch(color=ROCK, label="Bare rock"))
        axes.imshow(self._shadow, extent=extent, interpolation="bilinear")
        if self.thickness is not None and min(self.grid.shape) > 1:
            own = self.thickness[every, every]
            if (own < _THINNEST).any() and (own > _THINNEST).any():
                axes.contour(
                    self.grid.x[every],
                    self.grid.y[every],
                    own,
                    [_THINNEST],
                    colors="#333333",
                    linewidths=0.6,
                )
                keys.append(Line2D([], [], color="#333333", lw=0.6, label="Edge of the sediment"))
        if self.basemap:
            axes.plot(*self._streets.T, color="#3a3a3a", lw=0.35, alpha=0.7, scalex=False)
            words: dict[str, Any] = {"ha": "center", "va": "center", "style": "italic"}
            for x, y, name in self._places:
                text = axes.text(x, y, name, size=7.5, path_effects=HALO, clip_on=True, **words)
                text.set(in_layout=False, gid=USERS)
        axes.set(**limits)
        return keys


backdrop: ContextVar[Backdrop | None] = ContextVar("backdrop", default=None)


def scale_and_north(axes: Axes) -> None:
    """On a map in metres, whose grid's north is up."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    length = round_down((east - west) / 4)
    x, y = west + 0.04 * (east - west), south + 0.05 * (north - south)
    thick = [withStroke(linewidth=4, foreground="white")]
    axes.plot(
        [x, x + length], [y, y], "k", lw=2, solid_capstyle="butt", path_effects=thick, zorder=9
    )
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    words = {
        "ha": "center",
        "fontsize": 8,
        "path_effects": HALO,
        "textcoords": "offset points",
        "zorder": 9,
    }
    arrow: dict[str, Any] = {
        "color": "k",
        "transform": axes.transAxes,
        "zorder": 9,
        "mec": "w",
        "mew": 0.6,
    }
    axes.plot(0.95, 0.95, marker=_ARROW, ms=13, scalex=False, scaley=False, **arrow)
    for own in (
        axes.annotate(text, (x + length / 2, y), (0, 4), **words),  # type: ignore[arg-type]
        axes.annotate("N", (0.95, 0.95), (0, -15), "axes fraction", **words),  # type: ignore[arg-type]
    ):
        own.set_in_layout(False)
