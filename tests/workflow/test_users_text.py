"""Users' text stays text, from the tables to every kind of result, and nothing in a file is run."""

import csv
import html
import json
import pickle
import zipfile
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from helpers import CRS, X0, Y0, noise, stream

import gis_basin as gb
from gis_basin.noise.curves import make_curve

NAMES = ["007", "7", "101E0503", "1E3", "NA", "$x^$", "<b>&", "=1+1", "../up", "CON", "a", "A"]
ZONES = ["1.10", "1.1"]
ODD = "$\\frac$ <i>'\"&"
PROJECT = f"""
[project]
format = 1
crs = "{CRS}"
spacing = 100
title = {json.dumps(ODD + chr(0xFFFF) + chr(1))}
[steps]
007 = {{ tool = "hvsr", records = "curves", stations = "stations.csv", geopsy = true }}
law = {{ tool = "depth_law", boreholes = "stations.csv", stations = "007", zones = "zones.gpkg" }}
depths = {{ tool = "depth_points", stations = "007", depth_law = "law", zones = "zones.gpkg" }}
ground = {{ tool = "ground", points = "stations.csv" }}
[steps."été"]
tool = "krige_horizon"
title = {json.dumps(ODD)}
points = "depths"
ground = "ground"
[steps.model]
tool = "model"
ground = "ground"
horizons = "été"
units = [{{ name = {json.dumps(ODD)}, vs = 300 }}]
bedrock = {{ name = "007", vs = 1500 }}
[steps.sample]
tool = "sample"
model = "model"
points = "stations.csv"
depth = "depth"
"""


def write_survey(folder):
    rng, f = np.random.default_rng(0), np.geomspace(0.2, 20, 100)
    rows = [["name", "file", "x", "y", "elevation", "depth", "zone"]]
    for i, name in enumerate(NAMES):
        f0 = 1 + i / 5
        hv = 1 + 5 * np.exp(-((np.log(f / f0) / 0.15) ** 2))
        attrs = {"window": 60, "stated_f0": f0, "stated_f0_std": 0.02}
        curve = gb.pick_peak(make_curve(f, hv, np.full(100, 0.1), 30, attrs))
        gb.save(curve, folder / "curves" / f"{i}.hv")
        x, y, depth = X0 + 90 * i, Y0 + rng.uniform(0, 600), rng.normal(75, 2) / f0
        rows.append([name, f"{i}.hv", x, y, 100 + rng.normal(), depth, ZONES[i // 6]])
    with (folder / "stations.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    boxes = [shapely.box(X0 + x, Y0 - 9, X0 + x + 540, Y0 + 609) for x in (-45, 495)]
    gpd.GeoDataFrame({"zone": ZONES}, geometry=boxes, crs=CRS).to_file(folder / "zones.gpkg")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    write_survey(folder := tmp_path_factory.mktemp("names"))
    (folder / "basin.toml").write_text(PROJECT, encoding="utf-8")
    gb.run(folder / "basin.toml")
    return folder / "results"


def test_names_survive_joins_netcdf_and_geopackage(out):
    assert gb.load(out / "007/curves.nc").station.values.tolist() == NAMES
    for file in ("007/stations.gpkg", "depths/points.gpkg", "sample/points.gpkg"):
        assert gpd.read_file(out / file).name.tolist() == NAMES
    assert gpd.read_file(out / "007/stations.gpkg").f0.values == pytest.approx(
        1 + np.arange(12) / 5, rel=0.03
    )
    sampled = gpd.read_file(out / "sample/points.gpkg")
    assert set(sampled.zone) == set(ZONES)
    assert set(sampled.model_unit) == {ODD, "007"}


def test_each_name_gets_a_file_of_its_own_on_any_system(out):
    stems = [path.stem.casefold() for path in (out / "007/geopsy").glob("*.hv")]
    assert len(set(stems)) == len(NAMES) and "con" not in stems
    assert len(list(out.rglob("*.hv"))) == len(NAMES)


def test_the_report_and_the_qgis_project_show_text_as_typed(out):
    page = (out / "report.html").read_text("utf-8")
    assert "<i>" not in page and "<b>" not in page
    assert all(text in html.unescape(page) for text in (ODD, "<b>&"))
    project = ElementTree.fromstring(zipfile.ZipFile(out / "basin.qgz").read("basin.qgs"))
    assert project.findtext("title").strip() == ODD
    assert f"{ODD} (été)" in [group.get("name") for group in project.iter("layer-tree-group")]
    assert not any("frac" in rule.get("filter") for rule in project.iter("rule"))


@pytest.mark.parametrize("name", ["aux", "COM1", "../up", "a.b"])
def test_a_step_cannot_have_a_name_that_no_folder_can(tmp_path, name):
    text = f'[project]\nformat = 1\n[steps."{name}"]\ntool = "import_points"\nfile = "basin.toml"'
    (tmp_path / "basin.toml").write_text(text)
    with pytest.raises(gb.InputError, match="its folder's too"):
        gb.run(tmp_path / "basin.toml")


def test_sac_files_of_receivers_that_differ_in_case_do_not_collide(tmp_path):
    coords = {"receiver": ["a", "A"], "component": ["east", "north", "up"], "time": [0, 0.1]}
    motion = xr.Dataset({"velocity": (tuple(coords), np.ones((2, 3, 2)))}, coords)
    motion = motion.assign_coords(x=("receiver", [X0, X0]), y=("receiver", [Y0, Y0]))
    gb.save(motion.rio.write_crs(CRS), tmp_path / f"{'long' * 30}.sac")
    assert len({path.name.casefold() for path in tmp_path.iterdir()}) == 6


class Touch:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("name", ["a.mseed", "a.pickle", "a.zip", "a.nc", "a.json", "a.csv"])
def test_no_reader_unpickles(tmp_path, name):
    path, mark = tmp_path / name, tmp_path / "ran"
    data = pickle.dumps([stream(noise(seconds=1)), Touch(mark)], protocol=2)
    assert b"obspy.core.stream" in data[:100]  # by which ObsPy knows its pickles
    path.write_bytes(data)
    if name == "a.zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("a.mseed", data)
    for read in (gb.read_record, gb.load, gb.read_curves, gb.read_points, gb.read_profiles):
        with pytest.raises(gb.InputError):
            read(path)
    assert not mark.exists()


def test_python_in_a_virtual_raster_is_not_run(tmp_path):
    (tmp_path / "a.vrt").write_text(
        f"""<VRTDataset rasterXSize="2" rasterYSize="2"><SRS>{CRS}</SRS>
        <GeoTransform>{X0}, 10, 0, {Y0}, 0, -10</GeoTransform>
        <VRTRasterBand dataType="Float32" band="1" subClass="VRTDerivedRasterBand">
        <PixelFunctionType>f</PixelFunctionType>
        <PixelFunctionLanguage>Python</PixelFunctionLanguage>
        <PixelFunctionCode>def f(*a, **k): open({str(tmp_path / "ran")!r}, "w")</PixelFunctionCode>
        </VRTRasterBand></VRTDataset>"""
    )
    raster = gb.read_raster(tmp_path / "a.vrt")
    with suppress(OSError):
        raster.load()
    assert not (tmp_path / "ran").exists()
