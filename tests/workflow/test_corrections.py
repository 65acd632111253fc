"""Edits of a project's inputs, which reach the next run and leave the raw files alone."""

import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from helpers import CRS, X0, Y0, command

import gis_basin as gb

PROJECT = f"""
[project]
format = 2
crs = "{CRS}"
[steps.depths]
tool = "merge_depths"
points = ["holes.csv"]
"""
GIS = """
import sqlite3, sys
file = sqlite3.connect(sys.argv[1], isolation_level=None)
for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
    file.create_function(name, 1, lambda _: 0)
file.execute("PRAGMA journal_mode=WAL")
for depth in sys.stdin:
    print(file.execute(f"UPDATE holes_csv SET depth = {depth} WHERE name = 'B2'"))
"""
HEAD = "layer,name,column,value,was,reason\n"


def write_holes(folder, names=("007", "B2", "B3"), depths=(100, 50, 25)):
    table = {"name": names, "x": [X0, X0 + 100, X0 + 200], "y": Y0, "depth (ft)": depths}
    pd.DataFrame(table).to_csv(folder / "holes.csv", index=False)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr("gis_basin.views.report.page.render_report", lambda *_: "")
    write_holes(tmp_path)
    (tmp_path / "basin.toml").write_text(PROJECT)
    return tmp_path


def run(study):
    points = gb.load(gb.run(study / "basin.toml")["depths"]["points"])
    return {round(row.geometry.x - X0): round(row.depth, 2) for row in points.itertuples()}


def edit(study, change):
    """As a GIS does, which keeps each feature's number."""
    path = study / "results/editable inputs/holes_csv.gpkg"
    layer = change(gpd.read_file(path, fid_as_index=True))
    path.unlink()
    layer.rename_axis("fid").reset_index().to_file(path)


@pytest.mark.parametrize("names", [("007", "B2", "B3"), ("B", "B", "")])
def test_a_change_a_move_a_removal_and_an_addition_all_count(study, names):
    write_holes(study, names)
    raw = (study / "holes.csv").read_bytes()
    assert run(study) == {0: 30.48, 100: 15.24, 200: 7.62}

    def change(layer):
        layer.loc[1, ["depth", "reason for the edit"]] = 33.5, "Core, relogged"
        layer.loc[2, ["name", "geometry"]] = "-moved", shapely.Point(X0 + 120, Y0)
        new = gpd.GeoDataFrame(
            {"depth": 9.0, "geometry": shapely.Point(X0 + 300, Y0)}, [4], crs=CRS
        )
        return pd.concat([layer.drop(3), new])

    edit(study, change)
    assert "Will run" in command("run", study, "--dry-run").output
    assert not (study / "basin.corrections.csv").exists()
    wanted = {0: 33.5, 120: 15.24, 300: 9}
    assert run(study) == wanted
    log = (study / "basin.corrections.csv").read_text("utf-8")
    assert 'depth,33.5,30.48,"Core, relogged"' in log
    assert run(study) == wanted and (study / "basin.corrections.csv").read_text("utf-8") == log
    assert (study / "holes.csv").read_bytes() == raw
    (study / "results").rename(study / "old")  # the log alone holds them
    assert run(study) == wanted
    (study / "basin.corrections.csv").unlink()
    assert run(study) == {0: 30.48, 100: 15.24, 200: 7.62}
    assert len(gpd.read_file(study / "results/editable inputs/holes_csv.gpkg")) == 3


def test_an_edit_counts_while_the_gis_still_holds_the_file(study):
    run(study)
    path = study / "results/editable inputs/holes_csv.gpkg"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-u", "-c", GIS, path], **pipes) as gis:
        for depth in (40, 41):
            print(depth, file=gis.stdin, flush=True)
            gis.stdout.readline()
            write_holes(study, depths=(depth, 50, 25))
            with pytest.warns(gb.DataWarning, match="open in another program"):
                assert run(study)[100] == depth
    assert len(pd.read_csv(study / "basin.corrections.csv")) == 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B2,depth,20,14,", "is now 15.24, and was 14"),
        ("B9,depth,20,,", "no such point"),
        ("B2,dept,20,,", "Did you mean 'depth'"),
        ("B2,depth,20 ft,,", "no plain number"),
        ('B2,depth,"1,250",,', "no plain number"),
        ("B2,depth,20,5,15.24,why", "too many cells"),
    ],
)
def test_a_correction_that_does_not_fit_stops_the_run(study, row, message):
    (study / "basin.corrections.csv").write_text(f"{HEAD}holes.csv,{row}\n")
    with pytest.raises(gb.InputError, match=message):
        run(study)


def test_a_correction_of_a_file_that_is_not_read_stops_the_run(study):
    (study / "basin.corrections.csv").write_text(f"{HEAD}hole.csv,B2,depth,20,,\n")
    with pytest.raises(gb.InputError, match=r"Did you mean 'holes\.csv'"):
        run(study)


def test_a_log_from_a_spreadsheet_is_read_and_a_mended_raw_file_is_no_conflict(study):
    text = (
        "Sion;;\n"
        + HEAD.replace(",", ";").title()
        + " ; \nholes.csv;B2;depth;18,288;15,24;forage à 60 ft\n"
    )
    (study / "basin.corrections.csv").write_text(text, "cp1252", newline="\r\n")
    assert run(study)[100] == 18.29
    write_holes(study, depths=(100, 60, 20))
    assert run(study) == {0: 30.48, 100: 18.29, 200: 6.1}
