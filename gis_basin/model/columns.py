"""Columns of a model as thin flat layers, for everything that works in 1D."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ..layers.arrays import Array
from .units import Unit, evaluate, laws_of

_GAUSS = (0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)
_LEAST_CHANGE = 0.005


def unit_spans(bases: Array, floor: float) -> tuple[Array, Array]:
    """The depths of each unit's top and base, bedrock included, over (unit, column)."""
    ends = np.ones((1, *bases.shape[1:]))
    return np.concatenate([0 * ends, bases]), np.concatenate([bases, floor * ends])


def layer_edges(unit: Unit, top: Array, base: Array, floor: float, frequency: float) -> Array:
    """Depths over (column, edge) that cut a unit into layers; some have no thickness.

    The layers thicken with depth, but stay within an eighth of a wavelength at `frequency`.
    """
    laws = laws_of(unit)
    if not laws:
        return np.column_stack([top, base])
    start = np.broadcast_to(laws[0]._start(top), top.shape)
    nodes = _nodes(unit, floor, frequency)
    needed = (nodes > (top - start).min()) & (nodes < (base - start).max())
    inner = np.clip(start[:, None] + nodes[needed], top[:, None], base[:, None])
    return np.column_stack([top, inner, base])


@lru_cache(maxsize=64)
def _nodes(unit: Unit, floor: float, frequency: float) -> Array:
    """Distances below the origin of the unit's first law at which layers meet."""
    laws = laws_of(unit)
    origin = float(laws[0]._start(np.zeros(())))
    knots = [knot for law in laws if law.origin == laws[0].origin for knot in law._knots()]
    trial = np.unique(np.concatenate([np.geomspace(0.5, floor, 2000), knots, [0.0]]))
    values = evaluate(unit, origin + trial, 0.0)
    with np.errstate(all="ignore"):  # a law may be senseless beyond the depths that it serves
        state = np.nan_to_num(np.log(list(values.values())), posinf=0, neginf=0).T
    nodes = [0]
    for i in range(1, len(trial)):
        last = nodes[-1]
        thickest = min(max(0.5, 0.1 * trial[last]), abs(values["vs"][last]) / (8 * frequency))
        changed = np.abs(state[i] - state[last]).max() > _LEAST_CHANGE
        if trial[i] in knots or (changed and trial[i] - trial[last] >= thickest):
            nodes.append(i)
    return trial[nodes]


def mean_slowness(unit: Unit, edges: Array, top: Array, name: str = "vs") -> Array:
    """The mean slowness of each layer between `edges`, so that travel times are kept."""
    upper, thickness = edges[:, :-1], np.diff(edges)
    total = np.zeros(upper.shape)
    for position, weight in _GAUSS:
        velocity = evaluate(unit, upper + position * thickness, top[:, None], [name])[name]
        total += weight / np.where(thickness > 0, velocity, 1)
    return total


def layered(
    units: Sequence[Unit], bases: Array, floor: float, frequency: float, names: Iterable[str]
) -> dict[str, Array]:
    """`thickness` and the named properties over (column, layer), ending in the half-space.

    `units` ends in the bedrock, and `bases` runs over (unit above it, column).
    """
    names = list(names)
    parts = []
    for unit, top, base in zip(units, *unit_spans(bases, floor), strict=True):
        if unit is units[-1] and not laws_of(unit):
            break
        edges = layer_edges(unit, top, base, floor, frequency)
        middle = (edges[:, 1:] + edges[:, :-1]) / 2
        part = evaluate(unit, middle, top[:, None], set(names) - {"vs", "vp"})
        part |= {n: 1 / mean_slowness(unit, edges, top, n) for n in ("vs", "vp") if n in names}
        parts.append(part | {"thickness": np.diff(edges)})
    deep = np.full((bases.shape[1], 1), floor)
    parts.append(evaluate(units[-1], deep, top[:, None], names) | {"thickness": 0 * deep})
    return {name: np.hstack([part[name] for part in parts]) for name in ["thickness", *names]}
