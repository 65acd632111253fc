"""Print layouts on A4 for the main maps of a QGIS project. Lengths on paper are millimetres."""

import textwrap
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from ...layers.arrays import Array
from ...layers.grid import round_down
from .elements import add, add_crs, add_options

NAME, EXTENT, HEADING = "gis_basin/replaced", "gis_basin/extent", "legend/title-label"
"""Properties that hold what a run gave, by which the user's changes are told from it."""

ITEMS = {"page", "map", "title", "study", "legend", "scale", "north", "crs"}

_PAGE, _MAP, _PICTURE, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65640, 65641, 65642, 65646
_LEFT, _TOP, _FOOT, _EDGE = 16, 30, 30, 10  # around the map; the last is beside the legend
_LEGEND_WIDTH, _LEGEND_LETTERS = 52, 28
_NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"  # built into QGIS

Box = tuple[float, float, float, float]  # left, top, width, height


@dataclass(frozen=True)
class Layer:
    """A layer of the project, with what a legend says of it."""

    id: str
    heading: str
    colours: int = 0  # of a raster
    labels: Sequence[str] = ()  # of a vector layer's symbols


@dataclass(frozen=True)
class Sheet:
    """A map to be printed. Its layers are in the order of the legend, the subject first."""

    title: str
    step: str
    layers: Sequence[Layer]
    crs: Any
    bounds: Array


def add_layouts(root: Element, study: str, sheets: Sequence[Sheet]) -> None:
    """QGIS lists layouts by name, so each has a number."""
    parent = add(root, "Layouts")
    titles = [sheet.title for sheet in sheets]
    for number, sheet in enumerate(sheets, 1):
        name = f"{number:02d} {sheet.title}" + f" ({sheet.step})" * (titles.count(sheet.title) > 1)
        _layout(add(parent, "Layout", name=name, units="mm", printResolution=300), study, sheet)


def _layout(layout: Element, study: str, sheet: Sheet) -> None:
    size = np.maximum(sheet.bounds[2:] - sheet.bounds[:2], 1e-6) * 1.04
    pages = [np.array(page) for page in ((297, 210), (210, 297))]
    taken = _LEFT + _LEGEND_WIDTH + _EDGE + 4, _TOP + _FOOT
    page = max(pages, key=lambda page: ((page - taken) / size).min())
    room = page - taken
    per_mm = (size / room).max()
    width, height = np.maximum(size / per_mm, 0.5 * room)
    right, foot = _LEFT + width + 4, _TOP + height + 7

    _item(add(layout, "PageCollection"), _PAGE, "page", (0, 0, page[0], page[1]), background="true")
    key = _map(layout, sheet, (_LEFT, _TOP, width, height), per_mm)
    line = page[0] - _LEFT - _EDGE
    points = min(16, 4.2 * line / max(len(sheet.title), 1))  # so that it keeps to one line
    _label(layout, "title", sheet.title, (_LEFT, 10, line, 9), points, bold=True)
    _label(layout, "study", study, (_LEFT, 19, line, 9), 10)
    _legend(layout, sheet.layers, key, (right, _TOP - 2, _LEGEND_WIDTH, 60))
    crs = CRS.from_user_input(sheet.crs)
    _scale_bar(layout, key, (_LEFT - 2, foot, width / 2, 11), width * per_mm)
    arrow = {"file": _NORTH_ARROW, "mapUuid": key, "northMode": 1, "mode": 0}  # true north
    _item(layout, _PICTURE, "north", (_LEFT + width - 9, foot, 9, 12), **arrow)
    note = f"Coordinates in {crs.name}. The arrow points to true north."
    _label(layout, "crs", note, (_LEFT, foot + 13, line, 5), 7)
    extent = " ".join(f"{edge:.7g}" for edge in sheet.bounds)
    add_options(add(layout, "customproperties"), {EXTENT: extent, NAME: _plain(sheet.title)})


def _item(parent: Element, kind: int, name: str, box: Box, **more: object) -> Element:
    place = f"{box[0]:.2f},{box[1]:.2f},mm"
    own = {"position": place, "positionOnPage": place, "size": f"{box[2]:.2f},{box[3]:.2f},mm"}
    own |= {"uuid": f"{{{uuid.uuid5(uuid.NAMESPACE_OID, name)}}}", "background": "false"}
    order = {"zValue": len(parent), "visibility": 1, "referencePoint": 0}
    item = add(parent, "LayoutItem", type=kind, id=name, **(order | own | more))
    add(item, "BackgroundColor", red=255, green=255, blue=255, alpha=255)
    return item


def _font(points: float, bold: bool = False) -> str:
    return f"Arial,{points:.1f},-1,5,{75 if bold else 50},0,0,0,0,0"


def _text_style(parent: Element, points: float) -> None:
    size = {"fontSize": points, "fontSizeUnit": "Point"}
    add(parent, "text-style", fontFamily="Arial", textColor="0,0,0,255", **size)


def _plain(text: str) -> str:
    """QGIS would evaluate what stands between [% and %]."""
    return text.replace("[%", "[ %")


def _label(
    layout: Element, name: str, text: str, box: Box, points: float, bold: bool = False
) -> None:
    item = _item(layout, _LABEL, name, box, labelText=_plain(text), halign=1, valign=32)
    add(item, "LabelFont", description=_font(points, bold), style="")


def _map(layout: Element, sheet: Sheet, box: Box, per_mm: float) -> str:
    """Returns the key by which other items name the map."""
    item = _item(layout, _MAP, "map", box, keepLayerSet="true", frame="true", background="true")
    middle, half = (sheet.bounds[:2] + sheet.bounds[2:]) / 2, np.array(box[2:]) * per_mm / 2
    corners = map(float, (*(middle - half), *(middle + half)))
    add(item, "Extent", **dict(zip(("xmin", "ymin", "xmax", "ymax"), corners, strict=True)))
    add_crs(item, "crs", sheet.crs)
    drawn = add(item, "LayerSet")
    for layer in (*sheet.layers[1:], sheet.layers[0]):  # the points lie on the subject
        add(drawn, "Layer", layer.id)
    interval = round_down(55 * per_mm)
    grid = add(item, "ComposerMapGrid", name="Coordinates", show=1, showAnnotation=1)
    options = {"intervalX": interval, "intervalY": interval, "annotationPrecision": 0}
    options |= {"gridStyle": 3, "gridFrameStyle": 3, "gridFrameWidth": 1.2}  # ticks outside only
    options |= {"gridFramePenThickness": 0.2, "frameAnnotationDistance": 0.8}
    for side in ("left", "bottom", "right", "top"):
        shown = 0 if side in ("left", "bottom") else 3
        options |= {f"{side}AnnotationDisplay": shown, f"{side}FrameDivisions": shown}
        options |= {
            f"{side}AnnotationPosition": 1,
            f"{side}AnnotationDirection": int(side == "left"),
        }
    grid.attrib |= {name: str(value) for name, value in options.items()}
    _text_style(grid, 7)
    return item.attrib["uuid"]


def _legend(layout: Element, layers: Sequence[Layer], key: str, box: Box) -> None:
    sizes = {"symbolWidth": 6, "symbolHeight": 4, "boxSpace": 2, "resizeToContents": 1}
    item = _item(layout, _LEGEND, "legend", box, map_uuid=key, title="", wrapChar="\n", **sizes)
    styles = add(item, "styles")
    for name, margin, font in (
        ("subgroup", {"marginTop": 4}, _font(9, bold=True)),
        ("symbol", {"marginTop": 1.5}, _font(8)),
        ("symbolLabel", {"marginTop": 1.5, "marginLeft": 2}, _font(8)),
    ):
        add(add(styles, "style", name=name, **margin), "styleFont", description=font, style="")
    tree = add(item, "layer-tree-group")
    for layer in layers:
        node = add(tree, "layer-tree-layer", id=layer.id, name=layer.heading, checked="Qt::Checked")
        heading = textwrap.fill(_plain(layer.heading), _LEGEND_LETTERS)
        options = {HEADING: heading, "legend/title-style": "subgroup"}
        if layer.colours:  # without the first entry, which names the band
            options["legend/node-order"] = ",".join(map(str, range(layer.colours, 0, -1)))
        for index, label in enumerate(layer.labels):
            if len(label) > _LEGEND_LETTERS:
                options[f"legend/label-{index}"] = textwrap.fill(_plain(label), _LEGEND_LETTERS)
        add_options(add(node, "customproperties"), options)


def _scale_bar(layout: Element, key: str, box: Box, metres: float) -> None:
    segment = round_down(metres / 5)
    unit, size = ("km", 1000) if segment >= 1000 else ("m", 1)
    bar = {"style": "Single Box", "numSegments": 2, "numSegmentsLeft": 0, "height": 2}
    bar |= {"numUnitsPerSegment": segment, "numMapUnitsPerScaleBarUnit": size, "unitLabel": unit}
    bar |= {"unitType": "meters", "labelBarSpace": 1.5, "boxContentSpace": 1}
    _text_style(_item(layout, _SCALE_BAR, "scale", box, mapUuid=key, **bar), 8)
