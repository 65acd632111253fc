"""The choice of the data and of the study's folder."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgsCheckableComboBox, QgsFileWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal

from .. import results
from ..algorithms import layers
from ..algorithms.arguments import crs_text, is_local
from ..algorithms.outputs import publish

_COPIES = "copied_layers"


class FolderField(QgsFileWidget):
    """Tells of a folder once it is chosen or wholly typed, and not at each key."""

    chosen = pyqtSignal()

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.lineEdit().setPlaceholderText(hint)
        self._told = ""
        self.lineEdit().editingFinished.connect(self.commit)
        self.fileChanged.connect(lambda _: self._changed())

    def _changed(self) -> None:
        if not self.lineEdit().isModified():
            self.commit()

    def commit(self) -> None:
        if self.filePath() != self._told:
            self._told = self.filePath()
            self.chosen.emit()

    def path(self) -> Path | None:
        text = self.filePath().strip().strip('"')
        return Path(text).expanduser().absolute() if text else None

    def show_path(self, path: Path | str | None) -> None:
        self._told = str(path or "")
        self.setFilePath(self._told)


class LayerField(QgsCheckableComboBox):
    """The project's layers that hold data, without the results of earlier runs."""

    def __init__(self) -> None:
        super().__init__()
        self.setDefaultText("Those of this QGIS project that hold data")

    def show_layers(self, ticked: list[str]) -> None:
        self.blockSignals(True)
        self.clear()
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            layer = node.layer()
            local = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
            usable = (local or isinstance(layer, QgsVectorLayer)) and layer.isValid()
            ours = layer.customProperty(results.REPLACED) or layer.customProperty(results.SCENE)
            if usable and not ours:
                self.addItem(layer.name(), layer.id())
                state = Qt.CheckState.Checked if layer.id() in ticked else Qt.CheckState.Unchecked
                self.setItemCheckState(self.count() - 1, state)
        self.blockSignals(False)


def layer_files(ids: list[str], study: Path, taken: list[str]) -> list[str]:
    """Each layer's own file if that is the same, and else a copy that stays with the study."""
    context, project = QgsProcessingContext(), QgsProject.instance()
    context.setProject(project)
    files: list[str] = []
    with tempfile.TemporaryDirectory(prefix="gis-basin-") as temporary:
        work = Path(temporary)
        for layer in filter(None, map(project.mapLayer, ids)):
            if isinstance(layer, QgsRasterLayer):
                source = layers.raster_file(layer, work, context)
            else:
                source = layers.vector_as_stored(layer) or layers.vector_copy(
                    layer, layer, work, context, QgsProcessingFeedback()
                )
            path, part = Path(source["path"]), source.get("layer") or source.get("sheet")
            if work in path.parents:
                path = _keep(path, study / _COPIES, [*taken, *files])
            files.append(f"{path}#{part}" if part else str(path))
    return files


def _keep(copy: Path, folder: Path, taken: list[str]) -> Path:
    names = (f"{copy.stem}{f'_{n}' * (n > 1)}{copy.suffix}" for n in range(1, len(taken) + 2))
    target = next(folder / name for name in names if str(folder / name) not in taken)
    publish([(copy, target)])
    return target


def free_folder() -> Path:
    """A new place for a study of layers: beside the QGIS project, once that is saved."""
    home, number = Path(QgsProject.instance().homePath() or Path.home()), 1
    while (folder := home / f"basin study{f' {number}' * (number > 1)}").exists():
        number += 1
    return folder


def project_crs() -> str:
    """The QGIS project's CRS, unless it is one that QGIS or a web map has chosen by itself."""
    crs: Any = QgsProject.instance().crs()
    return crs_text(crs) if is_local(crs) else ""
