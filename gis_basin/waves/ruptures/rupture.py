"""A finite rupture, and the point sources that stand for it on a simulation's cells."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS, Transformer

from ...layers.arrays import Array
from ...layers.geometry import positions
from ...layers.rasters import sample_grid
from ...model.model import Model
from ...runtime.errors import InputError
from ...runtime.limits import require_room
from ..grid.columns import Ground
from ..pulses import SampledPulse
from ..sources import MomentTensor, fault_axes, fault_tensor, moment_magnitude

_JOINED, _CUT = 8, 5  # the most and the least sources to the shortest S wavelength
_SAMPLES = 25  # of a joined moment rate, in the shortest period
_LARGEST = 200  # cells by whose slip rates the highest frequency is judged


@dataclass(frozen=True, eq=False)
class Rupture:
    """A fault's slip in space and time, as one source for `simulate`.

    It comes from `read_rupture` or `kinematic_rupture`. Cells that are finer than a simulation
    needs are joined, and those that have a size and are too coarse for it are divided.

    Attributes:
        cells: A point for each part of the fault, with its `depth`, `strike`, `dip` and `rake`, its
            `area` in m² and `slip` in m, its `moment` in N m, and the `onset` of its slip and the
            `step` between its rates in seconds. A moment that is NaN follows from the model's
            rigidity. A cell with a `length` and a `width` is a rectangle, and others are points.
        rates: For each cell, samples in proportion to its slip rate.
        speed: Of the rupture's front within a rectangle, in m/s.
        below_sea: Whether the depths count from sea level, and not from the ground.
    """

    cells: gpd.GeoDataFrame = field(repr=False)
    rates: list[Array] = field(repr=False)
    speed: float = np.inf
    below_sea: bool = False

    @property
    def moment(self) -> float:
        """In N m; NaN if it is left to the model."""
        return float(self.cells.moment.sum(skipna=False))

    @property
    def magnitude(self) -> float:
        """The moment magnitude."""
        return moment_magnitude(self.moment)

    def _highest(self) -> float:
        largest = np.argsort(-(self.cells.slip * self.cells["area"]).to_numpy())[:_LARGEST]
        steps = self.cells.step.to_numpy()
        return float(np.median([_pulse(self.rates[i], 0, steps[i])._highest() for i in largest]))


def placed(rupture: Rupture, ground: Ground) -> pd.DataFrame:
    """The cells at `x`, `y` and under the ground of a simulation, with their `vs` and moments."""
    cells, grid = rupture.cells, ground.grid
    own = pd.DataFrame(cells.drop(columns="geometry")).reset_index(drop=True)
    own["x"], own["y"] = positions(cells.to_crs(grid.crs)).T
    if not np.isfinite(own.x + own.y).all():
        raise InputError("The rupture lies far from the model. Check the model's CRS.")
    if not (crs := CRS(cells.crs)).equals(grid.crs):  # north turns from one map to another
        x, y = positions(cells).T
        to = Transformer.from_crs(crs, grid.crs, always_xy=True)
        east, north = to.transform(x, y + (1e-4 if crs.is_geographic else 10))
        own["strike"] += np.degrees(np.arctan2(east - own.x, north - own.y))
    x, y = own.x.clip(*grid.bounds[::2]).to_numpy(), own.y.clip(*grid.bounds[1::2]).to_numpy()
    if rupture.below_sea and isinstance(ground.source, Model) and ground.elevation is not None:
        own["depth"] = (own.depth + sample_grid(ground.elevation, grid, x, y)).clip(0)
    own["vs"], density = ground.at(x, y, own.depth.to_numpy(), "vs", "density")
    own["moment"] = own.moment.fillna(density * own.vs**2 * own["area"] * own.slip)
    return own[own.moment > 0]


def point_sources(
    rupture: Rupture, ground: Ground, bounds: tuple[float, ...], highest: float
) -> list[MomentTensor]:
    """Those that stand for it up to a frequency."""
    cells = placed(rupture, ground)
    xy = cells[["x", "y"]].to_numpy()
    if (outside := ((xy < bounds[:2]) | (xy > bounds[2:])).any(axis=1)).any():
        span = ", ".join(f"{own:.0f}" for own in (*xy.min(axis=0), *xy.max(axis=0)))
        raise InputError(
            f"{cells.moment[outside].sum() / cells.moment.sum():.1%} of the rupture's moment lies "
            f"outside the simulation, which covers {bounds}. It must cover ({span})."
        )
    wavelength = np.quantile(cells.vs, 0.25) / highest
    if "length" in cells:
        cells = _divided(cells, wavelength / _CUT, rupture.speed)
    places, moment = cells[["x", "y", "depth"]].to_numpy(), cells.moment.to_numpy()
    places = places.clip([*bounds[:2], 0], [*bounds[2:], np.inf])
    tensors = moment[:, None] * fault_tensor(*cells[["strike", "dip", "rake"]].to_numpy().T)
    # Slip in another direction has its own timing, so it joins only its like.
    boxes = np.column_stack([places // (wavelength / _JOINED), cells.get("across", 0 * moment)])
    onset, step, sources = cells.onset.to_numpy(), cells.step.to_numpy(), []
    for rows in pd.DataFrame(boxes).groupby([0, 1, 2, 3]).indices.values():
        shares, rates = (
            moment[rows] / moment[rows].sum(),
            [rupture.rates[i] for i in cells.index[rows]],
        )
        pulse = _joined(rates, shares, onset[rows], step[rows], 1 / (_SAMPLES * highest))
        tensor = dict(
            zip(("ee", "nn", "uu", "en", "eu", "nu"), tensors[rows].sum(axis=0), strict=True)
        )
        x, y, depth = (shares @ places[rows]).clip([*bounds[:2], 0], [*bounds[2:], np.inf])
        sources.append(MomentTensor(x, y, depth, pulse=pulse, **tensor))
    return sources


def _divided(cells: pd.DataFrame, longest: float, speed: float) -> pd.DataFrame:
    """Into equal parts, which the front reaches in turn as it spreads from the first cell."""
    counts = np.ceil([cells.length.max() / longest, cells.width.max() / longest]).astype(int)
    require_room("Lower max_frequency.", bytes_of_a_source=5000, sources=len(cells) * counts.prod())
    middles = cells[["x", "y", "depth"]].to_numpy()
    along, down = fault_axes(cells.strike.to_numpy(), cells.dip.to_numpy())[:2] * [1, 1, -1]
    start, parts = middles[cells.onset.to_numpy().argmin()], []
    for a, b in (np.indices(list(counts)).reshape(2, -1).T + 0.5) / counts - 0.5:
        places = (
            middles
            + a * cells[["length"]].to_numpy() * along
            + b * cells[["width"]].to_numpy() * down
        )
        later = np.linalg.norm(places - start, axis=1) - np.linalg.norm(middles - start, axis=1)
        own = dict(zip(("x", "y", "depth"), places.T, strict=True))
        parts.append(
            cells.assign(
                **own, onset=cells.onset + later / speed, moment=cells.moment / counts.prod()
            )
        )
    return pd.concat(parts)


def _joined(
    rates: list[Array], shares: Array, onset: Array, step: Array, finest: float
) -> SampledPulse:
    """Each sample is shared between the two nearest of a common series."""
    if len(rates) == 1:
        return _pulse(rates[0], onset[0], step[0])
    common = max(finest, step.max())
    place = np.concatenate(
        [t + dt * np.arange(len(own)) for own, t, dt in zip(rates, onset, step, strict=True)]
    )
    weights = np.concatenate(
        [share * own / own.sum() for own, share in zip(rates, shares, strict=True)]
    )
    index, late = np.divmod((place - onset.min()) / common, 1)
    summed = np.bincount(
        np.append(index, index + 1).astype(int), np.append(weights * (1 - late), weights * late)
    )
    return _pulse(summed, onset.min(), common)


def _pulse(rates: Array, onset: float, step: float) -> SampledPulse:
    """Of area 1, and with two zeros at each end, so that its spline has the same."""
    return SampledPulse(np.pad(rates / (rates.sum() * step), 2), 1 / step, onset - 2 * step)  # type: ignore[arg-type]
