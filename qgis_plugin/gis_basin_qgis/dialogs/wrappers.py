"""Our widgets in Processing's dialogs. Parameters name these classes in their metadata."""

from __future__ import annotations

from typing import Any

from processing.gui.wrappers import DIALOG_BATCH, WidgetWrapper
from qgis.core import QgsProcessingParameterDefinition
from qgis.gui import QgsGui

from .. import inline_toml, results
from ..algorithms.arguments import is_given
from .choosers import ResultChooser, ResultList, UnitsField, stored_results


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
    """Models, laws or datasets, chosen from the results made so far."""

    def __new__(cls, param: Any, dialog: Any, *_: Any, **options: Any) -> Any:
        registry = QgsGui.processingGuiRegistry()
        if hasattr(dialog, "childId"):  # the model designer's own widget offers other algorithms
            place = dialog.model, dialog.childId
            own = registry.createModelerParameterWidget(*place, param, dialog.context)
        elif options["many"] and "Batch" in type(dialog).__name__:  # a list fits no table's cell
            own = registry.createParameterWidgetWrapper(param, DIALOG_BATCH)
        else:
            return super().__new__(cls)
        own.setDialog(dialog)
        return own

    def createWidget(self, kind: str = "", files: str = "", many: bool = False) -> Any:
        definition = self.parameterDefinition()
        name = definition.name()
        found = stored_results(kind, name)
        if many:
            widget: Any = ResultList(found, files)
        else:
            blank = bool(definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional)
            blank |= kind == "dataset" and all(record["name"] != name for record in found)
            widget = ResultChooser(lambda: stored_results(kind, name), files, blank)
            results.notifier.changed.connect(widget.extend)
        widget.changed.connect(lambda: self.widgetValueHasChanged.emit(self))
        return widget

    def setValue(self, value: Any) -> None:
        paths = value if isinstance(value, list) else [str(value)] if is_given(value) else []
        if isinstance(self.widget, ResultList):
            self.widget.set_paths(paths)
        else:
            self.widget.set_path("".join(paths))

    def value(self) -> list[str] | str | None:
        several = isinstance(self.widget, ResultList)
        return (self.widget.paths() if several else self.widget.path()) or None
