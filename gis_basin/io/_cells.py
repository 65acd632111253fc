"""Turning a table's text into numbers, where it holds numbers."""

import re
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np
import pandas as pd

from ..layers.errors import InputError, warn
from ..layers.tables import NAME, column_key

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "-",
    "--",
    "–",
    "—",
    "?",
    "n.a.",
    "n.d.",
}
_NO_DATA = (-999.0, -999.25, -9999.0, -99999.0)
_LABELS = {*NAME, "file", "filename", "record", "unit", "formation", "lithology"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}'’ ]\d{{3}})+)"
    number = rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d{{1,3}})?"
    return re.compile(number, re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {mark: str.maketrans(mark, ".", f"{other}'’ ") for mark, other in (".,", ",.")}
_TYPOGRAPHY = str.maketrans("−\u00a0\u202f\u2009", "-   ", "\u200b\ufeff")
_TYPOGRAPHY |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width forms


def clean(cell: str) -> str:
    """A cell without stray spaces and typographic look-alikes."""
    return (cell if cell.isascii() else normalize("NFC", cell).translate(_TYPOGRAPHY)).strip()


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def _marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell proves: "1,5" proves the comma, "1,500" nothing."""
    proven: set[str] = set()
    for cell in cells:
        if "," in cell or "." in cell:
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            proven.update(fits if len(fits) == 1 else ())
    return proven


def typed_columns(
    columns: dict[str, list[str]], lines: Sequence[int], name: str, decimal: str | None, hint: str
) -> pd.DataFrame:
    """Numbers where a whole column holds numbers; text elsewhere and for names.

    `hint` is the decimal mark that the table's separator suggests, or "".
    """
    data = {key: cells for key, cells in columns.items() if column_key(key) not in _LABELS}
    marks = {key: _marks(cells) for key, cells in data.items()}
    overall = set().union(*marks.values())
    table = {}
    for key, cells in columns.items():
        mark = decimal
        if key in data and not mark:
            mark = _decimal_mark(cells, marks[key], overall, hint)
            if mark is None:
                row = next(i for i, cell in enumerate(cells) if re.search(r"\d[.,]\d", cell))
                raise InputError(
                    f"{name}, line {lines[row]}: '{cells[row]}' in column '{key}' could have a "
                    'decimal mark or a thousands separator. State decimal="." or decimal=",".'
                )
        table[key] = _typed(cells, mark or ".", f"{name}, column '{key}'") if key in data else None
        if table[key] is None:
            table[key] = pd.Series([cell or None for cell in cells], dtype=object)
    return pd.DataFrame(table)


def _decimal_mark(cells: Sequence[str], own: set[str], overall: set[str], hint: str) -> str | None:
    if len(own) == 1:
        return next(iter(own))
    seen = {mark for cell in cells if is_number(cell) for mark in ".," if mark in cell}
    if own:  # typed both ways: sound unless a cell could be read either way
        doubtful = (c for c in cells if re.search("[.,]", c) and is_number(c) and not _marks([c]))
        return None if any(doubtful) else "both"
    if seen == {"."}:
        return None if overall == {","} else "."
    if seen == {","}:
        return "," if overall == {","} or (hint == "," and not overall) else None
    return None if seen else "."


def _typed(cells: Sequence[str], mark: str, where: str) -> pd.Series | None:
    """The column as numbers, or as text with its numbers in plain form, or None for codes."""
    plain: list[str | None] = []
    for cell in cells:
        fits = (m for m in (".," if mark == "both" else mark) if _NUMBER[m].fullmatch(cell))
        if found := next(fits, None):
            plain.append(cell.translate(_PLAIN[found]))
        else:
            plain.append(None if cell.casefold() in _MISSING else cell)
    if any(cell and re.fullmatch(r"0\d+", cell) for cell in plain):
        return None
    if not all(
        cell is None or (_NUMBER["."].fullmatch(cell) and "," not in cell) for cell in plain
    ):
        return pd.Series(plain, dtype=object) if mark != "." else _as_typed(cells, plain)
    values = np.array([cell or "nan" for cell in plain], float)
    if (absent := np.isin(values, _NO_DATA)).any():
        warn(f"{where}: {absent.sum()} values of {values[absent][0]:g} were taken as missing.")
        values[absent] = np.nan
    return pd.Series(values) if not np.isinf(values).any() else None


def _as_typed(cells: Sequence[str], plain: Sequence[str | None]) -> pd.Series:
    return pd.Series(
        [cell if p else None for cell, p in zip(cells, plain, strict=True)], dtype=object
    )
