"""The QGIS project of a run."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
from pyproj import CRS

from ...layers.arrays import Array
from ..results import Result, StepResults
from ..styles import Band, assumed, by_subject
from ..view import view_of
from .elements import add, add_crs, add_options, document, legal
from .layouts import HEADING, NAME, Layer, Sheet, add_layouts
from .symbols import COLOURS, VERSION, add_ramp, add_symbols, band_files, rules_of, shown_bands

SUBJECT, STYLE = "gis_basin/subject", "gis_basin/style"
"""Properties of a layer: what it shows, in the same words in every run; and its style as given."""

_MAIN = (
    *("hazard.site:thickness", "hazard.site:vs30", "hazard.site:f0", "hazard.amplification"),
    *("waves.amplification_3d", "spectra.amplification", "spectra.class_polygons", "spectra.zones"),
)
"""The main maps in reading order, by their views. Each has a print layout."""
_INPUTS = StepResults("Edit", "Inputs that you can edit", "", "", [], None, [])
_POLYGONS = {"spectra.class_polygons": "Site classes", "spectra.zones": "Zones of like response"}


@dataclass(frozen=True)
class _Entry:
    """A layer of the project: a band of a raster, or else the features of a vector result."""

    step: StepResults
    result: Result
    band: Band | None = None
    shows: str = ""  # of a band, as `by_subject` has it

    @property
    def subject(self) -> str:
        return f"{self.step.name}/{self.result.name}/{self.shows}"

    @property
    def id(self) -> str:
        """The plugin knows a run's layers by the start of it."""
        return f"layer_0000_{zlib.crc32(self.subject.encode(errors='replace')):08x}_gis_basin"

    @property
    def heading(self) -> str:
        """In the legend of a print layout."""
        if self.band:
            return self.band.title
        own = _POLYGONS.get(self.result.view)
        return own + assumed(self.result.value) if own else self.step.title

    @property
    def shape(self) -> str:
        kinds = {"line": "Line", "fill": "Polygon", "hatch": "Polygon"}
        return "Raster" if self.band else kinds.get(rules_of(self.result)[0].shape, "Point")

    @property
    def crs(self) -> Any:
        return self.result.value.rio.crs if self.band else self.result.value.crs

    @property
    def bounds(self) -> Array:
        value = self.result.value
        return np.array(value.rio.bounds() if self.band else value.total_bounds)

    @property
    def main(self) -> int | None:
        """Its place among the main maps."""
        names = self.result.view, f"{self.result.view}:{self.result.name}"
        return next((index for index, name in enumerate(_MAIN) if name in names), None)


def _in_reading_order(steps: Sequence[StepResults]) -> tuple[list[_Entry], list[_Entry]]:
    """The points and lines; and what covers an area, with the main maps' steps first."""
    marks: list[_Entry] = []
    areas: list[list[_Entry]] = []  # of each step, the last first
    for step in steps:
        own = [_Entry(step, result) for result in step.results if rules_of(result)]
        for result in step.results:
            bands = by_subject(shown_bands(result))
            own += [_Entry(step, result, band, shows) for shows, band in bands.items()]
        marks += [entry for entry in own if entry.shape in ("Point", "Line")]
        areas.insert(0, [entry for entry in own if entry.shape in ("Polygon", "Raster")])

    def place(entries: list[_Entry]) -> tuple[float, float]:
        mains = (entry.main for entry in entries if entry.main is not None)
        ranks = (view_of(entry.result).rank or np.inf for entry in entries)
        return min(mains, default=np.inf), min(ranks, default=np.inf)

    return marks, [entry for own in sorted(areas, key=place) for entry in own]


def _add_layer(layers: Element, group: Element, entry: _Entry, seen: bool) -> None:
    result, band = entry.result, entry.band
    # With the step's name, as Processing lists layers without their groups.
    what = band.title if band else result.name.replace("_", " ") + assumed(result.value)
    is_input = entry.step is _INPUTS
    name = f"{entry.step.name}: {result.name if is_input else what}"
    source = f"./{result.file}|layername={PurePosixPath(result.file).stem}"
    if band:
        source = f"./{band_files(result).get(band.number, result.file)}"
    state = {"checked": "Qt::Checked" if seen else "Qt::Unchecked", "expanded": int(seen)}
    add(group, "layer-tree-layer", id=entry.id, name=name, source=source, **state)
    layer = add(layers, "maplayer", type="raster" if band else "vector")
    for tag, text in (("id", entry.id), ("datasource", source), ("layername", name)):
        add(layer, tag, text)
    add_crs(layer, "srs", entry.crs)
    add(layer, "provider", "gdal" if band else "ogr")
    style = add_ramp(layer, band, 1) if band else add_symbols(layer, rules_of(result))
    if not band:
        layer.attrib |= {"geometry": entry.shape, "readOnly": str(int(not is_input))}
    known = {NAME: name, SUBJECT: entry.subject, HEADING: entry.heading}
    add_options(add(layer, "customproperties"), known | {STYLE: tostring(style, "unicode")})


def _sheet(entry: _Entry, points: Sequence[_Entry]) -> Sheet:
    def layer(own: _Entry) -> Layer:
        if own.band:
            return Layer(own.id, own.heading, len(own.band.scale.breaks(COLOURS)))
        return Layer(own.id, own.heading, labels=[rule.label for rule in rules_of(own.result)])

    layers = [layer(own) for own in (entry, *points)]
    return Sheet(entry.heading, entry.step.name, layers, entry.crs, entry.bounds)


def project_archive(title: str, steps: Sequence[StepResults], inputs: Sequence[Result]) -> bytes:
    """Every layer is styled, and one map is switched on. Only the `inputs` can be edited."""
    root = Element("qgis", version=VERSION, projectname=legal(title))
    add(root, "title", title)
    tree, layers = add(root, "layer-tree-group"), add(root, "projectlayers")
    marks, areas = _in_reading_order(steps)
    seen = {entry.result.view for entry in marks if view_of(entry.result).seen}
    seen -= {"surfaces.depths"} if "survey.stations" in seen else set()
    if inputs:
        group = add(tree, "layer-tree-group", name=_INPUTS.title, checked="Qt::Checked", expanded=1)
        for result in inputs:
            _add_layer(layers, group, _Entry(_INPUTS, result), False)
    group = add(
        tree, "layer-tree-group", name="Points and lines", checked="Qt::Checked", expanded=1
    )
    for entry in marks:
        _add_layer(layers, group, entry, entry.result.view in seen)
    groups: dict[str, Element] = {}
    for entry in areas:
        step, first = entry.step, entry is areas[0]
        if step.name not in groups:
            state = {"checked": "Qt::Checked", "expanded": int(first)}
            name = f"{step.title} ({step.name})"
            groups[step.name] = add(tree, "layer-tree-group", name=name, **state)
        _add_layer(layers, groups[step.name], entry, first)
    if shown := areas or marks:
        _canvas(root, shown[0].crs, shown[0].bounds)
    points = [entry for entry in marks if entry.result.view in seen and entry.shape == "Point"]
    main = sorted((entry for entry in areas if entry.main is not None), key=lambda e: e.main or 0)
    add_layouts(root, title, [_sheet(entry, points) for entry in main])
    properties = add(root, "properties")
    add(add(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
    add(add(properties, "Paths"), "Absolute", "false", type="bool")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("basin.qgs", document(root))
    return buffer.getvalue()


def _canvas(root: Element, crs: Any, bounds: Array) -> None:
    add_crs(root, "projectCrs", crs)
    canvas = add(root, "mapcanvas", name="theMapCanvas")
    add(canvas, "units", "degrees" if CRS.from_user_input(crs).is_geographic else "meters")
    extent = add(canvas, "extent")
    margin = 0.04 * (bounds[2:] - bounds[:2]).max() * np.array([-1, -1, 1, 1])
    for tag, value in zip(("xmin", "ymin", "xmax", "ymax"), bounds + margin, strict=True):
        add(extent, tag, float(value))
    add_crs(canvas, "destinationsrs", crs)
