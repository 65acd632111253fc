"""Broadband shaking of a scenario: 3D waves under the crossover, and empirical shaking above it.

The two parts share no frequency, so their peaks are joined as the root of the sum of squares.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft, signal
from scipy.spatial import KDTree

from ...layers.arrays import Array
from ...layers.grid import Grid, cell_centres, georeference
from ...layers.rasters import sample_grid
from ...model.model import Model
from ...runtime.parallel import each
from ...runtime.progress import Progress, chunks, portion
from ...site.random_vibration import FREQUENCY, filters, peaks
from ...site.spectra import spectra
from ...waves.coupling import low_pass
from ...waves.sources import moment_magnitude
from ..rock_motions import RockMotion
from ..spectral_maps import spectral_amplification

_ROCK = 760.0  # m/s
_DISTANCES = 5  # at which the amplification is computed
_SOFTENED = 3000.0  # metres added to a distance, so that ln shaking is nearly straight in its ln


def broadband(
    model: Model,
    surface: xr.Dataset,
    source: pd.DataFrame,
    crossover: float,
    periods: Sequence[float],
    soils: Mapping[str, Any],
    progress: Progress | None,
) -> xr.Dataset:
    """RotD50 maps of `pga`, `pgv` and `psa`. The `source` has the x, y and moment of its cells."""
    grid, wanted = Grid.from_raster(surface), np.unique(periods)
    xy, magnitude = cell_centres(grid), moment_magnitude(source.moment.sum())
    reach = 0.5 * np.sqrt(source["area"].median()) if "area" in source else 0
    distance = (KDTree(source[["x", "y"]]).query(xy)[0] - reach).clip(0)
    high = _empirical(
        model, xy, distance, magnitude, crossover, wanted, soils, portion(progress, 0, 0.7)
    )
    low = _simulated(surface, wanted, portion(progress, 0.7, 1))
    *psa, pga, pgv = np.hypot(low, high).astype("f4").reshape(-1, *grid.shape)
    maps = xr.Dataset(
        {
            "pga": (("y", "x"), pga, {"long_name": "PGA", "units": "m/s2"}),
            "pgv": (("y", "x"), pgv, {"long_name": "PGV", "units": "m/s"}),
            "psa": (("period", "y", "x"), np.array(psa), {"long_name": "PSA", "units": "m/s2"}),
        },
        {"period": ("period", wanted, {"units": "s"})},
        {"magnitude": round(magnitude, 2), "crossover": crossover},
    )
    return georeference(maps, grid)


def _simulated(surface: xr.Dataset, periods: Array, progress: Progress | None) -> Array:
    """Over (measure, cell): the PSA at each period, the PGA and the PGV."""
    velocity = surface.velocity.transpose("y", "x", "component", "time").values[:, :, :2]
    velocity, step = velocity.reshape(-1, *velocity.shape[2:]), 1 / surface.velocity.sampling_rate
    count = velocity.shape[-1]
    length, fade = fft.next_fast_len(count + 16), np.minimum(np.linspace(20, 0, count), 1)

    def of_cells(part: slice, _: Progress | None) -> list[Array]:
        own = fade * velocity[part].astype(float)
        rates = fft.irfft(fft.rfft(own, length) * 2j * np.pi * fft.rfftfreq(length, step), length)
        return [
            np.append(
                spectra(rate, step, np.append(periods, 0), 2)[0],
                spectra(one, step, np.zeros(1), 2)[0],
            )
            for one, rate in zip(own, rates, strict=True)
        ]

    parts = list(chunks(len(velocity), 500, None, ""))
    return np.vstack(each(of_cells, parts, progress, "Response spectra", kernels=False)).T


def _empirical(
    model: Model,
    xy: Array,
    distance: Array,
    magnitude: float,
    crossover: float,
    periods: Array,
    soils: Mapping[str, Any],
    progress: Progress | None,
) -> Array:
    """The same of the frequencies that the simulation lacks."""
    at = np.log(distance + _SOFTENED)
    knots = np.linspace(at.min(), max(at.max(), at.min() + 1), _DISTANCES)
    near = np.exp(knots) - _SOFTENED
    near = np.where(near < 500, 0, near).round()
    motions = [RockMotion.from_earthquake(magnitude, own, vs30=_ROCK) for own in np.unique(near)]
    knots = np.log(np.unique(near) + _SOFTENED)
    taps = low_pass(crossover, step := 0.01 / crossover)
    passed = np.abs(signal.freqz(taps, worN=np.minimum(FREQUENCY, 2 * crossover), fs=1 / step)[1])
    gains = filters(periods)
    on_rock = np.log(
        [peaks(one._power * (1 - passed**2).clip(0), one.duration, gains) for one in motions]
    )
    # What a long oscillator feels of these frequencies is amplified as the longest of them.
    felt = np.minimum(periods, 1 / crossover).clip(0.02, 10)
    ends = [motions[index] for index in sorted({0, len(motions) // 2, len(motions) - 1})]
    response = spectral_amplification(
        model, ends, periods=felt, realizations=4, progress=progress, **soils
    )
    ratios = response.amplification.sel(period=[*felt, 0], method="nearest").values
    ratios = np.concatenate([ratios, response.pgv_amplification.values[:, None]], axis=1)
    logs = np.log([[sample_grid(own, model.grid, *xy.T) for own in level] for level in ratios])
    pga = np.interp(at, knots, np.log([one.pga for one in motions]))
    shares = [np.interp(pga, np.log(response.rock.values[:, 0]), row) for row in np.eye(len(ends))]
    rock = np.array([np.interp(at, knots, own) for own in on_rock.T])
    return np.exp(rock + np.einsum("lc,lmc->mc", shares, logs))
