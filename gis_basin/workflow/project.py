"""The project file, and the checks of a step that need no data."""

import glob
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from .._version import PROJECT_FORMAT
from ..declare import Settings, t
from ..declare.parameters import ACCEPTS, Parameter
from ..declare.tool import Tool
from ..io.files import PathLike, existing, read_text, safe_name
from ..io.sizes import MB, within
from ..runtime.errors import InputError, error_context, listing, require_choice, suggest
from .catalogue import TOOLS
from .corrections import Correction, log_of, read_log
from .migration import migrated
from .settings import crs_text, listed, setting

CORRECTED_STEPS = ("borehole_tops",)
"""The tools whose first output is corrected, in place of the files that they read."""

_MAX_PROJECT = 10 * MB
_SHARED = ("crs", "spacing", "extent", "seed")
_FILE_OPTIONS = {
    "points": ("crs", "x", "y", "layer", "sheet", "encoding", "decimal", "columns", "units"),
    "vector": ("crs", "x", "y", "layer", "sheet", "encoding", "decimal", "columns", "units"),
    "table": ("layer", "sheet", "encoding", "decimal", "columns", "units"),
    "raster": ("crs", "band"),
}


@dataclass(frozen=True)
class Link:
    """An output of an earlier step."""

    step: str
    output: str


@dataclass(frozen=True)
class Source:
    """A file, folder or pattern, with the options for reading it."""

    path: Path
    options: dict[str, Any] = field(default_factory=dict)
    name: str = ""  # as the project has it

    @property
    def label(self) -> str:
        """Its name in the log of corrections."""
        part = self.options.get("layer") or self.options.get("sheet")
        return PurePosixPath(self.name.replace("\\", "/")).as_posix() + f"#{part}" * bool(part)


@dataclass(frozen=True)
class Step:
    name: str
    tool: Tool
    layers: dict[str, list[Link | Source]]
    settings: dict[str, Any]
    crs: str | None
    title: str = ""


class _Header(Settings):
    """The section [project].

    Args:
        format: The version of the file's format.
        title: Of the report; by default the folder's name.
        description: What the report opens with.
        client: For whom the study is made.
        author: Who makes it, and signs the report.
        revision: The report's, such as "B".
        logo: A PNG, JPEG or SVG picture for the head of the report.
        language: That of the report. "fr" takes its sentences from fr.toml beside this file.
        basemap: Files of streets and named places, which are drawn on the report's maps.
        crs: The default of every step, and of files that state none.
        spacing: The default of every step.
        extent: The default of every step.
        seed: The default of every step.
        inputs: The folder from which file names count.
        out: The folder for the results.
    """

    format: t.Count = PROJECT_FORMAT
    title: str = ""
    description: str = ""
    client: str = ""
    author: str = ""
    revision: str = ""
    logo: str = ""
    language: str = "en"
    basemap: Any = None
    crs: t.Crs = None
    spacing: t.Metres | None = None
    extent: t.Extent | None = None
    seed: t.Seed | None = None
    inputs: str = "."
    out: str = "results"


@dataclass(frozen=True)
class Report:
    """What [project] says of the report, beside its title and description."""

    parties: dict[str, str]
    logo: Path | None
    language: str
    basemap: list[Source]
    crs: str | None


@dataclass(frozen=True)
class Project:
    path: Path
    title: str
    description: str
    out: Path
    steps: list[Step]
    inputs: Path
    report: Report
    corrections: list[Correction]

    def corrections_of(self, label: str) -> list[Correction]:
        return [one for one in self.corrections if one.layer == label]


def read_project(path: PathLike, inputs: PathLike | None = None, text: str = "") -> Project:
    """Read and check a project file, or the `text` that it is to have.

    `inputs` is the folder that its file names count from.
    """
    path = Path(path)
    text = text or project_text(existing(path))
    with error_context(path.name):
        document = _sections(parse_toml(text))
        header = _header(document)
        folder = path.parent / header.inputs if inputs is None else Path(inputs)
        if not folder.is_dir():
            raise InputError(f"the folder of inputs, {folder}, does not exist.")
        shared = {key: getattr(header, key) for key in _SHARED if getattr(header, key) is not None}
        steps: dict[str, Step] = {}
        problems = []
        for name, table in document["steps"].items():
            table = migrated(table, header.format)
            try:
                with error_context(f"step '{name}'"):
                    steps[name] = _named_step(name, table, steps, document["steps"], shared, folder)
            except InputError as error:
                problems.append(str(error))
                if isinstance(table, dict) and str(table.get("tool")) in TOOLS:
                    steps[name] = Step(name, TOOLS[table["tool"]], {}, {}, None)
        if problems:
            raise InputError("\n  ".join(problems))
        with error_context("[project]"):
            report = _report(header, path.parent)
    title = header.title or path.resolve().parent.name
    own = title, header.description, path.parent / header.out, list(steps.values()), folder, report
    return Project(path, *own, read_log(log_of(path)))


def _report(header: _Header, folder: Path) -> Report:
    """Its files count from the project file, as they are the author's and no part of the survey."""
    if not re.fullmatch(r"[A-Za-z]{2,3}([-_]\w+)*", header.language):
        raise InputError(f'language is a code such as "fr" or "pt-BR", not "{header.language}".')
    named = header.basemap if isinstance(header.basemap, list) else [header.basemap]
    with error_context("basemap"):
        basemap = [source_of(own, "vector", folder) for own in named if own is not None]
    parties = {key.title(): getattr(header, key) for key in ("client", "author", "revision")}
    logo = existing(input_path(folder, header.logo)) if header.logo else None
    return Report(
        {k: v for k, v in parties.items() if v}, logo, header.language, basemap, header.crs
    )


def project_text(path: Path) -> str:
    return read_text(within(path, _MAX_PROJECT)).replace("\u00a0", " ")


def input_path(folder: Path, text: str) -> Path:
    """A file as a project names it, whichever system it was typed on."""
    return folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 (it fails on ~a.csv)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        shown = text.split("\n")[int(line[1]) - 1].strip() if line else ""
        mend = " In a path, write / for \\." if "\\" in shown else ""
        mend += " Use straight quotes." if re.search("[“”‘’]", shown) else ""
        raise InputError(f"{error}: {shown}{mend}") from error
    except (RecursionError, ValueError) as error:
        raise InputError("its brackets are nested too deeply, or a number is too long.") from error


def _sections(document: dict[str, Any]) -> dict[str, Any]:
    for key in document:
        require_choice("A section", key, ("project", "steps"))
    if not isinstance(document.get("steps"), dict) or not document["steps"]:
        raise InputError("there are no steps. Each is a section [steps.NAME] with a tool.")
    return document


def _header(document: dict[str, Any]) -> _Header:
    table = document.get("project")
    if not isinstance(table, dict) or "format" not in table:
        raise InputError(
            f"it must start with a section [project] that says format = {PROJECT_FORMAT}."
        )
    if isinstance(table["format"], int) and table["format"] not in range(1, PROJECT_FORMAT + 1):
        raise InputError(
            f"format = {table['format']!r} is not known; this gis_basin reads up to "
            f"{PROJECT_FORMAT}. "
            "If the file is newer, upgrade gis_basin."
        )
    for key in table:
        require_choice("A key of [project]", key, _Header.parameters())
    table = table | {"revision": str(table.get("revision", ""))}  # a number or a date will do
    with error_context("[project]"):
        return _Header.of(table, crs=crs_text(table["crs"]) if "crs" in table else None)


def _named_step(
    name: str, table: Any, earlier: dict[str, Step], every: dict, shared: dict, folder: Path
) -> Step:
    if not re.fullmatch(r"\w[\w-]{0,60}", name):
        raise InputError("a step's name is its folder's too: use letters, digits, _ and -.")
    if safe_name(name) != name:
        raise InputError(
            "a step's name is its folder's too, and Windows keeps this one for itself."
        )
    if name.casefold() in (other.casefold() for other in earlier):
        raise InputError("another step has this name, but for its letter case.")
    if not isinstance(table, dict) or "tool" not in table:
        raise InputError(f"it needs a tool. {suggest('', TOOLS)}")
    given = dict(table)
    require_choice("tool", tool := str(given.pop("tool")).replace("-", "_"), TOOLS)
    for key, value in given.items():
        parameter = TOOLS[tool].parameters.get(key)
        for item in value if isinstance(value, list) else [value]:
            later = isinstance(item, str) and item in every and item not in earlier
            if parameter and parameter.is_layer and later and not (folder / item).exists():
                raise InputError(f"{key} names the step '{item}', which must come before it.")
    return make_step(name, TOOLS[tool], given, shared, folder, earlier)


def make_step(
    name: str,
    tool: Tool,
    given: Mapping[str, object],
    shared: Mapping[str, Any],
    folder: Path,
    earlier: dict[str, Step],
) -> Step:
    """Check a tool's arguments. `shared` holds the project's defaults."""
    given = dict(given)
    title = str(given.pop("title", ""))
    if "area" in given:  # a step's own area stands in for the project's extent
        shared = {key: value for key, value in shared.items() if key != "extent"}
    layers, settings = {}, {}
    for key, items in listed(tool, given, shared).items():
        if not (parameter := tool.parameters[key]).is_layer:
            settings[key] = setting(parameter, items)
            continue
        with error_context(key):
            if not all(items):
                raise InputError("it is empty.")
            layers[key] = [_layer(item, parameter, folder, earlier) for item in items]
    return Step(name, tool, layers, settings, (settings.get("crs") or shared.get("crs")), title)


def _layer(
    value: Any, parameter: Parameter, folder: Path, earlier: dict[str, Step]
) -> Link | Source:
    text, options = _named(value)
    name, _, output = text.partition(".")
    if name in earlier and not options:
        outputs = earlier[name].tool.outputs
        fitting = [o.name for o in outputs if o.kind in ACCEPTS[parameter.kind]]
        if fitting and output in ("", *fitting):
            return Link(name, output or fitting[0])
        if not (folder / text).exists() and (not output or output in (o.name for o in outputs)):
            offer = f" It could take {listing(f'{name}.{o}' for o in fitting)}." if fitting else ""
            raise InputError(f"'{text}' is no {parameter.kind} layer.{offer}")
    if (
        earlier
        and "." not in text
        and not (glob.has_magic(text) or input_path(folder, text).exists())
    ):
        raise InputError(f"'{text}' is no step or file. {suggest(text, earlier)}")
    return source_of(value, parameter.kind, folder)


def _named(value: Any) -> tuple[str, dict[str, Any]]:
    options = dict(value) if isinstance(value, dict) else {"path": value}
    if not isinstance(text := options.pop("path", None), str):
        raise InputError('it takes a step, a file, or a table such as {path = "a.csv", x = "E"}.')
    return text, options


def source_of(value: Any, kind: str, folder: Path) -> Source:
    text, options = _named(value)
    for key in options:
        require_choice("An option", key, ("path", *_FILE_OPTIONS.get(kind, ())))
    path = input_path(folder, text)
    if not (kind == "files" and glob.has_magic(text)):
        existing(path)
    return Source(path, {key: _option(key, value) for key, value in options.items()}, text)


def _option(key: str, value: Any) -> str | dict[str, str]:
    if key not in ("columns", "units"):
        return crs_text(value) if key == "crs" else str(value)
    if not isinstance(value, dict):
        example = "Depth to rock" if key == "columns" else "ft"
        raise InputError(f'{key} is a table such as {{depth = "{example}"}}.')
    return {name: str(text) for name, text in value.items()}
