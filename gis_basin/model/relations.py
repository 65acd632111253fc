"""Empirical relations that give one property from another, each within its range."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..layers.arrays import Array
from ..layers.errors import InputError, require_choice, require_positive
from ..site.laws import Law

SOURCES = {"vp": "vs", "density": "vp", "qs": "vs", "qp": "qs"}
"""The property that each other is derived from, in an order that can be evaluated."""


class Formula(NamedTuple):
    function: Callable[[Array, float], Array]  # of the source in SI, and the frequency
    low: float
    high: float
    citation: str


def _brocher_vp(vs: Array, _: float) -> Array:
    return 1000 * polyval(vs / 1000, [0.9409, 2.0947, -0.8206, 0.2683, -0.0251])


def _brocher_density(vp: Array, _: float) -> Array:
    return 1000 * polyval(vp / 1000, [0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106])


def _brocher_qs(vs: Array, _: float) -> Array:
    return np.where(vs < 300, 13.0, polyval(vs / 1000, [-16, 104.13, -25.225, 8.2184]))


# Brocher's ranges for Vp and density are his. The other three are our own limits.
FORMULAS = {
    ("vp", "brocher"): Formula(_brocher_vp, 0, 4500, "Brocher (2005)"),
    ("vp", "kitsunezaki"): Formula(
        lambda vs, _: 1.11 * vs + 1290, 0, 2000, "Kitsunezaki et al. (1990)"
    ),
    ("density", "brocher"): Formula(_brocher_density, 1500, 8500, "Brocher (2005)"),
    ("qs", "brocher"): Formula(_brocher_qs, 0, 5000, "Brocher (2008)"),
    ("qs", "kawabe"): Formula(
        lambda vs, frequency: frequency * vs / 2, 0, 3500, "Kawabe and Kamae (2008)"
    ),
}


@dataclass(frozen=True)
class Relation:
    """A published relation. Outside its range it keeps its end value, and a Model says so.

    Args:
        name: "brocher" (Vp, density or Qs), "kitsunezaki" (Vp of saturated sediment) or
            "kawabe" (Qs).
        frequency: The frequency at which Kawabe's Qs is taken, in Hz.
    """

    name: str
    frequency: float | None = None

    def __post_init__(self) -> None:
        require_choice("The relation", self.name, sorted({name for _, name in FORMULAS}))
        if (self.name == "kawabe") != (self.frequency is not None):
            raise InputError("The relation 'kawabe', and no other, takes a frequency in Hz.")
        require_positive(frequency=1.0 if self.frequency is None else self.frequency)


@dataclass(frozen=True)
class Ratio:
    """A multiple of another property: Vp or Qs of Vs, Qp of Qs. The ratio may vary with depth."""

    ratio: float | Law

    def __post_init__(self) -> None:
        if not isinstance(self.ratio, Law):
            require_positive(ratio=self.ratio)
