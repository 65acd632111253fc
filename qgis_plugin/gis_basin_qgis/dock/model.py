"""The tabs that cut the model: under a point, and along a line."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QTextBrowser

from .. import results
from ..algorithms.arguments import crs_text
from .server import Server
from .widgets import Page, Picture


class _ModelPage(Page):
    def __init__(self, iface: Any, server: Server, question: str, tool: str, hint: str) -> None:
        super().__init__(iface, server, "Model", lambda: results.known(kind="model"))
        self.answer: dict[str, Any] = {}
        self._question, self._hint = question, hint
        self._place: dict[str, Any] = {}
        self.picture = Picture()
        self.picture.resized.connect(self.update_if_seen)
        self.add_tool(tool, question == "section", self.look_at)
        self.add_button("Save the picture…", self.picture.save)
        self.add_button("3D view", self._open_in_3d).setToolTip("The ground and the horizons")
        self.body = QHBoxLayout()
        self.body.addWidget(self.picture, 3)
        self.column.addLayout(self.body, 1)

    def look_at(self, points: list[Any]) -> None:
        crs = self.iface.mapCanvas().mapSettings().destinationCrs()
        self._place = {"points": [[point.x(), point.y()] for point in points]}
        self._place["crs"] = crs_text(crs) if crs.isValid() else None
        self.update_view()

    def where(self) -> dict[str, Any]:
        return {"model": self.chooser.path(), **self._place}

    def update_view(self) -> None:
        if not self.chooser.path():
            self.failed("There is no model yet. Run Velocity model or a project, or choose a file.")
        elif not self._place:
            self.failed(self._hint)
        else:
            if self.picture.image is None:
                self.picture.show_text("Working…")
            request = {"ask": self._question, "size": self.picture.size_wanted(), **self.where()}
            self.server.ask(self._question, request, self.answered, self.failed)

    def forget(self) -> None:
        super().forget()
        self._place = {}

    def answered(self, answer: dict[str, Any]) -> None:
        self.picture.show_png(answer.pop("png"))
        self.answer = answer

    def failed(self, message: str) -> None:
        self.answer = {}
        self.picture.show_text(message)

    def complain(self, message: str) -> None:
        self.iface.messageBar().pushCritical("GIS Basin", message)

    def _open_in_3d(self) -> None:
        from .scene import open_scene

        if self.chooser.path():
            request = {"ask": "surfaces", "model": self.chooser.path()}
            self.server.ask("", request, lambda own: open_scene(self.iface, own), self.complain)


class PlacePage(_ModelPage):
    def __init__(self, iface: Any, server: Server) -> None:
        hint = "Click the map for the profile, the class and the design spectrum there."
        super().__init__(iface, server, "profile", "Click the map", hint)
        self.verdict = QTextBrowser()
        self.body.addWidget(self.verdict, 1)
        self._export = self.add_button("Export…", self._choose_file)

    def where(self) -> dict[str, Any]:
        return {**super().where(), "designs": [own["path"] for own in results.known(view="design")]}

    def answered(self, answer: dict[str, Any]) -> None:
        super().answered(answer)
        cells = (map(html.escape, pair) for pair in answer["facts"].items())
        rows = (f"<tr><td>{name}&nbsp;</td><td><b>{value}</b></td></tr>" for name, value in cells)
        self.verdict.setHtml(f"<table>{''.join(rows)}</table>")
        self._export.setEnabled(True)

    def failed(self, message: str) -> None:
        super().failed(message)
        self.verdict.clear()
        self._export.setEnabled(False)

    def _choose_file(self) -> None:
        dialog = QFileDialog(self, "Export this place", "", "Workbook (*.xlsx)")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("xlsx")
        dialog.fileSelected.connect(self._export_to)
        dialog.open()

    def _export_to(self, path: str) -> None:
        def done(_: Any) -> None:
            self.iface.messageBar().pushSuccess("GIS Basin", f"{Path(path).name} is written.")

        request = {"ask": "export_place", "path": path, **self.where()}
        self.server.ask("", request, done, self.complain)


class SectionPage(_ModelPage):
    def __init__(self, iface: Any, server: Server) -> None:
        hint = "Click along a line on the map, and end it with a right click."
        super().__init__(iface, server, "section", "Draw a line", hint)

    def where(self) -> dict[str, Any]:
        """With the last depths of the model's own run, or else the newest of any."""
        run = Path(self.chooser.path()).parent.parent
        views = "depths", "interface", "tops"
        holes = [own["path"] for view in views for own in results.known(view=view)]
        holes.sort(key=lambda own: Path(own).parent.parent != run)
        return {**super().where(), "holes": holes}
