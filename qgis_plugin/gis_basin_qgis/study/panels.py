"""The lower half of the dialog: the settings, what the library has to say, and the steps."""

from __future__ import annotations

import html
from functools import partial
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QBrush, QColor
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QGroupBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QTextBrowser,
    QTreeWidget,
    QTreeWidgetItem,
)

from ..algorithms.arguments import crs_text
from .countdown import LIGHT
from .job import Event
from .request import Request
from .wording import SETTINGS, duration, remedy, reworded, setting_label

BAD, WARY, GOOD = "#b2182b", "#b35806", "#1b7837"
STEP_3D = "waves"
_ALWAYS = ("pga", "spacing")  # the others show when the survey needs them
_HINTS = {"pga": "from your hazard map", "spacing": "automatic", "law": "such as 96, -1.388"}
_HINTS.update(
    {"spectrum_type": "1 or 2", "hazard": "design or mcer", "direction": "mean or maximum"}
)


class Settings(QGroupBox):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__("Settings")
        self._request = Request()
        self._form = QFormLayout(self)
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setNotSetText("As the files state")
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setToolTip("The CRS of the maps, and of the files that state none")
        self.crs.crsChanged.connect(self._choose_crs)
        self.code = QComboBox()
        self.code.addItems(["EC8", "ASCE7-22", "NTC2018"])
        self.code.activated.connect(lambda _: self._set("code", self.code.currentText()))
        self.with_3d, self.time_3d = QCheckBox("3D simulation"), QLabel(wordWrap=True)
        self.with_3d.setToolTip("Adds the basin's edges and focusing, which 1D theory leaves out")
        self.with_3d.clicked.connect(self._tick)
        self._form.addRow(SETTINGS["crs"], self.crs)
        self._form.addRow(SETTINGS["code"], self.code)
        self._form.addRow(self.with_3d, self.time_3d)
        self.fields: dict[str, QLineEdit] = {}
        for name in _ALWAYS:
            self._add(name)

    def _add(self, name: str) -> None:
        field = self.fields[name] = QLineEdit(placeholderText=_HINTS.get(name, ""))
        field.setText(self._request.settings.get(name, ""))
        field.editingFinished.connect(partial(self._typed, name))
        self._form.insertRow(self._form.rowCount() - 1, setting_label(name), field)

    def show_request(self, request: Request) -> None:
        self._request = request
        self.show_crs()
        self.code.setCurrentText(request.settings.get("code", "EC8"))
        self.with_3d.setChecked(request.with_3d)
        for name in [name for name in self.fields if name not in _ALWAYS]:
            self.fields[name].blockSignals(True)
            self._form.removeRow(self.fields.pop(name))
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
            if name not in (*self.fields, "", "crs", "code"):
                self._add(name)
        for name, field in self.fields.items():
            field.setToolTip(survey["settings"].get(name, ""))

    def commit(self) -> None:
        for name in self.fields:
            self._typed(name)

    def _typed(self, name: str) -> None:
        self._set(name, self.fields[name].text().strip())

    def _set(self, name: str, value: str) -> None:
        if value != self._request.settings.get(name, ""):
            self._request.settings[name] = value
            if not value:
                del self._request.settings[name]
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


class Notes(QTextBrowser):
    """Questions first; then the run's notes, what was chosen, and what more would add."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self._survey: dict[str, Any] = {}
        self._of_steps: dict[str, list[str]] = {}

    def show_survey(self, survey: dict[str, Any]) -> None:
        self._survey, self._of_steps = survey, {}
        self._write()

    def add(self, step: str, notes: list[str]) -> None:
        for note in notes:
            self._of_steps.setdefault(reworded(note), []).append(step)
        self._write()

    def _write(self) -> None:
        def remarks(key: str) -> list[str]:
            return [
                f"{html.escape(reworded(one['text']))} <i>{remedy(one, key == 'questions')}</i>"
                for one in self._survey.get(key, ())
            ]

        notes = [
            html.escape(f"{', '.join(dict.fromkeys(steps))}: {note}".lstrip(": "))
            for note, steps in self._of_steps.items()
        ]
        parts = (
            ("Please answer", BAD, remarks("questions")),
            ("Chosen for you; please check", WARY, remarks("choices")),
            ("Notes of the run", WARY, notes),
            ("What more data would add", GOOD, remarks("wishes")),
        )
        self.setHtml(
            "".join(
                f'<p style="margin: 4px 0; color: {colour}"><b>{title}</b></p>'
                + "".join(f'<p style="margin: 4px 0">{line}</p>' for line in lines)
                for title, colour, lines in parts
                if lines
            )
        )


class Steps(QTreeWidget):
    def __init__(self) -> None:
        super().__init__(rootIsDecorated=False)
        self.setHeaderLabels(["Step", "State"])
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.rows: dict[str, QTreeWidgetItem] = {}
        self.seconds: dict[str, float | None] = {}
        self.stale: list[str] = []

    def show_names(self, names: list[str]) -> None:
        self.clear()
        self.rows, self.seconds, self.stale = {}, {}, []
        for name in names:
            self.mark(name, "")

    def mark(self, name: str, state: str, colour: str = "", tip: str = "") -> None:
        if name not in self.rows:
            self.rows[name], self.seconds[name] = QTreeWidgetItem(self, [name]), None
        row = self.rows[name]
        row.setText(1, state)
        row.setForeground(1, QBrush(QColor(colour)) if colour else self.palette().text())
        row.setToolTip(1, f"<p>{html.escape(tip or state)}</p>")

    def show_planned(self, step: Event) -> None:
        name, state = step["step"], step["state"]
        text, colour = ("Stale", WARY) if step["stale"] else ("Not yet run", "")
        if state == "unchanged":
            text, colour = "Up to date", GOOD
        elif "seconds" in step:
            text += f", about {duration(step['seconds'])}"
        self.mark(name, text, colour, step["summary"])
        self.rows[name].setToolTip(0, f"<p>{html.escape(step['title'])}</p>")
        self.seconds[name] = {"unchanged": 0.0, "light": LIGHT}.get(state, step.get("seconds"))
        self.stale += [name] * step["stale"]

    def show_running(self, name: str) -> None:
        if name in self.rows:
            self.mark(name, "Running…")
            self.scrollToItem(self.rows[name])

    def show_stopped(self) -> None:
        for name, row in self.rows.items():
            if row.text(1) == "Running…":
                self.mark(name, "Stopped", BAD)

    def show_done(self, step: Event) -> None:
        self.mark(step["step"], "Up to date", GOOD, step["summary"])
        self.seconds[step["step"]] = 0.0
