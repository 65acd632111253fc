"""Tools that make surfaces: the ground, a horizon, or any kriged value."""

from typing import Annotated, Any, Literal

from ...layers.errors import InputError
from ...layers.progress import Progress, portion
from ..declare import (
    ADVANCED,
    Crs,
    Degrees,
    Extent,
    Is,
    Metres,
    Output,
    Outputs,
    Points,
    Raster,
    Seed,
    Vector,
    column,
    tool,
)

VariogramModel = Annotated[
    Literal["auto", "exponential", "spherical", "matern", "gaussian"], ADVANCED
]
AnisotropyChoice = Annotated[Literal["auto", "none"], ADVANCED]
Positive = Annotated[float | None, Is(advanced=True, positive=True)]
NotNegative = Annotated[float | None, Is(advanced=True, minimum=0)]
Neighbours = Annotated[int | None, Is(advanced=True, minimum=2)]

KRIGING_HELP = {
    "crs": "The CRS of the result; by default that of the data, or their UTM zone.",
    "spacing": "The side of a cell; by default 100 to 250 cells span the area.",
    "extent": "xmin, ymin, xmax and ymax in that CRS, in place of the data's own extent.",
    "variogram": "The variogram model; 'auto' takes the likeliest, but never 'gaussian'.",
    "anisotropy": "'auto' fits anisotropy where the data show it.",
    "ratio": "To fix the anisotropy: the shortest range over the longest.",
    "azimuth": "The direction of the longest range, clockwise from north.",
    "sill": "To fix the variogram in place of a fit: the variance of its correlated part.",
    "range": "Its range: the distance at which the correlation falls to 5%.",
    "nugget": "Its nugget, apart from the points' own errors.",
    "neighbours": "How many points each estimate uses; by default all up to 1,000, else 48.",
    "reach": "How far beyond the points' hull to go; by default a quarter of their extent.",
    "seed": "Chooses the points that fit the variogram, if there are more than 600.",
}
_CHECKS = (
    Output("validation", "points", "validation", "Each point predicted from the others."),
    Output("variogram", "dataset", "variogram", "The fitted and the binned variogram."),
)


def variogram_settings(given: dict[str, Any]) -> dict[str, Any]:
    """The `variogram` and `anisotropy` that the library takes, from a tool's flat settings."""
    from ...geostat.variogram import Variogram

    ratio, azimuth, model = given["ratio"], given["azimuth"], given["variogram"]
    if (ratio is None) != (azimuth is None) or (ratio and given["anisotropy"] == "none"):
        raise InputError("To fix the anisotropy, give both ratio and azimuth, and not 'none'.")
    shape = {"ratio": ratio or 1.0, "azimuth": azimuth or 0.0}
    if all(given[key] is None for key in ("sill", "range", "nugget")):
        Variogram("spherical", sill=1, range=1, **shape)
        return {
            "variogram": model,
            "anisotropy": (ratio, azimuth) if ratio else given["anisotropy"],
        }
    if model == "auto" or given["sill"] is None or given["range"] is None:
        raise InputError(
            "To fix the variogram, give its model in variogram, its sill and its range."
        )
    size = {"sill": given["sill"], "range": given["range"], "nugget": given["nugget"] or 0.0}
    return {"variogram": Variogram(model, **size, **shape), "anisotropy": "auto"}


def _check_variogram(given: dict[str, Any]) -> None:
    variogram_settings(given)


def _check_ground(given: dict[str, Any]) -> None:
    if bool(given["dem"]) == bool(given["points"]):
        raise InputError("Give either a dem, or points with ground elevations.")
    if given["area"] and given["extent"]:
        raise InputError("Give area or extent, not both.")


@tool(
    "Ground surface",
    "Surfaces",
    Output("elevation", "raster", "ground", "The ground's elevation on the study's grid."),
    check=_check_ground,
    shared_help=KRIGING_HELP,
)
def ground(
    dem: Raster | None = None,
    points: Points | None = None,
    area: Vector | None = None,
    *,
    elevation: Annotated[str | None, column("points")] = None,
    crs: Crs | None = None,
    spacing: Metres | None = None,
    extent: Annotated[Extent | None, ADVANCED] = None,
    progress: Progress | None = None,
) -> Outputs:
    """Lay out the study's grid, and put the ground's elevation on it.

    A DEM is resampled. Without one, the elevations of stations and boreholes are kriged.

    Args:
        dem: A digital elevation model, in any CRS.
        points: Points with ground elevations, if there is no DEM.
        area: What to map: the box around polygons or lines, or the hull of points, with a margin.
        elevation: The points' column of ground elevations, if it has no usual name.
    """
    from ...model.extent import around_points, footprint, study_grid
    from ...model.ground import ground_surface

    area = points if area is None and extent is None else area
    source = points if dem is None else dem
    cover = area if area is not None else points if dem is None else footprint(dem)
    grid = study_grid(cover, extent, spacing, crs, margin=area is not None)
    surface = ground_surface(source, grid, elevation=elevation, progress=progress)
    return {"elevation": surface if area is None else around_points(surface, area)}


@tool(
    "Horizon",
    "Surfaces",
    Output("surface", "raster", "horizon", "Depth, its standard deviation, and elevation."),
    *_CHECKS,
    check=_check_variogram,
    shared_help=KRIGING_HELP,
)
def krige_horizon(
    points: Points,
    ground: Raster,
    outline: Vector | None = None,
    *,
    depth: Annotated[str, column("points")] = "depth",
    error: Annotated[str | None, column("points")] = None,
    elevation: Annotated[str | None, column("points", advanced=True)] = None,
    vertical: Literal["auto", "depth", "elevation"] = "auto",
    trend: Literal["auto", "constant", "linear", "quadratic"] = "auto",
    variogram: VariogramModel = "auto",
    anisotropy: AnisotropyChoice = "auto",
    ratio: Positive = None,
    azimuth: Annotated[Degrees | None, ADVANCED] = None,
    sill: Positive = None,
    range: Annotated[Metres | None, ADVANCED] = None,
    nugget: NotNegative = None,
    neighbours: Neighbours = None,
    reach: Annotated[NotNegative, Is(unit="m")] = None,
    seed: Seed = 0,
    progress: Progress | None = None,
) -> Outputs:
    """Krige depths into an interface, such as the top of the bedrock.

    Each point is weighted by its error, and the variogram is fitted by restricted maximum
    likelihood. The surface stays below the ground, and meets it on the outline.

    Args:
        points: Places where the depth is known.
        ground: The ground's elevation, whose grid the horizon takes.
        outline: Polygons outside which the depth is 0, or lines along which it is.
        depth: The column of depths.
        error: The column of their standard deviations; by default 'std', if there is one.
        elevation: A column of ground elevations to trust above the DEM.
        vertical: Whether to krige depth or elevation; 'auto' takes the better in cross-validation.
        trend: The trend in x and y; 'auto' is linear from ten points on, without an outline.
    """
    fitting = variogram_settings(locals())

    from ...model.horizons import fit_horizon

    fit = fit_horizon(
        points,
        ground,
        depth=depth,
        error=error,
        elevation=elevation,
        outline=outline,
        vertical=vertical,
        trend=trend,
        neighbours=neighbours,
        reach=reach,
        seed=seed,
        progress=progress,
        **fitting,
    )
    return vars(fit)


@tool(
    "Kriging",
    "Surfaces",
    Output("surface", "raster", "kriged", "The estimate and its standard deviation."),
    *_CHECKS,
    check=_check_variogram,
    shared_help=KRIGING_HELP,
)
def krige(
    points: Points,
    *,
    value: Annotated[str, column("points")],
    error: Annotated[str | None, column("points")] = None,
    value_unit: str = "m",
    crs: Crs | None = None,
    spacing: Metres | None = None,
    extent: Annotated[Extent | None, ADVANCED] = None,
    trend: Literal["constant", "linear", "quadratic"] = "constant",
    variogram: VariogramModel = "auto",
    anisotropy: AnisotropyChoice = "auto",
    ratio: Positive = None,
    azimuth: Annotated[Degrees | None, ADVANCED] = None,
    sill: Positive = None,
    range: Annotated[Metres | None, ADVANCED] = None,
    nugget: NotNegative = None,
    neighbours: Neighbours = None,
    reach: Annotated[NotNegative, Is(unit="m")] = None,
    seed: Seed = 0,
    progress: Progress | None = None,
) -> Outputs:
    """Interpolate any column of a point layer onto a grid.

    Each point is weighted by its error, and the variogram is fitted by restricted maximum
    likelihood. Points at one place are merged.

    Args:
        points: The data.
        value: The column to interpolate.
        error: The column of each value's standard deviation.
        value_unit: The unit of the value.
        trend: The trend in x and y. Unlike krige_horizon, it is never chosen for you.
    """
    fitting = variogram_settings(locals())

    from ...geostat.kriging import prepare
    from ...layers.crs import project
    from ...model.extent import study_grid

    grid = study_grid(points, extent, spacing, crs)
    points = project(points, grid.crs)
    fitting |= {"neighbours": neighbours, "seed": seed, "progress": portion(progress, 0, 0.5)}
    kriging = prepare(points, value, error, trend, **fitting)
    validation = kriging.validation(points)
    validation.attrs |= {"kriged": value, "units": value_unit}
    return {
        "surface": kriging.surface(grid, value, value_unit, reach, portion(progress, 0.5, 1)),
        "validation": validation,
        "variogram": kriging.binned(),
    }
