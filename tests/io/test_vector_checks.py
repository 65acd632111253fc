import zipfile

import pytest
from helpers import points

import gis_basin as gb


def test_swapped_degrees_are_reported_by_the_reader(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n46.29,7.88\n46.3,7.89\n")
    with pytest.warns(gb.DataWarning, match=r"a.csv, line 2: .* seem swapped"):
        gb.read_points(tmp_path / "a.csv", crs="EPSG:32632")


def test_a_zipped_layer_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.shp", "a")
        archive.getinfo("a.shp").file_size = 2_100_000_000
    with pytest.raises(gb.InputError, match="unpacks to 2,100 MB"):
        gb.read_vector(tmp_path / "a.zip")


def test_the_code_page_of_a_shapefile_can_be_stated(tmp_path):
    points([[0, 0]], zone=["Медеу"]).to_file(tmp_path / "a.shp", encoding="cp1251")
    (tmp_path / "a.cpg").unlink()
    assert gb.read_vector(tmp_path / "a.shp", encoding="cp1251").zone[0] == "Медеу"
