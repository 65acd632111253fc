"""Colour scales and symbols, which the report and QGIS share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize, to_hex
from matplotlib.ticker import MaxNLocator

from ..layers.arrays import Array
from ..layers.rasters import split_bands

_LOGARITHMIC = ("f0", "vs30", "vs")
_CAPS = {"vs30": 800.0, "f0": 10.0}  # beyond these all is rock, which would take most colours
_ROUND = (
    (1, 1.1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9),
    (1, 1.5, 2, 3, 4, 6, 8),
    (1, 2, 3, 5),
    (1, 3),
    (1,),
)
_ASSUMED = ", assumed Vs"
MARKED = "#1f3b57"


@dataclass(frozen=True)
class Scale:
    """A colour map between two values."""

    colours: str
    low: float
    high: float
    log: bool = False
    capped: bool = False  # whether some values lie above `high`

    @classmethod
    def over(cls, values: object, colours: str, log: bool = False) -> "Scale":
        known = np.asarray(values, float)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        if high - low <= 1e-4 * max(abs(low), abs(high)) or high == low:
            low, high = low - 0.05 * abs(low), high + (0.05 * abs(high) or 1)
        return cls(colours, low, high, log and low > 0 and high > 3 * low)

    def values(self, count: int) -> Array:
        return (np.geomspace if self.log else np.linspace)(self.low, self.high, count)

    def breaks(self, most: int) -> list[float]:
        """Round values from at or under `low` to at or over `high`."""
        found: Any = MaxNLocator(most - 1, steps=[1, 2, 2.5, 5, 10]).tick_values(
            self.low, self.high
        )
        for steps in _ROUND if self.log else ():
            decades = np.arange(np.floor(np.log10(self.low)), np.log10(self.high) + 1)
            ladder = np.outer(10**decades, steps).ravel()
            first, end = np.searchsorted(ladder, [self.low * 1.0001, self.high * 0.9999])
            if len(found := ladder[first - 1 : end + 1]) <= most:
                break
        return [float(f"{value:.12g}") + 0.0 for value in np.round(found, 12)]

    def colour(self, value: float) -> str:
        place = (LogNorm if self.log else Normalize)(self.low, self.high, clip=True)(value)
        return to_hex(colormaps[self.colours](float(place)))

    def hexes(self, count: int) -> list[str]:
        return [to_hex(colour) for colour in colormaps[self.colours](np.linspace(0, 1, count))]


@dataclass(frozen=True)
class Band:
    """A band of a raster file, counted from 1, as it is to be shown."""

    number: int
    title: str
    values: xr.DataArray
    scale: Scale


@dataclass(frozen=True)
class Rule:
    """A symbol for the features that a QGIS expression selects."""

    label: str
    filter: str
    colour: str
    shape: str = "circle"


def bands(layer: xr.Dataset, colours: Mapping[str, str]) -> list[Band]:
    """The bands of the variables that have a colour map, by name or pattern, in their order."""
    shown = []
    for number, (_, dim, values) in enumerate(split_bands(layer) if colours else [], 1):
        name, attrs = str(values.name), layer.attrs
        colour = next((own for key, own in colours.items() if fnmatchcase(name, key)), None)
        if colour is None:
            continue
        title = values.attrs.get("long_name", name)
        if dim:
            title += f" at {values[dim].item():g} {values[dim].units}"
        title += "".join(f" at {k} {attrs[k]:g} m" for k in ("depth", "elevation") if k in attrs)
        if (units := values.attrs.get("units", "1")) not in ("1", ""):
            title += f" ({units})"
        title += assumed(layer)
        # All frequencies share one scale, so that their maps can be compared. Spectra fall too
        # steeply with the period for that.
        scale = Scale.over(values if dim == "period" else layer[name], colour, name in _LOGARITHMIC)
        if name in _CAPS and 1.5 * scale.low < _CAPS[name] < scale.high:
            scale = replace(scale, high=_CAPS[name], capped=True)
        if name == "vs" and "unit" in layer:
            scale = without_rock(scale, layer)
        if name in ("ratio", "topography"):  # 1 takes the middle colour
            most = max(scale.high, 1 / max(scale.low, 0.1), 1.2)
            scale = Scale(scale.colours, 1 / most, most, log=True)
        shown.append(Band(number, title, values, scale))
    return shown


def by_subject(shown: Sequence[Band]) -> dict[str, Band]:
    """By words that stay from run to run. A level of shaking goes by its rank, not by its PGA."""
    names = [str(own.values.attrs.get("long_name", "")).partition(", level ")[2] for own in shown]
    levels, found = list(dict.fromkeys(names))[::-1], dict[str, Band]()
    for name, own in zip(names, shown, strict=True):
        title = own.title.removesuffix(_ASSUMED)
        title = (
            title.replace(f", level {name}", f", level #{levels.index(name)}") if name else title
        )
        found[title + f" {own.number}" * (title in found)] = own
    return found


def without_rock(scale: Scale, cut: xr.Dataset) -> Scale:
    """The scale of a section's or a slice's Vs, ending a little above that of its sediment."""
    rock = max(np.ravel(cut.unit.attrs.get("flag_values", 0)))
    soil = cut.vs.values[(cut.unit.values >= 0) & (cut.unit.values < rock)]
    if not soil.size or (high := 1.25 * float(soil.max())) >= scale.high:
        return scale
    return replace(Scale.over([scale.low, high], scale.colours, scale.log), capped=True)


def assumed(layer: xr.Dataset) -> str:
    """What a map's title adds if the map rests on velocities that were not measured."""
    return _ASSUMED if layer.attrs.get("assumed") else ""


def classes(column: str, units: str, scale: Scale, count: int = 7) -> list[Rule]:
    """Classes with round breaks that leave no value out: the first and last are open-ended."""
    edges, classes = scale.breaks(count + 1), []
    edges = [edge for edge in edges if scale.low < edge < scale.high] or edges[:1]
    name = column if column == "f0" else column.replace("_", " ").capitalize()
    bounds = zip([None, *edges], [*edges, None], scale.hexes(len(edges) + 1), strict=True)
    for low, high, colour in bounds:
        tests = [
            f'"{column}" {sign} {v}' for sign, v in ((">=", low), ("<", high)) if v is not None
        ]
        ends = [f"{edge:,g}" for edge in (low, high) if edge is not None]
        label = " to ".join(ends) if ends[1:] else f"{'under' if low is None else 'from'} {ends[0]}"
        classes.append(Rule(f"{name} {label} {units}".strip(), " AND ".join(tests), colour))
    return classes
