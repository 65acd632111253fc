"""A building code: its site classes, its elastic spectra and its floor."""

import json
import operator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...layers.arrays import Array
from ...layers.units import FOOT
from ...runtime.errors import InputError

AS_ROCK = 750.0  # m/s: the usual reference of 760 counts as ground of type A
EUROCODE_ROCK = 800.0
ASCE_STIFF = 1450 * FOOT  # the mean Vs over which SD1 looks no further than 2 s (21.4)
ASCE_MCER = 1.5  # the MCE_R over the design spectrum (21.3)
ASCE_DIRECTION = (
    (0.2, 1, 10),
    (1.2, 1.25, 1.3),
)  # periods, and the strongest direction over the mean
ASCE_ESTIMATED = 1.3  # the factor within which an estimated Vs lies
ASCE_LONGEST = 16.0  # seconds: the longest TL on the maps of chapter 22
TESTS = {"over": operator.gt, "from": operator.ge, "to": operator.le, "under": operator.lt}


class Shape(NamedTuple):
    """A spectrum of the codes' form, in m/s² and seconds; or several, as arrays.

    It rises straight from the PGA to the plateau at `tb`. It falls as 1 / T from `tc`, and as
    1 / T² from `td`.
    """

    pga: Any
    plateau: Any
    tb: Any
    tc: Any
    td: Any

    def __call__(self, periods: Array) -> Array:
        rising = self.pga + (self.plateau - self.pga) * np.minimum(periods / self.tb, 1)
        return rising / np.maximum(periods / self.tc, 1) / np.maximum(periods / self.td, 1)


@dataclass(frozen=True)
class Code:
    """What its table says.

    Attributes:
        name: That of a shipped code, or else the title.
        title: As the report names it.
        form: "eurocode" or "asce": by which rules a site's spectrum gets the code's form.
        reference_vs30: Of the rock on which it gives the hazard.
        rock_vs: The Vs from which ground counts as rock.
        mean_depth: That of the mean Vs.
        rules: A class with its limits, as (quantity, test, value). The first that holds counts.
        floors: By class, the share of the code's spectrum that a design must keep.
        spectra: By the type of spectrum, or "" for any, and by class: its Shape for a PGA of 1.
        fa_periods: The bands of its factors FA.
    """

    name: str
    title: str
    form: str
    reference_vs30: float
    rock_vs: float
    mean_depth: float
    rules: list[tuple[str, list[tuple[str, str, float]]]]
    floors: dict[str, float]
    spectra: dict[str, dict[str, list[float]]]
    fa_periods: list[tuple[float, float]]

    @cached_property
    def classes(self) -> list[str]:
        return sorted({name for name, _ in self.rules})

    @cached_property
    def rise(self) -> float:
        """The greatest TB / TC in the code's own spectra."""
        ratios = [tb / tc for own in self.spectra.values() for *_, tb, tc, _ in own.values()]
        return max(ratios, default=0.2)

    @property
    def attrs(self) -> dict[str, str]:
        """What a result keeps of it."""
        return {"code": self.name, "code_table": json.dumps(asdict(self))}

    def classify(self, vs30: Any, rock_depth: Any = np.inf, cover_vs: Any = None) -> Array:
        """Indices of `classes`, or −1 where no rule holds.

        Args:
            vs30: The travel-time mean of Vs down to the `mean_depth`.
            rock_depth: The depth to `rock_vs`.
            cover_vs: That mean above the rock, over the `mean_depth` at most.
        """
        values = {
            "vs30": vs30,
            "rock_depth": rock_depth,
            "cover_vs": vs30 if cover_vs is None else cover_vs,
        }
        found = np.full(np.shape(vs30), -1)
        for name, limits in reversed(self.rules):
            holds = np.ones(found.shape, bool)
            for quantity, test, limit in limits:
                holds &= TESTS[test](np.round(values[quantity], 4), limit)
            found = np.where(holds, self.classes.index(name), found)
        return found

    def rock_class(self, vs30: float) -> int:
        """The index of the class of a reference rock."""
        if self.form == "eurocode" and vs30 >= self.reference_vs30 * AS_ROCK / EUROCODE_ROCK:
            return int(self.classify(max(vs30, self.reference_vs30 + 1), 0))
        return int(self.classify(vs30))

    def shape(self, name: str, ag: Array | float, kind: int | None) -> Shape:
        """A class's elastic spectrum; of NaN if the table has none for it."""
        if not (own := self.spectra.get("", {}) | self.spectra.get(str(kind or 1), {})):
            raise InputError(
                f"The table of {self.title} has no spectra of type {kind or 1}. Give a code_table "
                "with the s, tb, tc and td of each class."
            )
        pga, plateau, *corners = own.get(name, [np.nan] * 5)
        return Shape(ag * pga, ag * plateau, *corners)


def asce_shape(sds: Array | float, sd1: Array | float, long_period: float) -> Shape:
    """The two-period design spectrum (ASCE 7-22, 11.4.5.2). `sd1` is the PSA at 1 s."""
    return Shape(0.4 * sds, sds, 0.2 * sd1 / sds, sd1 / sds, long_period)
