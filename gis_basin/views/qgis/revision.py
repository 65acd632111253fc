"""Bringing a QGIS project that its user has saved up to date with a new run.

The user's layers, styles and layouts stay. What the project says of the results is renewed: their
files, names, extents and legends, and the styles that the user left as they were.
"""

import io
import zipfile
import zlib
from copy import deepcopy
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from .elements import document
from .layouts import EXTENT, HEADING, ITEMS, NAME
from .project import STYLE, SUBJECT

_CORNERS = "xmin", "ymin", "xmax", "ymax"


def _opened(data: bytes) -> tuple[dict[str, bytes], str, Element]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = next(own for own in members if own.endswith(".qgs"))
    return members, name, ElementTree.fromstring(members[name])


def revised(saved: bytes, ours: bytes) -> bytes | None:
    """None if the `saved` project is broken, or has no layer that is known as a run's."""
    try:
        members, name, project = _opened(saved)
    except (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError, StopIteration):
        return None
    fresh = _opened(ours)[2]
    old, new = _layers(project), _layers(fresh)
    if not old:
        return None
    ids = {subject: str(layer.findtext("id")) for subject, layer in new.items()}
    for layer in project.findall("projectlayers/maplayer"):  # copies of a layer too
        if (subject := _value(layer, SUBJECT)) in new:
            _renew_layer(project, fresh, layer, new[subject])
        elif subject:
            _drop_layer(project, layer)
    for subject in (own for own in new if own not in old):
        _add_layer(project, fresh, new[subject])
    sheets = {_subject(sheet): sheet for sheet in fresh.findall("Layouts/Layout")}
    for layout in project.findall("Layouts/Layout"):
        if (sheet := sheets.get(_subject(layout))) is not None:
            _renew_sheet(layout, sheet)
    for parent in project.findall("Layouts"):
        parent.extend(sheets[ids[own]] for own in new if own not in old and ids[own] in sheets)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in (members | {name: document(project).encode()}).items():
            archive.writestr(member, content)
    return buffer.getvalue()


def _layers(project: Element) -> dict[str, Element]:
    layers = project.findall("projectlayers/maplayer")
    return {_value(layer, SUBJECT): layer for layer in layers if _value(layer, SUBJECT)}


def _property(owner: Element, name: str) -> Element:
    found = owner.find(f"customproperties/Option/Option[@name='{name}']")
    return Element("none") if found is None else found


def _value(owner: Element, name: str) -> str:
    return _property(owner, name).get("value", "")


def _put(parent: Element, path: str, source: Element) -> None:
    """Have what `source` has at a path take the place of what `parent` has there."""
    head, _, tag = path.rpartition("/")
    for holder in parent.findall(head or "."):
        holder[:] = [one for one in holder if one.tag != tag] + deepcopy(source.findall(path))


def _is_as_given(given: Element, saved: Element) -> bool:
    """Whether QGIS has only added its defaults to a style, and spelled its values anew."""
    for name, value in given.attrib.items():
        own = saved.get(name, "").partition(",rgb:")[0]
        try:
            same = bool(np.isclose(float(value), float(own), atol=0))
        except ValueError:
            same = value == own or name == "key"
        if not same:
            return False
    for tag in {child.tag for child in given}:
        ours, theirs = given.findall(tag), saved.findall(tag)
        if tag in ("Option", "symbol") and ours[0].get("name"):
            named = {one.get("name"): one for one in theirs}
            theirs = [named.get(one.get("name"), Element("none")) for one in ours]
        if len(ours) != len(theirs) or not all(map(_is_as_given, ours, theirs)):
            return False
    return True


def _renew_layer(project: Element, fresh: Element, layer: Element, new: Element) -> None:
    path = "pipe/rasterrenderer" if new.get("type") == "raster" else "renderer-v2"
    given, saved = ElementTree.fromstring(_value(layer, STYLE)), layer.find(path)
    untouched = saved is None or _is_as_given(given, saved)
    if untouched:
        _put(layer, path, new)
    elif saved is not None and new.get("geometry") == "Polygon":
        _add_rules(saved, given, new)
    was, now = _value(layer, NAME), _value(new, NAME)
    for tag in ("datasource", "srs", "extent", "wgs84extent"):
        _put(layer, tag, new)
    for name in layer.findall("layername"):
        name.text = str(name.text).replace(was, now)
    for key in (NAME, STYLE):
        _property(layer, key).set("value", _value(new, key))
    entry = fresh.find(f"Layouts//layer-tree-layer[@id='{new.findtext('id')}']")
    before, after = (own.partition(": ")[2] for own in (was, now))
    for node in project.iter("layer-tree-layer"):
        if node.get("id") == layer.findtext("id"):
            node.set("name", node.get("name", "").replace(before, after))
            node.set("source", str(new.findtext("datasource")))
            if entry is not None and (heading := _value(node, HEADING)):
                if untouched:
                    _put(node, "customproperties", entry)
                is_ours = heading.split() == _value(layer, HEADING).split()
                _property(node, HEADING).set(
                    "value", _value(entry, HEADING) if is_ours else heading
                )
    _property(layer, HEADING).set("value", _value(new, HEADING))


def _add_rules(saved: Element, given: Element, new: Element) -> None:
    """A zone or a class that is new must show in the user's style too."""
    known = {rule.get("filter") for own in (saved, given) for rule in own.iter("rule")}
    for rule in new.findall("renderer-v2/rules/rule"):
        if rule.get("filter") not in known and saved.get("type") == "RuleRenderer":
            symbol = new.findall(f"renderer-v2/symbols/symbol[@name='{rule.get('symbol')}']")[0]
            name = f"new{len(saved.findall('symbols/symbol'))}"
            for holder, own, attributes in (
                ("rules", rule, {"symbol": name, "key": name}),
                ("symbols", symbol, {"name": name}),
            ):
                saved.findall(holder)[0].append(copy := deepcopy(own))
                copy.attrib |= attributes


def _add_layer(project: Element, fresh: Element, layer: Element) -> None:
    project.findall("projectlayers")[0].append(layer)
    tree = project.findall("layer-tree-group")[0]
    for group in fresh.findall("layer-tree-group/layer-tree-group"):
        for node in group.findall(f"layer-tree-layer[@id='{layer.findtext('id')}']"):
            alike = [own for own in tree.iter(group.tag) if own.get("name") == group.get("name")]
            holder = alike[0] if alike else ElementTree.SubElement(tree, group.tag, group.attrib)
            holder.append(node)


def _drop_layer(project: Element, layer: Element) -> None:
    """QGIS would fill a map that loses its layers with whichever are switched on."""
    key = layer.findtext("id")
    for parent in project.findall("Layouts"):
        for layout in [own for own in parent if _subject(own) == key]:
            if {item.get("id") for item in layout.findall("LayoutItem")} <= ITEMS:
                parent.remove(layout)
            for title in _items(layout, "title"):
                title.set("labelText", f"No longer in the results: {title.get('labelText')}")
    for frame in project.findall("Layouts/Layout/LayoutItem[LayerSet]"):
        if [own.text for own in frame.findall("LayerSet/Layer")] == [key]:
            frame.set("visibility", "0")
    for parent in list(project.iter()):
        parent[:] = [
            own for own in parent if own is not layer and key not in (own.get("id"), own.text)
        ]


def _items(layout: Element, name: str) -> list[Element]:
    return layout.findall(f"LayoutItem[@id='{name}']")


def _subject(layout: Element) -> str | None:
    """The id of the layer that a run's layout is about."""
    layers = layout.findall("LayoutItem[@id='map']/LayerSet/Layer")
    return layers[-1].text if layers and _value(layout, EXTENT) else None


def _renew_sheet(layout: Element, sheet: Element) -> None:
    was, now = _value(layout, NAME), _value(sheet, NAME)
    layout.set("name", layout.get("name", "").replace(was, now))
    for title in _items(layout, "title"):
        title.set("labelText", title.get("labelText", "").replace(was, now))
    _property(layout, NAME).set("value", now)
    if _value(layout, EXTENT) == _value(sheet, EXTENT):  # the user's zoom stays
        return
    _property(layout, EXTENT).set("value", _value(sheet, EXTENT))
    (frame, *_), (fresh,) = _items(layout, "map"), _items(sheet, "map")
    extent = frame.findall("Extent")[0]
    shape = np.diff(np.array([extent.get(key) for key in _CORNERS], float).reshape(2, 2), axis=0)[0]
    low, high = np.array(_value(sheet, EXTENT).split(), float).reshape(2, 2)
    half = 0.52 * shape * ((high - low) / shape).max()
    corners = *((low + high) / 2 - half), *((low + high) / 2 + half)
    extent.attrib = dict(zip(_CORNERS, map(str, corners), strict=True))
    _put(frame, "crs", fresh)
    for path, keys in (
        ("[@id='map']/ComposerMapGrid", ("intervalX", "intervalY")),
        ("[@id='scale']", ("numUnitsPerSegment", "numMapUnitsPerScaleBarUnit", "unitLabel")),
        ("[@id='crs']", ("labelText",)),
    ):
        for own in layout.findall(f"LayoutItem{path}")[:1]:
            own.attrib |= {key: sheet.findall(f"LayoutItem{path}")[0].attrib[key] for key in keys}
