"""How long the ground will move after its sources, judged from its columns before a run."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..layers.arrays import Array
from .grid.survey import Survey
from .settling import EARLIER
from .sources import PlaneWave, Source

_SOFT = 0.8  # sediment has less than this share of the rock's Vs


def ringing_times(
    survey: Survey,
    sources: Sequence[Source],
    basin_depth: float,
    relief: float,
    frequency: Array,
    tolerance: float,
) -> tuple[float, float, float]:
    """When the ground is left to itself, when a run may end, and when it is expected to.

    The highest ground lies `relief` metres above the lowest.
    """
    west, south, east, north = survey.bounds
    depth = relief + max(source.depth or 0 for source in sources)
    free = max(pulse._span()[1] for pulse in {source.pulse for source in sources})
    if not all(isinstance(source, PlaneWave) for source in sources):
        free += np.hypot(east - west, north - south) * survey.slowness(depth + np.arange(2.0)).max()
    rising = depth * survey.slowness(np.array([0, depth])).max()
    echo = 2 * basin_depth * survey.slowness(np.array([0, basin_depth or 1.0])).max()
    arrived = free + rising + echo
    # The end of the record must not fit between two echoes of the sediment's floor.
    earliest = max(arrived / EARLIER[0], echo / (1 - EARLIER[0]), 2 / frequency.min())
    ringing = _ringing(survey, basin_depth, frequency) * np.sqrt(0.04 / tolerance)
    return float(free), float(earliest), float(max(earliest, arrived + ringing))


def _ringing(survey: Survey, basin_depth: float, frequency: Array) -> float:
    """The seconds until the spectra settle to 4%. It decides the expected time, and no result.

    The slowest column's motion decays by its Q, and by what leaks into the rock. The more
    wavelengths the sediment is wide, the more modes must be told apart. The factors are fitted to
    synthetic basins.
    """
    layers = survey.layers
    above = np.cumsum(layers["thickness"], axis=1) - layers["thickness"] / 2 < basin_depth
    above[:, -1] = False
    rock = np.arange(len(above)), np.argmin(above, axis=1)
    soft = above & (layers["vs"] < _SOFT * layers["vs"][rock][:, None])
    times = soft * layers["thickness"] / layers["vs"]
    column = int(times.sum(axis=1).argmax())
    if (time := times[column].sum()) == 0:
        return 0.0
    vs, density, qs = (layers[name][column] for name in ("vs", "density", "qs"))
    share, under = times[column] / time, rock[1][column]
    leak = share @ (vs * density) / (vs * density)[under] / time
    loss = np.pi * share @ (1 / qs)
    inside, wavelengths = (times.sum(axis=1) > 0)[survey.which], 0.0
    if not inside.all():
        steps = [np.ptp(at) / max(len(at) - 1, 1) or 1.0 for at in (survey.y, survey.x)]
        half_width = ndimage.distance_transform_edt(inside, steps).max()
        wavelengths = half_width * frequency.max() / (share @ vs)
    decay = leak + loss * np.sqrt(frequency.min() * frequency.max())
    modes = 1.35 * np.clip(wavelengths, 2.5, 8) / decay
    return float(min(modes, 2 / max(loss * frequency.min(), 1e-9)))
