"""The edge of the sediment as the user draws it: a file of the study, and a layer on the map."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.utils import iface

from ..child import Failure
from ..dock.widgets import Sketch

HINT = "Click around the edge of the sediment, and end with a right click."


class OutlineTool:
    """Calls back with the corners that were clicked, and their CRS."""

    def __init__(self, drawn: Callable[[list[Any], Any], None]) -> None:
        self._drawn = drawn
        self.sketch: Sketch | None = None

    def start(self, spare: Any) -> Any:
        """On the map of QGIS or, while that is empty, on the `spare` one. Returns which."""
        self.stop()
        canvas = iface.mapCanvas() if iface.mapCanvas().layers() else spare
        self.sketch = Sketch(canvas, line=True)

        def drawn(points: list[Any]) -> None:
            QTimer.singleShot(0, self.stop)  # once it has handled the click
            self._drawn(points, canvas.mapSettings().destinationCrs())

        self.sketch.drawn.connect(drawn)
        canvas.setMapTool(self.sketch)
        if canvas is not spare:
            iface.messageBar().pushInfo("GIS Basin", HINT)
        return canvas

    def stop(self) -> None:
        if self.sketch is not None:
            self.sketch.remove()
        self.sketch = None


def drawn_outline(points: list[Any], crs: Any, study: Path) -> Any:
    """Write the polygon under a new name, and add it to the project."""
    shape = QgsGeometry.fromPolygonXY([points])
    if len(points) < 3 or not shape.isGeosValid():
        raise Failure("An outline needs three corners or more, and must not cross itself.")
    if not crs.isValid():
        raise Failure("The map has no CRS. Choose one for the QGIS project, and draw again.")
    number = 1
    while (path := study / f"drawn_outline{f'_{number}' * (number > 1)}.gpkg").exists():
        number += 1
    sketch, feature = QgsVectorLayer("Polygon", path.stem, "memory"), QgsFeature()
    sketch.setCrs(crs)
    feature.setGeometry(shape)
    sketch.dataProvider().addFeatures([feature])
    study.mkdir(parents=True, exist_ok=True)
    context, options = (
        QgsProject.instance().transformContext(),
        QgsVectorFileWriter.SaveVectorOptions(),
    )
    failed, why, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(sketch, str(path), context, options)
    if failed:
        raise Failure(f"{path} cannot be written: {why}")
    layer = QgsVectorLayer(str(path), path.stem.replace("_", " "), "ogr")
    look = {"style": "no", "outline_color": "#e6007e", "outline_width": "0.5"}
    layer.renderer().setSymbol(QgsFillSymbol.createSimple(look))
    project = QgsProject.instance()
    project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    return layer
