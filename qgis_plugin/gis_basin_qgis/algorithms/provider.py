"""The provider: an algorithm for each tool, and two for whole projects."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import environment
from .projects import Demo, RunProject
from .tools import ToolAlgorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "gis_basin"

    def name(self) -> str:
        return "GIS Basin"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(environment.HERE / "icon.svg")

    def versionInfo(self) -> str:
        return environment.known_tools()["version"]

    def loadAlgorithms(self) -> None:
        tools = map(ToolAlgorithm, environment.known_tools()["tools"])
        for algorithm in (RunProject(), Demo(), *tools):
            self.addAlgorithm(algorithm)

    # Other formats would lose the record of units and origin that later tools read.
    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg"]

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        return [("GTiff", "tif")]

    def supportsNonFileBasedOutput(self) -> bool:
        return False
