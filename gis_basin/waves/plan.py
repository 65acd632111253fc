"""Choosing the grid and time step of a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import xarray as xr

from ..layers.arrays import Array
from ..layers.geometry import positions
from ..layers.grid import Grid, cell_centres
from ..layers.projection import project
from ..layers.tables import optional_numbers, refuse_rows
from ..model.model import Model
from ..runtime.errors import InputError, require_positive, warn
from ..runtime.parallel import machines
from . import cost, ranks
from .coupling import STOP, lead_time
from .grid.absorbing import ANY_LENGTH, Absorber
from .grid.attenuation import Attenuation
from .grid.coarsening import FLOOR, Sizes
from .grid.columns import Ground
from .grid.depths import TAPS
from .grid.material import sampling_bytes
from .grid.relief import STEEPEST, Relief
from .grid.survey import Survey
from .kernels.layout import WHOLE
from .ringing import ringing_times
from .run import Run
from .ruptures.rupture import Rupture, point_sources
from .settings import QUALITIES, Solver
from .settling import Settling
from .sources import DoubleCouple, MomentTensor, PlaneWave, Source

Receivers: TypeAlias = gpd.GeoDataFrame | Grid

_Q_BAND = 16  # the ratio of frequencies over which two mechanisms hold Q within 5%
_FEW_POINTS = 5.5
_FOR_SPECTRA = 4 / 3  # times wider cells: amplitudes forgive a drift of phase that seismograms show
_SPARE = 5  # absorbing cells at the sides, which only a basin's weak, scattered waves reach
_WORTH_TIMING = 600  # seconds that a run may take at worst
_COARSE_POINTS = 8.0  # that wider cells keep, even if the finest have fewer


@dataclass(frozen=True, eq=False)
class Plan:
    """A simulation that is checked and ready. `str(plan)` says what it will take.

    Attributes:
        spacing: The height of the finest cells, in metres.
        quality: "draft", "standard" or "fine".
    """

    spacing: float
    quality: str
    run: Run = field(repr=False)  # for the solver; not part of the public interface

    @property
    def steps(self) -> int:
        """How many; for a run that ends when the ground is quiet, how many are expected."""
        return self.run.steps

    @property
    def time_step(self) -> float:
        """In seconds."""
        return self.run.time_step

    @property
    def max_frequency(self) -> float:
        """The highest frequency, given or of the pulses, in Hz."""
        return self.run.highest

    @property
    def points_per_wavelength(self) -> float:
        """Of the slowest cell's S waves at that frequency, counted downwards."""
        return self.run.points

    @property
    def cells(self) -> int:
        """How many, with the absorbing layers."""
        return self.run.mesh.cells

    @property
    def levels(self) -> tuple[tuple[float, float], ...]:
        """The depth at which each level starts, and the width of its narrowest cells, in metres."""
        nodes, levels = self.run.mesh.depths.nodes, self.run.mesh.levels
        return tuple((float(nodes[2 * level.planes.start]), level.spacing) for level in levels)

    @property
    def memory(self) -> int:
        """In bytes, at most."""
        run, layers = self.run, self.run.survey.layers["vs"].shape[1]
        return int(
            self.cells * (123 if run.attenuation else 66)
            + 24 * len(run.places) * (run.samples + 12)
            + 20_000 * len(run.sources)
            + 60_000
            * len({s.pulse for s in run.sources if isinstance(s, DoubleCouple | MomentTensor)})
            + max(sampling_bytes(level, layers) for level in run.mesh.levels)
            + 2 * sum(values.nbytes for values in run.survey.layers.values())  # with the rock's
        )

    @cached_property
    def seconds(self) -> float:
        """The expected time, from a short trial on this machine."""
        return cost.expected_seconds(self.run)

    def __str__(self) -> str:
        return summary(self, timed=True)


def summary(plan: Plan, *, timed: bool = False) -> str:
    """What a plan will take. Unless `timed`, a short run is not worth the trial for its time."""
    run, took = plan.run, ""
    if timed or cost.at_worst(run) > _WORTH_TIMING:
        seconds = plan.seconds
        took = f", about {seconds:.0f} s" if seconds < 120 else f", about {seconds / 60:,.0f} min"
    wider = ", ".join(
        f"{side:g} m wide" + (f" under {top:,.0f} m" if top else "")
        for top, side in plan.levels
        if side > 1.01 * plan.spacing
    )
    return (
        f"{plan.cells:,} cells of {plan.spacing:g} m{f' ({wider})' if wider else ''}, "
        f"{'on relief, ' if run.mesh.relief else ''}"
        f"{run.points:.1f} points per wavelength at {run.highest:.3g} Hz, "
        f"{'about ' if run.settling else ''}{plan.steps:,} steps of {1000 * run.time_step:.3g} ms, "
        f"{plan.memory / 1e9:,.2f} GB{took}{f' on {run.ranks} ranks' if run.ranks > 1 else ''}."
    )


def make_plan(
    model: Model | xr.Dataset,
    given: Sequence[Source | Rupture],
    receivers: Receivers | list[Receivers],
    duration: float,
    solver: Solver,
    *,
    quiet: bool = False,
    lowest: float | None = None,
) -> Plan:
    """Check and plan a simulation. A `quiet` plan is of a helper run, and warns of nothing.

    With `lowest`, only spectra from that frequency up are wanted, and the pulses hold little
    outside their band. They are not filtered, and thinner layers and fewer samples will do.
    """
    require_positive(duration=duration)
    given = list(given) if isinstance(given, Sequence) else [given]
    if not given or not all(isinstance(source, Source | Rupture) for source in given):
        raise InputError(
            "sources is a list of gb.Force, MomentTensor, DoubleCouple, PlaneWave or Rupture."
        )
    ground = Ground(model, solver.min_vs, solver.attenuation)
    survey = Survey.of(ground, simulated_bounds(ground, solver.simulated_extent))
    pulses = {one if isinstance(one, Rupture) else one.pulse for one in given}
    highest = solver.max_frequency or max(one._highest() for one in pulses)
    sources: list[Source] = [
        point
        for one in given
        for point in (
            point_sources(one, ground, survey.bounds, highest)
            if isinstance(one, Rupture)
            else [one]
        )
    ]
    wanted = solver.points_per_wavelength or QUALITIES[solver.quality].points
    spacing = solver.spacing or survey.spacing(highest, wanted)
    points = survey.slowest(spacing) / (highest * spacing)
    groups = receivers if isinstance(receivers, list) else [receivers]
    places = np.vstack([_places(group, ground.grid, survey.bounds) for group in groups])

    # A plane wave needs level ground beside the simulation, and lies deeper under higher ground.
    plane = any(isinstance(source, PlaneWave) for source in sources)
    relief = None if solver.flatten else Relief.of(ground, survey.bounds, spacing, not plane)
    under = relief.height if relief and plane else 0.0
    bottom = max(ground.basin_depth, np.nanmax(places[:, 0]), *(s.depth or 0 for s in sources))
    crossing = 1 / (highest * max(points, _COARSE_POINTS)) if solver.coarsen else None
    bottom = max(bottom + under, solver.max_depth or 0)
    widen = None if solver.spacing else 1.0 if lowest is None else _FOR_SPECTRA
    along = 0.0 if lowest is None else survey.slowest_waves(highest)
    sizes = Sizes.of(survey, spacing, bottom, crossing, widen, along)
    sources = _placed(sources, survey.bounds, sizes.under(ground.basin_depth, TAPS // 2 + 1))
    deepest = max(under + max(source.depth or 0 for source in sources), np.nanmax(places[:, 0]))
    if solver.max_depth is not None and solver.max_depth < deepest:
        raise InputError(
            f"max_depth must reach the deepest source or receiver, at {deepest:.0f} m."
        )
    margin = FLOOR if lowest is None else 0  # for the near field of point sources
    depth = solver.max_depth or sizes.under(max(deepest, ground.basin_depth), margin)
    absorber = Absorber(ANY_LENGTH * spacing, solver.absorbing)
    if lowest is not None:
        longest = survey.reached("vp", sizes.under(depth, FLOOR)).max() / lowest
        absorber = Absorber(longest, solver.absorbing, spare=_SPARE)
    mesh = sizes.mesh(depth, absorber, relief)

    attenuation = None
    if any(
        np.isfinite(survey.reached(q, mesh.depths.edges(WHOLE)[-1])).any() for q in ("qs", "qp")
    ):
        low, high = solver.q_band or (highest / _Q_BAND, highest)
        attenuation = Attenuation(low, high, solver.reference_frequency)
    low_pass, rate = solver.max_frequency, None
    if lowest is not None:
        low_pass, rate = None, 4 * highest
    elif any(isinstance(group, Grid) for group in groups):
        # The whole surface is too much to keep at every step, so it is always low-passed.
        low_pass = low_pass or highest * max(1, points / 4)
        rate = 8 * STOP * low_pass
    time_step, every = _time_step(survey.stable_step(mesh, attenuation), highest, rate, not lowest)
    start = min(source.pulse._span()[0] for source in sources) - lead_time(low_pass)
    if start >= duration:
        raise InputError(f"No source starts within the duration of {duration:g} s.")
    early, later = (int(np.ceil(t / time_step / every - 1e-6)) for t in (max(-start, 0), duration))
    run = Run(
        ground=ground,
        survey=survey,
        mesh=mesh,
        attenuation=attenuation,
        sources=sources,
        places=places,
        highest=highest,
        points=points,
        time_step=time_step,
        low_pass=low_pass,
        early=early,
        samples=early + later + 1,
        steps=(early + later) * every + 1,
        every=every,
        checkpoints=solver.checkpoints,
        ranks=min(ranks.available(), *(level.north.most_shares for level in mesh.levels)),
    )
    plan = Plan(spacing, solver.quality, run)
    if not quiet:
        _report(plan)
    return plan


def in_other_ground(plan: Plan, model: Model, *, column: bool) -> Plan:
    """The same simulation on the same cells, or on one `column` of them, in a level model."""
    run = plan.run
    mesh = run.mesh.column() if column else run.mesh.level()
    ground = replace(run.ground, source=model)
    survey = Survey.of(ground, mesh.bounds)
    every = max(int(np.ceil(run.interval / survey.stable_step(mesh, run.attenuation))), run.every)
    run = replace(
        run, every=every, time_step=run.interval / every, steps=(run.samples - 1) * every + 1
    )
    run = replace(run, ground=ground, survey=survey, mesh=mesh, helper=True)
    if column:
        run = replace(
            run, places=np.array([[0, mesh.bounds[1], mesh.bounds[0]]]), ranks=1, abreast=1
        )
    return replace(plan, run=run)


def until_quiet(plan: Plan, frequency: Array, weights: Array, watched: Array) -> Plan:
    """The same run, which ends once its spectra have settled; see `Settling`."""
    run, tolerance = plan.run, QUALITIES[plan.quality].tolerance
    height, basin = run.mesh.relief.height if run.mesh.relief else 0.0, run.ground.basin_depth
    times = ringing_times(run.survey, run.sources, basin, height, frequency, tolerance)
    free, earliest, expected = (run.early * run.interval + time for time in times)
    settling = Settling(frequency, weights, watched, tolerance, free, earliest)
    steps = min(round(expected / run.time_step), plan.steps)
    return replace(plan, run=replace(run, steps=steps, settling=settling))


def refuse_unless_it_fits(plan: Plan, solver: Solver, runs: int = 1) -> None:
    mend = "Lower max_frequency, or give a smaller extent, a wider spacing or a min_vs."
    if plan.memory > (free := ranks.free_memory()):
        raise InputError(f"Only {free / 1e9:.1f} GB are free, and this needs {plan} {mend}")
    allowed = 3600 * solver.max_hours / np.ceil(runs / machines())
    if cost.at_worst(plan.run) > allowed and plan.seconds > allowed:
        count = f"{runs} runs of " if runs > 1 else ""
        raise InputError(f"This is beyond max_hours ({solver.max_hours:g}): {count}{plan} {mend}")


def simulated_bounds(
    ground: Ground, extent: Sequence[float] | None
) -> tuple[float, float, float, float]:
    if extent is None:
        return ground.grid.bounds
    Grid(extent, spacing=1e9, crs=ground.grid.crs)  # checks its form
    west, south, east, north = map(float, extent)
    if not _inside(ground.grid.bounds, np.array([west, east]), np.array([south, north])).all():
        raise InputError(f"extent reaches beyond the model, which covers {ground.grid.bounds}.")
    return west, south, east, north


def surface_grid(ground: Ground, extent: Sequence[float] | None) -> Grid:
    """The cells of the ground's grid whose centres lie within the simulation."""
    grid, bounds = ground.grid, simulated_bounds(ground, extent)
    x, y = (v[(v >= bounds[i]) & (v <= bounds[i + 2])] for i, v in enumerate((grid.x, grid.y)))
    if not (x.size and y.size):
        raise InputError("The extent is smaller than a cell of the model.")
    half = grid.spacing / 2
    edges = (x[0] - half, y[-1] - half, x[-1] + half, y[0] + half)
    return Grid(edges, spacing=grid.spacing, crs=grid.crs)


def _inside(bounds: Sequence[float], x: Any, y: Any) -> Any:
    return (x >= bounds[0]) & (x <= bounds[2]) & (y >= bounds[1]) & (y <= bounds[3])


def _placed(sources: list[Source], bounds: Sequence[float], under_basin: float) -> list[Source]:
    """The sources, each with a depth."""
    for number, source in enumerate(sources, 1):
        if not (isinstance(source, PlaneWave) or _inside(bounds, source.x, source.y)):
            raise InputError(
                f"Source {number}, at ({source.x:.0f}, {source.y:.0f}), is outside {bounds}."
            )
    return [replace(s, depth=under_basin) if s.depth is None else s for s in sources]


def _time_step(stable: float, highest: float, rate: float | None, whole: bool) -> tuple[float, int]:
    """A time step, and how many make a sample at `rate` Hz or more; without one, every step does.

    Seismograms that a user gets have a `whole` sampling rate.
    """
    stable = min(stable, 1 / (20 * highest))
    if rate is None:
        return float(1 / np.ceil(1 / stable)), 1
    if not whole:
        return stable, int(1 / (rate * stable))
    every = int(np.ceil(1 / (np.ceil(rate) * stable)))
    return float(1 / (np.ceil(rate) * every)), every


def _places(receivers: Receivers, grid: Grid, bounds: Sequence[float]) -> Array:
    """(depth, y, x) of each receiver; NaN for one outside the simulation."""
    if isinstance(receivers, gpd.GeoDataFrame):
        xy = positions(project(receivers, grid.crs))
        depth = np.nan_to_num(optional_numbers(receivers, None, ["sensor_depth"], 0.0))
        refuse_rows(receivers, depth < 0, "sensor_depth counts down from the ground.")
    elif isinstance(receivers, Grid) and receivers.crs == grid.crs:
        xy = cell_centres(receivers)
        depth = np.zeros(len(xy))
    else:
        raise InputError("receivers is a point layer, or a gb.Grid in the model's CRS.")
    inside = _inside(bounds, *xy.T)
    if not inside.any():
        raise InputError(f"No receiver lies within the simulation, which covers {bounds}.")
    if not inside.all() and not isinstance(receivers, Grid):
        warn(f"{(~inside).sum()} of {len(xy)} receivers lie outside the simulation and hold NaN.")
    return np.where(inside[:, None], np.column_stack([depth, xy[:, ::-1]]), np.nan)


def _report(plan: Plan) -> None:
    run, layers, min_vs = plan.run, plan.run.survey.layers, plan.run.ground.min_vs
    if plan.points_per_wavelength < _FEW_POINTS:
        warn(
            f"There are only {plan.points_per_wavelength:.1f} points per wavelength at "
            f"{plan.max_frequency:.3g} Hz. The result holds up to "
            f"{run.highest * run.points / 6:.3g} Hz. Give that as max_frequency."
        )
    if (relief := run.mesh.relief) and (moved := np.abs(relief.moved)).max() > 0.1 * plan.spacing:
        row, column = np.unravel_index(moved.argmax(), moved.shape)
        warn(
            f"Slopes over {STEEPEST:g}° are smoothed on {np.mean(moved > 0.1 * plan.spacing):.1%} "
            f"of the area. The ground moves most near ({relief.x[column]:.0f}, "
            f"{relief.y[row]:.0f}), by {moved.max():.0f} m."
        )
    if min_vs is not None:
        raised = (layers["thickness"] * (layers["vs"] == min_vs)).sum(axis=1)
        if raised.any():
            warn(f"Vs is raised to {min_vs:g} m/s in up to {raised.max():.0f} m of ground.")
    if run.attenuation and (error := run.attenuation.error()) > 0.1:
        warn(f"q_band is too wide for two mechanisms: Q is off by up to {error:.0%} in it.")
