"""The simulations behind 3D amplification: sets of sources, in the basin and in its rock alone."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import geopandas as gpd
import numpy as np

from ..declare import Settings, t
from ..layers.arrays import Array
from ..layers.geometry import positions
from ..layers.grid import Grid, cell_centres
from ..model.model import Model, rock_alone, subsurface
from ..runtime.errors import InputError, require_positive, warn
from ..runtime.limits import require_room
from ..runtime.parallel import cores, each, each_long, machines
from ..runtime.progress import Progress, portion
from ..waves import ensembles, ranks
from ..waves.coupling import lead_time
from ..waves.grid.columns import Ground
from ..waves.grid.depths import TAPS
from ..waves.plan import (
    Plan,
    Receivers,
    in_other_ground,
    make_plan,
    refuse_unless_it_fits,
    summary,
    surface_grid,
    until_quiet,
)
from ..waves.pulses import Ricker
from ..waves.seismograms import still_ringing
from ..waves.settings import Solver
from ..waves.settling import horizontal_amplitude
from ..waves.simulation import describe, solve
from ..waves.sources import PlaneWave, Source

_TAPS = np.linspace(-2.5, 2.5, 11)  # of the Konno-Ohmachi window's argument; it ends at π
_PEAK = 0.6  # of the plane wave's spectrum, as a share of the highest frequency
_LONGEST = 60  # periods of the lowest frequency, or 40 s, for which a basin may ring
_PER_DECADE = 40  # frequencies of a site's curve
_WATCHED = 300  # places at which it is judged whether the ground is quiet
_SIDE_BY_SIDE = 2_000_000  # cells; the threads of a smaller run often wait for each other


class Experiment(Settings):
    """The sources of a 3D amplification, and what is made of their records.

    Args:
        method: Vertical S waves in two polarisations, or a plane of random Brune sub-events.
        duration: The time to simulate; by default until the spectra no longer change.
        smoothing: Konno and Ohmachi's b; smaller is smoother.
        realizations: For sub-events: how many sets, whose ratios are averaged.
        subevents: For sub-events: how many in each set.
        source_depth: Where the waves start. By default that is just under the basin for a plane
            wave, and one wavelength of the lowest frequency deeper for sub-events.
        seed: Decides the random sources and the model's realizations.
    """

    method: Literal["plane_wave", "subevents"] = "plane_wave"
    duration: t.Seconds | None = None
    smoothing: t.Smoothing = 40.0
    realizations: t.Advanced[t.Count] = 5
    subevents: t.Advanced[t.Count] = 5500
    source_depth: t.Advanced[t.Metres | None] = None
    seed: t.Seed = 0


class Spectra(NamedTuple):
    """What a set's run was, and each readout's amplitudes over (frequency, tap, place)."""

    facts: dict[str, Any]
    basin: list[Array]
    rock: list[Array] | None  # None if the first set's serves


class Readout(NamedTuple):
    """Spectra that are wanted at the places `xy`, which are these `rows` of the receivers."""

    xy: Array
    rows: slice
    frequency: Array
    taps: Array
    weights: Array


def smoothing_window(frequency: Array, smoothing: float) -> tuple[Array, Array]:
    """The frequencies and the weights of Konno and Ohmachi's window, over (frequency, tap)."""
    taps = frequency[:, None] * 10 ** (_TAPS / smoothing)
    return taps, np.sinc(_TAPS / np.pi) ** 4 * taps  # evenly in frequency, as for H/V


@dataclass(frozen=True, eq=False)
class BasinRuns:
    """Each of the `sets` of sources, which lie at `depth`, is recorded on `grid`.

    The first of the `readouts` is of its cells. Any second one is of sites, at many frequencies.

    All run on the plan `in_basin`. The plan `in_rock` has the same planes, so that the errors that
    both make in the rock cancel, but its ground is level.
    """

    rock: Model
    grid: Grid
    sets: list[list[Source]]
    depth: float
    readouts: list[Readout]
    in_basin: Plan
    in_rock: Plan
    solver: Solver

    @classmethod
    def of(
        cls,
        model: Model,
        frequency: Array,
        solver: Solver,
        how: Experiment,
        sites: gpd.GeoDataFrame | None = None,
    ) -> "BasinRuns":
        rock, duration = rock_alone(model), how.duration
        grid = surface_grid(Ground(model), solver.simulated_extent)
        receivers, readouts = _readouts(grid, sites, frequency, how.smoothing)
        taps = np.vstack([one.taps for one in readouts])
        weights = np.vstack([one.weights for one in readouts])
        lowest, pulse = float(frequency.min()), Ricker(_PEAK * float(frequency.max()))
        if duration is not None:
            require_positive(duration=duration)
        longest = max(_LONGEST / lowest, 40) if duration is None else duration

        wave = PlaneWave(pulse=pulse, depth=how.source_depth)
        band = min(taps.min(), pulse.frequency / 2)
        flat = how.method == "plane_wave"
        job = receivers, 1.5 / pulse.frequency + longest, solver
        plan = make_plan(model, [wave], *job, quiet=not flat, lowest=band)
        depth, mesh = float(plan.run.sources[0].depth or 0), plan.run.mesh
        basin = plan.run.ground.basin_depth
        if mesh.depths.place(depth) < mesh.depths.place(basin) + TAPS // 2:
            raise InputError(f"source_depth must lie three cells under the basin's {basin:.0f} m.")
        sets: list[list[Any]] = [[replace(wave, azimuth=a, depth=depth)] for a in (90, 0)]
        if not flat:
            if how.source_depth is None:
                depth += float(rock.sample(*grid.bounds[:2], depth=depth).vs) / lowest
            require_room(
                "Use fewer.", numbers=60, realizations=how.realizations, subevents=how.subevents
            )
            lead = lead_time(solver.max_frequency)  # a low-passed pulse begins early
            streams = np.random.default_rng(how.seed).spawn(how.realizations)
            sets = [
                ensembles.subevents(mesh.bounds, depth, how.subevents, lead, random)
                for random in streams
            ]
            plan = make_plan(model, sets[0], receivers, lead + longest, solver)

        if plan.cells < _SIDE_BY_SIDE and plan.run.ranks == machines() == 1:
            abreast = min(len(sets), cores(), max(ranks.free_memory() // plan.memory, 1))
            plan = replace(plan, run=replace(plan.run, abreast=abreast))
        # A plane wave moves level rock alike everywhere, in either polarisation.
        column = flat and not subsurface(model).rock_varies
        plans = [plan, in_other_ground(plan, rock, column=column)]
        if duration is None:
            plans = [
                until_quiet(one, taps, weights, _watched(ground, one))
                for one, ground in zip(plans, (model, rock), strict=True)
            ]
        return cls(rock, grid, sets, depth, readouts, plans[0], plans[1], solver)

    @property
    def rock_is_shared(self) -> bool:
        """Whether one column of rock serves every set and place."""
        return self.in_rock.cells < self.in_basin.cells

    def plans(self, index: int) -> list[Plan]:
        """The run of a set in the basin and, unless the first set's serves, that in the rock."""
        shared = index and self.rock_is_shared
        both = [self.in_basin] if shared else [self.in_basin, self.in_rock]
        return [replace(one, run=replace(one.run, sources=self.sets[index])) for one in both]

    def refuse_unless_they_fit(self, models: int = 1) -> None:
        for plan in (self.in_basin, self.in_rock):
            refuse_unless_it_fits(plan, self.solver, models * len(self.sets))

    def run(self, progress: Progress | None) -> list[Spectra]:
        """The spectra of every set."""
        sets, abreast = range(len(self.sets)), self.in_basin.run.abreast
        self.refuse_unless_they_fit()
        if progress:
            progress(0, summary(self.in_basin))
        if abreast > 1:
            return each(self._spectra, sets, progress, "Simulating", most=abreast)
        return list(each_long(self._spectra, sets, progress))

    def _spectra(self, index: int, progress: Progress | None) -> Spectra:
        plans, found, facts = self.plans(index), [], {}
        ends = np.cumsum([0, *(plan.cells * plan.steps for plan in plans)])
        for number, plan in enumerate(plans):
            share = portion(progress, *ends[number : number + 2] / ends[-1])
            velocity = solve(plan, share, announce=False)
            if number == 0:
                _report_ringing(plan, velocity)
                steps = (velocity.shape[-1] - 1) * plan.run.every + 1
                facts = describe(plan) | {"steps": steps, "duration": steps * plan.time_step}
            interval, ahead = plan.run.interval, None
            if settling := plan.run.settling:
                ahead = settling.ahead(velocity[settling.watched], interval)
            amplitudes = []
            for readout in self.readouts:
                own = (
                    velocity[readout.rows] if len(velocity) > 1 else velocity
                )  # one column of rock
                amplitudes.append(horizontal_amplitude(own, interval, readout.taps, ahead))
                if isinstance(pulse := self.sets[index][0].pulse, Ricker):
                    square = (readout.taps[..., None] / pulse.frequency) ** 2
                    amplitudes[-1] /= square * np.exp(-square)  # or its slope tilts the smoothing
            found.append(amplitudes)
        return Spectra(facts, found[0], found[1] if found[1:] else None)


def _readouts(
    grid: Grid, sites: gpd.GeoDataFrame | None, frequency: Array, smoothing: float
) -> tuple[list[Receivers], list[Readout]]:
    cells = cell_centres(grid)
    maps = Readout(cells, slice(len(cells)), frequency, *smoothing_window(frequency, smoothing))
    if sites is None or sites.empty:
        return [grid], [maps]
    low, high = frequency.min(), frequency.max()
    dense = np.geomspace(low, high, int(np.ceil(_PER_DECADE * np.log10(high / low))) + 1)
    window = smoothing_window(dense, smoothing)
    return [grid, sites], [maps, Readout(positions(sites), slice(len(cells), None), dense, *window)]


def _watched(model: Model, plan: Plan) -> Array:
    """Some of the receivers on sediment; of all, if there is none."""
    _, y, x = plan.run.places.T
    soft = np.flatnonzero(subsurface(model).is_soft(x, y))
    among = soft if len(soft) else np.arange(len(x))
    return np.sort(np.random.default_rng(0).permutation(among)[:_WATCHED])


def _report_ringing(plan: Plan, velocity: Array) -> None:
    if velocity.shape[-1] == plan.run.samples and (ringing := still_ringing(velocity)) > 0.02:
        fate = "the rest of that is predicted" if plan.run.settling else "its amplification is low"
        warn(
            f"At the end, {ringing:.0%} of the area still shakes, so {fate}. Give a duration of "
            f"over {plan.run.samples * plan.run.interval:.0f} s."
        )
