"""Copies of a project's points that the user may edit, in QGIS or any other program.

Beside each copy lies a hidden one, as it was at the last run. Their differences are the user's
edits, and the next run moves them into the log of corrections.
"""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..io.files import remove, safe_names
from ..runtime.errors import InputError, collect_warnings, suggest, warn
from ..views.results import Result
from .corrections import Correction, corrected, differences, log_of, write_log
from .hashes import digest
from .inputs import open_layer
from .project import CORRECTED_STEPS, Project, Source, Step

FOLDER = "editable inputs"  # no step can have a space in its name
_REASON = "reason for the edit"
_JOURNALS = "-wal", "-shm"  # QGIS keeps saved edits there until it closes the file


def _layers(project: Project) -> dict[str, tuple[Step, Source | None]]:
    """By their names in the log, each with the first step that reads or makes it."""
    found: dict[str, tuple[Step, Source | None]] = {}
    for step in project.steps:
        if step.tool.name in CORRECTED_STEPS:
            found[step.name] = step, None
            continue
        for name, items in step.layers.items():
            for item in items if step.tool.parameters[name].kind == "points" else ():
                if isinstance(item, Source):
                    found.setdefault(item.label, (step, item))
    return found


def _files(project: Project, out: Path) -> dict[str, tuple[Path, Path]]:
    """Each layer's copy, and its hidden twin."""
    labels = list(_layers(project))
    names = safe_names(label.replace(".", "_").lstrip("_/") for label in labels)
    return {
        label: (out / FOLDER / f"{name}.gpkg", out / FOLDER / f".{name}.gpkg")
        for label, name in zip(labels, names, strict=True)
    }


def _read(path: Path) -> Any:
    import pyogrio

    try:
        return pyogrio.read_dataframe(path, layer=0, fid_as_index=True)
    except RuntimeError as error:
        raise InputError(f"{path} cannot be read. Delete it, and a run writes it anew.") from error


def _edits(label: str, copy: Path, twin: Path) -> list[Correction]:
    if not (copy.is_file() and twin.is_file()):
        return []
    if digest(copy) == digest(twin) and not Path(f"{copy}-wal").exists():
        return []
    before, after = _read(twin), _read(copy)
    if after.crs != before.crs or not before.index.isin(after.index).any():
        raise InputError(
            f"{copy} is another layer than the run wrote, so its edits cannot be told. Delete it, "
            "or give it to the project as an input file."
        )
    return list(differences(label, before, after, _REASON))


def with_edits(project: Project, out: Path, *, keep: bool) -> Project:
    """The project with the edits since its last run. To `keep` them moves them into the log."""
    files = _files(project, out)
    if strays := {one.layer for one in project.corrections} - files.keys():
        raise InputError(
            f"{log_of(project.path).name} corrects '{min(strays)}', which no step reads. Mend or "
            f"delete those rows. {suggest(min(strays), files)}"
        )
    for label, (copy, twin) in files.items():
        if edits := _edits(label, copy, twin):
            project = replace(project, corrections=[*project.corrections, *edits])
            if keep:
                write_log(log_of(project.path), project.corrections)
                _copy(copy, twin)
    return project


def _copy(source: Path, target: Path) -> None:
    for ending in _JOURNALS:
        remove(Path(f"{target}{ending}"))
    for ending in ("", _JOURNALS[0]):
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{source}{ending}", f"{target}{ending}")


def write_copies(project: Project, out: Path, made: dict[str, Any]) -> Iterator[Result]:
    """Bring the copies into line with what the run read. `made` has each step's first result."""
    from ..io.tables import EAST, LATITUDE, LONGITUDE, NORTH
    from ..io.vectors import write_geopackage
    from ..layers.columns import bare_key

    coordinates = *EAST, *NORTH, *LONGITUDE, *LATITUDE  # a point is moved on the map instead
    for (label, (step, source)), (copy, twin) in zip(
        _layers(project).items(), _files(project, out).values(), strict=True
    ):
        with collect_warnings():  # its step has given them
            layer = made[label] if source is None else open_layer("points", source, step.crs)
        layer = corrected(layer, project.corrections_of(label) if source else [])
        named = [source.options.get(key) for key in "xy"] if source else []
        places = [own for own in layer if own in named or bare_key(own) in coordinates]
        layer = layer.drop(columns=places).reset_index(drop=True).assign(**{_REASON: ""})
        if _edits(label, copy, twin):
            warn(f"{copy.name} was edited during the run. Run again to use the edits.")
        elif copy.is_file() and twin.is_file() and _is_same(label, _read(twin), layer):
            pass
        elif copy.is_file() and Path(f"{copy}-wal").exists():  # its next edits would be lost
            warn(
                f"{copy} is open in another program, and keeps its old values. Close or delete it."
            )
        else:
            for ending in _JOURNALS:
                remove(Path(f"{copy}{ending}"))
            remove(twin)  # or a kill would leave the two to differ
            write_geopackage(layer, copy)
            _copy(copy, twin)
        yield Result(label, "survey.editable", layer, f"{FOLDER}/{copy.name}")


def _is_same(label: str, stored: Any, layer: Any) -> bool:
    alike = set(stored) == set(layer) and stored.crs == layer.crs
    return alike and not any(differences(label, stored.reset_index(drop=True), layer, _REASON))
