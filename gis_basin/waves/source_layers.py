"""Sources from a point layer."""

from typing import Any

import geopandas as gpd
import numpy as np

from ..layers.arrays import Array
from ..layers.geometry import positions
from ..layers.projection import project
from ..layers.tables import first_column, numbers, optional_numbers, place, refuse_rows, source
from ..runtime.errors import InputError, warn
from .pulses import Brune, Gaussian, Pulse, Ricker
from .sources import DoubleCouple, Force, MomentTensor, Source, seismic_moment

LARGEST_POINT = 6.0  # the magnitude
FAULT = ("x", "y", "depth", "strike", "dip", "rake")
_KINDS: dict[Any, dict[str, str]] = {
    DoubleCouple: {name: name for name in ("strike", "dip", "rake", "moment")},
    MomentTensor: {name: f"m{name}" for name in ("ee", "nn", "uu", "en", "eu", "nu")},
    Force: {name: f"force_{name}" for name in ("east", "north", "up")},
}


def named_pulse(shape: str, frequency: float, delay: float) -> Pulse:
    """A pulse that begins at `delay`, with its corner or its peak at `frequency`."""
    if shape == "brune":
        return Brune(frequency, delay)
    if shape == "ricker":
        return Ricker(frequency, delay + 1.5 / frequency)
    sigma = 1 / (2 * np.pi * frequency)
    return Gaussian(sigma, delay + 6 * sigma)


def _report_size(magnitude: float) -> None:
    if magnitude > LARGEST_POINT:
        warn("Above magnitude 6 a fault is too large for one point. Simulate a finite rupture.")


def point_earthquake(
    fault: dict[str, float], magnitude: float, shape: str, frequency: float | None
) -> Source:
    """A double couple of this moment magnitude.

    The default corner is Brune's (1970), for a stress drop of 3 MPa in rock of Vs 3,500 m/s.
    """
    moment = seismic_moment(magnitude)
    _report_size(magnitude)
    corner = frequency or 0.49 * 3500 * (3e6 / moment) ** (1 / 3)
    return DoubleCouple(**fault, moment=moment, pulse=named_pulse(shape, corner, 0.0))


def _moments(layer: gpd.GeoDataFrame) -> Array:
    """Each row's moment or, where it gives none, that of its magnitude."""
    moments = optional_numbers(layer, None, ["moment"])
    magnitudes = optional_numbers(layer, None, ["magnitude", "mw"])
    unsized = np.isnan(moments)
    refuse_rows(layer, unsized & np.isnan(magnitudes), "give its moment or its magnitude.")
    for row in np.flatnonzero(unsized).tolist():
        try:
            moments[row] = seismic_moment(magnitudes[row])
        except InputError as error:
            raise InputError(f"{place(layer, row)}: {error}") from error
    _report_size(magnitudes[unsized].max(initial=0))
    return moments


def layer_sources(layer: gpd.GeoDataFrame, crs: Any, shape: str, frequency: float) -> list[Source]:
    """A source for each point; its columns tell which kind."""
    kinds = [kind for kind, columns in _KINDS.items() if first_column(layer, columns.values())]
    if len(kinds) != 1:
        choices = "; or ".join(", ".join(columns.values()) for columns in _KINDS.values())
        choices = choices.replace("moment", "moment or magnitude")
        raise InputError(f"{source(layer)} needs depth and one set of columns: {choices}.")
    columns = _KINDS[kinds[0]]
    values = {name: numbers(layer, own) for name, own in columns.items() if name != "moment"}
    if kinds[0] is DoubleCouple:
        values["moment"] = _moments(layer)
    values["depth"] = numbers(layer, "depth")
    values["x"], values["y"] = positions(project(layer, crs)).T
    delays = np.nan_to_num(optional_numbers(layer, None, ["delay"]))
    sources = []
    for row, delay in enumerate(delays.tolist()):
        try:
            own = {name: float(column[row]) for name, column in values.items()}
            sources.append(kinds[0](**own, pulse=named_pulse(shape, frequency, delay)))
        except InputError as error:
            raise InputError(f"{place(layer, row)}: {error}") from error
    return sources
