"""A simulation as the time loop sees it, and its wavefield at the start."""

from dataclasses import dataclass

import numpy as np

from ..layers.arrays import Array
from ..runtime.errors import warn
from ..runtime.progress import Progress, portion
from .grid.attenuation import Attenuation
from .grid.columns import Ground
from .grid.material import build_material
from .grid.mesh import COURANT, Mesh
from .grid.survey import Survey
from .ranks import Communicator
from .resuming import Store
from .settling import Settling
from .sources import PlaneWave, Source
from .subdomain import Subdomain
from .wavefield import Wavefield


@dataclass(frozen=True, eq=False)
class Run:
    """What the time loop needs. Steps count from time 0, and may start before it."""

    ground: Ground
    survey: Survey
    mesh: Mesh
    attenuation: Attenuation | None
    sources: list[Source]
    places: Array  # (depth, y, x) of the receivers
    highest: float  # Hz
    points: float  # per wavelength of the slowest cell at that frequency
    time_step: float
    low_pass: float | None
    early: int  # the samples before time 0
    samples: int  # at most
    steps: int  # that are expected
    every: int  # steps make a sample
    checkpoints: Store | None
    ranks: int
    settling: Settling | None = None  # may end it sooner
    helper: bool = False  # it runs on the cells that another run chose
    abreast: int = 1  # so many such runs share the machine at a time

    @property
    def interval(self) -> float:
        """The seconds between samples."""
        return self.every * self.time_step

    @property
    def cadence(self) -> int:
        """Every how many steps attenuation acts."""
        if self.attenuation is None:
            return 1
        smooth = all(isinstance(source, PlaneWave) for source in self.sources)
        return self.attenuation.cadence(self.time_step, self.highest, smooth=smooth)

    @property
    def sample_bytes(self) -> int:
        return 12 * len(self.places) * self.samples

    @property
    def state_bytes(self) -> int:
        """Of a checkpoint."""
        return self.mesh.cells * (96 if self.attenuation else 46) + self.sample_bytes


def start(
    run: Run, comm: Communicator | None = None, progress: Progress | None = None
) -> Wavefield:
    """This rank's part of the wavefield, at rest."""
    comm = comm or Communicator()
    parts = [(level, level.north.shares(comm.size)[comm.rank]) for level in run.mesh.levels]
    ends = np.cumsum([0, *(level.plane_cells for level, _ in parts)])
    materials = []

    def sample() -> tuple[Array, Array]:
        for index, part in enumerate(parts):
            share = portion(progress, *ends[index : index + 2] / ends[-1])
            materials.append(build_material(run.ground, *part, run.attenuation, share))
        return np.hstack([m.fastest for m in materials]), np.hstack([m.longest for m in materials])

    # The plan saw a sample of the columns; between them there may be faster or slower ground.
    fastest, longest = np.max(comm.together(sample), axis=0)
    courant = run.time_step * (fastest * run.mesh.sharpness()).max()
    every = int(np.ceil(run.every * max(courant / (1.02 * COURANT), 1)))
    time_step, points = run.time_step * run.every / every, 1 / (longest * run.highest)
    if comm.rank == 0 and not run.helper and points.min() < 0.3 * min(run.points, 10):
        warn(
            f"Slow ground at {run.mesh.depths.nodes[2 * points.argmin()]:.0f} m lies in cells that "
            f"give it {points.min():.1f} points per wavelength. Turn coarsen off to resolve it."
        )
    subdomains = [
        Subdomain(*part, material, run.attenuation, time_step, run.cadence)
        for part, material in zip(parts, materials, strict=True)
    ]
    return Wavefield(subdomains, comm)
