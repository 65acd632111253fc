"""What the user made in an output folder outlives every run, and results change all at once."""

import json
import os
import zipfile

import pytest
from helpers import command, points

import gis_basin as gb
from gis_basin.workflow import replacement


@pytest.fixture(autouse=True)
def short_report(monkeypatch):
    monkeypatch.setattr(
        "gis_basin.views.report.page.render_report", lambda front, *_: f"<p>{front.title}"
    )


def project(folder, depth, name="basin", steps=("a", "b")):
    points([[0, 0]], depth=[depth]).to_file(folder / "in.gpkg")
    text = f'[project]\nformat = 1\ntitle = "{name}"\n'
    text += "".join(f'[steps.{s}]\ntool = "import_points"\nfile = "in.gpkg"\n' for s in steps)
    (folder / f"{name}.toml").write_text(text)
    return folder / f"{name}.toml"


def contents(folder):
    files = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
    return {name: p.read_bytes() for name, p in files.items() if "/." not in f"/{name}"}


def depths(out):
    return [gb.load(out / step / "points.gpkg").depth[0] for step in "ab"]


def test_what_was_saved_from_qgis_stays_in_use(tmp_path):
    gb.run(project(tmp_path, 1))
    out = tmp_path / "results"
    with zipfile.ZipFile(out / "basin.qgz", "a") as archive:
        archive.writestr("layout.txt", "mine")
    (out / "a/points.qml").write_text("<qgis>mine</qgis>")
    before = contents(out)
    gb.run(tmp_path / "basin.toml")
    assert contents(out) == before
    (out / "b/points.gpkg-wal").write_text("edits")
    with pytest.warns(gb.DataWarning, match=r"points\.gpkg as points\.kept-1\.gpkg"):
        gb.run(project(tmp_path, 2))
    gb.run(project(tmp_path, 3))
    now = contents(out)
    assert zipfile.ZipFile(out / "basin.qgz").read("layout.txt") == b"mine"
    assert now["b/points.kept-1.gpkg-wal"] == b"edits"
    assert now["a/points.qml"] == b"<qgis>mine</qgis>"
    assert depths(out) == [3, 3] and not [name for name in now if "kept-2" in name]


def test_a_removed_step_leaves_the_files_that_were_changed(tmp_path):
    gb.run(project(tmp_path, 1))
    (tmp_path / "results/b/points.gpkg").write_text("mine")
    gb.run(project(tmp_path, 1, steps="a"))
    assert contents(tmp_path / "results/b") == {"points.gpkg": b"mine"}


def test_a_command_keeps_files_that_have_its_outputs_names(tmp_path):
    project(tmp_path, 1)
    (out := tmp_path / "out").mkdir()
    for name in ("points.gpkg", "import_points.html"):
        (out / name).write_text(name)
    for _ in range(2):
        assert command("import-points", tmp_path / "in.gpkg", "--out", out).exit_code == 0
    kept = {name: data for name, data in contents(out).items() if "kept" in name}
    assert kept == {
        "points.kept-1.gpkg": b"points.gpkg",
        "import_points.kept-1.html": b"import_points.html",
    }


@pytest.mark.parametrize("as_released", [False, True])
def test_another_projects_folder_is_refused_but_a_renamed_project_goes_on(tmp_path, as_released):
    gb.run(north := project(tmp_path, 1, "north"))
    if as_released:
        (tmp_path / "results/.project.json").unlink()
    before = contents(tmp_path / "results")
    with pytest.raises(gb.InputError, match=r"another project, north\.toml.*--out"):
        gb.run(project(tmp_path, 2, "south"))
    assert contents(tmp_path / "results") == before
    gb.run(north.rename(tmp_path / "renamed.toml"))
    assert depths(tmp_path / "results") == [2, 2]


def test_the_results_of_a_project_that_is_gone_are_kept(tmp_path):
    gb.run(north := project(tmp_path, 1, "north"))
    before = contents(tmp_path / "results")
    north.unlink()
    gb.run(project(tmp_path, 2, "south", steps="ac"))
    now = contents(tmp_path / "results")
    assert now["b/points.gpkg"] == before["b/points.gpkg"]
    assert now["a/points.kept-1.gpkg"] == before["a/points.gpkg"]


@pytest.mark.parametrize("name", ["basin.qgz", "report.html", "a/points.qml", "a/points.gpkg"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_output_is_made_again(tmp_path, name, share):
    gb.run(project(tmp_path, 1))
    size = (path := tmp_path / "results" / name).stat().st_size
    os.truncate(path, int(share * size))
    gb.run(tmp_path / "basin.toml")
    assert path.stat().st_size > 0.9 * size


@pytest.mark.parametrize("killed", [False, True])
def test_whichever_rename_fails_the_old_results_come_back(tmp_path, monkeypatch, killed):
    gb.run(project(tmp_path, 1))
    before, rename, calls = contents(out := tmp_path / "results"), os.replace, []
    project(tmp_path, 2)

    def failing(source, target):
        if (out / ".replacing.json").exists():
            calls.append(source)
            if len(calls) == fails_at:
                raise PermissionError(13, "in use")
        rename(source, target)

    for fails_at in range(1, 25):
        calls.clear()
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", failing)
            if killed:
                patch.setattr(replacement, "undo_unfinished", lambda _: None)
            with pytest.raises(OSError, match="open in QGIS"):
                gb.run(tmp_path / "basin.toml")
        if killed:
            assert len(json.loads((out / ".replacing.json").read_text())) == 24
            replacement.undo_unfinished(out)
        assert contents(out) == before, fails_at
    gb.run(tmp_path / "basin.toml")
    assert depths(out) == [2, 2]
