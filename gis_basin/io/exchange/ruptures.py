"""Finite ruptures in the formats SRF and FSP.

| Format | What to know |
|---|---|
| SRF 1.0 and 2.0 | Each point is one point source, with its sampled slip rate. |
| FSP, of the USGS and SRCMOD | Each cell is a rectangle, which slips as a smooth pulse. |

An SRF point's moment follows from its own Vs and density, or else from the model's. Slip across the
rake is read too, but a fault that opens is refused.

An FSP cell has its `SF_MOMENT`, or else a share of the header's moment by its slip. Without a
column of `RAKE`, `TRUP` or `RISE`, the header's rake, speed and rise time count. Separate time
windows are not read.

Depths count from the ground. If an FSP file's first layer is water, they count from sea level.
Strikes count from true north, and are turned to the north of the model's map.
"""

import re
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Geod

from ...layers.arrays import Array
from ...runtime.errors import InputError, error_context
from ...waves.ruptures.rupture import Rupture
from ..files import PathLike, existing, read_text

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SRF = "lon lat depth strike dip rake area slip moment onset step across"
_BELL = np.hanning(25)  # the slip rate of an FSP cell, over its rise time


def read_rupture(path: PathLike) -> Rupture:
    """Read a finite rupture, as one source for `simulate`.

    Args:
        path: A file in the Standard Rupture Format (SRF), or a finite-fault model of the USGS or
            of SRCMOD (FSP).

    Returns:
        The Rupture. Its `cells` are a point layer in longitude and latitude.

    Examples:
        One point of 1 km², which slips by 10 cm in rock of 3 km/s and 2.5 g/cm³:

        >>> point = "9 46 5 30 55 1e10 0 0.1 3e5 2.5\\n90 10 3 0 0 0 0\\n0 100 0\\n"
        >>> _ = Path("quake.srf").write_text("2.0\\nPOINTS 1\\n" + point)
        >>> gb.read_rupture("quake.srf").moment
        2250000000000000.0
    """
    path = existing(path)
    text = read_text(path)
    with error_context(path.name):
        if re.search(r"(?im)^\s*POINTS\s", text):
            rupture = _srf(re.sub(r"(?m)#.*$", "", text))
        elif re.search(r"(?m)^\s*%\s*LAT\s+LON\s", text):
            rupture = _fsp(text)
        else:
            raise InputError(
                "it is neither an SRF file with POINTS, nor an FSP file with LAT and LON."
            )
        cells = rupture.cells
        sane = (
            (cells.geometry.y.abs() <= 90)
            & cells.depth.between(-5e3, 800e3)
            & cells.dip.between(0, 180)
        )
        if cells.empty or not (sane & (cells["area"] > 0) & (cells.step > 0)).all():
            raise InputError(
                "it has no slip, or a cell whose place, dip, area or timing cannot be."
            )
    cells["depth"] = cells.depth.clip(-np.inf if rupture.below_sea else 0)
    return rupture


def _numbers(text: str) -> Array:
    try:
        return np.array(text.split(), float)
    except ValueError as error:
        raise InputError(f"its numbers are damaged: {error}.") from error


def _layer(table: pd.DataFrame) -> gpd.GeoDataFrame:
    points = gpd.points_from_xy((table.lon + 180) % 360 - 180, table.lat)
    return gpd.GeoDataFrame(
        table.drop(columns=["lon", "lat"]).reset_index(drop=True), geometry=points, crs=4326
    )


def _srf(text: str) -> Rupture:
    head, *blocks = re.split(r"(?i)POINTS", text)
    if (version := (head.split() or [""])[0].rstrip("0").rstrip(".")) not in ("1", "2"):
        raise InputError(f"it begins with '{version}', and not with the SRF version 1.0 or 2.0.")
    width, rows, rates = 15 if version == "1" else 17, [], []
    for block in blocks:
        values, at = _numbers(block), 1
        if not len(values) or not np.isfinite(values).all():
            raise InputError("it has no number of points, or a value that is no number.")
        for number in range(1, int(values[0]) + 1):
            own, at = values[at : at + width], at + width
            if len(own) < width or at + own[-5::2].sum() > len(values) or (own[-5::2] < 0).any():
                raise InputError(f"it is cut short at point {number} of {values[0]:.0f}.")
            lon, lat, depth, strike, dip, area, onset, step, *medium = own[:-7]
            rigidity = 0.1 * medium[0] ** 2 * medium[1] if medium and min(medium) > 0 else np.nan
            if own[-2]:
                raise InputError(f"point {number} opens the fault, which cannot be simulated.")
            for across, (slip, count) in enumerate(own[-6:].reshape(3, 2)):
                rate, at = values[at : at + int(count)], at + int(count)
                if slip and not rate.sum():
                    raise InputError(f"point {number} has a slip, but no slip rate.")
                if slip:
                    plane = strike, dip, own[-7] + 90 * across + 180 * (slip < 0)
                    size = area / 1e4, abs(slip) / 100, rigidity * area * abs(slip) / 1e6
                    rows.append((lon, lat, 1000 * depth, *plane, *size, onset, step, across))
                    rates.append(rate)
        if at != len(values):
            raise InputError(f"it holds more numbers than its {values[0]:.0f} points.")
    return Rupture(_layer(pd.DataFrame(rows, columns=_SRF.split(), dtype=float)), rates)


def _stated(text: str, *keys: str, default: float | None = None) -> float:
    """The last value of any of the keys."""
    found = re.findall(rf"\b(?:{'|'.join(keys)})\s*=\s*({_NUMBER})", text)
    if not found and default is None:
        raise InputError(f"its header lacks {keys[0]}.")
    return float(found[-1]) if found else default or 0.0


def _fsp(text: str) -> Rupture:
    titles = list(re.finditer(r"(?m)^\s*%\s*(LAT\s+LON\s.*)$", text))
    head, parts = text[: titles[0].start()], []
    for title, following in pairwise([*titles, None]):
        assert title is not None
        body = text[title.end() : following.start() if following else None]
        names, values = title[1].upper().split(), _numbers(re.sub(r"(?m)%.*$", "", body))
        if len(values) % len(names) or not {"Z", "SLIP"} <= set(names):
            raise InputError(
                f"its rows do not hold the columns {' '.join(names)}, with Z and SLIP."
            )
        rows = pd.DataFrame(values.reshape(-1, len(names)), columns=names)
        before = text[: title.start()]
        if len(rows) != (count := _stated(before, "Nsbfs", default=len(rows))):
            raise InputError(f"it has {len(rows)} of a segment's {count:.0f} cells.")
        parts.append(_segment(rows, before))
    cells = pd.concat(parts, ignore_index=True)
    speed = 1000 * _stated(head, "avVr", default=0.0)
    speed = speed if 100 < speed < 8000 else np.inf
    if cells.onset.isna().any():
        if speed == np.inf:
            raise InputError("it has no column TRUP, and no speed avVr.")
        start = np.array([[_stated(head, "LON")], [_stated(head, "LAT")]]) + np.zeros(len(cells))
        level = Geod(ellps="WGS84").inv(start[0], start[1], cells.lon, cells.lat)[2]
        cells["onset"] = np.hypot(level, cells.depth - 1000 * _stated(head, "DEP")) / speed
    if cells.moment.isna().any():
        potency = cells.slip * cells["area"]
        cells["moment"] = _stated(head, "Mo") * potency / potency.sum()
    layer = re.search(
        rf"(?m)^\s*%\s+0\.0*\s+{_NUMBER}\s+({_NUMBER})\s", head.partition("VELOCITY-DENSITY")[2]
    )
    cells = cells[cells.slip > 0]
    return Rupture(
        _layer(cells), [_BELL] * len(cells), speed, bool(layer and float(layer[1]) < 0.05)
    )


def _segment(rows: pd.DataFrame, head: str) -> pd.DataFrame:
    """The header ends with what it says of this segment."""
    strike, dip = _stated(head, "STRK", "STRIKE"), _stated(head, "DIP")
    length, width = (1000 * _stated(head, key) for key in ("Dx", "Dz"))
    lon, lat, depth = rows.LON.to_numpy(), rows.LAT.to_numpy(), 1000 * rows.Z
    if re.search(r"(?i)given for top.cent", head):
        across = 0 * lon + width / 2 * np.cos(np.radians(dip))
        lon, lat, _ = Geod(ellps="WGS84").fwd(lon, lat, 0 * lon + strike + 90, across)
        depth += width / 2 * np.sin(np.radians(dip))
    rise = rows["RISE"] if "RISE" in rows else _stated(head, "avTr") + 0 * depth
    if (rise >= 999).any():
        raise InputError("it has no rise times.")
    own: dict[str, Any] = {"lon": lon, "lat": lat, "depth": depth, "strike": strike, "dip": dip}
    own["rake"] = rows["RAKE"] if "RAKE" in rows else _stated(head, "RAKE")
    own |= {"area": length * width, "slip": rows.SLIP, "moment": rows.get("SF_MOMENT", np.nan)}
    own |= {"onset": rows.get("TRUP", np.nan), "step": rise.clip(0.1) / (len(_BELL) - 1)}
    return pd.DataFrame(own | {"length": length, "width": width})
