"""Answers about a dispersion curve, and the user's own picks on it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...noise.repicks import read_repicks, snapped
from ...runtime.errors import InputError
from ...views import wave_plots
from ...views.drawing import ORANGE, RED
from ...workflow.inputs import open_layer
from ...workflow.project import Source
from .common import picture, stored
from .picks import OF_DISPERSION, Picks, PickStore


def _curve(path: str) -> xr.Dataset:
    curve = stored(path)
    if (
        not isinstance(curve, xr.Dataset)
        or "velocity" not in curve
        or "frequency" not in curve.dims
    ):
        raise InputError(f"{Path(path).name} does not hold a dispersion curve.")
    return curve


def _picks(table: Source | None) -> Picks:
    if table is None or not table.path.is_file():
        return {}
    pairs = zip(*read_repicks(open_layer("table", table, None)), strict=True)
    return {f"{f:.6g}": float(v) if np.isfinite(v) else "reject" for f, v in pairs}


def dispersion(curve: str, size: Sequence[float], **origin: Any) -> dict[str, Any]:
    """The curve on its image, with the picks that the next run will use."""
    own, store = _curve(curve), PickStore.of(OF_DISPERSION, Path(curve), **origin)
    picks = _picks(store.table)
    frequency = np.array(list(picks), float)
    velocity = np.array([np.nan if v == "reject" else v for v in picks.values()], float)

    def draw() -> Figure:
        figure = wave_plots.dispersion(own[[k for k in ("velocity", "std", "image") if k in own]])
        axes = figure.axes[0]
        low, high = axes.get_ylim()
        axes.set_ylim(low / 1.2, high * 1.2)  # room for another mode
        axes.plot(frequency, velocity, "o", color=ORANGE, ms=5, scalex=False)
        for rejected in frequency[np.isnan(velocity)]:
            axes.axvline(rejected, color=RED, alpha=0.3, lw=4)
        return figure

    figure, png = picture(draw, size)
    axes, box = figure.axes[0], figure.axes[0].get_position()
    answer = {"png": png, "picks": picks, "project": store.project}
    return answer | {
        "axes": [[box.x0, box.x1, *axes.get_xlim()], [box.y0, box.y1, *axes.get_ylim()]]
    }


def repick(
    curve: str, action: str, points: Sequence[Sequence[float]], **origin: Any
) -> dict[str, Any]:
    """To "use" or "reject" the stretch along these (frequency, velocity), or to "undo" all."""
    store, picks = PickStore.of(OF_DISPERSION, Path(curve), **origin), Picks()
    if action != "undo":
        line = zip(*snapped(_curve(curve), np.array(points, float)), strict=True)
        new = {f"{f:.6g}": round(float(v), 1) if action == "use" else "reject" for f, v in line}
        picks = _picks(store.table) | new
    return store.keep(picks)
