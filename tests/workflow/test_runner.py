import hashlib
import json
import os
import subprocess
import sys
from time import sleep

import filelock
import numpy as np
import pytest
from helpers import command, points

import gis_basin as gb
from gis_basin.views.report import parts
from gis_basin.workflow import hashes
from gis_basin.workflow.presenting import ahead

PROJECT = """
[project]
format = 1
crs = "EPSG:32632"
spacing = 100

[steps.depths]
tool = "import_points"
file = "depths.shp"

[steps.bedrock]
tool = "krige"
points = "depths"
value = "depth"
"""


@pytest.fixture
def project(tmp_path):
    xy = np.random.default_rng(0).uniform(0, 1000, (15, 2))
    points(xy, depth=30 + xy[:, 0] / 50).to_file(tmp_path / "depths.shp")
    (tmp_path / "basin.toml").write_text(PROJECT)
    return tmp_path / "basin.toml"


def edit(project, old, new):
    assert old in project.read_text()
    project.write_text(project.read_text().replace(old, new))


def computed(project, *flags):
    result = command("run", project, "--json", *flags)
    assert result.exit_code == 0, result.output
    events = map(json.loads, result.stdout.splitlines())
    return [event["step"] for event in events if event.get("computed")]


def contents(project):
    files = (project.parent / "results").rglob("*")
    return {f: f.read_bytes() for f in files if f.is_file() and "/." not in f.as_posix()}


def test_only_the_figures_of_a_changed_step_are_drawn_again(project, monkeypatch):
    drawn, draw, report = [], parts.data_uri, project.parent / "results/report.html"
    monkeypatch.setattr(parts, "data_uri", lambda figure: drawn.append(1) or draw(figure))
    computed(project)
    first, _ = len(drawn), drawn.clear()
    edit(project, "spacing = 100", "spacing = 80")
    computed(project)
    assert 0 < len(drawn) < first
    page = report.read_text()
    for kept in report.with_name(".figures").iterdir():
        kept.write_text('{"blocks": [')
    report.unlink()
    computed(project)
    assert report.read_text() == page


def test_only_what_changed_runs_again(project):
    assert computed(project) == ["depths", "bedrock"]
    before = contents(project)
    assert computed(project) == []
    assert contents(project) == before
    edit(project, "spacing = 100", "spacing = 50")
    assert computed(project) == ["bedrock"]
    (project.parent / "results/bedrock/surface.tif").write_bytes(b"damaged")
    assert computed(project) == ["bedrock"]
    table = project.with_name("depths.dbf")  # a side-car of the input
    table.write_bytes(table.read_bytes().replace(b" 42.", b" 43."))
    assert computed(project) == ["depths", "bedrock"]


def test_results_record_their_origin(project):
    origin = json.loads(gb.load(gb.run(project)["bedrock"]["surface"]).provenance)
    assert (origin["version"], origin["settings"]["seed"]) == (gb.__version__, 0)
    assert len(origin["inputs"]["points"][0]["sha256"]) == 64


def test_a_failing_run_leaves_the_earlier_one_whole_and_its_work_is_kept(project):
    computed(project)
    before = contents(project)
    points([[0, 0], [90, 0], [0, 70], [50, 50]], h=[1, 2, 3, 4]).to_file(
        project.parent / "depths.shp"
    )
    result = command("run", project)
    assert result.exit_code == 2
    assert "Step 'bedrock': depths.points has no column 'depth'" in result.stderr
    assert contents(project) == before
    edit(project, '"depth"', '"h"')
    assert computed(project) == ["bedrock"]
    assert len(gb.load(project.parent / "results/depths/points.gpkg")) == 4


def test_a_killed_run_resumes(project):
    arguments = [sys.executable, "-m", "gis_basin", "run", project, "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if "bedrock" in line)
        process.kill()
    assert not (project.parent / "results/run.json").exists()
    assert "depths" not in computed(project)
    resumed = gb.load(project.parent / "results/bedrock/surface.tif")
    assert computed(project, "--force") == ["depths", "bedrock"]
    assert resumed.equals(gb.load(project.parent / "results/bedrock/surface.tif"))


def test_a_removed_step_takes_its_results_but_not_the_users_files(project):
    computed(project)
    (folder := project.parent / "results/bedrock").joinpath("notes.txt").write_text("mine")
    edit(project, "steps.bedrock", "steps.rock")
    computed(project)
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]


def test_an_input_is_never_overwritten(project):
    computed(project)
    edit(project, "depths.shp", "results/depths/points.gpkg")
    with pytest.raises(gb.InputError, match="would be overwritten"):
        gb.run(project)


def test_a_second_run_on_one_folder_is_refused(project):
    with filelock.FileLock(project.parent / "results/.lock"):
        assert "Another run" in command("run", project).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 3", "upgrade"),
        ("format = 1", "", "format = 2"),
        ("spacing = 100", "spacing = -5", "spacing must be above 0"),
        ("spacing = 100", "spacing = 100 m", "line 5.*spacing = 100 m"),
        ("spacing = 100", "spaceing = 100", "Did you mean 'spacing'"),
        ("EPSG:32632", "Lambert", "not a known CRS"),
        ('"krige"', '"krig"', "Did you mean 'krige'"),
        ('value = "depth"', "", "value: this is required"),
        ('value = "depth"', 'value = "depth"\ntrend = "plane"', "trend cannot be 'plane'"),
        ('value = "depth"', 'value = "depth"\nsill = 3', "To fix the variogram"),
        ('points = "depths"', 'points = "depth"', "no step or file. Did you mean 'depths'"),
        ('points = "depths"\nvalue = "depth"', 'points = "depths.shp"\nvalue = "h"', "no column"),
        ("depths.shp", "depth.shp", "does not exist"),
        ('file = "depths.shp"', 'file = "bedrock"', "must come before"),
        ("steps.bedrock", 'steps."../up"', "folder's too"),
    ],
)
def test_the_whole_file_is_checked_before_anything_runs(project, old, new, message):
    edit(project, old, new)
    with pytest.raises(gb.InputError, match=message):
        gb.run(project)
    assert not (project.parent / "results").exists()


def test_users_text_stays_text_in_the_report(project):
    edit(project, "format = 1", 'format = 1\ntitle = "<script>alert(1)</script> $x^$"')
    gb.run(project)
    assert "<h1>&lt;script&gt;" in (project.parent / "results/report.html").read_text("utf-8")


def test_an_unchanged_project_opens_no_input_and_loads_no_heavy_package(project):
    computed(project)
    heavy = ("matplotlib", "numba", "geopandas", "xarray", "scipy")
    script = (
        f"import sys, gis_basin as gb; gb.run(sys.argv[1]); print(sys.modules.keys() & {heavy})"
    )
    found = subprocess.run([sys.executable, "-c", script, project], capture_output=True, text=True)
    assert found.stdout == "set()\n"


def test_a_file_is_hashed_again_only_when_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(hashes, "_SETTLED", 0)
    (file := tmp_path / "a.csv").write_text("1")
    first, time = hashes.Hashes(tmp_path), file.stat().st_mtime_ns
    assert first(file) == hashlib.sha256(b"1").hexdigest()
    first.save()
    with monkeypatch.context() as patch:
        patch.setattr(hashes, "digest", None)
        assert hashes.Hashes(tmp_path)(file) == first(file)
    sleep(0.05)
    file.write_text("2")
    os.utime(file, ns=(time, time))  # as a copy that keeps times does
    assert hashes.Hashes(tmp_path)(file) == hashlib.sha256(b"2").hexdigest()


def test_a_run_waits_for_its_own_kernels_alone_and_outlives_the_process_ahead(monkeypatch):
    monkeypatch.setattr(ahead, "_is_compiled", lambda _: False)
    news = iter([b"None\n", b"waves\n", b"later\n"])
    process = ahead.Ahead(None, news)
    for tool in ("hvsr", "earthquake", "amplification_3d"):
        process.wait_for(tool)
    assert next(news) == b"later\n"
    process.wait_for("spectral_amplification")
