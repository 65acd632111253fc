"""Columns of a model as thin flat layers, for everything that works in 1D."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ..layers.arrays import Array
from ..layers.bedrock import bedrock_layer
from .bodies import Body, Piece, Values
from .laws.depth import origin_of
from .units import Unit, evaluate, laws_of

_GAUSS = (0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)
# A layer's least thickness in metres, its share of its depth, and the least change across it.
_FINE, _COARSE = (0.5, 0.1, 0.005), (1.0, 0.25, 0.04)


def layer_edges(
    unit: Unit,
    top: Array,
    base: Array,
    origin: Array,
    floor: float,
    frequency: float,
    coarse: bool = False,
) -> Array:
    """Depths over (column, edge) that cut a stretch of a unit into layers; some have no thickness.

    The layers thicken with depth, but stay within an eighth of a wavelength at `frequency`.
    `coarse` makes about a third as many, which is enough for the statistics of realizations.
    """
    laws = laws_of(unit)
    if not laws:
        return np.column_stack([top, base])
    start = np.broadcast_to(laws[0]._start(origin), top.shape)
    nodes, real = _nodes(unit, floor, frequency, coarse), base > top
    needed = (nodes > (top - start)[real].min()) & (nodes < (base - start)[real].max())
    inner = np.clip(start[:, None] + nodes[needed], top[:, None], base[:, None])
    return np.column_stack([top, inner, base])


@lru_cache(maxsize=64)
def _nodes(unit: Unit, floor: float, frequency: float, coarse: bool) -> Array:
    """Distances below the origin of the unit's first law at which layers meet."""
    laws = laws_of(unit)
    origin = origin_of(laws[0])
    knots = [knot for law in laws if law.origin == laws[0].origin for knot in law._knots()]
    trial = np.unique(np.concatenate([np.geomspace(0.5, floor, 2000), knots, [0.0]]))
    values = evaluate(unit, origin + trial, 0.0)
    with np.errstate(all="ignore"):  # a law may be senseless beyond the depths that it serves
        state = np.nan_to_num(np.log(list(values.values())), posinf=0, neginf=0).T
    nodes, (thinnest, growth, least) = [0], _COARSE if coarse else _FINE
    for i in range(1, len(trial)):
        last = nodes[-1]
        thickest = min(
            max(thinnest, growth * trial[last]), abs(values["vs"][last]) / (8 * frequency)
        )
        changed = np.abs(state[i] - state[last]).max() > least
        if trial[i] in knots or (changed and trial[i] - trial[last] >= thickest):
            nodes.append(i)
    return trial[nodes]


def mean_slowness(unit: Unit, edges: Array, top: Array, name: str = "vs") -> Array:
    """The mean slowness of each layer between `edges`, so that travel times are kept."""
    piece: Piece = edges, lambda depth, names, _: evaluate(unit, depth, top[:, None], names)
    return 1 / _means(piece, [name])[name]


def _means(piece: Piece, names: Sequence[str]) -> Values:
    """Each layer's velocities by travel time, and its other properties in its middle."""
    edges, values = piece
    upper, thickness = edges[:, :-1], np.diff(edges)
    slowness = {name: np.zeros(upper.shape) for name in names if name in ("vs", "vp")}
    found: Values = {}
    for position, weight in _GAUSS:
        wanted = names if position == 0.5 else list(slowness)
        found |= values(upper + position * thickness, wanted, slice(None))
        for name, total in slowness.items():
            total += weight / np.where(thickness > 0, found[name], 1)
    return found | {name: 1 / total for name, total in slowness.items()}


def layered(
    body: Body, columns: Array, frequency: float, names: Iterable[str], floor: float | None = None
) -> Values:
    """`thickness` and the named properties over (column, layer), ending in the half-space.

    That begins at `floor`, or else where nothing changes any more.
    """
    names, floor = list(names), body.floor if floor is None else floor
    rock = body.rock()[1].basins()
    uniform = rock and not laws_of(rock[0][1].bedrock)
    bottom = np.minimum(body.cover(columns), floor) if uniform else floor
    parts = [
        _means(piece, names) | {"thickness": np.diff(piece[0])}
        for piece in body.pieces(columns, frequency, bottom)
    ]
    deep = np.full((1, columns.shape[1]), floor)
    half_space = body.at(columns, deep, names) | {"thickness": 0 * deep}
    parts.append({name: values.T for name, values in half_space.items()})
    return {name: np.hstack([part[name] for part in parts]) for name in ["thickness", *names]}


def vs30(body: Body, columns: Array) -> Array:
    time = np.zeros(columns.shape[1])
    for piece in body.pieces(columns, 1.0, 30.0):
        time += (np.diff(piece[0]) / _means(piece, ["vs"])["vs"]).sum(axis=1)
    return 30 / time


def depth_to(body: Body, columns: Array, velocity: float, bottom: float | None = None) -> Array:
    """The depth of the rock whose Vs is `velocity`, by the rule of `bedrock_layer`; NaN if none.

    Only the ground down to `bottom` counts, and by default all of it.
    """
    pieces = list(body.pieces(columns, 1.0, body.floor if bottom is None else bottom))
    tops = np.hstack([edges[:, :-1] for edges, _ in pieces])
    # A layer counts with the Vs just above its base, so that a gradient has reached the velocity.
    bases = [np.maximum(edges[:, 1:] - 1e-6, edges[:, :-1]) for edges, _ in pieces]
    vs = [own(at, ["vs"], slice(None))["vs"] for at, (_, own) in zip(bases, pieces, strict=True)]
    last = np.zeros((len(tops), 1))  # a half-space that decides nothing
    thickness = np.hstack([*(np.diff(edges) for edges, _ in pieces), last])
    layer = bedrock_layer(thickness, np.hstack([*vs, last + velocity]), velocity)
    found, first = np.full(len(tops), np.nan), 0
    for at, (_, values) in zip(bases, pieces, strict=True):
        new = np.flatnonzero((layer >= first) & (layer < first + at.shape[1]))
        above, below = tops[new, layer[new], None], at[new, layer[new] - first, None]
        found[new] = _crossing((np.hstack([above, below]), values), new, velocity)
        first += at.shape[1]
    return found


def _crossing(piece: Piece, which: Array, velocity: float) -> Array:
    """Where Vs first reaches `velocity` in one layer of each column, at whose base it has."""
    ends, values = piece
    rows, shares = np.arange(len(ends))[:, None], np.linspace(0, 1, 7)
    for _ in range(3):
        depth = ends[:, :1] + np.diff(ends) * shares
        vs = values(depth, ["vs"], which)["vs"]
        fast = np.where(shares == 1, True, vs >= velocity).argmax(axis=1, keepdims=True)
        pair = (fast + np.array([-1, 0])).clip(0)
        ends, (slow, quick) = depth[rows, pair], vs[rows, pair].T
    share = (velocity - slow) / np.maximum(quick - slow, 1e-12)
    return ends[:, 0] + np.diff(ends)[:, 0] * share.clip(0, 1)
