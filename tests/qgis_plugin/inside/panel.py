"""Inside QGIS: the dock, worked by clicks."""

from desk import plugin, wait
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QPushButton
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
    if hasattr(page, "hint"):
        state["hint"] = page.hint.text()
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
    click_places(iface.mapCanvas(), points, crs)
    return _state()


def click_places(canvas, points, crs):
    """After several, end the line."""
    own = canvas.mapSettings().destinationCrs()
    to_map = QgsCoordinateTransform(QgsCoordinateReferenceSystem(crs), own, QgsProject.instance())
    for point in points:
        at = canvas.getCoordinateTransform().transform(to_map.transform(QgsPointXY(*point)))
        _click(canvas.viewport(), at.x(), at.y())
    if len(points) > 1:
        _click(canvas.viewport(), 5, 5, RIGHT)


def click_curve(frequency):
    import math

    left, right, low, high = _page().answer["axis"]
    across = left + (right - left) * math.log(frequency / low) / math.log(high / low)
    _click(_page().picture, across * _page().picture.width(), 50)
    return _state()


def click_image(points):
    """On a dispersion curve's picture, at frequencies and velocities."""
    import math

    picture = _page().picture
    for point in points:
        across, up = (
            first + (last - first) * math.log(value / low) / math.log(high / low)
            for value, (first, last, low, high) in zip(point, _page().answer["axes"])  # noqa: B905
        )
        _click(picture, across * picture.width(), (1 - up) * picture.height())


def export(path):
    press("Export…")
    (dialog,) = [own for own in _page().findChildren(QFileDialog) if own.isVisible()]
    dialog.selectFile(path)
    dialog.accept()
    return _state()


def open_3d():
    """Returns the heights of each layer that the view draws, and the titles of the 3D views."""
    press("3D view")
    heights = {
        layer.name(): [p.z() for one in layer.getFeatures() for p in one.geometry().vertices()]
        for layer in iface.mapCanvas().layers()
        if layer.renderer3D()
    }
    titles = [own.windowTitle() for own in QApplication.allWidgets() if own.isVisible()]
    return {k: [min(v), max(v)] for k, v in heights.items()}, [t for t in titles if "3D" in t]


def close_3d():
    for own in [own for own in QApplication.allWidgets() if own.windowTitle().startswith("3D Map")]:
        own.close()


def picture(path):
    QTest.qWait(2500)
    QApplication.primaryScreen().grabWindow(0).save(path)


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
