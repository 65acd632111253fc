"""The tab of dispersion curves, where a stretch is picked anew or rejected."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel

from .. import results
from .picking import PickingPage
from .server import Server
from .widgets import Picture

_HINT = "Click along the ridge to be followed, or at both ends of a stretch to be rejected."


class DispersionPage(PickingPage):
    def __init__(self, iface: Any, server: Server) -> None:
        super().__init__(iface, server, "Curve", lambda: results.known(view="dispersion"))
        self.answer = {}
        self._points: list[list[float]] = []  # each a frequency and a velocity
        self.chooser.changed.connect(self._clear)
        self.picture = Picture()
        self.picture.setCursor(Qt.CursorShape.CrossCursor)
        self.picture.clicked.connect(self._clicked)
        self.picture.resized.connect(self.update_if_seen)
        self.add_button("Save the picture…", self.picture.save)
        self.hint, below = QLabel(_HINT, wordWrap=True), QHBoxLayout()
        below.addWidget(self.hint, 1)
        self._on_clicks = [
            self.add_button("Use these picks", lambda: self._pick("use"), below),
            self.add_button("Reject this stretch", lambda: self._pick("reject"), below),
            self.add_button("Clear the clicks", self._clear, below),
        ]
        self._undo = self.add_button("Undo all", lambda: self._pick("undo"), below)
        self.add_button("Run again…", self.run_again, below)
        self.column.addWidget(self.picture, 1)
        self.column.addLayout(below)
        self._clear()

    def update_view(self) -> None:
        self.answer = {}  # until the picture is of the curve that a pick would go to
        if not self.chooser.path():
            self._failed("There is no dispersion curve yet. Run an array, MASW or a project.")
            return
        request = {"ask": "dispersion", "curve": self.chooser.path(), **self.origin()}
        request["size"] = self.picture.size_wanted()
        self.server.ask("dispersion", request, self._answered, self._failed)

    def _clicked(self, *place: float) -> None:
        axes = self.answer.get("axes", ())
        shares = [(own - first) / (last - first) for own, (first, last, *_) in zip(place, axes)]
        if shares and all(0 <= share <= 1 for share in shares):
            self._points.append(
                [low * (high / low) ** s for s, (*_, low, high) in zip(shares, axes)]
            )
            self._show([*self.picture.marks, place])

    def _clear(self) -> None:
        self._points = []
        self._show([])

    def _show(self, marks: list[Any]) -> None:
        self.picture.show_marks(marks)
        for button in self._on_clicks:
            button.setEnabled(bool(marks))

    def _pick(self, action: str) -> None:
        curve = self.chooser.path()
        self.keep({"ask": "repick", "curve": curve, "action": action, "points": self._points})
        self._clear()

    def _answered(self, answer: dict[str, Any]) -> None:
        self.picture.show_png(answer.pop("png"))
        self.answer, count = answer, len(answer["picks"])
        self._undo.setEnabled(bool(count))
        kept = f"A run uses your picks at {count} frequencies: orange is picked, red is rejected."
        self.hint.setText(kept if count else _HINT)

    def _failed(self, message: str) -> None:
        self.picture.show_text(message)
        self._undo.setEnabled(False)
