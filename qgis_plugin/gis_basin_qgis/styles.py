"""Renewing the style of a run's layer, unless its user has changed it."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsReadWriteContext, QgsRuleBasedRenderer
from qgis.PyQt.QtXml import QDomDocument

_GIVEN = "gis_basin/style"  # the property that holds the renderer as its run wrote it
_IDLE = "id", "key", "classificationMin", "classificationMax"  # which a copy does not keep


def _text(layer: Any) -> str:
    document, renderer = QDomDocument(), layer.renderer()
    document.appendChild(root := document.createElement("style"))
    if isinstance(layer, QgsRasterLayer):
        renderer.writeXml(document, root)
    else:
        root.appendChild(renderer.save(document, QgsReadWriteContext()))
    attributes = re.findall(r'(\w+)="([^"]*)"', document.toString())  # whose order is by chance
    return str(sorted(pair for pair in attributes if pair[0] not in _IDLE))


def _as_given(layer: Any) -> Any:
    """A copy of the layer, in the style that the last run gave it."""
    copy, document, given = layer.clone(), QDomDocument(), layer.customProperty(_GIVEN)
    style = f"<pipe>{given}</pipe>" if isinstance(layer, QgsRasterLayer) else given
    document.setContent(f'<qgis version="3.22.0">{style}</qgis>')
    copy.importNamedStyle(document, QgsMapLayer.StyleCategory.Symbology)
    return copy


def is_restyled(layer: Any) -> bool:
    known = layer.customProperty(_GIVEN) and layer.isValid() and layer.renderer()
    return bool(known) and _text(layer) != _text(_as_given(layer))


def renew(layer: Any, fresh: Any) -> None:
    """The layer must have its new data. A zone or a class that is new joins the user's style."""
    if not is_restyled(layer):
        layer.setRenderer(fresh.renderer().clone())
    elif isinstance(layer.renderer(), QgsRuleBasedRenderer):
        root, before = layer.renderer().rootRule(), _as_given(layer)
        known = {own.filterExpression() for own in root.descendants()}
        known |= {own.filterExpression() for own in before.renderer().rootRule().children()}
        for rule in fresh.renderer().rootRule().children():
            if " = " in rule.filterExpression() and rule.filterExpression() not in known:
                root.appendChild(rule.clone())
    layer.setCustomProperty(_GIVEN, fresh.customProperty(_GIVEN))
