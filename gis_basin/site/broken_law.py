"""Vs as one power of depth above a break, and another below it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..layers.arrays import Array
from ..layers.errors import require_positive
from .laws import Law, PowerLaw


@dataclass(frozen=True)
class BrokenPowerLaw(Law):
    """vs0 × (1 + z)^exponent, and from `break_depth` down deep_vs0 × (1 + z)^deep_exponent.

    In both, z counts from the law's origin (Parolai et al. 2019).
    """

    vs0: float
    exponent: float
    break_depth: float
    deep_vs0: float
    deep_exponent: float

    def _check(self) -> None:
        require_positive(break_depth=self.break_depth, deep_vs0=self.deep_vs0)
        self._parts()

    def _parts(self) -> tuple[PowerLaw, PowerLaw]:
        return PowerLaw(self.vs0, self.exponent), PowerLaw(self.deep_vs0, self.deep_exponent)

    def _knots(self) -> Sequence[float]:
        return (self.break_depth,)

    def _value(self, below: Array) -> Array:
        shallow, deep = self._parts()
        return np.where(below < self.break_depth, shallow(below), deep(below))
