"""The dialog's widgets, and where they stand."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from .files import Files
from .panels import Notes, Steps
from .preview import Preview
from .request import Request
from .settings import Settings
from .sources import FolderField, LayerField

_BUTTONS = {
    "outline": "Draw the outline",
    "again": "Look again",
    "reset": "Undo corrections",
    "report": "Open the report",
    "run": "Run",
    "cancel": "Cancel",
    "close": "Close",
}


class Form:
    def __init__(self, dialog: QWidget) -> None:
        self.data = FolderField("A folder of field data; it is only read")
        self.layers = LayerField()
        self.study = FolderField("For the project file and the results")
        self.files, self.preview = Files(), Preview()
        self.settings, self.notes, self.steps = Settings(), Notes(), Steps()
        self.status = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.bar, self.left = QProgressBar(textVisible=False, maximum=0), QLabel()
        self.buttons = {key: QPushButton(text, autoDefault=False) for key, text in _BUTTONS.items()}
        self.files.selected.connect(self.preview.emphasise)
        self._has_files = True

        self._top = QWidget()
        top = QGridLayout(self._top)
        top.setContentsMargins(0, 0, 0, 0)
        for row, widgets in enumerate(
            (
                (QLabel("Data folder"), self.data, QLabel("Layers"), self.layers),
                (QLabel("Study folder"), self.study),
            )
        ):
            for column, widget in enumerate(widgets):
                top.addWidget(widget, row, column)
        again = QHBoxLayout()
        for key in ("outline", "again", "reset"):
            again.addWidget(self.buttons[key])
        top.addLayout(again, 1, 3)
        top.setColumnStretch(1, 2)
        top.setColumnStretch(3, 1)
        upper = _split(Qt.Orientation.Horizontal, {self.files: 660, self.preview: 440})
        lower = _split(
            Qt.Orientation.Horizontal, {self.settings: 370, self.notes: 450, self.steps: 280}
        )
        bottom = QHBoxLayout()
        bottom.addWidget(self.bar, 3)
        bottom.addWidget(self.left)
        bottom.addStretch(1)
        for key in ("report", "run", "cancel", "close"):
            bottom.addWidget(self.buttons[key])
        layout = QVBoxLayout(dialog)
        layout.addWidget(self._top)
        layout.addWidget(_split(Qt.Orientation.Vertical, {upper: 320, lower: 350}), 1)
        layout.addWidget(self.status)
        layout.addLayout(bottom)

    def show_request(self, request: Request, layers: bool) -> None:
        self._has_files = not request.settings_only
        self.data.show_path(request.folder)
        self.study.show_path(request.study)
        if layers:  # not while the user is ticking them
            self.layers.show_layers(list(request.layers))
        self.settings.show_request(request)
        self.show_survey({}, request)
        self.show_running(False)

    def show_survey(self, survey: dict[str, Any], request: Request) -> None:
        self.preview.show_survey(survey)
        self.files.show_survey(survey, request)
        self.notes.show_survey(survey)
        self.steps.show_names(survey.get("steps", []))
        if survey:
            self.settings.show_survey(survey)

    def show_running(self, running: bool) -> None:
        for widget in (self._top, self.settings, self.buttons["run"]):
            widget.setEnabled(not running)
        for widget in (self.files, self.layers, self.buttons["reset"]):
            widget.setEnabled(not running and self._has_files)
        self.buttons["report"].setEnabled(False)

    def say(self, text: str, colour: str = "", busy: bool = False) -> None:
        self.status.setText(text)
        self.status.setStyleSheet(f"font-weight: bold; color: {colour}" if colour else "")
        self.buttons["cancel"].setEnabled(busy)
        self.bar.setVisible(busy)
        if not busy:
            self.bar.setRange(0, 0)
            self.left.clear()

    def show_progress(self, fraction: float, left: str) -> None:
        self.bar.setRange(0, 1000)
        self.bar.setValue(round(1000 * fraction))
        self.left.setText(left)


def _split(orientation: Any, sizes: dict[Any, int]) -> QSplitter:
    splitter = QSplitter(orientation, childrenCollapsible=False)
    for widget in sizes:
        splitter.addWidget(widget)
    splitter.setSizes(list(sizes.values()))
    return splitter
