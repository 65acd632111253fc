"""The rock that amplification is relative to: the Model's own, one of a Vs30, or stations."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import geopandas as gpd
import numpy as np

from ..layers.arrays import Array
from ..layers.bedrock import bedrock_depth
from ..layers.geometry import positions
from ..layers.projection import project
from ..layers.tables import optional_numbers, row_names, source
from ..layers.travel_times import travel_time
from ..model.background import by_brocher
from ..model.model import Model, subsurface
from ..model.response import compared
from ..runtime.errors import InputError, listing
from ..site.strong_motion import Columns, linear_power
from .design import codes
from .rock_motions import RockMotion, filtered

DETAIL = 4.0  # Hz at which the steps of a gradient are an eighth of a wavelength
_ALIKE = codes.AS_ROCK / codes.EUROCODE_ROCK  # the ratio of two Vs30 that are the same rock
_EXPONENT = 0.3  # of depth, in the Vs of weathered rock; that of generic rock is 0.27 to 0.41
_EDGES = np.concatenate([[0], np.geomspace(1, 30, 12), np.geomspace(30, 5000, 30)[1:]])


class Outcrop(NamedTuple):
    """Over (column, ...), or with one row for all.

    Attributes:
        power: The squared response over frequency, for a unit flux of energy from below.
        vs30: In m/s.
        layers: Those of a typical one, for its basin depth.
    """

    power: Array
    vs30: Array
    layers: Columns


def as_columns(layers: list[Array]) -> Columns:
    """From the thickness, Vs, density and Qs that `compared` gives, with all layers linear."""
    thickness, vs, density, qs = layers
    return Columns(thickness, vs, density, 0.5 / qs, np.full(vs.shape, -1))


def vs30_of(layers: Columns) -> Array:
    return 30 / travel_time(layers.thickness, layers.vs, 30)


def depth_of(layers: Columns, velocity: float) -> Array:
    """The top of the rock that is this fast, or else of the half-space."""
    depth = bedrock_depth(layers.thickness, layers.vs, velocity)
    return np.where(np.isnan(depth), layers.thickness.sum(axis=1), depth)


def impedance(layers: Columns) -> Array:
    return layers.vs[:, -1:] * layers.density[:, -1:]


def _outcrop(layers: Columns) -> Outcrop:
    return Outcrop(linear_power(layers) / impedance(layers), vs30_of(layers), layers)


def _weathered(rock: Columns, vs30: float) -> Columns:
    """The rock with this Vs30: under a power of depth if it is too fast, else over a least Vs."""
    middle, bases = (_EDGES[1:] + _EDGES[:-1]) / 2, np.cumsum(rock.thickness, axis=1)
    index = [np.searchsorted(own[:-1], np.append(middle, np.inf)) for own in bases]
    vs, density = (np.take_along_axis(own, np.array(index), 1) for own in (rock.vs, rock.density))
    thickness = np.broadcast_to(np.append(np.diff(_EDGES), 0), vs.shape)
    slower = (30 / travel_time(thickness, vs, 30) > vs30)[:, None]
    shape = np.append((1 + middle) ** _EXPONENT, np.inf)
    low, high = np.full((len(vs), 1), 10.0), np.full((len(vs), 1), 1e4)
    for _ in range(20):
        scale = np.sqrt(low * high)
        new = np.where(slower, np.minimum(vs, scale * shape), np.maximum(vs, scale))
        fast = (30 / travel_time(thickness, new, 30) > vs30)[:, None]
        low, high = np.where(fast, low, scale), np.where(fast, scale, high)
    new[:, -1] = np.maximum(vs[:, -1], new[:, -2])
    was, now = (by_brocher("vs", own, ["density"])["density"] for own in (vs, new))
    return Columns(thickness, new, density * now / was, 0 * vs, np.full(vs.shape, -1))


@dataclass(frozen=True)
class Reference:
    """Rock of each of `vs30s`, or else the `fixed` ground under stations, or else the Model's."""

    text: str
    vs30s: tuple[float, ...] = ()
    fixed: Outcrop | None = None

    @classmethod
    def of(cls, model: Model, given: float | gpd.GeoDataFrame | None) -> "Reference":
        if given is None:
            return cls("the model's bedrock")
        if isinstance(given, Real):
            return cls(f"rock with a Vs30 of {given:g} m/s", _checked(np.array([given], float)))
        if not isinstance(given, gpd.GeoDataFrame) or given.empty:
            raise InputError("The reference is a Vs30 in m/s, or a layer of stations on rock.")
        text = f"the mean of {len(given)} rock station{'s' * (len(given) > 1)}"
        vs30 = optional_numbers(given, None, ["vs30"])
        if np.isfinite(vs30).all():
            return cls(text, _checked(vs30))
        ground, columns = subsurface(model).columns(*positions(project(given, model.grid.crs)).T)
        if np.isnan(ground).any():
            raise InputError(
                f"{source(given)}: the reference {listing(row_names(given)[np.isnan(ground)])} "
                "lies outside the model. Give every reference station a vs30."
            )
        layers = as_columns(compared(model, columns, DETAIL)[0][0])
        each = _outcrop(layers)
        middle = Columns(*(own[[each.vs30.argsort()[len(vs30) // 2]]] for own in layers))
        return cls(text, fixed=Outcrop(_mean(each.power)[None], _mean(each.vs30)[None], middle))

    def on(self, rock: Columns) -> Outcrop:
        """The reference for columns whose own rock this is."""
        if not self.vs30s:
            return self.fixed or _outcrop(rock)
        distinct, counts = np.unique(self.vs30s, return_counts=True)
        if len(distinct) > 3:  # the response is smooth in Vs30
            thirds = np.array_split(np.sort(self.vs30s), 3)
            distinct, counts = np.array([[_mean(own), len(own)] for own in thirds]).T
        each = [_outcrop(_weathered(rock, vs30)) for vs30 in distinct]
        power = np.exp(np.average(np.log([own.power for own in each]), axis=0, weights=counts))
        return Outcrop(power, _mean(np.array(self.vs30s))[None], each[len(each) // 2].layers)

    def typical(self, model: Model) -> Outcrop:
        """Under the first cell of the Model."""
        x, y = model.grid.x, model.grid.y
        row, column = np.argwhere(np.isfinite(subsurface(model).ground))[0]
        columns = subsurface(model).columns(x[[column]], y[[row]])[1]
        return self.on(as_columns(compared(model, columns, DETAIL)[1][0]))

    def typical_vs30(self, model: Model) -> float:
        return float(self.typical(model).vs30[0])


def default_reference(
    model: Model, motions: Sequence[RockMotion], code: codes.Code
) -> float | None:
    """The rock of the motions. If they state none, the harder of the bedrock and the code's."""
    stated = max(motion.vs30 or 0 for motion in motions)
    if all(motion.vs30 for motion in motions):
        return stated
    hard = Reference.of(model, None).typical_vs30(model) >= max(stated, codes.AS_ROCK)
    return None if hard else max(stated, code.reference_vs30)


def on_reference(motion: RockMotion, reference: Reference, model: Model) -> RockMotion:
    """The motion raised to a reference that is softer than its own rock. It is never lowered."""
    outcrop = reference.typical(model)
    if not motion.vs30 or outcrop.vs30[0] >= _ALIKE * motion.vs30:
        return motion
    own = Reference.of(model, motion.vs30).typical(model)
    return filtered(motion, (outcrop.power / own.power)[0], float(outcrop.vs30[0]))


def _mean(values: Array) -> Array:
    return np.asarray(np.exp(np.log(values).mean(axis=0)))


def _checked(vs30: Array) -> tuple[float, ...]:
    if not ((vs30 >= 300) & (vs30 <= 3500)).all():
        raise InputError(f"Reference rock has a Vs30 of 300 to 3,500 m/s, not {listing(vs30)}.")
    return tuple(vs30.tolist())
