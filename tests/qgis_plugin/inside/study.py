"""Inside QGIS: the New study dialog, worked by the mouse and the keyboard; and print layouts."""

from desk import plugin, wait
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, QPoint, Qt
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QToolButton
from qgis.utils import iface

NO_KEY = Qt.KeyboardModifier.NoModifier
inputs = {"clicks": 0, "typed": ""}


def _click(widget, *place):
    assert widget.isVisible() and widget.isEnabled()
    inputs["clicks"] += 1
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, NO_KEY, *place)


def _type(field, text):
    inputs["typed"] += text
    field.selectAll()
    for letter in text:  # QTest knows ASCII only
        QApplication.sendEvent(field, QKeyEvent(QEvent.Type.KeyPress, 0, NO_KEY, letter))
    QTest.keyClick(field, Qt.Key.Key_Return)


def _form():
    return plugin().study.form


def state(until="surveyed"):
    """What the dialog shows "now", or once it has "surveyed", has "planned" or is "idle"."""
    dialog, form = plugin().study, _form()

    def idle():
        return dialog.job is None and not dialog._settled.isActive()

    def reached():
        planned = dialog.survey and not form.bar.isVisible()
        return {"now": True, "surveyed": dialog.survey, "planned": planned}.get(until)

    wait(lambda: idle() or reached(), 140)
    rows = [form.files.list.topLevelItem(i) for i in range(form.files.list.topLevelItemCount())]
    drawn = {
        name: layer for name, layer in form.preview.own.items() if isinstance(layer, QgsVectorLayer)
    }
    return {
        "status": form.status.text(),
        "roles": {r.text(0): form.files.list.itemWidget(r, 1).currentData() for r in rows},
        "columns": {
            key: [own and own.currentText() for own in pair]
            for key, pair in form.files.choices.items()
        },
        "preview": {name: layer.featureCount() for name, layer in drawn.items()},
        "centre": list(form.preview.center()),
        "notes": form.notes.toPlainText(),
        "steps": {name: row.text(1) for name, row in form.steps.rows.items()},
        "time_3d": form.settings.time_3d.text(),
        "study": form.study.filePath(),
        "fields": {name: field.text() for name, field in form.settings.fields.items()},
        "data": form.data.filePath(),
        "editable": form.files.isEnabled(),
        **inputs,
    }


def start(crs=None):
    """Press the toolbar's button."""
    if plugin().study:
        plugin().study.close()
    if crs:
        QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(crs))
    inputs.update(clicks=0, typed="")
    buttons = iface.pluginToolBar().findChildren(QToolButton)
    (button,) = [own for own in buttons if own.text() == "New study…"]
    inputs["clicks"] += 1 if button.isVisible() else 2  # a narrow window folds the toolbar
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    assert plugin().study.isVisible()


def type_folder(path, until="surveyed"):
    field = _form().data.lineEdit()
    assert plugin().study.focusWidget() is field
    _type(field, path)
    return state(until)


def type_setting(name, text, until="surveyed"):
    _form().settings.ensureWidgetVisible(field := _form().settings.fields[name])
    _type(field, text)
    return state(until)


def choose_crs(code):
    _form().settings.crs.setCrs(QgsCoordinateReferenceSystem(code))
    return state()


def select(name):
    files = _form().files.list
    (row,) = files.findItems(name, Qt.MatchFlag.MatchExactly)
    corner = files.visualItemRect(row).topLeft()
    _click(files.viewport(), corner + QPoint(30, 5))
    return state("now")


def choose(key, text, unit=False, until="surveyed"):
    """In the list of the selected file's role, or of one of its columns or their units."""
    files = _form().files
    role = files.list.itemWidget(files.list.currentItem(), 1)
    combo = role if key == "role" else files.choices[key][unit]
    assert combo.isEnabled() and combo.findText(text) >= 0
    combo.setCurrentText(text)
    combo.activated.emit(combo.currentIndex())
    return state(until)


def tick_3d():
    _form().settings.ensureWidgetVisible(box := _form().settings.with_3d)
    _click(box, QPoint(8, box.height() // 2))
    return state()


def run(cancel_in=None):
    """Press Run, and perhaps Cancel in a step. Adds the bar's values and the times left."""
    dialog, form, bar, left = plugin().study, _form(), [], []
    _click(form.buttons["run"])

    def watch():
        if form.left.text():
            bar.append(form.bar.value())
            left.append(form.left.text())
        steps = list(form.steps.rows)  # a short step may pass between two looks
        later = steps[steps.index(cancel_in) :] if cancel_in in steps else []
        return not dialog.job or form.status.text().startswith(tuple(later))

    wait(watch, 140)
    if dialog.running:
        _click(form.buttons["cancel"])
    return {**state("idle"), "bar": bar, "left": sorted(set(left))}


def tick_layers(paths, expression):
    """Load files as layers, the last with a filter, and tick them."""
    for path in paths:
        layer = QgsProject.instance().addMapLayer(
            QgsVectorLayer(path, path.rpartition("/")[2][:-5])
        )
    layer.setSubsetString(expression)
    field = _form().layers
    wait(lambda: field.count() == len(paths))
    field.setCheckedItems([field.itemText(row) for row in range(field.count())])
    return state()


def draw_outline(corners, crs):
    import panel

    _click(_form().buttons["outline"])
    panel.click_places(plugin().study.outline.sketch.canvas(), corners, crs)
    return state()


def close():
    plugin().study.close()


def picture(path, whole=False):
    wait(lambda: not _form().preview.isDrawing() and not iface.mapCanvas().isDrawing())
    QTest.qWait(600)
    (iface.mainWindow() if whole else plugin().study).grab().save(path)


def print_layouts(folder, names=None):
    """Export layouts as pictures. Returns what each one holds, and where."""
    found = {}
    for layout in QgsProject.instance().layoutManager().printLayouts():
        if names is None or layout.name()[:2] in names or layout.name()[3:5] in names:
            settings = QgsLayoutExporter.ImageExportSettings()
            settings.dpi = 80
            path = f"{folder}/{layout.name()[:2]}.png"
            assert QgsLayoutExporter(layout).exportToImage(path, settings) == 0
        items = {i.id(): i for i in layout.items() if isinstance(i, QgsLayoutItem)}
        shown, bar = items["map"], items["scale"]
        found[layout.name()] = {
            "title": items["title"].currentText(),
            "layers": [layer.name() for layer in shown.layers()],
            "legend": [n.layer().name() for n in items["legend"].model().rootGroup().findLayers()],
            "linked": all(items[k].linkedMap() is shown for k in ("legend", "scale", "north")),
            "arrow": not items["north"].isMissingImage(),
            "segment": bar.unitsPerSegment(),
            "scale": shown.scale(),
            "boxes": {k: list(i.sceneBoundingRect().getCoords()) for k, i in items.items()},
        }
    return found
