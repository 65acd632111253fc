"""Random sources: the sub-events of a composite earthquake, and the forces of ambient noise."""

from collections.abc import Sequence

import numpy as np

from ..layers.errors import InputError
from ..layers.grid import cell_centres
from ..model.model import Model
from .columns import Ground
from .pulses import Brune, Gaussian
from .sources import DoubleCouple, Force


def subevents(
    bounds: Sequence[float], depth: float, count: int, delay: float, random: np.random.Generator
) -> list[DoubleCouple]:
    """Double couples of any mechanism on a level plane, all at once (Panzera et al. 2022)."""
    low, high = [*bounds[:2], 0, 0, -180], [*bounds[2:], 360, 90, 180]
    pulse = Brune(1.0, delay)
    return [
        DoubleCouple(x, y, depth, strike=strike, dip=dip, rake=rake, moment=1.0, pulse=pulse)
        for x, y, strike, dip, rake in random.uniform(low, high, (count, 5)).tolist()
    ]


def noise_forces(
    ground: Ground,
    bounds: Sequence[float],
    count: int,
    duration: float,
    max_frequency: float,
    random: np.random.Generator,
) -> list[Force]:
    """Blows on the basin's surface at random times, of any strength up to 1 N s.

    Their directions scatter by 45° about the vertical, so that they excite Love waves too.
    """
    cells = cell_centres(ground.grid)
    usable = ((cells >= bounds[:2]) & (cells <= bounds[2:])).all(axis=1)
    if isinstance(ground.source, Model) and ground.source.units:
        usable &= ground.source._bases[-1].ravel() > 0
    if not usable.any():
        raise InputError("There is no sediment within the extent to put noise sources on.")
    half = ground.grid.spacing / 2
    xy = random.choice(cells[usable], count) + random.uniform(-half, half, (count, 2))
    tilt, azimuth = random.normal(0, np.pi / 4, count), random.uniform(0, 2 * np.pi, count)
    directions = [np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)]
    vectors = random.uniform(-1, 1, count) * np.array(directions)
    rows = np.column_stack(
        [xy.clip(bounds[:2], bounds[2:]), vectors.T, random.uniform(0, duration, count)]
    )
    return [
        Force(x, y, 0.0, east=east, north=north, up=up, pulse=Gaussian(0.1 / max_frequency, delay))
        for x, y, east, north, up, delay in rows.tolist()
    ]
