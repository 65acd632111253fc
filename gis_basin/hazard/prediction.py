"""Joining 1D theory and an empirical site term, each by how much is known of the ground.

Theory knows a site's resonance, but only as well as its period is known. The site term knows what
real basins add to 1D theory, but no resonance. They are weighted by the inverses of their errors.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .. import priors
from ..layers.arrays import Array
from ..model.model import Model, subsurface
from ..model.realizations import is_uncertain
from ..runtime.progress import Progress
from .empirical import VS30
from .mapping import in_realizations, percentiles, unlike_places
from .spectral_columns import Adjustment, Ratios, SpectralResponse

WEIGHTS = {"best": None, "theory": 0.0, "equivalent-linear": 0.0, "empirical": 1.0}
"""The site term's share in each method; None follows the evidence."""

MOST_LOWERING = 0.5
"""Its greatest share where it lies under the theory. An uncertain resonance is still there."""

_EVEN = 0.04  # in ln: the excess at which raising has its whole weight, so that maps have no steps
_MISS = 0.015  # of an interpolated ratio in one realization
_STRAIN_MISS = 5  # times that, as the iteration leaves strains less sure
_THINNEST = 0.01  # seconds added to each travel time, so that bare rock has a logarithm too


class Estimate(NamedTuple):
    """Logarithms of ratios and their variances, over (level, measure, place)."""

    mean: Array
    variance: Array  # in all
    drawn: Array  # the part of it that the realizations have
    below: Array  # the distance from the mean to their P10
    above: Array  # and to their P90
    theory: Array
    empirical: Array


class Ground(NamedTuple):
    """What the columns went through, over (level, place)."""

    strain: Array  # the median of the peak
    failed: Array  # the share of iterations that did not converge
    weight: Array  # the site term's


class Places(NamedTuple):
    xy: Array
    factors: Array  # the water table's depth, then the ln of the 3D ratio, over (any, place)

    def some(self, which: Array | slice) -> "Places":
        return Places(self.xy[which], self.factors[:, which])


def empirical_share(doubt: Array, vs30: Array) -> Array:
    """`doubt` is of ln site period. The site term fades on ground softer than its data."""
    of_theory = doubt**2 + priors.LEAST_DOUBT**2
    return of_theory / (of_theory + priors.EVEN_DOUBT**2 + np.log(VS30[0] / vs30).clip(0) ** 2)


@dataclass(frozen=True)
class Predictor:
    model: Model
    response: SpectralResponse
    weight: float | None
    error: float
    realizations: int
    seed: int
    adjustment: Adjustment = Adjustment()  # noqa: RUF009  (it is a tuple)

    def drawn(
        self, places: Places, tried: Sequence[Adjustment], progress: Progress | None
    ) -> Iterator[Ratios]:
        """For parts of the places: values over (realization, adjustment, level, any, place)."""
        compute = partial(self.response, adjustments=tried)
        size, (x, y) = self.response.size * len(tried), places.xy.T
        own = self.realizations, self.seed, progress, "Response spectra", places.factors
        for _, values in in_realizations(self.model, compute, size, x, y, *own, self._allowed):
            yield Ratios.of(values)

    def _allowed(self, values: Array) -> Array:
        """The misses of one realization, which mostly cancel among many."""
        most = np.full(values.shape, _MISS if self._varied else _MISS / 3, "f4")
        own, bounds = Ratios.of(values), Ratios.of(most)
        bounds.strain[:] *= _STRAIN_MISS * (own.strain + 1e-4)
        bounds.failed[:] = 1
        bounds.time[:] *= own.time + _THINNEST
        bounds.vs30[:] *= 2 * own.vs30
        return most

    @cached_property
    def _varied(self) -> bool:
        return self.realizations >= 10 and is_uncertain(subsurface(self.model).body)

    def weights(self, ratios: Ratios) -> Array:
        """The site term's, without the axis of the realizations."""
        if self.weight is not None:
            return np.full(ratios.time.shape[1:], self.weight, "f4")
        doubt = np.log(ratios.time + _THINNEST).std(axis=0)
        return empirical_share(doubt, np.median(ratios.vs30, axis=0)).astype("f4")

    def joined(self, ratios: Ratios) -> Array:
        """The site term may take away half of a resonance, and nothing of a 3D result."""
        weight, excess = self.weights(ratios), ratios.empirical - ratios.theory
        if self.weight is None:
            most = 0 if self.response.basin else MOST_LOWERING
            raising = (excess.mean(axis=0) / _EVEN).clip(0, 1)
            weight = raising * weight + (1 - raising) * np.minimum(weight, most)
        return ratios.theory + weight * excess

    def estimate(self, places: Places, progress: Progress | None) -> tuple[Estimate, Ground]:
        first, kind = unlike_places(self.model, *places, self.realizations, self.seed)
        parts = []
        for drawn in self.drawn(places.some(first), [self.adjustment], progress):
            ratios = Ratios(*(values[:, 0] for values in drawn))
            logs, weight = self.joined(ratios), self.weights(ratios)
            mean, own, (low, _, high) = logs.mean(axis=0), logs.var(axis=0), percentiles(logs)
            theory, empirical = ratios.theory.mean(axis=0), ratios.empirical.mean(axis=0)
            variance = own + weight * (1 - weight) * (theory - empirical) ** 2 + self.error**2
            found = mean, variance, own, mean - low, high - mean, theory, empirical
            ground = np.median(ratios.strain, axis=0), ratios.failed.mean(axis=0).clip(0, 1), weight
            parts.append([np.asarray(v, "f4") for v in (*found, *(one[:, 0] for one in ground))])
        values = [np.concatenate(own, axis=-1)[..., kind] for own in zip(*parts, strict=True)]
        return Estimate(*values[:-3]), Ground(*values[-3:])
