"""A view: all that is said and shown of one kind of result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from matplotlib.figure import Figure

from . import maps
from .maps import Overlay
from .results import Result, StepResults
from .styles import Rule, Scale, bands


@dataclass(frozen=True)
class Picture:
    figure: Figure | bytes  # or a GIF
    caption: str
    folded: bool = False
    opens: bool = False  # whether it is what the client bought, with which a report opens


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    folded: bool = False
    opens: bool = False


Blocks = Iterator[Picture | Table]
Draw = Callable[[Result, StepResults, Overlay], Blocks]


@dataclass(frozen=True)
class View:
    """How a kind of result appears in the terminal, the report and QGIS.

    Args:
        summary: A sentence on the result's value.
        blocks: Its figures and tables in the report.
        colours: For a raster, the colour map of each variable that is worth a map.
        rules: For a vector layer, its symbols.
        seen: Whether that layer is switched on in the QGIS project.
        rank: Its place among the outcomes that open the report and top the QGIS project.
            Results without one are evidence, and follow in the order of the work.
    """

    summary: Callable[[Any], str] = lambda _: ""
    blocks: Draw = lambda *_: iter(())
    colours: Mapping[str, str] = field(default_factory=dict)
    rules: Callable[[Any], list[Rule]] = lambda _: []
    seen: bool = False
    rank: int | None = None


def raster_maps(caption: str) -> Draw:
    """A map of each coloured band, under the points that the step kriged."""

    def draw(result: Result, step: StepResults, _: Overlay) -> Blocks:
        data = next((item.value for item in step.viewed("validation")), None)
        shown = bands(result.value, view_of(result).colours)
        yield Picture(maps.raster_maps(shown, Overlay(data)), caption)

    return draw


def point_map(column: str | None, title: str, colours: str, caption: str) -> Draw:
    """A map of points, coloured by a column."""

    def draw(result: Result, *_: Any) -> Blocks:
        if result.value.geometry.notna().any():
            scale = Scale.over(result.value[column], colours, column == "f0") if column else None
            yield Picture(maps.point_map(result.value, column, title, scale), caption)

    return draw


def view_of(result: Result) -> View:
    """A view "module.name" is in the dict `VIEWS` of that module of `kinds`."""
    module, _, name = result.view.partition(".")
    return import_module(f"{__package__}.kinds.{module}").VIEWS[name] if name else View()


def summarise(results: Sequence[Result]) -> str:
    """What a step found, in a few sentences."""
    return " ".join(filter(None, (view_of(item).summary(item.value) for item in results))).strip()
