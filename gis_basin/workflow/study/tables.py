"""What a table holds, by the names of its columns and by what its head says of them."""

from collections.abc import Sequence
from contextlib import suppress

import geopandas as gpd
import numpy as np
import pandas as pd

from ...hazard.design.code_tables import is_code_table
from ...hazard.openquake_spectra import is_hazard_curve, is_hazard_spectra
from ...hazard.rock_tables import PSA
from ...io.profile_tables import VS
from ...io.tables import EAST, NORTH
from ...io.wells.soundings import WATER, is_sounding_table
from ...layers.columns import bare_key, stated_unit
from ...layers.degrees import degree_columns
from ...layers.tables import BASE, NAME, TOP, UNIT, find_column, first_column
from ...runtime.errors import InputError, listing
from ...wells.intervals import HOLE, TOTAL
from .columns import (
    DEPTH,
    ELEVATION,
    Reading,
    bedrock_columns,
    f0_columns,
    f0_error,
    ground_column,
    numeric,
    values_of,
)
from .survey import POINTS, ROLES, Item, Survey, is_called
from .words import meanings, words

_NAMES = {
    "name": (
        *(
            *NAME,
            *HOLE,
            "sounding",
            "cpt",
            "forage",
            "sondage",
            "bohrung",
            "sondeo",
            "sondaggio",
            "boring",
        ),
        *("nom", "nombre", "nome", "point", "punkt", "punto", "label", "nr", "no"),
    ),
    "vs30": ("vs30",),
    "t0": ("t0", "site_period"),
    "role": ("role",),
    "water_depth": WATER,
    "unit": (*UNIT, "lithologie", "litologia", "litología", "geologie", "description"),
    "top": (*TOP, "von", "de", "desde", "da", "toit"),
    "base": (*BASE, "bis", "à", "hasta", "a"),
    "vs": VS,
    "psa": tuple(name for name in PSA if not name.startswith("accel")),
    **{key: (key,) for key in ("sds", "sd1", "sms", "sm1")},
}


def _has(table: pd.DataFrame, names: Sequence[str]) -> str | None:
    """As `first_column`, but of several that fit it takes the first."""
    keys = {bare_key(column): str(column) for column in reversed(table.columns)}
    return next((keys[key] for key in map(bare_key, names) if key in keys), None)


def is_placed(item: Item) -> bool:
    table = item.data
    named = {"x", "y"} <= item.columns.keys() or (_has(table, EAST) and _has(table, NORTH))
    return isinstance(table, gpd.GeoDataFrame) or bool(named) or all(degree_columns(table))


def _bouguer_column(item: Item) -> str | None:
    """A bare "anomaly" is one only in mGal, or in a file of gravity."""
    for wanted in ("bouguer", "gravity", "anomaly"):
        for column in numeric(item.data):
            said, unit = meanings(column), stated_unit(item.data, column)
            titled = (said | meanings(item.title)) & {"bouguer", "gravity"}
            of_gravity = titled or (unit and "gal" in unit.unit.casefold())
            if wanted in said and said <= {"bouguer", "gravity", "anomaly"} and of_gravity:
                return column
    return None


def _plain_columns(item: Item) -> dict[str, str]:
    """The columns that a title alone settles."""
    table = item.data
    found = {key: _has(table, names) for key, names in _NAMES.items()}
    found |= {key: None for key in ("top", "base") if found[key] not in numeric(table)}
    found["unit"] = _has(table.drop(columns=numeric(table)), _NAMES["unit"]) or found["unit"]
    if _has(table, ["period"]) and not found["psa"]:  # beside times, it would be a record
        found["psa"] = _has(table, PSA)
    found |= {"elevation": ground_column(table), "bouguer": _bouguer_column(item)}
    return {key: column for key, column in found.items() if column}


def _likely_role(item: Item, columns: dict[str, str]) -> tuple[str, str]:
    """The role and, for "ignore", the reason."""
    table, keys = item.data, {key for key, column in columns.items() if column}
    spectral = _has(table, ("period", "t", "frequency", "freq"))
    if keys & {"sds", "sms"} and keys & {"sd1", "sm1"}:
        return "code_values", ""
    if is_hazard_spectra(table) or is_hazard_curve(table):
        return "hazard_curves" if is_hazard_curve(table) else "rock_spectra", ""
    if is_code_table(table):
        return "code_table", ""
    if spectral and "psa" in keys:
        if meanings(item.title) & {"sediment", "cover", "soil", "surface", "basin"}:
            return "ignore", "Its name suggests that its spectra are not those on rock."
        return "rock_spectra", ""
    if spectral and _has(table, ("amplification",)) and "name" in keys and _repeats(item, columns):
        if {"fourier", "fas", "strong"} & set(words(item.title)):
            return "ignore", "Its name suggests ratios of Fourier spectra, or of strong shaking."
        return "observed", ""
    f0 = columns.get("f0") or next(iter(f0_columns(table)[0]), "")
    readings = bedrock_columns(table)
    named = bool(keys & {DEPTH, ELEVATION}) or any(own.named for own in readings)
    depth = columns.get(DEPTH) or columns.get(ELEVATION) or next((r.title for r in readings), "")
    if "vs" in keys and not (f0 or named or "vs30" in keys):
        return "profiles", ""
    if not (f0 or named or "vs30" in keys) and _is_of_soundings(table):
        return "soundings", ""
    if keys >= {"unit", "name"} and keys & {"top", "base"} and not named:
        return "intervals", ""
    if f0 and "f0" not in keys and meanings(f0) <= {"frequency", "f"} and _repeats(item, columns):
        return "ignore", "It holds curves, with many frequencies for each station."
    drilled = any("hole" in meanings(str(own)) for own in (item.title, *table.columns[:3]))
    if "vs30" in keys:
        sparse = f0 and table[f0].count() > 2 * table[columns["vs30"]].count()
        if "t0" in keys or not sparse:
            return "site_data", ""
    if "bouguer" in keys and not f0:
        return "gravity", ""
    if f0 and not (depth and drilled and table[depth].notna().mean() > 0.8):
        return "f0", ""
    if named or (depth and drilled and is_placed(item)):
        return "boreholes", ""
    if "water_depth" in keys and is_placed(item):
        return "water", ""
    if not is_placed(item):
        return "ignore", "It has no positions, and no columns that a study uses."
    if "name" not in keys:
        return "ignore", "Its points have no names, and no values that a study uses."
    return "collars" if drilled else "stations", ""


def _is_of_soundings(table: pd.DataFrame) -> bool:
    with suppress(InputError):  # its titles are in doubt
        return is_sounding_table(table)
    return False


def _repeats(item: Item, columns: dict[str, str]) -> bool:
    """Whether it has several rows for each name."""
    return bool(name := columns.get("name")) and len(item.data) >= 2 * item.data[name].nunique()


def _take_corrections(survey: Survey, item: Item) -> None:
    for (file, key), column in survey.said.columns.items():
        if file and is_called(item, file):
            item.columns[key] = column and find_column(item.data, column)
        elif not file and (found := first_column(item.data, [column])):
            item.columns[key] = found


def classify(survey: Survey, item: Item) -> None:
    """Give a table its role and its columns. What is in doubt is named, or asked."""
    _take_corrections(survey, item)
    table, stated, found = item.data, dict(item.columns), _plain_columns(item)
    if not item.told:
        item.role, item.why = _likely_role(item, found | stated)
    role = ROLES[item.role]
    if "f0" in role.columns and "f0" not in stated:
        found["f0"] = _f0_column(survey, item)
    if (f0 := (found | stated).get("f0")) in numeric(table):
        found["f0_std"] = f0_error(table, str(f0)) or ""
    if item.role == "profiles":  # whose reader finds the others, and tells sites from layers
        found = {key: found.get(key, "") for key in ("vs", "top", "base")}
        found |= {key: _has(table, [key]) or "" for key in ("depth", "thickness")}
    elif DEPTH in role.columns and not _settles_bedrock(item, stated):
        found |= _bedrock_column(survey, item)
    item.columns = {k: own for k, own in (found | stated).items() if own and k in role.columns}
    for (file, key), unit in survey.said.units.items():
        if key in item.columns and (not file or is_called(item, file)):
            item.units[key] = unit
    lacking = [key for key in role.needs if key not in item.columns]
    if item.role == "boreholes" and not item.columns.keys() & {DEPTH, ELEVATION}:
        lacking.append(DEPTH)
    if lacking and not survey.is_asked(item):
        text = f"which column is the {lacking[0]}? It has {listing(table.columns, 20)}."
        survey.ask(item, text, item.column_flag(lacking[0]))
    if item.role in POINTS and not is_placed(item):
        flag = f"{item.column_flag('x')} {item.column_flag('y')}"
        if len(numeric(table)) - len(item.columns.keys() - {"name"}) < 2:
            survey.reject(item, "It has no positions. Add columns x and y, or lon and lat.")
        elif item.role in ("f0", "boreholes") or item.told or not survey.having("f0", "boreholes"):
            text = f"which columns are its positions? It has {listing(table.columns, 20)}."
            survey.ask(item, text, flag)
        else:
            survey.reject(item, "No columns are known as its positions.", flag)


def _settles_bedrock(item: Item, stated: dict[str, str]) -> bool:
    """Whether the user has named the bedrock's column, or said that there is none."""
    own = [stated[key] for key in (DEPTH, ELEVATION) if key in stated]
    return any(own) or (bool(own) and item.role == "f0")


def _f0_column(survey: Survey, item: Item) -> str:
    options, sure = f0_columns(item.data)
    if not options:
        return ""
    if not sure:
        text = f"which of {listing(options)} is f0?" if options[1:] else f"is '{options[0]}' f0?"
        survey.ask(item, text, item.column_flag("f0", options[0]))
    elif options[1:] or meanings(options[0]) != {"f0"}:
        rest = f", and not {listing(options[1:])}" if options[1:] else ""
        survey.chose(item, f"'{options[0]}' is taken as f0{rest}.", item.column_flag("f0"))
    return options[0]


def _bedrock_column(survey: Survey, item: Item) -> dict[str, str]:
    """The one column that gives the bedrock. Its reading is checked once it has been placed."""
    options = [own for own in bedrock_columns(item.data) if own.named or item.role != "f0"]
    if sure := sorted(
        (own for own in options if own.is_sure), key=lambda own: DEPTH not in own.kinds
    ):
        rivals = [own for own in options if own.plain and not _agree(item, sure[0], own)]
        options = [sure[0], *rivals]
    if options[1:]:
        text = f"which of {listing(own.title for own in options)} is the depth to bedrock?"
        survey.ask(item, text, item.column_flag(DEPTH))
    if len(options) != 1:
        return {}
    item.reading = options[0]
    return {options[0].kinds[0]: options[0].title}


def _agree(item: Item, first: Reading, other: Reading) -> bool:
    """Whether two columns say the same: in one unit or two, or as a depth and an elevation."""
    one, two = (values_of(item.data, own.title) for own in (first, other))
    if first.kinds[0] in other.kinds and (ratio := (one / two).replace(np.inf, np.nan)).count():
        same = np.abs(np.median(ratio.dropna()) / np.array([1, 0.3048, 1 / 0.3048]) - 1).min()
        if same < 0.02:
            return True
    if not set(other.kinds) - set(first.kinds):
        return False
    if not (ground := ground_column(item.data)):
        return other.is_sure
    return not (one + two - values_of(item.data, ground)).abs().median() > 1


def pair_collars(survey: Survey) -> None:
    """The points that name the holes of a table of intervals are its collars."""

    def names(item: Item) -> set[str]:
        return set(item.data[item.columns["name"]].dropna().astype(str).str.casefold())

    for logs in (item for item in survey.having("intervals") if "name" in item.columns):
        for item in survey.having("stations", "boreholes", "collars", "water"):
            stated = survey.said.names_column(item, DEPTH, ELEVATION)
            if item.told or stated or "name" not in item.columns:
                continue
            shared = len(names(item) & names(logs)) > len(names(logs)) / 2
            if shared and not any(own.plain for own in bedrock_columns(item.data)):
                item.role, item.reading = "collars", None
                item.columns = {
                    k: v for k, v in item.columns.items() if k in ROLES["collars"].columns
                }
                for remarks in (survey.choices, survey.questions) if is_placed(item) else ():
                    remarks[:] = [one for one in remarks if one.file != item.name]


def total_depth(item: Item) -> str | None:
    """The column of the holes' lengths."""
    found = _has(item.data, (*TOTAL, "hole_depth", "drilled_depth", "endteufe"))
    titled = (c for c in numeric(item.data) if meanings(c) == {"total", "depth"})
    found = found if found in numeric(item.data) else next(titled, None)
    return None if found in item.columns.values() else found
