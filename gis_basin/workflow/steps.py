"""Running one step: its inputs in, its outputs and their record out."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .._version import FORMAT, __version__
from ..declare.outputs import Output
from ..io.files import sync_file, write_text
from ..layers.provenance import Provenance
from ..runtime.errors import InputError, collect_warnings, error_context, listing, warn
from ..runtime.progress import Progress
from ..views.results import Result, StepResults
from .corrections import REMARK, Correction, corrected
from .hashes import Hashes, digest, state
from .inputs import gathered, open_layer
from .project import CORRECTED_STEPS, Link, Source, Step
from .scratch import checkpoints
from .side_cars import files_of

RECORD = "step.json"
_READ_LATE = ("file", "files", "raster")  # kinds of input that are read while the step runs


@dataclass(frozen=True)
class StepRecord:
    """What a finished step left in its folder. `files` maps each to its SHA-256."""

    key: str
    provenance: Provenance
    outputs: dict[str, str]
    files: dict[str, str]
    summary: str
    notes: list[str]

    def write(self, folder: Path, name: str = RECORD) -> None:
        write_text(folder / name, json.dumps({"format": FORMAT, **asdict(self)}, indent=1))

    @classmethod
    def read(cls, folder: Path, name: str = RECORD) -> "StepRecord | None":
        try:
            record = json.loads((folder / name).read_text(encoding="utf-8"))
            return cls(**record) if record.pop("format") == FORMAT else None
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return None

    def intact(self, folder: Path, hashes: Hashes) -> bool:
        """Whether the results are as they were written. Their styles are the user's to change."""
        changed = (name for name, sha in self.files.items() if hashes(folder / name) != sha)
        return all(name.endswith(".qml") and _is_a_style(folder / name) for name in changed)


def _is_a_style(path: Path) -> bool:
    """Whether QGIS can do with it: it is whole XML, or the user has removed it."""
    try:
        ElementTree.parse(path)
    except (ElementTree.ParseError, OSError, LookupError, ValueError):
        return not path.exists()
    return True


Finished = Mapping[str, tuple[Path, StepRecord]]


@cache
def code_digest() -> str:
    """The version alone would miss a correction between two installs from git."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class Job:
    """A step whose input files are hashed. They are opened only if it must run."""

    def __init__(self, step: Step, hashes: Hashes, log: Sequence[Correction] = ()) -> None:
        self.step, at_the_end = step, step.tool.name in CORRECTED_STEPS
        labels = [source.label for *_, kind, source in self._sources() if kind == "points"]
        self._log = [one for one in log if one.layer in ([step.name] if at_the_end else labels)]
        self._log = [one for one in self._log if one.column != REMARK]
        self.paths: list[Path] = []
        self._watched: list[tuple[Path, list[int] | None, str]] = []
        self._opened: dict[tuple[str, int], Any] | None = None
        self._described: dict[tuple[str, int], dict[str, str]] = {}
        # Hashed first: a file that is saved in between then has its step run again next time.
        for name, index, kind, source in self._sources():
            with error_context(name):
                files = files_of(kind, source.path)
            self.paths += files.values()
            states = {key: state(path) for key, path in files.items()}
            each = {key: hashes(path) for key, path in files.items()}
            if kind in _READ_LATE:
                self._watched += [(files[key], states[key], each[key]) for key in files]
            total = next(iter(each.values())) if [*files.values()] == [source.path] else _hash(each)
            about = {"file": source.path.name, "sha256": total}
            self._described[name, index] = about | source.options

    def _sources(self) -> Iterator[tuple[str, int, str, Source]]:
        for name, items in self.step.layers.items():
            for index, item in enumerate(items):
                if isinstance(item, Source):
                    yield name, index, self.step.tool.parameters[name].kind, item

    @property
    def is_open(self) -> bool:
        return self._opened is not None

    def _corrections(self, label: str) -> list[Correction]:
        return [one for one in self._log if one.layer == label]

    def open(self) -> dict[tuple[str, int], Any]:
        """Check the settings, open the input files, and look for the columns that are named."""
        from ..layers.tables import find_column

        if self._opened is None:
            step, self._opened = self.step, {}
            layers = {key: own or None for key, own in step.layers.items()}
            step.tool.loaded.check(step.settings | layers)
            with collect_warnings() as self._notes:
                for name, index, kind, source in self._sources():
                    with error_context(name):
                        layer = open_layer(kind, source, step.crs)
                        own = self._corrections(source.label) if kind == "points" else []
                        self._opened[name, index] = corrected(layer, own)
            for name, value in step.settings.items():
                owners = [o for o in step.tool.parameters[name].traits.of if step.layers[o]]
                if value and owners and (owners[0], 0) in self._opened:
                    with error_context(name):
                        find_column(self._opened[owners[0], 0], value)
        return self._opened

    def provenance(self, keys: Mapping[str, str]) -> Provenance:
        """`keys` holds those of the earlier steps."""

        def describe(name: str, index: int, item: Link | Source) -> dict[str, str]:
            if isinstance(item, Source):
                return self._described[name, index]
            return {"step": item.step, "output": item.output, "sha256": keys[item.step]}

        inputs = {
            name: [describe(name, *entry) for entry in enumerate(items)]
            for name, items in self.step.layers.items()
            if items
        }
        if changes := [one[:-1] for one in self._log]:
            inputs["corrections"] = [{"file": "corrections.csv", "sha256": _hash(changes)}]
        step = self.step
        return Provenance(
            version=__version__,
            tool=step.tool.name,
            crs=step.crs,
            settings=step.settings,
            inputs=inputs,
        )

    def key(self, keys: Mapping[str, str]) -> str:
        return _hash([self.provenance(keys), code_digest()])

    def run(self, folder: Path, finished: Finished, progress: Progress | None) -> StepRecord:
        """Compute the step, and write its outputs into an empty folder."""
        from ..views.view import summarise

        self.open()
        keys = {name: done.key for name, (_, done) in finished.items()}
        provenance = self.provenance(keys)
        with collect_warnings() as notes:
            for note in self._notes:
                warn(note)
            if names := dict.fromkeys(one.name or "a new point" for one in self._log):
                warn(f"The data are corrected at {listing(names)}.")
            tool, arguments = self.step.tool.loaded, self.arguments(finished)
            if "progress" in tool.accepted:
                arguments["progress"] = progress
            if "checkpoints" in tool.accepted:
                arguments["checkpoints"] = checkpoints(self.step.settings["checkpoint_interval"])
            results, own = list[Result](), self._corrections(self.step.name)
            for output, value in tool.run(arguments):
                value = value if results else corrected(value, own)
                results.append(_stored(output, value, folder, provenance, progress))
        for path, before, sha in self._watched:
            if state(path) != before and digest(path) != sha:
                raise InputError(f"{path} has changed since the run began. Run it again.")
        outputs = {result.name: result.file for result in results}
        for path in filter(Path.is_file, _written(folder)):
            sync_file(path)
        files = {path.relative_to(folder).as_posix(): digest(path) for path in _written(folder)}
        return StepRecord(self.key(keys), provenance, outputs, files, summarise(results), notes)

    def arguments(self, finished: Finished) -> dict[str, object]:
        """The settings and the layers, as the tool takes them."""
        layers: dict[str, object] = {}
        for name, items in self.step.layers.items():
            parameter = self.step.tool.parameters[name]
            values = [
                _follow(item, parameter.kind, finished)
                if isinstance(item, Link)
                else self.open()[name, index]
                for index, item in enumerate(items)
            ]
            layers[name] = gathered(parameter, values)
        return self.step.settings | layers


def _stored(
    output: Output, value: Any, folder: Path, provenance: Provenance, progress: Progress | None
) -> Result:
    from ..io.rasters import write_band
    from ..io.store import save
    from ..views.qgis.symbols import band_files, style_file

    path = folder / output.file
    if output.is_layer:
        save(value, path, provenance=provenance, progress=progress)
    else:
        (folder if output.suffix else path).mkdir(parents=True, exist_ok=True)
        value(path)
        value = path
    result = Result(output.name, output.view, value, output.file)
    if style := style_file(result):
        write_text(path.with_suffix(".qml"), style)
    for number, file in band_files(result).items():
        write_band(path, number, folder / file)
    return result


def _written(folder: Path) -> Iterator[Path]:
    """The files in a folder. A Zarr folder counts as one, and so is moved and removed whole."""
    for path in sorted(folder.glob("*")):
        yield from _written(path) if path.is_dir() and path.suffix != ".zarr" else [path]


def _follow(link: Link, kind: str, finished: Finished) -> Any:
    """An earlier output, always from its file, so that a resumed run equals a fresh one."""
    from ..io.store import load

    folder, done = finished[link.step]
    file = done.outputs.get(link.output)
    if file is None and kind == "dataset":  # a voxet that was asked for in the other format
        file = next((own for own in done.outputs.values() if own.endswith(".zarr")), None)
    if file is None:
        raise InputError(f"With its settings, the step '{link.step}' gives no '{link.output}'.")
    path = folder / file
    value = open_layer(kind, Source(path), None) if kind in ("file", "files") else load(path)
    if hasattr(value, "attrs"):
        value.attrs["source"] = f"{link.step}.{link.output}"
    return value


def _hash(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()


def stored_results(step: Step, folder: Path, done: StepRecord, prefix: str) -> StepResults:
    """A finished step as the report and the QGIS project take it."""
    from ..io.store import load

    results = []
    for output in (output for output in step.tool.outputs if output.name in done.outputs):
        value = load(folder / output.file) if output.is_layer else folder / output.file
        results.append(Result(output.name, output.view, value, prefix + output.file))
    title, key = step.title or step.tool.title, _hash([done.key, done.files])
    told = step.tool.description, done.summary, done.notes, done.provenance
    return StepResults(step.name, title, *told, results, key)
