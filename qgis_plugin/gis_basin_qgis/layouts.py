"""Keeping the print layouts of an open project true when its study has run again.

What a layout says of the results is renewed: its title, legend and extent. The rest is the user's.
"""

from __future__ import annotations

import re
import uuid
from typing import Any

from qgis.core import (
    QgsLayoutItem,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsPrintLayout,
    QgsProject,
    QgsReadWriteContext,
)
from qgis.PyQt.QtXml import QDomDocument

from .results import REPLACED
from .styles import is_restyled

_ITEMS = {"page", "map", "title", "study", "legend", "scale", "north", "crs"}  # of a run's layout
_MAP = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, 'map')}}}"  # its map; a copy gets another
_FOR = "gis_basin/extent"  # the property of a layout that holds the extent which the run gave it
HEADING = "legend/title-label"


def bare(title: str) -> str:
    """A title without the mark that comes and goes with the measurements."""
    return re.sub(r",\s+assumed\s+Vs", "", title)


def _items(layout: Any, kind: Any) -> list[Any]:
    return [item for item in layout.items() if isinstance(item, kind)]


def _subject(layout: Any) -> str:
    """The id of the layer that a run's layout, or a copy of one, is about."""
    frame = layout.itemById("map")
    if not (isinstance(frame, QgsLayoutItemMap) and frame.layers() and layout.itemById("title")):
        return ""
    return frame.layers()[-1].id() if frame.uuid() == _MAP or layout.customProperty(_FOR) else ""


def renew(
    stored: Any, layers: dict[str, list[Any]], earlier: dict[str, Any], gone: list[Any]
) -> None:
    """Bring the layouts into line with those of the run's `stored` project.

    `layers` has the layers that stand for each stored one, `earlier` the headings of those that
    the last run gave too, by their ids, and `gone` its layers that are about to be removed.
    """
    manager, fresh = QgsProject.instance().layoutManager(), stored.layoutManager().printLayouts()
    sheets = {own.id(): sheet for sheet in fresh for own in layers[_subject(sheet)]}
    legends = (sheet.itemById("legend").model().rootGroup() for sheet in fresh)
    entries = {
        own.id(): node
        for tree in legends
        for node in tree.findLayers()
        for own in layers[node.layerId()]
    }
    had_sheets = any(_subject(layout) for layout in manager.printLayouts())
    for layout in manager.printLayouts():
        for legend in _items(layout, QgsLayoutItemLegend):
            _renew_legend(legend, entries, earlier)
        if sheet := sheets.get(_subject(layout)):
            _renew_sheet(layout, sheet)
        _drop(layout, {layer.id() for layer in gone})
    for sheet in fresh if had_sheets else ():
        if layers[_subject(sheet)][0].id() not in earlier:
            manager.addLayout(_copy(sheet, layers))


def _renew_legend(legend: Any, entries: dict[str, Any], earlier: dict[str, Any]) -> None:
    for node in legend.model().rootGroup().findLayers():
        fresh, heading = entries.get(node.layerId()), node.customProperty(HEADING)
        if fresh is None or legend.autoUpdateModel() or not heading:
            continue
        given = earlier.get(node.layerId()) or fresh.customProperty(HEADING)
        keys = (
            {HEADING}
            if is_restyled(node.layer())
            else {*node.customProperties(), *fresh.customProperties()}
        )
        for key in keys:
            if key == HEADING and bare(heading).split() != bare(given).split():
                continue  # the user's own words
            if key.startswith("legend/"):
                node.removeCustomProperty(key)
            if key in fresh.customProperties():
                node.setCustomProperty(key, fresh.customProperty(key))
        legend.model().refreshLayerLegend(node)
    legend.adjustBoxSize()


def _renew_sheet(layout: Any, sheet: Any) -> None:
    title, now = layout.itemById("title"), sheet.itemById("title").text()
    was = layout.customProperty(REPLACED) or (
        title.text() if bare(title.text()) == bare(now) else now
    )
    name = layout.name().replace(was, now)
    layout.setName(
        sheet.name() if name.partition(" ")[2] == sheet.name().partition(" ")[2] else name
    )
    title.setText(title.text().replace(was, now))
    layout.setCustomProperty(REPLACED, now)
    frame, fresh = layout.itemById("map"), sheet.itemById("map")
    if layout.customProperty(_FOR) != sheet.customProperty(_FOR):  # else the user's zoom stays
        layout.setCustomProperty(_FOR, sheet.customProperty(_FOR))
        frame.setCrs(fresh.crs())
        frame.zoomToExtent(fresh.extent())
        frame.grid().setIntervalX(fresh.grid().intervalX())
        frame.grid().setIntervalY(fresh.grid().intervalY())
        frame.updateBoundingRect()
        if bar := layout.itemById("scale"):
            bar.setUnitsPerSegment(sheet.itemById("scale").unitsPerSegment())
        if note := layout.itemById("crs"):
            note.setText(sheet.itemById("crs").text())
    layout.refresh()


def _drop(layout: Any, gone: set[str]) -> None:
    """QGIS would fill a map that loses its layers with whichever are switched on."""
    if _subject(layout) in gone:
        added = {item.id() for item in _items(layout, QgsLayoutItem)} - _ITEMS
        if layout.itemById("map").uuid() == _MAP and not added:
            QgsProject.instance().layoutManager().removeLayout(layout)
            return
        title = layout.itemById("title")
        title.setText(f"No longer in the results: {title.text()}")
    for frame in _items(layout, QgsLayoutItemMap):
        if frame.layers() and {layer.id() for layer in frame.layers()} <= gone:
            frame.setVisibility(False)


def _copy(sheet: Any, layers: dict[str, list[Any]]) -> Any:
    document, context = QDomDocument(), QgsReadWriteContext()
    document.appendChild(sheet.writeXml(document, context))
    text = document.toString()
    for key, (layer, *_) in layers.items():
        text = text.replace(key, layer.id())
    document.setContent(text)
    layout = QgsPrintLayout(QgsProject.instance())
    layout.readXml(document.documentElement(), document, context)
    return layout
