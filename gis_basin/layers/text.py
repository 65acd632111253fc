"""Numbers as text."""

import re
from typing import Any, cast

import numpy as np
import tomlkit

FORMULA = re.compile(r"'*(?:[=+\-@#%!]|//)")  # the start of a formula or of a comment


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    if not np.isfinite(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.3g}"


def span(values: Any, units: str = "") -> str:
    values = np.asarray(values, float)
    known = values[np.isfinite(values)]
    if not known.size:
        return "nowhere"
    low, high = figure(known.min()), figure(known.max())
    return f"{low if low == high else f'{low} to {high}'} {'' if units == '1' else units}".strip()


def inert(text: str) -> str:
    """Text for a CSV that no spreadsheet takes for a formula. Our reader drops the apostrophe."""
    return f"'{text}" if FORMULA.match(text.lstrip()) else text


def inline_toml(value: Any) -> str:
    """A value as a project file has it on one line."""
    line = tomlkit.inline_table()
    line["value"] = value
    return cast(tomlkit.items.Item, line.value.item("value")).as_string()
