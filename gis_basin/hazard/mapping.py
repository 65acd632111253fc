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
_IN_A_PIECE = 40_000  # columns, over the realizations that are computed together
_AT_ONCE = 30_000_000  # values over all realizations
_ODD = np.uint64(0x9E3779B97F4A7C15)  # the factor of Fibonacci hashing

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

        def statistics(drawn: Array) -> Array:
            with warnings.catch_warnings():  # where no realization has a value
                warnings.simplefilter("ignore", RuntimeWarning)
                return np.array([np.nanstd(drawn, axis=0), *percentiles(drawn)[::2]])

        own, inside = (realizations, seed, portion(progress, 0.2, 1), task), cells(model)[0]
        std, *ends = over_realizations(model, compute, statistics, size, *own)
        maps.std[..., inside] += std
        maps.p10[..., inside], maps.p90[..., inside] = ends
    return maps


def over_realizations(
    model: Model,
    compute: Compute,
    reduce: Callable[[Array], Array],
    size: int,
    count: int,
    seed: int,
    progress: Progress | None,
    task: str,
) -> Array:
    """What `reduce` makes of values over (realization, ..., place), for each of the `cells`."""
    _, x, y = cells(model)
    first, kind = unlike_places(model, np.column_stack([x, y]), None, count, seed)
    parts = in_realizations(model, compute, size, x[first], y[first], count, seed, progress, task)
    return np.concatenate([reduce(drawn) for _, drawn in parts], axis=-1)[..., kind]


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
    allowed: Callable[[Array], Array] = _near,
) -> Iterator[tuple[slice, Array]]:
    """Parts of the places, each with its values over (realization, ..., place).

    Rows of `extra`, over (any, place), reach `compute` under those of the columns. Values that
    change smoothly with the ground may be `interpolated`, within the misses that are `allowed`.
    """
    extra = np.zeros((0, len(x))) if extra is None else extra
    model, body, deviates = _varied(model, count, seed)

    def several(draw: Callable, rest: Array, own: Array, told: Progress | None) -> Array:
        drawn = [_distinct(np.vstack([draw(one), rest])) for one in own]
        rows, starts = (
            np.hstack([r for r, _ in drawn]),
            np.cumsum([0, *(r.shape[1] for r, _ in drawn)]),
        )
        rows[: body.size] = body.settled(rows[: body.size])

        def exact(some: Array) -> Array:
            return _in_parts(partial(compute, model), rows[:, some], told, task)

        every = np.arange(rows.shape[1])
        if len(every) < _FEWEST * len(own):
            found = exact(every)
        else:
            found = interpolated(
                _features(body, rows), np.split(every, starts[1:-1]), exact, allowed
            )
        return np.array([found[..., starts[i] + which] for i, (_, which) in enumerate(drawn)])

    for part in chunks(len(x), max(_AT_ONCE // (size * count), 1), None, ""):
        told = portion(progress, part.start / len(x), part.stop / len(x))
        columns = body.columns(x[part], y[part], body.ground(x[part], y[part]))
        draw = drawer(body, columns, x[part], y[part])
        # A few columns at a time would leave Python most of the work, and it uses one core.
        pieces = min(max(columns.shape[1] * count // _IN_A_PIECE, 4), len(deviates))
        work = partial(several, draw, extra[:, part])
        yield part, np.concatenate(each(work, np.array_split(deviates, pieces), told, task))


def unlike_places(
    model: Model, xy: Array, extra: Array | None, count: int, seed: int
) -> list[Array]:
    """One of each kind of place, from thin sediment to thick; and the kind of every place.

    Places are of a kind if they are the same in all realizations, as bare rock is.
    """
    _, body, deviates = _varied(model, count, seed)
    extra = np.zeros((0, len(xy))) if extra is None else extra
    keys, times = np.zeros(len(xy), np.uint64), np.zeros(len(xy))
    for part in chunks(len(xy), 50_000, None, ""):
        x, y = xy[part].T
        columns = body.columns(x, y, body.ground(x, y))
        draw = drawer(body, columns, x, y)
        for rows in (extra[:, part], *map(draw, deviates)):
            keys[part] = _keys(rows, keys[part])
        times[part] = _features(body, columns)[0]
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
    """Over (any, column). The time through the sediment matters most, as it sets the resonance."""
    columns, share = rows[: body.size], (np.arange(4)[:, None] + 0.5) / 4
    cover = body.cover(columns)
    time = (cover * share / 2 / body.at(columns, cover * share**2, ["vs"])["vs"]).sum(axis=0)
    return np.nan_to_num(np.vstack([np.log(time + 0.01), np.arcsinh(rows) / 3]))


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
    _, first, inverse = np.unique(_keys(columns), return_index=True, return_inverse=True)
    return columns[:, first], inverse


def _keys(columns: Array, start: Array | int = 0) -> Array:
    """A number of 64 bits for each column, which only equal columns share."""
    keys = np.full(columns.shape[1], start, np.uint64)
    for row in np.asarray(columns + 0.0, float).view(np.uint64):  # −0 + 0 is 0
        keys = (keys ^ row) * _ODD
        keys ^= keys >> np.uint64(32)
    return keys


def _in_parts(
    compute: Callable[[Array], Array], columns: Array, progress: Progress | None, task: str
) -> Array:
    parts = chunks(columns.shape[1], 4000, progress, task)
    return np.concatenate([compute(columns[:, part]) for part in parts], axis=-1)
