"""The Cost of the heavy tools that have no plan of their own.

Times are scaled from a short trial of the tool on the user's own data. Sizes are counted from the
largest arrays. Like the declarations, this module imports nothing heavy until it is asked.
"""

import math
import time
from contextlib import suppress
from typing import Any

from .declare import Cost

_TRIAL = 2.0  # seconds
_TRIAL_MODELS = 5000
_WRITING = 2.5e7  # packed bytes a second
_TRIAL_VALUES, _TRIAL_NODES = 2_000_000, 40_000

Given = dict[str, Any]


class _Enough(BaseException):
    """Ends a trial."""


def _reports(name: str, given: Given, limit: float = math.inf) -> list[tuple[float, float]]:
    """A tool's progress as (seconds, fraction), until it ends or has advanced for `limit`."""
    from .tools import TOOLS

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
        TOOLS[name](given, progress)
        reports.append((time.perf_counter() - start, 1.0))
    return reports


def _steady(name: str, given: Given) -> float:
    """The time of a tool whose progress is even once its first piece has compiled what it needs."""
    reports = _reports(name, given, _TRIAL)
    (began, first), (now, done) = next(one for one in reports if one[1] > 0), reports[-1]
    return now if done >= 1 else now + (1 - done) * (now - began) / (done - first)


def hvsr(given: Given) -> Cost:
    from ..io.survey import survey_files
    from ..layers.parallel import cores
    from ..noise.survey import AT_ONCE

    found = survey_files(given["records"], given["stations"], given["name"], given["file"])
    sizes = sorted(sum(path.stat().st_size for path in paths) for paths, _ in found.values())
    held = sum(sizes[-2 * min(cores(), AT_ONCE) :])
    curves = 2 + len(given["azimuths"] or ()) + 6 * given["geopsy"]
    disk = 3000 * curves * len(sizes)
    return Cost(2e7 + 12 * held, disk, _steady("hvsr", given), f"{len(sizes):,} stations")


def invert(given: Given) -> Cost:
    models, tried = given["models"], min(given["models"], _TRIAL_MODELS)
    _reports("invert", given, 0)  # compiles
    seconds = _reports("invert", given | {"models": tried})[-1][0] * models / tried
    return Cost(2e7 + 400 * models, 2e5, seconds, f"{models:,} models")


def invert_interface(given: Given) -> Cost:
    from ..layers.parallel import cores

    models, count = given["models"], len(given["stations"])
    tried = min(models, _TRIAL_MODELS // 2)
    seconds = _steady("invert_interface", given | {"models": tried}) * models / tried
    memory = min(cores(), count, 4) * (2e7 + 200 * models)
    return Cost(memory, 1e5 + 2000 * count, seconds, f"{models:,} models at {count:,} stations")


def percentile_maps(given: Given) -> Cost:
    from ..geostat.planning import stored_realizations

    cube, maps = stored_realizations(given["simulation"]), 2 + len(given["frequency"])
    nodes = math.prod(cube.shape[2:])
    size = f"{cube.shape[1]:,} realizations of {nodes:,} nodes"
    memory = 3 * cube.nbytes + 72 * maps * nodes + 1e8
    return Cost(memory, 12 * maps * nodes, _steady("percentile_maps", given), size)


def cosimulate(given: Given) -> Cost:
    from .tools.cosimulation import grid_of

    grid, count = grid_of(given), given["realizations"]
    nodes, wider = math.prod(grid.shape), _coarsening(grid.shape, count)
    trial = given | {"spacing": grid.spacing * wider}
    share = math.prod(grid_of(trial).shape) / nodes
    kept = int(given["keep"])
    return _simulation("cosimulate", trial, share, nodes, 1, 2 + kept, kept)


def simulate_horizons(given: Given) -> Cost:
    ground, horizons = given["ground"], len(given["depths"])
    every = slice(None, None, _coarsening(ground.rio.shape, given["realizations"] * horizons))
    trial = given | {"ground": ground.isel(x=every, y=every)}
    nodes = math.prod(ground.rio.shape)
    share = math.prod(trial["ground"].rio.shape) / nodes
    return _simulation("simulate_horizons", trial, share, nodes, horizons, 3 * horizons + 3, 1)


def _coarsening(shape: tuple[int, int], values: int) -> int:
    """By how much to widen the cells, for a trial with so many values at each node."""
    nodes = min(_TRIAL_NODES, max(_TRIAL_VALUES / values, 400))
    return max(min(math.ceil(math.sqrt(math.prod(shape) / nodes)), min(shape) // 4), 1)


def _simulation(
    name: str, trial: Given, share: float, nodes: int, horizons: int, copies: int, kept: int
) -> Cost:
    """The trial has a `share` of the nodes; memory holds `copies` of a horizon's realizations."""
    from ..geostat.simulation import check_size

    count = trial["realizations"]
    check_size(count, horizons * nodes, trial["neighbours"], trial["seed"])
    reports = _reports(name, trial)
    if share < 1:  # the first has loaded the kernels, which must not be scaled
        reports = _reports(name, trial)
    fitting, drawing = reports[0][0], reports[-1][0] - reports[0][0]
    maps = horizons * (3 + len(trial["quantiles"]) + len(trial["thresholds"] or ()))
    weights = 8 * (trial["neighbours"] or 20) * (1 if trial["secondary_points"] is None else 2)
    memory = nodes * (4 * count * copies + weights + 16 * maps + 150) + 3e7
    disk = nodes * (3 * count * horizons * kept + 5 * maps) + 2e5
    size = f"{count:,} realizations of {horizons * nodes:,} nodes"
    return Cost(memory, disk, fitting + drawing / share + disk / _WRITING, size)
