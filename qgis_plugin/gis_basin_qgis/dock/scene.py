"""The ground and the horizons of a model in QGIS's 3D view.

They are layers with heights of their own, since no script can set the view's terrain in QGIS 3.22.
That terrain stays level at 0, so they are lifted to stand on it. The ground is a net, through
which the horizons show.
"""

from __future__ import annotations

from itertools import cycle, groupby
from typing import Any

from qgis import _3d
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsNullSymbolRenderer,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QDockWidget

from ..results import SCENE

_GROUP = "3D view of the model"
_COLOURS = ("#e0b44f", "#b5651d", "#6f9fb5", "#7f8c69", "#9b7ba3")
_RELIEF = 0.15  # of the width: how tall the scene is made, by whole factors


def _net(nodes: list[list[str]]) -> str:
    rows = *nodes[::3], *list(zip(*nodes))[::3]
    runs = (list(own) for row in rows for known, own in groupby(row, bool) if known)
    return f"MultiLineStringZ({','.join('(' + ','.join(own) + ')' for own in runs if own[1:])})"


def _triangles(nodes: list[list[str]]) -> str:
    corners = (
        triangle
        for upper, lower in zip(nodes, nodes[1:])
        for a, b, c, d in zip(upper, upper[1:], lower, lower[1:])
        for triangle in ((a, c, b, a), (b, c, d, b))
    )
    return f"MultiPolygonZ({','.join('((' + ','.join(own) + '))' for own in corners if all(own))})"


def _layer(name: str, shape: str, crs: Any, colour: str) -> Any:
    layer, feature = QgsVectorLayer(shape.partition("(")[0], name, "memory"), QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt(shape))
    layer.setCrs(crs)
    layer.dataProvider().addFeatures([feature])
    layer.updateExtents()
    layer.setRenderer(QgsNullSymbolRenderer())
    layer.setCustomProperty("skipMemoryLayersCheck", 1)
    layer.setCustomProperty(SCENE, True)
    material = _3d.QgsPhongMaterialSettings()
    material.setDiffuse(QColor(colour))
    material.setAmbient(QColor(colour).darker(300))
    material.setSpecular(QColor("black"))
    symbol = _3d.QgsLine3DSymbol() if "Line" in shape[:20] else _3d.QgsPolygon3DSymbol()
    if "Line" in shape[:20]:
        symbol.setRenderAsSimpleLines(True)
        symbol.setWidth(1)
    (getattr(symbol, "setMaterialSettings", None) or symbol.setMaterial)(
        material
    )  # 3.30 renamed it
    clamping = getattr(Qgis, "AltitudeClamping", None)  # and 3.26 moved this
    symbol.setAltitudeClamping(clamping.Absolute if clamping else _3d.Qgs3DTypes.AltClampAbsolute)
    renderer = _3d.QgsVectorLayer3DRenderer(symbol)
    tiles = _3d.QgsVectorLayer3DTilingSettings()
    tiles.setZoomLevelsCount(1)
    renderer.setTilingSettings(tiles)
    layer.setRenderer3D(renderer)
    return layer


def open_scene(iface: Any, answer: dict[str, Any]) -> None:
    project, crs = QgsProject.instance(), QgsCoordinateReferenceSystem.fromWkt(answer["crs"])
    x, y, surfaces = answer["x"], answer["y"], answer["surfaces"]
    heights = [z for own in surfaces.values() for row in own for z in row if z is not None]
    low, width = min(heights), max(abs(x[-1] - x[0]), abs(y[-1] - y[0]))
    factor = min(max(round(_RELIEF * width / max(max(heights) - low, 1)), 1), 50)
    root = project.layerTreeRoot()
    for old in [own for own in project.mapLayers().values() if own.customProperty(SCENE)]:
        project.removeMapLayer(old)
    for old in [own for own in root.findGroups() if own.name().startswith(_GROUP)]:
        root.removeChildNode(old)
    group = root.insertGroup(0, f"{_GROUP}: heights above {low:,.0f} m, × {factor}")
    colours = ["#333333", *(colour for colour, _ in zip(cycle(_COLOURS), surfaces))]
    for index, (name, values) in enumerate(surfaces.items()):
        nodes = [
            ["" if z is None else f"{e} {n} {1 + factor * (z - low)}" for e, z in zip(x, row)]
            for n, row in zip(y, values)
        ]
        layer = _layer(name, (_triangles if index else _net)(nodes), crs, colours[index])
        group.addLayer(project.addMapLayer(layer, False))
    canvas = iface.mapCanvas()
    if project.crs().isGeographic() or not project.crs().isValid():  # the view needs metres
        project.setCrs(crs)
    canvas.setLayers(root.checkedLayers())
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
    window = iface.mainWindow()
    before = window.findChildren(QDockWidget)
    window.findChild(QObject, "mActionNew3DMapCanvas").trigger()
    for view in (own for own in window.findChildren(QDockWidget) if own not in before):
        view.setGeometry(window.geometry().adjusted(80, 80, -80, -80))  # it opens very small
