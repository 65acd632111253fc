"""One simulation that records both the whole surface and chosen receivers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import xarray as xr

from ..layers.grid import Grid
from ..runtime.errors import warn
from ..runtime.progress import Progress
from .grid.columns import Ground
from .plan import Plan, make_plan, refuse_unless_it_fits, surface_grid
from .ruptures.rupture import Rupture
from .seismograms import still_ringing
from .settings import Solver
from .simulation import as_motion, solve
from .sources import Source


class Scenario(NamedTuple):
    """A planned simulation. Its receivers are the cells of `grid`, then the points."""

    plan: Plan
    solver: Solver
    grid: Grid | None
    receivers: gpd.GeoDataFrame | None
    duration: float


def plan_scenario(
    model: Any,
    sources: Sequence[Source | Rupture],
    receivers: gpd.GeoDataFrame | None,
    maps: bool,
    duration: float,
    solver: Solver,
) -> Scenario:
    grid = surface_grid(Ground(model), solver.simulated_extent) if maps else None
    recorded = [where for where in (grid, receivers) if where is not None]
    plan = make_plan(model, sources, recorded, duration, solver)
    return Scenario(plan, solver, grid, receivers, duration)


def run_scenario(
    scenario: Scenario, progress: Progress | None
) -> tuple[xr.Dataset | None, xr.Dataset | None]:
    """The motion of the surface and of the receivers, where they are recorded."""
    plan, solver, grid, receivers, duration = scenario
    refuse_unless_it_fits(plan, solver)
    velocity = solve(plan, progress)
    if (ringing := still_ringing(velocity)) > 0.05:
        warn(f"After {duration:g} s, {ringing:.0%} of the places still shake. Simulate for longer.")
    cells = grid.shape[0] * grid.shape[1] if grid else 0
    surface, traces = (
        None if where is None else as_motion(plan, where, velocity, rows)
        for where, rows in ((grid, slice(cells)), (receivers, slice(cells, None)))
    )
    return surface, traces
