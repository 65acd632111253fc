"""The units that other programs write. Unlike a table's, each must fit its quantity."""

import re
from typing import Any

from pyproj import CRS

from ...layers.errors import InputError, listing
from ...layers.units import FOOT

_SIZES = {
    "length": {"m": 1.0, "km": 1e3, "ft": FOOT, "ftus": 1200 / 3937},
    "velocity": {"m/s": 1.0, "km/s": 1e3, "ft/s": FOOT},
    "density": {"kg/m3": 1.0, "g/cm3": 1e3, "g/cc": 1e3, "t/m3": 1e3},
}
_SPELLINGS = (
    (r"[\s.^*_]", ""),
    ("³", "3"),
    ("kilo", "k"),
    ("centi", "c"),
    ("met(er|re)s?", "m"),
    ("grams?|gr|gm", "g"),
    ("sec(onds?)?", "s"),
    ("per", "/"),
    ("f(ee|oo)t", "ft"),
    ("us-?(survey)?ft", "ftus"),
    ("s-1$", "/s"),
    ("(c?m)-3$", r"/\g<1>3"),
)
_UNSTATED = ("", "none", "unknown", "unitless", "euc")


def size_of(unit: str, quantity: str, what: str) -> float | None:
    """What one `unit` is in SI, or None if it states nothing."""
    key = unit.casefold()
    for pattern, plain in _SPELLINGS:
        key = re.sub(pattern, plain, key)
    if key in _UNSTATED:
        return None
    if key not in _SIZES[quantity]:
        raise InputError(
            f"{what} is in '{unit}', but a {quantity} is in {listing(_SIZES[quantity])}."
        )
    return _SIZES[quantity][key]


def map_scale(unit: str, crs: CRS | None, what: str) -> float:
    """The factor from eastings in `unit` to those of the CRS."""
    if crs is None or not crs.is_projected:
        return 1.0
    own = crs.axis_info[0].unit_conversion_factor
    scale = (size_of(unit, "length", what) or own) / own
    return 1.0 if abs(scale - 1) < 1e-5 else scale  # any foot


def crs_text(crs: Any) -> str:
    """A CRS on one line: its code if it has one."""
    crs = CRS.from_user_input(crs)
    authority = crs.to_authority(min_confidence=90)
    return ":".join(authority) if authority else crs.to_wkt()


def name_and_unit(title: str) -> tuple[str, str]:
    """Split "Vs (km/s)", "vs_km/s" or "depth_km". The unit may be unknown, or ""."""
    pattern = r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ ](k?m|ft|k?m[/_p]?s|kg[/_]?m3|g[/_]?c(?:c|m3)))"
    match = re.fullmatch(pattern, title.strip(), re.IGNORECASE)
    if not match:
        return title.strip(), ""
    tail = r"(?i)^(k?m|k?g)[/_p]?(s|m3|cc|cm3)$"
    return match[1], match[2] or re.sub(tail, r"\1/\2", match[3])
