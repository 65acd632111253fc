"""What the heavy tools will take, for a dry run.

The solver has a plan of its own. Other times are scaled from a short trial of the tool on the
user's own data, and sizes are counted from the largest arrays. An estimate gets the tool's
arguments that it names, and `run`: the tool with all of them, of which a call may change some.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ..declare.outputs import Outputs
from ..declare.tool import Tool, call_by_name
from ..declare.types import Files, Points, Raster
from ..geostat.cosimulation.cokriging import usual_targets
from ..geostat.cosimulation.simulation import check_size
from ..io import blockwise, zarr_stores
from ..io.waveforms.survey import survey_files
from ..layers.cubes import block_shape, regions
from ..layers.extent import Area
from ..layers.grid import Grid
from ..model.model import Model, subsurface
from ..model.realizations import draw_count
from ..noise.survey import AT_ONCE
from ..runtime.parallel import cores
from . import wave_costs
from .costs import Cost

_TRIAL = 2.0  # seconds
_TRIAL_MODELS = 5000
_WRITING = 2.5e7  # packed bytes a second
_TRIAL_VALUES, _TRIAL_NODES = 2_000_000, 40_000


Run = partial[Outputs]
"""A tool's function with its arguments."""


class _Enough(BaseException):
    """Ends a trial."""


def _reports(run: Run, limit: float = math.inf) -> list[tuple[float, float]]:
    """A tool's progress as (seconds, fraction), until it ends or has advanced for `limit`."""

    start = time.perf_counter()
    reports: list[tuple[float, float]] = []
    moving: list[tuple[float, float]] = []

    def progress(fraction: float, _: str) -> None:
        reports.append((time.perf_counter() - start, fraction))
        if fraction > 0 and not moving:
            moving.append(reports[-1])
        if moving and reports[-1][0] > moving[0][0] + limit and fraction > moving[0][1]:
            raise _Enough

    with suppress(_Enough):
        run(progress=progress)
        reports.append((time.perf_counter() - start, 1.0))
    return reports


def _steady(run: Run) -> float:
    """The time of a tool whose progress is even once its first piece has compiled what it needs."""
    reports = _reports(run, _TRIAL)
    (began, first), (now, done) = next(one for one in reports if one[1] > 0), reports[-1]
    return now if done >= 1 else now + (1 - done) * (now - began) / (done - first)


def hvsr(
    run: Run,
    records: Files,
    stations: Points | None,
    name: str | None,
    file: str | None,
    azimuths: list[float] | None,
    geopsy: bool,
) -> Cost:
    found = survey_files(records, stations, name, file)
    sizes = sorted(sum(path.stat().st_size for path in own.paths) for own in found.values())
    held = sum(sizes[-2 * min(cores(), AT_ONCE) :])
    curves = 2 + len(azimuths or ()) + 6 * geopsy
    disk = 3000 * curves * len(sizes)
    return Cost(2e7 + 12 * held, disk, _steady(run), f"{len(sizes):,} stations")


def invert(run: Run, models: int) -> Cost:
    tried = min(models, _TRIAL_MODELS)
    _reports(run, 0)  # compiles
    seconds = _reports(partial(run, models=tried))[-1][0] * models / tried
    return Cost(2e7 + 400 * models, 2e5, seconds, f"{models:,} models")


def invert_interface(run: Run, models: int, stations: Points) -> Cost:
    count = len(stations)
    tried = min(models, _TRIAL_MODELS // 2)
    seconds = _steady(partial(run, models=tried)) * models / tried
    memory = min(cores(), count, 4) * (2e7 + 200 * models)
    return Cost(memory, 1e5 + 2000 * count, seconds, f"{models:,} models at {count:,} stations")


def percentile_maps(run: Run, model: Model, frequency: list[float]) -> Cost:
    count, maps, nodes = (
        draw_count(subsurface(model).body) or 50,
        2 + len(frequency),
        math.prod(model.grid.shape),
    )
    size = f"{count:,} realizations of {nodes:,} nodes"
    memory = 12 * count * len(model.units) * nodes + 72 * maps * nodes + 1e8
    return Cost(memory, 12 * maps * nodes, _steady(run), size)


def spectral_amplification(run: Run, model: Model, pga: list[float] | None) -> Cost:
    cells, levels = math.prod(model.grid.shape), len(pga or [0])
    values = 6 * 22 * levels * cells
    return Cost(4e8 + 16 * values, 3 * values, _steady(run), f"{cells:,} cells")


def site_study(run: Run, realizations: int) -> Cost:
    """The trial has two variants of each profile. Each of the given ones is run four times."""
    start = time.perf_counter()
    ended: dict[str, float] = {}
    study = run(
        realizations=2, progress=lambda _, task: ended.update({task: time.perf_counter()})
    ).study
    fitted, runs = (
        ended["Fitting the records"] if study.fit else start,
        study.misfit.size * int(study.mean_vs.count()),
    )
    seconds = fitted - start + (ended["Site response"] - fitted) * (realizations + 5) / 7
    size = 4 * (study.surface_record.count() + study.rock_record.count()).item()
    return Cost(3e8 + 6 * size, 5 * size, seconds, f"{runs * max(realizations, 1):,} runs")


def simulate_horizons(run: Run, ground: Raster, depths: list[str], realizations: int) -> Cost:
    every = slice(None, None, coarsening(ground.rio.shape, realizations * len(depths)))
    trial, count = ground.isel(x=every, y=every), len(depths)
    return simulation(
        partial(run, ground=trial), trial.rio.shape, ground.rio.shape, count, 3 * count + 3, 1
    )


def coarsening(shape: tuple[int, int], values: int) -> int:
    """By how much to widen the cells, for a trial with so many values at each node."""
    nodes = min(_TRIAL_NODES, max(_TRIAL_VALUES / values, 400))
    return max(min(math.ceil(math.sqrt(math.prod(shape) / nodes)), min(shape) // 4), 1)


def simulation(
    run: Run, tried: tuple[int, int], shape: tuple[int, int], horizons: int, copies: int, kept: int
) -> Cost:
    """`run` has the shape `tried`; memory holds `copies` of a horizon's realizations."""
    trial, nodes = run.keywords, math.prod(shape)
    count, share = trial["realizations"], math.prod(tried) / nodes
    check_size(count, horizons * nodes)
    reports = _reports(run)
    if share < 1:  # the first has loaded the kernels, which must not be scaled
        reports = _reports(run)
    fitting, drawing = reports[0][0], reports[-1][0] - reports[0][0]
    maps = horizons * (3 + len(trial["quantiles"]) + len(trial["thresholds"] or ()))
    weights = 8 * (trial["neighbours"] or 20) * (1 if trial["secondary_points"] is None else 2)
    memory = nodes * (4 * count * copies + weights + 16 * maps + 150) + 3e7
    disk = nodes * (3 * count * horizons * kept + 5 * maps) + 2e5
    size = f"{count:,} realizations of {horizons * nodes:,} nodes"
    return Cost(memory, disk, fitting + drawing / share + disk / _WRITING, size)


def cosimulate(run: Run, points: Points, realizations: int, keep: bool, **given: Any) -> Cost:
    def grid(**changed: float) -> Grid:
        return usual_targets(
            points, given["secondary"], given["secondary_points"], Area.of(given, **changed)
        )

    wider = grid().spacing * coarsening(grid().shape, realizations)
    trial = partial(run, spacing=wider)
    return simulation(trial, grid(spacing=wider).shape, grid().shape, 1, 2 + keep, keep)


def voxet(run: Run, format: str) -> Cost:
    zarr = format == "zarr"
    cube = run(format="netcdf").voxet
    shape = cube.vs.shape
    found = blockwise.forecast(cube, zarr_stores.packed if zarr else blockwise.deflated)
    threads = min(cores(), blockwise.AT_ONCE, len(regions(shape)))
    block = cube.nbytes / cube.vs.size * math.prod(block_shape(shape))
    seconds = (found.computing + found.packing) / threads
    seconds = seconds if zarr else max(seconds, found.packing)  # netCDF packs on one thread
    size = f"{' × '.join(map(str, shape[::-1]))} cells"
    return Cost((4 * threads + 2) * block, found.size, seconds, size)


ESTIMATES: dict[str, Callable[..., Cost]] = {
    one.__name__: one
    for one in (
        *(hvsr, invert, invert_interface, cosimulate, simulate_horizons, voxet),
        *(percentile_maps, spectral_amplification, site_study),
        *(wave_costs.earthquake, wave_costs.synthetic_noise, wave_costs.amplification_3d),
    )
}


def cost_of(tool: Tool, arguments: dict[str, Any]) -> Cost:
    run = partial(lambda **given: tool.run(given), **arguments)
    return call_by_name(ESTIMATES[tool.name], arguments | {"run": run})
