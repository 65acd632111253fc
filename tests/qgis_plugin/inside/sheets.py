"""Inside QGIS: the print layouts, and rasters as the 3D view takes them."""

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsPointXY,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QColor


def _layouts():
    return QgsProject.instance().layoutManager().printLayouts()


def describe():
    """Each layout's title, the layers that its map draws, the map's middle and its legend."""
    found = {}
    for layout in _layouts():
        frame, title, legend = map(layout.itemById, ("map", "title", "legend"))
        drawn = [layer.name() for layer in frame.layersToRender() if frame.isVisible()]
        found[layout.name()] = own = {"title": title and title.text(), "drawn": drawn}
        own["middle"] = [round(frame.extent().center().x()), round(frame.extent().center().y())]
        model = legend and legend.model()
        own["legend"] = legend and [
            [model.node2index(node).data(), [e.data(0) for e in model.layerLegendNodes(node)]]
            for node in model.rootGroup().findLayers()
        ]
    return found


def add_own(name, layer_name):
    """A layout of the user's, with a map that is locked on one layer."""
    project = QgsProject.instance()
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(name)
    frame, (layer,) = QgsLayoutItemMap(layout), project.mapLayersByName(layer_name)
    frame.setId("map")
    frame.attemptResize(QgsLayoutSize(100, 100))
    frame.setCrs(layer.crs())
    frame.setExtent(layer.extent())
    frame.setLayers([layer])
    frame.setKeepLayerSet(True)
    layout.addLayoutItem(frame)
    project.layoutManager().addLayout(layout)


def arrows(move_to=None):
    """How far from the left the north arrows are, after a move by the user."""
    found = list(filter(None, (layout.itemById("north") for layout in _layouts())))
    for arrow in found if move_to else ():
        arrow.attemptMove(QgsLayoutPoint(move_to, 10))
    return [arrow.positionWithUnits().x() for arrow in found]


def export(folder):
    for layout in _layouts():
        QgsLayoutExporter(layout).renderPageToImage(0, dpi=60).save(
            f"{folder}/{layout.name()[:2]}.png"
        )


def terrain(x, y):
    """What each raster gives as terrain at a place. The 3D view reads a layer's first band."""
    return {
        layer.name(): layer.dataProvider().sample(QgsPointXY(x, y), 1)[0]
        for layer in QgsProject.instance().mapLayers().values()
        if isinstance(layer, QgsRasterLayer) and layer.isValid()
    }


def layer_id(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer.id()


def save_and_reopen(path):
    assert QgsProject.instance().write(path) and QgsProject.instance().read(path)


def edit(name, point, values):
    """Type into the attribute table, and leave the edits unsaved. False if the layer is locked."""
    (layer,) = QgsProject.instance().mapLayersByName(name)
    if not layer.startEditing():
        return False
    (feature,) = layer.getFeatures(f"name = '{point}'")
    fields = layer.fields()
    return all(
        layer.changeAttributeValue(feature.id(), fields.indexOf(k), v) for k, v in values.items()
    )


def restyle(name, title):
    """Paint a layer's first class black, and retitle its layout."""
    (layer,) = QgsProject.instance().mapLayersByName(name)
    if isinstance(layer, QgsRasterLayer):
        ramp = layer.renderer().shader().rasterShaderFunction()
        first, *rest = ramp.colorRampItemList()
        first.color = QColor("black")
        ramp.setColorRampItemList([first, *rest])
    else:
        layer.renderer().rootRule().children()[0].symbol().setColor(QColor("black"))
    for layout in _layouts():
        if layout.itemById("map").layers()[-1] is layer:
            layout.itemById("title").setText(title)


def legends():
    """Each layer's labels and colours."""
    found = {}
    for layer in QgsProject.instance().mapLayers().values():
        if isinstance(layer, QgsRasterLayer):
            entries = layer.renderer().legendSymbologyItems()
        else:
            entries = [
                (e.label(), e.symbol().color()) for e in layer.renderer().legendSymbolItems()
            ]
        found[layer.name()] = [[label, colour.name()] for label, colour in entries]
    return found


def as_on_windows(yes):
    """Have a run close its results' files first."""
    from gis_basin_qgis import runs

    runs.FILES_ARE_LOCKED = yes
