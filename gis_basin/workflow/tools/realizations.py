"""Tools that use the realizations of a simulation."""

from typing import Annotated

from ...layers.progress import Progress
from .. import estimates
from ..declare import Dataset, Hertz, Is, Output, Outputs, StoredModel, Vector, tool


@tool(
    "Pick a simulated horizon",
    "Surfaces",
    Output("surface", "raster", "picked", "Depth, its deviation, elevation and quantiles."),
)
def pick_horizon(simulation: Dataset, *, horizon: str | None = None) -> Outputs:
    """Take one horizon out of those simulated together, as a raster for the model.

    Args:
        simulation: The simulated horizons.
        horizon: The column that it was simulated from; by default the deepest.
    """
    from ...model import simulated

    return {"surface": simulated.pick_horizon(simulation, horizon)}


@tool(
    "Next stations",
    "Surfaces",
    Output("stations", "points", "proposed", "The proposed stations, the most useful first."),
    Output("std", "raster", "doubt", "Today's standard deviation."),
)
def next_stations(
    simulation: Dataset,
    candidates: Vector | None = None,
    *,
    count: Annotated[int, Is(minimum=1)] = 5,
    horizon: str | None = None,
    relative_error: Annotated[float, Is(minimum=0)] = 0.05,
) -> Outputs:
    """Propose the stations that would reduce the depth's uncertainty most.

    Each is placed where a measurement most lowers the variance over the whole map, given those
    before it. The variance and its correlation come from the realizations.

    Args:
        simulation: Simulated horizons, or the kept realizations of a co-simulation.
        candidates: Points to choose from, or roads or polygons to stay on; by default anywhere.
        count: How many stations.
        horizon: The interface that matters; by default the deepest.
        relative_error: The standard deviation of a new measurement, as a share of its value.
    """
    from ...geostat import planning
    from ...layers.grid import Grid, on_grid

    stations = planning.next_stations(
        simulation,
        count=count,
        horizon=horizon,
        candidates=candidates,
        relative_error=relative_error,
    )
    name, units = stations.attrs["horizon"], stations.attrs["units"]
    std = planning.stored_realizations(simulation).sel(horizon=name).values.std(axis=0, ddof=1)
    today = (std, f"Standard deviation of {name}", units)
    return {"stations": stations, "std": on_grid(Grid.from_raster(simulation), std=today)}


@tool(
    "Percentile maps",
    "Maps",
    Output("vs30", "raster", "percentiles", "P10, P50 and P90 of Vs30."),
    Output("f0", "raster", "percentiles", "P10, P50 and P90 of the resonance frequency."),
    Output("amplification", "raster", "percentiles", "The same of the 1D amplification."),
    estimate=estimates.percentile_maps,
)
def percentile_maps(
    model: StoredModel,
    simulation: Dataset,
    *,
    frequency: list[Hertz] = [0.5, 1.0, 2.0, 5.0],  # noqa: B006  (never changed)
    progress: Progress | None = None,
) -> Outputs:
    """Map P10, P50 and P90 of Vs30, f0 and the 1D amplification over all realizations.

    Each realization takes the place of the model's horizons in turn. A value lies under its P10
    with a probability of 10%. The uncertainty of the velocities is not in these maps.

    Args:
        model: The model, built from the simulated horizons.
        simulation: Simulated horizons, or the kept realizations of a co-simulation.
        frequency: Those of the amplification.
    """
    from ...hazard import percentiles

    wanted = sorted(set(frequency))
    maps = percentiles.percentile_maps(model, simulation, wanted, progress=progress)
    return {
        name: maps[[f"{name}_p{level}" for level in (10, 50, 90)]]
        for name in ("vs30", "f0", "amplification")
    }
