"""A map of the survey as it is read, over the layers that the QGIS project shows."""

from __future__ import annotations

from itertools import cycle
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsMapToolPan
from qgis.PyQt.QtGui import QColor

from .. import results

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_SHAPES = {"f0": "triangle", "stations": "triangle", "site_data": "square", "gravity": "diamond"}


def colours(survey: dict[str, Any]) -> dict[str, str]:
    """The colour of each file that is drawn as points or lines."""
    used = (file for file in survey.get("files", ()) if file["role"] != "ignore")
    drawn = (file["name"] for file in used if file["points"] or file["kind"] == "shapes")
    return dict(zip(drawn, cycle(_COLOURS)))


class Preview(QgsMapCanvas):
    def __init__(self) -> None:
        super().__init__()
        self.setCanvasColor(QColor("white"))
        self.enableAntiAliasing(True)
        self.setMinimumSize(260, 200)
        self._pan = QgsMapToolPan(self)
        self.setMapTool(self._pan)
        self.own: dict[str, Any] = {}  # by the files' names; they are in no project

    def show_survey(self, survey: dict[str, Any]) -> None:
        self.stopRendering()
        self.setMapTool(self._pan)
        self.setLayers([])
        crs = QgsCoordinateReferenceSystem(survey.get("crs") or "")
        if survey.get("crs") and not crs.isValid():
            crs = QgsCoordinateReferenceSystem.fromWkt(survey["crs"])
        used = [file for file in survey.get("files", ()) if file["role"] != "ignore"]
        used.sort(key=lambda file: (not file["points"], file["kind"] == "raster", file["size"]))
        marks, self.own = colours(survey), {}
        for file in used if crs.isValid() else ():
            layer = _layer(file, marks.get(file["name"], ""))
            if layer is not None and layer.isValid():
                layer.setCrs(crs if file["points"] or not layer.crs().isValid() else layer.crs())
                self.own[file["name"]] = layer
        if self.own:
            shown = QgsProject.instance().layerTreeRoot().checkedLayers()
            under = [layer for layer in shown if not layer.customProperty(results.REPLACED)]
            self.setDestinationCrs(crs)
            self.setLayers([*self.own.values(), *under])
            self._show_all()
        self.refresh()

    def _show_all(self) -> None:
        vectors = [layer for layer in self.own.values() if isinstance(layer, QgsVectorLayer)]
        first, *rest = (
            self.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
            for layer in vectors or self.own.values()
        )
        box = QgsRectangle(first)
        for other in rest:
            box.combineExtentWith(other)
        self.setExtent(box.buffered(0.08 * max(box.width(), box.height()) + 10))

    def emphasise(self, name: str) -> None:
        for own, layer in self.own.items():
            symbol = isinstance(layer, QgsVectorLayer) and layer.renderer().symbol()
            if isinstance(symbol, QgsMarkerSymbol):
                symbol.setSize(3.4 if own == name else 2.2)
                layer.triggerRepaint()


def _layer(file: dict[str, Any], colour: str) -> Any:
    if file["points"]:
        layer = QgsVectorLayer("Point?crs=EPSG:4326", file["name"], "memory")
        features = [QgsFeature() for _ in file["points"]]
        for feature, point in zip(features, file["points"]):
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*point)))
        layer.dataProvider().addFeatures(features)
        layer.updateExtents()
        look = {"name": _SHAPES.get(file["role"], "circle"), "outline_color": "white"}
        layer.renderer().setSymbol(QgsMarkerSymbol.createSimple({**look, "color": colour}))
        return layer
    if file["kind"] == "raster":
        options = QgsRasterLayer.LayerOptions()
        options.skipCrsValidation = True
        layer = QgsRasterLayer(file["path"], file["name"], "gdal", options)
        if layer.isValid():
            layer.renderer().setOpacity(0.6)
        return layer
    if file["kind"] != "shapes":
        return None
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    part = file["options"].get("layer")
    source = file["path"] + f"|layername={part}" * bool(part)
    layer = QgsVectorLayer(source, file["name"], "ogr", options)
    if layer.isValid() and layer.renderer():
        filled = layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
        look = {"style": "no", "outline_color": colour, "outline_width": "0.5"}
        layer.renderer().setSymbol((QgsFillSymbol if filled else QgsLineSymbol).createSimple(look))
    return layer
