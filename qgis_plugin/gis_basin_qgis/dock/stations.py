"""The tab of H/V curves, where a station's f0 is picked anew or rejected."""

from __future__ import annotations

import html
import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCsException,
    QgsExpression,
    QgsFeatureRequest,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QTextBrowser,
    QVBoxLayout,
)

from .. import results
from .picking import PickingPage
from .server import Server
from .widgets import Picture

_REACH = 14  # pixels from a click to its station
_SNAP = 0.2  # in ln frequency: a click picks the highest maximum this near to it


class StationPage(PickingPage):
    def __init__(self, iface: Any, server: Server) -> None:
        super().__init__(iface, server, "Curves", lambda: results.known(view="hv"))
        self.answer = {}
        self._wanted = ""
        self.station = QComboBox(minimumContentsLength=10, maxVisibleItems=20)
        self.station.activated.connect(lambda _: self._choose(self.station.currentText()))
        self.row.addWidget(QLabel("Station"))
        self.row.addWidget(self.station)
        self.add_tool("Click a station", False, self.look_at)
        self.picture = Picture()
        self.picture.setCursor(Qt.CursorShape.CrossCursor)
        self.picture.setToolTip("Click a peak, then press Use this f0")
        self.picture.clicked.connect(self._clicked)
        self.picture.resized.connect(self.update_if_seen)
        self.add_button("Save the picture…", self.picture.save)
        self.verdict = QTextBrowser()
        self.f0 = QDoubleSpinBox(decimals=3, singleStep=0.05, maximum=1000, suffix=" Hz")
        self.f0.valueChanged.connect(lambda _: self._show_cursor())
        choice, others = QHBoxLayout(), QHBoxLayout()
        choice.addWidget(self.f0, 1)
        self._actions = [
            self.add_button("Use this f0", lambda: self.pick(self.f0.value()), choice),
            self.add_button("Reject", lambda: self.pick("reject"), others),
            self.add_button("Undo", lambda: self.pick(None), others),
            self.add_button("Run again…", self.run_again, others),
        ]
        self._actions[2].setToolTip("Leave this station to the automatic pick")
        side, both = QVBoxLayout(), QHBoxLayout()
        side.addWidget(self.verdict, 1)
        side.addLayout(choice)
        side.addLayout(others)
        both.addWidget(self.picture, 3)
        both.addLayout(side, 2)
        self.column.addLayout(both, 1)

    def look_at(self, points: list[Any]) -> None:
        found = self._nearest(points[0])
        if found is None:
            self._mark([])
            self.iface.messageBar().pushInfo("GIS Basin", "There is no station where you clicked.")
            return
        layer, name, place = found
        self._mark([place])
        self._wanted, file = name, results.file_of(layer)
        for record in self.chooser.records():  # the layer's own curves, if they are known
            if any(Path(path).resolve() == file for path in record.get("beside", {}).values()):
                self.chooser.set_path(record["path"])
                break
        self.update_view()

    def _mark(self, points: list[Any]) -> None:
        if self.tool is not None:
            self.tool.mark(points)

    def _stations(self, box: Any, name: str = "") -> list[tuple[Any, str, Any]]:
        """The layer, name and place of each named point that the map shows within a box."""
        canvas, found = self.iface.mapCanvas(), []
        for layer in canvas.layers():
            if not isinstance(layer, QgsVectorLayer) or layer.fields().lookupField("name") < 0:
                continue
            if layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry:
                continue
            request = QgsFeatureRequest().setFilterRect(box)
            if name:
                request.setFilterExpression(f'"name" = {QgsExpression.quotedString(name)}')
            crs = canvas.mapSettings().destinationCrs()
            request.setDestinationCrs(crs, QgsProject.instance().transformContext())
            try:
                found += [
                    (layer, str(feature["name"]), feature.geometry().centroid().asPoint())
                    for feature in layer.getFeatures(request)
                ]
            except QgsCsException:
                continue
        return found

    def _nearest(self, point: Any) -> tuple[Any, str, Any] | None:
        box = QgsRectangle(point, point).buffered(
            _REACH * self.iface.mapCanvas().mapUnitsPerPixel()
        )
        near = self._stations(box)
        # A borehole beside a station must not hide it.
        near = [item for item in near if self.station.findText(item[1]) >= 0] or near
        return min(
            near, key=lambda item: round(item[2].distance(point) / box.width(), 2), default=None
        )

    def _choose(self, name: str) -> None:
        self._wanted = name
        shown = self._stations(self.iface.mapCanvas().extent(), name)
        self._mark([place for _, _, place in shown[:1]])
        self.update_view()

    def update_view(self) -> None:
        if not self.chooser.path():
            self._failed("There are no H/V curves yet. Run H/V spectral ratios or a project.")
            return
        if self.picture.image is None:
            self.picture.show_text("Working…")
        self._enable(False)  # until the picture is of the station that a pick would go to
        request: dict = {"ask": "station", "curves": self.chooser.path(), "station": self._wanted}
        request.update(self.origin(), size=self.picture.size_wanted())
        self.server.ask("station", request, self._answered, self._failed)

    def pick(self, f0: float | str | None) -> None:
        if station := self.answer.get("station"):
            self.keep({"ask": "pick", "curves": self.chooser.path(), "station": station, "f0": f0})

    def forget(self) -> None:
        super().forget()
        self._wanted = ""

    def _clicked(self, across: float, _: float) -> None:
        if "axis" not in self.answer or not self.f0.isEnabled():
            return
        left, right, low, high = self.answer["axis"]
        if left <= across <= right:
            f0 = low * (high / low) ** ((across - left) / (right - left))
            near = [own for own in self.answer["maxima"] if abs(math.log(own[0] / f0)) < _SNAP]
            self.f0.setValue(max(near, key=lambda own: own[1])[0] if near else f0)

    def _show_cursor(self) -> None:
        across, f0 = None, self.f0.value()
        if "axis" in self.answer and f0 and abs(f0 - (self.answer["peak"] or 0)) > 0.001:
            left, right, low, high = self.answer["axis"]
            across = left + (right - left) * math.log(f0 / low) / math.log(high / low)
        self.picture.show_cursor(None if f0 == self.answer.get("pick") else across)

    def _answered(self, answer: dict[str, Any]) -> None:
        self.station.clear()
        self.station.addItems(answer["stations"])
        if "station" not in answer:
            self.station.setCurrentIndex(-1)
            self._failed(f"{self._wanted} is no station of these curves.", clear=False)
            return
        if "png" in answer:
            self.picture.show_png(answer.pop("png"))
        else:
            self.picture.show_text(answer["reason"])
        self.answer = answer
        self.station.setCurrentText(answer["station"])
        self.verdict.setHtml(_verdict(answer))
        self.f0.setValue(
            answer["pick"] if isinstance(answer["pick"], float) else answer["peak"] or 0
        )
        self._show_cursor()
        self._enable(answer["status"] != "failed")
        self._actions[2].setEnabled(answer["pick"] is not None)

    def _failed(self, message: str, clear: bool = True) -> None:
        self.answer = {}
        self.picture.show_text(message)
        self.verdict.clear()
        self._enable(False)
        if clear:
            self.station.clear()

    def _enable(self, enabled: bool) -> None:
        for widget in (self.f0, *self._actions[:3]):
            widget.setEnabled(enabled)
        self._actions[3].setEnabled(bool(self.chooser.path()))


def _verdict(answer: dict[str, Any]) -> str:
    def coloured(text: str, good: bool) -> str:
        return f'<span style="color: {"#1b7837" if good else "#b2182b"}">{html.escape(text)}</span>'

    status = coloured(answer["status"], answer["status"] in ("accepted", "picked"))
    lines = [f"<b>{html.escape(answer['station'])}: {status}.</b> {html.escape(answer['summary'])}"]
    if answer["pending"]:
        lines.append(f'<b style="color: #b35806">{html.escape(answer["pending"])}</b>')
    for verdict in answer["verdicts"]:
        word = ("" if verdict["passed"] else "not ") + verdict["name"]
        count = f"{verdict['of'] - len(verdict['failed'])} of {verdict['of']}"
        causes = html.escape("; ".join(verdict["failed"]))
        lines.append(
            f"SESAME: {coloured(word, verdict['passed'])}, {count}{causes and ': '}{causes}."
        )
    lines += [html.escape(answer["notes"])] if answer["notes"] else []
    if answer["verdicts"] and answer["pick"] is None:
        lines.append("<i>For another f0, click the curve and press Use this f0.</i>")
    return "<br>".join(lines)
