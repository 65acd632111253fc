import runpy
from pathlib import Path

from helpers import command

import gis_basin as gb

EXAMPLE = Path(__file__).parents[2] / "data" / "kathmandu"

EACH_TOOL = """
[project]
format = 1
crs = "EPSG:32645"
spacing = 800
[steps]
residual = { tool = "gravity_residual", stations = "gravity.csv", outline = "outline.gpkg" }
scores = { tool = "normal_scores", points = "seismic.csv", value = "basement" }
local = { tool = "krige_local", points = "gravity.csv", value = "bouguer", value_unit = "mGal" }
plate = {tool = "minimum_curvature", points = "gravity.csv", value = "bouguer", value_unit = "mGal"}
calm = { tool = "despike", surface = "plate", size = 3 }
both = { tool = "compare", surface = "local", reference = "calm" }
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
secondary = "true_basement.tif"
quantiles = [0.9]
keep = true
"""


def test_the_tools_that_the_kathmandu_example_leaves_out(tmp_path):
    runpy.run_path(str(EXAMPLE / "make_inputs.py"))["main"](tmp_path)
    (tmp_path / "basin.toml").write_text(EACH_TOOL, encoding="utf-8")
    result = command("run", tmp_path / "basin.toml")
    assert result.exit_code == 0, result.output

    out = tmp_path / "results"
    assert gb.load(out / "cokriged" / "surface.tif").correlation < -0.8
    assert gb.load(out / "drawn" / "realizations.nc").sizes["realization"] == 50
    assert gb.load(out / "both" / "difference.tif").correlation > 0.99
    assert "Correlation with the secondary" in (out / "report.html").read_text(encoding="utf-8")
