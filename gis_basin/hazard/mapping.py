"""Computing something for every column of a Model, and for the columns of its realizations."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..layers.arrays import Array
from ..layers.grid import cell_centres
from ..model.bodies import Body
from ..model.model import Model, checked_count, ready_to_vary, subsurface
from ..model.realizations import deviate_count, drawer, is_uncertain
from ..model.variation import balanced_deviates
from ..runtime.parallel import each
from ..runtime.progress import Progress, chunks, portion
from .interpolation import interpolated

SHARES = (0.1, 0.5, 0.9)
_FEWEST = 200  # distinct columns, from which interpolation saves time
_AT_ONCE = 30_000_000  # values over all realizations

Compute = Callable[[Model, Array], Array]
"""Turns columns of a Model into values over (..., column)."""


class Statistics(NamedTuple):
    """The Model's own value, and the statistics of its realizations."""

    value: Array
    std: Array
    p10: Array
    p90: Array


def map_statistics(
    model: Model,
    compute: Compute,
    size: int,
    realizations: int,
    seed: int,
    progress: Progress | None,
    task: str,
) -> Statistics:
    """Maps over (..., y, x) of the `size` values that `compute` gives for a column."""
    checked_count(realizations, 2)
    value = map_values(model, compute, portion(progress, 0, 0.2), task)
    maps = Statistics(value, 0 * value, value.copy(), value.copy())
    if is_uncertain(subsurface(model).body):
        inside, x, y = cells(model)
        first, kind = unlike_places(model, np.column_stack([x, y]), None, realizations, seed)
        own, parts = (realizations, seed, portion(progress, 0.2, 1), task, None), []
        for _, drawn in in_realizations(model, compute, size, x[first], y[first], *own, _near):
            with warnings.catch_warnings():  # where no realization has a value
                warnings.simplefilter("ignore", RuntimeWarning)
                parts.append([np.nanstd(drawn, axis=0), *percentiles(drawn)[::2]])
        std, *ends = np.concatenate(parts, axis=-1)[..., kind]
        maps.std[..., inside] += std
        maps.p10[..., inside], maps.p90[..., inside] = ends
    return maps


def _near(values: Array) -> Array:
    return 0.005 * np.abs(values) + 1e-6


def percentiles(values: Array) -> Array:
    """P10, P50 and P90 along the first axis. NaN counts as greater than any number."""
    ranked = np.sort(values, axis=0)
    places = np.clip(np.array(SHARES) * len(ranked) - 0.5, 0, len(ranked) - 1)
    low, high = ranked[np.floor(places).astype(int)], ranked[np.ceil(places).astype(int)]
    return low + (places % 1).reshape(-1, *[1] * (values.ndim - 1)) * (high - low)


def in_realizations(
    model: Model,
    compute: Compute,
    size: int,
    x: Array,
    y: Array,
    count: int,
    seed: int,
    progress: Progress | None,
    task: str,
    extra: Array | None = None,
    allowed: Callable[[Array], Array] | None = None,
) -> Iterator[tuple[slice, Array]]:
    """Parts of the places, each with its values over (realization, ..., place).

    Rows of `extra`, over (any, place), reach `compute` under those of the columns. Values that
    change smoothly with the ground may be `interpolated`, within the misses that are `allowed`.
    """
    extra = np.zeros((0, len(x))) if extra is None else extra
    model, body, deviates = _varied(model, count, seed)

    def one(draw: Callable, rest: Array, own: Array, told: Progress | None) -> Array:
        rows, inverse = _distinct(np.vstack([draw(own), rest]))
        rows[: body.size] = body.settled(rows[: body.size])

        def exact(some: Array) -> Array:
            return _in_parts(partial(compute, model), rows[:, some], told, task)

        if allowed is None or rows.shape[1] < _FEWEST:
            return exact(np.arange(rows.shape[1]))[..., inverse]
        return interpolated(_features(body, rows), exact, allowed)[..., inverse]

    for part in chunks(len(x), max(_AT_ONCE // (size * count), 1), None, ""):
        told = portion(progress, part.start / len(x), part.stop / len(x))
        columns = body.columns(x[part], y[part], body.ground(x[part], y[part]))
        draw = drawer(body, columns, x[part], y[part], rounded=allowed is None)
        yield part, np.array(each(partial(one, draw, extra[:, part]), list(deviates), told, task))


def unlike_places(
    model: Model, xy: Array, extra: Array | None, count: int, seed: int
) -> list[Array]:
    """One of each kind of place, from thin sediment to thick; and the kind of every place.

    Places are of a kind if they are the same in all realizations, as bare rock is.
    """
    _, body, deviates = _varied(model, count, seed)
    extra = np.zeros((0, len(xy))) if extra is None else extra
    keys, times = np.zeros((2, len(xy)))
    for part in chunks(len(xy), 50_000, None, ""):
        (x, y), rng = xy[part].T, np.random.default_rng(0)
        columns = body.columns(x, y, body.ground(x, y))
        draw = drawer(body, columns, x, y, rounded=False)
        for rows in (extra[:, part], *map(draw, deviates)):
            keys[part] += (rng.normal(size=(len(rows), 1)) * np.nan_to_num(rows)).sum(axis=0)
        times[part] = _features(body, columns)[:, 0]
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(times[first], kind="stable")
    return [first[order], np.argsort(order)[kind]]


def _varied(model: Model, count: int, seed: int) -> tuple[Model, Body, Array]:
    """The Model with room for its variations, and the deviates of each realization."""
    model = ready_to_vary(model)
    body = subsurface(model).body
    deviates = balanced_deviates(count, deviate_count(body), seed)
    return model, body, deviates if is_uncertain(body) else 0 * deviates[:1]


def _features(body: Body, rows: Array) -> Array:
    """Over (column, any). The time through the sediment matters most, as it sets the resonance."""
    columns, share = rows[: body.size], (np.arange(4)[:, None] + 0.5) / 4
    cover = body.cover(columns)
    time = (cover * share / 2 / body.at(columns, cover * share**2, ["vs"])["vs"]).sum(axis=0)
    return np.nan_to_num(np.vstack([np.log(time + 0.01), np.arcsinh(rows) / 3]).T)


def map_values(model: Model, compute: Compute, progress: Progress | None, task: str) -> Array:
    """The Model's own values over (..., y, x)."""
    inside, x, y = cells(model)
    parts = chunks(len(x), 50_000, None, "")
    columns = np.hstack([subsurface(model).columns(x[part], y[part])[1] for part in parts])
    value = each_once(lambda own: compute(model, own), columns, progress, task)
    maps = np.full((*value.shape[:-1], *inside.shape), np.nan)
    maps[..., inside] = value
    return maps


def cells(model: Model) -> tuple[Array, Array, Array]:
    """Which cells lie in the model, and their x and y."""
    inside = np.isfinite(subsurface(model).ground)
    x, y = cell_centres(model.grid)[inside.ravel()].T
    return inside, x, y


def each_once(
    compute: Callable[[Array], Array], columns: Array, progress: Progress | None, task: str
) -> Array:
    """`compute` of all columns, in parts, and of equal ones only once."""
    distinct, inverse = _distinct(columns)
    return _in_parts(compute, distinct, progress, task)[..., inverse]


def _distinct(columns: Array) -> tuple[Array, Array]:
    order = np.lexsort(np.vstack([np.zeros(columns.shape[1]), columns]))
    first = np.append(True, np.diff(columns[:, order]).any(axis=0))
    inverse = np.empty(len(order), int)
    inverse[order] = np.cumsum(first) - 1
    return columns[:, order[first]], inverse


def _in_parts(
    compute: Callable[[Array], Array], columns: Array, progress: Progress | None, task: str
) -> Array:
    parts = chunks(columns.shape[1], 4000, progress, task)
    return np.concatenate([compute(columns[:, part]) for part in parts], axis=-1)
