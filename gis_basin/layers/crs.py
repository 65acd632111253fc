"""Rules for coordinate reference systems: distances are always true metres."""

import warnings
from typing import Any

import geopandas as gpd
from pyproj import CRS
from pyproj.exceptions import CRSError

from .arrays import Array
from .errors import InputError, warn
from .tables import place

# The Swiss grids have an angle that CF cannot name. Files keep it, in their WKT.
warnings.filterwarnings("ignore", "angle from rectified to skew grid", module="pyproj")


def parse_crs(crs: Any) -> CRS:
    if crs is None:
        raise InputError('The CRS is missing. Give one, for example crs="EPSG:32632".')
    try:
        return CRS.from_user_input(crs)
    except CRSError as error:
        raise InputError(f'{crs!r} is not a known CRS. Write it like "EPSG:32632".') from error


def crs_label(crs: CRS) -> str:
    authority = crs.to_authority()
    return f"{crs.name} ({':'.join(authority)})" if authority else crs.name


def is_metric(crs: CRS) -> bool:
    """Whether a unit of the map is a metre on the ground. In world-wide Mercator it is not."""
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        return False
    horizontal = crs.sub_crs_list[0] if crs.is_compound else crs
    method = horizontal.coordinate_operation.method_name if horizontal.coordinate_operation else ""
    world = "Pseudo Mercator" in method or "Equidistant Cylindrical" in method
    return not (world or (method.startswith("Mercator") and "World" in crs.name))


def metric_crs(crs: Any) -> CRS:
    """Parse a CRS in which distances will be computed."""
    parsed = parse_crs(crs)
    if not is_metric(parsed):
        raise InputError(
            f"{crs_label(parsed)} does not measure true metres. "
            "Use a projected CRS in metres, such as the national grid or the UTM zone."
        )
    return parsed


def project(layer: gpd.GeoDataFrame, crs: Any = None) -> gpd.GeoDataFrame:
    """The layer in `crs`, or else in its own CRS if that is metric, or else in its UTM zone."""
    if not isinstance(layer, gpd.GeoDataFrame):
        raise InputError(
            f"Expected a GeoDataFrame, not a {type(layer).__name__}. gb.read_points reads one."
        )
    if layer.crs is None:
        raise InputError(
            'The layer has no CRS. Give one with crs="EPSG:..." when reading it, or with set_crs.'
        )
    if crs is not None:
        target = metric_crs(crs)
    elif is_metric(layer.crs):
        return layer
    else:
        target = layer.estimate_utm_crs()
        warn(f"{crs_label(layer.crs)} is not in true metres, so {crs_label(target)} is used.")
    return reproject(layer, target)


def reproject(layer: gpd.GeoDataFrame, crs: CRS) -> gpd.GeoDataFrame:
    """The layer in `crs`, with a warning if its degrees make sense there only when swapped."""
    if layer.crs == crs:
        return layer
    if layer.crs.is_geographic and crs.is_projected and len(layer):
        lon, lat = layer.geometry.bounds.to_numpy()[:, :2].T
        if (swapped := ~in_area(crs, lon, lat) & in_area(crs, lat, lon)).any():
            warn(
                f"{place(layer, int(swapped.argmax()))}: longitude and latitude seem swapped "
                f"({swapped.sum()} of {len(layer)} rows), judging by the area of {crs_label(crs)}."
            )
    return layer.to_crs(crs)


def in_area(crs: CRS, lon: Array, lat: Array) -> Array:
    """Which places lie in or near the area that a CRS is meant for. All do, if it states none."""
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    along = (lon - west + 6) % 360 <= (east - west) % 360.001 + 12
    return along & (lat > south - 2) & (lat < north + 2)
