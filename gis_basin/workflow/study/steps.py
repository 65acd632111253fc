"""The steps of a project as it grows, with the survey's files as their inputs."""

from dataclasses import dataclass, field
from glob import escape
from pathlib import Path
from typing import Any

from ...io.files import relative_path
from ..side_cars import members
from .places import file_options
from .survey import Item, Survey


@dataclass
class Steps:
    """A project as it grows: each step's comment and settings, by its name."""

    survey: Survey
    tables: dict[str, tuple[str, dict[str, Any]]] = field(default_factory=dict)

    def add(self, name: str, tool: str, comment: str = "", **settings: Any) -> str:
        """Items become files. Returns the step's name, which is numbered if it is taken."""
        name += f"_{sum(own.startswith(name) for own in self.tables) + 1}" * (name in self.tables)
        given = {key: self._value(own) for key, own in settings.items() if own is not None}
        self.tables[name] = comment, {"tool": tool, **given}
        return name

    def keep_only(self, *names: str) -> None:
        self.tables = {name: own for name, own in self.tables.items() if name in names}

    def _value(self, value: Any) -> Any:
        if isinstance(value, list):
            each = (self._value(own) for own in value)
            return [part for own in each for part in (own if isinstance(own, list) else [own])]
        if isinstance(value, Path):
            return self._path(value)
        if not isinstance(value, Item):
            return value
        if value.kind in ("records", "cones"):
            return self._records(value)
        path, options = self._path(value.path), file_options(value)
        return {"path": path, **options} if options else path

    def _path(self, path: Any) -> str:
        text = relative_path(path, self.survey.root)
        return text if "." in text else f"./{text}"  # or a step of that name would win

    def _records(self, item: Item) -> Any:
        """Their folder if it holds nothing else, else a pattern, else each by its name."""
        if set(members(item.path).values()) == set(item.files):
            return self._path(item.path)
        pattern = f"*{item.files[0].suffix}"
        if set(item.path.glob(pattern)) == set(item.files):
            return f"{escape(self._path(item.path))}/{pattern}".removeprefix("./")
        return [self._path(path) for path in item.files]
