"""Waves under ground that is not level."""

import numpy as np
import pytest
from helpers import X0, Y0, grid, points, raster
from wave_models import ROCK, misfit
from wave_relief import half_cylinder, misfits

import gis_basin as gb


def bare(ground, on):
    return gb.Model(raster(ground, "elevation", on), [], [], ROCK)


def hill(east, north):
    return 150 * np.exp(-((east - 700) ** 2 + (north - 700) ** 2) / 250**2)


@pytest.mark.parametrize(("case", "most"), [("slope", 0.06), ("hill", 0.06), ("valley", 0.08)])
def test_reference_seismograms(reference, case, most):
    assert max(misfits(reference / "waves-and-soil", case).values()) < most


def test_flattening_is_a_setting_and_loses_the_hill(reference):
    assert max(misfits(reference / "waves-and-soil", "hill", flatten=True).values()) > 0.5


def test_a_half_cylinder_valley_has_its_exact_amplitudes(reference):
    assert half_cylinder(reference / "waves-and-soil") < 0.05


def test_reciprocity_across_a_hill():
    model, pulse = bare(hill, grid(1400, 1400, 20)), gb.Ricker(2)
    here, there = (640, 520), (950, 810)

    def response(source, direction, receiver):
        force = gb.Force(X0 + source[0], Y0 + source[1], 0, **{direction: 1}, pulse=pulse)
        return gb.simulate(model, sources=[force], receivers=points([receiver]), duration=2)

    forth, back = response(here, "up", there).velocity, response(there, "east", here).velocity
    assert misfit(forth.sel(component="east"), back.sel(component="up")) < 0.01


def test_a_cliff_is_smoothed_and_the_result_says_where():
    model = bare(lambda east, _: 200.0 * (east > 500), grid(1000, 200, 20))
    force = gb.Force(X0 + 200, Y0 + 100, 50, up=1, pulse=gb.Ricker(2))
    at = points([[100, 100], [470, 100], [530, 100]])
    with pytest.warns(gb.DataWarning, match="Slopes over 50° are smoothed"):
        motion = gb.simulate(model, sources=[force], receivers=at, duration=1.5)
    far, foot, rim = motion.ground_moved.values
    assert abs(far) < 0.5 and foot > 5 and rim < -5
    assert np.isfinite(motion.velocity).all()


def test_a_map_holds_the_relief_and_gives_it_apart():
    """A summit amplifies waves about as long as its hill is wide, and not far longer ones."""
    on = grid(1400, 1400, 50)
    pit = raster(lambda east, north: 40 - np.hypot(east - 200, north - 200) / 4, "depth", on)
    soil = gb.Unit("soil", vs=500, vp=1200, density=1900, qs=20)
    model = gb.Model(raster(hill, "elevation", on), [pit], [soil], ROCK, vertical="depth")
    found, level = (gb.amplification_3d(model, [0.3, 2], flatten=own) for own in (False, True))
    summit, flat = (m.sel(x=X0 + 700, y=Y0 + 700, method="nearest") for m in (found, level))
    assert summit.topography[0] == pytest.approx(1, abs=0.08)
    assert 1.4 < summit.topography[1] < 2.5
    np.testing.assert_allclose(summit.amplification, summit.topography, rtol=0.08)
    np.testing.assert_allclose(flat.amplification, 1, atol=0.06)
    assert "topography" not in level
