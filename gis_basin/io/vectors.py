"""Vector layers: anything that GDAL reads and tables with coordinates in; GeoPackage out.

A table gives positions as `x` and `y`, `easting` and `northing`, or `lon` and `lat`. The last two
are WGS 84 unless the CRS is geographic. The others need a CRS, which the table may state in a line
such as `# CRS: EPSG:2056`. If it has both kinds, rows where they disagree are reported. Degrees may
be decimal or have minutes and seconds, as in `70°39'18"W`, and the hemisphere may stand in the
cell, in the title or in a column of its own. Of a GPX file, the waypoints are read. The Z of 3D
points serves as their elevation.

Points far outside the area of the CRS are reported, with the swap or the lost sign that would
explain them. Without a CRS, and in a table of an array's sensors, a swap can go unnoticed, so look
at the map. Among five points or more, one is reported that lies 20 times as far from the middle as
three quarters of them.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS, Transformer

from ..declare import Output, t, tool
from ..layers.arrays import Array
from ..layers.columns import kind_of, stated_unit
from ..layers.crs import crs_label, in_area, parse_crs
from ..layers.degrees import degree_columns, degrees
from ..layers.geometry import positions
from ..layers.projection import report_outside, reproject
from ..layers.tables import (
    GROUND,
    find_column,
    first_column,
    numbers,
    place,
    refuse_rows,
    source,
    stated_numbers,
)
from ..layers.units import unit_size
from ..runtime.errors import InputError, listing, suggest, warn
from . import metadata
from .cells import without_marks
from .files import PathLike, distinct_names, existing, replacing
from .gocad import SURFACE_SUFFIXES, tsurf_layer
from .sizes import MAX_DATA, within
from .table_units import to_si
from .tables import (
    EAST,
    NORTH,
    SHEET_SUFFIXES,
    TEXT_SUFFIXES,
    read_raw_table,
)

_WGS84 = CRS.from_epsg(4326)


def is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in TEXT_SUFFIXES + SHEET_SUFFIXES


@tool("Import points", "Survey", name="import_points", points=Output("points", "survey.points"))
def read_points(
    file: t.File,
    *,
    crs: t.Crs = None,
    x: str | None = None,
    y: str | None = None,
    layer: t.Rare = None,
    sheet: t.Rare = None,
    encoding: t.Rare = None,
    decimal: t.Decimal = None,
) -> gpd.GeoDataFrame:
    r"""Read points from a table or a vector file.

    Other tools read such files by themselves. This one shows what was read, and takes columns of
    any name.

    Args:
        file: CSV, text, xlsx, or any vector file that GDAL reads.
        crs: The CRS of the result. Coordinates that state none are taken to be in it, except
            columns named longitude and latitude, which are WGS 84.
        x: The column of eastings or longitudes, if it has no usual name.
        y: The column of northings or latitudes.
        layer: The layer, in a file that holds several.
        sheet: The worksheet.
        encoding: The code page of a text file that is not Unicode, such as cp1250.
        decimal: The decimal mark, where the file leaves it in doubt.

    Outputs:
        points: The points.

    Returns:
        A GeoDataFrame of points, with the file's other columns in SI units.

    Examples:
        >>> _ = Path("stations.csv").write_text("name,lon,lat\nS1,9,45\n")
        >>> round(gb.read_points("stations.csv", crs="EPSG:32632").geometry.x[0])
        500000
    """
    path = existing(file)
    if is_table(path):
        _refuse_unused(path, layer=layer)
        table = read_raw_table(path, sheet=sheet, encoding=encoding, decimal=decimal)
    else:
        _refuse_unused(path, sheet=sheet, decimal=decimal)
        table = read_features(path, layer, encoding)
    if isinstance(table, gpd.GeoDataFrame):
        _refuse_unused(path, x=x, y=y)
        points = _in_crs(table if "provenance" in table.attrs else with_heights(table), crs)
    else:
        points = points_from_columns(table, crs, x, y)
    xy = positions(points)
    if "provenance" not in points.attrs:
        _report_strays(points, xy)
    return to_si(points)


def read_vector(
    path: PathLike, *, crs: Any = None, layer: str | None = None, encoding: str | None = None
) -> gpd.GeoDataFrame:
    """Read points, lines or polygons from any vector file that GDAL reads, or a GOCAD TSurf.

    A TSurf gives a row for each surface: its `name`, and triangles with elevations in metres.

    Args:
        path: The file.
        crs: The CRS of the result, and of a file that states none.
        layer: The layer or surface, in a file that holds several.
        encoding: For a shapefile that does not state its code page, such as "cp1250".

    Returns:
        A GeoDataFrame.

    Examples:
        >>> edge = gpd.GeoSeries.from_wkt(["POLYGON ((9 45, 9.1 45, 9 45.1, 9 45))"], crs=4326)
        >>> edge.to_file("outline.gpkg")
        >>> round(gb.read_vector("outline.gpkg", crs="EPSG:32632").total_bounds[0])
        500000
    """
    path = existing(path)
    if path.suffix.lower() in SURFACE_SUFFIXES:
        return _in_crs(tsurf_layer(path, crs, layer), crs)
    table = read_features(path, layer, encoding)
    if not isinstance(table, gpd.GeoDataFrame):
        raise InputError(f"{source(table)} holds no geometry.")
    return to_si(_in_crs(table, crs))


def read_features(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    """A layer of a GDAL file as it stands, with or without geometry."""
    if path.suffix.lower() in (".zip", ".shz", ".kmz", ".ods"):
        within(path, MAX_DATA)
    try:
        names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
        if layer is None and path.suffix.lower() == ".gpx":  # it always lists five layers
            names = [
                name for name in names if len(pyogrio.read_bounds(path, name, max_features=1)[0])
            ]
            names = ["waypoints"] if "waypoints" in names else names
        if layer is None and len(names) != 1:
            raise InputError(
                f"{path.name} holds the layers {listing(names)}. Choose one by layer. A tool "
                f'takes it as {{path = "{path.name}", layer = "..."}}.'
            )
        if layer is not None and layer not in names:
            raise InputError(f"{path.name} has no layer '{layer}'. {suggest(layer, names)}")
        table = gpd.read_file(path, layer=layer or names[0], encoding=encoding, engine="pyogrio")
        tags = pyogrio.read_info(path, layer=layer or names[0])["layer_metadata"] or {}
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        mend = " Save it as xlsx or CSV." if path.suffix.lower() == ".xls" else ""
        raise InputError(f"{path.name} cannot be read as a vector layer: {error}{mend}") from error
    stored = metadata.decode(tags.get(metadata.KEY), path)
    table.attrs = {**stored.get("attrs", {}), "source": path.name}
    for column in () if stored else table.select_dtypes("number"):
        if kind_of(column) or column.casefold() not in ("id", "fid", "code"):
            values = table[column].to_numpy(float, na_value=np.nan)
            where, position = f"{path.name}, column '{column}'", kind_of(column) == "position"
            known = without_marks(values, where, position=position)
            if not np.array_equal(known, values, equal_nan=True):
                table[column] = known
    return table


def with_heights(points: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """3D points with their Z as `elevation` in metres, unless a column gives the ground."""
    geometry = points.geometry.to_numpy()
    solid = shapely.has_z(geometry) & (shapely.get_num_coordinates(geometry) == 1)
    column = first_column(points, GROUND) if solid.any() else None
    if not solid.any() or (column and points[column].notna().any()):
        return points
    heights = np.full(len(points), np.nan)
    heights[solid] = shapely.get_coordinates(geometry[solid], include_z=True)[:, 2]
    heights = without_marks(heights, f"{source(points)}, Z")
    if not np.nan_to_num(heights).any():  # as programs write points without a height
        return points
    axes = points.crs.axis_info if points.crs else []
    if len(axes) > 2:
        heights *= axes[2].unit_conversion_factor * (-1 if axes[2].direction == "down" else 1)
    elif axes and points.crs.is_projected and axes[0].unit_conversion_factor != 1:
        heights *= axes[0].unit_conversion_factor
        warn(f"{source(points)}: the points' Z is taken to be in {axes[0].unit_name}, as x and y.")
    return points.assign(**{column or "elevation": heights})


def write_geopackage(
    layer: gpd.GeoDataFrame, path: Path, provenance: Mapping[str, object] | None = None
) -> None:
    if layer.crs is None:
        raise InputError(f"The layer for {path.name} has no CRS. Give it one with set_crs.")
    # GeoPackage ignores the case of names, and keeps two for itself.
    geometry = layer.geometry.name
    own = (str(name) for name in layer.columns if name != geometry)
    fields = iter(distinct_names(own, ("fid", "geom", geometry)))
    names = [name if name == geometry else next(fields) for name in layer.columns]
    with replacing(path) as temporary:
        pyogrio.write_dataframe(
            layer.set_axis(names, axis="columns"),
            temporary,
            layer=path.stem,
            driver="GPKG",
            dataset_options={"VERSION": "1.3"},  # older QGIS warns about 1.4
            layer_metadata={metadata.KEY: metadata.encode(layer.attrs, provenance)},
        )


def _refuse_unused(path: Path, **options: str | None) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{listing(given)} would be ignored for a file like {path.name}.")


def missing_crs(table: pd.DataFrame) -> InputError:
    return InputError(
        f'{source(table)} does not say which CRS its coordinates are in. Give crs="EPSG:..." '
        "in Python or in the project file, or --crs on the command line."
    )


def _in_crs(layer: gpd.GeoDataFrame, crs: Any) -> gpd.GeoDataFrame:
    attrs = layer.attrs
    if layer.crs is None or layer.crs.name.startswith("Undefined"):
        if crs is None:
            raise missing_crs(layer)
        layer = layer.set_crs(parse_crs(crs), allow_override=True)
    if len(layer):
        check_range(layer, layer.geometry.bounds.to_numpy()[:, :2], layer.crs)
    if crs is not None and layer.crs != parse_crs(crs):
        layer.attrs = attrs
        layer = reproject(layer, parse_crs(crs))
    layer.attrs = attrs
    return layer


def points_from_columns(
    table: pd.DataFrame, crs: Any, x: str | None, y: str | None
) -> gpd.GeoDataFrame:
    angles: list[Any] = degree_columns(table)
    columns: list[Any] = [first_column(table, EAST), first_column(table, NORTH)]
    given = None if crs is None else parse_crs(crs)
    if x or y or not (all(columns) or all(angles)):
        try:
            columns = [find_column(table, x, EAST), find_column(table, y, NORTH)]
        except InputError as error:
            raise InputError(
                f"{error} Name the coordinate columns with x and y. A tool takes such a table as "
                f'{{path = "{source(table)}", x = "...", y = "..."}}.'
            ) from error
    elif all(angles) and (not all(columns) or (given and given.is_geographic)):
        columns = angles
    own = _stated_crs(table, columns, columns == angles, given) or given
    if columns == angles and not (own and own.is_geographic):
        own = _WGS84
    if own is None:
        raise missing_crs(table)

    if own.is_projected:
        xy = np.column_stack([_map_coordinates(table, column, own) for column in columns])
        if all(angles):
            _compare_with_degrees(table, xy, own, angles)
    else:
        xy = _lon_lat(table, columns)
    known = np.isfinite(xy).all(axis=1)
    if not known.all():
        warn(f"{place(table, int(known.argmin()))}: no position ({(~known).sum()} rows in all).")
    geometry = gpd.GeoSeries(gpd.points_from_xy(*xy.T), crs=own).where(known)
    points = gpd.GeoDataFrame(table.rename(columns={"geometry": "geometry_"}), geometry=geometry)
    points.attrs = table.attrs
    return _in_crs(points, given)


def _stated_crs(table: pd.DataFrame, columns: list, angles: bool, given: CRS | None) -> CRS | None:
    """The CRS in the titles of the coordinates, or in a line such as "# CRS: EPSG:2056"."""
    named = r"(?im)^\W*(?:crs|srs|projection|coordinates?(?: reference)?(?: system)?)\b.*"
    for text in (" ".join(columns), " ".join(re.findall(named, table.attrs.get("remarks", "")))):
        if len(codes := set(re.findall(r"(?i)EPSG\W{0,2}(\d{4,5})", text))) == 1:
            own = parse_crs(f"EPSG:{codes.pop()}")
            if own.is_geographic != angles:
                return None
            if given is not None and given != own and not angles:
                warn(f"{source(table)} says that it is in {crs_label(own)}, and is read so.")
            return own
    return None


def _lon_lat(table: pd.DataFrame, columns: list) -> Array:
    return np.column_stack(
        [degrees(table, *one) for one in zip(columns, ("EW", "NS"), strict=True)]
    )


def _map_coordinates(table: pd.DataFrame, column: str, crs: CRS) -> Array:
    """A column in the CRS's own unit, which is also that of a column that states none."""
    values, stated = numbers(table, column, quantity="length"), stated_unit(table, column)
    size = unit_size(stated.unit, "length") if stated else None
    own = crs.axis_info[0].unit_conversion_factor
    if size is None:
        return values
    return stated_numbers(table, column) if abs(size / own - 1) < 1e-5 else values / own  # any foot


def check_range(table: pd.DataFrame, xy: Array, crs: CRS) -> None:
    """Refuse degrees that are taken for metres and the reverse; report what lies off the CRS."""
    known = np.isfinite(xy).all(axis=1)
    beyond = (np.abs(xy[:, 0]) > 360) | (np.abs(xy[:, 1]) > 90)
    if crs.is_geographic:
        problem = "this is no longitude and latitude. Are the two swapped, or in another CRS?"
        refuse_rows(table, beyond, problem)
        report_outside(table, crs, *xy.T)
    elif known.any() and crs.area_of_use:
        lon, lat = Transformer.from_crs(crs, _WGS84, always_xy=True).transform(*xy[known].T)
        if not beyond.any() and np.ptp(xy[known], axis=0).max() < 5 and xy[known].any():
            raise InputError(
                f"The coordinates of {source(table)} look like degrees, but {crs_label(crs)} is "
                'projected. Name the columns lon and lat, or give the file crs="EPSG:4326".'
            )
        if not in_area(crs, lon, lat).any():
            warn(
                f"{source(table)} lies outside the area of {crs_label(crs)}. "
                "Check the CRS, and that x and y are not swapped."
            )
        elif (outside := ~in_area(crs, lon, lat)).any():
            row = int(np.flatnonzero(known)[outside.argmax()])
            warn(f"{place(table, row)} lies outside the area of {crs_label(crs)}. Check it.")


def _compare_with_degrees(table: pd.DataFrame, xy: Array, crs: CRS, columns: list) -> None:
    try:
        lon, lat = _lon_lat(table, columns).T
    except InputError:  # they are not used
        return
    expected = np.column_stack(
        Transformer.from_crs(_WGS84, crs, always_xy=True).transform(lon, lat)
    )
    offset = np.hypot(*(xy - expected).T) * crs.axis_info[0].unit_conversion_factor
    if (apart := offset > 50).any():  # more than rounding or a rough datum shift explains
        row = int(apart.argmax())
        warn(
            f"{place(table, row)}: x and y lie {offset[row]:.0f} m from the longitude and latitude "
            f"({apart.sum()} of {len(table)} rows disagree). x and y are used. Check the CRS."
        )


def _report_strays(points: gpd.GeoDataFrame, xy: Array) -> None:
    if np.isfinite(xy).all(axis=1).sum() < 5:
        return
    distance = np.hypot(*(xy - np.nanmedian(xy, axis=0)).T)
    usual = np.nanquantile(distance, 0.75)
    if usual > 0 and (far := distance > 20 * usual).any():
        warn(f"{place(points, int(far.argmax()))} lies far from the other points. Check it.")
