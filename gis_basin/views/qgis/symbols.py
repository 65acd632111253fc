"""The style of each result."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.colors import to_rgb

from ...layers.rasters import split_bands
from ..results import Result
from ..styles import Band, Rule, bands
from ..view import view_of
from .elements import add, add_options, document

VERSION = "3.22.0"
COLOURS = 10  # of a raster's legend, at most


def shown_bands(result: Result) -> list[Band]:
    return bands(result.value, view_of(result).colours)


def rules_of(result: Result) -> list[Rule]:
    return view_of(result).rules(result.value)


def add_ramp(parent: Element, band: Band, number: int) -> Element:
    scale, values = band.scale, band.scale.breaks(COLOURS)
    limits = {"classificationMin": values[0], "classificationMax": values[-1]}
    renderer = add(
        add(parent, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=number,
        **limits,
    )
    renderer.attrib |= {"opacity": "1", "alphaBand": "-1"}
    ends = {"minimumValue": values[0], "maximumValue": values[-1]}
    ramp = add(
        add(renderer, "rastershader"), "colorrampshader", colorRampType="INTERPOLATED", **ends
    )
    for value in values:  # the ends are open, so that the legend holds for the next run too
        label = {values[0]: "≤ ", values[-1]: "≥ "}.get(value, "") + f"{value:,.10g}"
        colour = scale.colour(value)
        add(ramp, "item", value=value, label=label, color=colour, alpha=255)
    add(ramp, "rampLegendSettings", useContinuousLegend=0)
    return renderer


def add_symbols(parent: Element, given: Sequence[Rule]) -> Element:
    renderer = add(parent, "renderer-v2", type="RuleRenderer")
    listed, symbols = add(renderer, "rules", key="root"), add(renderer, "symbols")
    for index, rule in enumerate(given):
        add(listed, "rule", key=f"rule{index}", label=rule.label, filter=rule.filter, symbol=index)
        colour = ",".join(str(round(255 * part)) for part in (*to_rgb(rule.colour), 1))
        if rule.shape == "line":
            kind, options = "line", {"line_color": colour, "line_width": "0.5"}
        elif rule.shape == "hatch":
            kind, options = (
                "fill",
                {"color": colour, "outline_color": colour, "style": "b_diagonal"},
            )
        elif rule.shape == "fill":
            kind, options = "fill", {"color": colour[:-3] + "170", "outline_color": "35,35,35,255"}
            options |= {"style": "solid", "outline_style": "solid", "outline_width": "0.26"}
        else:
            # A dark symbol needs a light edge to show on a dark map.
            dark = np.dot(to_rgb(rule.colour), (0.3, 0.6, 0.1)) < 0.35
            ring = "255,255,255,255" if dark else "35,35,35,255"
            edge = (colour, "0.5") if rule.shape == "cross2" else (ring, "0.2")
            kind, options = "marker", {"name": rule.shape, "color": colour, "size": "2.4"}
            options |= {"outline_color": edge[0], "outline_width": edge[1]}
        symbol = add(symbols, "symbol", name=index, type=kind, alpha=1)
        layer = add(symbol, "layer", enabled=1, **{"class": f"Simple{kind.capitalize()}"})
        add_options(layer, options)
    return renderer


def style_file(result: Result) -> str | None:
    """The .qml that QGIS applies when the result's file is opened, if it has a style."""
    root = Element("qgis", version=VERSION, styleCategories="Symbology")
    if shown := shown_bands(result):
        add_ramp(root, shown[0], shown[0].number)
    elif symbols := rules_of(result):
        add_symbols(root, symbols)
    return document(root) if len(root) else None


def band_files(result: Result) -> dict[int, str]:
    """For each later band that is shown as a layer, a VRT file named for what it holds.

    QGIS's 3D view and many of its algorithms read a layer's first band, whichever band it shows.
    So such a layer is opened through a file that has its band alone.
    """
    files: dict[int, str] = {}
    numbers = [band.number for band in shown_bands(result) if band.number > 1]
    titles = [title for title, *_ in split_bands(result.value)] if numbers else []
    names = [re.sub(r"[^\w.-]+", "_", title)[:60] for title in titles]
    for number in numbers:
        name = names[number - 1]
        if name.casefold() in map(str.casefold, names[: number - 1]):
            name += f"+{number}"
        files[number] = f"{result.file.rpartition('.')[0]}.{name}.vrt"
    return files
