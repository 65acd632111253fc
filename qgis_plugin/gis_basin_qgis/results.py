"""The results that belong to the open QGIS project, so that nobody has to type their paths.

A record of each is kept in the QGIS project: its `path`, `name`, `kind`, `view` and `label`, and
for H/V curves what a re-pick needs to know.
"""

from __future__ import annotations

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Dict, Sequence

from qgis.core import QgsProject, QgsProviderRegistry
from qgis.PyQt.QtCore import QObject, pyqtSignal

from . import bands, environment

Record = Dict[str, Any]

REPLACED = "gis_basin/replaced"
"""The property of a layer that its run's next results replace, with the name that the run gave."""
SUBJECT = "gis_basin/subject"
"""The one that says what it shows, in words that stay from run to run."""
SCENE = "gis_basin/scene"
"""The one that marks a layer of the 3D view."""
_SCOPE, _FORMAT, _MOST = "gis_basin", 1, 500


class _Notifier(QObject):
    changed = pyqtSignal()


notifier = _Notifier()


def _read(project: QgsProject | None, key: str, empty: Any) -> Any:
    text = project.readEntry(_SCOPE, key)[0] if project else ""
    return json.loads(text)[key] if text else empty


def _write(key: str, value: Any) -> None:
    QgsProject.instance().writeEntry(_SCOPE, key, json.dumps({"format": _FORMAT, key: value}))


def add(records: list[Record]) -> None:
    paths = {record["path"] for record in records}
    older = [r for r in _read(QgsProject.instance(), "results", []) if r["path"] not in paths]
    _write("results", [*records, *older][:_MOST])
    notifier.changed.emit()


def known(**wanted: str) -> list[Record]:
    """The results whose files exist, the newest first. A run with a layer on the map counts too."""
    project = QgsProject.instance()
    records = _read(project, "results", [])
    files = filter(None, map(file_of, project.mapLayers().values()))
    for out in sorted({file.parent.parent for file in files}):
        records += of_run(out)
    found: dict[str, Record] = {}
    for record in records:
        if wanted.items() <= record.items() and Path(record["path"]).exists():
            found.setdefault(record["path"], record)
    return list(found.values())


def record(output: dict[str, Any], path: Path, label: str, **more: Any) -> Record:
    described = {key: output[key] for key in ("name", "kind", "view")}
    return {**described, "path": str(path), "label": label, **more}


def of_run(out: Path, **more: Any) -> list[Record]:
    """The results of a project file's finished run, the last step first."""
    records = []
    with suppress(OSError, ValueError, KeyError):
        run = json.loads((out / "run.json").read_text(encoding="utf-8"))
        tools = {tool["name"]: tool for tool in environment.known_tools()["tools"]}
        for step, done in run["steps"].items():
            made = json.loads((out / step / "step.json").read_text(encoding="utf-8"))
            paths = {name: out / step / file for name, file in done["outputs"].items()}
            beside = {name: str(path) for name, path in paths.items()}
            for output in tools.get(made["provenance"]["tool"], {}).get("outputs", ()):
                if output["name"] in paths:
                    label = f"{step}: {output['name']} ({run['title']})"
                    records.append(record(output, paths[output["name"]], label, beside=beside))
    return [{**item, **more} for item in reversed(records)]


def picks_for(project: QgsProject | None, records: str) -> str:
    """The table of the picks that were made in this project on a set of noise records, or ""."""
    path = _read(project, "picks", {}).get(records, "")
    return path if path and Path(path).is_file() else ""


def keep_picks(records: str, path: str) -> None:
    _write("picks", {**_read(QgsProject.instance(), "picks", {}), records: path})


def last_study() -> Path | None:
    """The folder of the study that was last run in this project, or whose `basin.qgz` it is."""
    project = QgsProject.instance()
    home = project.homePath() and Path(project.homePath()).parent
    folders = (Path(own) for own in (_read(project, "study", ""), home) if own)
    return next((folder for folder in folders if (folder / "basin.toml").is_file()), None)


def keep_study(folder: Path) -> None:
    _write("study", str(folder))


def file_of(layer: Any) -> Path | None:
    """The file that a layer is read from."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = re.sub(r'^NETCDF:"(.*)":\w+$', r"\1", parts.get("path") or "")
    return bands.behind(Path(path))[0].resolve() if path else None


def reload_layers(paths: list[Path], but: Sequence[Any] = ()) -> None:
    """Make the layers that show these files read them again, or lose a band that is gone."""
    files = {path.resolve() for path in paths}
    for layer in QgsProject.instance().mapLayers().values():
        file = file_of(layer)
        if file and layer not in but and (file in files or bands.was_of(file, files)):
            layer.reload()
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), False)
            layer.triggerRepaint()
