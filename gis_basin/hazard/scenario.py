"""One simulation that records both the whole surface and chosen receivers."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import xarray as xr

from ..layers.errors import warn
from ..layers.progress import Progress
from ..waves.columns import Ground
from ..waves.plan import make_plan, refuse_unless_it_fits, surface_grid
from ..waves.seismograms import bandpass, still_ringing
from ..waves.simulation import as_motion, solve, solver_from
from ..waves.sources import Source


def run_scenario(
    model: Any,
    sources: Sequence[Source],
    receivers: gpd.GeoDataFrame | None,
    maps: bool,
    duration: float,
    band: Sequence[float] | None,
    settings: dict[str, Any],
    progress: Progress | None,
) -> tuple[xr.Dataset | None, xr.Dataset | None]:
    """The motion of the surface if `maps`, and of the receivers if there are any."""
    solver = solver_from(settings)
    grid = surface_grid(Ground(model), solver.extent) if maps else None
    plan = make_plan(
        model, sources, [r for r in (grid, receivers) if r is not None], duration, solver
    )
    refuse_unless_it_fits(plan, solver)
    velocity = solve(plan, progress)
    if (ringing := still_ringing(velocity)) > 0.05:
        warn(f"After {duration:g} s, {ringing:.0%} of the places still shake. Simulate for longer.")
    cells = grid.shape[0] * grid.shape[1] if grid else 0
    surface, traces = (
        None if where is None else as_motion(plan, where, velocity, rows)
        for where, rows in ((grid, slice(cells)), (receivers, slice(cells, None)))
    )
    if band:
        surface, traces = (None if m is None else bandpass(m, band) for m in (surface, traces))
    return surface, traces
