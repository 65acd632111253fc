"""Changing a project file, and keeping whatever its user has written into it."""

from typing import Any, NamedTuple

import tomlkit

from ...layers.text import inline_toml
from ...runtime.errors import InputError
from ..project import parse_toml

PLANNED = ".basin.planned"
"""The project file as it was last planned, from which the user's own changes are told."""


class Field(NamedTuple):
    """A setting that stands under its own name in the steps of some tools, or in [project]."""

    kind: str  # "text", "number" or "numbers"
    tools: tuple[str, ...] = ()
    replaces: tuple[str, ...] = ()  # the settings that it would contradict


_SHAKING, _DESIGN = ("spectral_amplification", "site_study"), ("design_spectra", "site_study")
_SOIL = (*_SHAKING, "earthquake")
_FOLLOWING = "design_spectra", "special_ground"  # which take the code of the shaking by default
FIELDS = {
    "pga": Field("numbers", _SHAKING, ("rock", "levels", "reference_vs30")),
    "code": Field("text", (*_SHAKING, "site_classes", *_FOLLOWING), ("code_table",)),
    "spectrum_type": Field("number", _SHAKING),
    "floor": Field("number", _DESIGN),
    "hazard": Field("text", _DESIGN),
    "direction": Field("text", _DESIGN),
    "curves": Field("text", _SOIL),
    "plasticity": Field("number", _SOIL),
    "water_table": Field("number", _SOIL, ("water",)),
    "outline": Field("text", ("krige_horizon", "gravity_residual", "gravity_depth", "model")),
    "spacing": Field("number"),
    **dict.fromkeys(("title", "client", "author", "revision", "logo", "language"), Field("text")),
}


def _tables(document: Any, field: Field) -> dict[str, Any]:
    """Those that can hold the field, by their steps' names."""
    if not field.tools:
        return {"": document.get("project", {})}
    steps = (
        (name, own) for name, own in document.get("steps", {}).items() if isinstance(own, dict)
    )
    return {
        name: own for name, own in steps if str(own.get("tool")).replace("-", "_") in field.tools
    }


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def values(text: str) -> dict[str, str]:
    """What a project file says of each field; "" if nothing. The last step that says it counts."""
    document, found = parse_toml(text), dict.fromkeys(FIELDS, "")
    for name, field in FIELDS.items():
        for table in _tables(document, field).values():
            found[name] = _shown(table[name]) if name in table else found[name]
    return found


def parsed(name: str, text: str) -> Any:
    if (kind := FIELDS[name].kind) == "text":
        return text
    try:
        numbers = [float(own) for own in text.split(",")]
    except ValueError:
        numbers = []
    # "1,5" is no two levels, and "1, 5" is.
    if not numbers or len(numbers) > (text.count(", ") + 1 if kind == "numbers" else 1):
        raise InputError(f"{name} cannot be '{text}'. Give a number with a point, such as 1.5.")
    return (
        numbers if kind == "numbers" else int(numbers[0]) if name == "spectrum_type" else numbers[0]
    )


def with_settings(text: str, settings: dict[str, str], usual: str = "", *, strict: bool) -> str:
    """The project with these fields. An empty one goes back to what the project `usual` has.

    If `strict`, a field that no step takes is refused.
    """
    document, now, defaults = tomlkit.parse(text), values(text), values(usual)
    for name in [own for own in settings if own in FIELDS]:
        field, given = FIELDS[name], settings[name] or defaults[name]
        value = parsed(name, given) if given else ""
        if _shown(value) == now[name]:
            continue
        tables = list(_tables(document, field).values())
        having = [own for own in tables if name in own]
        if name == "code":
            tables = [o for o in tables if o in having or o["tool"] not in _FOLLOWING]
        elif name in ("pga", "outline"):  # other steps may have a shaking or an area of their own
            tables = having or [own for own in tables if own["tool"] != "model"] or tables
        if name == "outline" and given:
            grounds = _tables(document, Field("text", ("ground",))).values()
            for ground in (own for own in grounds if _shown(own.get("area")) == now[name]):
                ground["area"] = value
        if strict and given and not tables:
            raise InputError(f"No step of this study takes the setting {name}.")
        for table in tables:
            for key in (name,) if not given else field.replaces:
                table.pop(key, None)
            if given:
                table[name] = tomlkit.value(inline_toml(value))
    return tomlkit.dumps(document)


def merged(text: str, before: str, after: str) -> tuple[str, list[str]]:
    """The user's project with the changes between two plans, and where the user's values won."""
    document: Any = tomlkit.parse(text)
    old, new, fresh, kept = parse_toml(before), parse_toml(after), tomlkit.parse(after), []

    def merge(name: str, mine: Any, was: dict, now: dict, items: Any) -> None:
        for key in [own for own in {**was, **now} if was.get(own) != now.get(own)]:
            own = mine[key].unwrap() if hasattr(mine.get(key), "unwrap") else mine.get(key)
            if own not in (was.get(key), now.get(key)):
                kept.extend([f"{key} of {name}"] * (key not in FIELDS and key != "description"))
            elif key in now:
                mine[key] = items.item(key)
            else:
                mine.pop(key, None)

    merge("[project]", document["project"], old["project"], new["project"], fresh["project"])
    steps, planned = document["steps"], list(new["steps"])
    fresh_steps: Any = fresh["steps"]
    for name in [own for own in old["steps"] if own in steps and own not in planned]:
        del steps[name]
    order = list(steps)
    for index, name in enumerate(planned):
        if name in steps and name in old["steps"]:
            merge(name, steps[name], old["steps"][name], new["steps"][name], fresh_steps[name])
        elif name not in steps and name not in old["steps"]:
            earlier = [order.index(own) for own in planned[:index] if own in order]
            order.insert(max(earlier, default=-1) + 1, name)
    if order != list(steps):
        tables = tomlkit.table(is_super_table=True)
        tables.update({own: steps[own] if own in steps else fresh_steps[own] for own in order})
        document["steps"] = tables
    return tomlkit.dumps(document), kept
