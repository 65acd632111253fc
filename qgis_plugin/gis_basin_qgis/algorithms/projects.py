"""The algorithms that run a whole project file, and load its results as a group."""

from __future__ import annotations

import json
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsProcessingOutputFile,
    QgsProcessingOutputFolder,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.utils import iface

from .. import child, environment, results
from ..child import Cancelled, Failure
from ..threads import in_main_thread
from .arguments import is_given
from .base import Algorithm, Command
from .parameters import make_advanced

_ASK_OUT = (
    "import sys, tomllib; text = open(sys.argv[1], encoding='utf-8-sig').read(); "
    "print(tomllib.loads(text)['project'].get('out', 'results'))"
)


class _ProjectAlgorithm(Algorithm):
    def createInstance(self) -> _ProjectAlgorithm:
        return type(self)()

    def group(self) -> str:
        return "Projects"

    def shortDescription(self) -> str:
        return self.shortHelpString().partition("\n")[0]

    def _add_common(self) -> None:
        self.addParameter(
            QgsProcessingParameterBoolean("load", "Load the results as a group", True)
        )
        self.addOutput(QgsProcessingOutputHtml("report", "Report"))
        self.addOutput(QgsProcessingOutputFile("qgis_project", "QGIS project"))

    def _run(self, arguments: list[str], out: Path | None, feedback: Any) -> Path:
        command = Command(feedback)
        try:
            return Path(command.run(arguments)["out"])
        except Cancelled:
            if command.begun and out:  # before that, the folder may be another run's
                _sweep(out)
            raise

    def _finish(self, out: Path, parameters: dict, context: Any, **origin: str) -> dict[str, Any]:
        if context.project() is not None:
            load = self.parameterAsBoolean(parameters, "load", context)
            in_main_thread(lambda: _show(out, load, origin))
        files = {"report": out / "report.html", "qgis_project": out / "basin.qgz", "folder": out}
        return {name: str(path) for name, path in files.items()}


class RunProject(_ProjectAlgorithm):
    def name(self) -> str:
        return "run_project"

    def displayName(self) -> str:
        return "Run a project file"

    def shortHelpString(self) -> str:
        return (
            "Run the steps of a project file (basin.toml), and load the results as a group.\n"
            "The whole file is checked first. Steps whose inputs and settings are unchanged are "
            "skipped, so after a re-pick only what depends on it is computed. A cancelled run "
            "goes on from its last finished step."
        )

    def initAlgorithm(self, configuration: Any = None) -> None:
        files = "Project files (*.toml)"
        self.addParameter(QgsProcessingParameterFile("project", "Project file", fileFilter=files))
        for name, text in (("out", "results"), ("inputs", "input files")):
            text = f"Folder of the {text}, in place of the project file's own"
            folder = QgsProcessingParameterFile.Behavior.Folder
            self.addParameter(
                make_advanced(QgsProcessingParameterFile(name, text, folder, optional=True))
            )
        self.addParameter(QgsProcessingParameterBoolean("force", "Run unchanged steps too", False))
        self._add_common()
        self.addOutput(QgsProcessingOutputFolder("folder", "Folder of the results"))

    def prepareAlgorithm(self, parameters: dict, context: Any, feedback: Any) -> bool:
        if sys.platform == "win32":  # which lets nobody replace a file that a layer has open
            project = str(Path(self.parameterAsFile(parameters, "project", context)).absolute())
            in_main_thread(lambda: _release(project))
        return True

    def compute(self, parameters: dict, context: Any, feedback: Any) -> dict[str, Any]:
        paths = {
            name: str(Path(self.parameterAsFile(parameters, name, context)).absolute())
            for name in ("project", "out", "inputs")
            if is_given(parameters.get(name))
        }
        project = Path(paths["project"])
        options = [f"--{name}={paths[name]}" for name in ("out", "inputs") if name in paths]
        options += ["--force"] if self.parameterAsBoolean(parameters, "force", context) else []
        out = Path(paths["out"]) if "out" in paths else None
        if out is None:
            with suppress(Failure):  # the run itself says what is wrong with the file
                asked = [environment.required(), "-c", _ASK_OUT, str(project)]
                out = project.parent / child.output(asked)
        out = self._run(["run", *options, "--", str(project)], out, feedback)
        return self._finish(out, parameters, context, **paths)


class Demo(_ProjectAlgorithm):
    def name(self) -> str:
        return "demo"

    def displayName(self) -> str:
        return "Create and run the demo"

    def shortHelpString(self) -> str:
        return (
            "Make a synthetic survey of an alpine valley, and run the whole job on it.\n"
            "It takes a few minutes. The folder then holds the survey, its project file "
            "basin.toml, the results and a report. Nothing in it was measured."
        )

    def initAlgorithm(self, configuration: Any = None) -> None:
        text = "Seed: another gives another survey"
        seed = QgsProcessingParameterNumber("seed", text, defaultValue=0, minValue=0)
        self.addParameter(make_advanced(seed))
        self._add_common()
        self.addParameter(QgsProcessingParameterFolderDestination("folder", "Folder for the demo"))

    def compute(self, parameters: dict, context: Any, feedback: Any) -> dict[str, Any]:
        folder = Path(self.parameterAsFileOutput(parameters, "folder", context)).absolute()
        seed = self.parameterAsInt(parameters, "seed", context)
        out = self._run(["demo", f"--seed={seed}", "--", str(folder)], folder, feedback)
        return self._finish(out, parameters, context, project=str(folder / "basin.toml"))


def _sweep(out: Path) -> None:
    """Remove what a stopped run left unfinished. Finished steps stay, for it to go on from."""
    unfinished = [path for path in out.glob(".work/*") if not (path / "step.json").is_file()]
    for path in (*unfinished, *out.rglob(".partial-*")):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
    with suppress(OSError):
        (out / ".work").rmdir()


def _release(project: str) -> None:
    """Close the files of a project file's results. The run loads them again."""
    for out in {Path(record["path"]).parents[1] for record in results.known(project=project)}:
        _remove_layers(out)
    for out in (Path(project).parent, Path(project).parent / "results"):
        _remove_layers(out.resolve())


def _remove_layers(out: Path) -> tuple[int, dict[tuple[str, str], bool]]:
    """Take an earlier run off the map, but nothing that the user added.

    Returns where it was in the legend, and which of its layers were switched on.
    """
    project = QgsProject.instance()
    root, place = project.layerTreeRoot(), 0
    own = [
        key
        for key, layer in project.mapLayers().items()
        if (layer.customProperty(results.REPLACED) or re.match(r"layer_\d{4}_", key))
        and (file := results.file_of(layer))
        and file.parent.parent == out
    ]
    nodes = [node for node in root.findLayers() if node.layerId() in own]
    seen = {(n.parent().name(), n.name()): n.itemVisibilityChecked() for n in nodes}
    parents = {node.parent() for node in nodes}
    project.removeMapLayers(own)
    for group in parents:
        while group is not root and not sip.isdeleted(group) and not group.children():
            emptied, group = group, group.parent()
            place = group.children().index(emptied) if group is root else place
            group.removeChildNode(emptied)
    return place, seen


def _show(out: Path, load: bool, origin: dict[str, str]) -> None:
    out = out.resolve()
    place, seen = _remove_layers(out) if load else (0, {})
    run = json.loads((out / "run.json").read_text(encoding="utf-8"))
    steps = run["steps"].items()
    results.reload_layers(
        [out / s / file for s, done in steps for file in done["outputs"].values()]
    )
    if load:
        _load_group(out, run["title"], place, seen)
    results.add(results.of_run(out, **origin))


def _load_group(out: Path, title: str, place: int, seen: dict[tuple[str, str], bool]) -> None:
    """Copy the layers and groups of the run's own QGIS project."""
    project, stored = QgsProject.instance(), QgsProject()
    stored.read(str(out / "basin.qgz"))
    layers = []

    def copy(source: Any, group: Any) -> Any:
        for node in source.children():
            if QgsLayerTree.isGroup(node):
                added = copy(node, group.addGroup(node.name()))
                added.setExpanded(node.isExpanded())
                continue
            layers.append(node.layer().clone())
            layers[-1].setCustomProperty(results.REPLACED, True)
            added = group.addLayer(layers[-1])
            checked = seen.get((source.name(), node.name()), node.itemVisibilityChecked())
            added.setItemVisibilityChecked(checked)
            added.setExpanded(checked)
        return group

    group = copy(stored.layerTreeRoot(), QgsLayerTreeGroup(title))
    if not project.mapLayers() and not project.crs().isValid():
        project.setCrs(stored.crs())
    project.addMapLayers(layers, False)
    project.layerTreeRoot().insertChildNode(place, group)
    if iface is not None and layers:
        canvas = iface.mapCanvas()
        box = canvas.mapSettings().layerExtentToOutputExtent(layers[-1], layers[-1].extent())
        if not box.intersects(canvas.extent()):
            canvas.zoomToFeatureExtent(box)
    stored.clear()
