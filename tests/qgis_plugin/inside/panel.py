"""Inside QGIS: the dock, worked by clicks."""

from desk import plugin, wait
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QApplication, QPushButton
from qgis.utils import iface

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def _page():
    return plugin().dock.tabs.currentWidget()


def _state():
    """What the open tab shows once it has settled, and whether it had to wait for the library."""
    page, server = _page(), plugin().dock.server
    waited = server.busy
    wait(
        lambda: (
            not server.busy and not (hasattr(page, "picture") and page.picture._settled.isActive())
        )
    )
    state = {**page.answer, "waited": waited}
    if hasattr(page, "picture"):
        state.update(drawn=page.picture.image is not None, text=page.picture.text())
    if hasattr(page, "verdict"):
        state["verdict"] = page.verdict.toPlainText()
    return state


def _click(widget, x, y, button=LEFT):
    for kind in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonRelease):
        event = QMouseEvent(kind, QPointF(x, y), button, button, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(widget, event)


def turn_to(title):
    plugin().show_dock()
    dock = plugin().dock
    dock.tabs.setCurrentWidget(dock.pages[title])
    return _state()


def click_map(points, crs):
    """Click places; after several, end the line. Adds the size of a pixel as a share of the map."""
    canvas = iface.mapCanvas()
    own = canvas.mapSettings().destinationCrs()
    to_map = QgsCoordinateTransform(QgsCoordinateReferenceSystem(crs), own, QgsProject.instance())
    for point in points:
        at = canvas.getCoordinateTransform().transform(to_map.transform(QgsPointXY(*point)))
        _click(canvas.viewport(), at.x(), at.y())
    if len(points) > 1:
        _click(canvas.viewport(), 5, 5, RIGHT)
    return _state()


def click_curve(frequency):
    import math

    left, right, low, high = _page().answer["axis"]
    across = left + (right - left) * math.log(frequency / low) / math.log(high / low)
    _click(_page().picture, across * _page().picture.width(), 50)
    return _state()


def choose(station):
    combo = _page().station
    combo.setCurrentText(station)
    combo.activated.emit(combo.currentIndex())
    return _state()


def press(text, f0=None):
    if f0:
        _page().f0.setValue(f0)
    next(button for button in _page().findChildren(QPushButton) if button.text() == text).click()
    return _state()


def slide(index, quantity):
    page = _page()
    page.quantity.setCurrentIndex(page.quantity.findData(quantity))
    page.quantity.activated.emit(page.quantity.currentIndex())
    _state()
    page.slider.setValue(index)
    return page.layer().name()


def close():
    plugin().dock.close()
