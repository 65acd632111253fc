"""The study of a site: its records, its variants, its spectra, and its folder."""

import shutil
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from helpers import command
from site_records import record

import gis_basin as gb
from gis_basin.hazard.site_study import suite
from gis_basin.site.columns import Column
from gis_basin.site.randomization import randomized

CLAY = gb.Profile([30, 0], [1500, 3000], [200, 900], [1800, 2300], qs=[25, 100])
SUITE = {
    f"synthetic {seed}": (record(seed)[:2500] * np.hanning(5000)[2500:], 0.01) for seed in range(3)
}
QUICK = {"realizations": 0, "fit": "scale", "plasticity": 20, "water_table": 2}


def test_matched_records_follow_the_target_and_do_not_drift(field):
    files = sorted((field / "strong-motion/suite").iterdir())
    rock = gb.read_table(field / "strong-motion/openquake/hazard_uhs-mean_18.csv")
    study = gb.site_study(
        files, gb.Profile([0], 2000, 900, 2300), rock=rock, levels=["2475yr"], realizations=0
    )
    titles = {c: float(c[12:-1]) for c in rock if c.startswith("0.020000~SA")}
    periods = [own for own in titles.values() if own <= 3]
    target = 9.80665 * rock[list(titles)].to_numpy()[0, : len(periods)]
    assert study.sizes["record"] == 10
    assert study.misfit.max() < 0.1
    for samples in study.rock_record[0, :, 0]:
        samples = samples.dropna("time").values.astype(float)
        np.testing.assert_allclose(gb.response_spectrum(samples, 0.005, periods), target, rtol=0.1)
        velocity = np.cumsum(samples)
        for motion in (velocity, np.cumsum(velocity)):
            assert abs(motion[-1]) < 0.01 * np.abs(motion).max()


@pytest.mark.parametrize("method", ["best", "equivalent-linear", "nonlinear"])
def test_records_as_they_are_give_the_mean_of_single_analyses(method):
    study = gb.site_study(SUITE, CLAY, method=method, **QUICK).squeeze(["level", "profile"])
    own = {"soil": gb.Darendeli(20), "water_table": 2, "method": method}
    runs = [gb.site_response(CLAY, *one, **own) for one in SUITE.values()]
    periods = [0.1, 0.3, 0.6, 1, 2]
    logs = np.log([gb.response_spectrum(run.acceleration, 0.01, periods) for run in runs])
    np.testing.assert_allclose(study.psa.sel(period=periods), np.exp(logs.mean(axis=0)), rtol=0.04)
    np.testing.assert_allclose(study.psa_spread.sel(period=periods), logs.std(axis=0), atol=0.03)
    strain = np.exp(np.log([run.peak_strain.item() for run in runs]).mean())
    assert study.peak_strain.max() == pytest.approx(strain, rel=0.1)
    assert "design" not in study


def test_a_pair_of_components_gives_its_own_rotd100():
    """Shaking along one line has a RotD100 of √2 times its RotD50."""
    samples, step = SUITE["synthetic 0"]
    study = gb.site_study({"pair": ([samples, samples], step)}, CLAY, **QUICK)
    np.testing.assert_allclose(study.rotd100 / study.psa, 2**0.5, rtol=0.01)


def test_the_records_most_like_the_target_are_chosen():
    many = {f"r{seed}": (record(seed)[None], 0.01) for seed in range(11)}
    many["small"] = record(0, magnitude=3)[None], 0.01
    with pytest.warns(gb.DataWarning, match="and not small"):
        chosen = suite.suite(many, [gb.RockMotion.eurocode8(1)], False, None)
    assert len(chosen.names) == 11


def test_variants_have_the_spread_and_the_layering_of_toro():
    column = Column.of(gb.Profile([100, 0], 3000, [300, 1500], 2000), gb.Darendeli(10), 0)
    drawn = [randomized(column, 0.2, np.random.default_rng(seed)) for seed in range(1500)]
    logs = np.log([own.vs[np.searchsorted(tops, [5, 20, 90]) - 1] / 300 for own, tops in drawn])
    np.testing.assert_allclose(logs.mean(axis=0), 0, atol=0.015)
    np.testing.assert_allclose(logs.std(axis=0), 0.2, rtol=0.07)
    assert np.corrcoef(logs.T)[0, 1] > np.corrcoef(logs.T)[0, 2] + 0.1
    rate = 1.98 * (np.arange(0.05, 100, 0.1) + 10.86) ** -0.89
    assert np.mean([len(own.vs) - 2 for own, _ in drawn]) == pytest.approx(
        0.1 * rate.sum(), rel=0.04
    )
    assert np.std([np.log(own.thickness.sum()) for own, _ in drawn]) == pytest.approx(0.1, rel=0.1)
    assert {own.vs[-1] for own, _ in drawn} == {1500}


def test_the_design_covers_each_profile_and_keeps_its_floor():
    stiff = gb.Profile([40, 0], 3000, [500, 900], 2100)
    study = gb.site_study(
        SUITE, {"clay": CLAY, "gravel": stiff}, pga=[2.0], **QUICK | {"realizations": 4}
    ).squeeze("level")
    assert study.site_class.values.tolist() == ["C", "B", ""]
    assert (study.design[-1] >= 0.999 * study.design[:2]).all()
    assert study.floor.sel(profile="gravel", design_period=0.3) == pytest.approx(
        0.8 * 2 * 1.2 * 2.5
    )
    own = study.isel(profile=[0, 1])
    design = own.design.sel(design_period=own.period)
    assert (design >= 0.899 * np.maximum(own.psa, own.unvaried)).all()
    assert (own.amplification_spread.sel(period=0.5) > 0.05).all()


def test_a_profile_that_ends_in_soil_goes_on_to_the_rock():
    short = gb.Profile([10, 0], 1500, [200, 300], 1900)
    with pytest.warns(gb.DataWarning, match="Generic ground is assumed from 30 m"):
        study = gb.site_study(SUITE, short, pga=[0.3], **QUICK).squeeze(["level", "profile"])
    assert study.vs[-1] == 800
    assert study.amplification.sel(period=1) > 1.6  # the ten metres alone give 1.03
    np.testing.assert_allclose(study.floor[1:40], np.maximum(study.code, study.floor)[1:40])


def test_a_place_in_a_model_agrees_with_the_maps():
    grid = gb.Grid((500_000, 5_000_000, 500_200, 5_000_200), spacing=100, crs=32632)
    units = gb.Unit("clay", vs=200, spread=0), gb.Unit("rock", vs=800, spread=0)
    model = gb.Model(0, [30], units[:1], units[1], grid=grid)
    place = gpd.GeoDataFrame(
        {"name": ["school"]}, geometry=gpd.points_from_xy([500_100], [5_000_100]), crs=32632
    )
    own = {"pga": [2.0], "soils": [{"unit": "clay", "plasticity": 40}]}
    study = gb.site_study(SUITE, model=model, places=place, realizations=0, **own)
    maps = gb.spectral_amplification(model, method="theory", **own).amplification[0, :, 0, 0]
    misses = np.log(study.amplification.sel(period=maps.period.values).squeeze() / maps)
    assert study.profile.item() == "school"
    assert np.sqrt((misses**2).mean()) < 0.1


def test_a_table_gives_each_layer_its_soil(tmp_path):
    (path := tmp_path / "site.csv").write_text(
        "thickness;Vs;density;PI;OCR;su (kPa);phi;curves;soil;water table\n"
        "0,5;150;1700;40;2;35;;;;1,5\n0,5;150;1700;0;;;32;;;\n0,5;150;1700;;;;;linear;;\n"
        "0,5;150;1200;;;;;;Peat;\n5;900;2200;0;;;;;;\n0;1500;2400;;;;;;;\n"
    )
    peat = {"unit": "Peat", "strain": [1e-5, 1e-2], "modulus": [1, 0.5], "damping": [0.04, 0.1]}
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        study = gb.tools.site_study(SUITE, path, soils=[peat], realizations=0).study.squeeze(
            "profile"
        )
    assert not any("plasticity" in str(note.message) for note in notes)
    assert study.water_table == 1.5
    friction = 0.75 * 1700 * 9.80665 * np.tan(np.radians(32))
    np.testing.assert_allclose(study.strength[:3], [35e3, friction, np.nan])
    reference = (
        (0.0352 + 0.04 * 2**0.3246) / 100 * (0.25 * 1700 * 9.80665 / 1.5 / 101_325) ** 0.3483
    )
    assert study.reference_strain[0] == pytest.approx(reference)
    assert study.least_damping[3] == pytest.approx(0.04)
    assert study.reference_strain.notnull().values.tolist() == [1, 1, 0, 1, 0, 0]


def test_numbered_text_records_stay_apart(tmp_path):
    for number, (samples, step) in enumerate(SUITE.values(), 1):
        rows = pd.DataFrame({"time (s)": step * np.arange(len(samples)), "acc (g)": samples / 9.81})
        rows.to_csv(tmp_path / f"record_{number}.csv", index=False)
    study = gb.site_study(tmp_path, CLAY, **QUICK)
    assert study.record.values.tolist() == ["record_1", "record_2", "record_3"]


@pytest.mark.slow
def test_a_folder_goes_to_a_report_in_two_commands(field, reference, tmp_path):
    shutil.copytree(field / "strong-motion/openquake", data := tmp_path / "data")
    shutil.copytree(field / "strong-motion/suite", data / "suite")
    pd.read_csv(reference / "eql_profiles.csv").query("profile == 'soft_clay'").to_csv(
        data / "vs.csv", index=False
    )
    assert command("init", tmp_path / "study", "--from", data).exit_code == 0
    project = tmp_path / "study/basin.toml"
    project.write_text(
        project.read_text().replace('"site_study"', '"site_study"\nrealizations = 2')
    )
    assert command("run", project).exit_code == 0
    results = tmp_path / "study/results"
    page = (results / "report.html").read_text("utf-8")
    assert "Elastic design spectra" in page
    assert "Uniform hazard spectra" in page
    rows = (
        pd.read_csv(results / "site/spectra.csv").query("level == '475yr'").set_index("period (s)")
    )
    assert rows["rock (m/s2)"][1] == pytest.approx(0.6686 * 9.80665, rel=0.001)
    records = sorted((results / "site/records/soft_clay/475yr").iterdir())
    logs = np.log([gb.response_spectrum(gb.read_record(path), periods=1.0) for path in records])
    assert np.exp(logs.mean()) == pytest.approx(rows["unvaried (m/s2)"][1], rel=0.04)
    hazard = gb.load(results / "hazard/hazard.nc").sel(return_period=475, period=1)
    assert 1 < hazard.site_psa.item() / rows["psa (m/s2)"][1] < 1.5
