"""Views of the model, and of cuts through it."""

from typing import Any

from ...layers.text import figure, span
from ...model.model import subsurface
from ...model.text import UNIT_HEADER, summary, unit_rows
from .. import perspective, plots
from ..maps import Overlay
from ..results import Result
from ..styles import Rule
from ..view import Blocks, Picture, Table, View, raster_maps


def _model(result: Result, *_: Any) -> Blocks:
    yield Table("The units; z is depth in metres", UNIT_HEADER, unit_rows(subsurface(result.value)))
    if min(result.value.grid.shape) > 1:
        caption = "The surfaces from the south-east, pulled apart. Heights are exaggerated."
        yield Picture(perspective.surfaces(result.value), caption)


def _section_summary(cut: Any) -> str:
    text = f"The section is {figure(float(cut.distance[-1]))} m long"
    depth = cut.ground - cut.horizon_elevation
    if not depth.notnull().any():
        return f"{text}."
    return f"{text}, and crosses up to {figure(float(depth.max()))} m of sediment."


def _section(result: Result, _: Any, overlay: Overlay) -> Blocks:
    caption = "Vs and the horizons; dashes are one standard deviation. Heights are exaggerated."
    caption += " Faults are red between the horizons that they offset." * (
        "fault" in result.value.dims
    )
    yield Picture(plots.section(result.value, overlay.points), caption)


def _profiles(result: Result, *_: Any) -> Blocks:
    yield Picture(plots.profiles(result.value), "The model's profiles and their 1D amplification.")


VIEWS = {
    "profiles": View(
        summary=lambda layer: (
            f"The model's velocities and amplification under {layer.sizes['site']} sites."
        ),
        blocks=_profiles,
        rank=30,
    ),
    "sites": View(rules=lambda _: [Rule("Profile", "", "#ffffff", "star")]),
    "section": View(summary=_section_summary, blocks=_section, rank=40),
    "trace": View(rules=lambda _: [Rule("Section", "", "#000000", "line")], seen=True),
    "slice": View(
        summary=lambda layer: f"Vs of {span(layer.vs, 'm/s')}.",
        blocks=raster_maps("Vs on one level."),
        colours={"vs": "viridis"},
        rank=50,
    ),
    "model": View(summary=lambda model: summary(subsurface(model)), blocks=_model, rank=60),
}
