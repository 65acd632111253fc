"""What the user has told the dialog. It is kept beside the project file that was made from it."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

PROJECT, _RECORD, _PLANNED, _FORMAT = "basin.toml", "qgis_study.json", ".basin.planned", 2
_KEPT = "crs", "roles", "columns", "units", "settings", "with_3d"


@dataclass
class Request:
    """The data are a `folder`, and `layers`, which gives the file of each layer by its id.

    Corrections go by a file's name. A study without data was not set up here, and only its
    `settings` can be changed. The project file has the last word on those: what it states is
    taken in whenever it differs from how it was `seen`, but for what was `typed` since.
    """

    study: Path | None = None
    folder: str = ""
    layers: dict[str, str] = field(default_factory=dict)
    crs: str = ""
    roles: dict[str, str] = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    units: dict[str, dict[str, str]] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    with_3d: bool = False
    seen: str = field(default="", compare=False)
    typed: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def of_study(cls, study: Path) -> Request:
        """The request of a folder that holds a project file."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((study / _RECORD).read_text(encoding="utf-8"))
            said = _migrated(study, record) if record["format"] == 1 else record["request"]
            if record["format"] <= _FORMAT and (study / _PLANNED).is_file():
                request = cls(study, **said)
                request.folder = request.folder and os.path.normpath(study / request.folder)
                request.layers = {k: os.path.normpath(study / v) for k, v in said["layers"].items()}
                return request
        return cls(study)

    @property
    def project(self) -> Path:
        assert self.study is not None
        return self.study / PROJECT

    @property
    def exists(self) -> bool:
        return self.study is not None and self.project.is_file()

    @property
    def has_data(self) -> bool:
        return bool(self.folder or self.layers)

    @property
    def settings_only(self) -> bool:
        return self.exists and not self.has_data

    @property
    def is_seen(self) -> bool:
        return not self.exists or self.seen == _digest(self.project)

    def take_in(self, stated: dict[str, str]) -> None:
        self.settings.update({k: v for k, v in stated.items() if k not in self.typed})
        self.seen = _digest(self.project)

    def take_outline(self, layer: str, path: str) -> None:
        """Have a layer's file be the edge of the sediment, in place of any other."""
        if self.has_data:
            self.roles = {name: role for name, role in self.roles.items() if role != "outline"}
            self.roles[Path(path).name], self.layers[layer] = "outline", path
        else:
            self.settings["outline"] = path
            self.typed.add("outline")

    def arguments(self) -> list[str]:
        """Those of `gis-basin init`."""
        options = [f"--from={own}" for own in (self.folder, *self.layers.values()) if own]
        options += [f"--crs={self.crs}"] * bool(self.crs) + ["--3d"] * self.with_3d
        options += [f"--role={file}={role}" for file, role in self.roles.items()]
        for flag, said in (("column", self.columns), ("unit", self.units)):
            options += [f"--{flag}={f}:{k}={v}" for f, own in said.items() for k, v in own.items()]
        settings = self.settings.items()  # with data, the outline is one of their files
        options += [f"--set={k}={v}" for k, v in settings if k != "outline" or not self.has_data]
        return ["--revise", *options, "--", str(self.study)]

    def name_of(self, file: dict[str, Any]) -> str:
        """A layer goes by its file's name alone, as the folder that layers share may change."""
        short = file["name"].rpartition("/")[2]
        alike = [own for own in self.layers.values() if Path(own).name == short]
        return short if len(alike) == 1 and not self.folder else file["name"]

    def forget_file(self, path: str) -> None:
        """Drop the corrections of a layer's file."""
        for said in (self.roles, self.columns, self.units):
            for name in [own for own in said if own == path or Path(own).name == Path(path).name]:
                if not (self.folder and (Path(self.folder) / name).exists()):
                    del said[name]

    def save(self) -> None:
        def near(path: str) -> str:
            with suppress(ValueError):  # on another drive
                return os.path.relpath(path, self.study)
            return path

        if not self.has_data:
            return
        said = {key: getattr(self, key) for key in _KEPT}
        said["folder"] = self.folder and near(self.folder)
        said["layers"] = {key: near(own) for key, own in self.layers.items()}
        text = json.dumps({"format": _FORMAT, "request": said}, indent=1, ensure_ascii=False)
        partial = self.project.with_name(f".partial-{_RECORD}")
        partial.write_text(text, encoding="utf-8")
        partial.replace(self.project.with_name(_RECORD))


def _migrated(study: Path, record: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had a folder or layers, and the hash of the project file as it was planned."""
    said = dict(record["request"])
    sources, layers = said.pop("sources"), said.pop("layers")
    if record["written"] == _digest(study / PROJECT):
        shutil.copyfile(study / PROJECT, study / _PLANNED)
    return {**said, "folder": "" if layers else sources[0], "layers": dict(zip(layers, sources))}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
