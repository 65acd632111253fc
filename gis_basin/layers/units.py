"""Units that users write in tables and rasters, and their size in SI."""

import re

FOOT = 0.3048

_SIZES = {
    1.0: "m metre metres meter meters masl ma.s.l. ma.s.l mbgl hz s sec m/s kg/m3 kg/m³ "
    "° deg degree degrees % -",
    FOOT: "ft feet foot ft/s",
    1200 / 3937: "ftus us-ft ussurveyfoot",
    1e3: "km km/s g/cm3 g/cm³ g/cc g/c3 t/m3",
    3 * FOOT: "yd yard yards",
    FOOT / 12: "inch inches",
    1e-2: "cm",
    1e-3: "mm ms",
    1e-6: "us/m μs/m",
    1e-6 / FOOT: "us/ft μs/ft us/f",
}
_TO_SI = {unit: size for size, units in _SIZES.items() for unit in units.split()}
_IN_NAME = re.compile(r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ ](m|ft|feet|km|hz))", re.IGNORECASE)


def unit_size(unit: str) -> float | None:
    """What one `unit` is in SI, or None for a word that is not a known unit."""
    return _TO_SI.get(unit.strip("()[] ").replace(" ", "").casefold())


def split_unit(name: str) -> tuple[str, str]:
    """Split "depth (ft)" or "depth_ft" into name and unit. Without a known unit, that is ""."""
    match = _IN_NAME.fullmatch(name.strip())
    if match and unit_size(unit := match[2] or match[3]):
        return match[1], unit
    return name.strip(), ""
