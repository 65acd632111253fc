"""Write the manual's reference from the code: python docs/generate.py"""

import inspect
import re
import tomllib
from importlib import import_module, resources
from pathlib import Path

import gis_basin as gb
from gis_basin import priors
from gis_basin._version import FORMAT, MODEL_FORMAT, PROJECT_FORMAT
from gis_basin.io.sizes import MB
from gis_basin.io.wells.mnemonics import MNEMONICS
from gis_basin.layers import tables
from gis_basin.runtime.limits import MAX_SETTINGS
from gis_basin.workflow.reference import markdown

REFERENCE = Path(__file__).parent / "reference"

SUBJECTS = {
    "Layers, files and projects": ("layers", "io", "workflow", "runtime"),
    "Records to curves": ("noise",),
    "Flat layers": ("site",),
    "Profiles and wells": ("inversion", "wells"),
    "Depths and surfaces": ("surfaces", "gravity", "migration"),
    "Geostatistics": ("geostat",),
    "The model": ("model",),
    "Maps and spectra": ("hazard",),
    "3D waves": ("waves",),
}
"""The parts of the Python reference, with the packages whose names they hold."""

FORMATS = {
    "Tables": "tables",
    "Units": "table_units",
    "Points, lines and polygons": "vectors",
    "Rasters": "rasters",
    "Boreholes": "wells.boreholes",
    "AGS4": "wells.ags",
    "Soundings": "wells.soundings",
    "Well logs": "wells.logs",
    "Records": "waveforms.records",
    "Which files are whose": "waveforms.survey",
    "Arrays and earthquakes": "waveforms.array_files",
    "Records of earthquakes": "waveforms.event_files",
    "Curves": "wave_curves",
    "Profiles as tables": "profile_tables",
    "Soils of layers": "soil_tables",
    "Layered models": "layered_models",
    "Voxets of other programs": "exchange.voxets",
    "CRUST1.0": "exchange.crust1",
    "Surfaces of other programs": "exchange.surfaces",
    "Ruptures": "exchange.ruptures",
    "Results": "store",
    "Exports": "exchange.export",
    "SW4": "exchange.sw4",
    "OpenQuake": "exchange.openquake",
    "Amplification functions": ".hazard.probabilistic.openquake_functions",
    "Building codes": ".hazard.design.code_tables",
}
"""The parts of the reference of formats, with the module of `io` whose docstring each is."""

BYTES = {
    "workflow.project._MAX_PROJECT": "A project file",
    "io.sizes.MAX_TEXT": "A text table, a curve, layered models, a well log or an AGS4 file",
    "io.sizes.MAX_GOCAD": "A GOCAD surface, or a voxet's header",
    "io.sizes.MAX_XML": "An unpacked xlsx workbook",
    "io.sizes.MAX_DATA": "A record, x y z text, or an unpacked archive",
}
COUNTS = {
    "io.sizes.MAX_ROWS": "Rows of a table",
    "io.sizes.MAX_CELLS": "Cells of a table; each takes about 300 bytes while it is read",
    "layers.recordings.records.MAX_SAMPLES": "Samples of a record, with its gaps",
    "workflow.study.files._MOST_TABLES": "Tables and maps that `init --from` opens",
    "runtime.limits.MAX_LIST": "Values in a list of a project file or a command",
    "runtime.limits.MAX_VALUES": "Values in one array, such as cells × realizations or frequencies",
    "layers.grid.MAX_CELLS": "Cells of a grid",
    "inversion.joint.MOST_LAYERS": "`layers` of an inversion",
    "geostat.estimator._GLOBAL_LIMIT": "Points that `krige` uses all at once",
    "geostat.estimator._LOCAL_LIMIT": "`neighbours` of `krige`",
    "geostat.cosimulation.system._MOST": "`neighbours` of cokriging and simulation",
    "geostat.moving._MOST": "`neighbours` of `krige_local`",
    "geostat.gridding._MOST_NODES": "Cells of `minimum_curvature`",
    "gravity.inversion.MOST_COLUMNS": "Cells with sediment in `gravity_depth`",
    "surfaces.fault_mesh._MOST_NODES": "Nodes of a faulted horizon, in all its blocks",
    "surfaces.blocks.MOST_CELLS": "Cells on which a horizon is fitted; more are interpolated",
    "surfaces.blocks.MOST_FAULTS": "Faults that lie over or next to each other",
    "surfaces.blocks._MOST_VALUES": "Cells × fault blocks of a horizon",
    "migration.contrast_sections._MOST_PANELS": "Sections of a fence",
    "model.voxets.MAX_VOXELS": "Cells of a section, or of a voxet of contrasts",
    "model.voxets.MAX_LAZY_VOXELS": "Cells of a model's voxet",
    "model.voxets.MAX_LEVELS": "Levels of a voxet",
    "io.exchange.raw.MAX_CELLS": "Cells of an imported voxet",
    "io.exchange.sw4._MOST_NODES": "Nodes of an SW4 rfile",
    "hazard.design.zones.MAX_ZONES": "`zones` of design spectra",
    "waves.grid.axes._MOST_CELLS": "Cells along one side of a 3D simulation",
    "waves.grid.coarsening._MOST_PLANES": "Planes of a 3D simulation",
    "waves.grid.columns._MOST_VOXELS": "Cells of a voxet that is simulated",
    "views.maps._MOST_MAPS": "Maps in one figure of the report; the file holds them all",
}
"""Each limit by its constant. The tests look for any other that can refuse an input."""


def package(thing) -> str:
    """A function that opens records or logs stands with the science that it runs."""
    if ".workflow.tools." not in thing.__module__:
        return thing.__module__.split(".")[1]
    return "wells" if thing.__name__ in ("average_logs", "borehole_tops") else "noise"


def python_page() -> str:
    parts = [
        "# Python\n\nThis page is generated. The names on `gb` are the public interface, and each "
        "[tool](tools.md) is also a function of `gb.tools`. Units are SI, except for gravity in "
        "mGal and scenario PGA in g. Angles are in degrees clockwise from north. `help(gb.NAME)` "
        "shows the same text as the site. The examples take these imports:\n",
        "```python\nfrom pathlib import Path\n\nimport geopandas as gpd\nimport numpy as np\n"
        "import obspy\n\nimport gis_basin as gb\n```",
    ]
    public = {name: getattr(gb, name) for name in gb.__all__ if callable(getattr(gb, name))}
    subjects = {one: title for title, packages in SUBJECTS.items() for one in packages}
    for title in SUBJECTS:
        own = {k: v for k, v in public.items() if subjects[package(v)] == title}
        parts += [f"\n## {title}\n", "| Name | What it is |", "|---|---|"]
        for name, thing in own.items():
            summary = " ".join(inspect.getdoc(thing).partition("\n\n")[0].split())
            parts.append(f"| [`{name}`](#gis_basin.{name}) | {summary} |")
        parts += [f"\n::: gis_basin.{name}" for name in own]
    return "\n".join([*parts, ""])


def formats_page() -> str:
    parts = [
        "# Formats\n\nThis page is generated from the descriptions of the readers and writers."
    ]
    for title, module in FORMATS.items():
        parts.append(f"## {title}\n\n{inspect.getdoc(import_module(f'.{module}', 'gis_basin.io'))}")
    columns = {
        "A name": tables.NAME,
        "The ground's elevation": tables.GROUND,
        "A unit's top": tables.TOP,
        "A unit's base": tables.BASE,
        **{f"A well log's `{curve}`": names for curve, names in MNEMONICS.items()},
    }
    rows = [f"| {what} | `{'`, `'.join(names)}` |" for what, names in columns.items()]
    parts.append(
        "\n".join(["## Usual names of columns\n", "| Holds | Names |", "|---|---|", *rows])
    )
    parts.append(
        f"## Versions\n\nProject files are in format {PROJECT_FORMAT}, results in format {FORMAT}, "
        f"and models in format {MODEL_FORMAT}. Every earlier format opens too."
    )
    return "\n\n".join(parts) + "\n"


def limits_page() -> str:
    def value(constant: str) -> int:
        module, _, name = constant.rpartition(".")
        return getattr(import_module(f"gis_basin.{module}"), name)

    rows = [f"| {what} | {value(constant) // MB:,} MB |" for constant, what in BYTES.items()]
    rows += [f"| {what} | {value(constant):,} |" for constant, what in COUNTS.items()]
    rows += [f"| `{name}`, in any tool | {most:,} |" for name, most in MAX_SETTINGS.items()]
    head = (
        "# Limits\n\nThis page is generated from the limits in the code. Most are there to catch "
        "slips, such as a spacing typed in kilometres: past one, the answer is a message, before "
        "the memory is taken. Close to them, a step can need more than 10 GB. A 3D simulation must "
        "also fit the free memory and its `max_hours`. Each page of the methods says when that "
        "method fails.\n"
    )
    return "\n".join([head, "| What | At most |", "|---|---|", *rows, ""])


def priors_page() -> str:
    text = Path(priors.__file__).read_text("utf-8")
    parts = [
        "# Priors\n\nThis page is generated from the module that holds them. They say what is "
        "taken to be uncertain, and by how much, before the data say. A pair is the median and the "
        "deviation of the logarithm of a quantity that is then fitted."
    ]
    for title, entries in re.findall(r"(?ms)^# (.*?)\n(.*?)(?=^# |\Z)", text):
        parts += [f"\n## {title}\n", "| What | Value |", "|---|---|"]
        for name, said in re.findall(r'(?ms)^(\w+) = .*?"""(.*?)"""', entries):
            value = re.sub(r"[{}']", "", str(getattr(priors, name)))
            parts.append(f"| {' '.join(said.split())} | {value} |")
    return "\n".join([*parts, ""])


def sources_page() -> str:
    file = resources.files("gis_basin.views.report") / "references.toml"
    sources = tomllib.loads(file.read_text("utf-8"))["sources"]
    head = "# Sources\n\nThis page is generated from the list from which each report cites.\n"
    return "\n".join([head, *(f"- {source['text']}" for source in sources), ""])


PAGES = {
    "tools.md": markdown,
    "python.md": python_page,
    "formats.md": formats_page,
    "limits.md": limits_page,
    "priors.md": priors_page,
    "sources.md": sources_page,
}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (REFERENCE / file).write_text(page(), "utf-8", newline="\n")
