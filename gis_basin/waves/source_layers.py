"""Sources from a point layer."""

from typing import Any

import geopandas as gpd
import numpy as np

from ..layers.crs import project
from ..layers.errors import InputError, warn
from ..layers.geometry import positions
from ..layers.tables import first_column, numbers, optional_numbers, place, source
from .pulses import Brune, Gaussian, Pulse, Ricker
from .sources import DoubleCouple, Force, MomentTensor, Source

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


def point_earthquake(
    fault: dict[str, Any], magnitude: float, shape: str, frequency: float | None
) -> Source:
    """A double couple of this moment magnitude (Hanks and Kanamori 1979).

    The default corner is Brune's (1970), for a stress drop of 3 MPa in rock of Vs 3,500 m/s.
    """
    if not -3 <= magnitude <= 10:
        raise InputError(f"magnitude is the moment magnitude, which cannot be {magnitude:g}.")
    if magnitude > 6:
        warn("Above magnitude 6 a fault is too large for one point. Give its parts as sources.")
    moment = 10 ** (1.5 * magnitude + 9.1)
    corner = frequency or 0.49 * 3500 * (3e6 / moment) ** (1 / 3)
    return DoubleCouple(**fault, moment=moment, pulse=named_pulse(shape, corner, 0.0))


def layer_sources(layer: gpd.GeoDataFrame, crs: Any, shape: str, frequency: float) -> list[Source]:
    """A source for each point; its columns tell which kind."""
    kinds = [kind for kind, columns in _KINDS.items() if first_column(layer, columns.values())]
    if len(kinds) != 1:
        choices = "; or ".join(", ".join(columns.values()) for columns in _KINDS.values())
        raise InputError(f"{source(layer)} needs depth and one set of columns: {choices}.")
    values = {name: numbers(layer, column) for name, column in _KINDS[kinds[0]].items()}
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
