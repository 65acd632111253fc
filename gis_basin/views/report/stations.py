"""The data of the map on which a click shows a station's curves."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np
from matplotlib.figure import Figure

from ...layers.arrays import Array
from ...layers.geometry import positions
from ...layers.projection import project
from ...layers.tables import row_names
from ...layers.text import figure
from ...model.model import subsurface
from ...model.response import amplify
from ..backdrop import Backdrop, scale_and_north
from ..drawing import BLUE, ORANGE, data_uri
from ..results import StepResults, last
from .assumptions import for_client
from .language import Language

_MOST = 1500
_FREQUENCY = np.geomspace(0.2, 20, 120)
_WIDTH = 480  # of the map, in the page's pixels


class Station(TypedDict):
    """`x` and `y` are in pixels, and each curve has a value, or None, at each frequency."""

    name: str
    x: float
    y: float
    text: str
    f0: float | None
    doubtful: bool
    curves: list[tuple[str, str, list[float | None]]]


class StationMap(TypedDict):
    width: int
    height: int
    image: str
    frequency: list[float]
    stations: list[Station]


def _curve(frequency: Array, values: Array) -> list[float | None]:
    known = np.isfinite(values)
    order, at = frequency[known].argsort(), np.log(_FREQUENCY)
    if not known.any():
        return [None] * len(at)
    found = np.interp(at, np.log(frequency[known][order]), values[known][order], np.nan, np.nan)
    return [round(float(value), 2) if np.isfinite(value) else None for value in found]


def _points(steps: Sequence[StepResults]) -> Any:
    """The stations of the noise survey, or else those with an f0, or else those of the spectra."""
    if (points := last(steps, "survey.stations")) is not None:
        return points
    if (points := last(steps, "surfaces.depths")) is not None:
        return points[points.source == "hvsr"]
    tables = [
        r.value for s in steps if s.viewed("response") for r in s.results if r.name == "stations"
    ]
    return tables[-1].drop_duplicates("station") if tables else None


def _image(bounds: Array, height: int, under: Backdrop | None) -> str:
    drawing = Figure((_WIDTH / 80, height / 80))
    axes = drawing.add_axes((0, 0, 1, 1), xlim=bounds[::2], ylim=bounds[1::2])
    axes.set_axis_off()
    if under and under.thickness is not None:
        west, south, east, north = under.grid.bounds
        own = np.where(under.thickness > 0, under.thickness, np.nan)
        axes.imshow(own, "YlGnBu", alpha=0.55, extent=(west, east, south, north))
    axes.set(xlim=bounds[::2], ylim=bounds[1::2])
    if under:
        under.draw(axes)
    axes.set_aspect("auto")
    scale_and_north(axes)
    return data_uri(drawing)


def station_map(
    steps: Sequence[StepResults], under: Backdrop | None, say: Language
) -> StationMap | None:
    points, model, hv = _points(steps), last(steps, "model.model"), last(steps, "survey.hv")
    if points is None or (model is None and hv is None):
        return None
    points = project(points, under.grid.crs if under else None)
    points = points[np.isfinite(positions(points)).all(axis=1)][:_MOST]
    if points.empty:
        return None
    xy, names = positions(points), row_names(points)
    corners = np.vstack([xy, np.reshape(under.grid.bounds if under else [], (-1, 2))])
    middle, size = (corners.max(axis=0) + corners.min(axis=0)) / 2, np.ptp(corners, axis=0)
    size = 1.06 * np.maximum(size, max(size.max(), 100) * np.array([0.8, 0.45]))
    bounds, height = (
        np.append(middle - size / 2, middle + size / 2),
        round(_WIDTH * size[1] / size[0]),
    )
    pixels = ((xy - bounds[[0, 3]]) * [1, -1] * _WIDTH / size[0]).round(1)
    theory = np.full((len(xy), len(_FREQUENCY)), np.nan)
    if model is not None and model.grid.crs == points.crs:
        ground, columns = subsurface(model).columns(*xy.T)
        if (inside := np.isfinite(ground)).any():
            theory[inside] = amplify(model, columns[:, inside], _FREQUENCY).T
    responses = [
        r.value for step in steps for r in step.viewed("response") if "observed" in r.value
    ]
    stations = []
    for name, row, (x, y), own in zip(
        names, points.to_dict("records"), pixels, theory, strict=True
    ):
        curves = []
        if hv is not None and name in hv.station:
            curves.append(
                ("H/V", BLUE, _curve(hv.frequency.values, hv.hv.sel(station=name).values))
            )
        for response in (one for one in responses[-1:] if name in one.station):
            seen = response.sel(station=name, period=slice(0.01, None))
            curves.append(
                ("In earthquakes", "#000000", _curve(1 / seen.period.values, seen.observed.values))
            )
        curves.append(("The model's 1D amplification", ORANGE, _curve(_FREQUENCY, own)))
        f0, remarks = row.get("f0", np.nan), [row.get(key) for key in ("reason", "flag")]
        said = " ".join(text for text in remarks if isinstance(text, str))
        facts = {"f0": "f0 is {} Hz.", "depth": "The bedrock is {} m deep."}
        text = [
            form.format(figure(row[k]))
            for k, form in facts.items()
            if isinstance(row.get(k), float) and row[k] > 0
        ]
        stations.append(
            Station(
                name=name,
                x=float(x),
                y=float(y),
                text=say(for_client(" ".join([*text, said]))),
                f0=float(f0) if f0 > 0 else None,
                doubtful=bool(said.strip()),
                curves=[(say(label), hue, own) for label, hue, own in curves if any(own)],
            )
        )
    return StationMap(
        width=_WIDTH,
        height=height,
        image=_image(bounds, height, under),
        frequency=_FREQUENCY.round(3).tolist(),
        stations=stations,
    )
