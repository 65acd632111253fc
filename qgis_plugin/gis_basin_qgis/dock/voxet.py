"""The tab that slides a map layer through the levels of a voxet."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSlider

from .. import results
from .server import Server
from .widgets import Page

_OURS = "gis_basin/slider"  # the property that marks the slider's layer


class VoxetPage(Page):
    """QGIS reads the levels as the bands of a raster, so sliding asks the library nothing."""

    def __init__(self, iface: Any, server: Server) -> None:
        super().__init__(iface, server, "Voxet", lambda: results.known(view="voxet"))
        self.answer: dict[str, Any] = {}
        self.quantity = QComboBox(minimumContentsLength=22)
        self.quantity.activated.connect(lambda _: self.update_view())
        self.row.addWidget(self.quantity)
        self.slider = QSlider(Qt.Orientation.Horizontal, enabled=False, pageStep=5)
        self.slider.valueChanged.connect(lambda _: self._slide())
        self.level = QLabel(minimumWidth=150)
        self.note = QLabel(wordWrap=True)
        row = QHBoxLayout()
        row.addWidget(self.level)
        row.addWidget(self.slider, 1)
        self.column.addLayout(row)
        self.column.addWidget(self.note)
        self.column.addStretch()

    def layer(self) -> Any:
        layers = QgsProject.instance().mapLayers().values()
        return next((layer for layer in layers if layer.customProperty(_OURS)), None)

    def update_view(self) -> None:
        if not self.chooser.path():
            self._failed("There is no voxet yet. Run Voxet on a model, or choose a file.")
            return
        self.note.setText("Working…")
        request = {"ask": "voxet", "voxet": self.chooser.path()}
        request["quantity"] = self.quantity.currentData()
        self.server.ask("voxet", request, self._answered, self._failed)

    def _answered(self, answer: dict[str, Any]) -> None:
        self.answer = answer
        self.quantity.clear()
        for name, title in answer["quantities"].items():
            self.quantity.addItem(title, name)
        self.quantity.setCurrentIndex(self.quantity.findData(answer["quantity"]))
        swatch = '<span style="color: {1}; font-size: x-large">■</span>&nbsp;{2}'
        legend = (swatch.format(v, c, html.escape(text)) for v, c, text in answer["colours"])
        self.note.setText(" &emsp; ".join(legend) + "<br>Each level is the centre of a cell.")
        if (old := self.layer()) is not None:
            QgsProject.instance().removeMapLayer(old.id())
        self.slider.setEnabled(True)
        self.slider.setMaximum(len(answer["levels"]) - 1)
        self._slide()

    def leave(self) -> None:
        """Uncover the map, on which the other tabs need to see."""
        if (layer := self.layer()) is not None:
            node = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
            node.setItemVisibilityChecked(False)

    def _failed(self, message: str) -> None:
        self.answer = {}
        self.note.setText(message)
        self.level.clear()
        self.slider.setEnabled(False)

    def _slide(self) -> None:
        if not self.answer:
            return
        layer = self.layer()
        layer = self._add_layer() if layer is None else layer
        if layer is None:
            self._failed(f"QGIS cannot open {Path(self.answer['voxet']).name} as a raster.")
            return
        index = self.slider.value()
        level = f"{self.answer['vertical']} {self.answer['levels'][index]:g} m"
        self.level.setText(f"<b>{level.capitalize()}</b>")
        layer.setName(f"{self.quantity.currentText()} at {level}")
        if hasattr(layer.renderer(), "setBand"):  # unless the user has restyled it otherwise
            layer.renderer().setBand(index + 1)
        layer.triggerRepaint()

    def _add_layer(self) -> Any:
        answer, project = self.answer, QgsProject.instance()
        layer = QgsRasterLayer(f'NETCDF:"{answer["voxet"]}":{answer["quantity"]}', "Voxet", "gdal")
        if not layer.isValid() or layer.bandCount() != len(answer["levels"]):
            return None
        low, high = answer["colours"][0][0], answer["colours"][-1][0]
        ramp, legend = QgsColorRampShader(low, high), QgsColorRampLegendNodeSettings()
        item = QgsColorRampShader.ColorRampItem
        ramp.setColorRampItemList([item(v, QColor(c), text) for v, c, text in answer["colours"]])
        legend.setUseContinuousLegend(False)
        ramp.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
        layer.setCustomProperty(_OURS, True)
        layer.setCustomProperty(results.REPLACED, True)
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
        return layer
