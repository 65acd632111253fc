"""The ratios of response spectra on a Model's columns to those on the reference rock."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..layers.arrays import Array
from ..model.model import Model, subsurface
from ..model.response import compared
from ..runtime.errors import require_choice
from ..site.random_vibration import filters, peaks
from ..site.response import mean
from ..site.soils import Soil, by_layer
from ..site.strong_motion import Columns, shake
from .basin_factor import BasinFactor
from .empirical import SiteTerm
from .reference_rock import DETAIL, Reference, as_columns, depth_of, impedance, vs30_of
from .rock_motions import RockMotion

STIFFEST_SOIL = 800.0  # m/s from which a layer stays linear, unless its unit has curves


class Adjustment(NamedTuple):
    """The logarithms of factors on the Vs and the small-strain damping of all sediment."""

    velocity: float = 0.0
    damping: float = 0.0


class Ratios(NamedTuple):
    """Views of what `SpectralResponse` computes, over (..., level, measure, place).

    The measures are the periods and then the PGV. The last four fields have one measure.
    """

    theory: Array  # the logarithm of the ratio
    empirical: Array  # likewise
    strain: Array
    failed: Array  # 1 where the iteration did not converge
    time: Array  # that S waves take through the sediment
    vs30: Array

    @classmethod
    def of(cls, values: Array) -> "Ratios":
        count = values.shape[-2] // 2 - 2
        return cls(*np.split(values, [count, *range(2 * count, 2 * count + 4)], axis=-2))


class SpectralResponse:
    """What is the same for all columns: the motions, the soils, the reference and the 3D factor."""

    def __init__(
        self,
        model: Model,
        motions: Sequence[RockMotion],
        periods: Array,
        soil: Soil | None,
        unit_soils: Mapping[str, Soil | None],
        reference: Reference,
        basin: BasinFactor,
        with_linear: bool,
    ) -> None:
        names = [unit.name for unit in (*model.units, model.bedrock)]
        for name in unit_soils:
            require_choice("The unit of a soil", name, names)
        self.tables, rows = by_layer([soil, *unit_soils.values()], 1 + len(unit_soils))
        self._general = rows[0]
        self._of_units = dict(zip(map(names.index, unit_soils), rows[1:], strict=True))
        self.reference, self.basin, self._parts = reference, basin, 1 + with_linear
        self.motions = motions
        self.periods, self._gains = periods, np.delete(filters(periods), -2, axis=0)
        self._power = np.array([motion._power for motion in motions])
        self._durations = np.array([motion.duration for motion in motions])
        self.on_rock = peaks(self._power, self._durations, self._gains)
        self._terms = [SiteTerm(periods, motion.pga, motion._earthquake) for motion in motions]
        self._rise = np.zeros(self.on_rock.shape)
        self.size = len(motions) * (2 * len(self._gains) + 4)

    def raised_from(self, given: Sequence[RockMotion]) -> None:
        """Theory has raised these to the reference. The site term's part takes its own rise."""
        for index, (was, now) in enumerate(zip(given, self.motions, strict=True)):
            if was is not now:
                before = peaks(was._power[None], np.array([was.duration]), self._gains)[0]
                soft, hard, depth = np.array([[now.vs30], [was.vs30], [0]], float)
                rise = self._terms[index](soft, depth, hard, depth)[0]
                self._rise[index] = rise - np.log(self.on_rock[index] / before)

    def __call__(self, model: Model, rows: Array, adjustments: Sequence[Adjustment]) -> Array:
        """Over (adjustment, level, value, column), for columns over water tables and 3D factors."""
        columns, (water,), factors = np.vsplit(rows, np.cumsum([subsurface(model).body.size, 1]))
        own, rock, cover = compared(model, columns, DETAIL)
        layers, outcrop = as_columns(own[0]), self.reference.on(as_columns(rock[0]))
        middle = np.cumsum(layers.thickness, axis=1) - layers.thickness / 2
        soft = (middle < cover[:, None]) & (layers.thickness > 0)
        layers = layers._replace(soil=self._soils(model, columns, layers, middle, soft))
        gain = self.basin.power(factors) / (outcrop.power * impedance(layers))
        durations, found = self._durations, []
        for velocity, damping in np.exp(adjustments):
            tried = layers._replace(
                vs=np.where(soft, velocity * layers.vs, layers.vs),
                damping=np.where(soft, damping * layers.damping, layers.damping).clip(0, 0.45),
            )
            scaling = self.tables.scaling * [1, 1, damping, 1]
            tables = self.tables._replace(scaling=scaling)
            shaken = shake(tried, tables, water, self._power, durations, gain)
            powers = [shaken.power, shaken.linear[:, None] * self._power][: self._parts]
            each = [peaks(own, durations, self._gains) for own in powers]
            theory = np.log(mean(each, shaken.strain[..., None]) / self.on_rock)
            vs30, empirical = vs30_of(tried), np.empty(theory.shape)
            for index, term in enumerate(self._terms):
                depths = (depth_of(one, term.basin_velocity) for one in (tried, outcrop.layers))
                empirical[:, index] = term(vs30, next(depths), outcrop.vs30, next(depths))
            empirical += self._rise
            time = (soft * tried.thickness / tried.vs).sum(axis=1)
            alike = (np.broadcast_to(own[:, None], shaken.strain.shape) for own in (time, vs30))
            found.append(np.dstack([theory, empirical, shaken.strain, ~shaken.converged, *alike]))
        return np.moveaxis(np.array(found, "f4"), 1, -1)

    def _soils(
        self, model: Model, columns: Array, layers: Columns, middle: Array, soft: Array
    ) -> Array:
        rows = np.where(soft & (layers.vs < STIFFEST_SOIL), self._general, -1)
        if self._of_units:
            units = subsurface(model).body.at(columns, middle.T, [])["unit"].T
            for unit, row in self._of_units.items():
                rows[units == unit] = row
        rows[:, -1] = -1
        return rows
