import numpy as np
import pytest
from scipy import linalg, optimize
from wavefields import reference_curves, reference_profiles

import gis_basin as gb

LAYER = gb.Profile([20, 0], [500, 1800], [200, 800], [1800, 2200])
BURIED = gb.Profile([4, 16, 0], [900, 1450, 1700], [260, 85, 380], [1900, 1500, 1850])


@pytest.mark.parametrize("name", ["AIT", "KU", "CU", "MU", "TMD", "crust_over_clay"])
def test_every_reference_cell_is_matched(reference, name):
    profile, cells = reference_profiles(reference)[name], reference_curves(reference, name)
    for wave in ("rayleigh", "love"):
        for mode in (0, 1):
            known = cells.dropna(subset=f"{wave}{mode}")
            found = gb.dispersion(profile, known.frequency, wave=wave, mode=mode)
            np.testing.assert_allclose(found, known[f"{wave}{mode}"], rtol=1e-4)
    known = cells[cells.ellipticity0 < 100]
    found = gb.ellipticity(profile, cells.frequency)[cells.ellipticity0 < 100]
    np.testing.assert_allclose(found, known.ellipticity0, rtol=0.01)


def test_a_poisson_half_space():
    rock = gb.Profile([0], 1000 * 3**0.5, 1000, 2500)
    assert gb.dispersion(rock, 3) == pytest.approx(1000 * (2 - 2 / 3**0.5) ** 0.5)
    assert gb.dispersion(rock, 3, velocity="group") == pytest.approx(919.402, rel=1e-5)
    assert gb.ellipticity(rock, 3, signed=True) == pytest.approx(0.6813, abs=1e-4)
    assert np.isnan(gb.dispersion(rock, 3, wave="love"))


@pytest.mark.parametrize("mode", [0, 1, 6])
def test_love_waves_in_one_layer_follow_the_closed_form(mode):
    def equation(c):
        inside, under = np.sqrt(1 / 200**2 - 1 / c**2), np.sqrt(1 / c**2 - 1 / 800**2)
        turn = np.arctan2(2200 * 800**2 * under, 1800 * 200**2 * inside)
        return 2 * np.pi * 40 * 20 * inside - turn - mode * np.pi

    expected = optimize.brentq(equation, 200, 800)
    assert gb.dispersion(LAYER, 40, wave="love", mode=mode) == pytest.approx(expected, rel=1e-8)
    cut_off = (mode + 1) / (2 * 20 * np.sqrt(1 / 200**2 - 1 / 800**2))
    near = gb.dispersion(LAYER, cut_off * np.array([0.999, 1.001]), wave="love", mode=mode + 1)
    assert np.isnan(near[0]) and near[1] == pytest.approx(800, rel=1e-3)


def finite_elements(profile, k, wave, mode):
    """A mode's frequency and its surface motion at unit modal mass, on a clamped mesh."""
    top = profile.top[-1]
    nodes = np.append(np.arange(0, top, 0.25), top + np.geomspace(0.25, 60 / k, 90) - 0.25)
    layer = np.searchsorted(profile.top, nodes[:-1], side="right") - 1
    density, h = profile.density[layer], np.diff(nodes)
    mu, modulus = density * profile.vs[layer] ** 2, density * profile.vp[layer] ** 2
    left, right = (np.eye(len(h), len(h), shift) for shift in (0, 1))
    mean, slope = (left + right) / 2, (right - left) / h[:, None]

    def energy(weight, strain):
        return strain.T @ ((weight * h)[:, None] * strain)

    mass = energy(density, mean) + energy(density * h**2 / 12, slope)
    stiffness = energy(mu, slope) + energy(mu, k * mean)
    if wave == "rayleigh":
        xx, zz = np.hstack([k * mean, 0 * mean]), np.hstack([0 * mean, slope])
        stiffness = energy(modulus - 2 * mu, xx + zz) + energy(2 * mu, xx) + energy(2 * mu, zz)
        stiffness += energy(mu, np.hstack([slope, -k * mean]))
        mass = linalg.block_diag(mass, mass)
    varying = energy(mu * (k * h) ** 2 / 12, slope)  # what the elements' mid-points miss
    stiffness += np.kron(np.eye(len(mass) // len(h)), varying)
    value, vector = linalg.eigh(stiffness, mass, subset_by_index=[mode, mode])
    return np.sqrt(value[0]) / (2 * np.pi), vector[:: len(h), 0]


@pytest.mark.parametrize(("profile", "f"), [(LAYER, 6.0), (LAYER, 9.0), (BURIED, 7.0)])
def test_modes_and_their_hv_agree_with_finite_elements(profile, f):
    responses = {"rayleigh": [], "love": []}
    for wave, found in responses.items():
        while np.isfinite(c := gb.dispersion(profile, f, wave=wave, mode=len(found))):
            k, mode = 2 * np.pi * f / c, len(found)
            (own, motion), (next_, _) = (
                finite_elements(profile, x, wave, mode) for x in (k, 1.001 * k)
            )
            group = 2 * np.pi * (next_ - own) / (0.001 * k)
            assert own == pytest.approx(f, rel=2e-3)
            assert gb.dispersion(
                profile, f, wave=wave, mode=mode, velocity="group"
            ) == pytest.approx(group, rel=0.02)
            if wave == "rayleigh":
                assert gb.ellipticity(profile, f, mode=mode) == pytest.approx(
                    abs(motion[0] / motion[1]), rel=0.02
                )
            found.append(motion**2 / (c * group * k))
    across, up = np.transpose(responses["rayleigh"])
    love = np.sum(np.square(responses["love"]))
    assert len(up) > 1

    def powers(load):
        excited = up**2 * (1 + load**2 / 2 * across / up)
        return excited.sum(), (excited * across / up).sum(), love * load**2 / 2

    for load in (0.5, 2):
        vertical, rayleigh, transverse = powers(load)
        share = np.sqrt(rayleigh / transverse)
        found = gb.theoretical_hv(profile, f, horizontal="vector", rayleigh_to_love=share)
        assert found == pytest.approx(np.sqrt((rayleigh + transverse) / vertical), rel=0.02)


def test_a_mode_trapped_under_a_crust_has_a_steady_ellipticity():
    ratios = gb.ellipticity(BURIED, np.linspace(80, 120, 9))
    assert np.all((ratios > 0.9) & (ratios < 1)) and np.abs(np.diff(ratios)).max() < 0.005


def test_hard_profiles_solve_and_no_frequency_depends_on_the_others():
    rng = np.random.default_rng(0)
    profiles = [gb.Profile([2, 0], [400, 900], [150, 450], 1900)]
    for _ in range(150):
        vs = np.exp(rng.uniform(np.log(70), np.log(2500), 4))
        vs = np.append(vs, 1.1 * vs.max())
        vp = np.maximum(1.7 * vs, rng.uniform(100, 2000, 5))
        profiles.append(gb.Profile([*np.exp(rng.uniform(0, 4.6, 4)), 0], vp, vs, 2000))
    f = rng.permutation(np.geomspace(0.5, 80, 40))
    for mode in (0, 1):
        together = gb.dispersion(profiles, f, mode=mode)
        alone = np.transpose([gb.dispersion(profiles, one, mode=mode) for one in f])
        np.testing.assert_allclose(together, alone, rtol=1e-6)
        assert mode or np.isfinite(together).all()
    np.testing.assert_allclose(together[0], gb.dispersion(profiles[0], f, mode=1))


def test_modes_that_all_but_touch_are_told_apart():
    twins = gb.Profile([30, 10, 30, 10, 0], 1500, [600, 200, 600, 200, 600], 2000)
    first, second, third = (gb.dispersion(twins, 20, wave="love", mode=m) for m in range(3))
    assert 0 < second - first < 1e-3 and third > 1.2 * second


@pytest.mark.parametrize(
    "settings", [{"mode": -1}, {"mode": 0.5}, {"wave": "p"}, {"velocity": "x"}]
)
def test_wrong_settings_are_refused(settings):
    with pytest.raises(gb.InputError, match=next(iter(settings))):
        gb.dispersion(LAYER, 1, **settings)
