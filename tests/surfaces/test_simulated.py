import geopandas as gpd
import numpy as np
import pytest
import shapely
from helpers import CRS, X0, Y0, points
from random_fields import GRID, XY, as_raster, gaussian, survey

import gis_basin as gb

GROUND = as_raster(500 + 0.01 * XY[:, 0], "elevation")
NAMES = ["clay", "sand", "rock"]


@pytest.fixture(scope="module")
def case():
    """Interfaces so close that they cross if simulated apart; ten holes stop in the sand."""
    rock, _, index, second = survey(7, count=40)
    random = np.random.default_rng(0)
    sand = rock * np.minimum(0.9 + 0.08 * gaussian(random, 2000), 1)
    clay = sand * np.minimum(0.85 + 0.1 * gaussian(random, 2000), 1)
    data = points(XY[index], clay=clay[index], sand=sand[index], rock=rock[index])
    data.loc[:9, "rock"] = np.nan
    return data, index, second


@pytest.fixture(scope="module")
def horizons(case):
    return gb.simulate_horizons(case[0], GROUND, depths=NAMES, secondary=case[2], thresholds=[200])


def test_interfaces_are_in_order_and_still_honour_the_data(case, horizons):
    data, index, _ = case
    assert horizons.reordered > 0.02
    for name in ("realizations", "depth", "p10", "p90"):
        assert (horizons[name].diff("horizon") >= 0).all()
    drawn = horizons.realizations.values.reshape(3, 50, -1)[:, :, index]
    assert np.nanmax(np.abs(drawn - data[NAMES].values.T[:, None])) < 0.05
    assert horizons.horizons[2]["link"] > 0.3


def test_a_stored_horizon_goes_into_a_model(horizons, tmp_path):
    gb.save(horizons, tmp_path / "all.nc")
    gb.save(gb.pick_horizon(gb.load(tmp_path / "all.nc"), "sand"), tmp_path / "sand.tif")
    sand = gb.load(tmp_path / "sand.tif")
    np.testing.assert_allclose(sand.elevation + sand.depth, GROUND, rtol=1e-6)
    model = gb.Model(GROUND, [sand], [gb.Unit("sand", vs=400)], gb.Unit("rock", vs=2000))
    np.testing.assert_allclose(model.surfaces["std"][0], horizons["std"][1], rtol=1e-6)


def test_the_depth_falls_to_zero_at_the_outline():
    radius = np.hypot(*(XY - 3600).T)
    truth = np.maximum(300 * (1 - (radius / 3000) ** 2), 0)
    index = np.random.default_rng(0).choice(np.flatnonzero(radius < 2500), 25, replace=False)
    outline = gpd.GeoDataFrame(geometry=[shapely.Point(X0 + 3600, Y0 + 3600).buffer(3000)], crs=CRS)
    found = gb.simulate_horizons(
        points(XY[index], rock=truth[index]), GROUND, depths=["rock"], outline=outline
    )
    depth = found.depth.values.ravel()
    assert (found.realizations.values.reshape(50, -1)[:, radius > 3000] == 0).all()
    assert depth[(radius > 2900) & (radius < 3000)].mean() < 25
    assert np.abs(depth - truth).max() < 60


def test_interfaces_out_of_order_name_the_row(case):
    with pytest.raises(gb.InputError, match=r"row 11.*'clay' lies above"):
        gb.simulate_horizons(case[0], GROUND, depths=["rock", "clay"])


def test_percentiles_are_those_of_a_layer_on_a_half_space():
    _, data, _, second = survey(8, shape=lambda score: 30 * np.exp(0.3 * score))
    drawn = gb.cosimulate(data, "depth", secondary=second, at=GRID, realizations=49, keep=True)
    soil = gb.Unit("soil", vs=200, density=1800, qs=np.inf, spread=0)
    rock = gb.Unit("rock", vs=2000, density=2400, qs=np.inf, spread=0)
    maps = gb.percentile_maps(gb.Model(GROUND, [drawn], [soil], rock), [1.0])
    depth = drawn.realizations.values.astype(float)
    phase = 2 * np.pi * depth / 200
    expected = {
        "vs30": 30 / (np.minimum(depth, 30) / 200 + np.maximum(30 - depth, 0) / 2000),
        "f0": 200 / (4 * depth),
        "amplification": 1 / np.hypot(np.cos(phase), 0.075 * np.sin(phase)),
    }
    for name, values in expected.items():
        for level, rank in (("p10", 4), ("p50", 24), ("p90", 44)):
            found = maps[f"{name}_{level}"].squeeze()
            np.testing.assert_allclose(found, np.sort(values, axis=0)[rank], rtol=0.005)

    layered = gb.Model(GROUND, [2.0, drawn], [gb.Unit("top", vs=200, spread=0), soil], rock)
    found = gb.percentile_maps(layered, [1]).vs30_p10
    np.testing.assert_allclose(found, np.sort(expected["vs30"], axis=0)[4], rtol=0.005)
