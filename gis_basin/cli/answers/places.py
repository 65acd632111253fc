"""Answers about one place: its profile, its Vs30 and class, and its design spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...hazard.at_sites import site_curves
from ...hazard.design.code_tables import code_of
from ...hazard.design.site_classes import classify
from ...io.files import replacing
from ...layers.crs import crs_label
from ...layers.text import figure, inert
from ...model.assumptions import assumed_at
from ...model.columns import vs30
from ...model.model import Model, subsurface
from ...model.response import resonance
from ...runtime.errors import InputError
from ...views.drawing import BLUE, RED, log_axes, panels
from ...views.kinds.spectra import design_titles
from .common import Points, in_model, made_from, picture, stored


@dataclass(frozen=True)
class _Place:
    """`facts` go by titles with their units. `spectra` has a column for each curve, by period."""

    model: Model
    site: xr.Dataset
    facts: dict[str, Any]
    spectra: pd.DataFrame | None


def _place(model: str, points: Points, crs: str | None, designs: Sequence[str]) -> _Place:
    ground, layer = in_model(model, shapely.Point(points[0]), crs)
    x, y = np.array(layer.geometry[0].coords).T
    if np.isnan(ground.sample(x[0], y[0], depth=0).vs):
        raise InputError("This place lies outside the model.")
    design = next((stored(own) for own in designs if made_from(own, model)), None)
    code = code_of(None, None, design.attrs) if design is not None else code_of("EC8")
    body, columns = subsurface(ground).body, subsurface(ground).columns(x, y)[1]
    name = code.classes[int(classify(ground, columns, code)[0, 0])]
    facts: dict[str, Any] = {}
    facts["Sediment (m)"], facts["Vs30 (m/s)"] = body.thickness(columns)[0], vs30(body, columns)[0]
    facts["f0 (Hz)"], facts[f"Class by {code.title}"] = resonance(ground, columns)[0], name
    facts["Velocities"] = "assumed" if assumed_at(ground, x, y)[0] else "measured or given"
    spectra = None
    if design is not None:
        cell = design.isel(level=-1).sel(x=x[0], y=y[0], method="nearest")
        if "special" in cell and cell.special > 0:
            facts["Design spectrum"] = f"None holds here: {design.special_ground}"
        elif cell.zone_map > 0:
            zone = cell.sel(zone=int(cell.zone_map))
            facts |= {"Zone": int(zone.zone), "Level of shaking": zone.level.item()}
            facts |= {title: float(zone[key]) for key, title in design_titles(zone).items()}
            stated = "class_code" in zone  # results of 0.2.0 have the zone's commonest class only
            of_code = zone.class_code.sel(code_class=name) if stated else zone.code
            title = f"{code.title}, class {name if stated else zone.site_class.item()}"
            curves = {"Period (s)": zone.design_period, "Design spectrum (m/s²)": zone.design}
            spectra = pd.DataFrame(curves | {f"{title} (m/s²)": of_code})
    facts |= {"x (m)": x[0], "y (m)": y[0], "CRS": crs_label(ground.grid.crs)}
    return _Place(ground, site_curves(ground, layer).isel(site=0), facts, spectra)


def _draw_profile(axes: Axes, place: _Place) -> None:
    site, ground = place.site, place.model
    axes.plot(site.vs, site.depth, color=BLUE)
    axes.set(xlabel="Vs (m/s)", ylabel="Depth (m)", ylim=(float(site.depth[-1]), 0), xlim=(0, None))
    names = [unit.name for unit in (*ground.units, ground.bedrock)]
    changes = np.flatnonzero(np.diff(site.unit.values)) + 1  # a thrust repeats a unit
    runs = np.split(site.depth.values, changes)
    for unit, depths in zip(site.unit.values[[0, *changes]], runs, strict=True):
        axes.axhline(depths[0], color="k", linewidth=0.5)
        across, side = (0.03, "left") if unit == len(ground.units) else (0.97, "right")
        at: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "ha": side}
        axes.text(across, depths.mean(), names[unit], **at)


def _draw(place: _Place) -> Figure:
    count = 2 + (place.spectra is not None)
    drawing, (shear, response, *rest) = panels(count, count, 4, width_ratios=(2, 3, 3)[:count])
    _draw_profile(shear, place)
    response.plot(place.site.frequency, place.site.amplification, color=BLUE)
    response.set(xlabel="Frequency (Hz)", ylabel="1D SH amplification", ylim=(0, None))
    log_axes(response, "x")
    response.set_xticks([0.1, 1, 10])
    if place.spectra is not None:
        shown = place.spectra.set_index("Period (s)").loc[0.05:]
        for (title, values), colour, dashes in zip(
            shown.items(), (RED, "k"), ("-", "--"), strict=True
        ):
            rest[0].plot(values, dashes, color=colour, label=str(title).removesuffix(" (m/s²)"))
        rest[0].set(xlabel="Period (s)", ylabel="PSA (m/s²)", ylim=(0, None))
        rest[0].legend(loc="lower left")
        log_axes(rest[0], "x")
        rest[0].set_xticks([0.1, 0.3, 1, 3])
    return drawing


def profile(size: Sequence[float], **where: Any) -> dict[str, Any]:
    """`designs` are the files of design spectra, of which one may be of this model."""
    place = _place(**where)
    facts, f0 = place.facts, place.facts["f0 (Hz)"]
    shown = {k: figure(v) if isinstance(v, float) else str(v) for k, v in facts.items()}
    answer = {"png": picture(lambda: _draw(place), size)[1], "facts": shown}
    return answer | {"x": facts["x (m)"], "y": facts["y (m)"], "f0": f0 if f0 > 0 else None}


def export_place(path: str, **where: Any) -> dict[str, Any]:
    """Write all of it to a workbook."""
    place = _place(**where)
    site, names = place.site, [unit.name for unit in (*place.model.units, place.model.bedrock)]
    layers = {"Depth (m)": site.depth, "Vs (m/s)": site.vs, "Vp (m/s)": site.vp}
    gain = {"Frequency (Hz)": site.frequency, "1D SH amplification": site.amplification}
    sheets = {
        "Summary": pd.DataFrame(list(place.facts.items()), columns=["Quantity", "Value"]),
        "Profile": pd.DataFrame(layers).assign(Unit=[names[own] for own in site.unit.values]),
        "Amplification": pd.DataFrame(gain),
        "Spectra": place.spectra,
    }
    with replacing(Path(path)) as temporary, pd.ExcelWriter(temporary, "openpyxl") as book:
        for name, table in sheets.items():
            if table is not None:
                safe = table.rename(columns=inert).map(
                    lambda v: inert(v) if isinstance(v, str) else v
                )
                safe.to_excel(book, sheet_name=name, index=False)
    return {"path": path}
