import numpy as np
import pandas as pd
import pytest

import gis_basin as gb


def test_transfer_functions_match_pystrata(reference):
    curves = pd.read_csv(reference / "profile_curves.csv").groupby("profile")
    profiles = pd.read_csv(reference / "profiles.csv").groupby("profile")
    assert len(profiles) == 6
    for name, layers in profiles:
        qs = np.where(layers.thickness > 0, 25, 100)
        profile = gb.Profile(layers.thickness, layers.vp, layers.vs, layers.density, qs=qs)
        curve = curves.get_group(name)
        found = np.abs(gb.transfer_function(profile, curve.frequency))
        np.testing.assert_allclose(found, curve.transfer, rtol=1e-4)


def test_the_impulse_response_is_a_causal_train_of_echoes():
    profile = gb.Profile([50, 0], [500, 2000], [200, 1000], [1500, 2000])
    pulse = np.fft.irfft(gb.transfer_function(profile, np.fft.rfftfreq(4000, 0.01)))
    contrast = 200 * 1500 / (1000 * 2000)
    expected = 2 / (1 + contrast) * ((contrast - 1) / (contrast + 1)) ** np.arange(3)
    np.testing.assert_allclose(pulse[[25, 75, 125]], expected, atol=1e-8)
    np.testing.assert_allclose(pulse[:25], 0, atol=1e-8)


def test_deep_damped_ground_does_not_overflow():
    profile = gb.Profile([9000, 0], [500, 2000], [100, 1000], [1500, 2000], qs=2)
    np.testing.assert_allclose(np.abs(gb.transfer_function(profile, [0, 100])), [1, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"thickness": [10, 20]}, "half-space"),
        ({"vs": [0.2, 1.0]}, "Layer 1: vs"),
        ({"density": [1.8, 2.2]}, "density"),
        ({"vp": [500, 1200]}, "Layer 2: vp"),
        ({"vs": [200]}, "1 values for 2 layers"),
        ({"qs": 0.02}, "damping"),
    ],
)
def test_an_impossible_profile_is_refused(change, message):
    layers = {"thickness": [10, 0], "vp": [500, 2000], "vs": [200, 1000], "density": [1800, 2200]}
    with pytest.raises(gb.InputError, match=message):
        gb.Profile(**(layers | change))
