"""Running one step: its inputs in, its outputs and their record out."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from .._version import FORMAT, __version__
from ..io.files import write_text
from ..io.store import load, save
from ..layers.errors import InputError, blame, collect_warnings, warn
from ..layers.progress import Progress
from ..layers.tables import find_column
from ..views.kinds import summarise
from ..views.qgis import style_file
from ..views.results import Result, StepResults
from .inputs import digest, files_of, open_layer
from .project import Link, Source, Step

RECORD = "step.json"


@dataclass(frozen=True)
class Done:
    """What a finished step left in its folder. `files` maps each to its SHA-256."""

    key: str
    provenance: dict[str, Any]
    outputs: dict[str, str]
    files: dict[str, str]
    summary: str
    notes: list[str]

    def write(self, folder: Path) -> None:
        write_text(folder / RECORD, json.dumps({"format": FORMAT, **asdict(self)}, indent=1))

    @classmethod
    def read(cls, folder: Path) -> "Done | None":
        try:
            record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
            return cls(**record) if record.pop("format") == FORMAT else None
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return None

    def intact(self, folder: Path) -> bool:
        """Whether the results are as they were written. Their styles are the user's to change."""
        results = {name: sha for name, sha in self.files.items() if not name.endswith(".qml")}
        return all(digest(folder / name) == sha for name, sha in results.items())


Finished = Mapping[str, tuple[Path, Done]]


@cache
def _code_digest() -> str:
    """The version alone would miss a correction between two installs from git."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class Job:
    """A step whose input files are open, checked and hashed."""

    def __init__(self, step: Step) -> None:
        self.step = step
        self.paths: list[Path] = []
        self._opened: dict[tuple[str, int], Any] = {}
        self._described: dict[tuple[str, int], dict[str, Any]] = {}
        with collect_warnings() as self._notes:
            for name, items in step.layers.items():
                for index, item in enumerate(items):
                    if isinstance(item, Source):
                        with blame(name):
                            self._open(name, index, item)
        self._check_columns()

    def _open(self, name: str, index: int, source: Source) -> None:
        kind = self.step.tool.parameters[name].kind
        self._opened[name, index] = open_layer(kind, source, self.step.crs)
        files = files_of(kind, source)
        self.paths += files.values()
        hashes = {key: digest(path) for key, path in files.items()}
        total = next(iter(hashes.values())) if len(hashes) == 1 else _hash(hashes)
        self._described[name, index] = {"file": source.path.name, "sha256": total, **source.options}

    def _check_columns(self) -> None:
        for name, value in self.step.settings.items():
            owners = [o for o in self.step.tool.parameters[name].traits.of if self.step.layers[o]]
            if value and owners and (owners[0], 0) in self._opened:
                with blame(name):
                    find_column(self._opened[owners[0], 0], value)

    def provenance(self, finished: Finished) -> dict[str, Any]:
        def describe(name: str, index: int, item: Link | Source) -> dict[str, Any]:
            if isinstance(item, Source):
                return self._described[name, index]
            return {"step": item.step, "output": item.output, "sha256": finished[item.step][1].key}

        inputs = {
            name: [describe(name, *entry) for entry in enumerate(items)]
            for name, items in self.step.layers.items()
            if items
        }
        return {
            "version": __version__,
            "tool": self.step.tool.name,
            "crs": self.step.crs,
            "settings": self.step.settings,
            "inputs": inputs,
        }

    def key(self, finished: Finished) -> str:
        return _hash([self.provenance(finished), _code_digest()])

    def run(self, folder: Path, finished: Finished, progress: Progress | None) -> Done:
        """Compute the step, and write its outputs into an empty folder."""
        provenance = self.provenance(finished)
        with collect_warnings() as notes:
            for note in self._notes:
                warn(note)
            values = self.step.tool(self.step.settings | self._layers(finished), progress)
        outputs, results = {}, []
        for output in self.step.tool.outputs:
            if (value := values.get(output.name)) is None:
                continue
            path = folder / output.file
            outputs[output.name] = output.file
            if output.is_layer:
                save(value, path, provenance=provenance)
            else:
                (folder if output.suffix else path).mkdir(parents=True, exist_ok=True)
                value(path)
                value = path
            results.append(Result(output.name, output.view, value, output.file))
            if style := style_file(results[-1]):
                write_text(path.with_suffix(".qml"), style)
        written = sorted(path for path in folder.rglob("*") if path.is_file())
        files = {path.relative_to(folder).as_posix(): digest(path) for path in written}
        return Done(self.key(finished), provenance, outputs, files, summarise(results), notes)

    def _layers(self, finished: Finished) -> dict[str, Any]:
        layers: dict[str, Any] = {}
        for name, items in self.step.layers.items():
            parameter = self.step.tool.parameters[name]
            values = [
                _follow(item, parameter.kind, finished)
                if isinstance(item, Link)
                else self._opened[name, index]
                for index, item in enumerate(items)
            ]
            if parameter.kind == "files":
                layers[name] = _pooled(values)
            else:
                layers[name] = values if parameter.many else next(iter(values), None)
        return layers


def _follow(link: Link, kind: str, finished: Finished) -> Any:
    """An earlier output, always from its file, so that a resumed run equals a fresh one."""
    folder, done = finished[link.step]
    if link.output not in done.outputs:
        raise InputError(f"With its settings, the step '{link.step}' gives no '{link.output}'.")
    path = folder / done.outputs[link.output]
    value = open_layer(kind, Source(path), None) if kind in ("file", "files") else load(path)
    if hasattr(value, "attrs"):
        value.attrs["source"] = f"{link.step}.{link.output}"
    return value


def _pooled(groups: list[dict[str, Path]]) -> dict[str, Path]:
    pooled: dict[str, Path] = {}
    for group in groups:
        for name, path in group.items():
            pooled[name if pooled.get(name, path) == path else path.as_posix()] = path
    return pooled


def _hash(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()


def stored_results(step: Step, folder: Path, done: Done, prefix: str) -> StepResults:
    """A finished step as the report and the QGIS project take it."""
    results = []
    for output in (output for output in step.tool.outputs if output.name in done.outputs):
        value = load(folder / output.file) if output.is_layer else folder / output.file
        results.append(Result(output.name, output.view, value, prefix + output.file))
    method = step.tool.description
    title = step.title or step.tool.title
    return StepResults(step.name, title, method, done.summary, done.notes, done.provenance, results)
