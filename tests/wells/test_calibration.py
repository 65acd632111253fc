import numpy as np
import pandas as pd
import pytest
from helpers import X0, Y0, grid, points

import gis_basin as gb
from gis_basin.model.units import evaluate

L07 = {
    "North Sea": ["Upper North Sea Group", "Maassluis Formation"],
    "Chalk": "Ommelanden Formation",
    "Rijnland": "Upper Holland Marl Member",
    "Triassic": ["Middle Muschelkalk Marl Member", "Lower Muschelkalk Member"],
    "Zechstein": "Zechstein Upper Claystone Formation",
    "Rotliegend": "Ten Boer Member",
    "Carboniferous": ["Step Graben Formation", "Limburg Groep"],
}


def log_of(name, depth, **curves):
    return pd.DataFrame({"name": name, "depth": depth, **curves})


def tops_of(well, **tops):
    return pd.DataFrame({"well": well, "unit": list(tops), "top": list(tops.values())})


def test_windows_keep_travel_time_and_stay_within_units():
    depth = np.arange(0.05, 170, 0.1)
    vp = np.where(depth < 70, np.where(depth % 10 < 5, 2000, 4000), 5000.0)
    vp[(depth > 105) & (depth < 125)] = np.nan
    log = log_of("A", depth, vp=vp, density=vp / 2, vs=np.where(depth < 45, vp / 2, np.nan))
    found = gb.average_logs(log, tops_of("A", beds=0, rock=70))
    assert list(found.unit) == ["beds", "beds", "rock", "rock"]  # 60-70 and 100-130 are too thin
    np.testing.assert_allclose(found.depth, [15, 45, 85, 145])
    np.testing.assert_allclose(found.vp, [8000 / 3, 8000 / 3, 5000, 5000])
    np.testing.assert_allclose(found.density, [1500, 1500, 2500, 2500])
    np.testing.assert_allclose(found.vs, [4000 / 3, np.nan, np.nan, np.nan])


def test_windows_are_of_true_depth_below_the_sea_bed():
    measured = np.arange(0.1, 500, 0.2)
    true = measured / 2 - 100
    found = gb.average_logs(
        log_of("A", measured, vp=np.where(true < 0, 1500, 2000 + 100 * (true // 30))),
        collars=points([[0, 0]], name="A", datum=[20], water_depth=[80]),
        surveys=pd.DataFrame({"md": [0, 500], "inclination": 60, "azimuth": 10}),
    )
    np.testing.assert_allclose(found.depth, [15, 45, 75, 105, 135])
    np.testing.assert_allclose(found.vp, [2000, 2100, 2200, 2300, 2400])


def test_groups_take_unlisted_formations_and_a_repeat_stays_one_unit():
    log = log_of("A", np.arange(0.5, 300), vp=3000)
    tops = pd.DataFrame({"unit": [*"xabca"], "top": [0, 60, 120, 180, 240]})
    with pytest.warns(gb.DataWarning, match="60 m of A lie in no unit"):
        found = gb.average_logs(log, tops, groups={"old": "A", "young": ["c"]}, window=60)
    assert list(found.unit) == ["", "old", "old", "young", "old"]
    with pytest.warns(gb.DataWarning, match="meets old, young, unlike the order"):
        gb.average_logs(log, tops, groups={"young": "c", "old": "a"})
    with pytest.raises(gb.InputError, match="No well logs 'd'"):
        gb.average_logs(log, tops, groups={"old": "d"})
    with pytest.warns(gb.DataWarning, match="If they are in feet"):
        gb.average_logs(log, tops.assign(top=tops.top / 0.3048))


def test_known_laws_are_recovered_from_noisy_logs():
    random, logs, tops = np.random.default_rng(0), [], []
    truth = [gb.Unit(age, vp=f"sichuan_{age}", vs="sichuan") for age in ("mesozoic", "paleozoic")]
    for well, boundary in zip("ABC", (900, 2000, 3100), strict=True):
        depth = np.arange(50.5, 5000)
        upper, lower = (evaluate(unit, depth, 0.0) for unit in truth)
        curves = {
            key: np.where(depth < boundary, upper[key], lower[key])
            / random.normal(1, 0.05, depth.size)
            for key in ("vp", "vs", "density")
        }
        logs.append(log_of(well, depth, **curves))
        tops.append(tops_of(well, mesozoic=0, paleozoic=boundary))
    for by_unit in (False, True):
        laws = gb.calibrate_laws(gb.average_logs(logs, tops), by_unit=by_unit)
        np.testing.assert_allclose(laws.scale.sel(property="vp"), [0.57, 0.9], atol=0.02)
        for found, true in zip(gb.as_units(laws), truth, strict=True):
            depth = np.linspace(*found.vp.valid)
            for key in ("vp", "vs", "density"):
                both = (evaluate(unit, depth, 0.0)[key] for unit in (found, true))
                np.testing.assert_allclose(*both, rtol=0.01)
        assert len({unit.vs for unit in gb.as_units(laws)}) == 1 + by_unit


def test_few_windows_only_scale_the_template():
    samples = gb.average_logs(log_of("A", np.arange(2010.5, 2100), vp=np.linspace(3000, 4000, 90)))
    with pytest.warns(gb.DataWarning, match="fix no gradient in all"):
        (unit,) = gb.as_units(gb.calibrate_laws(samples))
    assert unit.vp.shift == 0 and unit.vp(2055) == pytest.approx(3500, rel=0.005)


@pytest.fixture(scope="module")
def l07(field):
    folder = field / "wells-nl-l07"
    logs = [gb.read_log(path) for path in sorted(folder.glob("*.las"))]
    return logs, [gb.read_table(path) for path in sorted(folder.glob("*.csv"))]


def test_the_laws_of_l07_fit_and_make_a_model(l07):
    laws = gb.calibrate_laws(gb.average_logs(*l07, groups=L07))
    *units, bedrock = gb.as_units(laws)
    assert [unit.name for unit in (*units, bedrock)] == list(L07)
    np.testing.assert_allclose(
        laws.rms.sel(property="vp"), [59, 249, 195, 211, 477, 112, 23], atol=1
    )

    chalk = laws.isel(sample=laws.sample_unit == "Chalk")
    line = np.polyfit(gb.TemplateLaw(1, 0)(chalk.depth), chalk.vp, 1, w=chalk.thickness**0.5)
    np.testing.assert_allclose([units[1].vp.scale, units[1].vp.shift], line, rtol=1e-5)

    bases = np.array([1332, 2273, 2365.5, 3043.24, 3555, 3870.5]) - 73  # in L07-01
    model = gb.Model(-36.0, bases.tolist(), units, bedrock, grid=grid())
    log = l07[0][0].dropna(subset="vp")
    modelled = model.sample(X0 + 99, Y0 + 99, depth=log.depth - 73).vp
    assert float((1 / modelled).sum() / (1 / log.vp).sum()) == pytest.approx(1, abs=0.01)


def test_without_groups_each_formation_gets_a_law_in_order(l07):
    order = list(gb.calibrate_laws(gb.average_logs(*l07)).unit.values)
    for tops in l07[1]:
        own = [name for name in tops["Stratigraphical Unit"].unique() if name in order]
        assert len(own) > 15 and own == sorted(own, key=order.index)


def test_volve_gives_laws_for_its_units_and_vs_from_its_shear_log(field):
    folder = field / "wells-volve"
    # The parent hole's end and this one's, in the table of wellbores.
    survey = pd.DataFrame({"md": [3580, 4641], "tvd": [2405.8, 3132]})
    sonic = gb.average_logs(
        gb.read_log(folder / "15-9-19_SR_COMP.LAS"),
        gb.read_table(folder / "15_9_19_SR_TOPS_NPD.csv"),
        collars=points([[0, 0]], name="15/9-19 SR", datum=[22], water_depth=[84]),
        surveys=survey,
        groups={
            "Rogaland": "BALDER FM",
            "Shetland": "EKOFISK FM",
            "Cromer Knoll": "RØDBY FM",
            "Jurassic and Triassic": "DRAUPNE FM",
        },
    )
    assert sonic.depth.max() < 3132 - 106
    shear = gb.read_log(folder / "15_9-19.csv")
    first = 3500.0183, 304800 / 76.7292, 304800 / 157.1754, 2460.2
    np.testing.assert_allclose(shear.iloc[0], first)
    laws = gb.calibrate_laws([sonic, gb.average_logs(shear)])
    np.testing.assert_allclose(laws.rms.sel(property="vp"), [96, 250, 168, 156], atol=1)

    paired = laws.isel(sample=laws.vs.notnull())
    plain = [gb.Unit("", vp=vp, vs="brocher") for vp in paired.vp.values]
    brocher = [evaluate(unit, 0.0, 0.0)["vs"] for unit in plain]
    before, after = (float((r**2).mean()) ** 0.5 for r in (paired.vs - brocher, paired.vs_residual))
    assert after < 120 < 150 < before
