"""Maps of spectral amplification, their calibration, site classes and zones."""

from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pygmm
import pytest
import xarray as xr
from scipy import signal

import gis_basin as gb
from gis_basin.hazard.design.code_tables import code_of
from gis_basin.hazard.observed import corrected_hv, recorded_amplification
from gis_basin.hazard.rock_tables import from_table
from gis_basin.layers.grid import on_grid

X0, Y0 = 400_000, 5_100_000
GRID = gb.Grid((X0, Y0, X0 + 1200, Y0 + 200), spacing=100, crs=32632)
DEPTH = np.array([0, 0, 0, 0, 12, 12, 12, 12, 60, 60, 60, 60.0])
ROCK = gb.Unit("rock", vs=1500, density=2400, qs=100, spread=0)
# The spectra of Eurocode 8, but on the bedrock of the model.
WEAK, STRONG = (replace(gb.RockMotion.eurocode8(pga), vs30=None) for pga in (0.001, 2.5))
theory = partial(gb.spectral_amplification, method="theory")


def steps(depth=DEPTH, rock=ROCK, **unit):
    base = on_grid(GRID, depth=(np.tile(depth, (2, 1)), "Depth", "m"))
    fill = gb.Unit("fill", **{"vs": 230, "density": 1850, "qs": 20, "spread": 0} | unit)
    return gb.Model(0.0, [base], [fill], rock, grid=GRID)


def places(cells, **columns):
    where = gpd.points_from_xy(GRID.x[cells], GRID.y[0] + 0 * GRID.x[cells], crs=32632)
    return gpd.GeoDataFrame({"name": [f"S{cell}" for cell in cells], **columns}, geometry=where)


def shaking(seed):
    """A synthetic accelerogram of filtered noise."""
    noise = np.random.default_rng(seed).normal(size=3000) * signal.windows.hann(3000) ** 4
    return signal.sosfilt(signal.butter(2, [0.3, 9], "band", fs=100, output="sos"), noise)


def test_a_map_gives_what_records_through_its_column_give():
    model, soil, periods = steps(), gb.Darendeli(20), np.append(0, np.geomspace(0.04, 6, 25))
    motions = [1.5 * shaking(seed) for seed in range(8)]

    def mean(series, at):
        return np.exp(np.log([gb.response_spectrum(one, 0.01, at) for one in series]).mean(axis=0))

    rock = gb.RockMotion(periods, mean(motions, periods), duration=6.0)
    maps = theory(model, rock, soil=soil, water_table=2).isel(level=0, y=0)
    np.testing.assert_allclose(maps.amplification[:, 0], 1, rtol=1e-4)
    for cell in (5, 10):
        profile = model.profile(GRID.x[cell], GRID.y[0])
        runs = [gb.site_response(profile, m, 0.01, soil=soil, water_table=2) for m in motions]
        ground = [run.acceleration for run in runs]
        ratio = mean(ground, maps.period) / mean(motions, maps.period)
        assert np.sqrt(np.mean(np.log(maps.amplification[:, cell] / ratio) ** 2)) < 0.08
        speeds = np.abs(np.cumsum([motions, ground], axis=-1)).max(axis=-1).mean(axis=-1)
        assert maps.pgv_amplification[cell] == pytest.approx(speeds[1] / speeds[0], rel=0.15)


def test_strong_shaking_lowers_short_periods_and_lengthens_the_resonance():
    maps = theory(steps(), [STRONG, WEAK]).isel(x=10, y=0)
    assert maps.level.values.tolist() == ["0.0001g", "0.25g"]
    weak, strong = maps.amplification
    assert weak.idxmax("period") == 1.0  # 4 × 60 m / 230 m/s
    assert strong.idxmax("period") >= 1.5
    assert strong.sel(period=0.1) < 0.5 * weak.sel(period=0.1)
    linear = theory(steps(), STRONG, soils={"fill": None})
    np.testing.assert_allclose(linear.amplification[0, :, 0, 10], weak, rtol=0.01)


def test_the_reference_is_the_one_that_is_stated():
    model = steps()
    own = theory(model, WEAK, reference_vs30=1500.0)
    np.testing.assert_allclose(own.amplification[0, :, 0, 0], 1, rtol=0.01)
    soft = theory(model, WEAK, reference_vs30=760.0).amplification[0, :, 0, 0]
    assert 0.55 < soft.sel(period=0.1) < (760 * 2050 / (1500 * 2400)) ** 0.5 * 1.15
    assert soft.sel(period=5) == pytest.approx(1, abs=0.04)
    stated = theory(model, WEAK, stations=places([0, 1], vs30=760.0, role="rock"), role="role")
    np.testing.assert_allclose(stated.amplification[0, :, 0, 0], soft, rtol=1e-4)
    on_soil = theory(model, WEAK, stations=places([5], role="rock"), role="role", soil=None)
    np.testing.assert_allclose(on_soil.amplification[0, :, 0, 6], 1, rtol=1e-3)


def test_a_3d_result_is_a_factor_within_its_band():
    ratio = on_grid(GRID, ratio=(np.full(GRID.shape, 2.0), "", "1"))
    bands = (ratio.expand_dims(frequency=[0.03, top]) for top in (60.0, 2.0))
    plain = gb.Darendeli(15, strength=np.inf)
    flat, whole, low = (
        theory(steps(), [WEAK, STRONG], basin=own, soil=plain) for own in (None, *bands)
    )
    np.testing.assert_allclose((whole.amplification / flat.amplification)[0], 2, rtol=0.01)
    factor = (low.amplification / flat.amplification)[0, :, 0, 0]
    assert factor.sel(period=0.1) < 1.3 < 1.9 < factor.sel(period=1)
    assert low.strain[1, 0, 10] > 2 * flat.strain[1, 0, 10]


def test_percentiles_hold_the_realizations_and_the_error_of_the_method():
    model = steps(spread=0.25)
    maps = theory(model, WEAK, model_error=0).isel(level=0, y=0, x=10)
    drawn = [theory(one, WEAK) for one in model.realizations(40)]
    logs = np.log([one.amplification[0, :, 0, 10] for one in drawn])
    np.testing.assert_allclose(np.log(maps.amplification), logs.mean(axis=0), atol=0.12)
    assert maps.ln_std.mean() == pytest.approx(logs.std(axis=0).mean(), rel=0.2)
    inside = (logs > np.log(maps.p10.values)) & (logs < np.log(maps.p90.values))
    assert inside.mean() == pytest.approx(0.8, abs=0.08)
    bare = theory(steps(), WEAK).isel(x=0)
    np.testing.assert_allclose(bare.p90, np.exp(1.2816 * 0.36), rtol=1e-3)


@pytest.mark.parametrize("gmm", ["BSSA14", "ASK14", "CB14", "CY14", "ASB14"])
def test_an_earthquake_and_its_site_term_are_pygmms(gmm):
    from gis_basin.hazard.empirical import MODELS

    def theirs(vs30, depth):
        site = {"v_s30": vs30, "depth_2_5" if gmm == "CB14" else "depth_1_0": depth}
        distances = dict.fromkeys(("dist_jb", "dist_rup", "dist_x"), 20)
        scenario = pygmm.Scenario(mag=6.5, dip=90, mechanism="SS", **distances, **site)
        return getattr(pygmm, MODELS[gmm][0])(scenario).interp_spec_accels([0.2, 1, 3])

    rock = gb.RockMotion.from_earthquake(6.5, 20_000, vs30=900, model=gmm)
    np.testing.assert_allclose(rock.spectrum([0.2, 1, 3]), 9.80665 * theirs(900, None), rtol=0.002)
    model = steps(rock=gb.Unit("rock", vs=1000, spread=0))
    rock = replace(rock, vs30=None)
    maps = gb.spectral_amplification(model, rock, method="empirical").isel(level=0, y=0, x=10)
    expected = np.maximum(
        theirs(230, 0.06) / theirs(1000, 0), theirs(230, None) / theirs(1000, None)
    )
    np.testing.assert_allclose(maps.amplification.sel(period=[0.2, 1, 3]), expected, rtol=0.02)


def test_a_level_of_several_events_keeps_their_common_shape():
    periods, shape = np.array([0.1, 0.2, 0.5, 1, 2]), np.array([2, 2.5, 1.5, 0.8, 0.3])
    rows = [("large", t, 4 * v) for t, v in zip(periods, shape, strict=True)]
    rows += [("small", t, v / 4) for t, v in zip(periods[:3], shape, strict=False)]
    (motion,) = from_table(pd.DataFrame(rows, columns=["event", "period", "psa"]))
    np.testing.assert_allclose(motion.spectrum(periods), shape)


def test_a_calibration_finds_a_wrong_velocity_and_a_shared_residual():
    depth, cells = np.linspace(15, 90, 12), np.arange(12)
    truth = gb.spectral_amplification(steps(depth, vs=200), WEAK, stations=places(cells))
    seen = truth.station_amplification[0].sel(period=slice(0.1, 3))
    seen = seen * np.exp(np.random.default_rng(0).normal(0.2, 0.05, seen.shape))
    table = seen.to_dataframe("amplification").reset_index()[["station", "period", "amplification"]]
    found = gb.spectral_amplification(steps(depth), WEAK, stations=places(cells), observed=table)
    assert found.velocity_factor == pytest.approx(200 / 230, abs=0.05)
    assert found.score_left_out < 0.12 < 0.22 < found.score_uncalibrated
    mapped = found.amplification[0, :, 0] / truth.amplification[0, :, 0]
    assert np.log(mapped.sel(period=slice(0.1, 3))).mean() == pytest.approx(0.2, abs=0.03)

    # A station's own observations do not reach its prediction.
    table.loc[table.station == "S5", "amplification"] *= 3
    again = gb.spectral_amplification(steps(depth), WEAK, stations=places(cells), observed=table)
    np.testing.assert_allclose(again.left_out[:, 5], found.left_out[:, 5])
    assert not np.allclose(again.left_out[:, 6], found.left_out[:, 6], rtol=0.01)


def test_a_model_honours_each_station_by_its_quality(tmp_path):
    fill = gb.Unit("fill", vs=300, spread=0.3)
    model = gb.Model(0.0, [80.0], [fill], ROCK, grid=GRID, depth_error=0.2)
    stations = places([0, 11], vs30=180.0, vs30_quality=["Q1", "Q3"], f0=[0.6, None], f0_std=0.02)
    fitted, check = gb.condition_model(model, stations, correlation_length=400)
    gb.save(fitted, tmp_path / "model.nc")
    maps = gb.site_maps(gb.load(tmp_path / "model.nc"), realizations=60).isel(y=0)
    assert maps.vs30[0] == pytest.approx(180, rel=0.06)
    assert maps.f0[0] == pytest.approx(0.6, rel=0.03)
    assert maps.vs30[0] < maps.vs30[11] < maps.vs30[6] < 300
    relative = maps.vs30_std / maps.vs30
    np.testing.assert_allclose(relative[[0, 11]], [0.093, 0.2], rtol=0.15)  # by Bayes's rule
    assert maps.f0_std[0] / maps.f0[0] < 0.07 < 0.2 < maps.f0_std[6] / maps.f0[6]
    np.testing.assert_allclose(check.after[:2], maps.vs30[[0, 11]], rtol=1e-6)


@pytest.mark.parametrize(
    ("depth", "vs", "rock", "eurocode", "asce"),
    [
        (2, 300, 2500, "A", "A"),
        (4, 500, 1200, "A", "B"),
        (8, 600, 2500, "B", "B"),
        (12, 200, 1500, "E", "CD"),
        (12, 200, 700, "C", "CD"),
        (22, 300, 1500, "B", "CD"),
        (60, 500, 1500, "B", "C"),
        (60, 230, 1500, "C", "D"),
        (60, 170, 1500, "D", "DE"),
        (60, 140, 1500, "D", "E"),
    ],
)
def test_site_classes_follow_the_codes_tables(depth, vs, rock, eurocode, asce):
    model = steps(np.full(12, depth, float), gb.Unit("rock", vs=rock, spread=0), vs=vs)
    for code, expected in (("EC8", eurocode), ("ASCE7-22", asce)):
        raster, shapes = gb.site_classes(model, code)
        assert shapes.site_class.tolist() == [expected]
        assert raster.classes[int(raster.site_class[0, 0]) - 1] == expected
        assert shapes["area"].item() == 1200 * 200


def test_a_class_at_its_limit_is_as_likely_as_not():
    raster, _ = gb.site_classes(steps(vs=181, spread=0.2))
    np.testing.assert_allclose(raster.probability[0, [0, 10]], [1, 0.5], atol=0.06)


def test_zones_part_unlike_ground_and_their_spectra_cover_it():
    model = steps()
    response = theory(model, gb.RockMotion.eurocode8(1.0), reference_vs30=1500)
    zones, spectra = gb.design_spectra(model, response)
    assert sorted(zones.site_class) == ["A", "C", "E"]
    np.testing.assert_allclose(zones["area"], 400 * 200)
    for zone, cell in (("A", 0), ("E", 5), ("C", 10)):
        own = spectra.isel(level=0).sel(zone=spectra.zone_map[0, cell].item())
        assert own.site_class == zone
        psa = (response.rock * response.amplification)[0, :, 0, cell]
        np.testing.assert_allclose(own.psa, psa, rtol=1e-5)
        cover = own.site.interp(design_period=own.period) / psa
        assert cover.min() == pytest.approx(0.9, abs=0.02)
    plateau, at_3_s = own.code.max().item(), own.code.interp(design_period=3).item()
    assert (plateau, at_3_s) == pytest.approx((2.5 * 1.15, 2.5 * 1.15 * 0.6 * 2 / 9), rel=0.005)
    higher = gb.design_spectra(model, response, percentile=84.1)[1]
    np.testing.assert_allclose(higher.site / spectra.site, np.exp(0.36), rtol=0.005)
    values = pd.DataFrame({"site_class": ["B", "c", "d"], "sds": 9.0, "sd1": 6.0})
    asce = gb.design_spectra(model, response, code="ASCE7-22", code_values=values)[1]
    code = asce.code[0, 0].interp(design_period=[0, 0.5, 2])
    np.testing.assert_allclose(code, [3.6, 9, 3], rtol=0.002)
    assert code_of("EC8").shape("D", 1, 2)(np.array([0.2, 0.6])) == pytest.approx([4.5, 2.25])


def test_records_give_their_stations_known_factors():
    def record(seed, factor, day):
        motion = factor * np.array([shaking(seed), shaking(seed + 50), shaking(99)])
        coords = {"component": ["east", "north", "up"], "time": np.arange(3000) / 100}
        return xr.DataArray(motion, coords, attrs={"start": f"2020-01-0{day}T00:00:00Z"})

    factors = {"S0": [0.5, 0.5], "S1": [2, 2], "S5": [2, 8], "S9": [3]}
    records = {
        name: [record(i, f, i + 1) for i, f in enumerate(own)] for name, own in factors.items()
    }
    stations = places([0, 1, 5, 9], role=["rock", "Rock", "basin", ""])
    rows = recorded_amplification(records, stations, "role", False, 0).groupby("station")
    np.testing.assert_allclose(rows.amplification.agg(["min", "max"]), [[4, 4], [3, 3]])
    assert rows.events.max().tolist() == [2, 1]


def test_hv_is_corrected_by_what_other_stations_show():
    frequency, stations = np.geomspace(0.15, 15, 300), places([0, 1, 2, 3, 4])
    hv = 1 + 4 * np.exp(-(np.log(frequency / np.array([[0.8], [1], [1.2], [1], [0.9]])) ** 2))
    coords = {"station": stations.name.values.astype(str), "frequency": frequency}
    curves = xr.Dataset({"hv": (("station", "frequency"), hv)}, coords)
    true = (curves.hv * (1 + curves.frequency / 5)).rename("amplification")
    observed = true[:4].to_dataframe().reset_index()
    rows = corrected_hv(curves, stations, observed, reference_vs30=800).query("station == 'S4'")
    np.testing.assert_allclose(rows.amplification, true[4].interp(frequency=rows.frequency), 0.01)
    with pytest.warns(gb.DataWarning, match="global ground-motion model"):
        rows = corrected_hv(curves, stations, reference_vs30=800)
    assert (rows.amplification / rows.hv).between(0.5, 1.6).all()


def test_every_result_can_be_plotted():
    from matplotlib.figure import Figure

    model = steps()
    response = gb.spectral_amplification(model, STRONG)
    titles = {
        "PGA amplification": response,
        "Zones": gb.design_spectra(model, response)[1],
        "Site class": gb.site_classes(model)[0],
        "0.25g": STRONG,
    }
    for title, result in titles.items():
        assert title in gb.plot(result, Figure().subplots()).get_title("left")
    assert gb.plot(gb.Darendeli(20), Figure().subplots()).lines[0].get_ydata()[0] > 0.99
