"""The well tools on a synthetic survey, as a project and as commands."""

import numpy as np
import pandas as pd
import pytest
from helpers import CRS, X0, Y0, command, grid, raster

import gis_basin as gb

PROJECT = f"""
[project]
format = 1
crs = "{CRS}"

[steps.samples]
tool = "average_logs"
logs = "logs"
tops = "tops.csv"
collars = "collars.csv"
surveys = "surveys.csv"

[steps.laws]
tool = "calibrate_laws"
samples = "samples"

[steps.tops]
tool = "well_tops"
collars = "collars.csv"
tops = "tops.csv"
surveys = "surveys.csv"
units = ["lime"]

[steps.picks]
tool = "time_to_depth"
points = "picks.csv"
laws = "laws"
"""


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """Sand of 2,400 m/s over lime of 4,500 m/s, in two wells at 60° from the vertical."""
    folder = tmp_path_factory.mktemp("wells")
    (folder / "logs").mkdir()
    (folder / "logs" / "broken.las").write_text("~Version\nVERS. 2.0 :\n")
    wells = pd.DataFrame({"well": ["A", "B"], "x": X0 + 50, "y": [Y0 + 100, Y0 + 500]})
    wells.assign(ground=100, datum=110).to_csv(folder / "collars.csv", index=False)
    wells.assign(md=0, inc=60, azi=90).to_csv(folder / "surveys.csv", index=False)
    wells.assign(**{"twt (ms)": [250, 300]}).to_csv(folder / "picks.csv", index=False)
    tops = "well,formation,top\n"
    for well, top in (("A", 620), ("B", 740)):
        tops += f"{well},sand,0\n{well},lime,{top}\n"
        depth = np.arange(0.5, 1500)
        vp = np.where(depth < top, 2400, 4500)
        log = pd.DataFrame({"MD": depth, "DT (us/m)": 1e6 / vp, "vs": vp / 2, "RHOB (g/cc)": 2.3})
        log.to_csv(folder / "logs" / f"{well}.csv", index=False)
    (folder / "tops.csv").write_text(tops)
    (folder / "basin.toml").write_text(PROJECT)
    result = command("run", folder / "basin.toml")
    assert result.exit_code == 0, result.output
    assert "A file is left out. broken.las" in result.output
    return folder


def test_tops_and_converted_picks_agree(survey):
    tops = gb.load(survey / "results" / "tops" / "tops.gpkg")
    np.testing.assert_allclose(tops.depth, [300, 360])
    np.testing.assert_allclose(tops.geometry.x - X0 - 50, np.array([620, 740]) * 0.75**0.5)
    picks = gb.load(survey / "results" / "picks" / "points.gpkg")
    np.testing.assert_allclose(picks.depth, tops.depth, rtol=0.002)
    report = (survey / "results" / "report.html").read_text(encoding="utf-8")
    assert "RMS, left out" in report and "is the base of sand" in report


def test_fitted_and_given_units_make_a_model(survey, tmp_path):
    for name, kind, value in (("dem", "elevation", 100), ("a", "depth", 10), ("b", "depth", 330)):
        gb.save(raster(lambda x, _, v=value: 0 * x + v, kind, grid()), tmp_path / f"{name}.tif")
    line = ["model", tmp_path / "dem.tif", "--no-report"]
    line += ["--laws", survey / "results" / "laws" / "laws.nc", "--out", tmp_path / "out"]
    line += ["--horizons", tmp_path / "a.tif", "--horizons", tmp_path / "b.tif"]
    assert "2 horizons and 1 units above 'lime': sand" in command(*line).output
    units = '[{name = "soil", vs = 200}, {name = "sand", qs = 40}]'
    assert "Did you mean 'lime'" in (
        command(*line, "--units", units, "--bedrock", '{name = "limes"}').output
    )
    assert command(*line, "--units", units).exit_code == 0
    column = gb.load(tmp_path / "out" / "model.nc").sample(X0 + 99, Y0 + 99, depth=[5, 200, 500])
    np.testing.assert_allclose(column.vs, [200, 1200, 2250], rtol=0.01)
    assert column.qs[1] == 40


def test_an_ags_file_feeds_the_borehole_tools(field, tmp_path):
    (tmp_path / "basin.toml").write_text(
        '[project]\nformat = 1\ncrs = "EPSG:27700"\n'
        '[steps.holes]\ntool = "import_boreholes"\nfile = "M621 Widening.ags"\n'
        '[steps.rock]\ntool = "borehole_tops"\ncollars = "holes.collars"\nintervals = "holes"\n'
        'units = ["Pennine Lower Coal Measures Formation"]\n'
    )
    result = command("run", tmp_path / "basin.toml", "--inputs", field / "ags4-bgs")
    assert result.exit_code == 0, result.output
    tops = gb.load(tmp_path / "results" / "rock" / "tops.gpkg")
    assert (tops.depth[0], tops.ground[0], len(tops)) == (15, 45.56, 31)
