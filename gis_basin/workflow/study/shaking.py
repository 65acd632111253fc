"""The steps of strong shaking, site classes and design spectra, on those inputs that can work."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...hazard.calibration import read_observations, usable
from ...hazard.design.code_spectra import read_code_values
from ...hazard.design.code_tables import code_of
from ...hazard.design.codes import Code
from ...hazard.observed import split_by_role
from ...hazard.openquake_spectra import is_hazard_curve, is_hazard_spectra
from ...hazard.probabilistic.rock_hazard import rock_hazard
from ...hazard.rock_motions import PERIODS
from ...hazard.rock_tables import from_table
from ...layers.columns import stated_unit, states_acceleration
from ...layers.geometry import positions
from ...layers.grid import grid_around
from ...layers.tables import first_column, optional_numbers, row_names, texts
from ...layers.units import is_some_unit
from ...runtime.errors import InputError, collect_warnings, listing
from ..functions import tool_function
from . import maps
from .depths import Bedrock
from .places import read_as_table
from .revision import parsed
from .sources import record_files
from .steps import Steps
from .survey import Item, Remark, Survey

_PGA = 1.0  # m/s², in place of the user's
_ASCE = "ASCE7-22"
_ROCK_VS30 = 300, 3500  # m/s, of a reference


class Soil(NamedTuple):
    """Settings of the shaking, the inputs of special_ground, and whether they can liquefy."""

    shaking: dict[str, Any]
    special: dict[str, Any]
    tested: bool


def on_rock(item: Item | None) -> Any:
    """The stations that are marked as rock, if any are."""
    if item is None or "role" not in item.columns:
        return None
    marked = np.isin([t.casefold() for t in texts(item.layer, "role")], ["rock", "reference"])
    return item.layer[marked] if marked.any() else None


def _lacks_unit(survey: Survey, item: Item) -> bool:
    """Ask for the unit of accelerations that state none."""
    bare = [
        key
        for key, column in item.columns.items()
        if not (key in item.units or states_acceleration(read_as_table(survey, item), key))
        and not ((own := stated_unit(item.data, column)) and is_some_unit(own.unit))
    ]
    if bare:
        titles = listing(f"'{item.columns[key]}'" for key in bare)
        flags = " ".join(item.unit_flag(key) for key in bare)
        survey.ask(item, f"which is the unit of {titles}: g, m/s2 or cm/s2?", flags)
    return bool(bare)


def rock_spectra(survey: Survey, places: Callable[[], Any]) -> Item | None:
    """The table of spectra on rock. `places` gives points that span the study."""
    for item in survey.having("rock_spectra"):
        if "pga" in survey.said.settings:
            item.leave("The PGA that you gave is used in its place.")
            continue
        with survey.trying(item):
            if not _lacks_unit(survey, item):
                grid = None
                if survey.crs and len(xy := places()):
                    grid = grid_around(
                        [*xy.min(axis=0) - 1, *xy.max(axis=0) + 1], None, survey.crs, 0
                    )
                from_table(read_as_table(survey, item), None, grid)
    return survey.single("rock_spectra")


def _reference_stations(survey: Survey, bedrock: Bedrock) -> Item:
    """The list of stations in which some are marked as the rock that others are compared with."""
    lists = [
        own for own in survey.having("site_data", "stations", "f0") if on_rock(own) is not None
    ]
    if not lists:
        raise InputError("It needs a list of stations whose column 'role' marks those on 'rock'.")
    rock, names = on_rock(item := lists[0]), [own.casefold() for own in row_names(item.layer)]
    vs30 = optional_numbers(rock, None, ["vs30"])
    if len(set(names)) < len(names):
        raise InputError(f"It needs stations with distinct names, which {item.name} has not.")
    if ((vs30 < _ROCK_VS30[0]) | (vs30 > _ROCK_VS30[1])).any():
        raise InputError(f"Its reference stations in {item.name} have a Vs30 that is not rock's.")
    if np.isnan(vs30).any() and not bedrock.maps(survey, positions(rock)).all():
        raise InputError(
            f"Its reference stations lie beyond the maps, so each needs a vs30 in {item.name}."
        )
    return item


def _observed(steps: Steps, bedrock: Bedrock) -> dict[str, Any]:
    """The settings that calibrate the shaking: on a table of amplification, or else on records."""
    survey = steps.survey
    given: dict[str, Item | str] = {}

    def check(table: Any, stations: Item) -> None:
        others = split_by_role(stations.layer, "role")[1]
        names, soft = row_names(others), bedrock.covers(survey, positions(others))
        usable(read_observations(table, names, PERIODS), names, soft, table)

    for item in survey.having("observed"):
        with survey.trying(item):
            check(read_as_table(survey, item), _reference_stations(survey, bedrock))
    if table := survey.single("observed"):
        for item in survey.having("earthquakes"):
            item.leave(f"{table.name} is used in their place.")
        given = {"observed": table}
    elif records := survey.having("earthquakes"):
        with survey.trying(*records):
            stations, tool = _reference_stations(survey, bedrock), "observed_amplification"
            found = tool_function(tool)(record_files(survey, records), stations.layer)
            (ratios := found.stations).attrs["source"] = "The records' amplification"
            check(ratios, stations)
            comment = "The amplification in the recorded earthquakes."
            own = {"records": records, "stations": stations}
            given = {"observed": steps.add("observed", tool, comment, **own)}
    if not given:
        text = "Earthquake records in the basin and on rock would calibrate the maps."
        survey.wishes.append(Remark(text))
        return {}
    with collect_warnings():
        return {"stations": _reference_stations(survey, bedrock), "role": "role"} | given


def chosen_code(survey: Survey) -> tuple[Code, dict[str, Any]]:
    """The code, and the settings that name it."""
    name, tables = survey.said.settings.get("code"), survey.having("code_values")
    for item in survey.having("code_table"):
        with survey.trying(item):
            code_of(None, read_as_table(survey, item))
        if name and not item.told:
            item.leave(f"The code is {code_of(name).title}.")
    own = survey.single("code_table")
    if name is None and tables and not own:
        text = f"The code is taken to be ASCE 7-22, whose values {tables[0].name} gives."
        survey.assume("code", text, "EC8")
    code = code_of(name or (_ASCE if tables else "EC8"), own and read_as_table(survey, own))
    for item in tables if code.form != "asce" else ():
        item.leave(f"The code is {code.title}.")
    return code, {"code_table": own} if own else {"code": code.name}


def _code_values(survey: Survey, code: Code, vs30: tuple[float, float]) -> Item | None:
    """The table for ASCE 7-22, if it has the classes of ground in this range of Vs30."""
    softest, stiffest = code.classify(np.array(vs30))
    for item in survey.having("code_values"):
        with survey.trying(item):
            if _lacks_unit(survey, item):
                continue
            given = read_code_values(read_as_table(survey, item), code)[0]
            lacking = [own for own in code.classes[stiffest : softest + 1] if own not in given]
            if lacking and not item.told:
                why = f"It lacks the classes {listing(lacking)}, which the maps are likely to have."
                survey.reject(item, why, item.role_flag("code_values"))
    if not (found := survey.single("code_values")):
        text = (
            "A table of site_class, sds (g), sd1 (g) and tl from the USGS design maps, with a row "
            "for each class, would bring the zones and design spectra of ASCE 7-22."
        )
        survey.wishes.append(Remark(text))
    return found


def _has_heights(table: Any) -> bool:
    return first_column(table, ["a0"]) in table.select_dtypes("number")


def _special(steps: Steps, soil: Soil) -> str:
    survey, given = steps.survey, {"model": "model", "response": "shaking.response"} | soil.special
    if soil.tested:
        usual = 5.5 if survey.said.settings.get("spectrum_type") == "2" else 7.5
        (given["magnitude"],) = survey.said.numbers("magnitude", usual)
        survey.assume("magnitude", f"Liquefaction is screened for a magnitude of {usual}.", "6.5")
    return steps.add("special", "special_ground", "Ground that the code sets apart.", **given)


def rock_settings(
    survey: Survey, code: Code, rock: Item | None, calibrated: bool
) -> dict[str, Any]:
    """Those of the shaking on rock."""
    given: dict[str, Any] = {"rock": rock}
    if code.form != "asce" and "spectrum_type" in survey.said.settings:
        given["spectrum_type"] = int(survey.said.settings["spectrum_type"])
    elif code.form != "asce" and rock is None and "" not in code.spectra:
        whose = code.title if code.spectra else "Eurocode 8"
        text = f"The spectrum on rock is {whose}'s of type 1, for magnitudes over 5.5."
        survey.assume("spectrum_type", text, "2")
    if rock is None:
        said = survey.said.settings.get("pga")
        given["pga"] = parsed("pga", said) if said else [_PGA]
        text = (
            f"The design PGA on rock is assumed to be {_PGA:g} m/s², about 0.1 g. Take yours from "
            "the hazard map."
        )
        survey.assume("pga", text, "1.6")
    elif not calibrated:
        (given["reference_vs30"],) = survey.said.numbers("reference_vs30", code.reference_vs30)
        text = f"{rock.name} is taken to be for rock with a Vs30 of {code.reference_vs30:g} m/s."
        survey.assume("reference_vs30", text, "1100")
    return given


def design_settings(survey: Survey, code: Code, vs30: tuple[float, float]) -> dict[str, Any] | None:
    """Those that the code's design spectra need, or None if the survey lacks them."""
    if code.form != "asce":
        if not code.spectra:
            text = (
                f"A table of {code.title} with the site's s, tb, tc and td would bring design "
                "spectra."
            )
            survey.wishes.append(Remark(text))
        return {} if code.spectra else None
    if not (values := _code_values(survey, code, vs30)):
        return None
    text = "The shaking on rock is taken to be at the design level, and not MCE_R."
    survey.assume("hazard", text, "mcer")
    text = "The shaking on rock is taken as a mean of directions, and raised to the strongest."
    survey.assume("direction", text, "maximum")
    return {key: survey.said.settings.get(key) for key in ("hazard", "direction")} | {
        "code_values": values
    }


def _try_hazard(survey: Survey, item: Item) -> None:
    """On one site of OpenQuake's, as the run will choose among them."""
    table = read_as_table(survey, item)
    rock_hazard([table[:1] if is_hazard_curve(table) or is_hazard_spectra(table) else table], None)


def hazard_step(steps: Steps, response: str, rock: Item | None) -> None:
    """The hazard at the ground, if the spectra on rock are of several return periods."""
    survey = steps.survey
    for item in survey.having("hazard_curves"):
        with survey.trying(item):
            _try_hazard(survey, item)
    curves = survey.having("hazard_curves")
    try:
        with collect_warnings():
            _try_hazard(survey, rock) if rock else rock_hazard([], None)
    except InputError:
        for item in curves:
            item.leave(
                "Hazard curves need the uniform hazard spectra of the same calculation beside them."
            )
        return
    comment = "Hazard curves and uniform hazard spectra at the ground."
    steps.add("hazard", "surface_hazard", comment, response=response, curves=[rock, *curves])


def shaking_steps(
    steps: Steps, bedrock: Bedrock, vs30: tuple[float, float], basin: str | None, soil: Soil
) -> None:
    """`vs30` is the range that the model is likely to have."""
    survey, horizon = steps.survey, bedrock.horizon
    meant, (code, named) = survey.having("rock_spectra"), chosen_code(survey)
    rock = rock_spectra(
        survey,
        lambda: maps.lattice(survey, horizon) if isinstance(horizon, Item) else bedrock.places,
    )
    calibration = _observed(steps, bedrock)
    given = {"model": "model", **named, **rock_settings(survey, code, rock, bool(calibration))}
    if isinstance(peaks := bedrock.stations, str) or (peaks and _has_heights(peaks.data)):
        given["hv"] = peaks
    comment = (
        "Response spectra in strong shaking. Give plasticity and water_table if you know them."
    )
    given |= {"basin": basin} | soil.shaking | calibration
    steps.add("shaking", "spectral_amplification", comment, **given)
    hazard_step(steps, "shaking.response", rock)
    special = _special(steps, soil) if soil.special else None
    steps.add("classes", "site_classes", model="model", **named, special=special)
    if (design := design_settings(survey, code, vs30)) is None:
        return
    if meant and rock is None and "pga" not in survey.said.settings:
        text = (
            "Usable spectra on rock, or the design PGA, would bring the zones and design spectra."
        )
        survey.wishes.append(Remark(text, "--set pga=1.6", "pga"))
        return
    given = {"model": "model", "response": "shaking.response", "special": special}
    steps.add("zones", "design_spectra", **given, **design)
