"""The QGIS plugin of gis_basin.

It imports only what QGIS ships. The library runs in a child process, because QGIS has loaded its
own numpy and GDAL, and importing others beside them crashes it.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
