"""Inside QGIS: installing the plugin, waiting, and describing what the project holds."""

import time

import qgis.utils
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.utils import iface

NAME = "gis_basin_qgis"


def plugin():
    return qgis.utils.plugins[NAME]


def wait(condition, seconds=110):
    deadline, loop = time.monotonic() + seconds, QEventLoop()
    while not condition():
        assert time.monotonic() < deadline, "QGIS waited in vain"
        QTimer.singleShot(20, loop.quit)
        loop.exec()


def install(archive):
    """As "Install from ZIP" does. Returns what a user without an environment is told."""
    import sys

    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(archive)
    wait(lambda: notices(), 30)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("gis_basin:demo")
    return {
        "notices": notices(),
        "algorithms": [a.name() for a in plugin().provider.algorithms()],
        "refusal": algorithm.checkParameterValues({}, context())[1],
        "imported": [name for name in ("gis_basin", "netCDF4", "xarray") if name in sys.modules],
    }


def notices():
    return [item.text() for item in iface.messageBar().items() if item.title() == "GIS Basin"]


def context():
    from processing.tools.dataobjects import createContext

    return createContext()


def set_up(action, path=""):
    """Press a button of the set-up dialog, and return its status and its log."""
    from gis_basin_qgis import environment
    from gis_basin_qgis.dialogs.setup import SetupDialog

    dialog = SetupDialog()
    dialog.ready.connect(plugin()._set_up)
    (dialog.folder if action == "create" else dialog.python).setFilePath(path)
    getattr(dialog, f"{action}_environment")()
    wait(lambda: not dialog.busy)
    return dialog.status.text(), dialog.log.toPlainText(), environment.chosen()


def set_variables(variables):
    import os

    for name, value in variables.items():
        os.environ.pop(name) if value is None else os.environ.update({name: value})


def clear():
    for layer in QgsProject.instance().mapLayers().values():
        if layer.isEditable():  # or QGIS would ask whether to save
            layer.rollBack()
    QgsProject.instance().clear()
    iface.messageBar().clearWidgets()


def open_project(path, crs=None):
    assert QgsProject.instance().read(path)
    if crs:
        QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(crs))
        iface.mapCanvas().zoomToFullExtent()
    box = iface.mapCanvas().extent()
    return QgsProject.instance().crs().authid(), bounds(box)


def bounds(box):
    return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]


def layers():
    found = []
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        layer, top = node.layer(), node
        while top.parent().parent() is not None:
            top = top.parent()
        item = {"name": layer.name(), "valid": layer.isValid(), "crs": layer.crs().authid()}
        item.update(source=layer.source(), bounds=bounds(layer.extent()), seen=node.isVisible())
        item.update(group=top.name(), renderer=layer.renderer() and layer.renderer().type())
        if isinstance(layer, QgsRasterLayer):
            item["band"] = layer.renderer().usesBands()[0]
        found.append(item)
    return found


def value_at(name, x, y):
    """The value that a raster layer shows at a place, and whether that is drawn in a colour."""
    from qgis.core import QgsPointXY, QgsRectangle

    (layer,) = QgsProject.instance().mapLayersByName(name)
    band = layer.renderer().usesBands()[0]
    block = layer.renderer().block(band, QgsRectangle(x - 1, y - 1, x + 1, y + 1), 1, 1)
    return layer.dataProvider().sample(QgsPointXY(x, y), band)[0], bool(block.color(0, 0) >> 24)


def reload_plugin():
    qgis.utils.unloadPlugin(NAME)
    gone = QgsApplication.processingRegistry().providerById("gis_basin") is None
    qgis.utils.loadPlugin(NAME)
    qgis.utils.startPlugin(NAME)
    return gone, len(plugin().provider.algorithms())


def process_id():
    import os

    return os.getpid()


def show_toolbox():
    """Open the toolbox at the plugin's groups, for the manual's picture."""
    iface.messageBar().clearWidgets()
    toolbox = qgis.utils.plugins["processing"].toolbox
    iface.mainWindow().resize(1400, 950)
    toolbox.show()
    tree = toolbox.algorithmTree
    for row in range(tree.model().rowCount()):
        if (index := tree.model().index(row, 0)).data() == "GIS Basin":
            tree.expand(index)
            tree.expand(tree.model().index(0, 0, index))
            tree.scrollTo(index, tree.ScrollHint.PositionAtTop)
