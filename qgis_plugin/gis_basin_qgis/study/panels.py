"""What the library has to say of a study, and its steps."""

from __future__ import annotations

import html
from typing import Any

from qgis.PyQt.QtGui import QBrush, QColor
from qgis.PyQt.QtWidgets import (
    QHeaderView,
    QTextBrowser,
    QTreeWidget,
    QTreeWidgetItem,
)

from .countdown import LIGHT
from .job import Event
from .wording import duration, remedy, reworded

BAD, WARY, GOOD = "#b2182b", "#b35806", "#1b7837"
STEP_3D = "waves"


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
