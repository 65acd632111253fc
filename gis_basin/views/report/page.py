"""Putting the results into the report's chapters."""

import json
import tomllib
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import resources
from typing import Any

import jinja2
import matplotlib

from ..._version import __version__
from ...layers.crs import crs_label, parse_crs
from ...layers.grid import on_grid
from ...layers.tables import row_names
from ...runtime.progress import Progress, track
from ..backdrop import Backdrop, backdrop
from ..drawing import STYLE, data_uri
from ..maps import Overlay, raster_maps
from ..results import Result, StepResults
from ..styles import bands
from ..view import view_of
from .findings import find_backdrop, findings, grouped_notes
from .parts import Block, drawn
from .stations import station_map

MAPS, SECTIONS, SPECTRA, CHECKS, DATA = CHAPTERS = (
    "Maps",
    "Sections and the model",
    "Design spectra",
    "Validation",
    "The data and the steps between",
)
_CHECKS = (
    *("f0_check", "variogram", "validation", "response", "conditioned", "covariogram"),
    *("covalidation", "hv_check", "hv_compared", "ratio_check", "noise_check", "pga_residuals"),
    *("gravity_fit", "difference", "differences", "compared", "ties"),
    *("curve_check", "curves_compared", "site_curves"),
)
_OPENS_WITH = 10  # the rank of the site maps, with which the maps begin


@dataclass
class Part:
    """What one step adds to a chapter."""

    step: StepResults
    rank: float
    sentences: list[str] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)


def render_report(
    title: str,
    description: str,
    steps: Sequence[StepResults],
    progress: Progress | None,
    kept: dict[str, Any] | None = None,
) -> str:
    """The page of a whole project or, for one step, just its results. See `drawn` for `kept`."""
    whole, overlay = len(steps) > 1, _overlay(steps)
    under = find_backdrop(steps)
    chapters: dict[str, dict[str, Part]] = {name: {} for name in CHAPTERS}
    blocks = drawn(steps, overlay, {} if kept is None else kept)
    with _drawing(under):
        for step in track(steps, progress, "Report"):
            _add(step, next(blocks), chapters, whole)
        overview = _overview(under, overlay) if whole else None
        stations = station_map(steps, under) if whole else None
    paragraphs = [part for part in description.split("\n\n") if part.strip()]
    files = resources.files(__package__)
    sources = tomllib.loads(files.joinpath("references.toml").read_text("utf-8"))["sources"]
    tools = {step.provenance["tool"] for step in steps if step.provenance}
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    ordered = {k: sorted(v.values(), key=lambda part: part.rank) for k, v in chapters.items() if v}
    page = environment.from_string(files.joinpath("page.html.jinja").read_text("utf-8")).render(
        title=title,
        paragraphs=paragraphs,
        whole=whole,
        findings=findings(steps, under, paragraphs[1:]) if whole else {},
        overview=overview,
        chapters={name: parts for name, parts in ordered.items() if name != DATA},
        evidence={DATA: ordered[DATA]} if DATA in ordered else {},
        stations=stations,
        script=files.joinpath("stations.js").read_text("utf-8"),
        notes=grouped_notes(steps),
        methods=_methods(steps),
        references=[source["text"] for source in sources if tools & set(source["tools"])],
        steps=steps,
        settings=_settings,
        crs=_systems(steps),
        version=__version__,
        date=datetime.now(UTC).date().isoformat(),
    )
    return page.encode(errors="replace").decode()  # file names need not be Unicode


@contextmanager
def _drawing(under: Backdrop | None) -> Iterator[None]:
    token = backdrop.set(under)
    try:
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have the names whole
            yield
    finally:
        backdrop.reset(token)


def _overlay(steps: Sequence[StepResults]) -> Overlay:
    def found(view: str) -> dict[str, Any]:
        return {step.name: item.value for step in steps for item in step.viewed(view)}

    sites = next((layer.assign(name=row_names(layer)) for layer in found("sites").values()), None)
    return Overlay(next(iter(found("depths").values()), None), found("trace"), sites)


def _overview(under: Backdrop | None, overlay: Overlay) -> str | None:
    if under is None or under.thickness is None:
        return None
    layer = on_grid(under.grid, thickness=(under.thickness, "Sediment thickness", "m"))
    return data_uri(raster_maps(bands(layer, {"thickness": "YlGnBu"}), Overlay(overlay.points)))


def _chapter_of(result: Result, rank: float) -> str:
    name = result.view.rpartition(".")[2]
    if name in _CHECKS and (name != "response" or "observed" in result.value):
        return CHECKS
    if name in ("design", "zones", "study", "hazard"):
        return SPECTRA
    return MAPS if rank < 30 else SECTIONS if rank <= 60 else DATA


def _add(
    step: StepResults, shown: list[list[Block]], chapters: dict[str, dict[str, Part]], whole: bool
) -> None:
    rank = min((view_of(result).rank or 100 for result in step.results), default=100)
    for result, blocks in zip(step.results, shown, strict=True):
        view, chapter = view_of(result), _chapter_of(result, rank) if whole else MAPS
        if (said := view.summary(result.value)) or blocks:
            order = rank + 14 * (rank < _OPENS_WITH) if chapter not in (CHECKS, DATA) else 0
            part = chapters[chapter].setdefault(step.name, Part(step, order))
            part.sentences += [said] * bool(said)
            part.blocks += blocks


def _methods(steps: Sequence[StepResults]) -> dict[str, str]:
    """Each method once, under the title of the first step that uses it."""
    titles: dict[str, str] = {}
    for step in (step for step in steps if step.method):
        titles.setdefault(step.method, step.title)
    return titles


def _settings(step: StepResults) -> str:
    given = step.provenance["settings"].items() if step.provenance else ()
    return ", ".join(
        f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in given if v is not None
    )


def _systems(steps: Sequence[StepResults]) -> str:
    """The CRSs of the rasters or, if there are none, of the vectors."""
    values = [result.value for step in steps for result in step.results]
    found = [value.rio.crs for value in values if hasattr(value, "rio") and value.rio.crs]
    found = found or [value.crs for value in values if hasattr(value, "geometry")]
    return "; ".join(dict.fromkeys(crs_label(parse_crs(crs)) for crs in found))
