"""The project file of a survey: from the bedrock on to the model, its maps and design spectra."""

import json
import textwrap
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import tomlkit

from ..._version import PROJECT_FORMAT
from ...io.files import relative_path
from ...layers.geometry import positions
from ...layers.text import inline_toml
from ...runtime.errors import InputError
from . import velocities
from .depths import Bedrock, Shallow, Unanswered, bedrock_steps
from .ground_model import Evidence, model_steps, vs30_sites
from .shaking import Soil, shaking_steps
from .site import is_one_site, site_steps
from .steps import Steps
from .strata import Stratum, plasticity
from .survey import NEEDS, ROLES, Remark, Survey


def _soil(steps: Steps, bedrock: Bedrock, found: Evidence, strata: list[Stratum]) -> Soil:
    """What soundings, logs and wells say of the soil."""
    water, rows = velocities.water_step(steps, found.soundings, "soundings"), None
    shaking: dict[str, Any] = {"water" if isinstance(water, str) else "water_table": water}
    special: dict[str, Any] = {}
    if found.soundings:
        rows, special["soundings"] = found.soundings.rows, "soundings"
        known = ((own.name, plasticity(own, rows)) for own in strata)
        shaking["soils"] = [{"unit": n, "plasticity": v} for n, v in known if v is not None] or None
        if not strata and rows.plasticity.count() >= 3:
            shaking["plasticity"] = round(rows.plasticity.median())
    if bedrock.logs and bedrock.logs.is_soft:
        special["logs"] = bedrock.logs.intervals
    if stated := steps.survey.said.soil():
        shaking = {
            k: v for k, v in shaking.items() if k != "water" or "water_table" not in stated
        } | stated
    return Soil(shaking, special, rows is not None and rows.test.isin(["cone", "blows"]).any())


def _fill_the_box(steps: Steps) -> None:
    """The waves need a model under the whole grid, and not only within the hull of the points."""
    survey, ground = steps.survey, steps.tables["ground"][1]
    if survey.having("outline") or "area" not in ground:
        return
    area = ground["area"]
    items = [item for item in survey.items if item.layer is not None]
    items = [item for item in items if item.role != "ignore"]
    stations = [item for item in items if item.role in ("f0", "stations", "gravity")]
    whole = isinstance(area, str) and area in steps.tables and area != "hv"
    xy = np.vstack([positions(item.layer) for item in (items if whole else stations or items)])
    low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
    margin = 0.05 * (high - low).max()
    if "level" not in ground:  # which fills its grid as it is
        del ground["area"]
        ground["extent"] = np.round([*(low - margin), *(high + margin)]).tolist()
    if (bedrock := steps.tables["bedrock"][1])["tool"] == "krige_horizon":
        bedrock["reach"] = round(float(np.hypot(*(high - low)) + 2 * margin))
    text = (
        "For the 3D simulation the maps fill a rectangle, whose corners may be far from any data."
    )
    survey.choices.append(Remark(text))


def plan(survey: Survey) -> Steps:
    """The steps that the survey allows. It adds to the survey's choices, questions and wishes."""
    steps = Steps(survey)
    if is_one_site(survey) and not survey.questions:
        site_steps(steps)
        return steps
    asked, shallow = bool(survey.questions), []
    if soundings := None if asked else velocities.soundings(survey):
        steps.add("soundings", "import_soundings", **soundings.given)
        shallow += [Shallow("soundings.sites", soundings.sites)] * (soundings.vs is not None)
    if profiles := None if asked else velocities.profiles(survey):
        steps.add("profiles", "locate_profiles", "The measured Vs, and its law.", **profiles.given)
        shallow.append(
            Shallow(
                "profiles.profiles", gpd.GeoDataFrame(geometry=gpd.points_from_xy(*profiles.xy.T))
            )
        )
    try:
        bedrock = bedrock_steps(steps, shallow)
    except Unanswered:
        return steps
    found = Evidence(vs30_sites(survey, bedrock), profiles, soundings)
    if bedrock.horizon is None and not any(found):
        raise InputError("\n".join([NEEDS, *(one.text for one in survey.faults)]))
    vs30, strata = model_steps(steps, bedrock, found)
    for name, azimuth in (("west_east", 90), ("south_north", 0)):
        title = f"Section from {name.replace('_', ' to ')}"
        steps.add(name, "section", title=title, model="model", azimuth=azimuth)
    comment = "Thickness, Vs30, Z1.0, Z2.5 and f0, each with its uncertainty."
    steps.add("maps", "site_maps", comment, model="model", stations=bedrock.stations)
    steps.add("amplification", "amplification", "Linear, in Fourier spectra.", model="model")
    basin = None
    if survey.said.with_3d:
        _fill_the_box(steps)
        comment = "The time grows as the fourth power of the highest frequency; see run --dry-run."
        basin = steps.add("waves", "amplification_3d", comment, model="model") + ".ratio"
    shaking_steps(steps, bedrock, vs30, basin, _soil(steps, bedrock, found, strata))
    used = json.dumps(steps.tables, ensure_ascii=False)
    for item in survey.having("stations", "geology", "water"):
        if json.dumps(relative_path(item.path, survey.root), ensure_ascii=False) not in used:
            item.leave(_IDLE[item.role])
    return steps


_IDLE = {
    "stations": "No records carry the names of its points.",
    "geology": "A geological map is used together with the logs of boreholes.",
    "water": "Other data show the water table at more places, or it has under five.",
}
_WRITTEN = (
    "Written by `gis-basin init --from`. Change it as you like, then: gis-basin run basin.toml"
)


def planned_text(steps: Steps, study: Path) -> str:
    survey = steps.survey
    inputs = relative_path(survey.root.resolve(), study.resolve())
    used = (
        f"{item.name} ({ROLES[item.role].phrase})" for item in survey.items if item.role != "ignore"
    )
    about = [
        f"The data are {', '.join(used)}.",
        *(own.text for own in (*survey.faults, *survey.choices)),
    ]
    head: dict[str, Any] = {
        "format": PROJECT_FORMAT,
        "title": study.resolve().name,
        "crs": survey.crs,
        "spacing": survey.said.numbers("spacing", 0.0)[0] or None,
        "inputs": survey.root.resolve().as_posix() if inputs.startswith("../../..") else inputs,
    }
    head["description"] = tomlkit.string("\n\n".join(about), multiline=True)
    document, tables = tomlkit.document(), tomlkit.table(is_super_table=True)
    document.add(tomlkit.comment(_WRITTEN)).add("project", {k: v for k, v in head.items() if v})
    for name, (comment, settings) in steps.tables.items():
        tables[name] = table = tomlkit.table()
        for line in textwrap.wrap(comment, 98):
            table.add(tomlkit.comment(line))
        table.update({key: tomlkit.value(inline_toml(value)) for key, value in settings.items()})
    return tomlkit.dumps(document.add("steps", tables))
