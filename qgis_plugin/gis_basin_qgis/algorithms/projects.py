"""The algorithms that run a whole project file, and load its results as a group."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputFolder,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
)

from .. import child, environment, runs
from ..child import Cancelled, Failure
from ..threads import in_main_thread
from .arguments import is_given
from .base import Algorithm, Command
from .groups import group_of
from .parameters import make_advanced

_ASK_OUT = (
    "import sys, tomllib; text = open(sys.argv[1], encoding='utf-8-sig').read(); "
    "print(tomllib.loads(text)['project'].get('out', 'results'))"
)


class _ProjectAlgorithm(Algorithm):
    def createInstance(self) -> _ProjectAlgorithm:
        return type(self)()

    def group(self) -> str:
        return group_of(self.name(), "Projects")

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
                runs.sweep(out)
            raise

    def _finish(self, out: Path, parameters: dict, context: Any, **origin: str) -> dict[str, Any]:
        if context.project() is not None:
            load = self.parameterAsBoolean(parameters, "load", context)
            in_main_thread(lambda: runs.show(out, load, origin))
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
        project = str(Path(self.parameterAsFile(parameters, "project", context)).absolute())
        problems: list[str] = []
        in_main_thread(lambda: problems.append(runs.release(project)))
        if any(problems):
            raise QgsProcessingException(problems[0])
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
        try:
            out = self._run(["run", *options, "--", str(project)], out, feedback)
            return self._finish(out, parameters, context, **paths)
        finally:
            in_main_thread(runs.reopen)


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
