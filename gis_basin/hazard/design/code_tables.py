"""A building code as a table, with a row for each site class.

| Column | Meaning |
|---|---|
| `site_class` | Its name. Ground has the class of the first row whose limits it meets. |
| `vs30_over`, `vs30_from` | Lower limits of the mean Vs: > and ≥. An empty cell is no limit. |
| `vs30_under`, `vs30_to` | Its upper limits: < and ≤. |
| `rock_depth_over` and so on | The same of the depth to rock. |
| `cover_vs_over` and so on | The same of the mean Vs above the rock, over the top 30 m at most. |
| `s`, `tb`, `tc`, `td` | The soil factor, and the corners of the elastic spectrum in seconds. |
| `plateau` | Its height over the class's PGA; by default 2.5. |
| `spectrum_type` | 1 or 2, where a class has a row for each. |
| `floor` | The share of the code's spectrum that a design must keep; by default 0.8. |
| `note`, `remarks`, `comment` | Anything. |

These hold for the whole code, and need stand in one row only:

| Column | Meaning | Default |
|---|---|---|
| `code` | Its title | The file's name |
| `reference_vs30` | That of the rock on which it gives the hazard | 800 m/s |
| `rock_vs` | The Vs from which ground is rock | 800 m/s |
| `mean_depth` | The depth of the mean Vs | 30 m |
| `form` | `eurocode`, or `asce` for its section 21.4 and spectra from `code_values` | `eurocode` |
| `fa_periods` | The bands of factors FA, as in `0.1 to 0.5 and 0.4 to 0.8` | None |

Give the table as `code_table`. The shipped codes are such files in the package's folder
`hazard/design/tables`, so a national annex is a copy of `EC8.csv` with other numbers.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import resources
from itertools import product
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ...layers.arrays import Array
from ...layers.tables import (
    find_column,
    first_column,
    groups,
    numbers,
    refuse_rows,
    source,
    texts,
)
from ...runtime.errors import InputError, error_context, listing, require_choice, suggest
from .codes import EUROCODE_ROCK, TESTS, Code

_LIMITED = {"vs30": "velocity", "rock_depth": "length", "cover_vs": "velocity"}
_NUMBERS: dict[str, str] = {
    f"{key}_{test}": _LIMITED[key] for key, test in product(_LIMITED, TESTS)
}
_NUMBERS |= dict.fromkeys(("s", "plateau", "spectrum_type", "floor"), "number")
_NUMBERS |= dict.fromkeys(("tb", "tc", "td"), "time")
_NUMBERS |= {"reference_vs30": "velocity", "rock_vs": "velocity", "mean_depth": "length"}
_REMARKS = ("notes", "remark", "remarks", "comment", "comments", "description", "source")
_TEXTS = "site_class", "class", "code", "form", "fa_periods", "note"


def code_of(
    name: str | None, table: pd.DataFrame | None = None, attrs: Mapping[Any, Any] | None = None
) -> Code:
    """That of a table, or of a name, or of an earlier result with these `attrs`, or Eurocode 8."""
    if table is not None:
        return read_code(table)
    if name is None and attrs and "code_table" in attrs:
        return Code(**json.loads(attrs["code_table"]))
    return _shipped(name or (attrs or {}).get("code", "EC8"))


@cache
def _shipped(name: str) -> Code:
    with resources.files(__package__).joinpath(f"tables/{name}.csv").open("rb") as file:
        return replace(read_code(pd.read_csv(file, comment="#")), name=name)


def is_code_table(table: pd.DataFrame) -> bool:
    limits = (key for key in _NUMBERS if key.rpartition("_")[2] in TESTS)
    return bool(first_column(table, _TEXTS[:2]) and first_column(table, limits))


def read_code(table: pd.DataFrame) -> Code:
    found = {key: first_column(table, [key]) for key in (*_NUMBERS, *_TEXTS)}
    known = [*found.values(), *(first_column(table, [key]) for key in _REMARKS)]
    for column in (own for own in table if own not in known and table[own].notna().any()):
        raise InputError(
            f"{source(table)}: a code has no column '{column}'. {suggest(column, found)}"
        )
    names = groups(table, find_column(table, None, _TEXTS[:2]))
    values = {
        key: numbers(table, found[key], quantity=kind)
        if found[key]
        else np.full(len(table), np.nan)
        for key, kind in _NUMBERS.items()
    }
    refuse_rows(table, names == "", "it names no class.")
    for key, own in values.items():
        refuse_rows(table, own < 0, f"{key} is negative.")
        refuse_rows(
            table, (_NUMBERS[key] == "velocity") & (own > 0) & (own < 30), f"{key} is not in m/s."
        )
    floors = np.nan_to_num(values["floor"], nan=0.8)
    refuse_rows(table, (floors > 1) | (floors == 0), "floor is a share above 0, such as 0.8.")

    def whole(key: str, default: Any) -> Any:
        cells: Any = (
            values[key] if key in values else texts(table, found[key]) if found[key] else []
        )
        stated = list(dict.fromkeys(own for own in cells if own == own and own != ""))
        if len(stated) > 1:
            raise InputError(f"{key} holds for the whole code, but is {listing(stated)}.")
        return stated[0] if stated else default

    rules = [
        (
            name,
            [
                (key, test, round(float(limit), 4))
                for key, test in product(_LIMITED, TESTS)
                if np.isfinite(limit := values[f"{key}_{test}"][row])
            ],
        )
        for row, name in enumerate(names)
    ]
    spectra = _spectra(table, names, values)
    with error_context(source(table)):
        if not rules:
            raise InputError("it has no classes.")
        require_choice("form", form := whole("form", "eurocode").casefold(), ("eurocode", "asce"))
        title = whole("code", PurePath(source(table)).stem)
        sizes = {"reference_vs30": EUROCODE_ROCK, "rock_vs": EUROCODE_ROCK, "mean_depth": 30}
        return Code(
            name=title,
            title=title,
            form=form,
            rules=rules,
            floors={name: float(floors[names == name].max()) for name in names},
            spectra=spectra,
            fa_periods=_bands(whole("fa_periods", "")),
            **{key: float(whole(key, default)) for key, default in sizes.items()},
        )


def _spectra(table: pd.DataFrame, names: Array, values: dict[str, Array]) -> dict[str, Any]:
    factor, tb, tc, td = own = np.array([values[key] for key in ("s", "tb", "tc", "td")])
    given, kinds = np.isfinite(own).any(axis=0), np.nan_to_num(values["spectrum_type"])
    plateau = np.nan_to_num(values["plateau"], nan=2.5)
    refuse_rows(table, given & np.isnan(own).any(axis=0), "a spectrum needs s, tb, tc and td.")
    refuse_rows(table, given & ~((tb > 0) & (tb < tc) & (tc <= td)), "tb, tc and td must rise.")
    refuse_rows(table, (factor < 0.3) | (factor > 5), "s is a factor from 0.3 to 5.")
    refuse_rows(table, (plateau < 1) | (plateau > 5), "plateau is a factor from 1 to 5.")
    refuse_rows(table, ~np.isin(kinds, (0, 1, 2)), "spectrum_type is 1 or 2.")
    found: dict[str, dict[str, list[float]]] = {}
    for row in np.flatnonzero(given):
        shape = np.array([factor, factor * plateau, tb, tc, td])[:, row].tolist()
        kept = found.setdefault(f"{kinds[row]:.0f}".strip("0"), {}).setdefault(names[row], shape)
        refuse_rows(
            table,
            (np.arange(len(names)) == row) & (kept != shape),
            "the class has another spectrum above.",
        )
    return found


def _bands(text: str) -> list[tuple[float, float]]:
    ends = [float(own.replace(",", ".")) for own in re.findall(r"\d+(?:[.,]\d+)?", text)]
    bands = list(zip(ends[::2], ends[1::2], strict=False))
    if 2 * len(bands) != len(ends) or not all(0.02 <= low < high <= 10 for low, high in bands):
        raise InputError(f"fa_periods are pairs of periods, such as '0.1 to 0.5', not '{text}'.")
    return bands
