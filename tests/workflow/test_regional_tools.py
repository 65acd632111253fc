"""The project file in docs/regional.md, on a synthetic thrust."""

import base64
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import CRS, X0, Y0, command, grid, points, raster
from structures import GRID, GROUND, ISOPACHS, THRUST, contours, thrust_contours

import gis_basin as gb
from gis_basin.cli.answers import looking

PAGE = Path(__file__).parents[2] / "docs/regional.md"


def write_inputs(folder):
    xy = np.array([(1000, 1000), (1500, 4500), (3000, 3000), (6000, 1500), (7000, 4500)])
    level = np.where(xy[:, 0] < 3500, -1200 - 0.1 * xy[:, 0], -950 + 0.15 * xy[:, 0])
    tops = points(xy[:-1], name=list("ABCD"), elevation=level[:-1] + np.array([30, -20, 15, -40]))
    lens = contours(
        lambda east, north: 220 - 6e-5 * (east - 1500) ** 2 - 1e-5 * (north - 3e3) ** 2, 50
    )
    wide = gb.Grid((X0 - 2000, Y0 - 1000, X0 + 10_000, Y0 + 7000), spacing=400, crs=CRS)
    axes = {"depth": [0, 1e3, 8e3], "y": [45.9, 46.2], "x": [7.5, 7.75, 8.0]}
    vs = np.array([2200, 3000, 3500])[:, None, None] + np.array([[-400, 0, 300]] * 2)
    town = grid(1000, 1000, 50)
    bowl = raster(
        lambda east, north: 60 - 3e-4 * ((east - 500) ** 2 + (north - 500) ** 2), "depth", town
    )
    fine = raster(lambda east, north: 100 + 0.01 * north, "elevation", town)
    layers = {
        "ground.tif": GROUND,
        "region.tif": raster(lambda east, north: 100 + 0.01 * north, "elevation", wide),
        "contours.gpkg": thrust_contours(),
        "faults.gpkg": THRUST,
        "tops.gpkg": tops,
        "shale.gpkg": ISOPACHS,
        "gravel.gpkg": lens.query("elevation >= 0").rename(columns={"elevation": "thickness"}),
        "tomography.nc": xr.Dataset({"vs": (tuple(axes), vs)}, axes).rio.write_crs(4326),
        "vs30.tif": raster(lambda east, north: 350 + 0.04 * east, "vs30", wide),
        "town.nc": gb.Model(fine, [bowl], [gb.Unit("clay", vs=180)], gb.Unit("rock", vs=600)),
    }
    for name, layer in layers.items():
        gb.save(layer, folder / name)
    steps = "".join(re.findall(r"```toml\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    (folder / "basin.toml").write_text(f"[project]\nformat = 1\n{steps}", "utf-8")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("regional")
    write_inputs(folder)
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
    shown = looking.profile(path, [place], None, (600, 400, 1))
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
