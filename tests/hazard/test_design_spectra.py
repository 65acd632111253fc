"""Zones and design spectra: their floor, their margin, and the rules of the codes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import command, grid, points, raster

import gis_basin as gb

G = 9.80665
# S, TB, TC and TD of EN 1998-1:2004, Table 3.2
TYPE_1 = {
    "A": (1.0, 0.15, 0.4, 2),
    "B": (1.2, 0.15, 0.5, 2),
    "C": (1.15, 0.2, 0.6, 2),
    "D": (1.35, 0.2, 0.8, 2),
    "E": (1.4, 0.15, 0.5, 2),
}


def eurocode(ground, ag, t):
    s, tb, tc, td = TYPE_1[ground]
    t = np.maximum(t, 1e-9)
    branches = [1 + 1.5 * t / tb, 2.5 + 0 * t, 2.5 * tc / t]
    return ag * s * np.select([t <= tb, t <= tc, t <= td], branches, 2.5 * tc * td / t**2)


def ground(depth, vs, rock=900, on=None, **unit):
    on = on or grid(200, 200, 100)
    base = raster(depth if callable(depth) else lambda x, y: depth + 0 * x, "depth", on)
    soil = gb.Unit("soil", vs=vs, **{"spread": 0} | unit)
    return gb.Model(0, [base], [soil], gb.Unit("rock", vs=rock, spread=0), grid=on)


def bare(vs):
    return gb.Model(0, [], [], gb.Unit("rock", vs=vs, spread=0), grid=grid(200, 200, 100))


def shaking(model, **settings):
    settings = {"plasticity": 15, "realizations": 2} | settings
    return gb.tools.spectral_amplification(model, **settings).response


def at_cells(spectra, curve, periods):
    """Over (level, period, y, x)."""
    own = spectra[curve].sel(design_period=periods).values
    return np.moveaxis(own[:, spectra.zone_map.values.astype(int) - 1], -1, 1)


@pytest.fixture(scope="module")
def town():
    """Rock, a basin that deepens eastwards, and three plots of soft soil in the rock."""

    def depth(east, north):
        found = np.clip(0.2 * (east - 800), 0, None) * (1 + north / 2000)
        found[5, 5], found[20:22, 8], found[40, 20] = 8, 14, 30
        return found

    model = ground(depth, gb.PowerLaw(130, 0.2), 1200, grid(1500, 1500, 25))
    return model, shaking(model, pga=[0.5, 3.0])


@pytest.mark.parametrize(("zones", "margin"), [(1, 0.2), (3, 0.2), (5, 0.2), (12, 0.05)])
def test_every_cell_is_covered_to_within_the_margin(town, zones, margin):
    model, response = town
    polygons, spectra = gb.design_spectra(model, response, zones=zones, margin=margin)
    assert len(polygons) <= zones
    periods = response.period.values
    own, design = (response.amplification * response.rock), at_cells(spectra, "design", periods)
    assert (design / own.values).min() >= 1 - margin - 1e-6
    classes = gb.site_classes(model, realizations=2)[0]
    for number in np.unique(classes.site_class).astype(int):
        for level, ag in enumerate([0.5, 3.0]):
            code = eurocode(classes.classes[number - 1], ag, periods)[:, None]
            assert (design[level][:, classes.site_class == number] / code).min() >= 0.8 - 1e-6


def test_soft_plots_do_not_raise_the_rock_around_them(town):
    polygons, spectra = gb.design_spectra(*town)
    assert spectra.zone_map[30, 3] == 1
    assert polygons.plateau[0] == pytest.approx(2.5 * 3.0, rel=0.1)
    assert spectra.zone_map[5, 5] > 1
    assert np.log(spectra.design).mean(["level", "design_period"]).diff("zone").min() > -0.1


def test_the_unraised_spectrum_stays_and_the_table_says_which_governs(tmp_path):
    model = ground(30, 150)
    gb.save(model, tmp_path / "model.nc")
    rock = pd.DataFrame(
        {"level": "=design", "period": [0, 0.15, 0.4, 2], "psa": [3, 7.5, 7.5, 1.5]}
    )
    gb.save(shaking(model, rock=rock, method="equivalent-linear"), tmp_path / "response.nc")
    files = tmp_path / "model.nc", "--response", tmp_path / "response.nc"
    assert command("design-spectra", *files, "--out", tmp_path / "out").exit_code == 0
    rows = pd.read_csv(next((tmp_path / "out").rglob("table.csv"))).set_index("period (s)")
    assert set(rows.level) == {"'=design"}
    plateau = rows.loc[0.5]
    assert plateau["site (m/s2)"] < 0.6 * plateau["code (m/s2)"]
    assert plateau["design (m/s2)"] == pytest.approx(0.8 * 2.5 * 1.35 * 3, rel=1e-3)
    assert plateau.governs == "floor"
    assert "floor" in gb.load(next((tmp_path / "out").rglob("zones.gpkg"))).governs[0]
    resonant = ground(25, 200, 2000)
    assert gb.design_spectra(resonant, shaking(resonant, pga=[0.2]))[0].governs[0] != "floor"


@pytest.mark.parametrize("rock", [800, 1000, 2500])
def test_rock_keeps_its_input(rock):
    model = bare(rock)
    design = gb.design_spectra(model, shaking(model, pga=[2.0]))[1].design[0, 0]
    np.testing.assert_allclose(design[:60], eurocode("A", 2, design.design_period[:60]), rtol=0.03)
    assert (design / eurocode("A", 2, design.design_period)).min() > 0.999


def test_an_assumed_velocity_earns_no_discount():
    for assumed, share in ((False, 0.8), (True, 1.0)):
        model = ground(40, 160, assumed=assumed)
        design = gb.design_spectra(model, shaking(model, pga=[4.0]))[1].design[0, 0]
        ratio = design / eurocode("D", 4, design.design_period)
        assert ratio.min() == pytest.approx(share, rel=1e-3)


@pytest.mark.parametrize("bedrock", [450, 800, 2500])
def test_pga_is_on_the_codes_rock_whatever_the_bedrock(bedrock):
    model = bare(bedrock)
    response = gb.spectral_amplification(model, gb.RockMotion.eurocode8(1.6), soil=None)
    assert response.reference_vs30 == pytest.approx(800)
    # Quarter-wavelength theory, with the densities of Brocher (2005) in round numbers.
    density = {450: 1740, 800: 2000, 2500: 2430}
    expected = (800 * density[800] / (bedrock * density[bedrock])) ** 0.5
    assert response.amplification[0, :, 0, 0].sel(period=0.1) == pytest.approx(expected, rel=0.2)
    spectra = gb.design_spectra(model, response)[1]
    assert spectra.code[0, 0, 0] == pytest.approx(1.6 * TYPE_1[spectra.site_class.item()][0])


def test_a_soft_reference_does_not_lower_the_ground_shaking():
    model, soft = ground(25, 220, 1200), points([[50, 50]], name=["R"], role=["rock"], vs30=[500])
    usual, over_soft = (
        shaking(model, pga=[1.0], curves="linear", plasticity=None, **own)
        for own in ({}, {"stations": soft, "role": "role"})
    )
    assert (over_soft.amplification / usual.amplification).sel(period=0.2).max() < 0.85
    np.testing.assert_allclose(
        over_soft.amplification * over_soft.rock, usual.amplification * usual.rock, rtol=0.04
    )
    assert gb.design_spectra(model, over_soft)[1].code[0, 0, 0] == pytest.approx(1.15)


def test_a_table_of_spectra_is_not_put_on_a_soft_bedrock():
    rock = gb.RockMotion([0, 0.2, 1], [1, 2.5, 1])
    for bedrock, reference in ((400, 800), (1500, 1500)):
        found = gb.spectral_amplification(ground(10, 200, bedrock), rock).reference_vs30
        assert found == pytest.approx(reference)


def test_the_type_and_the_code_carry_over():
    model = ground(40, 250)
    for given in (
        {"pga": [1.0], "spectrum_type": 2},
        {"magnitude": 5, "distance": 1e4, "pga": [1]},
    ):
        response = shaking(model, **given)
        assert gb.design_spectra(model, response)[1].code.max() == pytest.approx(2.5 * 1.5)
        with pytest.raises(gb.InputError, match="type 2"):
            gb.design_spectra(model, response, spectrum_type=1)
    response = shaking(model, pga=[1.0], code="ASCE7-22")
    assert response.reference_vs30 == pytest.approx(760)
    with pytest.raises(gb.InputError, match="code_values"):
        gb.design_spectra(model, response)


def asce(vs, peaks, values=None, assumed=False, **settings):
    """The zone of ground whose spectrum is 1 m/s² up to 0.5 s and 0.5 / T on, but for `peaks`."""
    model = ground(60, vs, assumed=assumed)
    response = shaking(model, pga=[0.1], code="ASCE7-22")
    psa = xr.DataArray(1 / np.maximum(response.period / 0.5, 1), [response.period])
    psa.loc[{"period": 0}] = 0.3
    for period, value in peaks.items():
        psa.loc[{"period": period}] = value
    response["amplification"] = 0 * response.amplification + psa / response.rock
    values = values or {"site_class": ["C", "D"], "sds": 0.1, "sd1": 0.05, "tl": 4.0}
    settings = {"hazard": "design", "direction": "maximum"} | settings
    return gb.design_spectra(model, response, code_values=pd.DataFrame(values), **settings)


@pytest.mark.parametrize(
    ("vs", "peaks", "sds", "sd1"),
    [
        (250, {}, 0.9, 0.5),  # never under the full value at 1 s
        (250, {0.1: 5, 0.3: 2}, 1.8, 0.5),  # a peak under 0.2 s does not count
        (250, {0.85: 1.5, 4: 0.5}, 1.35, 1.8),
        (500, {1.5: 0.6, 4: 0.5}, 0.9, 0.81),  # on stiff ground the window ends at 2 s
    ],
)
def test_asce_takes_its_values_from_the_windows_of_section_21_4(vs, peaks, sds, sd1):
    zone = asce(vs, peaks)[0].iloc[0]
    assert [zone.sds, zone.sd1, zone.sms, zone.sm1] == pytest.approx(
        [sds, sd1, 1.5 * sds, 1.5 * sd1], rel=1e-4
    )
    assert (zone.td, zone.governs) == (pytest.approx(4), "site")


def test_asce_applies_the_factors_for_direction_and_mcer():
    zone = asce(250, {0.2: 2}, direction="mean", hazard="mcer")[0].iloc[0]
    at_5_s = 1.25 + 0.05 * 4 / 9
    assert (zone.sms, zone.sm1) == pytest.approx((0.9 * 2 * 1.2, 0.5 * 1.25), rel=1e-4)
    assert asce(250, {5: 1}, direction="mean")[0].sd1[0] == pytest.approx(4.5 * at_5_s, rel=1e-4)
    with pytest.warns(gb.DataWarning, match="assumed to be"):
        unsaid = asce(250, {0.2: 2}, direction=None, hazard=None)[0].iloc[0]
    assert unsaid.sds == pytest.approx(zone.sms)


def test_the_floor_of_asce_is_known_or_refused():
    values = {"site_class": ["Site Class D", "DE", "cd"], "sms": [1.5 * G, G, G], "tl": 8}
    values["sm1"] = [0.9 * G, 1.2 * G, 0.6 * G]
    polygons, spectra = asce(250, {}, values)
    assert (polygons.sms[0], polygons.sm1[0]) == pytest.approx((0.8 * 1.5 * G, 0.8 * 0.9 * G))
    assert (spectra.design / spectra.code).min() >= 0.8 - 1e-9
    # An estimated 250 m/s may be 192 to 325 m/s, so the classes DE to CD are enveloped.
    polygons = asce(250, {}, values, assumed=True)[0]
    assert (polygons.sms[0], polygons.sm1[0]) == pytest.approx((1.5 * G, 1.2 * G))
    with pytest.raises(gb.InputError, match="lacks the class E"):
        asce(140, {}, values)
    with pytest.raises(gb.InputError, match="row 2: the classes are"):
        asce(250, {}, values | {"site_class": ["D", "ED", "C"]})


def test_weak_earthquakes_calibrate_at_a_weak_level():
    model = ground(lambda east, north: 20 + 0.05 * east, 200, on=grid(600, 200, 100))
    stations = points([[x, 50] for x in (50, 150, 350, 550)], name=list("ABCD"))
    given = {"stations": stations, "reference_vs30": 800, "plasticity": 15}
    design = gb.tools.spectral_amplification(model, pga=[3.0], **given).response.amplification
    for pga, stated in ((0.04, None), (1.0, 1.0)):
        seen = gb.tools.spectral_amplification(model, pga=[pga], **given).stations
        seen = pd.DataFrame(seen[["station", "frequency", "amplification"]])
        own = {"observed": seen, "observed_pga": stated}
        found = gb.tools.spectral_amplification(model, pga=[3.0], **given, **own).response
        assert found.level.values.tolist() == ["0.31g"]
        np.testing.assert_allclose(found.amplification, design, rtol=0.06)
