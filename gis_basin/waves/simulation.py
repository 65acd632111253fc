"""Running a simulation, and its seismograms."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr

from ..declare.marks import marking
from ..layers.arrays import Array
from ..layers.grid import Grid, georeference
from ..layers.recordings.records import COMPONENTS
from ..layers.tables import row_names
from ..model.model import Model
from ..runtime.progress import Progress
from .plan import Plan, make_plan, refuse_unless_it_fits, summary
from .ranks import shared
from .ruptures.rupture import Rupture
from .settings import Solver
from .sources import Source
from .stepping import run_steps

MOVED = {"long_name": "Rise of the ground where too steep a slope was smoothed", "units": "m"}


def plan_simulation(
    model: Model | xr.Dataset,
    *,
    sources: Sequence[Source | Rupture],
    receivers: gpd.GeoDataFrame | Grid,
    duration: float,
    **settings: Any,
) -> Plan:
    """Check what `simulate` would do with the same arguments, without running it.

    Args:
        model: As in `simulate`.
        sources: As in `simulate`.
        receivers: As in `simulate`.
        duration: As in `simulate`.
        settings: As in `simulate`.

    Returns:
        An object with `cells`, `levels`, `spacing`, `time_step`, `steps`, `max_frequency`,
        `points_per_wavelength`, `memory` (bytes) and `seconds`. Print it for a summary.

    Examples:
        Ten points to a wavelength of 1,000 m/s at 2 Hz are 50 m apart.

        >>> grid = gb.Grid((500_000, 5_000_000, 501_000, 5_001_000), spacing=100, crs="EPSG:32632")
        >>> rock = gb.Model(0, [], [], gb.Unit("rock", vs=1000), grid=grid)
        >>> wave = gb.PlaneWave(pulse=gb.Ricker(1))
        >>> job = dict(sources=[wave], receivers=grid, duration=3, max_frequency=2)
        >>> round(gb.plan_simulation(rock, **job).spacing)
        50
    """
    return make_plan(model, sources, receivers, duration, Solver.only(settings))


@marking
def simulate(
    model: Model | xr.Dataset,
    *,
    sources: Sequence[Source | Rupture],
    receivers: gpd.GeoDataFrame | Grid,
    duration: float,
    progress: Progress | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Simulate seismic waves in 3D, under the true ground. Every depth counts from its surface.

    Args:
        model: A Model, or a voxet with `vp`, `vs`, `density` and, if known, `qs` and `qp`.
        sources: Forces, moment tensors, double couples, plane waves or ruptures.
        receivers: Points, on the ground or at their `sensor_depth`; or a Grid for the surface.
        duration: In seconds from time 0.
        progress: Called with the fraction done and a message; first with the plan.
        settings: The solver's, such as `max_frequency`, `quality` and `checkpoints`, as in
            `amplification_3d`. Without a `max_frequency`, the pulses are not filtered.

    Returns:
        `velocity` in m/s over (`receiver`, `component`, `time`), or (`y`, `x`, `component`,
        `time`) for a Grid. The components are east, north and up. The times start before 0 if
        a pulse does, as a low-passed one may. On relief, `ground_moved` has the metres by which
        smoothing a slope that was too steep raised each receiver.

    Examples:
        A free surface doubles a wave that comes from below.

        >>> grid = gb.Grid((500_000, 5_000_000, 500_400, 5_000_400), spacing=100, crs="EPSG:32632")
        >>> rock = gb.Model(0, [], [], gb.Unit("rock", vs=1000, qs=500), grid=grid)
        >>> wave = gb.PlaneWave(pulse=gb.Ricker(1), amplitude=0.1)
        >>> motion = gb.simulate(rock, sources=[wave], receivers=grid, duration=3)
        >>> round(float(motion.velocity.max()), 2)
        0.2
    """
    solver = Solver.only(settings)
    plan = make_plan(model, sources, receivers, duration, solver)
    refuse_unless_it_fits(plan, solver)
    return as_motion(plan, receivers, solve(plan, progress))


def solve(plan: Plan, progress: Progress | None, *, announce: bool = True) -> Array:
    """The velocities over (receiver, component, sample)."""
    if progress and announce:
        progress(0, summary(plan))
    return shared(run_steps, plan.run, plan.run.ranks, progress)


def as_motion(
    plan: Plan, receivers: gpd.GeoDataFrame | Grid, velocity: Array, rows: slice = slice(None)
) -> xr.Dataset:
    """The seismograms of the receivers that are these `rows` of the plan's."""
    run, velocity = plan.run, velocity[rows]
    rate = round(1 / run.interval)
    coords: dict[str, Any] = {
        "component": list(COMPONENTS),
        "time": ("time", (np.arange(run.samples) - run.early) / rate, {"units": "s"}),
    }
    attrs = {"long_name": "Synthetic ground velocity", "units": "m/s", "sampling_rate": float(rate)}
    if isinstance(receivers, Grid):
        data = (("y", "x", "component", "time"), velocity.reshape(*receivers.shape, 3, -1), attrs)
        motion = georeference(xr.Dataset({"velocity": data}, coords), receivers)
    else:
        located = {
            name: ("receiver", run.places[rows, axis])
            for axis, name in enumerate(("sensor_depth", "y", "x"))
        }
        coords |= {"receiver": row_names(receivers).astype(str), **located}
        motion = xr.Dataset(
            {"velocity": (("receiver", "component", "time"), velocity, attrs)}, coords
        )
        motion = motion.rio.write_crs(run.ground.grid.crs)
    if (moved := ground_moved(plan, rows)) is not None:
        places = motion.velocity.isel(component=0, time=0)
        motion["ground_moved"] = places.dims, moved.reshape(places.shape), MOVED
    return motion.assign_attrs(describe(plan))


def ground_moved(plan: Plan, rows: slice) -> Array | None:
    if relief := plan.run.mesh.relief:
        _, y, x = plan.run.places[rows].T
        return relief.at(relief.moved, y, x).round(2) + 0 * x
    return None


def describe(plan: Plan) -> dict[str, Any]:
    """What a result records of its simulation."""
    run = plan.run
    names = ("spacing", "time_step", "steps", "max_frequency", "points_per_wavelength", "cells")
    facts = {name: getattr(plan, name) for name in (*names, "quality")}
    facts |= {"levels": len(plan.levels), "ranks": run.ranks, "relief": int(bool(run.mesh.relief))}
    if run.attenuation:
        facts |= {
            "q_band": [run.attenuation.low, run.attenuation.high],
            "q_error": run.attenuation.error(),
        }
    return facts | ({"min_vs": run.ground.min_vs} if run.ground.min_vs else {})
