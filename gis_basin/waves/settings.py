"""What a user can set of the solver."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

from ..declare import Settings, t
from ..runtime.errors import InputError
from .resuming import Store


class Quality(NamedTuple):
    """The points per wavelength, and the change under which spectra have settled."""

    points: float
    tolerance: float


QUALITIES = {
    "draft": Quality(7.0, 0.08),
    "standard": Quality(10.0, 0.05),
    "fine": Quality(15.0, 0.015),
}


class Solver(Settings):
    """The settings of the finite-difference solver.

    Args:
        max_frequency: The highest frequency to simulate. It sets the spacing, and pulses are
            low-passed to it without a shift in time.
        quality: A draft has 7 points per wavelength, a standard run 10 and a fine one 15. The time
            grows as up to their fourth power. A finer amplification also waits longer for quiet.
        min_vs: A floor on Vs. It allows larger cells, but changes the response.
        flatten: Whether to make the ground level. Each layer keeps its thickness.
        attenuation: Whether to use the model's Q, which must be 5 or more.
        simulated_extent: xmin, ymin, xmax and ymax of the part of the model to use.
        spacing: The side of the solver's finest cells; by default from the highest frequency.
        points_per_wavelength: Cells to the shortest S wavelength, in place of the quality's.
        coarsen: Whether the cells grow, downwards and sideways, where the ground is faster.
        max_depth: Where the absorbing layer starts; by default under all horizons, sources and
            receivers. The ground at that depth goes on below.
        q_band: The lowest and highest frequency between which Q holds within 5%; by default the
            highest that is simulated, and a sixteenth of it.
        reference_frequency: The frequency at which the model's velocities hold.
        absorbing: The most cells in an absorbing layer. Wide cells, and the limited band of a 3D
            amplification, need fewer.
        max_hours: The expected time beyond which the run is refused.
        checkpoint_interval: In a project or a command: the computing time between the states from
            which a killed run resumes.
        checkpoints: A `Checkpoints`, where a run from Python keeps such states.
    """

    max_frequency: t.Advanced[t.Hertz | None] = None
    quality: Literal["draft", "standard", "fine"] = "standard"
    min_vs: t.Speed | None = None
    flatten: bool = False
    attenuation: t.Advanced[bool] = True
    simulated_extent: t.Advanced[t.Extent | None] = None
    spacing: t.Advanced[t.OwnSpacing | None] = None
    points_per_wavelength: t.Advanced[t.Positive | None] = None
    coarsen: t.Advanced[bool] = True
    max_depth: t.Advanced[t.Metres | None] = None
    q_band: t.Advanced[Sequence[t.Hertz] | None] = None
    reference_frequency: t.Advanced[t.Hertz] = 1.0
    absorbing: t.Advanced[Annotated[int, t.between(10)]] = 20
    max_hours: t.Advanced[t.Positive] = 24.0
    checkpoint_interval: t.Advanced[t.Seconds] = 600.0
    checkpoints: Store | None = None

    def check(self) -> None:
        if not isinstance(self.checkpoints, Store | None):
            raise InputError('checkpoints is a gb.Checkpoints("folder").')
        if self.q_band is not None and (len(self.q_band) != 2 or self.q_band[0] >= self.q_band[1]):
            raise InputError(f"q_band is (lowest, highest) in Hz, not {self.q_band}.")
