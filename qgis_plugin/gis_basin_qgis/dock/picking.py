"""What the tabs for picking share: where a pick is kept, and running again with it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from .. import environment, results
from .widgets import Page


class PickingPage(Page):
    answer: dict[str, Any]

    def origin(self) -> dict[str, Any]:
        """What made the chosen result: a project file, or an algorithm with its table of picks."""
        record = self.chooser.record()
        found: dict = {key: record[key] for key in ("project", "inputs") if key in record}
        if "records" in record:
            found["picks"] = results.picks_for(QgsProject.instance(), record["records"])
        return found

    def keep(self, request: dict[str, Any]) -> None:
        request, bar = {**self.origin(), **request}, self.iface.messageBar()
        records = self.chooser.record().get("records")
        if records and not request["picks"]:
            request["picks"] = str(_new_table(records.partition(":")[0]))

        def done(answer: dict[str, Any]) -> None:
            if records:
                results.keep_picks(records, answer["picks"])
            if answer["changed"]:
                bar.pushMessage("GIS Basin", answer["changed"], duration=15)
            self.update_view()

        self.server.ask("", request, done, lambda text: bar.pushCritical("GIS Basin", text))

    def run_again(self) -> None:
        from qgis import processing

        record = self.chooser.record()
        if "algorithm" in record:
            processing.execAlgorithmDialog(record["algorithm"], record["settings"])
        else:
            given: dict = {key: record[key] for key in ("out", "inputs") if key in record}
            given["project"] = self.answer.get("project") or ""
            processing.execAlgorithmDialog("gis_basin:run_project", given)


def _new_table(tool: str) -> Path:
    """A place for picks that outlives temporary results: beside the QGIS project, once saved."""
    home = QgsProject.instance().homePath()
    folder, number = Path(home) if home else environment.home() / "picks", 1
    while (path := folder / f"{'hv' if tool == 'hvsr' else tool}_picks_{number}.csv").exists():
        number += 1
    return path
