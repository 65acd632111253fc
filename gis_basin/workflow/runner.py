"""Running a project: skipping what is unchanged, and never leaving results half replaced.

Steps are computed in a work folder. If the output folder holds older results, they move into
place together, once all have succeeded; otherwise each moves as soon as it is done. `run.json`
leaves before the first move and comes after the last, so it marks a whole run.
"""

import json
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .._version import FORMAT, __version__
from ..io.files import PathLike, write_text
from ..runtime.errors import InputError, error_context, warn
from ..runtime.parallel import on_cluster
from ..runtime.progress import Progress, portion
from .editable import with_edits
from .folders import cached, locked, protect
from .hashes import Hashes, digest
from .ownership import Owner, read_owner
from .presenting.ahead import working_ahead
from .presenting.files import report_settings, views_are_whole, write_views
from .presenting.front import front_of
from .project import Project, Step, read_project
from .replacement import Replacement
from .revisions import QGIS_PROJECT, REPORT, RUN, keep_revision
from .scratch import remove_work, scratch
from .steps import RECORD, Job, StepRecord, stored_results

WORK, _SCRATCH = ".work", ".scratch"

Announce = Callable[[Step, StepRecord, bool], None]
"""Told of each finished step, and whether it was computed just now."""


def run(
    project: PathLike,
    *,
    out: PathLike | None = None,
    inputs: PathLike | None = None,
    force: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, dict[str, Path]]:
    r"""Check a project file, run the steps that have changed, and write the report.

    Args:
        project: The project file.
        out: The folder for the results; by default the one that the file names.
        inputs: The folder that the file's input names count from; by default its own.
        force: Whether to run unchanged steps too.
        scheduler: The address of a Dask scheduler, whose workers then take the independent work.
            An active `distributed.Client` is used without being named.
        progress: Called with the fraction done and a message.

    Returns:
        For each step, the file of each output. `load` opens them.

    Examples:
        >>> _ = Path("holes.csv").write_text("name,lon,lat,depth\nB1,9,45,18\n")
        >>> steps = '[steps.holes]\ntool = "import_points"\nfile = "holes.csv"\n'
        >>> _ = Path("basin.toml").write_text(f"[project]\nformat = 1\n{steps}")
        >>> files = gb.run("basin.toml")
        >>> gb.load(files["holes"]["points"]).name.tolist()
        ['B1']
    """

    def announce(step: Step, done: StepRecord, _: bool) -> None:
        for note in done.notes:
            warn(f"{step.name}: {note}")

    plan = read_project(project, inputs)
    with on_cluster(scheduler):
        return run_project(plan, plan.out if out is None else Path(out), force, progress, announce)


def with_its_edits(project: Project, out: Path, *, keep: bool) -> Project:
    """See `with_edits`. A folder that holds another project's results has none of this one's."""
    is_foreign = read_owner(project, out, _previous_run(out)).is_foreign
    return project if is_foreign else with_edits(project, out, keep=keep)


def checked_jobs(
    project: Project, out: Path, force: bool, hashes: Hashes
) -> tuple[list[Job], dict[str, str], list[Path]]:
    """The steps, the key of each, and the files that they read. Those that will run are checked."""
    jobs, keys, problems = [], dict[str, str](), []
    for step in project.steps:
        name = step.name
        with error_context(f"{project.path.name}: step '{name}'"):
            jobs.append(job := Job(step, hashes, project.corrections))
        keys[name] = job.key(keys)
        try:
            if force or not cached(keys[name], [out / name, out / WORK / name], hashes):
                job.open()
        except InputError as error:
            problems.append(f"step '{name}': {error}")
    if problems:
        raise InputError(f"{project.path.name}: " + "\n  ".join(problems))
    targets = [
        out / step.name / output.file for step in project.steps for output in step.tool.outputs
    ]
    inputs = [project.path, *(path for job in jobs for path in job.paths)]
    protect(inputs, [*targets, out / REPORT, out / QGIS_PROJECT, out / RUN])
    return jobs, keys, inputs


def run_project(
    project: Project, out: Path, force: bool, progress: Progress | None, announce: Announce
) -> dict[str, dict[str, Path]]:
    project = with_its_edits(project, out, keep=True)
    jobs, keys, inputs = checked_jobs(project, out, force, hashes := Hashes(out))
    count = sum(job.is_open for job in jobs)
    said = report_settings(project)
    if count or said != (_previous_run(out) or {}).get("report"):
        front_of(project)  # so that a mistake in it shows before the work
    with locked(out), working_ahead(project, out, count) as ahead:
        previous = _previous_run(out)
        owner = read_owner(project, out, previous)
        if previous is None and not owner.is_foreign:
            owner.write(out)
        keep_revision(project, out, None if owner.is_foreign else previous)
        stale = any((old := StepRecord.read(out / n)) and old.key != key for n, key in keys.items())
        work = out / WORK
        finished: dict[str, tuple[Path, StepRecord]] = {}
        parts = len(jobs) + 2  # the report takes about as long as two steps
        for index, job in enumerate(jobs):
            name = job.step.name
            share = named(portion(progress, index / parts, (index + 1) / parts), name)
            found = None if force else cached(keys[name], [out / name, work / name], hashes)
            if computed := found is None:
                shutil.rmtree(work / name, ignore_errors=True)
                ahead.wait_for(job.step.tool.name)
                with error_context(f"Step '{name}'"), scratch(work / _SCRATCH / name, keys[name]):
                    done = job.run(work / name, finished, share)
                    done.write(work / name)
                found = work / name, done
            if previous is None and not stale and found[0] != out / name:
                change = Replacement(out, inputs, hashes)
                _replace_step(change, *found, out / name, owner)
                change.carry_out()
                found = out / name, found[1]
            finished[name] = found
            ahead.tell(name, found[0])
            announce(job.step, found[1], computed)

        record = {"format": FORMAT, "version": __version__, "title": project.title}
        record |= {"description": project.description, "steps": _listing(project, finished)}
        record["report"] = said
        moved = any(folder.parent == work for folder, _ in finished.values())
        if moved or record != previous or not views_are_whole(out, owner, hashes):
            share = portion(progress, len(jobs) / parts, 1)
            views = write_views(project, finished, work, owner, share)
            write_text(work / RUN, json.dumps(record, indent=1))
            replace(owner, views=views.new).write(work)
            change = Replacement(out, inputs, hashes)
            change.swap(work, out, {RUN: ""}, {RUN: digest(out / RUN)} if previous else {})
            change.swap(work, out, {Owner.FILE: ""}, {Owner.FILE: digest(out / Owner.FILE)})
            change.swap(work, out, *views)
            dropped = (previous or {}).get("steps", {}).keys() - finished.keys()
            for folder in (out / Path(name).name for name in dropped):
                change.swap(work, folder, {}, _own_files(folder, RECORD, owner))
            for name, (folder, done) in finished.items():
                if folder != out / name:
                    _replace_step(change, folder, done, out / name, owner)
            change.carry_out()
        else:
            owner.write(out)
        remove_work(work, work / _SCRATCH)
        hashes.save()
    return {
        name: {output: out / name / file for output, file in done.outputs.items()}
        for name, (_, done) in finished.items()
    }


def run_tool(step: Step, out: Path, report: bool, progress: Progress | None) -> StepRecord:
    """Run one tool by itself, with its outputs and their report directly in `out`."""
    job = Job(step, hashes := Hashes(out))
    job.open()
    page, record = f"{step.tool.name}.html", f".{step.tool.name}.json"
    protect(job.paths, [out / page, *(out / output.file for output in step.tool.outputs)])
    with locked(out):
        with (
            scratch(out / _SCRATCH / step.tool.name, job.key({})),
            tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as temporary,
        ):
            work = Path(temporary)
            done = job.run(work, {}, portion(progress, 0, 0.8))
            files = dict(done.files)
            if report:
                from ..views.report.front import Front
                from ..views.report.page import render_report

                results, share = [stored_results(step, work, done, "")], portion(progress, 0.8, 1)
                write_text(work / page, render_report(Front(step.tool.title), results, share))
                files[page] = digest(work / page)
            replace(done, files=files).write(work, record)
            change = Replacement(out, job.paths, hashes)
            change.swap(work, out, {record: ""} | files, _own_files(out, record))
            change.carry_out()
        with suppress(OSError):
            (out / _SCRATCH).rmdir()
    return done


def _own_files(folder: Path, record: str, owner: Owner | None = None) -> dict[str, str]:
    """The hashes of what was last written in a folder, its record too; none if by another."""
    done = StepRecord.read(folder, record)
    if done is None or (owner and owner.is_foreign):
        return {}
    return {record: digest(folder / record)} | done.files


def _replace_step(
    change: Replacement, folder: Path, done: StepRecord, target: Path, owner: Owner
) -> None:
    change.swap(folder, target, {RECORD: ""} | done.files, _own_files(target, RECORD, owner))


def _listing(project: Project, finished: dict[str, tuple[Path, StepRecord]]) -> dict[str, dict]:
    return {
        step.name: {"key": done.key, "title": step.title, "outputs": done.outputs}
        for step, (_, done) in zip(project.steps, finished.values(), strict=True)
    }


def named(progress: Progress | None, name: str) -> Progress | None:
    if progress is None:
        return None
    progress(0, name)
    return lambda fraction, message: progress(fraction, f"{name}: {message}")


def _previous_run(out: Path) -> dict | None:
    try:
        record = json.loads((out / RUN).read_text(encoding="utf-8"))
        newer = record["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(f"{out} holds the results of a newer gis_basin. Upgrade, or use another.")
    return dict(record)
