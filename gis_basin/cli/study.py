"""`gis-basin init --from`: setting up a study from a folder, and saying what was found."""

from collections.abc import Sequence
from pathlib import Path
from shlex import quote

import numpy as np

from ..io.files import relative_path, write_text
from ..layers.columns import stated_unit
from ..layers.geometry import positions
from ..runtime.errors import InputError, error_context, listing
from ..workflow.project import parse_toml, project_text, read_project
from ..workflow.study.files import look_through, possible_roles
from ..workflow.study.places import place
from ..workflow.study.plan import plan, planned_text
from ..workflow.study.revision import FIELDS, PLANNED, merged, values, with_settings
from ..workflow.study.survey import ROLES, SETTINGS, Corrections, Item, Remark, Survey
from .display import Display
from .dry_runs import show_dry_run
from .examples import PROJECT, write_new

_MOST_LEFT, _MOST_POINTS = 15, 2000


def start_study(
    display: Display,
    study: Path,
    sources: Sequence[Path],
    said: Corrections,
    *,
    revise: bool,
    dry_run: bool,
    estimate: bool,
) -> None:
    """Write the project file, unless something must be asked first or it is a dry run.

    To `revise` it keeps what the user has changed in it.
    """
    for source in sources:
        if source.is_dir() and study.resolve().is_relative_to(source.resolve()) and not dry_run:
            raise InputError(
                f"The study would be written into {source}, which is left as it is. Name a folder "
                "beside it for the study."
            )
    path, settings = study / PROJECT, said.settings | dict.fromkeys(said.cleared, "")
    with error_context(PROJECT):
        current = project_text(path) if revise and (path.exists() or not sources) else ""
        before = _last_plan(study, current, bool(sources))
        was = values(before)
        stated = {name: own for name, own in values(current).items() if own != was[name]}
        inputs = study / str(parse_toml(current).get("project", {}).get("inputs", "."))
    if Path(settings.get("outline", "")).is_absolute():
        settings["outline"] = relative_path(Path(settings["outline"]).resolve(), inputs.resolve())
    root = inputs.resolve() if current and inputs.is_dir() else None
    survey = (
        look_through(sources, said, display.progress, root) if sources else Survey(inputs, said)
    )
    text, planned, failure = "", "", None
    try:
        if sources:
            planned = _planned(survey, study, settings)
        else:
            _require_fields(said)
        if not survey.questions:
            text, kept = merged(current, before, planned) if current and sources else (current, [])
            text = (
                with_settings(text, settings, planned, strict=not sources) if current else planned
            )
            survey.choices += [Remark(f"Your own {own} stays as it is.") for own in kept]
    except InputError as error:
        text, failure = "", error
    names = list(parse_toml(text).get("steps", ()))
    facts = {"steps": names, "project_file": text, "stated": stated, "values": values(text)}
    display.tell(_account(survey), survey=_described(survey) | facts)
    if failure:
        raise failure
    if survey.questions:
        raise InputError(f"Nothing was written. Please answer:\n{_lines(survey.questions)}")
    draft = read_project(path.absolute(), survey.root, text)
    if estimate:
        show_dry_run(display, draft, draft.out, force=False)
        return
    if dry_run:
        display.finish(f"It would write the steps {', '.join(names)}.")
        return
    write_text(path, text) if current else write_new(study, {PROJECT: text})
    if planned:
        write_text(study / PLANNED, planned)
    message = (
        f"Wrote {path}, with the steps {', '.join(names)}.\nRun it: gis-basin run "
        f"{quote(str(path))}"
    )
    display.finish(message, project=path.absolute())


def _last_plan(study: Path, current: str, with_sources: bool) -> str:
    if not (current and with_sources):
        return ""
    if not (study / PLANNED).is_file():
        raise InputError(
            "it was not set up from data by this version, so revise it without --from."
        )
    return project_text(study / PLANNED)


def _planned(survey: Survey, study: Path, settings: dict[str, str]) -> str:
    """Empty if something must be asked first."""
    if settings.get("outline"):
        raise InputError("Give the outline's file with --from, and --role FILE=outline.")
    try:
        place(survey)
        steps = None if survey.questions else plan(survey)
    finally:
        survey.questions = list(dict.fromkeys(survey.questions))
    if steps is None or survey.questions:
        return ""
    return with_settings(planned_text(steps, study), survey.said.settings, strict=False)


def _require_fields(said: Corrections) -> None:
    if others := said.settings.keys() - FIELDS.keys():
        raise InputError(f"{listing(sorted(others))} can only be set together with --from.")
    if said.roles or said.columns or said.units or said.crs or said.with_3d:
        raise InputError("Without --from, only --set can revise a study.")


def _lines(remarks: Sequence[Remark]) -> str:
    return "\n".join(f"  {one.text}" + f"\n    {one.flag}" * bool(one.flag) for one in remarks)


def _size(item: Item) -> str:
    if item.kind in ("table", "points"):
        named = [f"{key} = '{own}'" for key, own in item.columns.items() if key != own]
        return f" ({'; '.join([f'{len(item.data):,} rows', *named])})"
    return f" ({len(item.files):,} files)" if item.files else ""


def _account(survey: Survey) -> str:
    found = [
        f"  {i.name}: {ROLES[i.role].title}{_size(i)}" for i in survey.items if i.role != "ignore"
    ]
    left = [item for item in survey.having("ignore") if not item.faulty]
    left.sort(key=lambda item: item.kind == "other")
    reasons = [f"  {item.name}: {item.why}" for item in left[:_MOST_LEFT]]
    reasons += [f"  and {len(left) - _MOST_LEFT} more"] * (len(left) > _MOST_LEFT)
    parts = {
        "Found": "\n".join(found),
        "Cannot be used": _lines(survey.faults),
        "Left, unless --role FILE=ROLE says what it is": "\n".join(reasons),
        "Chosen, unless the flag says otherwise": _lines(survey.choices),
        "What more would add": _lines(survey.wishes),
    }
    return "\n".join(f"{title}:\n{text}" for title, text in parts.items() if text)


def _described(survey: Survey) -> dict[str, object]:
    """All of it for a program, such as the QGIS plugin."""

    def of(item: Item) -> dict[str, object]:
        tabular = item.kind in ("table", "points")
        columns = [str(own) for own in item.data if own != "geometry"] if tabular else []
        stated = {own: found.unit for own in columns if (found := stated_unit(item.data, own))}
        unplaced = item.layer is None or item.kind == "shapes"
        xy = np.zeros((0, 2)) if unplaced else positions(item.layer)
        xy = xy[np.isfinite(xy).all(axis=1)][:: len(xy) // _MOST_POINTS + 1]
        own = {
            key: getattr(item, key)
            for key in ("name", "path", "kind", "role", "why", "options", "columns", "units")
        }
        return own | {
            "roles": possible_roles(item),
            "available": columns,
            "samples": {
                str(own): cells.dropna().head(4).astype(str).tolist()
                for own, cells in (item.data.items() if tabular else ())
                if own != "geometry"
            },
            "size": len(item.data) if tabular else len(item.files),
            "stated_units": stated,
            "points": xy.round(1).tolist(),
        }

    said = {"choices": survey.faults + survey.choices}
    said |= {"questions": survey.questions, "wishes": survey.wishes}
    remarks = {key: [one._asdict() for one in own] for key, own in said.items()}
    return {
        "root": survey.root,
        "crs": survey.crs,
        "files": [of(item) for item in survey.items],
        "roles": {name: role._asdict() for name, role in ROLES.items()},
        "settings": SETTINGS,
        **remarks,
    }
