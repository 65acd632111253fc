"""Declaring a tool once, as a typed and documented function.

Its command, its step in a project file and its page of reference all come from here. Nothing in
this module or in the declarations imports a heavy package, so that `--help` is quick.
"""

import inspect
import re
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

Outputs = dict[str, Any]
Function = Callable[..., Outputs]

GROUPS = (
    "Survey",
    "Arrays",
    "Wells",
    "Depth",
    "Migration",
    "Gravity",
    "Surfaces",
    "Model",
    "Maps",
    "Waves",
    "Exchange",
)

SUFFIXES = {
    "points": ".gpkg",
    "vector": ".gpkg",
    "raster": ".tif",
    "dataset": ".nc",
    "model": ".nc",
    "depth_law": ".json",
    "file": "",
    "folder": "",
}
"""How each kind of output is stored.

For a "file" or a "folder" in some other format, a tool returns a function that writes it to the
path it is given, and the output's view gets that path as its value.
"""

ACCEPTS = {
    "points": ("points",),
    "vector": ("vector", "points"),
    "table": ("points",),
    "raster": ("raster",),
    "model": ("model",),
    "depth_law": ("depth_law",),
    "dataset": ("dataset",),
    "file": ("file",),
    "files": ("folder", "file"),
}
"""The kinds of output that each kind of input takes from an earlier step."""


@dataclass(frozen=True)
class Is:
    """What a parameter is, beyond its Python type.

    Args:
        kind: A kind of input layer, or "column", "crs", "extent" or "structure".
        unit: The unit of a number.
        of: For a column, the layer parameters that it may belong to; the first given one counts.
        advanced: Whether most users can leave it alone.
        minimum: The least value of a number.
        positive: Whether a number must be above 0.
    """

    kind: str = ""
    unit: str = ""
    of: tuple[str, ...] = ()
    advanced: bool = False
    minimum: float | None = None
    positive: bool = False


ADVANCED = Is(advanced=True)

if TYPE_CHECKING:
    from pathlib import Path

    from geopandas import GeoDataFrame
    from pandas import DataFrame
    from xarray import Dataset as XarrayDataset

    from ..model.model import Model
    from ..site.depth_law import DepthLaw

    Points = GeoDataFrame
    Vector = GeoDataFrame
    Table = DataFrame
    Raster = XarrayDataset
    Dataset = XarrayDataset
    StoredModel = Model
    StoredLaw = DepthLaw
    File = Path
    Files = dict[str, Path]
else:
    Points = Annotated[object, Is("points")]
    Vector = Annotated[object, Is("vector")]
    Table = Annotated[object, Is("table")]
    Raster = Annotated[object, Is("raster")]
    Dataset = Annotated[object, Is("dataset")]
    StoredModel = Annotated[object, Is("model")]
    StoredLaw = Annotated[object, Is("depth_law")]
    File = Annotated[object, Is("file")]
    Files = Annotated[object, Is("files")]

Metres = Annotated[float, Is(unit="m", positive=True)]
Hertz = Annotated[float, Is(unit="Hz", positive=True)]
Degrees = Annotated[float, Is(unit="degrees")]
Crs = Annotated[str, Is("crs")]
Extent = Annotated[list[float], Is("extent", unit="m")]
Seed = Annotated[int, Is(advanced=True, minimum=0)]
Horizontal = Annotated[Literal["quadratic", "geometric", "vector"], ADVANCED]

_PLAIN = {float: "number", int: "integer", bool: "boolean", str: "text"}


def column(*layers: str, advanced: bool = False) -> Is:
    return Is("column", of=layers, advanced=advanced)


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    help: str
    type: Any  # of one value, for validation
    required: bool
    default: Any
    many: bool
    choices: tuple[str, ...]
    traits: Is

    @property
    def is_layer(self) -> bool:
        return self.kind in ACCEPTS

    def describe(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("name", "kind", "help", "required", "default")}
        traits = {key: value for key, value in vars(self.traits).items() if key != "kind"}
        own["is_layer"] = self.is_layer
        return {**own, "many": self.many, "choices": self.choices, **traits}


@dataclass(frozen=True)
class Output:
    """A result of a tool: its kind, the view that draws it, and what it holds."""

    name: str
    kind: str
    view: str
    help: str
    optional: bool = False
    suffix: str = ""  # of a "file", or of a "dataset" that is not netCDF

    @property
    def file(self) -> str:
        return self.name + (self.suffix or SUFFIXES[self.kind])

    @property
    def is_layer(self) -> bool:
        return bool(SUFFIXES[self.kind])


@dataclass(frozen=True)
class Cost:
    """What a step is expected to take on this machine.

    Args:
        memory: Bytes at its peak, beyond the program's own.
        disk: Bytes of its results and of its scratch folder.
        seconds: Its time.
        size: What it works on, such as "400 × 300 × 80 cells".
    """

    memory: float
    disk: float
    seconds: float
    size: str = ""


Estimator = Callable[[dict[str, Any]], Cost]


@dataclass(frozen=True)
class Tool:
    name: str
    title: str
    group: str
    summary: str
    description: str
    function: Function
    parameters: dict[str, Parameter]
    outputs: tuple[Output, ...]
    check: Callable[[dict[str, Any]], None] | None
    estimate: Estimator | None

    def describe(self) -> dict[str, Any]:
        keys = ("name", "title", "group", "summary", "description")
        return {key: getattr(self, key) for key in keys} | {
            "parameters": [parameter.describe() for parameter in self.parameters.values()],
            "outputs": [{**vars(output), "file": output.file} for output in self.outputs],
        }

    def __call__(self, arguments: dict[str, Any], progress: Any = None) -> Outputs:
        wanted = "progress" in inspect.signature(self.function).parameters
        return self.function(**arguments, **({"progress": progress} if wanted else {}))


DECLARED: list[Tool] = []


def tool(
    title: str,
    group: str,
    *outputs: Output,
    check: Callable[[dict[str, Any]], None] | None = None,
    estimate: Estimator | None = None,
    shared_help: dict[str, str] | None = None,
) -> Callable[[Function], Function]:
    """Register a function as a tool. It returns a dict of its outputs.

    Args:
        title: Its name in menus and reports.
        group: One of the GROUPS.
        outputs: What it returns, the main result first.
        check: Raises InputError for arguments that cannot work together, before anything runs.
            It sees the settings, and for each layer only whether it is None.
        estimate: For a tool that can be heavy: its Cost for a dry run, within a few seconds.
            It sees all of the tool's arguments but `progress`, with the layers open.
        shared_help: Help for the parameters that the docstring leaves out.
    """

    def register(function: Function) -> Function:
        text, _, arguments = inspect.cleandoc(function.__doc__ or "").partition("\nArgs:\n")
        summary, _, description = text.partition("\n\n")
        entries = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE)
        helps = (shared_help or {}) | {name: " ".join(entry.split()) for name, entry in entries}
        parameters = {
            name: _parameter(given, helps[name])
            for name, given in inspect.signature(function).parameters.items()
            if name != "progress"
        }
        name, summary, description = (
            function.__name__,
            summary.strip(),
            " ".join(description.split()),
        )
        about = name, title, group, summary, description
        DECLARED.append(Tool(*about, function, parameters, outputs, check, estimate))
        return function

    return register


def _parameter(given: inspect.Parameter, help: str) -> Parameter:
    annotation, many = given.annotation, False
    traits: dict[str, Any] = {}
    while (origin := typing.get_origin(annotation)) in (
        Annotated,
        list,
        typing.Union,
        types.UnionType,
    ):
        annotation, *rest = typing.get_args(annotation)
        many |= origin is list
        for marker in rest if origin is Annotated else ():
            traits |= {
                key: value for key, value in vars(marker).items() if value != getattr(Is, key)
            }
    choices = typing.get_args(annotation) if typing.get_origin(annotation) is Literal else ()
    kind = traits.get("kind") or ("choice" if choices else _PLAIN[annotation])
    required = given.default is given.empty
    default = None if required else given.default
    return Parameter(
        given.name, kind, help, annotation, required, default, many, choices, Is(**traits)
    )
