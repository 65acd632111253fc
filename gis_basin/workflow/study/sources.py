"""The measurements that give the depth of the bedrock, each tried before it gets a step."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from ...io.files import relative_path
from ...io.waveforms.survey import survey_files
from ...io.wells.ags import read_ags
from ...io.wells.boreholes import read_boreholes
from ...layers.geometry import positions
from ...layers.projection import project
from ...layers.tables import UNIT, numbers, row_names, texts
from ...runtime.errors import InputError, collect_warnings
from ...surfaces.depths import unit_tops
from ...wells.soundings import soil_type
from ..functions import tool_function
from . import logs, readings
from .columns import ELEVATION
from .places import read_as_table
from .steps import Steps
from .strata import Stratum, group_of, strata
from .survey import Item, Remark, Survey

_TRIED = 3, 12  # the least and the most stations whose H/V is computed as a trial


class Measured(NamedTuple):
    """Points with an `f0` or a `depth`, which is NaN where there is none or it is not yet known."""

    given: Any  # the step or the item that gives them to later steps
    item: Item
    points: gpd.GeoDataFrame
    logs: "Logs | None" = None


class Logs(NamedTuple):
    """The inputs and the units of the step that finds the bedrock in logs, and what lies above."""

    given: dict[str, Any]
    rock: list[str]
    strata: list[Stratum]
    intervals: str  # the output that holds them
    is_soft: bool  # whether they name peat or very soft clay


def _points(layer: gpd.GeoDataFrame, **values: Any) -> gpd.GeoDataFrame:
    points = gpd.GeoDataFrame(values, geometry=layer.geometry.values)
    return points[np.isfinite(positions(points)).all(axis=1)]


def record_files(survey: Survey, items: list[Item]) -> dict[str, Any]:
    return {relative_path(p, survey.root): p for item in items for p in item.files}


def with_f0(item: Item) -> Measured:
    points = _points(item.layer, f0=readings.frequencies(item))
    return Measured(item, item, points[points.f0.notna()])


def noise(steps: Steps, holes: list[Measured]) -> list[Measured]:
    """The step that makes H/V curves of the records, with the stations that they belong to."""
    survey, records = steps.survey, steps.survey.having("noise")
    if any(item.files[0].suffix.lower() != ".hv" for item in records):
        for item in records:
            if item.files[0].suffix.lower() == ".hv" and not item.told:
                item.leave("The curves are computed anew from the records.")
        records = survey.having("noise")
    files, recorded = record_files(survey, records), []
    for item in survey.having("stations", "collars", "water") if files else ():
        with collect_warnings():
            try:
                found = survey_files(files, item.layer, None, None)
            except InputError:
                continue
        has = np.array([bool(own.paths) for own in found.values()])
        recorded += [(item, has)] if has.any() and len(has) == len(item.layer) else []
    if not recorded:
        for item in records:
            if survey.having("f0"):
                item.leave(f"The f0 in {survey.having('f0')[0].name} are used in their place.")
            else:
                survey.reject(item, "No list of stations has the names that its files carry.")
        return []
    best, has = max(recorded, key=lambda pair: pair[1].sum())
    with survey.trying(*records):
        points = _points(best.layer, f0=_tried_f0(files, best.layer, has, holes), has=has)
        comment = f'H/V curves and f0 at {has.sum()} stations. picks = "picks.csv" overrules them.'
        step = steps.add("hv", "hvsr", comment, records=records, stations=best)
        steps.tables = {step: steps.tables[step]} | steps.tables  # the order of the work
        return [Measured(step, best, points[points.has])]
    return []


def _tried_f0(
    files: dict[str, Any], stations: gpd.GeoDataFrame, has: Any, holes: list[Measured]
) -> Any:
    """The f0 beside the boreholes, which the law needs. Others are tried until one has a peak."""
    rows = np.flatnonzero(has & np.isfinite(positions(stations)).all(axis=1))
    reached = [positions(own.points[own.points.depth > 0]) for own in holes]
    first = rows[:0]
    if len(rows) and len(xy := np.vstack([np.zeros((0, 2)), *reached])):
        distance, nearest = KDTree(positions(stations)[rows]).query(xy)
        first = np.array(list(dict.fromkeys(rows[nearest[distance.argsort()]]))[: _TRIED[1]])
    rest = np.random.default_rng(0).permutation(np.setdiff1d(rows, first))
    order, f0 = np.concatenate([first, rest]), np.full(len(stations), np.nan)
    named, problem = stations.assign(name=row_names(stations)), "No station's H/V has a clear peak."
    for part in np.split(order, np.arange(max(len(first), _TRIED[0]), len(order), _TRIED[1])):
        try:
            found = tool_function("hvsr")(files, named.iloc[part])
        except InputError as error:
            problem = str(error)
            continue
        f0[part] = numbers(found.stations, "f0")
        if np.isfinite(f0).any():
            return f0
    raise InputError(problem)


def boreholes(steps: Steps) -> list[Measured]:
    """Each source of drilled depths."""
    survey, found = steps.survey, []
    for item in survey.having("boreholes", "f0"):
        if np.isfinite(depth := readings.depths(item)).any():
            given: Any = item
            if ELEVATION in item.columns:
                comment = "The depths, from the elevations of the ground and the bedrock."
                given = steps.add("drilled", "merge_depths", comment, points=[item])
            points = _points(item.layer, depth=depth, f0=readings.frequencies(item))
            found.append(Measured(given, item, points))
    return found + _from_logs(steps)


def _logged(survey: Survey) -> list[tuple[Item, Item, gpd.GeoDataFrame]]:
    """Each file of logs that can be read, with that of its collars, and its intervals."""
    found = []
    collars, table = survey.single("collars"), survey.single("intervals")
    if collars and table:
        with survey.trying(table):
            rows = read_as_table(survey, table)
            found.append((table, collars, read_boreholes(collars.layer, rows)))
    elif table:
        survey.reject(table, "Its holes need a table of their names and positions.")
    for item in survey.having("ags"):
        with survey.trying(item):
            own = read_boreholes(*read_ags(item.path, crs=survey.crs))
            found.append((item, item, project(own, survey.crs)))
    return found


def _from_logs(steps: Steps) -> list[Measured]:
    survey, found, stated = steps.survey, [], None
    logged = _logged(survey)
    if logged and "bedrock" in survey.said.settings:
        names = dict.fromkeys(name for *_, own in logged for name in own.unit if name)
        stated = {name.casefold() for name in logs.stated_units(survey, list(names))}
    for item, collars, intervals in logged:
        if stated is None:
            units = logs.bedrock_units(survey, item, intervals)
        elif not (units := [u for u in dict.fromkeys(intervals.unit) if u.casefold() in stated]):
            survey.reject(item, "None of its holes logs a unit that you named as the bedrock.")
        if not units:
            continue
        units = logs.with_rock_beneath(units, intervals)
        with collect_warnings():
            tops = unit_tops(intervals, units, bedrock=True)
        points = _points(tops, depth=tops.depth.to_numpy(), f0=np.nan)
        verdict = readings.against_f0(points.depth.to_numpy(), readings.f0_near(survey, points))
        if verdict.objection and stated is None:
            text = f"{item.name}: is {units[0]} the bedrock? If so, {verdict.objection}."
            survey.questions.append(Remark(text, "--set bedrock=UNIT", "bedrock", item.name))
        given: dict[str, Any] = {"collars": collars, "intervals": item}
        if item.role == "ags":
            step = steps.add("logs", "import_boreholes", file=item)
            given = {key: f"{step}.{key}" for key in given}
        comment = "The depth at which each borehole meets the bedrock."
        given["geology"] = geology = _geology(survey)
        mapped = set(texts(geology.layer, None, UNIT)) if geology else set()
        units += sorted(own for own in mapped - set(units) if logs.material(own) == "rock")
        step = steps.add("boreholes", "borehole_tops", comment, **given, units=units, bedrock=True)
        above = [
            own._replace(
                logged=sorted({*own.logged, *(u for u in mapped if group_of(u) == own.name)})
            )
            for own in strata(intervals, tops)
        ]
        soft = any(
            soil_type(own) == "peat" or "very soft" in own.casefold() for own in intervals.unit
        )
        own = Logs(given, units, above, f"{step}.intervals", soft and item.role != "ags")
        found.append(Measured(step, collars, points, own))
    return found


def _geology(survey: Survey) -> Item | None:
    for item in survey.having("geology"):
        with survey.trying(item):
            texts(item.layer, None, UNIT)
    return survey.single("geology")
