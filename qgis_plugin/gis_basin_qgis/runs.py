"""The results of a project file's run: on the map as a group, and tidied after a cancel."""

from __future__ import annotations

import json
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTree, QgsLayerTreeGroup, QgsMapLayerStyle, QgsProject, QgsVectorLayer
from qgis.utils import iface

from . import layouts, results, styles

FILES_ARE_LOCKED = sys.platform == "win32"  # nobody may replace a file that a layer has open
_INPUTS = "editable inputs"  # a run leaves those as they are while anyone has them open
_closed: dict[str, tuple[str, Any]] = {}  # the source and the style of a layer, by its id


def sweep(out: Path) -> None:
    """Remove what a stopped run left unfinished. Finished steps stay, for it to go on from."""
    unfinished = [path for path in out.glob(".work/*") if not (path / "step.json").is_file()]
    for path in (*unfinished, *out.rglob(".partial-*")):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
    with suppress(OSError):
        (out / ".work").rmdir()


def release(project: str) -> str:
    """Save the edits that a run is to use, and close the files that it could not replace.

    Returns what keeps it from running, if anything does.
    """
    outs = {Path(record["path"]).parents[1] for record in results.known(project=project)}
    outs |= {Path(project).parent.resolve(), (Path(project).parent / "results").resolve()}
    for layer in QgsProject.instance().mapLayers().values():
        file = results.file_of(layer)
        near = file and (
            file.parent.parent in outs or file.parent == Path(project).parent.resolve()
        )
        if near and layer.isEditable() and not layer.commitChanges():
            return f"The edits of {layer.name()} cannot be saved: {layer.commitErrors()[0]}"
    for layer in (layer for out in outs for layer in _layers_of(out)):
        if not (FILES_ARE_LOCKED or _INPUTS in layer.source()):
            continue
        style = QgsMapLayerStyle()
        style.readFromLayer(layer)
        _closed[layer.id()] = layer.source(), style
        layer.setDataSource("", layer.name(), layer.providerType(), False)
    return ""


def reopen() -> None:
    """Give the layers that `release` closed their files again."""
    while _closed:
        key, (source, style) = _closed.popitem()
        if layer := QgsProject.instance().mapLayer(key):
            layer.setDataSource(source, layer.name(), layer.providerType(), False)
            style.writeToLayer(layer)


def _layers_of(out: Path) -> list[Any]:
    """The layers of an earlier run, but none that the user added."""
    return [
        layer
        for key, layer in QgsProject.instance().mapLayers().items()
        if (layer.customProperty(results.REPLACED) or re.match(r"layer_\d{4}_", key))
        and (file := results.file_of(layer))
        and file.parent.parent == out
    ]


def _subject(layer: Any) -> str:
    return str(layer.customProperty(results.SUBJECT) or _title(layer))


def _title(layer: Any) -> str:
    """All that tells what a layer of version 0.2 shows."""
    given = layer.customProperty(results.REPLACED)
    return layouts.bare(given if isinstance(given, str) and ": " in given else layer.name())


def show(out: Path, load: bool, origin: dict[str, str]) -> None:
    """Make a finished run's results known, and with `load` put them in place of the last run's.

    Layers of the last run are renewed in any case, or they would show new values in old colours.
    """
    reopen()
    out = out.resolve()
    run = json.loads((out / "run.json").read_text(encoding="utf-8"))
    steps = run["steps"].items()
    earlier = _layers_of(out)
    files = [out / step / file for step, done in steps for file in done["outputs"].values()]
    results.reload_layers(files, but=earlier)
    if load or earlier:
        _load(out, run["title"], earlier)
    results.add(results.of_run(out, **origin))


def _load(out: Path, title: str, earlier: list[Any]) -> None:
    """Take over the layers and groups of the run's own QGIS project.

    A layer that was there stays the same layer, as layouts, themes and 3D views refer to it.
    """
    project, stored = QgsProject.instance(), QgsProject()
    skipped = [] if project.layoutManager().layouts() else [QgsProject.ReadFlag.FlagDontLoadLayouts]
    stored.read(str(out / ".basin.qgz"), *skipped)  # basin.qgz may hold the user's changes
    root, ids = project.layerTreeRoot(), {layer.id() for layer in earlier}
    nodes = [node for node in root.findLayers() if node.layerId() in ids]
    seen = {node.layerId(): node.itemVisibilityChecked() for node in nodes}
    standing: dict[str, list[Any]] = {}
    for layer in earlier:
        standing.setdefault(_subject(layer), []).append(layer)
    renewed: dict[str, list[Any]] = {}  # by the ids of the stored layers
    headings: dict[str, Any] = {}  # that the last run gave its layers in legends

    def copy(source: Any, group: Any) -> Any:
        for node in source.children():
            if QgsLayerTree.isGroup(node):
                added = copy(node, group.addGroup(node.name()))
                added.setExpanded(node.isExpanded())
                continue
            fresh = node.layer()
            before = standing.pop(_subject(fresh), []) or standing.pop(_title(fresh), [])
            renewed[fresh.id()] = before or [fresh.clone()]
            for layer in renewed[fresh.id()]:  # the user may have duplicated it
                if layer.id() in ids:
                    headings[layer.id()] = layer.customProperty(layouts.HEADING)
                    _renew(layer, fresh)
                added = group.addLayer(layer)
                added.setItemVisibilityChecked(seen.get(layer.id(), node.itemVisibilityChecked()))
                added.setExpanded(added.itemVisibilityChecked())
        return group

    group = copy(stored.layerTreeRoot(), QgsLayerTreeGroup(title))
    if not project.mapLayers() and not project.crs().isValid():
        project.setCrs(stored.crs())
    layers = [layer for own in renewed.values() for layer in own]
    project.addMapLayers([layer for layer in layers if layer.id() not in ids], False)
    top = nodes[0] if nodes else None
    while top is not None and top.parent() is not root:
        top = top.parent()
    root.insertChildNode(0 if top is None else root.children().index(top), group)
    gone = [layer for own in standing.values() for layer in own]
    layouts.renew(stored, renewed, headings, gone)
    for node in nodes:
        while node.parent() is not root and len(node.parent().children()) == 1:
            node = node.parent()
        node.parent().removeChildNode(node)
    project.removeMapLayers([layer.id() for layer in gone])
    if iface is not None and layers:
        canvas = iface.mapCanvas()
        box = canvas.mapSettings().layerExtentToOutputExtent(layers[-1], layers[-1].extent())
        if not box.intersects(canvas.extent()):
            canvas.zoomToFeatureExtent(box)
    stored.clear()


def _renew(layer: Any, fresh: Any) -> None:
    name = layer.name().replace(
        layer.customProperty(results.REPLACED) or layer.name(), fresh.name()
    )
    layer.reload()
    layer.setDataSource(fresh.source(), name, fresh.providerType(), False)
    layer.setCrs(fresh.crs())
    styles.renew(layer, fresh)
    for key in (results.REPLACED, results.SUBJECT, layouts.HEADING):
        layer.setCustomProperty(key, fresh.customProperty(key))
    if isinstance(layer, QgsVectorLayer):
        layer.setReadOnly(fresh.readOnly())
    layer.triggerRepaint()
