"""The columns of a study: profiles with their soils, down to the rock that the shaking is on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np

from ...layers.arrays import Array
from ...layers.bedrock import bedrock_layer
from ...layers.geometry import positions
from ...layers.profile import Profile, usual_qs
from ...layers.projection import project
from ...layers.tables import row_names
from ...layers.travel_times import travel_time
from ...model.assumptions import assumed_at
from ...model.background import by_brocher
from ...model.laws.generic import GenericLaw
from ...model.model import Model, subsurface
from ...runtime.errors import InputError, error_context, listing, require_choice, warn
from ...site.columns import Column
from ...site.soils import Soil, by_layer
from ..design.codes import AS_ROCK, EUROCODE_ROCK
from ..response_settings import Soils, soil_of
from ..spectral_columns import STIFFEST_SOIL

_DETAIL = 10.0  # Hz at which the steps of a model's gradients are an eighth of a wavelength


class Ground(NamedTuple):
    """A profile, with what is known of it beside its velocities."""

    name: str
    profile: Profile
    soils: Sequence[Mapping[str, Any]] = ()  # by layer: its `unit`, and settings of its curves
    water_table: float | None = None
    bottom: float = np.inf  # the depth at which its data end
    assumed: bool = False
    sediment: float = np.inf  # its thickness, in a model that goes on into the crust


def in_model(model: Model, places: gpd.GeoDataFrame) -> Iterator[Ground]:
    inside, units = subsurface(model), [unit.name for unit in (*model.units, model.bedrock)]
    for name, (x, y) in zip(
        row_names(places), positions(project(places, model.grid.crs)), strict=True
    ):
        with error_context(name):
            profile = model.profile(x, y, max_frequency=_DETAIL)
        at = np.array([x]), np.array([y])
        columns = inside.columns(*at)[1]
        middles = (profile.top + np.maximum(profile.thickness, 1e-3) / 2)[:, None]
        indices = inside.body.at(columns, middles, [])["unit"].ravel()
        soils = [{"unit": units[int(i)]} if 0 <= i < len(units) else {} for i in indices]
        known = {
            "assumed": bool(assumed_at(model, *at)[0]),
            "sediment": float(inside.body.thickness(columns)[0]),
        }
        yield Ground(name, profile, soils, **known)  # type: ignore[arg-type]


def as_columns(
    grounds: Sequence[Ground], soils: Soils, rock: float | None
) -> list[tuple[Column, bool]]:
    """Each down to rock of this Vs, if the shaking states one, and whether any Vs is assumed."""
    by_unit = soils.by_unit()
    named = {own["unit"] for ground in grounds for own in ground.soils if "unit" in own}
    for name in by_unit:
        require_choice("The unit of a soil", name, sorted(named))
    layers = [_to_rock(ground, rock) for ground in grounds]
    said = [
        [*ground.soils, *[{}] * len(own[0])][: len(own[0])]
        for ground, own in zip(grounds, layers, strict=True)
    ]
    vague = [
        ground.name
        for ground, own, each in zip(grounds, layers, said, strict=True)
        if any(
            vs < STIFFEST_SOIL and not _has_curves(one, by_unit)
            for vs, one in zip(own[1][:-1], each, strict=False)
        )
    ]
    general, found = soils.general(vague), []
    for ground, (thickness, vs, density, qs), each in zip(grounds, layers, said, strict=True):
        soft = (vs < STIFFEST_SOIL) & (np.cumsum(thickness) - thickness / 2 < ground.sediment)
        with error_context(ground.name):
            own = [
                _soil(one, is_soft, by_unit, general)
                for one, is_soft in zip(each, soft, strict=True)
            ]
        tables, rows = by_layer(own, len(vs) - 1)
        water = soils.water_table if ground.water_table is None else ground.water_table
        column = Column(thickness, vs, density, 0.5 / qs, np.append(rows, -1), tables, float(water))
        found.append((column, ground.assumed or len(vs) > len(ground.profile.vs)))
    return found


def _has_curves(said: Mapping[str, Any], by_unit: Mapping[str, Soil | None]) -> bool:
    return said.get("unit") in by_unit or "plasticity" in said or said.get("curves") == "linear"


def _soil(
    said: Mapping[str, Any], soft: bool, by_unit: Mapping[str, Soil | None], general: Soil | None
) -> Soil | None:
    """A layer's own columns go before its unit's soil, and that before the general one."""
    own = {key: value for key, value in said.items() if key != "unit"}
    if own.get("curves") == "linear":
        return None
    usual = by_unit.get(said.get("unit", ""), general if soft or "curves" in own else None)
    if not own or (usual is None and "curves" not in own):
        return usual
    curves = own.pop("curves", None)
    if curves is None:
        curves = {"Darendeli": "darendeli", "VuceticDobry": "vucetic_dobry"}.get(
            type(usual).__name__, "table"
        )
        return soil_of(curves, **vars(usual) | own)
    return soil_of(curves, **{"plasticity": getattr(usual, "plasticity", 15)} | own)


def _to_rock(ground: Ground, rock: float | None) -> list[Array]:
    """Thickness, Vs, density and Qs. A model's crust is cut off, and a short profile goes on."""
    profile, least = ground.profile, (rock or EUROCODE_ROCK) * AS_ROCK / EUROCODE_ROCK
    layers = np.array([profile.thickness, profile.vs, profile.density, profile.qs])
    first = int(bedrock_layer(profile.thickness, profile.vs, least))
    if np.isfinite(ground.sediment) and first >= 0:
        under = int(np.searchsorted(profile.top, ground.sediment - 1e-3))
        layers = layers[:, : max(first, under) + 1].copy()
        layers[0, -1] = 0
    if rock is None or profile.vs[-1] >= least:
        return list(layers)
    top, last = profile.top[-1], profile.vs[-1]
    end = ground.bottom if np.isfinite(ground.bottom) else max(1.1 * top, 30.0)
    edges, vs = np.array([end]), np.zeros(0)
    if last < 950:
        vs30 = np.clip(30 / travel_time(profile.thickness, profile.vs, 30), 50, 950)
        law, edges = GenericLaw(float(vs30), through=(end, last)), end * 1.1 ** np.arange(80)
        vs = law(np.sqrt(edges[1:] * edges[:-1]))
        edges, vs = edges[: (vs < rock).sum() + 1], vs[vs < rock]
    warn(
        f"{ground.name} ends at {last:.0f} m/s, and the shaking is on rock of {rock:.0f} m/s. "
        f"Generic ground is assumed from {end:.0f} m down to that rock at {edges[-1]:.0f} m."
    )
    vs = np.append(vs, rock)
    density = np.maximum(by_brocher("vs", vs, ["density"])["density"], profile.density[-1])
    layers[0, -1] = end - top
    return list(np.hstack([layers, [np.append(np.diff(edges), 0), vs, density, usual_qs(vs)]]))


def require_distinct(grounds: Sequence[Ground]) -> None:
    names = [ground.name.casefold() for ground in grounds]
    if twice := [g.name for g, name in zip(grounds, names, strict=True) if names.count(name) > 1]:
        raise InputError(f"More than one profile is called {listing(dict.fromkeys(twice))}.")
