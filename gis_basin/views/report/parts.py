"""What each step adds to the report, as plain data that can be kept until the step changes."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from ...layers.grid import Grid
from ...layers.tables import row_names
from ...model.model import subsurface
from ..backdrop import USERS, Backdrop, backdrop
from ..drawing import STYLE, data_uri
from ..maps import Overlay
from ..results import StepResults, last
from ..view import Picture, Table, view_of
from .front import Front
from .language import Language

ON_EVERY_MAP = ("model", "ground", "depths", "interface", "trace", "sites")
"""The views of the results that make the backdrop and the overlay."""


class Block(TypedDict):
    """A picture as its `image`, or else a table whose first row is its header."""

    caption: str
    folded: bool
    opens: bool
    image: str
    rows: list[list[str]]


class Drawn(TypedDict):
    """The blocks of each of a step's results, and the sentences in their pictures."""

    blocks: list[list[Block]]
    sentences: list[str]


Drawings = dict[str, Callable[[], Drawn]]
"""What draws each step, under a key that changes whenever the drawing would."""


class Scene:
    """What all figures of a report share."""

    def __init__(self, front: Front, steps: Sequence[StepResults]) -> None:
        def found(view: str) -> dict[str, Any]:
            return {step.name: item.value for step in steps for item in step.viewed(view)}

        sites = next((own.assign(name=row_names(own)) for own in found("sites").values()), None)
        merged = (own for own in found("interface").values() if "source" in own)
        points = next(iter([*found("depths").values(), *merged]), None)
        self.overlay = Overlay(points, found("trace"), sites)
        self.under = (under := _backdrop(steps)) and replace(under, basemap=front.basemap)
        self._language = front.language
        shared = (step.name + step.key for step in steps if any(map(step.viewed, ON_EVERY_MAP)))
        self._key = " ".join([front.key, *shared])

    @contextmanager
    def drawing(self) -> Iterator[None]:
        token = backdrop.set(self.under)
        try:
            with matplotlib.rc_context(STYLE), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing")  # tables have the names whole
                yield
        finally:
            backdrop.reset(token)

    def drawings(self, steps: Sequence[StepResults]) -> Drawings:
        return {f"{s.name} {s.title} {s.key} {self._key}": partial(self._draw, s) for s in steps}

    def _draw(self, step: StepResults) -> Drawn:
        language = self._language.afresh()
        with self.drawing():
            each = (view_of(own).blocks(own, step, self.overlay) for own in step.results)
            blocks = [[block(one, language) for one in own] for own in each]
        return Drawn(blocks=blocks, sentences=list(language.used))


def _backdrop(steps: Sequence[StepResults]) -> Backdrop | None:
    if (model := last(steps, "model.model")) is not None:
        inside = subsurface(model)
        return Backdrop(model.grid, inside.ground, inside.bases[-1] if model.units else None)
    if (ground := last(steps, "surfaces.ground")) is not None:
        return Backdrop(Grid.from_raster(ground), ground.elevation.values, None)
    return None


def block(own: Picture | Table, language: Language) -> Block:
    image, rows = "", []
    if isinstance(own, Table):
        rows = [[str(cell) for cell in row] for row in (own.header, *own.rows)]
    else:
        for text in own.figure.findobj(Text) if isinstance(own.figure, Figure) else ():
            if text.get_gid() != USERS:
                text.set_text(language(text.get_text()))
        image = data_uri(own.figure)
    return Block(caption=own.caption, folded=own.folded, opens=own.opens, image=image, rows=rows)
