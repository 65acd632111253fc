"""How long a run will take, from a short trial of its own cells on this machine."""

import time
from collections.abc import Callable
from functools import partial

from ..runtime.errors import collect_warnings
from ..runtime.parallel import each
from ..runtime.progress import Progress
from . import ranks
from .grid.material import build_material
from .kernels.update import RIM, SWEEP
from .run import Run, start
from .subdomain import Subdomain

_TRIED_CELLS = 3_000_000  # of a larger mesh, a band of rows is tried
_FEWEST_ROWS = 32
_TRIAL_SECONDS = (0.1, 1.5)  # the least and the most; between them, by the size of the run
_JUDGING = 1.1  # a factor for planning, watching the spectra settle, and making the maps
_RECEIVER_CELLS = 100  # that are updated in the time in which a receiver is read
_SOURCE_SECONDS = 4e-4  # to tie a point source to its cells
_SLOWEST_RATE = 2e7  # cells a second, of any machine
_USUAL_RATE = 3e8


def at_worst(run: Run) -> float:
    """Seconds that no machine should need. It takes no trial."""
    return run.steps * (run.mesh.work / _SLOWEST_RATE + 1e-3)


def expected_seconds(run: Run) -> float:
    """For which the run holds the machine. Runs that are abreast each count their share."""
    if run.mesh.cells > _TRIED_CELLS:
        setup, step = _band_trial(run)
    elif run.abreast > 1:
        setup, step = max(each(partial(_whole_trial, run), range(run.abreast), None, ""))
    else:
        setup, step = _whole_trial(run, 0, None)
    step *= 1 + _RECEIVER_CELLS * len(run.places) / run.every / run.mesh.work
    seconds = setup + _SOURCE_SECONDS * len(run.sources) + run.steps * step
    return seconds * (_JUDGING if run.settling else 1) / run.abreast / ranks.machines()


def _whole_trial(run: Run, _: int, progress: Progress | None) -> tuple[float, float]:
    """The seconds to set the run up, and those of a step."""
    began = time.perf_counter()
    with collect_warnings():  # the run itself gives them
        wavefield = start(run)
    return time.perf_counter() - began, _step_seconds(wavefield.advance, run)


def _band_trial(run: Run) -> tuple[float, float]:
    """The same from the middle rows of each level, without the interfaces."""
    began, mesh, subdomains = time.perf_counter(), run.mesh, []
    share = max(_TRIED_CELLS / mesh.cells, _FEWEST_ROWS / mesh.levels[0].north.count)
    if share * mesh.cells > 10 * _TRIED_CELLS:  # no machine holds such a mesh
        return 0.0, mesh.work / _USUAL_RATE
    for level in mesh.levels:
        count = min(max(round(share * level.north.count), 4), level.north.count - 2)
        rows = range((level.north.count - count) // 2, (level.north.count + count) // 2)
        material = build_material(run.ground, level, rows, run.attenuation, None)
        subdomains.append(
            Subdomain(level, rows, material, run.attenuation, run.time_step, run.cadence)
        )
    setup = time.perf_counter() - began

    def advance(step: int) -> None:
        for stage in (SWEEP, RIM):
            for subdomain in subdomains:
                subdomain.advance(step, stage)

    tried = sum(nz * ny * nx for nz, ny, nx in (one.shape for one in subdomains))
    step = _step_seconds(advance, run)
    return setup * mesh.cells / tried, step * mesh.work / tried / mesh.slowness


def _step_seconds(advance: Callable[[int], None], run: Run) -> float:
    advance(0)  # it loads the kernels, and touches every page of memory
    seconds = min(max(at_worst(run) / 20, _TRIAL_SECONDS[0]), _TRIAL_SECONDS[1])
    began, steps = time.perf_counter(), 0
    while steps % run.cadence or time.perf_counter() - began < seconds:
        advance(steps)
        steps += 1
    return (time.perf_counter() - began) / steps
