"""Which project an output folder belongs to, and the hashes of its report and QGIS project."""

import json
import tomllib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from .._version import FORMAT
from ..io.files import relative_path, write_text
from ..runtime.errors import InputError, collect_warnings
from .project import Project, project_text


@dataclass(frozen=True)
class Owner:
    """`project` is the project file, from the output folder.

    `is_foreign` says that the folder holds the results of another project, whose file is gone.
    """

    FILE: ClassVar[str] = ".project.json"

    project: str
    views: dict[str, str] = field(default_factory=dict)
    is_foreign: bool = False

    def write(self, folder: Path) -> None:
        record = {"format": FORMAT, "project": self.project, "views": self.views}
        path, text = folder / self.FILE, json.dumps(record, indent=1)
        if not path.is_file() or path.read_bytes() != text.encode():
            write_text(path, text)


def read_owner(project: Project, out: Path, previous: dict[str, Any] | None) -> Owner:
    """The project as the folder's owner. A folder that another project still uses is refused.

    `previous` is the folder's record of its last whole run.
    """
    own = project.path.resolve()
    name = relative_path(own, out.resolve())
    recorded, views = None, {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((out / Owner.FILE).read_bytes())
        recorded, views = (out.resolve() / record["project"]).resolve(), dict(record["views"])
    if recorded is not None and recorded.is_file() and recorded.samefile(own):
        return Owner(name, views)
    likeness = _likeness(project.title, [step.name for step in project.steps], previous)
    if recorded is not None and recorded.is_file():
        others = [recorded] if any(out.glob("*/step.json")) else []
    else:  # the first release did not record the file
        files = (path for path in sorted(own.parent.glob("*.toml")) if path != own)
        others = [path for path in files if _likeness_of(path, out, previous) > likeness]
    if others:
        raise InputError(
            f"{out} holds the results of another project, {others[0].name}. Give this one a "
            'folder of its own: out = "..." under [project], or --out.'
        )
    is_foreign = previous is not None and not likeness
    return Owner(name, {} if is_foreign else views, is_foreign)


def _likeness(title: str, steps: list[str], previous: dict[str, Any] | None) -> int:
    """How many of its title and its steps a project shares with the last run."""
    run = previous or {}
    return (title == run.get("title")) + (set(steps) == set(run.get("steps", ())))


def _likeness_of(path: Path, out: Path, previous: dict[str, Any] | None) -> int:
    """That of another project file, if its results go to the same folder."""
    with suppress(InputError, ValueError, KeyError, TypeError, AttributeError), collect_warnings():
        document = tomllib.loads(project_text(path))
        header = document["project"]
        if (path.parent / header.get("out", "results")).resolve() == out.resolve():
            title = header.get("title") or path.parent.name
            return _likeness(title, list(document["steps"]), previous)
    return 0
