"""Putting the results into the report's chapters."""

import json
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import resources

import jinja2

from ..._version import __version__
from ...layers.crs import crs_label, parse_crs
from ...layers.grid import on_grid
from ...runtime.progress import Progress, track
from ..maps import Overlay, raster_maps
from ..results import Result, StepResults
from ..styles import bands
from ..view import Picture, view_of
from .assumptions import assumptions, for_client, grouped_notes, remarks
from .findings import findings, sureness
from .front import Front
from .parts import Block, Drawings, Drawn, Scene, block
from .stations import station_map

SPECTRA, MAPS, SECTIONS, CHECKS, DATA = CHAPTERS = (
    "Design spectra",
    "Maps",
    "Sections and the model",
    "Validation",
    "The data and the steps between",
)
_CHECKS = (
    *("f0_check", "variogram", "validation", "response", "conditioned", "covariogram"),
    *("covalidation", "hv_check", "hv_compared", "ratio_check", "noise_check", "pga_residuals"),
    *("gravity_fit", "difference", "differences", "compared", "ties"),
    *("curve_check", "curves_compared", "site_curves"),
)
_LONGEST_LEAD = 700  # characters of a first paragraph that stands under the title
_OPENS_WITH = 10  # the rank of the site maps, with which the maps begin


@dataclass
class Part:
    """What one step adds to a chapter."""

    step: StepResults
    rank: float
    sentences: list[str] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)


def _each(drawings: Drawings, progress: Progress | None) -> list[Drawn]:
    return [draw() for draw in track(list(drawings.values()), progress, "Report")]


def render_report(
    front: Front,
    steps: Sequence[StepResults],
    progress: Progress | None,
    draw: Callable[[Drawings, Progress | None], list[Drawn]] = _each,
) -> str:
    """The page of a whole project or, for one tool, just its results."""
    scene, say = Scene(front, steps), front.language
    drawn = draw(scene.drawings(steps), progress)
    opening = _opening(drawn)
    whole = len(steps) > 1 or bool(opening)
    chapters: dict[str, dict[str, Part]] = {name: {} for name in CHAPTERS}
    for step, own in zip(steps, drawn, strict=True):
        say.note(own["sentences"])
        _add(step, own["blocks"], chapters, whole)
    with scene.drawing():
        opening = opening or (_overview(scene, front) if whole else [])
        stations = station_map(steps, scene.under, say) if whole else None
    paragraphs = [part for part in front.description.split("\n\n") if part.strip()]
    lead = paragraphs[:1] if paragraphs and len(paragraphs[0]) < _LONGEST_LEAD else []
    said = remarks(paragraphs[len(lead) :], steps)
    files = resources.files(__package__)
    sources = tomllib.loads(files.joinpath("references.toml").read_text("utf-8"))["sources"]
    tools = {step.provenance["tool"] for step in steps if step.provenance}
    ordered = {k: sorted(v.values(), key=lambda part: part.rank) for k, v in chapters.items() if v}
    return page_of(
        "page.html.jinja",
        front,
        lead=lead,
        remarks=said,
        whole=whole,
        opening=opening,
        verdicts={
            "How sure we are": sureness(steps),
            "Assumptions that move the result": assumptions(steps, said),
        },
        findings=findings(steps, scene.under) if whole else {},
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
    )


def page_of(template: str, front: Front, **values: object) -> str:
    """A template of this package, in which the filter `say` translates."""
    loader = jinja2.PackageLoader(str(__package__), "")
    options: dict = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}
    environment = jinja2.Environment(loader=loader, **options)
    environment.filters |= {"say": front.language, "for_client": for_client}
    today = datetime.now(UTC).date().isoformat()
    page = environment.get_template(template).render(
        values, front=front, version=__version__, date=today
    )
    return page.encode(errors="replace").decode()  # file names need not be Unicode


def _opening(drawn: Sequence[Drawn]) -> list[Block]:
    """Take the blocks that open the report out of the last result that has any."""
    for blocks in (own for step in reversed(drawn) for own in step["blocks"]):
        if found := [one for one in blocks if one["opens"]]:
            blocks[:] = [one for one in blocks if not one["opens"]]
            return found
    return []


def _overview(scene: Scene, front: Front) -> list[Block]:
    if (under := scene.under) is None or under.thickness is None:
        return []
    layer = on_grid(under.grid, thickness=(under.thickness, "Sediment thickness", "m"))
    figure = raster_maps(bands(layer, {"thickness": "YlGnBu"}), Overlay(scene.overlay.points))
    return [block(Picture(figure, "The thickness of the sediment, and the data."), front.language)]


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
