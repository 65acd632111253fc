"""Every tool of the arrays in one synthetic project, and the commands on real files."""

import numpy as np
import pytest
from helpers import CRS, X0, Y0, command, points, stream
from wavefields import ring, smooth, wavefield

import gis_basin as gb

TRUE = gb.Profile([12, 0], [1400, 1800], [150, 500], [1800, 2000])
STEPS = """
array = { tool = "array_dispersion", records = "noise", sensors = "sensors.gpkg" }
cca = { tool = "array_dispersion", records = "noise", sensors = "sensors.gpkg", method = "cca" }
typed = { tool = "import_curve", file = "curve.csv" }
merged = { tool = "merge_curves", curves = ["array", "cca", "typed"] }
ray = { tool = "raydec", records = "noise/S0*", stations = "stations.csv", min_frequency = 1, max_frequency = 8 }
hv = { tool = "hvsr", records = "noise/S0*", stations = "stations.csv", max_frequency = 8 }
coda = { tool = "earthquake_ratio", records = "quakes", events = "events.csv", stations = "stations.csv", method = "rv", min_frequency = 1 }
site = { tool = "invert", curves = "merged", peaks = "ray", layers = 2, models = 2000 }
scaled = { tool = "scale_profiles", profiles = "site", stations = "coda" }
out = { tool = "export_profiles", profiles = ["site", "scaled"], ensemble = true }
back = { tool = "import_profiles", files = "out" }
theory = { tool = "profile_curves", profiles = "back" }
depths = { tool = "interface_depths", profiles = "site", base_of = 1 }
units = { tool = "unit_velocities", profiles = "back" }
rock = { tool = "rock_gradient", profiles = "site" }
free = { tool = "invert_interface", model = "model.nc", stations = "stations.csv", curves = "coda", horizon = "layer 1", tolerance = 0.05, models = 1000 }
check = { tool = "compare_hv", model = "model.nc", stations = "stations.csv", observed = "hv" }
"""  # noqa: E501


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, xy, f = tmp_path_factory.mktemp("arrays"), ring(8), np.geomspace(0.3, 15, 300)
    velocity, ratio = (
        smooth(f, gb.dispersion(TRUE, f)),
        smooth(f, gb.ellipticity(TRUE, f).clip(0.05, 30)),
    )
    quake = wavefield(
        [[0, 0]], velocity, love=lambda f: f, ellipticity=ratio, back_azimuth=90, rate=30
    )
    for name, records in (
        ("noise", wavefield(xy, velocity, ellipticity=ratio, rate=30)),
        ("quakes", quake),
    ):
        (folder / name).mkdir()
        for record in records:
            stream(record.values, rate=30).write(folder / name / f"{record.station}.mseed")
    points(xy + 200, name=[f"S{i}" for i in range(4)]).to_crs(4326).to_file(folder / "sensors.gpkg")
    (folder / "stations.csv").write_text(f"name,x,y\nS0,{X0 + 200},{Y0 + 200}\n")
    east = points([[20_000, 200]]).to_crs(4326).geometry[0]
    (folder / "events.csv").write_text(f"file,station,lon,lat\nS0.mseed,S0,{east.x},{east.y}\n")
    rows = "".join(f"{one},{velocity(one)}\n" for one in (2, 3, 4))
    (folder / "curve.csv").write_text(f"frequency,velocity\n{rows}")
    guess = gb.Profile([20, 0], TRUE.vp, TRUE.vs, TRUE.density)
    area = gb.Grid((X0, Y0, X0 + 500, Y0 + 500), spacing=100, crs=CRS)
    gb.save(gb.Model.from_profile(guess, area), folder / "model.nc")
    (folder / "basin.toml").write_text(f'[project]\nformat = 1\ncrs = "{CRS}"\n[steps]{STEPS}')
    return folder


def test_a_project_goes_from_records_to_depths(inputs):
    result, out = command("run", inputs / "basin.toml"), inputs / "results"
    assert result.exit_code == 0, result.output
    for step in ("depths", "scaled", "free"):
        found = gb.load(out / step / "points.gpkg")
        assert found.depth[0] == pytest.approx(12, rel=0.1)
        assert found.geometry[0].x == pytest.approx(X0 + 200, abs=0.1)
    site, back = gb.load(out / "site/profile.nc"), gb.load(out / "back/profiles.nc")
    np.testing.assert_allclose(gb.as_profile(back, "site").vs, site.vs)
    assert back.vs30_std.sel(site="site") == pytest.approx(float(site.vs30_std), rel=0.05)
    assert gb.load(out / "check/stations.gpkg").ratio[0] == pytest.approx(12 / 20, rel=0.2)
    assert (out / "report.html").read_text().count("data:image/png") >= 17


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("S0,0,0\nS1,0,8\nS2,7,-4\n", "position of S3 is missing"),
        ("S0,0,0\nS1,0,8\nS2,,\nS3,7,-4\n", "line 4: the sensor's position is missing"),
        ("S0,0,0\nS1,0,8\nS2,7,-4\nS9,-7,-4\n", "no record was found for 'S9'"),
        ("S0,0,0\nS1,0,8\nS2,7,-4\nS3,-17,-4\n", "form no ring"),
    ],
)
def test_a_wrong_table_of_sensors_is_explained(inputs, tmp_path, rows, message):
    (table := tmp_path / "sensors.csv").write_text(f"name,x,y\n{rows}")
    result = command(
        "array-dispersion", inputs / "noise", "--sensors", table, "--out", tmp_path / "o"
    )
    assert result.exit_code == 2 and message in " ".join(result.output.split())


def test_wellington_runs_from_its_own_files(field, tmp_path):
    folder = field / "wghs-array"
    runs = {
        "array-dispersion": [folder / "*.miniseed", "--sensors", folder / "nz_wghs_c50.txt"],
        "masw": [folder / "masw"],
    }
    for tool, arguments in runs.items():
        result = command(tool, *arguments, "--out", tmp_path / tool)
        assert result.exit_code == 0, result.output
        curve = gb.load(tmp_path / tool / "curve.nc")
        assert curve.velocity.interp(frequency=12.3) == pytest.approx(209, rel=0.07)
