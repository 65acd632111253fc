"""Running a simulation: the time loop, and its seismograms."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import xarray as xr

from ..layers.arrays import Array
from ..layers.errors import InputError, require_choice
from ..layers.grid import Grid, georeference
from ..layers.progress import Progress, portion
from ..layers.records import COMPONENTS
from ..layers.tables import row_names
from ..model.model import Model
from .coupling import Receivers, injections
from .material import build_material
from .mesh import COURANT
from .plan import Plan, Solver, make_plan, refuse_unless_it_fits
from .sources import Source
from .wavefield import Wavefield

_CHECK_EVERY = 50  # steps
_BLOWN_UP = 1e12  # sources are scaled to add at most 1 in a step


def solver_from(settings: dict[str, Any]) -> Solver:
    for name in settings:
        require_choice("A setting of the solver", name, Solver.__dataclass_fields__)
    return Solver(**settings)


def plan_simulation(
    model: Model | xr.Dataset,
    *,
    sources: Sequence[Source],
    receivers: gpd.GeoDataFrame | Grid,
    duration: float,
    **settings: Any,
) -> Plan:
    """Check what `simulate` would do with the same arguments, without running it.

    Returns:
        An object with `shape`, `spacing`, `time_step`, `steps`, `max_frequency`,
        `points_per_wavelength`, `memory` (bytes) and `seconds`. Print it for a summary.
    """
    return make_plan(model, sources, receivers, duration, solver_from(settings))


def simulate(
    model: Model | xr.Dataset,
    *,
    sources: Sequence[Source],
    receivers: gpd.GeoDataFrame | Grid,
    duration: float,
    progress: Progress | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Simulate seismic waves in 3D. The ground is flattened: every depth counts from its surface.

    Args:
        model: A Model, or a voxet with `vp`, `vs`, `density` and, if known, `qs` and `qp`.
        sources: Forces, moment tensors, double couples or plane waves.
        receivers: Points, on the ground or at their `sensor_depth`; or a Grid for the surface.
        duration: In seconds from time 0.
        progress: Called with the fraction done and a message; first with the plan.
        settings: Usually just `max_frequency`, the highest frequency wanted in Hz, to which the
            pulses are low-passed; or `spacing` in metres. The others are `points_per_wavelength`,
            `extent`, `max_depth`, `min_vs`, `attenuation`, `q_band`, `reference_frequency`,
            `absorbing` and `max_hours`; see the manual.

    Returns:
        `velocity` in m/s over (`receiver`, `component`, `time`), or (`y`, `x`, `component`,
        `time`) for a Grid. The components are east, north and up. The times start before 0 if
        a pulse does, as a low-passed one may.
    """
    solver = solver_from(settings)
    plan = make_plan(model, sources, receivers, duration, solver)
    refuse_unless_it_fits(plan, solver)
    return as_motion(plan, receivers, solve(plan, progress))


def start(plan: Plan, progress: Progress | None = None) -> Wavefield:
    """The wavefield at rest."""
    run = plan._run
    material = build_material(run.ground, run.mesh, run.attenuation, progress)
    # The plan saw a sample of the columns; a faster one between them needs shorter steps.
    parts = int(np.ceil(material.fastest * plan.time_step / plan.spacing / (1.025 * COURANT)))
    return Wavefield(run.mesh, material, run.attenuation, plan.time_step / parts)


def solve(plan: Plan, progress: Progress | None, *, announce: bool = True) -> Array:
    """The velocities over (receiver, component, sample)."""
    run = plan._run
    if progress and announce:
        progress(0, str(plan))
    wavefield = start(plan, portion(progress, 0, 0.03))
    parts = round(plan.time_step / wavefield.time_step)
    every = run.every * parts
    first, last = -run.early * every - 1, (run.samples - run.early - 1) * every
    forces, moments, scale = injections(wavefield, run.sources, run.low_pass, last)
    inside = np.isfinite(run.places[:, 0])
    receivers = Receivers(wavefield, run.places[inside])
    samples = np.zeros((run.samples, inside.sum(), 3), "f4")

    for step in range(first, last):
        wavefield.absorb()
        forces.add(wavefield, step)
        wavefield.advance()
        moments.add(wavefield, step)
        if (step + 1) % every == 0:
            receivers.read(samples[(step + 1) // every + run.early])
        if (last - 1 - step) % _CHECK_EVERY == 0:
            _stop_if_diverged(wavefield, step)
        if progress and (step - first) % max(1, int(2e7 / run.mesh.cells)) == 0:
            progress(0.03 + 0.97 * (step - first) / (last - first), "Simulating")

    del wavefield, receivers
    samples *= scale
    velocity = np.full((len(inside), 3, run.samples), np.nan, "f4")
    velocity[inside] = samples.transpose(1, 2, 0)
    return velocity


def _stop_if_diverged(wavefield: Wavefield, step: int) -> None:
    """Growth spreads a cell or more in every step, so a sparse sample of the grid shows it."""
    sample = np.abs(wavefield.view(0)[::3, ::3, ::8])
    if not (calm := sample < _BLOWN_UP).all():
        place = np.array(
            np.unravel_index(
                np.argmax(np.where(calm, 0, np.nan_to_num(sample, nan=1))), sample.shape
            )
        )
        depth, y, x = wavefield.mesh.corner + wavefield.mesh.spacing * place * (3, 3, 8)
        raise InputError(
            f"The simulation diverged at {step * wavefield.time_step:.3g} s, near "
            f"({x:.0f}, {y:.0f}) and {depth:.0f} m down. Check the model for extreme contrasts."
        )


def as_motion(
    plan: Plan, receivers: gpd.GeoDataFrame | Grid, velocity: Array, rows: slice = slice(None)
) -> xr.Dataset:
    """The seismograms of the receivers that are these `rows` of the plan's."""
    run, velocity = plan._run, velocity[rows]
    rate = round(1 / (plan.time_step * run.every))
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
    return motion.assign_attrs(describe(plan))


def describe(plan: Plan) -> dict[str, Any]:
    """What a result records of its simulation."""
    run = plan._run
    names = ("spacing", "time_step", "steps", "max_frequency", "points_per_wavelength")
    facts = {name: getattr(plan, name) for name in names} | {"cells": run.mesh.cells}
    if run.attenuation:
        facts |= {
            "q_band": [run.attenuation.low, run.attenuation.high],
            "q_error": run.attenuation.error(),
        }
    return facts | ({"min_vs": run.ground.min_vs} if run.ground.min_vs else {})
