"""Layers as users hold them, as files that the library reads.

A file that says all there is to say is passed as it is. Anything else is written to a copy as QGIS
shows it: selected, filtered, edited, joined, and in the CRS that the user assigned.
"""

from __future__ import annotations

import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ..child import Cancelled, Failure
from ..results import file_of

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm")
_KEY = "gis_basin"  # of the metadata in which a result keeps its units and origin


def _copy_path(name: str, suffix: str, work: Path) -> Path:
    """A file with the layer's name, which the library's messages then show."""
    return Path(tempfile.mkdtemp(dir=work)) / (re.sub(r"[^\w-]+", "_", name)[:60] + suffix)


def _layer_name(layer: Any) -> str:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return parts.get("layerName") or ""


def vector_as_stored(layer: Any) -> dict[str, str] | None:
    """The layer's own file and the options for reading it, if the two are the same."""
    path = file_of(layer)
    if layer.providerType() != "ogr" or not path or not path.is_file():
        return None
    stored = layer.dataProvider()
    if (
        layer.isModified()
        or layer.subsetString()
        or layer.fields().names() != stored.fields().names()
    ):
        return None
    if re.search(r"\|(?!layername=)", layer.source()):
        return None
    suffix, name = path.suffix.lower(), _layer_name(layer)
    if suffix in _TABLES and not layer.isSpatial():  # the library reads tables better than OGR
        return {"path": str(path), **({"sheet": name} if name and "xls" in suffix else {})}
    if suffix == ".gpkg" and layer.crs() == stored.crs():
        return {"path": str(path), "layer": name or stored.subLayers()[0].split("!!::!!")[1]}
    return None


def vector_copy(source: Any, layer: Any, work: Path, context: Any, feedback: Any) -> dict[str, str]:
    """Write the features of a source, which may be a part of `layer`."""
    path = _copy_path(source.sourceName() or "layer", ".gpkg", work)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    options.layerOptions = ["FID=copied_row", "GEOMETRY_NAME=copied_shape", "SPATIAL_INDEX=NO"]
    shape = QgsWkbTypes.linearType(source.wkbType())
    writer = QgsVectorFileWriter.create(
        str(path), source.fields(), shape, source.sourceCrs(), context.transformContext(), options
    )
    fine = QgsVectorFileWriter.WriterError.NoError
    for feature in source.getFeatures():
        if feedback.isCanceled():
            del writer
            raise Cancelled
        if feature.hasGeometry() and shape != source.wkbType():
            geometry = feature.geometry()
            geometry.convertToStraightSegment()
            feature.setGeometry(geometry)
        if writer.hasError() != fine or not writer.addFeature(feature):
            break
    problem = writer.errorMessage() if writer.hasError() != fine else ""
    del writer  # closes the file
    if problem:
        raise Failure(f"The layer {source.sourceName()} cannot be passed on: {problem}")
    original = layer and file_of(layer)
    if original and original.suffix.lower() == ".gpkg" and original.is_file():
        _copy_vector_metadata(original, _layer_name(layer), path)
    return {"path": str(path)}


def _copy_vector_metadata(original: Path, name: str, copy: Path) -> None:
    source = gdal.OpenEx(str(original), gdal.OF_VECTOR)
    text = source.GetLayer(name or 0).GetMetadataItem(_KEY)
    if text:
        target = gdal.OpenEx(str(copy), gdal.OF_VECTOR | gdal.OF_UPDATE)
        target.GetLayer(0).SetMetadataItem(_KEY, text)


def raster_file(layer: Any, work: Path, context: Any) -> dict[str, str]:
    stored = layer.dataProvider()
    if layer.providerType() in ("wms", "arcgismapserver") or not stored.xSize():
        raise Failure(
            f"{layer.name()} is a web map or has no grid. Export its values to a GeoTIFF."
        )
    bands = range(1, layer.bandCount() + 1)
    masked = any(stored.userNoDataValues(band) for band in bands)
    from_gdal = layer.providerType() == "gdal"
    if from_gdal and Path(layer.source()).is_file() and layer.crs() == stored.crs() and not masked:
        return {"path": str(Path(layer.source()).resolve())}
    path = _copy_path(layer.name(), ".tif", work)
    pipe = QgsRasterPipe()
    pipe.set(stored.clone())
    size = stored.xSize(), stored.ySize(), stored.extent()
    ended = QgsRasterFileWriter(str(path)).writeRaster(
        pipe, *size, layer.crs(), context.transformContext()
    )
    if ended != QgsRasterFileWriter.WriterError.NoError:
        raise Failure(f"The raster {layer.name()} cannot be passed on. Export it to a GeoTIFF.")
    if from_gdal:
        source, target = gdal.Open(layer.source()), gdal.Open(str(path), gdal.GA_Update)
        if text := source.GetMetadataItem(_KEY):
            target.SetMetadataItem(_KEY, text)
        for band in bands:
            target.GetRasterBand(band).SetDescription(source.GetRasterBand(band).GetDescription())
            target.GetRasterBand(band).SetUnitType(source.GetRasterBand(band).GetUnitType())
    return {"path": str(path)}


def loose_file(value: Any, context: Any) -> Path | None:
    """The file that a value names, unless it stands for a layer of the project."""
    if not isinstance(value, str) or "|" in value:
        return None
    try:
        path = Path(value).resolve()
        if not path.is_file():
            return None
    except OSError:  # a source that is too long or too odd for a path
        return None
    loaded = QgsProcessingUtils.mapLayerFromString(value, context, False)
    held = loaded and context.project() and context.project().mapLayer(loaded.id())
    return None if held else path


def crs_of_cube(path: str) -> list[Any]:
    """The CRS of a model or a voxet, if GDAL finds one."""
    with suppress(RuntimeError, AttributeError):
        cube = gdal.Open(path)
        for name in [path, *(name for name, _ in cube.GetSubDatasets())]:
            if text := gdal.Open(name).GetProjection():
                return [QgsCoordinateReferenceSystem.fromWkt(text)]
    return []
