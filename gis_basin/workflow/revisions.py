"""Keeping the results of each revision of a study, and opening them to be compared."""

import json
import shutil
from pathlib import Path
from typing import Any

from ..io.files import replacing, safe_name
from ..runtime.errors import InputError, warn
from ..views.results import StepResults
from .catalogue import TOOLS
from .project import Project, Step, parse_toml, project_text
from .steps import StepRecord, stored_results

REPORT, QGIS_PROJECT, RUN = "report.html", "basin.qgz", "run.json"


def keep_revision(project: Project, out: Path, previous: dict[str, Any] | None) -> None:
    """Copy the last run's results aside if they are of another revision than the project now is."""
    was = (previous or {}).get("report", {}).get("Revision")
    if previous is None or not was or was == project.report.parties.get("Revision"):
        return
    if (target := project.path.parent / "revisions" / safe_name(was)).exists():
        return
    with replacing(target) as temporary:
        temporary.mkdir()
        for path in (out / Path(name).name for name in (*previous["steps"], REPORT, RUN)):
            if path.exists():
                (shutil.copytree if path.is_dir() else shutil.copy2)(path, temporary / path.name)
    warn(f"The results of the revision {was} are kept in {target}.")


def read_run(path: Path) -> tuple[dict[str, Any], list[StepResults]]:
    """The record and the results in a folder, or of a study by its folder or its project file."""
    project = path / "basin.toml" if path.is_dir() else path
    if not (path / RUN).is_file() and project.suffix == ".toml" and project.is_file():
        path = project.parent / parse_toml(project_text(project)).get("project", {}).get(
            "out", "results"
        )
    try:
        run, steps = json.loads((path / RUN).read_bytes()), []
        for name, listed in run["steps"].items():
            if (done := StepRecord.read(path / name)) is None:
                raise InputError(f"{path} lacks the results of the step '{name}'.")
            step = Step(name, TOOLS[done.provenance["tool"]], {}, {}, None, listed.get("title", ""))
            steps.append(stored_results(step, path / name, done, ""))
    except (OSError, json.JSONDecodeError, KeyError) as error:
        raise InputError(f"{path} holds no finished run that this version can read.") from error
    return run, steps
