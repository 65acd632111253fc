"""The time loop, as each rank runs it."""

from functools import partial

import numpy as np

from ..layers.arrays import Array
from ..runtime.errors import InputError
from ..runtime.parallel import serial_blas
from ..runtime.progress import Progress, portion
from .coupling import injections
from .ranks import Communicator
from .recording import Recording
from .resuming import Resumption
from .run import Run, start
from .subdomain import HALO
from .wavefield import Wavefield

_BLOWN_UP = 1e12  # sources are scaled to add at most 1 in a step


def run_steps(comm: Communicator, run: Run, progress: Progress | None = None) -> Array:
    """On rank 0, the velocities over (receiver, component, sample)."""
    wavefield = start(run, comm, portion(progress, 0, 0.03))
    every = round(run.interval / wavefield.time_step)
    first, last = -run.early * every - 1, (run.samples - run.early - 1) * every
    forces, moments, scale = injections(wavefield, run.sources, run.low_pass, last)
    recording = Recording(wavefield, run.places, run.samples, run.interval, run.settling)
    fixed = [first, last, every, *recording.settings(), *forces.arrays(), *moments.arrays()]
    resumption = Resumption(run.checkpoints, wavefield, fixed, recording.state(), last)
    pause = int(np.clip(2e7 * comm.size / run.mesh.cells, 1, 50))

    def done(step: int) -> float:
        """A run that outlasts its expected steps draws ever closer to 1."""
        share = (step - first) * run.every / every / run.steps
        if step == last or run.settling is None:
            return min(share, 1.0) if step < last else 1.0
        return share if share < 0.8 else 1 - 0.04 / (share - 0.6)

    def look(step: int) -> bool:
        _stop_if_diverged(wavefield, step)
        if progress:
            progress(0.03 + 0.97 * done(step), "Simulating")
        return resumption.due()

    if (begin := resumption.restore(first)) > first:
        said = f"Resumed at {done(begin):.0%} of the run."
        comm.together(lambda: progress and progress(done(begin), said))
    with serial_blas:  # its threads would spin on beside the solver's
        for step in range(begin, last):
            forces.add(step)
            wavefield.advance(step)
            moments.add(step)
            if (step + 1) % every == 0 and recording.read():
                break
            if (last - 1 - step) % pause == 0 and comm.together(partial(look, step))[0]:
                resumption.save(step + 1)  # when rank 0 finds it due
    resumption.finish()
    return recording.gathered(scale)


def _stop_if_diverged(wavefield: Wavefield, step: int) -> None:
    """Growth spreads a cell or more in every step, so a sparse sample of the grid shows it."""
    for subdomain in wavefield.subdomains:
        sample = np.abs(subdomain.view()[0, ::3, HALO:-HALO:3, ::8])
        if not (calm := sample < _BLOWN_UP).all():
            worst = np.argmax(np.where(calm, 0, np.nan_to_num(sample, nan=1)))
            k, j, i = np.array(np.unravel_index(worst, sample.shape)) * (3, 3, 8)
            level = subdomain.level
            x, y = level.east.position(i), level.north.position(subdomain.rows[j])
            raise InputError(
                f"The simulation diverged at {step * wavefield.time_step:.3g} s, near ({x:.0f}, "
                f"{y:.0f}) and {level.depths.nodes[2 * level.planes[k]]:.0f} m down. Check the "
                "model for extreme contrasts."
            )
