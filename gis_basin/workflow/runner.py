"""Running a project: skipping what is unchanged, and never leaving results half replaced.

Steps are computed in a work folder. If the output folder holds a finished run, they move into
place together, once all have succeeded; otherwise each moves as soon as it is done. `run.json`
is removed before the first move and written after the last, so it marks a whole run.
"""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from .._version import FORMAT, __version__
from ..io.files import PathLike, replacing, write_text
from ..layers.errors import InputError, blame, warn
from ..layers.progress import Progress, portion
from ..views.qgis import project_archive
from .project import Project, Step, read_project
from .steps import RECORD, Done, Job, stored_results

REPORT, QGIS_PROJECT, RUN = "report.html", "basin.qgz", "run.json"
_WORK, _LOCK = ".work", ".lock"

Announce = Callable[[Step, Done, bool], None]
"""Told of each finished step, and whether it was computed just now."""


def run(
    project: PathLike,
    *,
    out: PathLike | None = None,
    inputs: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> dict[str, dict[str, Path]]:
    """Check a project file, run the steps that have changed, and write the report.

    Args:
        project: The project file.
        out: The folder for the results; by default the one that the file names.
        inputs: The folder that the file's input names count from; by default its own.
        force: Whether to run unchanged steps too.
        progress: Called with the fraction done and a message.

    Returns:
        For each step, the file of each output. `load` opens them.
    """

    def announce(step: Step, done: Done, _: bool) -> None:
        for note in done.notes:
            warn(f"{step.name}: {note}")

    plan = read_project(project, inputs)
    return run_project(plan, plan.out if out is None else Path(out), force, progress, announce)


def run_project(
    project: Project, out: Path, force: bool, progress: Progress | None, announce: Announce
) -> dict[str, dict[str, Path]]:
    jobs = []
    for step in project.steps:
        with blame(f"{project.path.name}: step '{step.name}'"):
            jobs.append(Job(step))
    targets = [
        out / step.name / output.file for step in project.steps for output in step.tool.outputs
    ]
    inputs = [project.path, *(path for job in jobs for path in job.paths)]
    _protect(inputs, [*targets, out / REPORT, out / QGIS_PROJECT, out / RUN])

    with _locked(out):
        previous = _previous_run(out)
        work = out / _WORK
        finished: dict[str, tuple[Path, Done]] = {}
        parts = len(jobs) + 2  # the report takes about as long as two steps
        for index, job in enumerate(jobs):
            name = job.step.name
            share = _named(portion(progress, index / parts, (index + 1) / parts), name)
            found = None if force else _cached(job.key(finished), [out / name, work / name])
            if computed := found is None:
                shutil.rmtree(work / name, ignore_errors=True)
                with blame(f"Step '{name}'"):
                    done = job.run(work / name, finished, share)
                done.write(work / name)
                found = work / name, done
            if previous is None:
                found = _publish(*found, out / name)
            finished[name] = found
            announce(job.step, found[1], computed)

        record = {"format": FORMAT, "version": __version__, "title": project.title}
        record |= {"description": project.description, "steps": _listing(project, finished)}
        moved = any(folder.parent == work for folder, _ in finished.values())
        if (
            moved
            or record != previous
            or not all((out / n).exists() for n in (REPORT, QGIS_PROJECT))
        ):
            _write_views(project, finished, work, portion(progress, len(jobs) / parts, 1))
            (out / RUN).unlink(missing_ok=True)
            for name, (folder, done) in finished.items():
                _publish(folder, done, out / name)
            for name in (previous or {}).get("steps", {}).keys() - finished.keys():
                _withdraw(out / Path(name).name)
            for name in (REPORT, QGIS_PROJECT):
                (work / name).replace(out / name)
            write_text(out / RUN, json.dumps(record, indent=1))
        shutil.rmtree(work, ignore_errors=True)
    return {
        name: {output: out / name / file for output, file in done.outputs.items()}
        for name, (_, done) in finished.items()
    }


def run_tool(step: Step, out: Path, report: bool, progress: Progress | None) -> Done:
    """Run one tool by itself, with its outputs and their report directly in `out`."""
    job = Job(step)
    page = f"{step.tool.name}.html"
    _protect(job.paths, [out / page, *(out / output.file for output in step.tool.outputs)])
    with _locked(out), tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as temporary:
        work = Path(temporary)
        done = job.run(work, {}, portion(progress, 0, 0.8))
        names = list(done.files)
        if report:
            from ..views.report import render_report

            results = [stored_results(step, work, done, "")]
            write_text(
                work / page, render_report(step.tool.title, "", results, portion(progress, 0.8, 1))
            )
            names.append(page)
        _move(names, work, out)
    return done


def _listing(project: Project, finished: dict[str, tuple[Path, Done]]) -> dict[str, dict]:
    return {
        step.name: {"key": done.key, "title": step.title, "outputs": done.outputs}
        for step, (_, done) in zip(project.steps, finished.values(), strict=True)
    }


def _named(progress: Progress | None, name: str) -> Progress | None:
    if progress is None:
        return None
    progress(0, name)
    return lambda fraction, message: progress(fraction, f"{name}: {message}")


def _protect(inputs: Iterable[Path], targets: Iterable[Path]) -> None:
    written = {target.resolve() for target in targets}
    for path in inputs:
        if written & {path.resolve(), path.resolve().parent}:
            raise InputError(
                f"The input {path} would be overwritten. Choose another output folder."
            )


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(out / _LOCK)
        lock.acquire(timeout=0)
    except filelock.Timeout as error:
        raise InputError(
            f"Another run is writing to {out}. Wait, or choose another folder."
        ) from error
    except OSError as error:
        raise InputError(f"{out} cannot take the results: {error.strerror}.") from error
    try:
        for left in out.glob(".partial-*"):  # of a run that was killed
            shutil.rmtree(left, ignore_errors=True)
        yield
    finally:
        lock.release()


def _previous_run(out: Path) -> dict | None:
    try:
        record = json.loads((out / RUN).read_text(encoding="utf-8"))
        newer = record["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(f"{out} holds the results of a newer gis_basin. Upgrade, or use another.")
    return dict(record)


def _cached(key: str, folders: Iterable[Path]) -> tuple[Path, Done] | None:
    for folder in folders:
        done = Done.read(folder)
        if done and done.key == key and done.intact(folder):
            return folder, done
    return None


def _publish(folder: Path, done: Done, target: Path) -> tuple[Path, Done]:
    if folder != target:
        _withdraw(target)
        _move([*done.files, RECORD], folder, target)
    return target, done


def _move(names: Iterable[str], folder: Path, target: Path) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        for stale in ("-wal", "-shm", ".aux.xml"):  # what QGIS kept about the older file
            (target / (name + stale)).unlink(missing_ok=True)
        (folder / name).replace(target / name)


def _withdraw(folder: Path) -> None:
    """Remove what a step wrote, and nothing that the user put beside it."""
    if done := Done.read(folder):
        for name in (RECORD, *done.files):
            if (path := folder / name).resolve().is_relative_to(folder.resolve()):
                path.unlink(missing_ok=True)
                with suppress(OSError):
                    path.parent.rmdir()
        with suppress(OSError):
            folder.rmdir()


def _write_views(
    project: Project, finished: dict[str, tuple[Path, Done]], work: Path, progress: Progress | None
) -> None:
    from ..views.report import render_report

    steps = [stored_results(s, *finished[s.name], f"{s.name}/") for s in project.steps]
    write_text(work / REPORT, render_report(project.title, project.description, steps, progress))
    with replacing(work / QGIS_PROJECT) as temporary:
        temporary.write_bytes(project_archive(project.title, steps))
