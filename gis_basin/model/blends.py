"""Bodies made of others: one that fades into another, and one under a near-surface layer."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..layers.arrays import Array
from ..layers.grid import Grid
from ..layers.profile import PROPERTIES
from .background import LOSSES, by_brocher
from .bodies import ON, Body, Values, sampled
from .columns import vs30

_LAYERS = 30  # in a gradual change
_LEAST_Q = 13.0  # Brocher's, for the softest ground


@dataclass(frozen=True, eq=False)
class Blend(Body):
    """A weighted mean of two bodies. A column is the inner's weight, then the column of each.

    Vp and Vs take the same weights, so their ratio stays between those of the two bodies.
    """

    grid: Grid
    inner: Body
    outer: Body
    weight: Array  # on the inner's grid
    vertical_blend: float

    @property
    def size(self) -> int:
        return 1 + self.inner.size + self.outer.size

    @property
    def floor(self) -> float:
        return max(self.inner.floor + self.vertical_blend, self.outer.floor)

    def parts(self) -> list[tuple[int, Body]]:
        return [(1, self.inner), (1 + self.inner.size, self.outer)]

    def _split(self, columns: Array) -> tuple[Array, Array, Array]:
        return columns[0], columns[1 : 1 + self.inner.size], columns[1 + self.inner.size :]

    def _weight(self, x: Array, y: Array) -> Array:
        return np.nan_to_num(sampled(self.weight, self.inner.grid, x, y))

    def ground(self, x: Array, y: Array) -> Array:
        outer = self.outer.ground(x, y)
        return outer + self._weight(x, y) * np.nan_to_num(self.inner.ground(x, y) - outer)

    def columns(self, x: Array, y: Array, ground: Array) -> Array:
        weight = self._weight(x, y)
        inner, near = np.zeros((self.inner.size, len(x))), weight > 0
        if near.any():
            inner[:, near] = self.inner.columns(x[near], y[near], ground[near])
        return np.vstack([weight, inner, self.outer.columns(x, y, ground)])

    def at(self, columns: Array, depth: Array, names: Iterable[str], fast: bool = False) -> Values:
        weight, inner, outer = self._split(columns)
        result, count = self.outer.at(outer, depth, names, fast), len(self.inner.sediments())
        result["unit"] += np.int16(count) * (result["unit"] >= 0)
        reach = np.where(weight > 0, self.inner.cover(inner) + self.vertical_blend, 0)
        reached = depth < reach
        levels, places = (np.flatnonzero(reached.any(axis=axis)) for axis in (1, 0))
        if not levels.size:
            return result
        box = slice(levels[0], levels[-1] + 1), places if places.size < len(weight) else slice(None)
        inner, depth = inner[:, box[1]], depth[box]
        under, own = self.inner.under(inner, depth), self.inner.at(inner, depth, names, fast)
        fade = (1 - under / self.vertical_blend).clip(0, 1) if self.vertical_blend else under < -ON
        share = (weight[box[1]] * fade).astype("f4" if fast else "f8")
        rest = 1 - share
        with np.errstate(divide="ignore"):
            for name in names:
                a, b = own[name], result[name][box]
                mean = 1 / (share / a + rest / b) if name in LOSSES else share * a + rest * b
                result[name][box] = mean
        named = (share >= 0.5) & (own["unit"] < count)
        result["unit"][box] = np.where(named, own["unit"], result["unit"][box])
        return result

    def edges(self, columns: Array, frequency: float) -> Array:
        weight, inner, outer = self._split(columns)
        edges = [self.outer.edges(outer, frequency)]
        if (weight > 0).any():
            ends, reach = self.inner.ends(inner).T, self.vertical_blend
            count = int(np.clip(8 * frequency * reach / 2000, _LAYERS, 200)) if reach else 0
            fading = (ends[..., None] + np.linspace(0, reach, count + 1)).reshape(len(ends), -1)
            own = np.hstack([self.inner.edges(inner, frequency), fading])
            edges.append(np.minimum(own, fading.max(axis=1)[:, None]) * (weight > 0)[:, None])
        return np.hstack(edges)

    def ends(self, columns: Array) -> Array:
        weight, inner, outer = self._split(columns)
        own = (self.inner.ends(inner) + self.vertical_blend) * (weight > 0)
        return np.vstack([own, self.outer.ends(outer)])

    def under(self, columns: Array, depth: Array) -> Array:
        weight, inner, outer = self._split(columns)
        own = np.where(weight > 0, self.inner.under(inner, depth) - self.vertical_blend, np.inf)
        return np.minimum(own, self.outer.under(outer, depth))


@dataclass(frozen=True, eq=False)
class NearSurface(Body):
    """A body whose Vs is scaled in the top 30 m, and less and less down to `depth`.

    A column is the Vs30 to be met (0 for none), the factor's logarithm, and the body's column.
    """

    grid: Grid
    inner: Body
    vs30: Array
    depth: float

    @property
    def size(self) -> int:
        return 2 + self.inner.size

    @property
    def floor(self) -> float:
        return max(self.inner.floor, self.depth)

    def parts(self) -> list[tuple[int, Body]]:
        return [(2, self.inner)]

    def ground(self, x: Array, y: Array) -> Array:
        return self.inner.ground(x, y)

    def columns(self, x: Array, y: Array, ground: Array) -> Array:
        wanted = np.nan_to_num(sampled(self.vs30, self.grid, x, y))
        return self._scaled(wanted, self.inner.columns(x, y, ground))

    def settled(self, columns: Array) -> Array:
        return self._scaled(columns[0], self.inner.settled(columns[2:]))

    def _scaled(self, wanted: Array, inner: Array) -> Array:
        factor, mapped = np.ones(len(wanted)), wanted > 0
        if mapped.any():
            factor[mapped] = wanted[mapped] / vs30(self.inner, inner[:, mapped])
        return np.vstack([wanted, np.log(factor), inner])

    def at(self, columns: Array, depth: Array, names: Iterable[str], fast: bool = False) -> Values:
        result = self.inner.at(columns[2:], depth, {"vs", *names}, fast)
        here = (depth >= 0) & (depth < self.depth) & (columns[0] > 0)
        share = np.minimum((self.depth - depth[here]) / (self.depth - 30), 1)
        factor = np.exp(share * np.broadcast_to(columns[1], depth.shape)[here])
        before = result["vs"][here].astype(float)
        for name in PROPERTIES.keys() & set(names) - {"vs"}:
            old = result[name][here]
            new = old * by_brocher("vs", factor * before, name) / by_brocher("vs", before, name)
            if name == "vp":  # Vp / Vs falls no lower than √3, or than it was
                new = np.maximum(new, factor * np.minimum(old, 3**0.5 * before))
            elif name in LOSSES:
                new = np.maximum(new, np.minimum(old, _LEAST_Q))
            result[name][here] = new
        result["vs"][here] = factor * before
        return result

    def edges(self, columns: Array, frequency: float) -> Array:
        own = np.linspace(30, self.depth, _LAYERS + 1) * (columns[0] > 0)[:, None]
        return np.hstack([own, self.inner.edges(columns[2:], frequency)])

    def ends(self, columns: Array) -> Array:
        return np.vstack([self.depth * (columns[0] > 0), self.inner.ends(columns[2:])])

    def under(self, columns: Array, depth: Array) -> Array:
        own = np.where(columns[0] > 0, depth - self.depth, np.inf)
        return np.minimum(own, self.inner.under(columns[2:], depth))
