"""The Kathmandu example with two arrays, eight seismometers and wider cells, against its truth."""

import re
from unittest.mock import patch

import numpy as np
import pytest
from example_runs import make_inputs, run, start
from scipy.spatial import KDTree

import gis_basin as gb
from gis_basin.layers.rasters import sample_raster

INTERFACES = ("soil_", "clay_", "lake_", "sand_", "")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kathmandu")
    start("kathmandu", folder)
    truth = make_inputs(folder, arrays=("A1", "A2"), seismometers=8)
    project = folder / "basin.toml"
    text = re.sub(r"\[steps\.A[3-6].*?\n\n", "", project.read_text("utf-8"), flags=re.S)
    project.write_text(re.sub(r', "A[3-6](_curve)?"', "", text), "utf-8")
    edits = {
        "spacing = 400": "spacing = 2000",
        "spacing = 200\n": "spacing = 400\n",
        "frequency = [0.3, 1]": "frequency = [0.3]",
        "max_frequency = 0.5": 'max_frequency = 0.15\nquality = "draft"',
        "band = [0.1, 0.5]": "band = [0.05, 0.15]",
    }
    # The report's figures are built, but rendering them would take a third of the time.
    with patch("gis_basin.views.report.parts.data_uri", lambda _: ""):
        return truth, run(folder, edits, duration=25)


def offsets(truth, x, y):
    return np.asarray(x) - truth.CENTRE[0], np.asarray(y) - truth.CENTRE[1]


def test_the_seismic_depths_hold_the_truth(study):
    truth, out = study
    points = gb.load(out / "seismic/points.gpkg")
    true = truth.interfaces(*offsets(truth, points.geometry.x, points.geometry.y))
    for name, depth in zip(INTERFACES, true, strict=True):
        error = ((points[f"{name}depth"] - depth) / points[f"{name}std"]).dropna()
        print(name, f"{np.mean(error.abs() < 1.645):.0%} within the 90% interval")
        assert len(error) == (10 if name else 29)
        assert np.mean(error.abs() < 1.645) >= 0.7
    assert np.sqrt(np.mean(np.log(points.depth / true[-1]) ** 2)) < 0.15
    found = gb.load(out / "velocities/laws.nc").vs[:5]
    np.testing.assert_allclose(found, truth.VS[:5], rtol=0.3)


def test_the_basement_and_its_trough_lie_within_their_intervals(study):
    truth, out = study
    found = gb.load(out / "basement/surface.tif")
    true = truth.basement(*offsets(truth, *np.meshgrid(found.x, found.y)))
    error, std, true = (
        (found.depth - true).values[true > 0],
        found["std"].values[true > 0],
        true[true > 0],
    )
    covered, trough = np.mean(np.abs(error) <= 1.645 * std), true.argmax()
    print(f"{np.sqrt(np.mean(error**2)):.0f} m RMS, {covered:.0%} within the 90% interval")
    print(f"The trough of {true[trough]:.0f} m: {error[trough]:+.0f} ± {std[trough]:.0f} m")
    assert np.sqrt(np.mean(error**2)) < 0.06 * true.max()
    assert covered > 0.8
    assert true[trough] > 700 and abs(error[trough]) < 1.645 * std[trough]


def test_the_percentiles_of_f0_follow_the_true_columns(study):
    truth, out = study
    maps = gb.load(out / "percentiles/f0.tif").isel(x=slice(0, None, 4), y=slice(0, None, 4))
    tops = truth.interfaces(*offsets(truth, *map(np.ravel, np.meshgrid(maps.x, maps.y))))
    deep = tops[-1] > 150
    # Rayleigh's quotient, for the shape of the column under its own weight.
    depth = np.linspace(0, 1, 400)[:, None] * tops[-1][deep]
    vs = truth.VS[np.minimum((depth[:, None] >= np.asarray(tops)[:, deep]).sum(axis=1), 4)]
    shape = np.cumsum((depth / vs**2)[::-1], axis=0) * depth[1]
    true = np.sqrt(shape.sum(axis=0) / (shape**2).sum(axis=0)) / (2 * np.pi)
    low, high = maps.f0_p10.values.ravel()[deep], maps.f0_p90.values.ravel()[deep]
    print("P10 and P90 over the true f0:", np.median(low / true), np.median(high / true))
    assert np.mean((low < true) & (true < high)) >= 0.8 and np.median(high / low) < 2.2


def test_the_next_stations_go_to_deep_ground_that_has_none(study):
    truth, out = study
    found, places = gb.load(out / "basement/surface.tif"), gb.load(out / "next/stations.gpkg")
    others = KDTree(gb.load(out / "seismic/points.gpkg").get_coordinates())
    xy, cells = places.get_coordinates().to_numpy(), np.meshgrid(found.x, found.y)
    true = truth.basement(*offsets(truth, *cells))
    assert (truth.basement(*offsets(truth, *xy.T)) > np.median(true[true > 0])).all()
    assert others.query(xy)[0].min() > 400


def test_the_model_gives_the_measured_curves(study):
    for step in ("curve_check", "coda_check"):
        ratio = gb.load(study[1] / step / "stations.gpkg").ratio
        assert ratio.median() == pytest.approx(1, abs=0.2)


def test_the_valley_lies_on_the_plate_and_the_crust(study):
    truth, out = study
    plate = truth.plate_top(0, 0)
    depth = [1, 1800, plate - 100, plate + 100, plate + 5100, 40_000, 60_000]
    vs = gb.load(out / "whole/model.nc").sample(*truth.CENTRE, depth=depth).vs.values
    assert vs[0] < 260
    np.testing.assert_allclose(vs[[1, 2, 3, 5, 6]], [3500, 3500, 3200, 3900, 4500], rtol=0.02)
    assert 3500 <= vs[4] <= 3700


def test_the_centre_rings_longer_than_the_edge(study):
    lasting = gb.load(study[1] / "earthquake/duration.tif").duration
    sites = gb.read_points(study[1].parent / "inputs/sites.csv", crs=lasting.rio.crs)
    edge, centre = sample_raster(lasting, sites.get_coordinates().to_numpy(), sites.crs)
    assert centre > edge
