"""The mnemonics and units of well logs."""

import re
from typing import NamedTuple

from ..layers.units import FOOT
from ..wells.intervals import MEASURED

SONIC = {
    "vp": ("dtco", "dtc", "dt", "ac", "dtp", "dt4p", "dtcomp", "dt24", "dtln", "dtl", "sonic"),
    "vs": ("dtsm", "dts", "acs", "dtsh", "dt4s", "dtshear", "dtsd"),
}
MNEMONICS = {
    "depth": (*MEASURED, "dpth"),
    "vp": ("vp", "velp", "pvel", *SONIC["vp"]),
    "vs": ("vs", "vels", "svel", *SONIC["vs"]),
    "density": ("density", "rhob", "rhoz", "den", "zden", "zdnc", "dens", "rho", "rho8"),
}
"""The usual names of each curve, the preferred first."""

USUAL_UNITS = {
    "depth": "m or ft",
    "vp": "us/ft, us/m, m/s, km/s or ft/s",
    "vs": "us/ft, us/m, m/s, km/s or ft/s",
    "density": "g/cm3 or kg/m3",
}


class Measure(NamedTuple):
    size: float  # in SI
    slowness: bool = False


def _spelt(sizes: dict[float, str]) -> dict[str, float]:
    return {word: size for size, words in sizes.items() for word in words.split()}


_LENGTHS = _spelt(
    {
        1.0: "m meter meters metre metres mbgl mmd mrkb",
        FOOT: "f ft feet foot",
        1e3: "km",
        1e3 * FOOT: "kft",
        1e-2: "cm",
        FOOT / 120: ".1in 0.1in",
    }
)
_TIMES = _spelt({1.0: "s sec second", 1e-3: "ms msec", 1e-6: "us usec microsec microsecond"})
_DENSITIES = _spelt(
    {
        1.0: "kg/m3 k/m3 kgm3 kgm-3",
        1e3: "g/cm3 g/c3 g/cc gm/cc gr/cc gm/cm3 gr/cm3 gm/c3 gcc g/cm gcm3 gcm-3 t/m3 mg/m3",
        16.018463: "lb/ft3 lb/f3 lbm/ft3 pcf",
    }
)
_JOINED = {"uspf": "us/ft", "usft": "us/ft", "uspm": "us/m", "mps": "m/s", "fps": "ft/s"}


def measure(curve: str, unit: str) -> Measure | None:
    """What a unit means for this curve, or None if it is not one of that curve's."""
    word = re.sub(r"[\s^()\[\]]", "", unit.casefold()).translate(str.maketrans("μ³_", "u3/"))
    if curve in ("depth", "density"):
        size = (_LENGTHS if curve == "depth" else _DENSITIES).get(word.rstrip("."))
        return Measure(size) if size else None
    above, _, below = _JOINED.get(word, word).partition("/")
    if above in _LENGTHS and below in _TIMES:
        return Measure(_LENGTHS[above] / _TIMES[below])
    if above in _TIMES and below in _LENGTHS:
        return Measure(_TIMES[above] / _LENGTHS[below], slowness=True)
    return None


def split_title(title: str) -> tuple[str, str]:
    """The mnemonic and unit in a column's title, such as "DT (us/ft)" or "DEPT.F"."""
    if match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", title):
        return match[1], match[2]
    for mark in re.finditer(r"(?<=.)[_ .,]+", title):
        if any(measure(curve, title[mark.end() :]) for curve in MNEMONICS):
            return title[: mark.start()], title[mark.end() :]
    return title, ""
