"""One column of ground as the analyses of a record take it, and what they give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..layers.arrays import Array
from ..layers.profile import Profile
from ..runtime.errors import InputError
from ._sublayers import Sublayers, sublayers
from .soils import Soil, Tables, by_layer

QUIET = 0.002  # of the peak: the ground is then at rest
_CROSSING = 0.01  # seconds through a sublayer: a quarter of a period at 25 Hz


class Column(NamedTuple):
    """Layers that end in the half-space. `soil` is each one's row of the `tables`, or −1."""

    thickness: Array
    vs: Array
    density: Array
    damping: Array
    soil: Array
    tables: Tables
    water_table: float

    @classmethod
    def of(
        cls, profile: Profile, soil: Soil | Sequence[Soil | None] | None, water_table: float
    ) -> "Column":
        if not water_table >= 0:
            raise InputError(
                f"water_table is a depth below the ground, 0 m or more, not {water_table}."
            )
        tables, rows = by_layer(soil, len(profile.vs) - 1)
        thickness, vs, density = map(np.array, (profile.thickness, profile.vs, profile.density))
        rows = np.append(rows, -1)
        return cls(thickness, vs, density, 0.5 / profile.qs, rows, tables, float(water_table))

    def cut(self, crossing: float = _CROSSING) -> Sublayers:
        """With its soils in layers that a wave crosses in so many seconds at most."""
        return sublayers(*self, crossing, 0.0)


class Response(NamedTuple):
    """The acceleration at the ground, and peaks in each sublayer.

    `pga` is at their tops, with the half-space's last. `modulus` is G / Gmax.
    """

    acceleration: Array
    strain: Array
    stress: Array
    pga: Array
    modulus: Array
    damping: Array
    change: float = 0.0  # of moduli or damping in the last iteration, if that did not converge


def travel_time(cut: Sublayers) -> float:
    return float((cut.thickness / cut.vs).sum())
