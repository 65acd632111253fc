"""Vs profiles as tables, with a row for each layer or reading.

A table has `vs`, and says where each row lies in one of these ways:

| Columns | What they mean |
|---|---|
| `thickness` | Layers from the ground down. The half-space has 0, nothing or `inf`. |
| `top`, `base`, or both | The depths of the layers, which must meet. |
| `depth`, from 0 | The tops of the layers. Each depth may come twice, as in a plot of steps. |
| `depth`, with the last one empty | The bases of the layers. |
| `depth`, in ten rows or more | Readings. Each holds halfway to the next. |

Any other `depth` could be tops or bases, and is refused. Optional are `vp`, `density` or
`unit_weight`, `qs` or `damping`, and `qp`. A missing Vp or density follows from Vs (Brocher 2005),
and the last layer goes on as the half-space, each with a note. A column `site`, `station`,
`borehole` or `profile` parts several profiles.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..layers.arrays import Array
from ..layers.columns import in_per_cent, stated_unit
from ..layers.profile import QP_OVER_QS, Profile, usual_qs
from ..layers.tables import (
    BASE,
    NAME,
    TOP,
    filled_down,
    find_column,
    first_column,
    groups,
    numbers,
    refuse_rows,
    source,
    stated_numbers,
    texts,
)
from ..layers.units import GRAVITY
from ..model.background import by_brocher
from ..runtime.errors import InputError, error_context, listing, warn

VS = ("vs", "shearwavevelocity", "shearvelocity", "swavevelocity", "svelocity", "vsvelocity")
_VP = ("vp", "pwavevelocity", "pvelocity", "compressionalwavevelocity", "vpvelocity")
_DENSITY = ("density", "rho", "ρ", "dens", "massdensity", "bulkdensity")
_WEIGHT = ("unitweight", "totalunitweight", "gamma", "γ")
_PLACES = {
    "thickness": ("thickness", "layerthickness", "thick", "thk", "h"),
    "top": (*TOP, "depthtotop", "layertop"),
    "base": (*BASE, "depthtobase", "depthtobottom", "layerbase", "layerbottom"),
    "depth": ("depth",),
}
_OF_SITES_OR_LAYERS = ("name", "id", "code")
_OF_SITES = ("profile", "profileid", *(n for n in NAME if n not in _OF_SITES_OR_LAYERS))
_ENDLESS = re.compile(r"(?i)\+?inf\w*\.?|∞|half[ -]?space|hs|(bed)?rock")
_READINGS = 10  # rows from which it hardly matters whether a depth is a top, a middle or a base
_UNMEASURED = 3.0  # metres under the ground over which the first value may be carried up
_MEET = 0.051  # metres by which rounding may part a base from the next top


class TableProfile(NamedTuple):
    """A profile, the depth at which its data end (or infinity), and its rows in the table."""

    profile: Profile
    bottom: float
    rows: Array


def is_profile_table(table: pd.DataFrame) -> bool:
    return bool(first_column(table, VS)) and any(first_column(table, n) for n in _PLACES.values())


def table_profiles(table: pd.DataFrame) -> dict[str, TableProfile]:
    """Each site's profile by its name, which is "" if the table has none."""
    properties = _properties(table)
    found = {key: first_column(table, names) for key, names in _PLACES.items()}
    places = {key: _lengths(table, column, key) for key, column in found.items() if column}
    if not places:
        raise InputError(f"{source(table)} has no column thickness, top, base or depth.")
    names, profiles = _sites(table, places), {}
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(names == name)
        where = source(table) + f", profile {name}" * bool(name)
        with error_context(where):
            tops, bottom = _tops({key: values[rows] for key, values in places.items()})
            if tops[0] > _UNMEASURED:
                raise InputError(f"it begins at {tops[0]:g} m. Add a layer from the ground down.")
            if tops[0]:
                warn(f"{where} begins at {tops[0]:g} m. Its first layer is taken up to the ground.")
            if np.isfinite(bottom):
                warn(f"{where} ends at {bottom:g} m. Its last layer goes on as the half-space.")
            thickness = np.diff([0, *tops[1:], np.inf])
            kept = rows[thickness > 0]  # a plot of steps has layers of no thickness
            own = {key: values[kept] for key, values in properties.items()}
            profile = Profile(np.append(thickness[thickness > 0][:-1], 0), **own)
        profiles[name] = TableProfile(profile, bottom, kept)
    return profiles


def _lengths(table: pd.DataFrame, column: str, key: str) -> Array:
    """In metres, with NaN for the words that stand for a half-space."""
    endless = np.array([bool(_ENDLESS.fullmatch(text)) for text in texts(table, column)])
    table = table.assign(**{column: table[column].mask(endless)})
    values = numbers(table, column, quantity="length" if key == "thickness" else "depth")
    refuse_rows(table, values < 0, f"'{column}' is negative. Depths count down from the ground.")
    return values


def _properties(table: pd.DataFrame) -> dict[str, Array]:
    def optional(names: tuple[str, ...], quantity: str | None) -> Array:
        column = first_column(table, names)
        return numbers(table, column, quantity=quantity) if column else np.full(len(table), np.nan)

    vs = numbers(table, find_column(table, None, VS), quantity="velocity")
    refuse_rows(table, np.isnan(vs), "it has no Vs.")
    refuse_rows(table, vs < 10, "Vs is under 10 m/s. State its unit, as in 'vs (km/s)'.")
    found = {"vs": vs, "vp": optional(_VP, "velocity"), "density": optional(_DENSITY, "density")}
    if not first_column(table, _DENSITY) and (column := first_column(table, _WEIGHT)):
        found["density"] = _density_of(table, column)
    if missing := [name for name, values in found.items() if np.isnan(values).any()]:
        warn(f"{source(table)} lacks {listing(missing)}, which is assumed from Vs (Brocher 2005).")
        for name, values in by_brocher("vs", vs, missing).items():
            found[name] = np.where(np.isnan(found[name]), values, found[name])
    qs, qp = optional(("qs", "q"), None), optional(("qp",), None)
    if np.isnan(qs).all() and (column := first_column(table, ("damping", "dampingratio", "dmin"))):
        ratio, stated = stated_numbers(table, column), stated_unit(table, column)
        per_cent = in_per_cent(column, stated.unit if stated else "") or (ratio >= 0.5).any()
        with np.errstate(divide="ignore"):
            qs = (50 if per_cent else 0.5) / ratio
    if not np.isnan(qs).all():
        found["qs"] = np.where(np.isnan(qs), usual_qs(vs), qs)
        found["qp"] = np.where(np.isnan(qp), QP_OVER_QS * found["qs"], qp)
    return found


def _density_of(table: pd.DataFrame, weight: str) -> Array:
    """From a unit weight. One in pcf is a density in the same number."""
    stated, values = stated_unit(table, weight), stated_numbers(table, weight)
    if stated and not re.fullmatch(r"(?i)kn\W*m\W*[3³]", stated.unit):
        return numbers(table, weight, quantity="density")
    refuse_rows(table, (values < 8) | (values > 35), f"'{weight}' is not in kN/m3. State its unit.")
    return values * 1000 / GRAVITY


def _sites(table: pd.DataFrame, places: dict[str, Array]) -> Array:
    """Each row's site. A column called "name" may as well hold the names of the layers."""
    if column := first_column(table, _OF_SITES):
        return filled_down(groups(table, column))
    nameless = np.full(len(table), "", dtype=object)
    if not (column := first_column(table, _OF_SITES_OR_LAYERS)):
        return nameless
    names = filled_down(groups(table, column))
    changes = np.flatnonzero(names[1:] != names[:-1])
    if depths := [values for key, values in places.items() if key != "thickness"]:
        return nameless if (np.diff(depths[0])[changes] >= 0).any() else names
    if not (places["thickness"][changes] > 0).any():
        return names
    if np.diff([-1, *changes, len(names) - 1]).min() > 1:
        raise InputError(
            f"{source(table)}: '{column}' may name sites or layers. Call it site, or layer."
        )
    return nameless


def _tops(places: dict[str, Array]) -> tuple[Array, float]:
    """The depth of each row's top, and that at which the last row ends."""
    thickness, top, base, depth = map(places.get, _PLACES)
    if top is None and base is None and thickness is None:
        assert depth is not None
        top, base = _of_depths(depth)
    if top is None and base is not None:
        top = np.append(0, base[:-1]) if thickness is None else _over(base, thickness)
    if top is None:
        assert thickness is not None
        if not (thickness[:-1] > 0).all():
            raise InputError(
                "a row before the last has no thickness. Only the half-space may lack one, and "
                "several profiles need a column 'site'."
            )
        top = np.append(0, np.cumsum(thickness[:-1]))
        ends = (top, top + thickness, top + thickness / 2)
        if depth is not None and not any(_agree(depth[:-1], own[:-1]) for own in ends):
            raise InputError("its depths do not fit its thicknesses.")
    if np.isnan(top).any():
        raise InputError(f"its layer {np.isnan(top).argmax() + 1} has no top.")
    if (np.diff(top) < 0).any():
        raise InputError(
            "its depths must rise from row to row. Several profiles need a column 'site'."
        )
    stated = [
        own for own in (base, None if thickness is None else top + thickness) if own is not None
    ]
    for own in stated:
        if not _agree(own[:-1], top[1:]):
            row = int(np.nanargmax(np.abs(own[:-1] - top[1:])))
            raise InputError(
                f"a layer ends at {own[row]:g} m, but the next begins at {top[row + 1]:g} m."
            )
    last = stated[0][-1] if stated else np.nan
    if 0 < last < top[-1]:
        raise InputError("its last layer ends above its top.")
    return top, float(last) if last > top[-1] else np.inf


def _over(base: Array, thickness: Array) -> Array:
    """The tops of layers with these bases. The first may begin under the ground."""
    first = base[0] - thickness[0]
    return np.append(first if first > _MEET else 0, base[:-1])


def _agree(one: Array, other: Array) -> bool:
    return not (np.abs(one - other) > _MEET + 0.002 * np.abs(other)).any()


def _of_depths(depth: Array) -> tuple[Array | None, Array | None]:
    """The tops and the bases, as far as a lone column of depths gives them."""
    if (np.diff(depth) == 0).any():
        steps = len(depth) % 2 == 0 and not np.diff(depth)[1::2].any()
        if not steps and np.diff(depth)[1::2].any():
            raise InputError(
                "a depth comes twice, but not all do, as they would in a plot of steps."
            )
        top = depth[::2].repeat(2)[: len(depth)]
        return top, np.append(top[1:], depth[-1])
    if depth[0] == 0:
        return depth, None
    if np.isnan(depth[-1]):
        return None, depth
    if len(depth) < _READINGS:
        raise InputError(
            "its depths may be the layers' tops or bases. Call the column top or base."
        )
    middles = (depth[1:] + depth[:-1]) / 2
    first = depth[0] if depth[0] > 1.01 * (depth[1] - depth[0]) else 0
    return np.append(first, middles), np.append(middles, depth[-1])
