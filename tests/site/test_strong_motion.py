"""Response spectra and equivalent-linear response, against theory and against pyStrata."""

import math

import numpy as np
import pandas as pd
import pytest
from site_records import record

import gis_basin as gb
from gis_basin.site import equivalent_linear, random_vibration, soils, strong_motion

G, PLAIN = 9.80665, "equivalent-linear"
CLAY = gb.Profile([40, 0], [1500, 3000], [230, 1500], [1850, 2400], qs=[20, 100])


@pytest.mark.parametrize("damping", [0.02, 0.05, 0.2])
def test_a_steady_sine_has_the_textbook_spectrum(damping):
    time, periods = np.arange(0, 200, 0.02), np.array([0.01, 0.1, 0.2, 0.25, 0.3, 1.0])
    shaking = np.sin(2 * np.pi * time / 0.25) * np.sin(np.pi * time / 200) ** 2
    ratio = periods / 0.25
    exact = 1 / np.hypot(1 - ratio**2, 2 * damping * ratio)
    found = gb.response_spectrum(shaking, 0.02, periods, damping=damping)
    np.testing.assert_allclose(found, exact, rtol=0.01)


def test_an_oscillator_rings_on_after_a_short_pulse():
    pulse = np.exp(-0.5 * (np.arange(-30, 31) / 5) ** 2)
    found = gb.response_spectrum(pulse, 0.002, 5.0, damping=0)
    assert found == pytest.approx(2 * np.pi / 5 * pulse.sum() * 0.002, rel=0.002)


def test_rotd50_is_the_median_over_directions():
    east, north, periods = record(0), record(1), [0, 0.1, 1]
    turned = [
        gb.response_spectrum(np.cos(angle) * east + np.sin(angle) * north, 0.01, periods)
        for angle in np.radians(np.arange(0, 180, 3))
    ]
    for both in ([east, north], np.column_stack([east, north])):
        found = gb.response_spectrum(both, 0.01, periods)
        np.testing.assert_allclose(found, np.median(turned, axis=0), rtol=0.005)
    alone = gb.response_spectrum([east, 0 * east], 0.01, periods)
    np.testing.assert_allclose(alone, turned[0] / 2**0.5, rtol=0.001)


@pytest.mark.parametrize("name", ["soft_clay", "deep_gravel"])
@pytest.mark.parametrize("pga", [0.01, 0.1, 0.25])
def test_spectra_and_strains_match_pystrata(reference, name, pga):
    motion = pga * G * pd.read_csv(reference / "eql_motion.csv").acceleration
    layers = pd.read_csv(reference / "eql_profiles.csv").query("profile == @name")
    theirs = pd.read_csv(reference / "eql_spectra.csv").query("profile == @name & pga_g == @pga")
    qs = np.append(np.full(len(layers) - 1, np.inf), 100)
    profile = gb.Profile(layers.thickness, 3 * layers.vs, layers.vs, layers.density, qs=qs)
    soil = gb.Darendeli(plasticity=layers.plasticity, ocr=1, strength=math.inf)
    water = layers.water_table.iloc[0]
    found = gb.site_response(profile, motion, 0.005, soil=soil, water_table=water, method=PLAIN)
    for ours, key in ((motion, "psa_rock"), (found.acceleration, "psa_surface")):
        spectrum = gb.response_spectrum(ours, 0.005, theirs.period)
        np.testing.assert_allclose(spectrum, theirs[key], rtol=0.015)
    assert found.peak_strain.max() == pytest.approx(theirs.peak_strain.iloc[0], rel=0.03)


@pytest.mark.parametrize("soil", [None, gb.Darendeli(10), gb.VuceticDobry(30)])
def test_weak_shaking_gives_the_linear_answer(soil):
    motion = 1e-5 * record(0)
    transfer = gb.transfer_function(CLAY, np.fft.rfftfreq(16384, 0.01))
    linear = np.fft.irfft(np.fft.rfft(motion, 16384) * transfer)[:4096]
    found = gb.site_response(CLAY, motion, 0.01, soil=soil, water_table=5)
    np.testing.assert_allclose(found.acceleration, linear, atol=0.01 * np.abs(linear).max())


def test_slow_shaking_strains_soil_by_its_weight():
    """Far below resonance, the stress at a depth is the mass above it times the acceleration."""
    slow = 0.1 * np.sin(np.linspace(0, np.pi, 3000)) ** 2 * np.sin(np.linspace(0, 6 * np.pi, 3000))
    thin = gb.Profile([1, 1, 0], 3000, [200, 200, 1000], 2000)
    found = gb.site_response(thin, slow, 0.01)
    np.testing.assert_allclose(
        found.peak_strain, np.abs(slow).max() * np.r_[0.5, 1.5] / 200**2, 0.01
    )


def test_a_thick_layer_responds_as_its_thin_parts():
    thin = gb.Profile([*80 * [0.5], 0], 3000, [*80 * [230], 1500], [*80 * [1850], 2400], qs=100)
    thick = gb.Profile([40, 0], 3000, [230, 1500], [1850, 2400], qs=100)
    one, other = (
        gb.site_response(p, record(0), 0.01, soil=gb.Darendeli(20)) for p in (thick, thin)
    )
    spectra = [gb.response_spectrum(own.acceleration, 0.01, [0.1, 0.3, 1]) for own in (one, other)]
    np.testing.assert_allclose(*spectra, rtol=0.01)
    assert one.peak_strain.item() == pytest.approx(other.peak_strain.max().item(), rel=0.03)


def test_strains_beyond_the_method_and_no_convergence_are_told(monkeypatch):
    with pytest.warns(gb.DataWarning, match="nonlinear analysis"):
        gb.site_response(CLAY, 8 * record(0), 0.01, soil=gb.Darendeli(0))
    monkeypatch.setattr(equivalent_linear, "_ITERATIONS", 2)
    with pytest.warns(gb.DataWarning, match="did not converge"):
        gb.site_response(CLAY, record(0), 0.01, soil=gb.Darendeli(0))


def test_the_curves_have_their_published_values():
    modulus, damping = gb.Darendeli(15, ocr=4).curves([1e-9, 1e-3], stress=4 * 101_325)
    reference = (0.0352 + 0.015 * 4**0.3246) * 4**0.3483
    assert modulus[1] == pytest.approx(1 / (1 + (0.1 / reference) ** 0.919), rel=0.001)
    assert damping[0] == pytest.approx(0.00648, rel=0.01)
    np.testing.assert_allclose(gb.VuceticDobry(40).curves(1e-3), [0.60, 0.075], rtol=0.001)
    own = gb.SoilCurves([1e-5, 1e-3], [1, 0.5], [0.02, 0.1])
    np.testing.assert_allclose(own.curves([1e-7, 1e-4]), [[1, 0.75], [0.02, 0.06]], rtol=0.001)


@pytest.mark.parametrize("size", [0.01, 2.0])
def test_random_vibration_gives_the_mean_of_many_records(size):
    periods, soil = np.append(0, np.geomspace(0.04, 6, 20)), gb.Darendeli(20)
    motions = [size * record(seed) for seed in range(8)]
    runs = [gb.site_response(CLAY, motion, 0.01, soil=soil, method=PLAIN) for motion in motions]
    rock, ground = (
        np.exp(np.log([gb.response_spectrum(own, 0.01, periods) for own in series]).mean(axis=0))
        for series in (motions, [run.acceleration for run in runs])
    )
    power = random_vibration.compatible_power(periods, rock, 8.0, 6.5)
    tables, rows = soils.by_layer(soil, 1)
    layers = CLAY.thickness, CLAY.vs, CLAY.density, 0.5 / CLAY.qs, np.append(rows, -1)
    columns = strong_motion.Columns(*(np.array([values]) for values in layers))
    shaken = strong_motion.shake(columns, tables, 0, power[None], np.array([8.0]))
    found = random_vibration.peaks(shaken.power[0, 0], 8.0, random_vibration.filters(periods))
    assert np.sqrt(np.mean(np.log(found[:-2] / ground) ** 2)) < 0.07
    assert shaken.strain.item() == pytest.approx(np.mean([r.peak_strain for r in runs]), rel=0.15)
    exact = np.abs(gb.transfer_function(CLAY, random_vibration.FREQUENCY)) ** 2
    np.testing.assert_allclose(strong_motion.linear_power(columns)[0], exact, rtol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gb.response_spectrum(record(0), 0.01, 1, damping=5), "such as 0.05"),
        (lambda: gb.response_spectrum(np.ones((3, 99)), 0.01, 1), "two horizontal"),
        (lambda: gb.response_spectrum([0, np.nan, 1, 0], 0.01, 1), "gap"),
        (lambda: gb.site_response(CLAY, 300 * record(0), 0.01), "not cm/s²"),
        (lambda: gb.site_response(CLAY, record(0), 0.01, soil=gb.Darendeli([1, 2, 3])), "3 values"),
        (lambda: gb.site_response(CLAY, record(0), 0.01, water_table=-2), "below the ground"),
        (lambda: gb.Darendeli(0.2), "per cent"),
        (lambda: gb.SoilCurves([0.01, 1], [1, 0.2], [0.01, 0.2]), "fractions"),
        (lambda: gb.SoilCurves([1e-5, 0.01], [1, 0.2], [1, 20]), "0.05 for 5%"),
    ],
)
def test_slips_of_unit_and_shape_are_refused(call, message):
    with pytest.raises(gb.InputError, match=message):
        call()
