import runpy
from pathlib import Path

import numpy as np
from helpers import command

import gis_basin as gb
from gis_basin.workflow.project import read_project

EXAMPLE = Path(__file__).parents[2] / "data" / "kathmandu"

EACH_TOOL = """
[project]
format = 1
crs = "EPSG:32645"
spacing = 800
[steps]
ground = { tool = "ground", dem = "dem.tif" }
residual = { tool = "gravity_residual", stations = "gravity.csv", outline = "outline.gpkg" }
scores = { tool = "normal_scores", points = "seismic.csv", value = "basement" }
local = { tool = "krige_local", points = "gravity.csv", value = "bouguer", value_unit = "mGal" }
plate = {tool = "minimum_curvature", points = "gravity.csv", value = "bouguer", value_unit = "mGal"}
calm = { tool = "despike", surface = "plate", size = 3 }
both = { tool = "compare", surface = "local", reference = "calm" }
[steps.gravity]
tool = "gravity_depth"
stations = "residual"
outline = "outline.gpkg"
density_contrast = -750
decay = 1500
cell_size = 800
[steps.cokriged]
tool = "cokrige"
points = "seismic.csv"
value = "basement"
secondary_points = "residual"
secondary_value = "residual"
quantiles = [0.9]
[steps.drawn]
tool = "cosimulate"
points = "seismic.csv"
value = "basement"
secondary = "gravity"
quantiles = [0.9]
keep = true
[steps.horizons]
tool = "simulate_horizons"
points = "seismic.csv"
ground = "ground"
secondary = "gravity"
outline = "outline.gpkg"
depths = ["basement"]
quantiles = [0.9]
[steps.base]
tool = "pick_horizon"
simulation = "horizons"
[steps.model]
tool = "model"
ground = "ground"
horizons = ["base"]
units = [{ vs = 450 }]
bedrock = { vs = 2200 }
[steps.percentiles]
tool = "percentile_maps"
model = "model"
simulation = "horizons"
frequency = [1]
[steps.next]
tool = "next_stations"
simulation = "horizons"
"""


def test_each_tool_runs_on_the_synthetic_lake_basin(tmp_path):
    runpy.run_path(str(EXAMPLE / "make_inputs.py"))["main"](tmp_path)
    read_project(EXAMPLE / "basin.toml", tmp_path)
    (tmp_path / "basin.toml").write_text(EACH_TOOL, encoding="utf-8")
    result = command("run", tmp_path / "basin.toml")
    assert result.exit_code == 0, result.output

    out, truth = tmp_path / "results", gb.load(tmp_path / "true_basement.tif")
    for step in ("gravity", "base"):
        found = gb.compare(gb.load(out / step / "surface.tif"), truth)
        assert found.rmse < 0.05 * truth.depth.max()
    f0 = gb.load(out / "percentiles" / "f0.tif")
    assert np.nanmin(f0.f0_p90 - f0.f0_p10) >= 0
    assert (np.diff(gb.load(out / "next" / "stations.gpkg").remaining) < 0).all()
    assert gb.load(out / "cokriged" / "surface.tif").correlation < -0.8
    assert gb.load(out / "drawn" / "realizations.nc").sizes["realization"] == 50
    assert gb.load(out / "both" / "difference.tif").correlation > 0.99
    assert "Correlation with the secondary" in (out / "report.html").read_text(encoding="utf-8")
