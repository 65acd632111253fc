import numba
import numpy as np
import pytest
from helpers import X0, Y0, grid, points, raster
from wave_energy import energies
from wave_models import ROCK, THIN, flat, misfit

import gis_basin as gb
from gis_basin.waves.grid import survey

SOIL = gb.Unit("soil", vs=300, vp=900, density=1800, qs=20)
FORCE = gb.Force(X0 + 100, Y0 + 100, 0, up=1, pulse=gb.Ricker(1))


@pytest.mark.parametrize("hills", [0, 20])
def test_energy_keeps_falling_with_soft_sediment_at_the_boundary_and_several_levels(hills):
    threads = numba.get_num_threads()
    numba.set_num_threads(1)  # steps this short are not worth sharing
    try:
        levels, means = energies(30_000, hills=hills)
    finally:
        numba.set_num_threads(threads)
    assert len(levels) >= 3
    assert (np.diff(means) < 0).all()
    assert means[-1] < 1e-3 * means[0]


def test_a_basin_shakes_as_on_equal_cells():
    """The source, and a receiver, have taps on both sides of a interface."""
    on = grid(700, 500, 20)
    base = raster(lambda e, n: 70 - ((e - 420) / 45) ** 2 - ((n - 200) / 30) ** 2, "depth", on)
    model = gb.Model(0, [base], [SOIL], ROCK, grid=on)
    fault = {"strike": 20, "dip": 60, "rake": 50, "moment": 1e12, "pulse": gb.Gaussian(0.2)}
    job = {
        "sources": [gb.DoubleCouple(X0 + 150, Y0 + 330, 230, **fault)],
        "receivers": points([[430, 190], [610, 440], [520, 90]], sensor_depth=[0, 0, 150]),
        "duration": 3,
        "spacing": 15,
        "absorbing": 16,
    }
    coarse, equal = (gb.simulate(model, coarsen=flag, **job) for flag in (True, False))
    assert (coarse.levels, equal.levels) == (2, 1)
    found = coarse.velocity.interp(time=equal.time[:-2])
    assert max(map(misfit, found, equal.velocity[..., :-2])) < 0.03


def test_cells_stay_fine_down_to_a_buried_slow_layer():
    rock, slow = (2700, 1500, 2400), (900, 300, 1800)
    job = {"sources": [FORCE], "receivers": points([[5, 5]]), "duration": 1, "max_frequency": 3}
    model = flat((30, *slow), (200, *rock), (30, *slow), (0, *rock), size=2000)
    levels = gb.plan_simulation(model, max_depth=1000, **job).levels
    assert (levels[0][1], levels[-1][1]) == (10, 50)  # a tenth of each wavelength
    assert 260 < levels[1][0] < 320


def test_slow_ground_that_the_plan_missed_is_reported(monkeypatch):
    monkeypatch.setattr(survey, "_SURVEYED", 2)
    on = grid(800, 600, 20)
    base = raster(lambda e, n: np.where(np.hypot(e - 400, n - 300) < 120, 300, 40), "depth", on)
    job = {"sources": [FORCE], "receivers": points([[5, 5]]), "duration": 0.05, "spacing": 15}
    with pytest.warns(gb.DataWarning, match="Slow ground at .* Turn coarsen off"):
        gb.simulate(gb.Model(0, [base], [SOIL], ROCK, grid=on), **job, **THIN)


@pytest.mark.filterwarnings("error:Slow ground")
def test_thin_soil_under_its_resonance_is_right_in_wide_cells():
    found = gb.amplification_3d(flat((40, 1600, 200, 1800), (0, 2200, 1200, 2400)), [1.0])
    angle = 2 * np.pi * 40 / 200
    exact = 1 / abs(np.cos(angle) + 1j * np.sin(angle) * 1800 * 200 / (2400 * 1200))
    assert float(found.amplification.mean()) == pytest.approx(exact, rel=0.05)
