"""The pieces of XML that QGIS's styles, projects and print layouts share."""

import re
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from pyproj import CRS


def legal(value: object) -> str:
    """Text without the characters that XML cannot hold."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", str(value))


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    child = ElementTree.SubElement(parent, tag, {k: legal(v) for k, v in attributes.items()})
    child.text = None if text is None else legal(text)
    return child


def add_options(parent: Element, options: dict[str, str]) -> None:
    table = add(parent, "Option", type="Map")
    for name, value in options.items():
        add(table, "Option", type="QString", name=name, value=value)


def add_crs(parent: Element, tag: str, crs: Any) -> None:
    parsed = CRS.from_user_input(crs)
    system = add(add(parent, tag), "spatialrefsys")
    add(system, "wkt", parsed.to_wkt())
    add(system, "authid", ":".join(parsed.to_authority() or ()))
    add(system, "description", parsed.name)


def document(root: Element) -> str:
    ElementTree.indent(root)
    doctype = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n"
    return doctype + ElementTree.tostring(root, encoding="unicode") + "\n"
