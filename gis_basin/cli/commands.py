"""The commands that work on whole projects."""

import json
import sys
from dataclasses import replace
from importlib import resources
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .._version import FORMAT, __version__
from ..runtime.errors import InputError
from ..workflow.catalogue import TOOLS, entries
from ..workflow.reference import markdown
from .answers import answer
from .display import Display, displayed
from .examples import PROJECT, examples, start_example, write_new
from .tool_commands import AsJson, Scheduler, tool_command

Texts = list[str] | None


class _Commands(TyperGroup):
    """A tool's declaration is read only when its command is called, or asked for help."""

    def resolve_command(self, context: Any, args: list[str]) -> Any:
        if (name := args[0].replace("-", "_")) in entries() and args[0] in self.commands:
            alone = typer.Typer(add_completion=False)
            alone.command(args[0], no_args_is_help=True)(tool_command(TOOLS[name]))
            self.commands[args[0]] = typer.main.get_command(alone)
        return super().resolve_command(context, args)


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback(invoke_without_command=True)
def _start(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """From the survey of a sedimentary basin to a 3D velocity model and amplification maps."""
    if version:
        print(f"gis-basin {__version__}")
        raise typer.Exit


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(help="The folder for the survey and its results.")],
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives another survey.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Make a synthetic survey of an alpine valley, and run the whole job on it."""
    with displayed(as_json) as display:
        from ..demo.survey import create_demo

        project = create_demo(folder, seed, display.progress)
        display.step("survey", f"A synthetic survey and its project file are in {folder}.", [])
        _run(display, project, None, None, force=False)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="The project's folder.")] = Path(),
    crs: Annotated[str | None, typer.Option(help="The project's CRS, such as EPSG:2056.")] = None,
    template: Annotated[
        str | None, typer.Option(help=f"An example to start from: {', '.join(examples())}.")
    ] = None,
    sources: Annotated[
        list[Path] | None,
        typer.Option("--from", help="A folder of field data, or a file, to set the study up from."),
    ] = None,
    role: Annotated[Texts, typer.Option(help="What a file is: FILE=ROLE.")] = None,
    column: Annotated[Texts, typer.Option(help="Which column holds what: FILE:KEY=COLUMN.")] = None,
    unit: Annotated[Texts, typer.Option(help="The unit of a column: FILE:KEY=UNIT.")] = None,
    settings: Annotated[
        Texts, typer.Option("--set", help="A value in place of an assumed one, such as pga=1.6.")
    ] = None,
    with_3d: Annotated[bool, typer.Option("--3d", help="Add a 3D simulation.")] = False,
    revise: Annotated[
        bool, typer.Option("--revise", help="Change a study, and keep your own edits to it.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what was found.")] = False,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="A dry run that also gives the heavy steps' time.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented project file: from a folder of field data, an example, or a blank one."""
    with displayed(as_json) as display:
        corrections = [own or [] for own in (role, column, unit, settings)]
        if sources or revise:
            from ..workflow.study.survey import Corrections
            from .study import start_study

            if template is not None:
                raise InputError("Give --from or --template, not both.")
            said = replace(Corrections.parse(*corrections), crs=crs, with_3d=with_3d)
            how = {"revise": revise, "dry_run": dry_run or estimate, "estimate": estimate}
            start_study(display, folder, sources or [], said, **how)
        elif any(corrections) or with_3d or dry_run or estimate:
            raise InputError("These options are for a study that is set up with --from FOLDER.")
        elif template is None:
            write_new(folder, {PROJECT: _blank_project(crs)})
            path = folder / PROJECT
            display.finish(f"Wrote {path}. Name your files in it, then: gis-basin run {path}")
        elif crs is not None:
            raise InputError("An example has its own CRS, so give --crs or --template, not both.")
        else:
            display.finish(start_example(template, folder))


def _blank_project(crs: str | None) -> str:
    from ..layers.crs import parse_crs

    text = resources.files(__package__).joinpath("template.toml").read_text(encoding="utf-8")
    if crs is None:
        return text
    return text.replace('# crs = "EPSG:32632"', f"crs = {json.dumps(parse_crs(crs).to_string())}")


@app.command()
def run(
    project: Annotated[Path, typer.Argument(help="The project file.")],
    out: Annotated[
        Path | None, typer.Option(help="The folder for the results; by default the project's.")
    ] = None,
    inputs: Annotated[
        Path | None, typer.Option(help="The folder of the input files; by default the project's.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Run unchanged steps too.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only give the heavy steps' memory, disk and time.")
    ] = False,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Check a project file, run the steps that have changed, and write the report."""
    with displayed(as_json) as display:
        from ..runtime.parallel import on_cluster

        project = project / "basin.toml" if project.is_dir() else project
        with on_cluster(scheduler):  # a dry run only tries the address
            if not dry_run:
                _run(display, project, out, inputs, force)
        if dry_run:
            _dry_run(display, project, out, inputs, force)


def _dry_run(
    display: Display, path: Path, out: Path | None, inputs: Path | None, force: bool
) -> None:
    from ..workflow.project import read_project
    from .dry_runs import show_dry_run

    project = read_project(path, inputs)
    show_dry_run(display, project, out or project.out, force)


def _run(display: Display, path: Path, out: Path | None, inputs: Path | None, force: bool) -> None:
    from ..workflow.project import read_project
    from ..workflow.runner import QGIS_PROJECT, REPORT, run_project

    project = read_project(path, inputs)
    out = out or project.out
    files = run_project(
        project,
        out,
        force,
        display.progress,
        lambda step, done, computed: display.step(step.name, done.summary, done.notes, computed),
    )
    message = f"Report: {out / REPORT}\nQGIS project: {out / QGIS_PROJECT}"
    display.finish(message, out=out, outputs=files)


@app.command()
def changes(
    before: Annotated[Path, typer.Argument(help="A folder of results, or a study.")],
    after: Annotated[Path, typer.Argument(help="The same of the later revision.")],
    out: Annotated[
        Path | None, typer.Option(help="The page with the maps; by default a new changes.html.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what changed between two revisions: in the inputs, maps, zones and spectra."""
    with displayed(as_json) as display:
        from ..io.files import write_text
        from ..views.report.changes import Revision, render_changes
        from ..workflow.revisions import read_run

        both = []
        for path in (before, after):
            record, steps = read_run(path)
            said = record.get("report", {})
            name = f"Revision {said['Revision']}" if "Revision" in said else str(path)
            both.append(Revision(name, steps, said.get("corrections", [])))
        text, page = render_changes(record["title"], *both)
        names = (Path(f"changes{f'_{n}' * (n > 1)}.html") for n in count(1))
        write_text(out := out or next(own for own in names if not own.exists()), page)
        display.finish(f"{text}\nWith maps and figures: {out}", out=out)


@app.command()
def tools(
    as_json: Annotated[bool, typer.Option("--json", help="Describe them for programs.")] = False,
    as_markdown: Annotated[bool, typer.Option("--markdown", help="Write their reference.")] = False,
) -> None:
    """List the tools. Each is a command, and a step in a project file."""
    if as_json:
        print(_catalogue())
    elif as_markdown:
        print(markdown(), end="")
    else:
        for name, entry in entries().items():
            print(f"{name.replace('_', '-'):15} {entry.summary}")


def _catalogue() -> str:
    described = [tool.describe() for tool in TOOLS.values()]
    return json.dumps({"format": FORMAT, "version": __version__, "tools": described}, indent=1)


@app.command()
def qgis_plugin(
    folder: Annotated[Path, typer.Argument(help="The folder for the zip.")] = Path(),
) -> None:
    """Write the zip of the QGIS plugin, for Install from ZIP."""
    with displayed(False):
        from .plugin_zip import write_zip

        print(write_zip(folder, _catalogue()))


app.command(hidden=True)(answer)

for _name, _entry in entries().items():
    app.command(_name.replace("_", "-"), help=_entry.summary, rich_help_panel=_entry.group)(
        lambda: None
    )


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a legacy code page must not stop a run
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    app(prog_name="gis-basin")
