"""Writing the files that present a run, and knowing when they must be written again."""

import hashlib
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ...io.files import replacing, write_text
from ...runtime.errors import warn
from ...runtime.progress import Progress
from ..editable import write_copies
from ..hashes import Hashes, digest
from ..ownership import Owner
from ..project import Project
from ..revisions import QGIS_PROJECT, REPORT
from ..steps import Finished, stored_results
from .figures import kept_drawings
from .front import front_key, front_of

_SENTENCES = "sentences.toml"
_AS_WRITTEN = ".basin.qgz"  # without the user's changes, for the plugin to renew an open project


def report_settings(project: Project) -> dict[str, Any]:
    """All that goes into the report beside its title, its description and the results."""
    own, log = project.report, [list(one) for one in project.corrections]
    files = {"logo": digest(own.logo) if own.logo else "", "files": front_key(project)}
    return own.parties | files | {"corrections": log}


def views_are_whole(out: Path, owner: Owner, hashes: Hashes) -> bool:
    """Whether the report and the QGIS project are as written, or as a user may have saved them."""
    if not (out / _AS_WRITTEN).is_file():
        return False
    if all(hashes(out / name) == owner.views.get(name) for name in (REPORT, QGIS_PROJECT)):
        return True
    try:
        with zipfile.ZipFile(out / QGIS_PROJECT) as archive:
            sound = bool(archive.namelist()) and archive.testzip() is None
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        return False
    return sound and hashes(out / REPORT) == owner.views.get(REPORT)


class Views(NamedTuple):
    """The hashes of the files that present a run: those just written, and those they replace."""

    new: dict[str, str]
    old: dict[str, str]


def write_views(
    project: Project,
    finished: Finished,
    work: Path,
    owner: Owner,
    progress: Progress | None,
) -> Views:
    from ...views.qgis.project import project_archive
    from ...views.qgis.revision import revised
    from ...views.report.page import render_report

    steps = [stored_results(s, *finished[s.name], f"{s.name}/") for s in project.steps]
    front, out, old = front_of(project), work.parent, dict(owner.views)
    made = {step.name: step.results[0].value for step in steps if step.results}
    ours = project_archive(project.title, steps, list(write_copies(project, out, made)))
    files = {QGIS_PROJECT: ours, _AS_WRITTEN: ours}
    if (saved := out / QGIS_PROJECT).is_file() and not owner.is_foreign:
        data = saved.read_bytes()
        found = hashlib.sha256(data).hexdigest()
        if found != old.get(_AS_WRITTEN) and (users := revised(data, ours)):
            files[QGIS_PROJECT], old[QGIS_PROJECT] = users, found
    for name, content in files.items():
        with replacing(work / name) as temporary:
            temporary.write_bytes(content)
    write_text(work / REPORT, render_report(front, steps, progress, partial(kept_drawings, out)))
    write_text(work / _SENTENCES, front.language.catalogue())
    if missing := front.language.missing():
        warn(
            f"{len(missing)} sentences of the report are not in {front.language.code}.toml, and "
            f"stay English. They come first in {out / _SENTENCES}."
        )
    return Views({name: digest(work / name) for name in (REPORT, _SENTENCES, *files)}, old)
