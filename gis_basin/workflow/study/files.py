"""Looking through folders and files, and giving each its role."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from unicodedata import normalize

import geopandas as gpd
import pyogrio

from ...io.files import relative_path
from ...io.layered_models import read_profiles
from ...io.profile_tables import is_profile_table
from ...io.rasters import read_raster
from ...io.tables import SHEET_SUFFIXES, read_raw_table, sheet_names
from ...io.vectors import is_table, read_features, with_heights
from ...io.waveforms.records import read_traces
from ...io.wells.soundings import sounding_format
from ...runtime.errors import InputError, collect_warnings
from ...runtime.progress import Progress, track
from ..side_cars import members, with_side_cars
from . import maps, tables
from .survey import NEEDS, ROLES, Corrections, Item, Survey
from .words import meanings

_RASTERS = (
    ".tif",
    ".tiff",
    ".asc",
    ".img",
    ".vrt",
    ".hgt",
    ".grd",
    ".bil",
    ".sdat",
    ".flt",
    ".jp2",
)
_VECTORS = (
    ".gpkg",
    ".shp",
    ".geojson",
    ".json",
    ".kml",
    ".kmz",
    ".gpx",
    ".gml",
    ".tab",
    ".ods",
    ".fgb",
)
_DOCUMENTS = re.compile(
    r"(?i)(\.(pdf|docx?|odt|pptx?|rtf|md|html?|png|jpe?g|gif|svg|bmp|log|qml|qg[sz]|toml|ini|xml"
    r"|grid|page|py|m|r|ipynb|db|lock|ovr|qix|sb[nx]|qmd)|(^|/)((readme|licen[cs]e)(?![a-z])[^/]*|notes?(\.txt)?|~\$[^/]*))$"
)
_LONGEST_EVENT = 330.0  # seconds of a record that is taken for an earthquake's by its length alone
_SHORTEST_NOISE = 900.0  # and of one that is not, whatever its folder is called
_FITS = {
    "records": ("noise", "earthquakes"),
    "raster": ("dem", "bedrock_elevation", "bedrock_depth"),
    "shapes": ("outline", "geology"),
    "cones": ("soundings",),
    "other": ("ags", "profiles"),
}
_OF_MODELS = (".txt", ".model", ".mod", ".gm", ".dat", "")
_MOST_TABLES = 300


def look_through(
    sources: Sequence[Path], said: Corrections, progress: Progress | None, root: Path | None = None
) -> Survey:
    """The files in folders, or single ones. A layer of one is named as in "a.gpkg#layer".

    Names count from `root`, or else from the folders, so that they stay when a file is added.
    """
    paths = []
    parts: dict[Path, list[str]] = {}
    for source in sources:
        if not source.exists() and "#" in source.name:
            name, _, part = source.name.rpartition("#")
            parts.setdefault((source := source.with_name(name)).absolute(), []).append(part)
        if not source.exists():
            raise InputError(f"{source} does not exist.")
        paths.append(Path(os.path.abspath(source)))  # noqa: PTH100 (links keep their names)
    if len({path.anchor for path in paths}) > 1:
        raise InputError("The files lie on several drives. Copy them into one folder.")
    folders = [path for path in paths if path.is_dir()] or [path.parent for path in paths]
    survey = Survey(root or Path(os.path.commonpath(folders)), said)
    files: dict[str, Path] = {}
    for path in paths:
        with suppress(InputError):
            files |= {_name(survey, own): own for own in members(path).values()}
    if not files:
        raise InputError(f"There are no files in {survey.root}. {NEEDS}")
    mains = {
        name: path
        for name, path in files.items()
        if path.suffix.lower() in (*_RASTERS, *_VECTORS, ".hv", ".csv")
    }
    beside = {path for name, path in with_side_cars(mains).items() if name not in mains}
    groups: dict[tuple, list[Path]] = defaultdict(list)
    for name, path in track(list(files.items()), progress, "Looking at the files"):
        if path in beside:
            continue
        with collect_warnings():  # the run gives those of the files that it uses
            found = list(_items(name, path, parts.get(path), groups, len(survey.items)))
        survey.items += found
    survey.items += [_records(survey, own, kind == "cones") for (_, kind), own in groups.items()]
    for item in survey.having("noise", "earthquakes"):
        if item.files[0].suffix == ".hv" and sum(item.name == own.name for own in survey.items) > 1:
            item.name += "/*.hv"
    said.check_files(survey.items)
    for item in survey.items:
        with collect_warnings():
            _give_role(survey, item)
    tables.pair_collars(survey)
    return survey


def _name(survey: Survey, path: Path) -> str:
    return normalize("NFC", relative_path(path, survey.root))


def _items(
    name: str, path: Path, parts: list[str] | None, records: dict[tuple, list[Path]], count: int
) -> Iterator[Item]:
    """What a file holds. A record joins those of its folder and kind in `records` instead."""
    suffix = path.suffix.lower()
    kind = path.parent, suffix if suffix in (".hv", ".csv", ".txt", ".dat", ".asc", ".zip") else ""
    problem = "It is no table, map or record that can be read."
    if suffix in (".gef", ".xml", ".txt") and sounding_format(path):
        records[path.parent, "cones"].append(path)
        return
    if _DOCUMENTS.search(name):
        yield Item(name, path, "other", why="It is a document or a picture.")
        return
    if suffix in (".ags", ".las") or _is_layered_model(path):
        yield Item(name, path, "other", "ags" if suffix == ".ags" else "profiles")
        return
    known = suffix in (*SHEET_SUFFIXES, *_VECTORS, *_RASTERS) and suffix != ".asc"
    if suffix == ".hv" or (not known and ((kind in records and not kind[1]) or _is_record(path))):
        records[kind].append(path)
        return
    try:
        if suffix in _RASTERS:
            yield Item(name, path, "raster", data=read_raster(path, crs="EPSG:3857"))
        elif count > _MOST_TABLES:
            raise InputError(f"Only the first {_MOST_TABLES} files are opened.")
        elif is_table(path):
            sheets = sheet_names(path) if suffix in SHEET_SUFFIXES else []
            for sheet in parts or (sheets if len(sheets) > 1 else [""]):
                yield _sheet(name, path, sheet)
        elif suffix in (*_VECTORS, ".zip", ".xls"):
            yield from _layers(name, path, parts)
        else:
            yield Item(name, path, "other", why=problem)
    except (InputError, OSError) as error:
        meant = suffix in (".xls", *SHEET_SUFFIXES, *_RASTERS, *_VECTORS)
        yield Item(name, path, "other", why=str(error), faulty=meant and count <= _MOST_TABLES)


def _sheet(name: str, path: Path, sheet: str) -> Item:
    """A table. One sheet that cannot be read leaves the others of its workbook in the study."""
    item = Item(name + f"#{sheet}" * bool(sheet), path, "table")
    item.options = {"sheet": sheet} if sheet else {}
    try:
        item.data = read_raw_table(path, sheet=sheet or None, encoding=None, decimal=None)
    except InputError as error:
        item.kind, item.why = "other", str(error)
        item.faulty = path.suffix.lower() in (".csv", ".tsv", *SHEET_SUFFIXES)
    return item


def _layers(name: str, path: Path, wanted: list[str] | None) -> Iterator[Item]:
    layers: list[str] = []
    with suppress(RuntimeError):  # reading it says why
        layers = [own for own, _ in pyogrio.list_layers(path) if own != "layer_styles"]
    several = len(layers) > 1 and path.suffix.lower() != ".gpx"
    for layer in (wanted or layers) if several else [""]:
        table, kind = read_features(path, layer or None, None), "table"
        if isinstance(table, gpd.GeoDataFrame):
            kind = "points" if table.geom_type.dropna().str.contains("Point").all() else "shapes"
            table = with_heights(table) if kind == "points" else table
        options = {"layer": layer} if layer else {}
        yield Item(name + f"#{layer}" * bool(layer), path, kind, options=options, data=table)


def _is_layered_model(path: Path) -> bool:
    """One in Geopsy's format. A table with a header is told by all its columns instead."""
    if path.suffix.lower() not in _OF_MODELS or path.stat().st_size > 20e6:
        return False
    with suppress(InputError):
        if is_profile_table(read_raw_table(path, sheet=None, encoding=None, decimal=None)):
            return not is_table(path)
    with suppress(InputError):
        return bool(read_profiles(path))
    return False


def _is_record(path: Path) -> bool:
    with suppress(InputError):
        return bool(read_traces([path]))
    return False


def _records(survey: Survey, files: list[Path], cones: bool) -> Item:
    """A folder's records or cone tests as one item, which goes by the folder's name."""
    name, role = _name(survey, files[0].parent), "noise"
    alone = len(files) == 1 and name == "."
    name = files[0].name if alone else f"*{files[0].suffix}" if name == "." else name
    if cones:
        return Item(name, files[0].parent, "cones", "soundings", files=files)
    item = Item(name, files[0].parent, "records", role, files=files)
    if files[0].suffix.lower() != ".hv" and not survey.said.role_of(item):
        _kind_of_records(survey, item)
    return item


def _kind_of_records(survey: Survey, item: Item) -> None:
    """By their length, and by the innermost of their folders that says what it holds."""
    lengths, channels = [], 0
    for path in item.files[:: len(item.files) // 3 + 1]:
        with collect_warnings(), suppress(InputError):
            stats = [trace.stats for trace in read_traces([path])]
            lengths.append(max(s.endtime for s in stats) - min(s.starttime for s in stats))
            channels = max(channels, len(stats))
    seconds = max(lengths, default=_SHORTEST_NOISE)
    folders = [meanings(part) & {"quake", "noise", "hv"} for part in item.name.split("/")]
    said = next((own for own in reversed(folders) if own), set())
    if channels > 6 and seconds < 20:
        item.leave("They are shots, which the masw tool takes.")
    elif said == {"quake"} and seconds < _SHORTEST_NOISE:
        item.role = "earthquakes"
    elif said == {"quake"}:
        why = "Their folder is named after earthquakes, but they are as long as records of noise."
        survey.reject(item, why, f"{item.role_flag('noise')} or =earthquakes")
    elif not said and seconds < _LONGEST_EVENT:
        item.role = "earthquakes"
        text = f"the records are under {_LONGEST_EVENT:.0f} s long, and are taken as earthquakes."
        survey.chose(item, text, item.role_flag("noise"))


def possible_roles(item: Item) -> list[str]:
    others = {own for roles in _FITS.values() for own in roles} - {"profiles", "soundings"}
    of_tables = [role for role in ROLES if role not in (*others, "ignore")]
    return [*_FITS.get(item.kind, of_tables), "ignore"]


def _give_role(survey: Survey, item: Item) -> None:
    if role := survey.said.role_of(item):
        if role not in possible_roles(item):
            why = f" {item.why}" if item.why else ""
            raise InputError(f"{item.name} cannot give: {ROLES[role].phrase}.{why}")
        item.role, item.why, item.told = role, "You left it out." * (role == "ignore"), True
        item.faulty = False
    if item.faulty and item.kind == "other":
        survey.reject(item, item.why)
    elif item.kind in ("table", "points"):
        tables.classify(survey, item)
    elif item.kind in ("shapes", "raster") and not item.told:
        maps.classify(item)
