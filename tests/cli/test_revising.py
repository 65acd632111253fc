"""Revising a study from the terminal, and comparing two revisions."""

import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import CRS, X0, Y0, command

import gis_basin as gb

pytestmark = pytest.mark.slow


def write_holes(folder, deeper=0):
    x, y = np.random.default_rng(0).uniform(50, 950, (2, 15)).round()
    holes = pd.DataFrame({"name": [f"B{i}" for i in range(15)], "x": X0 + x, "y": Y0 + y})
    holes["depth to bedrock (m)"] = (10 + x / 20).round() + deeper * (holes.index == 3)
    holes.to_csv(folder / "boreholes.csv", index=False)
    return holes.iloc[3, -1]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "data").mkdir()
    write_holes(tmp_path / "data")
    given = "--from", tmp_path / "data", "--crs", CRS, "--set", "spacing=100"
    assert command("init", tmp_path / "study", *given).exit_code == 0
    return tmp_path / "study", given


def test_new_data_and_settings_leave_the_users_own_edits(study):
    study, given = study
    path = study / "basin.toml"
    text = path.read_text().replace("azimuth = 90", "azimuth = 75  # along the road")
    path.write_text(text + '\n[steps.mine]\ntool = "depth_slice"\nmodel = "model"\ndepth = 5\n')
    edge = gpd.GeoDataFrame(geometry=[shapely.box(X0, Y0, X0 + 1000, Y0 + 1000)], crs=CRS)
    gb.save(edge, study / "outline.gpkg")
    more = "--from", study / "outline.gpkg", "--3d", "--set", "pga=2", "--set", "client=Sion"
    assert "exists already" in command("init", study, *given, *more).output
    done = command("init", study, "--revise", *given, *more)
    assert done.exit_code == 0, done.output
    project = tomllib.loads(text := path.read_text())
    steps = project["steps"]
    assert "azimuth = 75  # along the road" in text and "PGA on rock is assumed" not in text
    assert steps["bedrock"]["outline"] == "../study/outline.gpkg" and steps["shaking"]["pga"] == [2]
    assert list(steps)[-5:] == ["waves", "shaking", "classes", "zones", "mine"]
    assert project["project"]["client"] == "Sion"

    assert (
        command("init", study, "--revise", "--set", "client=", "--set", "floor=100").exit_code == 0
    )
    project = tomllib.loads(text := path.read_text())
    assert "client" not in project["project"] and project["steps"]["zones"]["floor"] == 100
    for wrong, message in {
        "pga=1,5": "with a point",
        "floor=120": "100",
        "law=9,-1": "--from",
    }.items():
        assert message in command("init", study, "--revise", "--set", wrong).output
    assert path.read_text() == text


def test_two_revisions_are_compared(study, tmp_path):
    study, _ = study
    for settings in (("revision=A",), ("revision=B", "pga=2")):
        was = write_holes(tmp_path / "data")
        write_holes(tmp_path / "data", 12 * (len(settings) - 1))
        assert (
            command("init", study, "--revise", *(f"--set={own}" for own in settings)).exit_code == 0
        )
        gb.run(study / "basin.toml")
    assert "PGA on rock is assumed" not in (study / "results/report.html").read_text()
    page = tmp_path / "changes.html"
    lines = command("changes", study / "revisions/A", study, "--out", page).output.splitlines()
    rows = [line.split() for line in lines]
    assert ["shaking", "pga", "[1.0]", "[2.0]"] in rows
    assert ["depths", "B3", "Depth", "(m)", f"{was:g}", f"{was + 12:g}"] in rows
    assert [row[0] for row in rows if "boreholes.csv" in row] == ["depths", "ground"]
    (thickness,) = [row for row in rows if row[:3] == ["maps:", "Sediment", "thickness"]]
    assert 4 < float(thickness[-1]) < 24
    (plateau,) = [row for row in rows if row[:1] == ["Plateau"]]
    assert plateau[2] == "100.0%" and 1.5 < float(plateau[4]) / float(plateau[3]) <= 2.1
    assert page.read_text().count("<img") == 3 and "Revision A" in page.read_text()
    assert command("changes", study, study, "--out", page).output.count(": no change.") == 4
    assert "no finished run" in command("changes", study, tmp_path / "data").output
