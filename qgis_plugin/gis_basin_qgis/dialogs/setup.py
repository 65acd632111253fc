"""The dialog that finds, checks or creates the environment in which gis_basin runs."""

from __future__ import annotations

import html
import os
import threading
from pathlib import Path
from typing import Any, Callable

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QGroupBox,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
)

from .. import environment
from ..threads import in_background


class SetupDialog(QDialog):
    ready = pyqtSignal()
    _logged = pyqtSignal(str)

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set up GIS Basin")
        self.resize(680, 520)
        self.busy = False
        self._stop = threading.Event()
        self.status = QLabel(wordWrap=True)
        self.python, self.folder = QgsFileWidget(), QgsFileWidget()
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.folder.setFilePath(str(environment.home() / "environment"))
        self.python.setFilePath(environment.chosen())
        self.log = QPlainTextEdit(readOnly=True)
        self._logged.connect(self.log.appendPlainText)
        self._bar = QProgressBar(minimum=0, maximum=0, visible=False)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self._cancel = buttons.addButton("Stop", QDialogButtonBox.ButtonRole.ActionRole)
        self._cancel.clicked.connect(lambda: self._stop.set())
        version = environment.bundled()["version"]
        self._boxes = [
            _box(
                "Create an environment",
                f"Installs gis_basin {version} from the plugin, and downloads the packages that it "
                "needs. That takes a few minutes and about 1 GB in this folder. QGIS's own Python "
                "is not changed.",
                self.folder,
                {"Create or update": self.create_environment},
            ),
            _box(
                "Or use one that has gis_basin",
                "Its Python program, or its folder:",
                self.python,
                {"Use": self.use_environment, "Search": self.find_environment},
            ),
        ]
        layout = QVBoxLayout(self)
        for widget in (self.status, *self._boxes, self._bar, self.log, buttons):
            layout.addWidget(widget)

    def find_environment(self) -> None:
        self._start(
            "Looking for an environment with gis_basin…",
            lambda: environment.find(self._logged.emit, self._stop.is_set),
        )

    def use_environment(self) -> None:
        if not self.python.filePath().strip():
            self._say("Name the environment's Python first.", "#b2182b")
            return
        python = str(environment.python_of(Path(self.python.filePath().strip()).expanduser()))
        self._start("Checking…", lambda: (python, environment.check(python, self._stop.is_set)))

    def create_environment(self) -> None:
        folder = Path(self.folder.filePath().strip()).expanduser()
        if not folder.is_absolute():
            self._say("Choose a folder for the environment first.", "#b2182b")
            return
        self._start(
            "Installing. You can go on working in QGIS.",
            lambda: environment.create(folder, self._logged.emit, self._stop.is_set),
        )

    def _start(self, text: str, work: Callable[[], Any]) -> None:
        if not self.busy:
            self._stop.clear()
            self.log.clear()
            self._say(text, busy=True)
            in_background(work, self._succeeded, lambda problem: self._say(problem, "#b2182b"))

    def _succeeded(self, found: tuple[str, dict[str, Any]]) -> None:
        python, catalogue = found
        environment.choose(python, catalogue)
        self.python.setFilePath(python)
        text = (
            f"Ready: gis_basin {catalogue['version']}, with {len(catalogue['tools'])} tools in the "
            "Processing Toolbox. To try it: Plugins > GIS Basin > Create and run the demo."
        )
        if os.environ.get(environment.VARIABLE, python) != python:
            text = f"This one works, but the variable {environment.VARIABLE} names another."
        self._say(text, "#1b7837")
        self.ready.emit()

    def _say(self, text: str, colour: str = "", busy: bool = False) -> None:
        self.busy = busy
        self.status.setText(f'<b style="color: {colour}">{html.escape(text)}</b>')
        self._bar.setVisible(busy)
        self._cancel.setEnabled(busy)
        for box in self._boxes:
            box.setEnabled(not busy)


def _box(title: str, text: str, field: Any, actions: dict[str, Callable[[], None]]) -> QGroupBox:
    box = QGroupBox(title)
    layout = QGridLayout(box)
    layout.addWidget(QLabel(text, wordWrap=True), 0, 0, 1, 1 + len(actions))
    layout.addWidget(field, 1, 0)
    layout.setColumnStretch(0, 1)
    for column, (name, action) in enumerate(actions.items(), 1):
        button = QPushButton(name, autoDefault=False)
        button.clicked.connect(lambda _=False, action=action: action())
        layout.addWidget(button, 1, column)
    return box
