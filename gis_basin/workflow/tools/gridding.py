"""Tools that grid, filter and compare surfaces."""

from typing import Annotated, Any, Literal

from ...layers.errors import InputError
from ...layers.progress import Progress
from ..declare import (
    ADVANCED,
    Crs,
    Extent,
    Is,
    Metres,
    Output,
    Outputs,
    Points,
    Raster,
    Vector,
    column,
    tool,
)
from .surfaces import KRIGING_HELP, NotNegative

HELP = KRIGING_HELP | {
    "points": "The data.",
    "value": "The column to interpolate.",
    "value_unit": "The unit of the value.",
}
_BAND = "The band; by default 'depth', 'estimate', 'elevation' or the only one."


@tool(
    "Kriging with local variograms",
    "Surfaces",
    Output("surface", "raster", "local", "The estimate, its deviation and each local fit."),
    Output("validation", "points", "validation", "Each point predicted from the others."),
    shared_help=HELP,
)
def krige_local(
    points: Points,
    *,
    value: Annotated[str, column("points")],
    error: Annotated[str | None, column("points")] = None,
    value_unit: str = "m",
    crs: Crs | None = None,
    spacing: Metres | None = None,
    extent: Annotated[Extent | None, ADVANCED] = None,
    variogram: Literal["spherical", "exponential", "matern"] = "spherical",
    neighbours: Annotated[int, Is(advanced=True, minimum=30)] = 90,
    reach: Annotated[NotNegative, Is(unit="m")] = None,
    progress: Progress | None = None,
) -> Outputs:
    """Krige each cell with a variogram fitted to its neighbours alone.

    This suits hundreds of points or more, on a surface that is rough here and smooth there. The
    standard deviation then follows the roughness.

    Args:
        error: The column of each value's standard deviation.
        variogram: The model to fit.
        neighbours: How many points fit each variogram and make each estimate.
    """
    from ...geostat.moving import fit_locally
    from ...model.extent import study_grid

    grid = study_grid(points, extent, spacing, crs)
    fit = fit_locally(
        points, value, grid, error, variogram, neighbours, reach, value_unit, progress
    )
    return {"surface": fit[0], "validation": fit[1]}


@tool(
    "Minimum curvature",
    "Surfaces",
    Output("surface", "raster", "gridded", "The smoothest surface through the points."),
    shared_help=HELP,
)
def minimum_curvature(
    points: Points,
    *,
    value: Annotated[str, column("points")],
    tension: Annotated[float, Is(minimum=0)] = 0.0,
    value_unit: str = "m",
    crs: Crs | None = None,
    spacing: Metres | None = None,
    extent: Annotated[Extent | None, ADVANCED] = None,
    reach: Annotated[NotNegative, Is(unit="m")] = None,
    progress: Progress | None = None,
) -> Outputs:
    """Grid points with the smoothest surface that passes through them.

    Points within one cell are averaged. The method has no map of its error, so each fifth of the
    data is left out in turn and predicted from the rest.

    Args:
        tension: From 0, an elastic plate, to 1, a membrane, which hardly overshoots the data.
    """
    from ...geostat import gridding
    from ...model.extent import study_grid

    grid = study_grid(points, extent, spacing, crs)
    surface = gridding.minimum_curvature(
        points,
        value,
        at=grid,
        tension=tension,
        reach=reach,
        value_unit=value_unit,
        progress=progress,
    )
    return {"surface": surface}


@tool(
    "Remove spikes",
    "Surfaces",
    Output("surface", "raster", "despiked", "The filtered raster, and the change."),
    shared_help={"value": _BAND},
)
def despike(
    surface: Raster,
    *,
    value: str | None = None,
    size: Annotated[int, Is(minimum=3)] = 15,
    min_change: Annotated[float, Is(minimum=0)] = 0.0,
    progress: Progress | None = None,
) -> Outputs:
    """Take the spikes of isolated points out of a surface, with a median filter.

    Slopes and steps are kept. Peaks and troughs narrower than half the window are cut.

    Args:
        surface: The raster.
        size: The side of the window, an odd number of cells.
        min_change: Only cells that differ from the median by more than this are replaced.
    """
    from ...geostat import gridding

    settings: dict[str, Any] = {"value": value, "size": size, "min_change": min_change}
    return {"surface": gridding.despike(surface, **settings, progress=progress)}


def _check_compare(given: dict[str, Any]) -> None:
    if (given["reference"] is None) == (given["points"] is None):
        raise InputError("Give either a reference raster or points.")


@tool(
    "Compare",
    "Surfaces",
    Output("difference", "raster", "difference", "Surface minus reference.", optional=True),
    Output("points", "points", "differences", "Surface minus points.", optional=True),
    Output("sections", "dataset", "compared", "Both along the section lines."),
    check=_check_compare,
    shared_help={"value": _BAND},
)
def compare(
    surface: Raster,
    reference: Raster | None = None,
    points: Points | None = None,
    lines: Vector | None = None,
    *,
    value: str | None = None,
    reference_value: Annotated[str | None, column("points")] = None,
) -> Outputs:
    """Compare a surface with another, or with points: difference, scatter and sections.

    Args:
        surface: The surface to judge.
        reference: Another surface, which is resampled to its grid.
        points: Points, in place of another surface.
        lines: The lines of the sections; by default one along the data and one across.
        reference_value: The band or column of the reference, if it has another name.
    """
    from ...geostat.comparison import compare_along

    other = points if reference is None else reference
    found = compare_along(surface, other, value, reference_value, lines)
    name = "points" if reference is None else "difference"
    return {name: found.difference, "sections": found.sections}
