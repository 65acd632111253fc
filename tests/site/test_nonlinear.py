"""The nonlinear solver against OpenSees and theory, strength, boreholes, and the default method."""

import math

import nonlinear as benchmark
import numpy as np
import pandas as pd
import pytest
from site_records import record

import gis_basin as gb

CLAY = gb.Profile([30, 0], [1500, 3000], [200, 1200], [1800, 2400], qs=[25, 100])
PERIODS = np.geomspace(0.1, 3, 15)
METHODS = ["best", "linear", "equivalent-linear", "nonlinear"]


def spectrum(profile, shaking, periods=PERIODS, **settings):
    found = gb.site_response(profile, shaking, 0.01, **settings)
    return gb.response_spectrum(found.acceleration, 0.01, periods)


def test_the_benchmark_repeats_opensees(reference, tmp_path):
    asked, out = reference / "waves-and-soil/nonlinear_spectra.csv", tmp_path / "out.csv"
    benchmark.main(reference / "eql_profiles.csv", reference / "eql_motion.csv", asked, out)
    theirs, ours = pd.read_csv(asked), pd.read_csv(out)
    np.testing.assert_allclose(ours.psa_surface, theirs.psa_surface, rtol=0.04)


@pytest.mark.parametrize("name", ["soft_clay", "deep_gravel"])
@pytest.mark.parametrize("pga", [0.05, 0.25, 0.5])
def test_strains_match_opensees(reference, name, pga):
    motion = pga * 9.80665 * pd.read_csv(reference / "eql_motion.csv").acceleration.to_numpy()
    layers = pd.read_csv(reference / "eql_profiles.csv").query("profile == @name")
    theirs = pd.read_csv(reference / "waves-and-soil/nonlinear_strains.csv")
    theirs = theirs.query("profile == @name & pga_g == @pga").peak_strain
    np.testing.assert_allclose(benchmark.response(layers, motion).strain, theirs, rtol=0.06)


def steady(profile, frequency, size, cycles=120, **settings):
    """The complex amplitude at the ground over that of a sine, which begins and ends gently."""
    time = np.arange(0, cycles / frequency, 0.002)
    rise = np.sin(np.pi / 2 * np.minimum(3 * np.minimum(time, time[::-1]) / time[-1], 1)) ** 2
    sine = size * rise * np.sin(2 * np.pi * frequency * time)
    found = gb.site_response(profile, sine, 0.002, method="nonlinear", **settings)
    middle = slice(len(time) // 2, 2 * len(time) // 3)
    turning = np.exp(-2j * np.pi * frequency * time[middle])
    return (found.acceleration.values[middle] @ turning) / (sine[middle] @ turning), found


@pytest.mark.parametrize("frequency", [0.4, 2, 12])
def test_damping_at_small_strains_hardly_depends_on_frequency(frequency):
    """A layer on a rigid base resonates 2 / (π × damping) times."""
    layer = gb.Profile([50 / frequency, 0], 3000, [200, 1000], 2000, qs=20)
    height, _ = steady(layer, frequency, 0.01, motion="within")
    assert 2 / (np.pi * abs(height)) == pytest.approx(0.025, rel=0.08)


@pytest.mark.parametrize("size", [0.005, 0.02, 0.045])
def test_the_loops_have_the_modulus_and_damping_of_the_curves(size):
    """A block on a thin layer is an oscillator, whose motion shows the layer's stiffness."""
    strain, damping = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2], [0.005, 0.01, 0.03, 0.07, 0.1]
    soil = gb.SoilCurves(strain, [1, 0.98, 0.8, 0.4, 0.15], damping)
    block = gb.Profile([15, 0.3, 0], 9000, [4000, 100, 4000], [8000, 1000, 4000])
    ratio, found = steady(block, 4, size, 240, soil=[None, soil], motion="within")
    stiffness = (8 * np.pi) ** 2 * 15 * 8000 * ratio / (ratio - 1) * 0.3 / 1e7
    modulus, damping = soil.curves(found.peak_strain[1])
    assert abs(stiffness) == pytest.approx(modulus, rel=0.05)
    assert np.sin(np.angle(stiffness)) / 2 == pytest.approx(damping, rel=0.1)


@pytest.mark.parametrize(
    "soil",
    [
        gb.Darendeli(30, strength=40e3),
        gb.Darendeli(0, strength=40e3),
        gb.VuceticDobry(100, strength=40e3),
    ],
)
def test_soil_passes_on_no_more_than_its_strength_and_nearly_that(soil):
    crust = gb.Profile([10, 2, 0], 4000, [1000, 150, 1500], 2000)
    slow = 2.2 * np.sin(np.linspace(0, 6 * np.pi, 900)) * np.hanning(900)
    found = gb.site_response(crust, slow, 0.01, soil=[None, soil], method="nonlinear")
    assert 0.8 * 40e3 < found.peak_stress[1] < 1.03 * 40e3
    assert abs(found.acceleration).max() < 1.1 * 40e3 / (10 * 2000)


def test_friction_grows_with_the_effective_stress():
    sand, slow = (
        gb.Darendeli(0, friction_angle=30),
        np.sin(np.linspace(0, 4 * np.pi, 1500)) * np.hanning(1500),
    )
    site = gb.Profile([10, 0.5, 0], 4000, [1000, 200, 1500], 2000)
    for water, weight in ((20, 1), (0, 0.5)):
        most = weight * 10.25 * 2000 * 9.81 * np.tan(np.pi / 6)
        own = {"soil": [None, sand], "water_table": water, "method": "nonlinear"}
        found = gb.site_response(site, 1.1 * most / 20_500 * slow, 0.01, **own)
        assert 0.85 * most < found.peak_stress[1] < 1.03 * most


def test_equivalent_linear_curves_reach_the_strength_too():
    """Darendeli's curve alone would hold under 20 kPa here, and the strain would run away."""
    site = gb.Profile([5, 1, 0], 4000, [1000, 150, 1500], 2000)
    slow, own = (
        3 * np.sin(np.linspace(0, 6 * np.pi, 3000)) * np.hanning(3000),
        {"method": METHODS[2]},
    )
    strong, plain = (
        gb.site_response(site, slow, 0.01, soil=[None, gb.Darendeli(strength=value)], **own)
        for value in (80e3, math.inf)
    )
    assert strong.peak_strain[1] < 0.01 < plain.peak_strain[1]


@pytest.mark.parametrize("method", METHODS)
def test_weak_shaking_is_linear_by_every_method(method):
    motion, at = 1e-5 * record(1), np.fft.rfftfreq(16384, 0.01)
    ground = np.fft.irfft(np.fft.rfft(motion, 16384) * gb.transfer_function(CLAY, at))
    found = spectrum(CLAY, motion, soil=gb.Darendeli(20), method=method)
    rtol = 0.1 if method == "nonlinear" else 0.01  # damping that is causal makes waves disperse
    np.testing.assert_allclose(found, gb.response_spectrum(ground, 0.01, PERIODS), rtol=rtol)


@pytest.mark.parametrize("method", METHODS)
def test_a_borehole_record_is_divided_by_the_cosine_of_the_layer(method):
    motion, at = 1e-5 * record(2), np.fft.rfftfreq(32768, 0.01)
    transfer = 1 / np.cos(2 * np.pi * at * 30 / (200 * (1 + 0.02j)))
    ground = np.fft.irfft(np.fft.rfft(motion, 32768) * transfer)
    found = spectrum(CLAY, motion, soil=gb.Darendeli(20), method=method, motion="within")
    misses = np.log(found / gb.response_spectrum(ground, 0.01, PERIODS))
    assert np.sqrt(np.mean(misses**2)) < (0.08 if method == "nonlinear" else 0.01)


@pytest.mark.parametrize("motion", ["outcrop", "within"])
def test_the_default_is_the_geometric_mean_of_linear_and_equivalent_linear(motion):
    periods = np.geomspace(0.05, 5, 40)
    best, linear, softened, _ = (
        spectrum(CLAY, 2 * record(3), periods, soil=gb.Darendeli(15), method=own, motion=motion)
        for own in METHODS
    )
    assert (linear / softened).max() > 2
    misses = np.log(best / np.maximum(np.sqrt(linear * softened), softened))
    assert np.sqrt(np.mean(misses**2)) < 0.04


def test_the_linear_half_fades_where_soil_fails():
    soft, periods = gb.Darendeli(15, strength=30e3), [0, 0.3]
    best, linear, softened, _ = (
        spectrum(CLAY, 6 * record(3), periods, soil=soft, method=own) for own in METHODS
    )
    assert (softened < best).all()
    assert (best < 0.7 * np.sqrt(linear * softened)).all()


def test_very_thin_layers_respond_as_the_thick_one():
    thin = gb.Profile([*600 * [0.05], 0], 3000, [*600 * [200], 1200], [*600 * [1800], 2400], qs=25)
    one, other = (
        spectrum(p, record(0), soil=gb.Darendeli(20), method="nonlinear") for p in (CLAY, thin)
    )
    np.testing.assert_allclose(one, other, rtol=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_bare_rock_moves_as_its_record(method):
    rock = gb.Profile([0], 2000, 1000, 2300)
    found = gb.site_response(rock, record(0), 0.01, method=method)
    np.testing.assert_allclose(found.acceleration, record(0), atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gb.Darendeli(strength=50), "not kPa"),
        (lambda: gb.Darendeli(friction_angle=0.6), "degrees"),
        (lambda: gb.site_response(CLAY, record(0), 0.01, method="eql"), "equivalent-linear"),
        (
            lambda: gb.site_response(
                gb.Profile([9, 0], 3000, 300, 2000), record(0), 0.01, motion="within"
            ),
            "Qs",
        ),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(gb.InputError, match=message):
        call()
