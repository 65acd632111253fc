"""What each step adds to the report. It is kept between runs, so only what changed is drawn."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..drawing import data_uri
from ..maps import Overlay
from ..results import StepResults
from ..view import Picture, Table, view_of

_ON_EVERY_MAP = ("model", "ground", "depths", "trace", "sites")
"""The views of the results that make the backdrop and the overlay."""


class Block(NamedTuple):
    """A picture as its `image`, or else a table."""

    caption: str
    folded: bool
    image: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()


def drawn(
    steps: Sequence[StepResults], overlay: Overlay, kept: dict[str, Any]
) -> Iterator[list[list[Block]]]:
    """For each step, the blocks of each result.

    `kept` holds those of an earlier report, as plain data, and is left with those of this one.
    """
    shared = " ".join(s.name + s.key for s in steps if any(map(s.viewed, _ON_EVERY_MAP)))
    earlier = kept.copy()
    kept.clear()
    for step in steps:
        key = f"{step.name} {step.title} {step.key} {shared}"
        with suppress(KeyError, TypeError):
            kept[key] = [[Block(*one) for one in blocks] for blocks in earlier[key]]
        if key not in kept:
            kept[key] = [
                [_block(own) for own in view_of(result).blocks(result, step, overlay)]
                for result in step.results
            ]
        yield kept[key]


def _block(own: Picture | Table) -> Block:
    if isinstance(own, Picture):
        return Block(own.caption, own.folded, data_uri(own.figure))
    header, *rows = ([str(cell) for cell in row] for row in (own.header, *own.rows))
    return Block(own.caption, own.folded, "", header, rows)
