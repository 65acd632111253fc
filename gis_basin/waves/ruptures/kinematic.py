"""A random rupture of a given magnitude, in the manner of Graves and Pitarka (2010)."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
from scipy import fft, signal

from ...layers.arrays import Array
from ...layers.grid import cell_centres
from ...layers.rasters import sample_grid
from ...model.basin import Basin
from ...model.model import Model, subsurface
from ...runtime.errors import InputError, warn
from ...surfaces.faults import read_faults
from ..grid.columns import Ground
from ..sources import fault_axes, seismic_moment
from .rupture import Rupture

_DEEPEST = 20e3  # metres of brittle crust
_START, _TOP = 8e3, 300.0  # the usual depth of a hypocentre, and the least of a top edge
_CELLS = 2500
_CUT_OFF = 0.4  # the share of its area that the model's edge may take
_SLIP_SPREAD, _RAKE_SPREAD = 0.85, 15.0  # over the mean; in degrees
_SHAPE = np.arange(49) / 24 * np.exp(-4.74 * np.arange(49) / 24)  # 95% has slipped at 24


class Plane(NamedTuple):
    point: Array  # east, north and up
    strike: float
    dip: float


def kinematic_rupture(
    model: Model,
    magnitude: float,
    *,
    rake: float,
    fault: gpd.GeoDataFrame | None = None,
    x: float | None = None,
    y: float | None = None,
    depth: float | None = None,
    strike: float | None = None,
    dip: float | None = None,
    seed: int = 0,
) -> Rupture:
    """Draw the rupture of an earthquake on a fault, as a source for `simulate`.

    It is a rectangle of the usual size in the plane that fits the fault best. Its slip is a random
    field. Its front runs at 0.8 times Vs, and more slowly near the ground. Large slip starts sooner
    and lasts longer. Shaking differs much from seed to seed, so try several.

    Args:
        model: The model.
        magnitude: The moment magnitude, from 4 to 8.5.
        rake: The mean direction of slip in degrees: 90 is a thrust, and 0 is left-lateral.
        fault: One fault, as the horizons take it: a trace with its `dip`, or triangles. By default
            it is the model's own.
        x: The epicentre's easting; by default amid the fault.
        y: Its northing.
        depth: That of the hypocentre. By default it lies under the epicentre on a gently dipping
            fault, and otherwise at 8 km.
        strike: With a dip and an epicentre, a plane in place of a fault.
        dip: In degrees, to the right of the strike.
        seed: Of the slip, and of where the rectangle lies about the hypocentre.

    Returns:
        The Rupture.

    Examples:
        >>> grid = gb.Grid((500_000, 5_000_000, 520_000, 5_020_000), spacing=1000, crs="EPSG:32632")
        >>> crust = gb.Model(0, [], [], gb.Unit("rock", vs=3200), grid=grid)
        >>> where = dict(x=510_000, y=5_010_000, strike=40, dip=60)
        >>> round(gb.kinematic_rupture(crust, 6, rake=90, **where).magnitude, 2)
        6.0
    """
    if not 4 <= magnitude <= 8.5:
        raise InputError(f"A rupture has a magnitude of 4 to 8.5, not {magnitude:g}.")
    if (x is None) != (y is None) or (strike is None) != (dip is None):
        raise InputError("Give x and y together, and strike and dip together.")
    ground, rng = Ground(model), np.random.default_rng(seed)
    if strike is None or dip is None:
        plane = _own_plane(model) if fault is None else _plane_of(fault, ground)
        start = _hypocentre(plane, ground, None if x is None else np.array([x, y]), depth)
    elif x is None or y is None or fault is not None or not 0 < dip <= 90:
        raise InputError("A plane needs x and y, a dip from 0 to 90 degrees, and no fault.")
    else:
        start = np.array([x, y, _ground(ground, np.array([[x, y]]))[0] - (depth or _START)])
        plane = Plane(start, strike, dip)
    places, size = _rectangle(plane, start, magnitude, ground, rng)
    shape, places = places.shape[:2], places.reshape(-1, 3)
    depths = _ground(ground, places) - places[:, 2]
    bounds = model.grid.bounds
    inside = ((places[:, :2] >= bounds[:2]) & (places[:, :2] <= bounds[2:])).all(axis=1)
    kept = inside & (depths > 0)
    if (cut := 1 - kept.mean()) > _CUT_OFF:
        raise InputError(
            f"A rupture of magnitude {magnitude:g} is {shape[1] * size / 1000:.0f} km long and "
            f"{shape[0] * size / 1000:.0f} km wide, and {cut:.0%} of it would lie outside the "
            "model."
        )
    if cut > 0.05:
        warn(f"The model's edge cuts {cut:.0%} off the rupture, and the rest slips that much more.")
    taper = np.outer(*(signal.windows.tukey(n + 2, 0.3)[1:-1] for n in shape))
    slip = taper * (1 + _SLIP_SPREAD * _rough(shape, size, magnitude, rng)).clip(0.02)
    slip = slip.ravel()[kept]
    rakes = rake + _RAKE_SPREAD * _rough(shape, size, magnitude, rng).ravel()[kept]
    places, depths = places[kept], depths[kept]
    vs, density = ground.at(places[:, 0], places[:, 1], depths, "vs", "density")
    moment = seismic_moment(magnitude)
    slip *= moment / (density * vs**2 * size**2 * slip).sum()
    onset, rise = _timing(places, depths, start, vs, slip, moment)
    values = {"depth": depths, "strike": plane.strike, "dip": plane.dip, "rake": rakes}
    values |= {"area": size**2, "slip": slip, "moment": density * vs**2 * size**2 * slip}
    values |= {"onset": onset, "step": rise / 24, "length": size, "width": size}
    cells = gpd.GeoDataFrame(
        values, geometry=gpd.points_from_xy(*places[:, :2].T), crs=model.grid.crs
    )
    return Rupture(cells, [_SHAPE] * len(cells), speed=0.8 * float(np.median(vs)))


def _ground(ground: Ground, places: Array) -> Array:
    """Its elevation, or that at the nearest edge."""
    bounds, elevation = ground.grid.bounds, ground.elevation
    assert elevation is not None
    return sample_grid(elevation, ground.grid, *places[:, :2].clip(bounds[:2], bounds[2:]).T)


def _plane_of(layer: gpd.GeoDataFrame, ground: Ground) -> Plane:
    assert ground.elevation is not None
    faults = read_faults(layer, ground.grid, ground.elevation, np.ones(ground.grid.shape, bool))
    if len(faults) != 1:
        raise InputError(f"fault holds {len(faults)} faults. Keep the rows of the one that breaks.")
    (one,), bounds = faults, ground.grid.bounds
    inside = ((one.points[:, :2] >= bounds[:2]) & (one.points[:, :2] <= bounds[2:])).all(axis=1)
    point = (one.points[inside] if inside.any() else one.points).mean(axis=0)
    return Plane(point, np.degrees(np.arctan2(*one.towards)) - 90, np.degrees(np.arctan(one.slope)))


def _own_plane(model: Model) -> Plane:
    basins = [
        b for _, b in subsurface(model).body.basins() if isinstance(b, Basin) and len(b.faults)
    ]
    if sum(max(len(own.faults), own.fault_count) for own in basins) != 1:
        raise InputError("The model has no fault, or several. Give fault, or strike and dip.")
    (basin,) = basins
    xy, depth = cell_centres(basin.grid), basin.faults[0].ravel()
    seen = (depth > 0) & (depth < min(np.nanmax(depth), _DEEPEST))
    points = np.column_stack([xy, basin.ground(*xy.T) - depth])[seen]
    if len(points := points[np.isfinite(points[:, 2])]) < 10:
        raise InputError("The model's fault is too steep for its cells. Give its trace as fault.")
    middle = points.mean(axis=0)
    slope = np.linalg.lstsq(points[:, :2] - middle[:2], points[:, 2] - middle[2])[0]
    return Plane(
        middle, np.degrees(np.arctan2(*-slope)) - 90, np.degrees(np.arctan(np.hypot(*slope)))
    )


def _hypocentre(
    plane: Plane, ground: Ground, epicentre: Array | None, depth: float | None
) -> Array:
    along, down, _ = fault_axes(plane.strike, plane.dip)
    start = plane.point
    if epicentre is not None:
        offset = epicentre - start[:2]
        start = start + offset @ along[:2] * along
        if depth is None and plane.dip < 70:
            start = start + offset @ down[:2] / (down[:2] @ down[:2]) * down
            if not _TOP < _ground(ground, start[None])[0] - start[2] < 3 * _DEEPEST:
                raise InputError(
                    "The fault does not pass under the epicentre. Move it, or give depth."
                )
            return start
    for _ in range(3):
        start = (
            start
            + (_ground(ground, start[None])[0] - (depth or _START) - start[2]) / down[2] * down
        )
    return start


def _rectangle(
    plane: Plane, start: Array, magnitude: float, ground: Ground, rng: np.random.Generator
) -> tuple[Array, float]:
    """The cells' places over (down, along, 3), and their side (Wells and Coppersmith 1994)."""
    along, down, _ = fault_axes(plane.strike, plane.dip)
    area, depth = 1e6 * 10 ** (0.91 * magnitude - 3.49), _ground(ground, start[None])[0] - start[2]
    above, below = (depth - _TOP) / -down[2], max(_DEEPEST - depth, 2000) / -down[2]
    width = min(1e3 * 10 ** (0.32 * magnitude - 1.01), above + below)
    size = (area / _CELLS) ** 0.5
    across, length = (size * (np.arange(round(own / size)) + 0.5) for own in (width, area / width))
    bounds, tried = ground.grid.bounds, []
    for first, upper in rng.uniform([0.15, 0.4], [0.85, 0.85], (40, 2)):
        rows = across - np.clip(upper * width, width - below, above)
        places = (
            start + rows[:, None, None] * down + (length - first * area / width)[:, None] * along
        )
        outside = ((places[..., :2] < bounds[:2]) | (places[..., :2] > bounds[2:])).any(axis=-1)
        tried.append((outside.mean(), places))
    return min(tried, key=lambda own: own[0])[1], size


def _rough(
    shape: tuple[int, ...], size: float, magnitude: float, rng: np.random.Generator
) -> Array:
    """A field of deviation 1 with the von Kármán spectrum of slip (Mai and Beroza 2002)."""
    lengths = 1e3 * 10 ** (magnitude / 3 - 0.7), 1e3 * 10 ** (magnitude / 2 - 1.7)
    down, along = (
        length * fft.fftfreq(2 * n, size) for length, n in zip(lengths, shape, strict=True)
    )
    amplitude = (1 + down[:, None] ** 2 + along**2) ** -0.875
    found = fft.ifft2(amplitude * fft.fft2(rng.normal(size=amplitude.shape))).real
    found = found[: shape[0], : shape[1]]
    return (found - found.mean()) / found.std()


def _timing(
    places: Array, depths: Array, start: Array, vs: Array, slip: Array, moment: float
) -> tuple[Array, Array]:
    """Each cell's onset and rise time. The top 5 km are weak, and slip slowly."""
    weak, order = np.clip((8e3 - depths) / 3e3, 0, 1), np.argsort(places[:, 2])
    slowness = 1 / (vs * (0.8 - 0.24 * weak))
    path = start[2] + np.linspace(0, 1, 12)[:, None] * (places[:, 2] - start[2])
    mean = np.interp(path, places[order, 2], slowness[order]).mean(axis=0)
    distance, scale = np.linalg.norm(places - start, axis=1), (1e7 * moment) ** (1 / 3)
    relative, lead = slip / slip.mean(), 1.8e-9 * scale
    ahead = lead * (np.log(relative.clip(0.05)) / np.log(relative.max())).clip(-1)
    onset = distance * mean - ahead * np.minimum(distance * mean / (2 * lead), 1)
    rise = relative.clip(0.05) ** 0.5 * (1 + weak)
    return onset - onset.min(), rise * 1.6e-9 * scale / np.average(rise / (1 + weak), weights=slip)
