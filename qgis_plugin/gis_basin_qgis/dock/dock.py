"""The dock, whose open tab has the map's clicks."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QTabWidget

from .. import results
from .dispersion import DispersionPage
from .model import PlacePage, SectionPage
from .server import Server
from .stations import StationPage
from .voxet import VoxetPage


class _Tabs(QTabWidget):
    def sizeHint(self) -> QSize:
        return QSize(800, 330)


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("GIS Basin", iface.mainWindow())
        self.setObjectName("GisBasinDock")
        self.server = Server(self)
        self.pages: dict[str, Any] = {
            "H/V": StationPage(iface, self.server),
            "Dispersion": DispersionPage(iface, self.server),
            "Profile": PlacePage(iface, self.server),
            "Section": SectionPage(iface, self.server),
            "Voxet": VoxetPage(iface, self.server),
        }
        self.tabs = _Tabs()
        for title, page in self.pages.items():
            self.tabs.addTab(page, title)
        self.setWidget(self.tabs)
        self.tabs.currentChanged.connect(lambda _: self._turn())
        self.opened.connect(self._turn)
        self.closed.connect(self._rest)
        self._connections = [
            (results.notifier.changed, self._refresh),
            (QgsProject.instance().readProject, self._refresh),
            (QgsProject.instance().cleared, self._clear),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def shut_down(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.blockSignals(True)
        self.server.stop()
        for page in self.pages.values():
            page.hide()
            if page.tool is not None:
                page.tool.remove()

    def _turn(self) -> None:
        page = self.tabs.currentWidget()
        for other in self.pages.values():
            if other is not page:
                other.leave()
        page.take_map()
        page.update_view()

    def _rest(self) -> None:
        if self.tabs.currentWidget().tool is not None:
            self.tabs.currentWidget().leave()
        if not self.server.busy:  # it may be saving a pick
            self.server.stop()

    def _refresh(self, *_: Any) -> None:
        for page in self.pages.values():
            page.chooser.refresh()
        self.tabs.currentWidget().update_if_seen()

    def _clear(self) -> None:
        for page in self.pages.values():
            page.forget()
        self._refresh()
