"""Rasters: anything that GDAL reads in; Cloud-Optimised GeoTIFF out.

The unit of a band comes from the band, its tags, its description or a vertical CRS. Without one
it is in SI, unless the map is in feet: such a raster is refused until a tag `units` states it.

Voids that the file does not declare are found by the same marks as in tables, from −999 and 999
outwards. A void that is filled with 0 cannot be found. Longitudes may run from 0 to 360, and a
study may lie across the date line. A DEM may have any size, as it is read in parts and only where
it is needed. One whose values are in feet is read whole.
"""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio
import rioxarray
import xarray as xr
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..layers.crs import parse_crs
from ..layers.rasters import split_bands
from ..layers.units import SYMBOLS, Measure, datum, is_unstated, measure, split_unit
from ..layers.voids import without_voids
from ..runtime.errors import InputError
from . import metadata
from .files import PathLike, existing, replacing, write_text


def read_raster(path: PathLike, *, crs: Any = None) -> xr.Dataset:
    """Read any raster that GDAL reads, in SI units and with NaN where it has no data.

    Voids such as −32768 are found even if the file does not declare them.

    A raster that gis_basin wrote comes back as it was. In any other, each band is a variable,
    named by its description or else "band_1", "band_2", and is read only when it is used.

    Args:
        path: The file.
        crs: The CRS of a file that states none.

    Returns:
        A Dataset over (`y`, `x`), with a variable for each band.

    Examples:
        >>> grid = gb.Grid((500_000, 5_000_000, 500_400, 5_000_200), spacing=100, crs="EPSG:32632")
        >>> gb.save(gb.ground_surface(650, grid), "dem.tif")
        >>> gb.read_raster("dem.tif").elevation.shape
        (2, 4)
    """
    path = existing(path)
    try:
        quiet = warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
        with quiet, rasterio.open(path) as file:
            stored = metadata.decode(file.tags().get(metadata.KEY), path)
            if stored and len(stored["bands"]) == file.count and file.crs:
                return _restore(file, stored)
            if file.transform.is_identity or not file.count:
                raise InputError(f"{path.name} is not one georeferenced raster.")
            return _open_foreign(path, file, crs)
    except RasterioError as error:
        raise InputError(f"{path.name} cannot be read as a raster: {error}") from error


def _open_foreign(path: Path, file: rasterio.DatasetReader, crs: Any) -> xr.Dataset:
    if file.crs is None and crs is None:
        raise InputError(f'{path.name} has no CRS. Give one with crs="EPSG:...", or --crs.')
    own = CRS.from_user_input(file.crs) if file.crs else parse_crs(crs)
    data: Any = rioxarray.open_rasterio(path, mask_and_scale=True, cache=False)
    if file.transform.b or file.transform.d:
        data = data.rio.write_crs(own).rio.reproject(own)
    vertical = next((axis for axis in own.axis_info if axis.direction == "up"), None)
    layer = xr.Dataset(attrs={"source": path.name})
    for index, title in enumerate(file.descriptions):
        unit = _band_unit(file, index)
        found = (
            measure(unit)
            if unit
            else vertical and Measure("length", vertical.unit_conversion_factor)
        )
        if (
            not (unit or found)
            and own.is_projected
            and own.axis_info[0].unit_conversion_factor != 1
        ):
            raise InputError(
                f"{path.name} is mapped in feet, and does not say in which unit its values are. "
                f'State it, as ft or m for a length, with rio edit-info --tag units=ft "{path}". '
                "In QGIS, copy it with Raster > Conversion > Translate and -mo units=ft."
            )
        name = title if title and title not in layer.variables else f"band_{index + 1}"
        values = data.isel({data.dims[0]: index}, drop=True)
        values.attrs = {}
        packing = file.scales[index], file.offsets[index]
        layer[name] = without_voids(values, path.name, found.size if found else 1, packing)
        if unit:
            layer[name].attrs["units"] = SYMBOLS.get(found.quantity, unit) if found else unit
    return layer.rio.write_crs(own)


def _band_unit(file: rasterio.DatasetReader, index: int) -> str:
    """The unit of a band, or of its tags or its description; "" if none is stated."""
    tags = {key.casefold(): value for key, value in (file.tags() | file.tags(index + 1)).items()}
    keys = ("units", "unit", "unittype", "z_units", "zunits", "vertical_units", "vertical_unit")
    stated = [
        file.units[index],
        *map(tags.get, keys),
        split_unit(file.descriptions[index] or "")[1],
    ]
    return next(
        (u for u in stated if u and not is_unstated(u) and (measure(u) or not datum(u))), ""
    )


def _restore(file: rasterio.DatasetReader, stored: dict[str, Any]) -> xr.Dataset:
    values = file.read(masked=True).filled(np.nan).astype(float)
    layer = xr.Dataset(attrs=stored["attrs"])
    for name, attrs in stored["variables"].items():
        own = [i for i, item in enumerate(stored["bands"]) if item["variable"] == name]
        if dim := stored["bands"][own[0]].get("dim"):
            layer[name] = ((dim, "y", "x"), values[own], attrs)
            labels = [stored["bands"][i]["label"] for i in own]
            layer = layer.assign_coords({dim: (dim, labels, stored["coords"][dim])})
        else:
            layer[name] = (("y", "x"), values[own[0]], attrs)
    shift = file.transform
    layer = layer.assign_coords(
        x=shift.c + shift.a * (np.arange(file.width) + 0.5),
        y=shift.f + shift.e * (np.arange(file.height) + 0.5),
    )
    return layer.rio.write_crs(file.crs).rio.write_transform(shift).rio.write_coordinate_system()


def write_geotiff(
    layer: xr.Dataset, path: Path, provenance: Mapping[str, object] | None = None
) -> None:
    """Write each variable as a band, or as one band for each step of a third dimension."""
    if layer.rio.crs is None:
        raise InputError(f"The layer for {path.name} has no CRS. Give it one with rio.write_crs.")
    bands = split_bands(layer)
    transform = layer.rio.transform(recalc=min(layer.rio.shape) > 1)
    described = [
        {"variable": band.name, **({"dim": dim, "label": band[dim].item()} if dim else {})}
        for _, dim, band in bands
    ]
    tags = metadata.encode(
        layer.attrs,
        provenance,
        bands=described,
        variables={name: variable.attrs for name, variable in layer.data_vars.items()},
        coords={dim: layer[dim].attrs for _, dim, _ in bands if dim},
    )
    height, width = layer.rio.shape
    profile = {"width": width, "height": height, "count": len(bands), "dtype": "float32"}
    profile |= {"crs": layer.rio.crs, "transform": transform, "nodata": np.nan}
    options = {"compress": "deflate", "predictor": "yes", "overview_resampling": "average"}
    options["blocksize"] = "128" if max(height, width) <= 512 else "512"  # tiles are padded
    options["overviews"] = "none" if max(height, width) <= 512 else "auto"
    with (
        replacing(path) as temporary,
        rasterio.open(temporary, "w", driver="COG", **profile, **options) as file,
    ):
        file.update_tags(**{metadata.KEY: tags})
        for number, (title, _, band) in enumerate(bands, 1):
            file.write(band.values.astype("float32"), number)
            file.set_band_description(number, title)
            file.set_band_unit(number, band.attrs.get("units", ""))


def write_band(raster: Path, number: int, path: Path) -> None:
    """Write a VRT file that gives one band of the GeoTIFF beside it."""

    def add(parent: ElementTree.Element, tag: str, text: str = "", **more: str) -> Any:
        child = ElementTree.SubElement(parent, tag, more)
        child.text = text
        return child

    with rasterio.open(raster) as file:
        size = {"rasterXSize": str(file.width), "rasterYSize": str(file.height)}
        root = ElementTree.Element("VRTDataset", size)
        add(root, "SRS", file.crs.to_wkt())
        add(root, "GeoTransform", ", ".join(map(repr, file.transform.to_gdal())))
        add(add(root, "Metadata"), "MDI", "gis_basin", key="made_by")  # for the plugin
        band = add(root, "VRTRasterBand", dataType="Float32", band="1")
        add(band, "Description", file.descriptions[number - 1])
        add(band, "UnitType", file.units[number - 1] or "")
    add(band, "NoDataValue", "nan")
    source = add(band, "SimpleSource")
    add(source, "SourceFilename", raster.name, relativeToVRT="1", shared="0")
    add(source, "SourceBand", str(number))
    ElementTree.indent(root)
    write_text(path, ElementTree.tostring(root, encoding="unicode") + "\n")
