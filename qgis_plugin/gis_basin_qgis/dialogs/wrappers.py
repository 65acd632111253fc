"""Our widgets in Processing's dialogs. Parameters name these classes in their metadata."""

from __future__ import annotations

from typing import Any

from processing.gui.wrappers import WidgetWrapper
from qgis.core import QgsProcessingParameterDefinition
from qgis.gui import QgsGui

from .. import inline_toml
from ..algorithms.arguments import is_given
from .choosers import ResultChooser, UnitsField, stored_results


class Units(WidgetWrapper):
    def createWidget(self, many: bool = False) -> UnitsField:
        field = UnitsField(many)
        field.changed.connect(lambda: self.widgetValueHasChanged.emit(self))
        return field

    def setValue(self, value: Any) -> None:
        if isinstance(value, (dict, list)):
            value = inline_toml.dumps(value)
        self.widget.set_text(value if isinstance(value, str) else "")

    def value(self) -> str | None:
        return self.widget.text or None


class Stored(WidgetWrapper):
    """A model, a law or a dataset, chosen from the results made so far."""

    def __new__(cls, param: Any, dialog: Any, *_: Any, **__: Any) -> Any:
        if type(dialog).__name__ != "ModelerParametersDialog":
            return super().__new__(cls)
        # In the model designer it comes from another algorithm, which QGIS's own widget offers.
        registry = QgsGui.processingGuiRegistry()
        own = registry.createModelerParameterWidget(
            dialog.model, dialog.childId, param, dialog.context
        )
        own.setDialog(dialog)
        return own

    def createWidget(self, kind: str = "") -> ResultChooser:
        definition = self.parameterDefinition()
        name = definition.name()
        optional = bool(definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional)
        chooser = ResultChooser(
            lambda: stored_results(kind, name), definition.fileFilter(), optional
        )
        chooser.changed.connect(lambda: self.widgetValueHasChanged.emit(self))
        return chooser

    def setValue(self, value: Any) -> None:
        self.widget.set_path(str(value) if is_given(value) else "")

    def value(self) -> str | None:
        return self.widget.path() or None
