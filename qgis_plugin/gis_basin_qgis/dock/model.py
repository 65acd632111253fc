"""The tabs that cut the model: under a point, and along a line."""

from __future__ import annotations

from typing import Any

from .. import results
from ..algorithms.arguments import crs_text
from .server import Server
from .widgets import Page, Picture

_TEXTS = {
    "profile": ("Click the map", "Click the map for the model's profile and amplification there."),
    "section": ("Draw a line", "Click along a line on the map, and end it with a right click."),
}


class ModelPage(Page):
    def __init__(self, iface: Any, server: Server, question: str) -> None:
        super().__init__(iface, server, "Model", lambda: results.known(kind="model"))
        self.answer: dict[str, Any] = {}
        self._question = question
        self._place: dict[str, Any] = {}
        self.picture = Picture()
        self.picture.resized.connect(self.update_if_seen)
        self.add_tool(_TEXTS[question][0], question == "section", self.look_at)
        self.add_button("Save the picture…", self.picture.save)
        self.column.addWidget(self.picture, 1)

    def look_at(self, points: list[Any]) -> None:
        crs = self.iface.mapCanvas().mapSettings().destinationCrs()
        self._place = {"points": [[point.x(), point.y()] for point in points]}
        self._place["crs"] = crs_text(crs) if crs.isValid() else None
        self.update_view()

    def update_view(self) -> None:
        if not self.chooser.path():
            self._failed(
                "There is no model yet. Run Velocity model or a project, or choose a file."
            )
        elif not self._place:
            self._failed(_TEXTS[self._question][1])
        else:
            if self.picture.image is None:
                self.picture.show_text("Working…")
            request = {"ask": self._question, "model": self.chooser.path(), **self._place}
            request["size"] = self.picture.size_wanted()
            self.server.ask(self._question, request, self._answered, self._failed)

    def forget(self) -> None:
        super().forget()
        self._place = {}

    def _answered(self, answer: dict[str, Any]) -> None:
        self.picture.show_png(answer.pop("png"))
        self.answer = answer

    def _failed(self, message: str) -> None:
        self.answer = {}
        self.picture.show_text(message)
