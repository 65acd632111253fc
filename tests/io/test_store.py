import json
import sqlite3

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from helpers import CRS, X0, Y0, grid, noise, points, raster, stream

import gis_basin as gb


@pytest.fixture
def model():
    """No symmetry, so that swapped or flipped axes show."""
    ground = raster(lambda east, north: 500 + 0.1 * east + 0.03 * north, "elevation")
    base = raster(lambda east, north: 20 + 0.05 * east + 0.11 * north, "depth")
    ratio = gb.Ratio(gb.ExponentialLaw(3.5, 2.38, 0.009, origin=5))
    clay = gb.Unit("argile été", vs=gb.PowerLaw(150, 0.3), vp=ratio, qs=gb.Relation("kawabe", 2))
    rock = gb.Unit("rock", vs=gb.TableLaw([0, 100], [1500, 2500], origin="top"), qs=np.inf)
    return gb.Model(ground, [base], [clay], rock)


def test_a_geotiff_is_cloud_optimised_and_in_place(tmp_path, model):
    maps = gb.amplification(model, [1.5, 3])
    gb.save(maps, tmp_path / "a.tif", provenance={"seed": 3})
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert file.descriptions[:2] == ("amplification 1.5 Hz", "amplification 3 Hz")
        assert (file.crs, tuple(file.bounds)) == (CRS, grid().bounds)
        (found,) = file.sample([(X0 + 825, Y0 + 125)])
    expected = maps.amplification.sel(x=X0 + 825, y=Y0 + 125)
    np.testing.assert_allclose(found[:2], expected, rtol=1e-6)
    again = gb.load(tmp_path / "a.tif")
    xr.testing.assert_allclose(again.amplification, maps.amplification, rtol=1e-6)
    assert json.loads(again.provenance) == {"seed": 3}


def test_a_voxet_is_cf_and_gdal_places_it(tmp_path, model):
    gb.save(model.voxelize(vertical_spacing=10), tmp_path / "v.nc")
    with netCDF4.Dataset(tmp_path / "v.nc") as file:
        assert file["vs"].dimensions == ("depth", "y", "x")
        assert (file["vs"].units, file["depth"].positive) == ("m/s", "down")
        assert file["x"].standard_name == "projection_x_coordinate"
        assert "UTM zone 32N" in file[file["vs"].grid_mapping].crs_wkt
    with rasterio.open(f"netcdf:{tmp_path / 'v.nc'}:unit") as file:
        (column,) = file.sample([(X0 + 825, Y0 + 125)])
    assert list(column[:9]) == [0] * 7 + [1] * 2  # the base is at 75 m


def test_a_model_comes_back_whole(tmp_path, model):
    gb.save(model, tmp_path / "m.nc")
    again = gb.load(tmp_path / "m.nc")
    assert (again.units, again.bedrock, again.grid) == (model.units, model.bedrock, model.grid)
    xr.testing.assert_equal(again.voxelize().vp, model.voxelize().vp)


def test_a_model_of_rock_alone_comes_back(tmp_path):
    rock = gb.Model.from_profile(gb.Profile([0], [4000], [2000], [2500]), grid())
    gb.save(rock, tmp_path / "m.nc")
    assert gb.load(tmp_path / "m.nc").bedrock == rock.bedrock


def test_a_geopackage_is_version_1_3_and_keeps_awkward_columns(tmp_path):
    gb.save(points([[0, 0], [5, 9]], fid=["a", "b"], A=[1, 2], a=[3, 4]), tmp_path / "p.gpkg")
    connection = sqlite3.connect(tmp_path / "p.gpkg")
    assert connection.execute("pragma user_version").fetchone() == (10300,)
    connection.close()
    assert gb.load(tmp_path / "p.gpkg").iloc[1, :3].tolist() == ["b", 2, 4]


def test_a_depth_law_comes_back_and_a_newer_format_is_refused(tmp_path):
    f0 = np.geomspace(0.5, 5, 12)
    law = gb.fit_depth_law(f0, 90 * f0**-1.5 * (1 + 0.1 * np.sin(f0 * 9)), zone=[1, 2] * 6)
    gb.save(law, path := tmp_path / "law.json")
    assert gb.load(path) == law
    path.write_text(path.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(gb.InputError, match="Upgrade"):
        gb.load(path)


def test_a_curve_goes_through_geopsys_format(tmp_path):
    curve = gb.hvsr(stream(noise()), window=40)
    gb.save(curve, tmp_path / "a.hv")
    again = gb.load(tmp_path / "a.hv")
    for name in ("hv", "log_std", "f0", "f0_std", "windows", "sesame"):
        np.testing.assert_allclose(again[name], curve[name], rtol=1e-4)
    assert again.attrs["window"] == 40


def test_real_geopsy_curves_give_the_peak_in_their_header(field):
    files = sorted(field.rglob("*.hv"))
    assert len(files) == 31
    for file in files:
        stated = float(file.read_text().split("f0 from average")[1].split()[0])
        band = (stated / 1.5, stated * 1.5)
        assert gb.pick_peak(gb.load(file), band=band).f0 == pytest.approx(stated, rel=0.02), file


def test_a_foreign_dem_in_degrees_and_feet(tmp_path):
    dem = raster(lambda east, north: (500 + 0.1 * east) / 0.3048, "z", grid(3000, 3000, 10))
    dem.rio.write_nodata(np.nan).rio.reproject("EPSG:4326").rio.to_raster(tmp_path / "dem.tif")
    with rasterio.open(tmp_path / "dem.tif", "r+") as file:
        file.set_band_unit(1, "ft")
    inner = gb.Grid((X0 + 500, Y0 + 500, X0 + 2000, Y0 + 1500), spacing=100, crs=CRS)
    ground = gb.ground_surface(gb.read_raster(tmp_path / "dem.tif"), inner)
    np.testing.assert_allclose(ground.elevation[3], 500 + 0.1 * (inner.x - X0), atol=0.5)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    gb.save(xr.Dataset({"a": 1.0}), tmp_path / "a.nc")
    with pytest.raises(ValueError, match="serialize"):
        gb.save(xr.Dataset({"a": ("x", np.array([object()]))}), tmp_path / "a.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["a.nc"]
    assert gb.load(tmp_path / "a.nc").a == 1
