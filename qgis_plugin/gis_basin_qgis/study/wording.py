"""The library's remarks and errors, with remedies that name the dialog's fields."""

from __future__ import annotations

import re
from typing import Any

SETTINGS = {
    "crs": "CRS",
    "pga": "PGA on rock (m/s²)",
    "code": "Building code",
    "floor": "Floor (% of the code)",
    "curves": "Soil curves",
    "plasticity": "Soil plasticity (%)",
    "water_table": "Water table depth (m)",
    "spacing": "Spacing (m)",
    "law": "Depth law: a, b",
    "bedrock": "Bedrock's names",
    "density_contrast": "Density contrast (kg/m³)",
    "spectrum_type": "Spectrum type (EC8)",
    "hazard": "Level of the shaking",
    "direction": "Direction of the spectra",
    "reference_vs30": "Vs30 of the spectra's rock (m/s)",
}
COLUMNS = {
    "x": "Easting",
    "y": "Northing",
    "f0": "f0",
    "f0_std": "Error of f0",
    "depth": "Depth to bedrock",
    "vs": "Vs",
    "vs30": "Vs30",
    "t0": "Site period",
    "role": "Rock or basin",
    "unit": "Geological unit",
    "bouguer": "Bouguer anomaly",
    "bedrock_elevation": "Elevation of the bedrock",
    "psa": "Spectral acceleration",
    "sds": "SDS",
    "sd1": "SD1",
    "sms": "SMS",
    "sm1": "SM1",
}
ROLE = "What it is"

_AS_LAYER = (
    "Add the file to QGIS with Layer > Add Layer > Add Delimited Text Layer, where you can state "
    "its {}, and choose it under Layers."
)
# A sentence that is meant for a terminal or a project file, and what the dialog says in its place.
_FOR_TERMINALS = (
    (r"\bdecimal ?=", _AS_LAYER.format("decimal mark")),
    (r"\bencoding ?=", _AS_LAYER.format("encoding")),
    (r"--crs\b|\bcrs ?=", "Choose it under CRS."),
    (r"--out\b", "Choose another study folder."),
    (r"(?<![\w-])--[a-z3]|\{path =", ""),
)


def setting_label(name: str) -> str:
    return SETTINGS.get(name, name.replace("_", " ").capitalize())


def column_label(key: str, role: str) -> str:
    if (key, role) == ("depth", "profiles"):
        return "Depth"
    return COLUMNS.get(key, key.replace("_", " ").capitalize())


def remedy(remark: dict[str, Any], asked: bool) -> str:
    """Where a question is answered, or a choice is changed."""
    start = "Answer" if asked else "You can change this"
    if remark["setting"]:
        return f"{start} under “{setting_label(remark['setting'])}”."
    if remark["flag"].startswith(("--column", "--unit")):
        return f"{start} under “Columns”, with the file selected."
    if remark["flag"].startswith("--role"):
        return f"{start} under “{ROLE}”{'; choosing the same again confirms it' * asked}."
    return ""


def reworded(message: str) -> str:
    """An error or a note, without flags or TOML."""
    sentences: list[str] = []
    for sentence in re.split(r"(?<=[.?])\s+(?=[A-Z])", message):
        own = next((new for old, new in _FOR_TERMINALS if re.search(old, sentence)), sentence)
        if own and own not in sentences:
            sentences.append(own)
    text = " ".join(sentences) or message
    return re.sub(r"^(\w+)(?= cannot be ')", lambda m: SETTINGS.get(m[1], m[1]), text)


def duration(seconds: float) -> str:
    """With no more digits than a forecast deserves."""
    if seconds < 58:
        return f"{max(5 * round(seconds / 5), 5)} s"
    if seconds < 5400:
        return f"{max(round(seconds / 60), 1)} min"
    return f"{seconds / 3600:.2g} h" if seconds < 172_800 else f"{seconds / 86400:,.0f} days"
