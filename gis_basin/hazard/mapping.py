"""Computing something for every column of a Model, with the spread that depth errors cause."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ..layers.arrays import Array
from ..layers.errors import InputError
from ..layers.progress import Progress, chunks, portion
from ..model.model import Model


def map_columns(
    model: Model,
    compute: Callable[[Array], Array],
    trials: int,
    progress: Progress | None,
    task: str,
) -> tuple[Array, Array]:
    """A result and its standard deviation over (..., y, x).

    `compute` turns depths over (horizon, column) into values over (..., column). For the
    deviation, all horizons move together to `trials` evenly likely multiples of their own.
    """
    if not isinstance(model, Model):
        raise InputError(f"Expected a gb.Model, not a {type(model).__name__}.")
    inside = np.isfinite(model._ground)
    bases, std = model._bases[:, inside], model._std[:, inside]
    value = _each_once(compute, bases, portion(progress, 0, 0.4), task)
    spread = 0 * value
    if std.any():
        shifts = ndtri((np.arange(trials) + 0.5) / trials)
        moved = np.hstack([bases + shift * std for shift in shifts / shifts.std()])
        # Rounded to 0.3%, many of the moved columns are alike.
        moved = np.where(
            moved > 0.01, np.exp(np.round(np.log(moved.clip(0.01)) / 0.003) * 0.003), 0
        )
        moved = np.minimum.accumulate(np.minimum(moved, model._floor)[::-1])[::-1]
        tried = _each_once(compute, moved, portion(progress, 0.4, 1), task)
        spread += tried.reshape(*value.shape[:-1], trials, -1).std(axis=-2)
    maps = np.full((2, *value.shape[:-1], *inside.shape), np.nan)
    maps[..., inside] = value, spread
    return maps[0], maps[1]


def _each_once(
    compute: Callable[[Array], Array], bases: Array, progress: Progress | None, task: str
) -> Array:
    """`compute` of all columns, in parts, and of equal ones only once."""
    order = np.lexsort(np.vstack([np.zeros(bases.shape[1]), bases]))
    first = np.append(True, np.diff(bases[:, order]).any(axis=0))
    distinct, inverse = bases[:, order[first]], np.empty(len(order), int)
    inverse[order] = np.cumsum(first) - 1
    parts = chunks(distinct.shape[1], 4000, progress, task)
    return np.concatenate([compute(distinct[:, part]) for part in parts], axis=-1)[..., inverse]
