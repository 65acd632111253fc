"""Tools that take a gravity survey to the depth of the basement."""

from typing import Annotated, Any, Literal

from ...layers.errors import InputError
from ...layers.progress import Progress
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
    Vector,
    column,
    tool,
)

_COLUMNS = 1500


@tool(
    "Residual gravity",
    "Gravity",
    Output("stations", "points", "residual", "Bouguer, regional and residual anomalies in mGal."),
)
def gravity_residual(
    stations: Points,
    outline: Vector | None = None,
    *,
    anomaly: Annotated[str | None, column("stations")] = None,
    regional: Literal["constant", "linear", "quadratic", "cubic", "kriged"] = "linear",
) -> Outputs:
    """Take the regional field out of Bouguer anomalies, which leaves that of the basin.

    The regional field is fitted to the stations on bedrock, outside the outline. Without an
    outline it follows the highest anomalies.

    Args:
        stations: The gravity survey.
        outline: Polygons around the sediment.
        anomaly: The column of Bouguer anomalies in mGal, if it has no usual name.
        regional: A polynomial in x and y, or 'kriged' from the stations on bedrock.
    """
    from ...gravity.regional import gravity_residual as separate

    return {"stations": separate(stations, anomaly=anomaly, outline=outline, regional=regional)}


def _check_depth(given: dict[str, Any]) -> None:
    if (given["ratio"] is None) != (given["azimuth"] is None):
        raise InputError("For a valley, give both ratio and azimuth.")
    if given["density_contrast"] > -10:
        raise InputError(
            "density_contrast is in kg/m³, and negative for light sediment, such as -450."
        )


def _grid(given: dict[str, Any]) -> Any:
    """A grid over the outline and the stations near it, or else around the stations."""
    import geopandas as gpd
    import shapely

    from ...gravity.regional import basin_shape
    from ...layers.crs import project
    from ...layers.geometry import merged
    from ...layers.grid import round_down
    from ...model.extent import study_grid

    crs = study_grid(given["stations"], None, None, given["crs"]).crs
    survey = merged(project(given["stations"], crs)).envelope
    basin = basin_shape(given["outline"], crs)
    area = survey.buffer(survey.length / 20).envelope
    if basin is not None and basin.intersects(area):
        basin = basin.intersection(survey.buffer(survey.length / 8).envelope)
        near = basin.envelope.buffer(basin.envelope.length / 8).intersection(survey)
        area = shapely.box(*shapely.total_bounds([basin, near]))
    area = shapely.box(*given["extent"]) if given["extent"] else area
    filled = (area if basin is None else basin.intersection(area)).area or area.area
    side = (filled / _COLUMNS) ** 0.5
    step = round_down(side / 4)
    layer = gpd.GeoDataFrame(geometry=[area], crs=crs)
    spacing = given["cell_size"] or step * round(side / step)
    return study_grid(layer, given["extent"], spacing, crs, margin=False)


@tool(
    "Basement depth from gravity",
    "Gravity",
    Output("surface", "raster", "gravity_depth", "Depth, its deviation, elevation and misfit."),
    Output("stations", "points", "gravity_fit", "Observed and computed anomalies in mGal."),
    check=_check_depth,
)
def gravity_depth(
    stations: Points,
    ground: Raster | None = None,
    outline: Vector | None = None,
    boreholes: Points | None = None,
    *,
    density_contrast: Annotated[float, Is(unit="kg/m³")],
    decay: Metres | None = None,
    density_contrast_error: Annotated[float, Is(unit="kg/m³", minimum=0)] = 0.0,
    anomaly: Annotated[str | None, column("stations")] = None,
    anomaly_error: Annotated[float | None, Is(unit="mGal", positive=True, advanced=True)] = None,
    elevation: Annotated[str | None, column("stations", advanced=True)] = None,
    depth: Annotated[str, column("boreholes")] = "depth",
    trend: Annotated[Literal["auto", "none", "constant", "linear"], ADVANCED] = "auto",
    ratio: Annotated[float | None, Is(positive=True, advanced=True)] = None,
    azimuth: Annotated[Degrees | None, ADVANCED] = None,
    crs: Crs | None = None,
    cell_size: Metres | None = None,
    extent: Annotated[Extent | None, ADVANCED] = None,
    progress: Progress | None = None,
) -> Outputs:
    """Invert residual anomalies for the depth of the basement.

    Each cell is a prism of sediment from the ground down. The smoothness of the basement and the
    error of the anomalies are estimated from the data. All of the residual is put down to the
    sediment, so lighter or denser basement shows as a false depth.

    Args:
        stations: The survey, with residual anomalies.
        ground: The ground's elevation; by default it follows the stations.
        outline: Polygons outside which the depth is 0.
        boreholes: Points where the depth is known, with any standard deviation in 'std'.
        density_contrast: The sediment's density minus the basement's at the ground, such as -450.
        decay: The depth over which the contrast fades to 1/e; by default it is constant.
        density_contrast_error: Its standard deviation, which widens that of the depths. With
            boreholes, the contrast is then fitted.
        anomaly: The column of residual anomalies in mGal; by default 'residual'.
        anomaly_error: Their standard deviation; by default it is estimated.
        elevation: The stations' column of elevations, if it has no usual name.
        depth: The boreholes' column of depths.
        trend: What is left of the regional field, and fitted with the depths; 'auto' is
            constant from three boreholes and stations outside the outline on, and linear from ten.
        ratio: For a valley, the scale of its shape across the azimuth over that along it.
        azimuth: The direction of the valley, clockwise from north.
        crs: The CRS of the result; by default that of the stations, or their UTM zone.
        cell_size: The side of a prism; by default about 1,500 fill the basin; 6,000 is the limit.
        extent: xmin, ymin, xmax and ymax in that CRS, in place of the survey's own extent.
    """
    given = dict(locals())

    from ...gravity.inversion import invert

    settings = {
        key: value for key, value in given.items() if key not in ("crs", "cell_size", "extent")
    }
    return vars(invert(**settings, at=_grid(given)))
