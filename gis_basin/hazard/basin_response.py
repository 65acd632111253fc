"""3D amplification: the basin's motion over that of its rock alone (Panzera et al. 2022)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from shapely import Point

from ..layers.arrays import Array, frequencies
from ..layers.crs import project
from ..layers.errors import InputError, require_choice, require_positive, suggest, warn
from ..layers.geometry import positions
from ..layers.grid import Grid, georeference
from ..layers.progress import Progress, chunks, portion
from ..layers.rasters import sample_raster
from ..layers.tables import row_names
from ..model.model import Model
from ..noise.curves import interpolate
from ..waves.columns import Ground
from ..waves.coupling import lead_time
from ..waves.ensembles import subevents
from ..waves.mesh import TAPS
from ..waves.plan import Plan, Solver, make_plan, refuse_unless_it_fits, surface_grid
from ..waves.pulses import Gaussian
from ..waves.seismograms import still_ringing
from ..waves.simulation import describe, solve, solver_from
from ..waves.sources import PlaneWave, Source
from .response import amplify

_TAPS = np.linspace(-2.5, 2.5, 11)  # of the Konno-Ohmachi window's argument; it ends at π
_WEIGHTS = np.sinc(_TAPS / np.pi) ** 4
_TITLES = {
    "amplification": "3D amplification",
    "std": "Standard deviation between realizations",
    "amplification_1d": "1D amplification, smoothed alike",
    "ratio": "3D over 1D amplification",
}


def amplification_3d(
    model: Model,
    frequency: ArrayLike,
    *,
    method: str = "plane_wave",
    duration: float | None = None,
    smoothing: float = 40.0,
    realizations: int = 5,
    events: int = 5500,
    source_depth: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Maps of the linear amplification of horizontal shaking, with the waves of the basin's edges.

    The same sources are simulated in the model and in its bedrock alone. The smoothed Fourier
    amplitudes of the horizontals, as their quadratic mean, are divided.

    Args:
        model: The ground.
        frequency: In Hz. The highest sets the solver's spacing.
        method: "plane_wave", vertical S waves polarised east and then north; or "subevents", a
            level plane of random Brune double couples.
        duration: Seconds to simulate; by default 15 periods of the lowest frequency, or 10 s.
        smoothing: Konno and Ohmachi's b.
        realizations: For sub-events: how many sets, whose ratios are averaged.
        events: For sub-events: how many in each set.
        source_depth: Where the waves start, in metres. By default just under the basin for a
            plane wave, and one wavelength of the lowest frequency deeper for sub-events.
        seed: Decides the sub-events.
        progress: Called with the fraction done and a message.
        settings: The solver's; see `simulate`.

    Returns:
        Over (`frequency`, `y`, `x`): `amplification`, its `std` between the two polarisations or
        the realizations, `amplification_1d` with the same smoothing, and their `ratio`.
    """
    if not isinstance(model, Model):
        raise InputError(f"Expected a gb.Model, which has a bedrock, not a {type(model).__name__}.")
    require_choice("method", method, ("plane_wave", "subevents"))
    require_positive(smoothing=smoothing, realizations=realizations, events=events)
    wanted = frequencies(frequency)
    taps = wanted[:, None] * 10 ** (_TAPS / smoothing)
    solver = solver_from({"max_frequency": float(wanted.max())} | settings)
    if (solver.max_frequency or 0) < wanted.max():
        raise InputError(f"max_frequency is below the frequency {wanted.max():g} Hz.")
    duration = max(15 / wanted.min(), 10) if duration is None else duration
    grid = surface_grid(Ground(model), solver.extent)
    rock = Model(0.0, [], [], model.bedrock, grid=model.grid)

    lead = lead_time(solver.max_frequency)  # a low-passed pulse begins early
    pulse, duration = Gaussian(0.1 / float(wanted.max()), delay=lead), duration + lead
    trial = make_plan(
        model, [PlaneWave(pulse=pulse, depth=source_depth)], grid, duration, solver, quiet=True
    )
    depth = float(trial._run.sources[0].depth or 0)
    if depth < (basin := Ground(model).basin_depth) + TAPS // 2 * trial.spacing:
        raise InputError(f"source_depth must lie three cells under the basin's {basin:.0f} m.")
    sets: list[list[Any]] = [[PlaneWave(pulse=pulse, azimuth=a, depth=depth)] for a in (90, 0)]
    if method == "subevents":
        if source_depth is None:
            depth += float(rock.sample(*grid.bounds[:2], depth=depth).vs) / wanted.min()
        streams = np.random.default_rng(seed).spawn(realizations)
        sets = [
            subevents(trial._run.mesh.bounds, depth, events, lead, random) for random in streams
        ]
    solver = replace(solver, spacing=trial.spacing)

    spectra = list(_spectra(model, rock, sets, grid, duration, solver, taps, progress))
    basins, rocks = (np.array([pair[side] for pair in spectra]) for side in (1, 2))
    x, y = (axis.ravel() for axis in np.meshgrid(grid.x, grid.y))
    if method == "plane_wave":  # equal energy, not equal motion, comes up through unlike rock
        one, other = (m.sample(x, y, depth=depth) for m in (rock, model))
        basins *= np.sqrt((one.vs * one.density / (other.vs * other.density)).values)
    weights = _WEIGHTS[:, None] * taps[..., None]  # evenly in frequency, as for H/V
    ratios = (weights * basins).sum(axis=2) / (weights * rocks).sum(axis=2)
    mean = np.sqrt((ratios**2).mean(axis=0)) if method == "plane_wave" else ratios.mean(axis=0)

    bases = model._surfaces_at(x, y)[1]
    flat = np.hstack(
        [amplify(model, bases[:, part], taps.ravel()) for part in chunks(len(x), 4000, None, "")]
    )
    weights = weights * rocks.mean(axis=0)
    flat = (weights * flat.reshape(*taps.shape, -1)).sum(axis=1) / weights.sum(axis=1)
    values = (mean, ratios.std(axis=0, ddof=min(1, len(sets) - 1)), flat, mean / flat)
    layer = xr.Dataset(
        {
            name: (
                ("frequency", "y", "x"),
                v.reshape(-1, *grid.shape),
                {"long_name": title, "units": "1"},
            )
            for (name, title), v in zip(_TITLES.items(), values, strict=True)
        },
        {"frequency": ("frequency", wanted, {"long_name": "Frequency", "units": "Hz"})},
        describe(spectra[0][0]) | {"method": method, "source_depth": depth, "runs": len(sets)},
    )
    return georeference(layer, grid)


def _spectra(
    model: Model,
    rock: Model,
    sets: list[list[Source]],
    grid: Grid,
    duration: float,
    solver: Solver,
    taps: Array,
    progress: Progress | None,
) -> Iterator[tuple[Plan, Array, Array]]:
    """For each set of sources: the plan, and the basin's and the rock's (frequency, tap, cell)."""
    level = isinstance(sets[0][0], PlaneWave)
    reference, rock_solver = grid, solver
    if level:  # on rock alone, a plane wave is the same everywhere
        x, y = grid.x[0], grid.y[0]
        reference = Grid((x, y, x + 0.01, y + 0.01), spacing=0.01, crs=grid.crs)
        rock_solver = replace(solver, extent=reference.bounds)
    for index, sources in enumerate(sets):
        share = portion(progress, index / len(sets), (index + 1) / len(sets))
        plan = make_plan(model, sources, grid, duration, solver)
        refuse_unless_it_fits(plan, solver, len(sets) * (1 if level else 2))
        velocity = solve(plan, portion(share, 0, 0.9 if level else 0.6))
        if (ringing := still_ringing(velocity)) > 0.02:
            warn(
                f"At the end, {ringing:.0%} of the area still shakes, so its "
                "amplification is too low. Give a longer duration."
            )
        basin = _horizontal_amplitude(plan, velocity, taps)
        if not (level and index):
            same = replace(rock_solver, max_depth=plan._run.mesh.depth)
            alone = make_plan(rock, sources, reference, duration, same, quiet=True)
            rest = portion(share, 0.9 if level else 0.6, 1)
            outcrop = _horizontal_amplitude(alone, solve(alone, rest, announce=False), taps)
        yield plan, basin, outcrop


def _horizontal_amplitude(plan: Plan, velocity: Array, frequency: Array) -> Array:
    """The Fourier amplitude over (*frequency's shape, receiver), with the record's end tapered."""
    step = plan.time_step * plan._run.every
    time = step * np.arange(velocity.shape[-1])
    taper = np.sin(np.pi / 2 * np.minimum(1, (time[-1] - time) / (0.1 * time[-1]))) ** 2
    waves = step * taper[:, None] * np.exp(-2j * np.pi * time[:, None] * frequency.ravel())
    parts = (velocity[part, :2].astype(float) for part in chunks(len(velocity), 2000, None, ""))
    squares = np.vstack(
        [((v @ waves.real) ** 2 + (v @ waves.imag) ** 2).mean(axis=1) for v in parts]
    )
    return np.sqrt(squares).T.reshape(*frequency.shape, -1)


def check_observed(observed: xr.Dataset, sites: gpd.GeoDataFrame) -> None:
    if "ratio" not in observed or "site" not in observed.dims:
        raise InputError("observed must be the ratios that the spectral_ratio tool gives.")
    names = list(row_names(sites))
    for name in observed.site.values:
        if name not in names:
            raise InputError(f"The sites lack '{name}'. {suggest(name, names)}")


def compare_ratios(
    maps: xr.Dataset, observed: xr.Dataset, sites: gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """A row for each site and frequency: the `observed` ratio, the `simulated` one, and `ratio`."""
    xy = positions(project(sites, maps.rio.crs))
    names = list(row_names(sites))
    rows = []
    for name in observed.site.values:
        place, curve = xy[[names.index(name)]], observed.ratio.sel(site=name)
        for band in maps.amplification:
            frequency = band.frequency.item()
            seen = float(interpolate(curve.frequency.values, curve.values, frequency))
            simulated = float(sample_raster(band, place, maps.rio.crs)[0])
            rows.append((name, frequency, seen, simulated, simulated / seen, Point(*place[0])))
    columns = ["name", "frequency", "observed", "simulated", "ratio", "geometry"]
    return gpd.GeoDataFrame(rows, columns=columns, crs=maps.rio.crs)
