"""The algorithm of a tool, made from the tool's description alone."""

from __future__ import annotations

import csv
import re
import tempfile
import time
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputString, QgsProcessingUtils

from .. import results
from ..threads import in_main_thread
from . import outputs
from .arguments import Arguments, is_given
from .base import Algorithm, Command
from .groups import group_of
from .layers import loose_file
from .parameters import CRS, Described, definitions, help_page, title
from .preselection import preselected


class ToolAlgorithm(Algorithm):
    def __init__(self, tool: Described) -> None:
        super().__init__()
        self.tool = tool
        own_crs = any(item["name"] == "crs" for item in tool["parameters"])
        self.items = [*tool["parameters"], *([] if own_crs else [CRS])]
        self._page = {"name": "html", "kind": "file", "view": "", "optional": True}
        self._page.update(file=f"{tool['name']}.html", help="A report with the results' pictures.")
        self._outputs = [*tool["outputs"], self._page]

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self.tool)

    def name(self) -> str:
        return self.tool["name"]

    def displayName(self) -> str:
        return self.tool["title"]

    def group(self) -> str:
        return group_of(self.name(), self.tool["group"])

    def tags(self) -> list[str]:
        return ["basin", *self.tool["name"].split("_")]

    def shortDescription(self) -> str:
        return self.tool["summary"]

    def shortHelpString(self) -> str:
        return help_page(self.tool)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for item in self.items:
            for definition in definitions(item, self.tool):
                self.addParameter(definition)
        for output in self._outputs:
            made = outputs.destination(output, output is self._outputs[0])
            if output is self._page:
                made.setDescription(f"Report: {self.tool['title']}")
            self.addParameter(made)
        self.addOutput(QgsProcessingOutputString("summary", "What the tool found"))

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """Called before the standard dialog is built, and not for models or scripts."""
        for name, value in preselected(self.tool).items():
            self.parameterDefinition(name).setGuiDefaultValueOverride(value)

    def compute(self, parameters: dict, context: Any, feedback: Any) -> dict[str, Any]:
        targets = self._targets(parameters, context)
        made: list[tuple[Described, Path]] = []
        try:
            with tempfile.TemporaryDirectory(prefix="gis-basin-") as work:
                arguments = Arguments(self, parameters, context, feedback, Path(work))
                outputs.check_targets(targets, arguments.files)
                records = self._add_picks(arguments, parameters, context, feedback, Path(work))
                out = Path(work) / "results"
                report = any(output is self._page for output, _ in targets)
                options = [f"--out={out}", "--report" if report else "--no-report"]
                command = Command(feedback)
                command.run([self.name().replace("_", "-"), *options, *arguments.command_line()])
                ready = [(o, path) for o, path in targets if (out / o["file"]).exists()]
                outputs.publish([(out / output["file"], path) for output, path in ready])
                made = ready
        finally:
            self._present(targets, made, context)
        self._announce(
            made, {**parameters, "crs": "".join(arguments.values.get("crs", ()))}, context, records
        )
        paths = {outputs.key(output): str(path) for output, path in made}
        return {**paths, "summary": " ".join(command.summaries)}

    def _targets(self, parameters: dict, context: Any) -> list[tuple[Described, Path]]:
        targets = []
        for output in self._outputs:
            if is_given(parameters.get(outputs.key(output))):
                layer = output["kind"] in outputs.LAYERS
                read = self.parameterAsOutputLayer if layer else self.parameterAsFileOutput
                if text := read(parameters, outputs.key(output), context):
                    targets.append((output, Path(text).absolute()))
        return targets

    def _add_picks(
        self, arguments: Arguments, parameters: dict, context: Any, feedback: Any, work: Path
    ) -> str:
        """Pass on the picks that were made in the dock. Returns the records that they are of."""
        if "picks" not in {item["name"] for item in self.items}:
            return ""
        of = "records", "shots", "sensors", "wave", "method"  # one array gives several curves
        records = (
            f"{self.name()}:{''.join(own for key in of for own in arguments.values.get(key, ()))}"
        )
        picks = results.picks_for(context.project(), records)
        if picks and arguments.values.get("picks"):
            if Path(picks).resolve() not in arguments.files:
                feedback.pushWarning(f"Picks is given, so the picks in {picks} are not used.")
        elif picks:
            feedback.pushWarning(f"Your picks from the GIS Basin panel are used: {picks}")
            arguments.values["picks"] = [picks]
            if is_given(parameters.get("stations")) and not loose_file(
                parameters["stations"], context
            ):
                stations = self.parameterAsSource(parameters, "stations", context)
                arguments.values["picks"] = _picks_of(stations, Path(picks), work)
        return records

    def _present(self, targets: list, made: list, context: Any) -> None:
        """Have the layers that were made styled on loading, and the others not looked for."""
        wanted = {path: output for output, path in targets}
        main = next((output for output, _ in made if output["kind"] in outputs.LAYERS), None)
        loading = context.layersToLoadOnCompletion()
        for text in list(loading):
            path = Path(text).absolute()
            if (output := wanted.get(path)) is None:
                continue
            if (output, path) not in made:
                del loading[text]
                continue
            unnamed = self.parameterDefinition(outputs.key(output)).description()
            names = self.tool["title"], title(output["name"]), unnamed
            loading[text].setPostProcessor(outputs.Presenter(path, *names, output is main))
        context.setLayersToLoadOnCompletion(loading)

    def _announce(self, made: list, parameters: dict, context: Any, records: str) -> None:
        if context.project() is None:
            return
        more: dict[str, Any] = {"beside": {output["name"]: str(path) for output, path in made}}
        if records:
            given = (item["name"] for item in self.items if item["name"] != "picks")
            plain = (str, int, float, list)
            more["settings"] = {
                n: parameters[n] for n in given if isinstance(parameters.get(n), plain)
            }
            kept = (
                item
                for item in made
                if Path(QgsProcessingUtils.tempFolder()) not in item[1].parents
            )
            more["settings"].update({outputs.key(output): str(path) for output, path in kept})
            more.update(records=records, algorithm=self.id())
        when = time.strftime("%d %b %H:%M:%S")
        found = [
            results.record(output, path, f"{self.tool['title']}, {when} ({path.name})", **more)
            for output, path in made
            if output is not self._page
        ]

        def update() -> None:
            results.reload_layers([path for _, path in made])
            if found:
                results.add(found)

        in_main_thread(update)


def _picks_of(stations: Any, picks: Path, work: Path) -> list[str]:
    """The table of picks without the stations that a selection or a filter leaves out."""
    cells = (cell for feature in stations.getFeatures() for cell in feature.attributes())
    present = {f"{c:.15g}" if isinstance(c, float) else str(c).strip().casefold() for c in cells}
    try:
        comment, header, *rows = picks.read_text(encoding="utf-8").splitlines()
    except ValueError:
        return [str(picks)]
    if header != "name,f0":  # another program has saved it, and only the library can read that
        return [str(picks)]
    names = (re.sub(r" \(\d+\)$", "", "".join(row[:1])) for row in csv.reader(rows))
    rows = [row for row, name in zip(rows, names) if name.casefold() in present]
    (work / picks.name).write_text("\n".join([comment, header, *rows, ""]), encoding="utf-8")
    return [str(work / picks.name)] if rows else []
