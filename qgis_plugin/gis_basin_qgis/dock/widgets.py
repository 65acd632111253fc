"""What the dock's tabs are made of: a page, a picture that the library draws, and map tools."""

from __future__ import annotations

import base64
import html
from typing import Any, Callable

from qgis.core import QgsCoordinateTransform, QgsGeometry, QgsProject, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import QSize, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPixmap
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..dialogs.choosers import ResultChooser
from .server import Server

_MARK = "#e6007e"


class Picture(QLabel):
    """A figure at the widget's size.

    `clicked` gives fractions of its width and its height, upwards.
    """

    clicked = pyqtSignal(float, float)
    resized = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(wordWrap=True, alignment=Qt.AlignmentFlag.AlignCenter)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(QSize(240, 160))
        self.image: QPixmap | None = None
        self._cursor: float | None = None
        self.marks: list[Any] = []
        self._settled = QTimer(self, singleShot=True, interval=200)
        self._settled.timeout.connect(self.resized)

    def size_wanted(self) -> list[float]:
        return [self.width(), self.height(), self.devicePixelRatioF()]

    def show_png(self, text: str) -> None:
        self.image = QPixmap()
        self.image.loadFromData(base64.b64decode(text))
        self.setScaledContents(True)
        self.setPixmap(self.image)

    def show_text(self, text: str) -> None:
        self.image = None
        self.setText(html.escape(text, quote=False))

    def save(self) -> None:
        if self.image is not None:
            path, _ = QFileDialog.getSaveFileName(self, "Save the picture", "", "PNG (*.png)")
            if path:
                self.image.save(path if path.lower().endswith(".png") else f"{path}.png")

    def show_cursor(self, across: float | None) -> None:
        self._cursor = across
        self.update()

    def show_marks(self, marks: list[Any]) -> None:
        self.marks = marks
        self.update()

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)
        if self.image is None:
            return
        painter, width, height = QPainter(self), self.width(), self.height()
        painter.setPen(QColor(_MARK))
        if self._cursor is not None:
            painter.drawLine(x := round(self._cursor * width), 0, x, height)
        for across, up in self.marks:
            painter.drawEllipse(round(across * width) - 4, round((1 - up) * height) - 4, 8, 8)
        painter.end()

    def resizeEvent(self, event: Any) -> None:
        self._settled.start()

    def mousePressEvent(self, event: Any) -> None:
        if self.image is not None:
            self.clicked.emit(event.pos().x() / self.width(), 1 - event.pos().y() / self.height())


class Sketch(QgsMapTool):
    """Gives a point for each click or, for lines, the points clicked before a right click."""

    drawn = pyqtSignal(list)

    def __init__(self, canvas: Any, line: bool) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._line = line
        self._points: list[Any] = []
        self._marked: tuple[Any, Any] | None = None
        types = QgsWkbTypes.GeometryType
        self._band = QgsRubberBand(canvas, types.LineGeometry if line else types.PointGeometry)
        self._band.setStrokeColor(QColor(_MARK))
        self._band.setFillColor(QColor(0, 0, 0, 0))
        self._band.setWidth(3)
        self._band.setIconSize(16)
        canvas.destinationCrsChanged.connect(self._redraw)

    def mark(self, points: list[Any]) -> None:
        """Show a place on the map, given in the map's CRS."""
        if not points:
            self._marked = None
        else:
            shape = QgsGeometry.fromPolylineXY if self._line else QgsGeometry.fromMultiPointXY
            self._marked = shape(points), self.canvas().mapSettings().destinationCrs()
        self._redraw()

    def show_mark(self, visible: bool) -> None:
        self._band.setVisible(visible)

    def _redraw(self) -> None:
        if self._marked is None:
            self._band.reset(QgsWkbTypes.GeometryType.LineGeometry)
            return
        geometry, crs = QgsGeometry(self._marked[0]), self.canvas().mapSettings().destinationCrs()
        geometry.transform(QgsCoordinateTransform(self._marked[1], crs, QgsProject.instance()))
        self._band.setToGeometry(geometry, None)

    def remove(self) -> None:
        self.canvas().destinationCrsChanged.disconnect(self._redraw)
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._band)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._points.append(event.mapPoint())
            self.mark(self._points)
            if not self._line:
                self._finish()
        elif self._points:
            self._points += [event.mapPoint()] if len(self._points) == 1 else []
            self._finish()

    def canvasDoubleClickEvent(self, event: Any) -> None:
        if len(self._points) > 1:
            QTimer.singleShot(150, self._finish)  # after the release that follows

    def canvasMoveEvent(self, event: Any) -> None:
        if self._points:
            self.mark([*self._points, event.mapPoint()])

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._points = []
            self.mark([])

    def _finish(self) -> None:
        points, self._points = self._points, []
        if points:
            self.mark(points)
            self.drawn.emit(points)


class Page(QWidget):
    """A tab: a row that starts with the choice of a result, and whatever shows it."""

    tool: Sketch | None = None

    def __init__(self, iface: Any, server: Server, what: str, find: Callable[[], list]) -> None:
        super().__init__()
        self.iface, self.server = iface, server
        self.chooser = ResultChooser(find, "netCDF (*.nc)")
        self.chooser.changed.connect(lambda: self.update_view())
        self.row = QHBoxLayout()
        self.row.addWidget(QLabel(what))
        self.row.addWidget(self.chooser, 1)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(4, 4, 4, 4)
        self.column.addLayout(self.row)

    def add_button(self, text: str, action: Callable[[], Any], to: Any = None) -> QPushButton:
        button = QPushButton(text)
        button.clicked.connect(lambda: action())
        (self.row if to is None else to).addWidget(button)
        return button

    def add_tool(self, text: str, line: bool, on_drawn: Callable[[list], None]) -> None:
        self.tool = Sketch(self.iface.mapCanvas(), line)
        self.tool.drawn.connect(on_drawn)
        button = self.add_button(text, self.take_map)
        button.setCheckable(True)
        button.clicked.connect(lambda: button.setChecked(True))
        self.tool.setButton(button)

    def take_map(self) -> None:
        if self.tool is not None:
            self.iface.mapCanvas().setMapTool(self.tool)
            self.tool.show_mark(True)

    def update_view(self) -> None:
        raise NotImplementedError

    def update_if_seen(self) -> None:
        if self.isVisible():
            self.update_view()

    def leave(self) -> None:
        """Give the map up to another tab."""
        if self.tool is not None:
            self.iface.mapCanvas().unsetMapTool(self.tool)
            self.tool.show_mark(False)

    def forget(self) -> None:
        """Drop what belongs to a QGIS project that is being closed."""
        if self.tool is not None:
            self.tool.mark([])
