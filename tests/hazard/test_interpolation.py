"""Maps whose columns are interpolated, against the same maps with every column computed."""

import numpy as np
import pytest
from helpers import grid, raster

import gis_basin as gb
from gis_basin.hazard import interpolation


def sampled(function, count=20_000):
    features, asked = np.random.default_rng(0).uniform([0, 0], [3, 0.2], (count, 2)), []

    def exact(some):
        asked.extend(some)
        return function(*features[some].T)[None]

    found = interpolation.interpolated(
        features.T, [np.arange(count)], exact, lambda values: 0.001 + 0 * values
    )
    assert len(set(asked)) == len(asked)
    return found[0], function(*features.T), len(asked)


def test_a_smooth_function_needs_few_samples():
    found, true, asked = sampled(lambda a, b: np.sin(4 * a) + a * b)
    assert np.abs(found - true).max() < 0.003 and asked < 1000


def test_a_step_and_a_gap_stay_sharp():
    found, true, _ = sampled(lambda a, b: np.where(a > 2, np.nan, a + b + (a > 1)))
    np.testing.assert_allclose(found, true, atol=0.003)


@pytest.fixture(scope="module")
def model():
    on = grid(2000, 1500, 40)
    base = raster(lambda e, n: 90 - ((e - 900) / 90) ** 2 - ((n - 700) / 70) ** 2, "depth", on)
    soil = gb.Unit("soil", vs=gb.PowerLaw(130, 0.28), spread=0.2)
    return gb.Model(0, [base], [soil], gb.Unit("rock", vs=1200), grid=on, depth_error=0.2)


@pytest.mark.parametrize(
    ("tool", "given", "names"),
    [
        (gb.spectral_amplification, {"pga": [3.0]}, ["amplification", "p10", "p90"]),
        (gb.site_maps, {}, ["vs30_p10", "f0_p10", "f0_p90", "z1pt0_p90"]),
    ],
)
def test_no_map_moves_by_a_percent(model, monkeypatch, tool, given, names):
    found = tool(model, **given)
    monkeypatch.setattr(interpolation, "_FEW", 10**9)
    whole = tool(model, **given)
    for name in names:
        np.testing.assert_allclose(found[name], whole[name], rtol=0.01, atol=1e-3)
    assert not found[names[0]].equals(whole[names[0]])
