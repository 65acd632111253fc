"""The soil of each layer, in a table of profiles for `site_study`.

| Column | Meaning |
|---|---|
| `plasticity` or `pi` | The plasticity index in per cent. |
| `ocr` | The overconsolidation ratio. |
| `strength` or `su` | The undrained strength or the cohesion, with its unit, as in `su (kPa)`. |
| `friction_angle` or `phi` | In degrees. |
| `curves` | `darendeli`, `vucetic_dobry` or `linear`. |
| `unit` or `soil` | A name that the setting `soils` gives curves to, which may be your own. |
| `water_table` | Its depth, in any row of the profile. |

An empty cell leaves the value to the study's settings. Layers of 800 m/s or more are linear, unless
`curves` or their unit says otherwise.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..layers.arrays import Array
from ..layers.columns import stated_unit
from ..layers.tables import UNIT, first_column, numbers, refuse_rows, source, stated_numbers, texts
from .wells.soundings import COLUMNS, WATER, pascals

_NUMBERS = {
    "plasticity": COLUMNS["plasticity"],
    "ocr": ("ocr",),
    "friction_angle": ("friction_angle", "phi", "φ"),
}
_STRENGTH = ("strength", "shearstrength", "su", "cu", "undrainedshearstrength", "cohesion")
_CURVES = {"darendeli": "darendeli", "vuceticdobry": "vucetic_dobry", "linear": "linear", "": ""}


def layer_soils(table: pd.DataFrame) -> list[dict[str, Any]]:
    """What each row says."""
    found: dict[str, Array] = {
        key: stated_numbers(table, column)
        for key, names in _NUMBERS.items()
        if (column := first_column(table, names))
    }
    if column := first_column(table, _STRENGTH):
        unit = stated.unit if (stated := stated_unit(table, column)) else ""
        own = pascals(stated_numbers(table, column), unit, f"{source(table)}: '{column}'")
        found["strength"] = own
        problem = f"'{column}' is under 1,000 Pa. State its unit, as in 'su (kPa)'."
        refuse_rows(table, (own != 0) & (own < 1000), problem)
    if column := first_column(table, ["soil", "soiltype", "material", *UNIT]):
        found["unit"] = texts(table, column)
    if column := first_column(table, ["curves"]):
        names = [re.sub(r"\band\b|[\W_\d]", "", own.casefold()) for own in texts(table, column)]
        refuse_rows(
            table, ~np.isin(names, list(_CURVES)), "curves is darendeli, vucetic_dobry or linear."
        )
        found["curves"] = np.array([_CURVES[name] for name in names], object)
    rows = ({key: own.item(row) for key, own in found.items()} for row in range(len(table)))
    return [{key: own for key, own in row.items() if own == own and own != ""} for row in rows]


def water_table(table: pd.DataFrame, rows: Array) -> float | None:
    """That of the profile in these rows."""
    if not (column := first_column(table, ["water_table", *WATER])):
        return None
    depths, own = numbers(table, column, quantity="depth"), np.isin(np.arange(len(table)), rows)
    if not len(stated := depths[own & np.isfinite(depths)]):
        return None
    refuse_rows(table, own & (depths < 0), f"'{column}' is a depth, 0 or more.")
    refuse_rows(table, own & (np.abs(depths - stated[0]) > 0), "a profile has one water table.")
    return float(stated[0])
