"""The manual: its blocks run as they are printed, its reference is current, and its links hold."""

import ast
import re
import shlex
import zipfile
from pathlib import Path

import generate
import numpy as np
import pandas as pd
import pytest
import typer.main
from manual import PAGES, ROOT, blocks, follow

import gis_basin as gb
from gis_basin.cli.commands import app

WRITTEN = {page: text for page, text in PAGES.items() if "/reference/" not in page}
TO_FOLLOW = [page for page in PAGES if any(not block.long for block in blocks(page))]
TO_FOLLOW.remove("docs/guides/regional.md")  # which tests/workflow/test_regional_tools.py follows
TO_FOLLOW.remove("docs/reference/formats.md")  # whose block is a table
TO_FOLLOW.remove("docs/architecture.md")  # whose block is a diagram


def depth_error(depth):
    """The median error of a map of the demo's bedrock, where that is over 20 m deep."""
    truth = gb.read_raster("valley/survey/true_bedrock_depth.tif").to_dataarray()[0]
    truth = truth.interp(x=depth.x, y=depth.y)
    return float(abs(depth - truth).where(truth > 20).median())


def installed(names):
    assert zipfile.is_zipfile(f"gis_basin_qgis-{gb.__version__}.zip")


def in_a_terminal(names):
    assert depth_error(gb.load("study/results/bedrock/surface.tif").depth) < 5
    assert len(gb.load("study/results/zones/zones.gpkg")) > 1


def in_python(names):
    assert depth_error(names["bedrock"].depth) < 5
    assert gb.load("vs30.tif").vs30.max() == pytest.approx(2000)


def from_boreholes(names):
    assert depth_error(gb.load("results/bedrock/surface.tif").depth) < 5
    assert gb.load("results/maps/check.gpkg").ratio.median() == pytest.approx(1, abs=0.15)


def inverted(names):
    assert float(names["result"].depth[0]) == pytest.approx(25, rel=0.1)
    assert gb.read_profiles("site.model")[0].vs[0] == pytest.approx(190, rel=0.05)


def designed(names):
    assert names["found"].modulus[0] < 0.5
    assert len(gb.load("results/zones/zones.gpkg")) == 4
    assert len(pd.read_csv("results/zones/table.csv", comment="#"))


def simulated(names):
    draft, whole = (
        gb.load(f"{step}/amplification.tif").amplification.sel(frequency=1)
        for step in ("results/waves", "valley/amplification_3d")
    )
    assert float(abs(np.log(draft / whole)).median()) < 0.1
    assert np.isfinite(names["motion"].velocity).all() and abs(names["motion"].velocity).max() > 0


def exported(names):
    assert gb.read_table("sites.csv").vs30.between(250, 2100).all()
    assert gb.read_vector("horizons.ts", crs="EPSG:32632").name.is_unique


def kriged(names):
    project, alone = (gb.load(f"{at}/surface.tif") for at in ("results/ground", "ground"))
    assert abs(project.estimate.median() - alone.estimate.median()) < 2


def lazy(names):
    assert names["cube"].chunks and 380 < names["level"].min() < 850


def imported(names):
    assert names["gb"] is gb


def screened(names):
    assert names["zones"].special.tolist() == ["S2: liquefiable soil"]


def studied(names):
    """The rock's PGA is 1 and 2 m/s² at these return periods, and soft clay raises both."""
    assert (names["pga"].values > [1, 2]).all() and (names["at_the_ground"] > 0).all()


def revised(names):
    before, after = (gb.load(f"town/{at}/zones/spectra.nc") for at in ("revisions/A", "results"))
    assert (after.rock / before.rock.values).values == pytest.approx(2 / 1.6, rel=0.01)
    assert "water_table" in Path("changes.html").read_text("utf-8")


OUTCOMES = {
    "start/install": installed,
    "start/terminal": in_a_terminal,
    "start/python": in_python,
    "guides/hv-and-boreholes": from_boreholes,
    "guides/profiles": inverted,
    "guides/soundings": screened,
    "guides/design-spectra": designed,
    "guides/site-study": studied,
    "guides/revising": revised,
    "guides/3d": simulated,
    "guides/other-programs": exported,
    "guides/project-file": kriged,
    "guides/large-jobs": lazy,
    "reference/python": imported,
}
"""What must hold once each page has been followed."""


@pytest.mark.parametrize("page", TO_FOLLOW)
def test_a_page_can_be_followed(page, demo, tmp_path, monkeypatch):
    assert {block.language for block in blocks(page)} <= {"sh", "toml", "python", "csv"}
    names = follow(page, tmp_path, demo)
    monkeypatch.chdir(tmp_path)
    OUTCOMES[page.removeprefix("docs/").removesuffix(".md")](names)


@pytest.mark.parametrize("page", WRITTEN)
def test_the_commands_of_long_blocks_and_the_links_exist(page):
    known = typer.main.get_command(app).commands
    for block in (block for block in blocks(page) if block.long):
        for line in re.findall(r"gis-basin ([^&\n]*)", block.text):
            name, *rest = shlex.split(line, comments=True)
            flags = {flag for parameter in known[name].params for flag in parameter.opts}
            assert {word for word in rest if word.startswith("--")} <= flags
    for target in re.findall(r"]\(([^#)\s]+)", PAGES[page]):
        assert ((ROOT / page).parent / target).exists(), target


@pytest.mark.parametrize("page", generate.PAGES)
def test_the_reference_is_current(page):
    assert PAGES[f"docs/reference/{page}"] == generate.PAGES[page](), "Run docs/generate.py"


def test_every_limit_that_refuses_an_input_is_listed():
    listed = {name.rpartition(".")[2] for name in generate.BYTES | generate.COUNTS}
    for path in Path(gb.__file__).parent.rglob("*.py"):
        module = ".".join(path.relative_to(Path(gb.__file__).parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Raise):
                for name in re.findall(r"\b\w*(?:MAX|MOST|LIMIT)\w*", ast.unparse(node.test)):
                    private = f"{module}.{name}" in generate.BYTES | generate.COUNTS
                    public = name in listed | {"MAX_SETTINGS"} and name[0] != "_"
                    assert private or public, f"{module}.{name}"


def test_every_source_that_the_manual_cites_is_listed():
    sources = PAGES["docs/reference/sources.md"].splitlines()
    citation = r"([A-Z][\wü-]+)(?: and [A-Z][\wö]+| et al\.)? \(?((?:19|20)\d\d)[),;]"
    for page, text in WRITTEN.items():
        for author, year in re.findall(citation, " ".join(text.split())):
            assert any(author in line and year in line for line in sources), (page, author, year)
