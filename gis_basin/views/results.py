"""What the views are told of a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..layers.provenance import Provenance


@dataclass(frozen=True)
class Result:
    """An output, the name of the view that draws it, and its file within the run's folder."""

    name: str
    view: str
    value: Any
    file: str


@dataclass(frozen=True)
class StepResults:
    name: str
    title: str
    method: str
    summary: str
    notes: list[str]
    provenance: Provenance | None
    results: list[Result]
    key: str = ""  # changes whenever the results do

    def viewed(self, view: str) -> list[Result]:
        return [result for result in self.results if result.view.endswith(f".{view}")]


def last(steps: Sequence[StepResults], view: str, name: str = "") -> Any:
    """The value of the last result of a view, and of an output's name if one is given."""
    found = (
        r.value
        for s in reversed(steps)
        for r in s.results
        if r.view == view and name in ("", r.name)
    )
    return next(found, None)
