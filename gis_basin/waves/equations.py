"""One time step in plain NumPy, written as its equations. The kernels are tested against it.

It is slow, and no simulation runs it. Try a change to the scheme here first.

The arrays of a level are over (down, north, east), in SI units and float64, without rims. Vertical
velocities count downwards.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..layers.arrays import Array
from .grid.depths import DIFFERENCE, INTERPOLATION, central_differences, surface_differences
from .grid.mesh import Level
from .grid.overlaps import resamplers
from .grid.relief import SLOPES
from .kernels.layout import (
    AREAL,
    BX,
    BY,
    BZ,
    C33,
    C44,
    C55,
    C66,
    COUPLING,
    HALF,
    HALF_LOSS,
    LOSS,
    MEAN_LOSS,
    SHEAR,
    STAGGER,
    STRESSES,
    VX,
    VY,
    VZ,
    WHOLE,
    XX,
    XY,
    XZ,
    YY,
    YZ,
    ZZ,
    ZZ_LOSS,
)

DOWN, NORTH, EAST = range(3)

_resamplers = lru_cache(64)(resamplers)


@dataclass
class State:
    """All that a level holds."""

    level: Level
    fields: Array  # (field, ...)
    memory: Array  # (stress, mechanism, ...)
    material: Array  # (kind, ...)
    damping: dict[tuple[int, int], Array]  # the strength at each (axis, low or high end)


def step(states: Sequence[State], dt: float, relaxation: Array | None) -> None:
    """Advance all levels. With `relaxation`, from `Attenuation.coefficients`, the ground creeps."""
    for state in states:
        _absorb(state)

    for state in states:  # ρ ∂v/∂t = ∇·σ
        u, m, d = state.fields, state.material, _Derivative(states, state)
        u[VX] += dt * m[BX] * (d(XX, EAST) + d(XY, NORTH) + d(XZ, DOWN))
        u[VY] += dt * m[BY] * (d(XY, EAST) + d(YY, NORTH) + d(YZ, DOWN))
        u[VZ] += dt * m[BZ] * (d(XZ, EAST) + d(YZ, NORTH) + d(ZZ, DOWN))

    for state in states:  # ∂σ/∂t = C : ∇v
        u, m, d = state.fields, state.material, _Derivative(states, state)
        exx, eyy, ezz = d(VX, EAST), d(VY, NORTH), d(VZ, DOWN)
        rate = np.zeros_like(u)
        rate[ZZ] = m[C33] * (ezz + m[COUPLING] * (exx + eyy))
        rate[XX] = m[AREAL] * (exx + eyy) + m[COUPLING] * rate[ZZ] + m[SHEAR] * (exx - eyy)
        rate[YY] = m[AREAL] * (exx + eyy) + m[COUPLING] * rate[ZZ] - m[SHEAR] * (exx - eyy)
        rate[XY] = m[C66] * (d(VX, NORTH) + d(VY, EAST))
        rate[XZ] = m[C55] * (d(VX, DOWN) + d(VZ, EAST))
        rate[YZ] = m[C44] * (d(VY, DOWN) + d(VZ, NORTH))
        u += dt / 2 * rate
        if relaxation is not None:
            _creep(state, relaxation)
        u += dt / 2 * rate


def _creep(state: State, relaxation: Array) -> None:
    """Each memory variable goes a share of its way to Y σ, and takes that from the stress."""
    u, m, (*shares, tilt) = state.fields, state.material, relaxation
    bulk = m[MEAN_LOSS] * (u[XX] + u[YY]) / 2 + m[ZZ_LOSS] * u[ZZ]
    for stress, memory in enumerate(state.memory, XX):
        loss = m[HALF_LOSS if STAGGER[stress][DOWN] else LOSS]
        goal = loss * u[stress] + (bulk if stress in (XX, YY, ZZ) else 0)
        left = 1 - sum(shares) * loss / 2  # the stress gives way meanwhile
        for variable, share, sign in zip(memory, shares, (1, -1), strict=True):
            change = share * left * ((1 + sign * tilt * loss) * goal - variable)
            variable += change
            u[stress] -= change


def _absorb(state: State) -> None:
    """v −= strength × φ D(σ D v) across each absorbing layer, with D the second difference."""
    level = state.level
    for (axis, end), strength in sorted(state.damping.items()):
        for field in (VX, VY, VZ):
            kind = STAGGER[field][axis]
            if axis == DOWN:
                phi, sigma = (one[level.planes] for one in level.depths.damping(kind))
            else:
                phi, sigma = (level.north if axis == NORTH else level.east).damping(end, kind)
            second = _banded((1, -2, 1), -1, len(phi))
            matrix = np.diag(phi) @ second @ np.diag(sigma) @ second
            state.fields[field] -= strength * _along(axis, matrix, state.fields[field])


@dataclass
class _Derivative:
    """Of a field along an axis, at the nodes of the other kind, on the cells of one level."""

    states: Sequence[State]
    own: State

    def __call__(self, field: int, axis: int) -> Array:
        level, kind = self.own.level, HALF if STAGGER[field][axis] == WHOLE else WHOLE
        table, values = STRESSES * (field <= VZ), [one.fields[field] for one in self.states]
        if axis == DOWN:
            matrix = surface_differences(level.depths.count, bool(level.relief))[table + kind]
            return self._downwards(matrix, kind, values, STAGGER[field])
        flat = _sideways(level, axis, kind, DIFFERENCE, self.own.fields[field])
        if not level.relief:
            return flat
        # ∂/∂x gains the slope times ∂/∂z. For a stress, this is the adjoint of a velocity's.
        down, *there = STAGGER[field]
        there[axis - 1] = kind
        matrix = central_differences(level.depths.count)[table + down]
        if field <= VZ:
            deeper = self._downwards(matrix, down, values, STAGGER[field])
            return flat + _rise(level, axis, there) * _sideways(
                level, axis, kind, INTERPOLATION, deeper
            )
        fluxes = [
            _sideways(
                one.level,
                axis,
                kind,
                INTERPOLATION,
                _rise(one.level, axis, STAGGER[field][1:]) * own,
            )
            for one, own in zip(self.states, values, strict=True)
        ]
        return flat + self._downwards(matrix, down, fluxes, (down, *there))

    def _downwards(
        self, matrix: Array, kind: int, values: list[Array], nodes: Sequence[int]
    ) -> Array:
        """Difference all levels' values, at these kinds of node, on this level's cells."""
        level = self.own.level
        parts = zip(self.states, values, strict=True)
        column = np.concatenate([self._resampled(other.level, own, nodes) for other, own in parts])
        return _along(DOWN, (level.depths.per_metre(kind)[:, None] * matrix)[level.planes], column)

    def _resampled(self, there: Level, values: Array, nodes: Sequence[int]) -> Array:
        """Another level's values on this level's cells."""
        if there is not (here := self.own.level):
            fine, coarse = sorted((here, there), key=lambda level: level.planes.start)
            pairs = {NORTH: (fine.north, coarse.north), EAST: (fine.east, coarse.east)}
            for axis, pair in pairs.items():
                up, down = _resamplers(*pair, nodes[axis])
                values = _along(axis, (up if here is fine else down).toarray(), values)
        return values


def _sideways(level: Level, axis: int, kind: int, weights: Sequence[float], values: Array) -> Array:
    """A weighted sum of the four values around each node of a kind, over that cell's width."""
    cells = level.north if axis == NORTH else level.east
    matrix = cells.per_metre(kind)[:, None] * _banded(weights, kind - 2, cells.count)
    return _along(axis, matrix, values)


def _rise(level: Level, axis: int, kinds: Sequence[int]) -> Array:
    return level.rises[SLOPES.index(("y" if axis == NORTH else "x", *kinds))]


def _banded(weights: Sequence[float], first: int, size: int) -> Array:
    """The matrix with these diagonals, from the `first` on."""
    return np.sum([w * np.eye(size, k=k) for k, w in enumerate(weights, first)], axis=0)


def _along(axis: int, matrix: Array, values: Array) -> Array:
    return np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
