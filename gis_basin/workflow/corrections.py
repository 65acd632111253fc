"""The log of a user's corrections to the points that a project reads. Raw files never change.

It lies beside the project file. Its rows apply in order, each to what those above it have left.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from ..io.files import read_text, write_text
from ..runtime.errors import InputError, error_context, listing, suggest

POSITION, ADDED, REMOVED, REMARK = "(position)", "(added)", "(removed)", "(remark)"
"""What stands in `column` for a change that is to no column. A position is written as "x y"."""


class Correction(NamedTuple):
    """`layer` is an input file or a step. `name` ends in " @ x y" where names are not unique."""

    layer: str
    name: str
    column: str
    value: str
    was: str
    reason: str


def log_of(project: Path) -> Path:
    return project.with_suffix(".corrections.csv")


def read_log(path: Path) -> list[Correction]:
    if not path.is_file():
        return []
    from ..layers.text import FORMULA

    text = read_text(path)
    first = re.search(r"(?im)^.*\breason\b.*$|\Z", text)  # titles may stand above the header
    assert first is not None
    mark = max(",;\t", key=first[0].count)
    rows = csv.reader(io.StringIO(text[first.start() :]), delimiter=mark)
    names, found = [own.strip().casefold() for own in next(rows, [])], []
    if not set(Correction._fields) <= set(names):
        raise InputError(
            f"{path.name} needs a header with the columns {listing(Correction._fields)}."
        )
    for row in (own for own in rows if "".join(own).strip() and own[0][:1] != "#"):
        cells = dict(zip_longest(names, (own.strip() for own in row), fillvalue=""))
        if cells.get(""):
            raise InputError(f"{path.name}: the row of '{cells['name']}' has too many cells.")
        for key in ("value", "was") if mark != "," else ():  # then a comma is a decimal mark
            cells[key] = cells[key].replace(",", ".") if _is_number(cells[key]) else cells[key]
        own = (cells[key] for key in Correction._fields)
        found.append(Correction(*(c.removeprefix("'") if FORMULA.match(c) else c for c in own)))
    return found


def write_log(path: Path, corrections: Sequence[Correction]) -> None:
    from ..layers.text import inert

    rows = [[own if _is_number(own) else inert(own) for own in row] for row in corrections]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([Correction._fields, *rows])
    write_text(path, "\ufeff" + text.getvalue())  # the mark tells a spreadsheet that it is UTF-8


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?", text))


def cell_text(value: Any) -> str:
    """As the log has it. Ten digits hide the noise of a change of units."""
    import pandas as pd

    if hasattr(value, "geom_type"):
        return "" if value.is_empty else f"{value.centroid.x:.10g} {value.centroid.y:.10g}"
    if pd.isna(value):
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value).strip()


class Points:
    """A layer of points, as rows that corrections change one by one."""

    def __init__(self, layer: Any) -> None:
        from ..layers.tables import NAME, first_column

        self._layer, self._name = layer, first_column(layer, NAME)
        rows = layer.rename_geometry(POSITION).to_dict("records")
        self.rows: dict[Any, dict[str, Any]] = dict(enumerate(rows))
        self._named: dict[str, list[int]] = {}
        for index in self.rows:
            self._named.setdefault(self._name_of(index), []).append(index)

    def _name_of(self, index: int) -> str:
        return cell_text(self.rows[index].get(self._name or ""))

    def key(self, index: int) -> str:
        name = self._name_of(index)
        unique = name and len(self._named[name]) == 1
        return name if unique else f"{name} @ {cell_text(self.rows[index][POSITION])}".strip()

    def _matches(self, key: str) -> list[int]:
        name, _, place = key.rpartition("@")
        near = self._named.get(name.strip(), [])
        placed = [i for i in near if cell_text(self.rows[i][POSITION]) == place.strip()]
        return self._named.get(key) or placed

    def change(self, index: int, column: str, value: Any) -> None:
        """Set a cell, add the row `index`, or remove it."""
        if column == ADDED:
            self.rows[index] = {POSITION: value}
        else:
            self._named[self._name_of(index)].remove(index)
            if column == REMOVED:
                del self.rows[index]
                return
            self.rows[index][column] = value
        self._named.setdefault(self._name_of(index), []).append(index)

    def apply(self, one: Correction) -> None:
        if one.column == REMARK:
            return
        if one.column == ADDED:
            index = max(len(self._layer), max(self.rows, default=0) + 1)
            self.change(index, ADDED, self._parsed(POSITION, one.value))
            return
        if not (found := self._matches(one.name)):
            if one.column == REMOVED:
                return
            raise InputError(f"there is no such point. {suggest(one.name, self._named)}")
        if one.column == REMOVED:
            self.change(found[0], REMOVED, None)
            return
        value, was = (self._parsed(one.column, own) for own in (one.value, one.was))
        now = [cell_text(self.rows[index].get(one.column)) for index in found]
        if cell_text(was) in now or (not one.was and len(found) == 1):
            index = found[now.index(cell_text(was)) if one.was else 0]
            if one.column == self._name and self._named.get(cell_text(value)) and not now[0]:
                raise InputError(f"the layer has a point '{value}' already.")
            self.change(index, one.column, value)
        elif cell_text(value) not in now:
            raise InputError(
                f"its {one.column} is now {now[0] or 'empty'}, and was {one.was or 'empty'} when "
                f"it was corrected to {one.value or 'empty'}. Delete that row, or update its 'was'."
            )

    def _parsed(self, column: str, text: str) -> Any:
        import shapely

        if column == POSITION:
            if len(parts := text.split()) not in (0, 2):
                raise InputError(f"'{text}' is no position. Give x and y, with a space between.")
            return shapely.Point([_number(own) for own in parts]) if parts else None
        if column not in self._layer or column == self._layer.geometry.name:
            raise InputError(f"there is no column '{column}'. {suggest(column, self._layer)}")
        kind = self._layer[column].dtype.kind
        if kind == "b" and text:
            return text.casefold() in ("true", "1", "yes")
        return (_number(text) if kind in "fiu" else text) if text else None

    def layer(self) -> Any:
        import geopandas as gpd
        import pandas as pd

        old = self._layer
        table = pd.DataFrame(list(self.rows.values()), columns=[*old.columns, POSITION])
        table[old.geometry.name] = table.pop(POSITION)
        numeric = [name for name in old if old[name].dtype.kind in "fiu"]
        table[numeric] = table[numeric].apply(pd.to_numeric)
        layer = gpd.GeoDataFrame(table, geometry=old.geometry.name, crs=old.crs)
        moved = list(self.rows) != list(range(len(old)))  # then no row is at its line of the file
        layer.attrs = {k: v for k, v in old.attrs.items() if not (moved and k == "lines")}
        return layer


def _number(text: str) -> float:
    if not _is_number(text) or re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"'{text}' is no plain number. Write it with a point, and without a unit.")
    return float(text.replace(",", "."))


def corrected(layer: Any, corrections: Sequence[Correction]) -> Any:
    if not corrections:
        return layer
    points = Points(layer)
    for one in corrections:
        with error_context(f"The correction of '{one.name}' in {one.layer}"):
            points.apply(one)
    return points.layer()


def differences(label: str, before: Any, after: Any, reason: str) -> Iterator[Correction]:
    """What turns a layer into its edited form. Rows pair by their index; `reason` is a column."""
    points, edited = Points(before), after.rename_geometry(POSITION).to_dict("index")
    for index, key in enumerate(before.index):
        if key not in edited:
            yield Correction(label, points.key(index), REMOVED, "", "", "")
            points.change(index, REMOVED, None)
    places = {key: index for index, key in enumerate(before.index)}
    for count, (key, row) in enumerate(edited.items()):
        index, why = places.get(key, len(before) + count), cell_text(row.get(reason))
        if said := key not in places:
            yield Correction(label, "", ADDED, cell_text(row[POSITION]), "", why)
            points.change(index, ADDED, row[POSITION])
        for column in [name for name in row if name in (*before, POSITION) and name != reason]:
            if (value := cell_text(row[column])) != (
                was := cell_text(points.rows[index].get(column))
            ):
                yield Correction(label, points.key(index), column, value, was, why)
                points.change(index, column, row[column])
                said = True
        if not said and why and why != cell_text(points.rows[index].get(reason)):
            yield Correction(label, points.key(index), REMARK, "", "", why)
