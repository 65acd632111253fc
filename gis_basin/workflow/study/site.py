"""The steps of a study of one site, for a folder with profiles and records, and nothing to map."""

from typing import Any

import numpy as np

from ...hazard.design.codes import Code
from ...io.layered_models import read_sites
from ...io.waveforms.event_files import event_records
from ...layers.geometry import positions
from ...layers.profile_sets import as_profile
from ...layers.travel_times import travel_time
from ...runtime.errors import InputError
from ..tools.site_study import Ground, table_grounds
from .places import read_as_table
from .shaking import chosen_code, design_settings, hazard_step, rock_settings, rock_spectra
from .sources import record_files
from .steps import Steps
from .survey import Survey

_OF_MAPS: tuple[str, ...] = (
    "noise",
    "f0",
    "boreholes",
    "intervals",
    "ags",
    "site_data",
    "gravity",
    "soundings",
)
_OF_MAPS += "dem", "bedrock_elevation", "bedrock_depth", "outline", "observed"
_ONE_SITE = 500.0  # metres within which placed profiles are of one site


def is_one_site(survey: Survey) -> bool:
    items = survey.having("profiles", "stations")
    placed = [positions(item.layer) for item in items if item.layer is not None]
    xy = np.unique(np.vstack([np.zeros((0, 2)), *placed]), axis=0)
    spread = len(xy) > 2 and np.ptp(xy, axis=0).max() > _ONE_SITE
    given = survey.having("profiles") and survey.having("earthquakes")
    return bool(given and not spread and not survey.having(*_OF_MAPS))


def site_steps(steps: Steps) -> None:
    survey, grounds = steps.survey, []
    for item in survey.having("profiles"):
        with survey.trying(item):
            if item.data is None:
                grounds += [Ground("", as_profile(own)) for own in read_sites(item.path)]
            else:
                grounds += table_grounds(read_as_table(survey, item), item.name)
    for item in survey.having("earthquakes"):
        with survey.trying(item):
            if not event_records(record_files(survey, [item])):
                raise InputError("It holds no accelerogram that can be used.")
    if not (grounds and survey.having("earthquakes")):
        raise InputError(
            "\n".join(
                [
                    "A study of one site needs profiles and records.",
                    *(one.text for one in survey.faults),
                ]
            )
        )
    items, (code, named) = survey.having("profiles"), chosen_code(survey)
    rock = rock_spectra(survey, lambda: [])
    given: dict[str, Any] = {"records": survey.having("earthquakes")}
    given["profiles"] = [item for item in items if item.data is not None] or None
    files = [item.path for item in items if item.data is None]
    given["results"] = [
        steps.add("profiles", "import_profiles", file=path) for path in files
    ] or None
    given |= named | rock_settings(survey, code, rock, False)
    given |= design_settings(survey, code, _vs30(grounds, code)) or {}
    given |= _soil(survey, grounds)
    comment = (
        'The records are matched to the shaking on rock. method = "nonlinear" follows the soil in '
        "time."
    )
    hazard_step(steps, steps.add("site", "site_study", comment, **given) + ".study", rock)
    for item in survey.having("stations", "collars", "water", "geology"):
        item.leave("A study of one site does not use it.")


def _vs30(grounds: list[Ground], code: Code) -> tuple[float, float]:
    times = [travel_time(own.profile.thickness, own.profile.vs, code.mean_depth) for own in grounds]
    return code.mean_depth / float(max(times)), code.mean_depth / float(min(times))


def _soil(survey: Survey, grounds: list[Ground]) -> dict[str, float]:
    if any(own.water_table is None for own in grounds):
        survey.assume("water_table", "The water table is assumed to be at the ground.", "3")
    if not all(any("plasticity" in layer for layer in own.soils) for own in grounds):
        survey.assume("plasticity", "The soil's plasticity index is assumed to be 15.", "0")
    return survey.said.soil()
