"""Realizations of a Model: its horizons and its velocities, drawn together.

Standard normal deviates decide a realization at each place. A basin has one for each horizon, two
for each unit of sediment and one for its bedrock; a near-surface layer has one for its Vs30. A
whole realization takes them from random fields. The statistics of a cell do not depend on its
neighbours, so maps give all cells the same few well-spread deviates, which keeps them smooth.
Where a basin holds draws of its horizons, a deviate picks the draw that has its rank at each place.
"""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from .. import priors
from ..geostat.random_fields import on_cells
from ..layers.arrays import Array
from ..layers.rasters import sampled
from . import variation
from .basin import Basin
from .blends import NearSurface
from .bodies import Body
from .laws.depth import ImpliedLaw
from .units import spreads

_RESONANT = 0.55  # of the thickness: the depth whose Vs best stands for the column's in its f0
_THINNEST = 0.01  # metres

Look = Callable[[Array], Array]
"""Gives rasters on a body's grid at the places of interest."""


def deviate_count(body: Body) -> int:
    if isinstance(body, Basin):
        return 3 * len(body.units) + 1
    return isinstance(body, NearSurface) + sum(deviate_count(part) for _, part in body.parts())


def is_uncertain(body: Body) -> bool:
    if isinstance(body, Basin):
        return bool(np.nan_to_num(body.std).any()) or has_spread(body)
    mapped = isinstance(body, NearSurface) and body.spread is not None
    return mapped or any(is_uncertain(part) for _, part in body.parts())


def has_spread(body: Body) -> bool:
    """Whether any unit's velocity is uncertain."""
    units = (unit for _, basin in body.basins() for unit in (*basin.units, basin.bedrock))
    return any(any(spreads(unit)) for unit in units)


def with_factors(body: Body) -> Body:
    """The same ground, with room in its columns for the factors on Vs that `drawn` fills in."""
    if isinstance(body, Basin):
        factors = body.factors
        if factors is None and has_spread(body):
            factors = np.broadcast_to(0.0, (2 * len(body.units) + 1, *body.grid.shape))
        return replace(body, factors=factors, coarse=True)
    return with_parts(body, with_factors)


def with_parts(body: Any, change: Callable[[Body], Body]) -> Any:
    """The body with each of its parts changed, inner first."""
    parts = {item.name: getattr(body, item.name) for item in fields(body)}
    return replace(body, **{key: change(v) for key, v in parts.items() if isinstance(v, Body)})


def prior_mixing(basin: Basin) -> Array:
    """What turns a basin's independent deviates into correlated ones, before any station does."""
    count, matrix = len(basin.units), np.eye(deviate_count(basin))
    between = np.maximum(np.eye(count), priors.BETWEEN_HORIZONS)
    if basin.draws is not None and len(own := _drawn_units(basin)) > 1:
        every = slice(None, None, max(basin.grid.shape) // 50 + 1)
        some = basin.draws[..., every, every][:, own].astype(float)
        some = (some / (some.std(axis=0) + 1e-9)).swapaxes(0, 1).reshape(len(own), -1)
        measured = (
            np.corrcoef(some[:, some.all(axis=0)]).clip(0, 0.99) if some.all(axis=0).any() else 0
        )
        between[np.ix_(own, own)] = np.maximum(np.eye(len(own)), measured)
        sizes, axes = np.linalg.eigh(between)  # measured and assumed ones may not fit together
        between = axes * sizes.clip(1e-6) @ axes.T
    matrix[:count, :count] = between
    return np.linalg.cholesky(matrix)


def _drawn_units(basin: Basin) -> Array:
    return np.flatnonzero(() if basin.draws is None else basin.draws[0].any(axis=(1, 2)))


def draw_count(body: Body) -> int:
    """How many draws of its horizons a body holds."""
    held = (getattr(basin, "draws", None) for _, basin in body.basins())
    return max((len(own) for own in held if own is not None), default=0)


def changes(basin: Basin, depth: Array, std: Array, deviates: Array) -> tuple[Array, Array]:
    """The shifts of the horizons and the logarithms of the factors on Vs, over (any, place).

    Args:
        basin: Its units give the spreads.
        depth: Of the horizons, over (unit, place).
        std: Their deviations.
        deviates: Correlated ones, over (deviate, place).
    """
    count = len(basin.units)
    sizes = [*(size for unit in basin.units for size in spreads(unit)), spreads(basin.bedrock)[1]]
    logs = np.array(sizes)[:, None] * deviates[count:]
    for index, unit in enumerate(basin.units):
        if isinstance(unit.vs, ImpliedLaw):
            # Such a Vs and its depth come from one f0. Where the rock is deeper than the law says,
            # the sediment is faster. The gradient is unknown, but any that it has keeps f0.
            (shallow, deep), power = spreads(unit), -unit.vs.b
            base, rows = np.maximum(depth[index], 1), slice(2 * index, 2 * index + 2)
            tilt, own = deviates[count:][rows]
            # The law's scatter stays in Vs even where boreholes have fixed the depth.
            relative = np.maximum(std[index] / base, 1e-9)
            common = np.minimum(priors.DEPTH_FROM_LAW * relative**2, (power * deep) ** 2)
            share = common / np.maximum(relative * power * deep, 1e-18)
            whole = deep * (share * deviates[index] + np.sqrt(1 - share**2) * own)
            theta = variation.angle(_RESONANT * base)
            logs[rows] = whole * np.array([np.cos(theta), np.sin(theta)])
            logs[rows] += shallow * tilt * np.array([1 + 0 * theta, -1 / np.tan(theta)])
    return std * deviates[:count], logs


def _mixed(basin: Basin, look: Look, deviates: Array) -> Array:
    if basin.mixing is None:
        return prior_mixing(basin) @ deviates
    return np.einsum("ij...,j...->i...", np.nan_to_num(look(basin.mixing)), deviates)


def in_order(horizons: Array, floor: float) -> Array:
    """Depths over (any, unit, ...) under the ground, where of two that cross the deeper stands."""
    horizons = np.where(horizons < _THINNEST, 0, np.minimum(horizons, floor))
    return np.minimum.accumulate(horizons[:, ::-1], axis=1)[:, ::-1]


def changed_columns(basin: Basin, columns: Array, shifts: Array, logs: Array) -> Array:
    """The basin's columns after the `changes`."""
    horizons = in_order(basin.horizons(columns) + shifts, basin.floor)
    factors = [] if basin.factors is None else [basin.logs(columns) + logs]
    return np.vstack([columns[: len(basin.faults)], *horizons, basin.layering(columns), *factors])


def drawer(body: Body, columns: Array, x: Array, y: Array) -> Callable[[Array], Array]:
    """What gives the columns, not yet settled, that one set of deviates makes of these.

    The body comes from `with_factors`.
    """
    if isinstance(body, Basin):
        return _basin_drawer(body, columns, x, y)
    parts, start, spread = [], 0, None
    for first, part in body.parts():
        rows, own = slice(first, first + part.size), slice(start, start + deviate_count(part))
        parts.append((rows, own, drawer(part, columns[rows], x, y)))
        start = own.stop
    if isinstance(body, NearSurface) and body.spread is not None:
        spread = np.nan_to_num(sampled(body.spread, body.grid, x, y))

    def draw(deviates: Array) -> Array:
        drawn = columns.copy()
        for rows, own, inner in parts:
            drawn[rows] = inner(deviates[own])
        if spread is not None:
            drawn[0] *= np.exp(spread * deviates[-1])
        return drawn

    return draw


def _basin_drawer(basin: Basin, columns: Array, x: Array, y: Array) -> Callable[[Array], Array]:
    std, depth = np.nan_to_num(sampled(basin.std, basin.grid, x, y)), basin.bases(columns)
    mixing = None if basin.mixing is None else sampled(basin.mixing, basin.grid, x, y)
    if len(held := _drawn_units(basin)) and basin.draws is not None:
        ranked = np.nan_to_num(sampled(basin.draws[:, held], basin.grid, x, y))
        ranked = np.take_along_axis(ranked, ranked[:, -1:].argsort(axis=0), axis=0)

    def draw(deviates: Array) -> Array:
        mixed = _mixed(basin, lambda _: np.asarray(mixing), deviates[:, None])
        mixed = np.broadcast_to(mixed, (len(mixed), len(x))).copy()
        if len(held):
            rank = min(int(ndtr(deviates[held[-1]]) * len(ranked)), len(ranked) - 1)
            mixed[held] = ranked[rank] / np.maximum(std[held], 1e-9)
        shifts, logs = changes(basin, depth, std, mixed)
        logs[:-1] *= (depth + std).any(axis=0)
        drawn = changed_columns(basin, columns, shifts, logs)
        return np.round(drawn, 9)

    return draw


def realized(body: Body, number: int, rng: np.random.Generator) -> Body:
    """One realization, which has no uncertainty of its own."""
    if not isinstance(body, Basin):
        body = with_parts(body, lambda part: realized(part, number, rng))
        if isinstance(body, NearSurface) and body.spread is not None:
            field = on_cells(variation.smooth(variation.usual_length(body.grid)), body.grid, rng)
            return replace(body, vs30=body.vs30 * np.exp(body.spread * field), spread=None)
        return body
    count, grid = len(body.units), body.grid
    deviates = np.empty((deviate_count(body), *grid.shape))
    for index in range(len(deviates) - 1):
        length = (
            body.lengths[min(index, count - 1)] if body.lengths else variation.usual_length(grid)
        )
        share: Array | float = priors.SHARED_VS**0.5
        if index < count:
            share = 0.0 if body.shared is None else body.shared[index]
        field = on_cells(variation.smooth(length), grid, rng)
        deviates[index] = share * rng.standard_normal() + np.sqrt(1 - share**2) * field
    deviates[-1] = rng.standard_normal()  # the solver takes the rock as the same everywhere

    def flat(values: Array) -> Array:
        return values.reshape(*values.shape[:-2], grid.shape[0] * grid.shape[1])

    depth, std = np.nan_to_num(flat(body.sheets.max(axis=0))), np.nan_to_num(flat(body.std))
    mixed, held = _mixed(body, flat, flat(deviates)), _drawn_units(body)
    if body.draws is not None:
        mixed[held] = flat(body.draws[number % len(body.draws), held]) / np.maximum(std[held], 1e-9)
    shifts, logs = changes(body, depth, std, mixed)
    factors = body.factors
    if has_spread(body):
        factors = logs.reshape(-1, *grid.shape) + (0 if factors is None else factors)
    return replace(
        body,
        units=tuple(replace(unit, spread=0.0) for unit in body.units),
        bedrock=replace(body.bedrock, spread=0.0),
        sheets=in_order(body.sheets + shifts.reshape(body.std.shape), body.floor),
        std=0 * body.std,
        shared=None,
        factors=factors,
        **dict.fromkeys(("mixing", "draws", "prior", "measured")),  # type: ignore[arg-type]
    )
