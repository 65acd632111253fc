"""The project file in the guide to regional models, on a synthetic thrust."""

import base64

import numpy as np
import pytest
from helpers import X0, Y0, command
from manual import blocks
from regional_inputs import write_inputs
from structures import GRID

import gis_basin as gb
from gis_basin.cli.answers import places


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("regional")
    write_inputs(folder)
    steps = "".join(block.text for block in blocks("docs/guides/regional.md"))
    (folder / "basin.toml").write_text(steps, "utf-8")
    return folder, gb.run(folder / "basin.toml")


def test_the_documented_steps_build_one_model(project):
    folder, files = project
    model = gb.load(files["final"]["model"])
    assert [unit.name for unit in model.units] == ["clay", "gravel", "sandstone", "shale"]
    unit = model.sample(X0 + 4600, Y0 + 3000, depth=np.arange(5, 3000, 10)).unit.values
    assert unit[np.diff(unit, prepend=-1) != 0].tolist() == [2, 3, 4, 2, 3, 4]
    vs30 = gb.load(files["maps"]["vs30"]).vs30[:, 1:-1]  # the map is level in its rim
    assert np.abs(vs30 - (350 + 0.04 * (vs30.x - X0))).max() < 0.01
    ties = gb.load(files["sandstone"]["ties"])
    np.testing.assert_allclose(ties.mistie, [-30, 20, -15, 40], atol=0.5)
    np.testing.assert_allclose(ties.tied, 0, atol=0.01)
    assert (folder / "results/report.html").read_text("utf-8").count("data:image/png") >= 10


def test_the_dock_shows_a_column_through_the_thrust(project):
    path, place = str(project[1]["basin"]["model"]), (X0 + 4600, Y0 + 3000)
    shown = places.profile((600, 400, 1), model=path, points=[place], crs=None, designs=[])
    frequency = np.geomspace(0.5 * shown["f0"], 1.2 * shown["f0"], 100)
    gain = np.abs(gb.transfer_function(gb.load(path).profile(*place), frequency))
    assert shown["f0"] == pytest.approx(frequency[gain.argmax()], rel=0.015)
    assert base64.b64decode(shown["png"]).startswith(b"\x89PNG")


def test_a_crust_in_km_and_a_profile_from_the_terminal(project, tmp_path):
    (tmp_path / "crust.csv").write_text("top (km);Vs (km/s)\n0;3,1\n20;3,8\n")
    gb.write_profiles([gb.Profile([2e4, 0], 7000, [3100, 3800], 2800)], tmp_path / "crust.model")
    command("import-profiles", tmp_path / "crust.model", "--out", tmp_path, "--no-report")
    for option, file in (("--layers", "crust.csv"), ("--background", "profiles.nc")):
        given = [option, tmp_path / file, "--out", tmp_path, "--no-report"]
        assert command("embed", project[1]["basin"]["model"], *given).exit_code == 0
        found = gb.load(tmp_path / "model.nc").sample(GRID.x[0], GRID.y[0], depth=[19e3, 21e3])
        np.testing.assert_allclose(found.vs, [3100, 3800])
