"""The fields of a study's settings."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QScrollArea,
    QWidget,
)

from ..algorithms.arguments import crs_text
from .job import Event
from .request import Request
from .wording import SETTINGS, duration, setting_label

_ALWAYS = ("pga", "floor", "plasticity", "water_table", "spacing")  # others show when they count
_OF_THE_REPORT = ("client", "author", "revision")
_HINTS = {
    "pga": "from your hazard map",
    "floor": "the code's, 80",
    "plasticity": "15, or as measured",
    "water_table": "0, or as measured",
    "spacing": "automatic",
    "law": "such as 96, -1.388",
    "spectrum_type": "1 or 2",
    "hazard": "design or mcer",
    "direction": "mean or maximum",
}
_CHOICES = {
    "code": {"EC8": "Eurocode 8", "ASCE7-22": "ASCE 7-22", "NTC2018": "NTC 2018"},
    "curves": {"darendeli": "Darendeli", "vucetic_dobry": "Vucetic and Dobry", "linear": "Linear"},
}
_ELSEWHERE = ("", "crs", "outline", "title", "logo", "language", *_CHOICES)


class Settings(QScrollArea):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self._request = Request()
        self.setWidget(QWidget())
        self._form = QFormLayout(self.widget())
        self._form.setVerticalSpacing(2)
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setNotSetText("As the files state")
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setToolTip("The CRS of the maps, and of the files that state none")
        self.crs.crsChanged.connect(self._choose_crs)
        self._form.addRow(SETTINGS["crs"], self.crs)
        self.choices = {name: QComboBox(placeholderText="That of a table") for name in _CHOICES}
        for name, combo in self.choices.items():
            for key, text in _CHOICES[name].items():
                combo.addItem(text, key)
            combo.activated.connect(lambda _, n=name: self._set(n, self.choices[n].currentData()))
            self._form.addRow(SETTINGS[name], combo)
        self.with_3d, self.time_3d = QCheckBox("3D simulation"), QLabel(wordWrap=True)
        self.with_3d.setToolTip("Adds the basin's edges and focusing, which 1D theory leaves out")
        self.with_3d.clicked.connect(self._tick)
        self._form.addRow(self.with_3d, self.time_3d)
        self.fields: dict[str, QLineEdit] = {}
        for name in (*_ALWAYS, *_OF_THE_REPORT):
            self._add(name)

    def _add(self, name: str) -> None:
        field = self.fields[name] = QLineEdit(placeholderText=_HINTS.get(name, ""))
        field.setText(self._request.settings.get(name, ""))
        field.editingFinished.connect(partial(self._typed, name))
        row = -1 if name in _OF_THE_REPORT else self._form.getWidgetPosition(self.with_3d)[0]
        self._form.insertRow(row, setting_label(name), field)

    def show_request(self, request: Request) -> None:
        self._request = request
        self.show_crs()
        self.with_3d.setChecked(request.with_3d)
        for widget in (self.crs, self.with_3d):
            widget.setEnabled(not request.settings_only)
        for name in [name for name in self.fields if name not in (*_ALWAYS, *_OF_THE_REPORT)]:
            self.fields[name].blockSignals(True)
            self._form.removeRow(self.fields.pop(name))
        for name, combo in self.choices.items():
            combo.setCurrentIndex(max(combo.findData(request.settings.get(name)), 0))
        for name, field in self.fields.items():
            field.setText(request.settings.get(name, ""))

    def show_crs(self) -> None:
        crs = QgsCoordinateReferenceSystem(self._request.crs)
        if self._request.crs and not crs.isValid():
            crs = QgsCoordinateReferenceSystem.fromWkt(self._request.crs)
        self.crs.blockSignals(True)
        self.crs.setCrs(crs)
        self.crs.blockSignals(False)

    def show_survey(self, survey: dict[str, Any]) -> None:
        named = [remark["setting"] for remark in (*survey["questions"], *survey["choices"])]
        for name in (*named, *self._request.settings):
            if name not in (*self.fields, *_ELSEWHERE):
                self._add(name)
        for name, field in self.fields.items():
            field.setToolTip(survey["settings"].get(name, ""))
            if not field.isModified():
                field.setText(self._request.settings.get(name, ""))
        for name, combo in self.choices.items():
            combo.setCurrentIndex(max(combo.findData(survey["values"][name]), 0))
        if "code_table" in survey["project_file"] and not survey["values"]["code"]:
            self.choices["code"].setCurrentIndex(-1)

    def commit(self) -> None:
        for name in self.fields:
            self._typed(name)

    def _typed(self, name: str) -> None:
        self.fields[name].setModified(False)
        self._set(name, self.fields[name].text().strip())

    def _set(self, name: str, value: str) -> None:
        if value != self._request.settings.get(name, ""):
            self._request.settings[name] = value
            self._request.typed.add(name)
            self.changed.emit()

    def _choose_crs(self, crs: Any) -> None:
        text = crs_text(crs) if crs.isValid() else ""
        if text != self._request.crs:
            self._request.crs = text
            self.changed.emit()

    def _tick(self, ticked: bool) -> None:
        self._request.with_3d = ticked
        self.changed.emit()

    def show_time(self, step: Event) -> None:
        """Of the 3D step, from its event in a dry run."""
        if step["state"] == "unchanged":
            text = "It has been run."
        elif "seconds" in step:
            text = " ".join([f"About {duration(step['seconds'])} here.", *step["notes"]])
        else:
            text = "Its time is known after a run without it."
        self.time_3d.setText(text)
