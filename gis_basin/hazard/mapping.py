"""Computing something for every column of a Model, with the spread that depth errors cause."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ..layers.arrays import Array
from ..layers.errors import InputError
from ..layers.progress import Progress, chunks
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
    count = len(model.units)
    columns = np.vstack([model._bases[:, inside], model._std[:, inside], np.zeros(inside.sum())])
    distinct, inverse = np.unique(columns, axis=1, return_inverse=True)
    shifts = ndtri((np.arange(trials) + 0.5) / trials)
    results = []
    for part in chunks(distinct.shape[1], 4000, progress, task):
        bases, std = distinct[:count, part], distinct[count:-1, part]
        value = compute(bases)
        spread = 0 * value
        if std.any():
            moved = (
                np.clip(bases + shift * std, 0, model._floor) for shift in shifts / shifts.std()
            )
            spread = np.std([compute(np.minimum.accumulate(b[::-1])[::-1]) for b in moved], axis=0)
        results.append(np.array([value, np.where(np.isnan(value), np.nan, spread)]))
    found = np.concatenate(results, axis=-1)
    maps = np.full((*found.shape[:-1], *inside.shape), np.nan)
    maps[..., inside] = found[..., inverse.ravel()]
    return maps[0], maps[1]
