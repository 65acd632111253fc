"""3D amplification: when it ends, its quality, its join with 1D, and its percentiles."""

import distributed
import numpy as np
import pytest
from helpers import command, grid, raster

import gis_basin as gb
from gis_basin.hazard import basin_runs
from gis_basin.waves.settings import Solver
from gis_basin.waves.settling import Settling, horizontal_amplitude

AREA = grid(60, 40, 20)
ROCK = gb.Unit("rock", vs=1200, vp=2200, density=2300, qs=np.inf, spread=0)
QUICK = {"quality": "draft"}


def soil(**changes):
    return gb.Unit(
        "soil", **{"vs": 300, "vp": 800, "density": 1800, "qs": 20, "spread": 0} | changes
    )


def layer(rock=ROCK, **changes):
    """It resonates at 1.5 Hz."""
    return gb.Model(0, [50], [soil(**changes)], rock, grid=AREA)


def test_a_cut_record_of_modes_is_continued_to_its_whole_spectrum():
    time, frequency = np.arange(60) / 10, np.linspace(0.8, 1.6, 9)[:, None]
    poles = np.array([-0.15 + 2j * np.pi, -0.3 + 2.8j * np.pi])
    shapes = np.random.default_rng(0).normal(size=(40, 3, 2))
    velocity = (shapes @ np.exp(np.outer(poles, time))).imag
    # The sums of the geometric series, to infinity.
    up, down = (1 / (1 - np.exp((p - 2j * np.pi * frequency) / 10)) for p in (poles, poles.conj()))
    exact = np.sqrt((np.abs(shapes[:, :2] @ (up - down).T / 20) ** 2).mean(axis=1)).T
    ahead = Settling(frequency, np.ones((9, 1)), np.arange(40), 0.04, 0, 0).ahead(velocity, 0.1)
    found, cut = (horizontal_amplitude(velocity, 0.1, frequency, a)[:, 0] for a in (ahead, None))
    np.testing.assert_allclose(found, exact, rtol=0.01)
    assert np.median(cut[2] / exact[2]) < 0.7


def test_a_run_lasts_until_the_ringing_is_known():
    ringing = layer(gb.Unit("rock", vs=3000, vp=5000, density=2700, qs=np.inf), vs=150, qs=200)
    found, damped = (gb.amplification_3d(m, [0.75], **QUICK) for m in (ringing, layer(qs=10)))
    assert damped.duration < 12
    # Smoothed alike, a peak of 25 is within what the coarse cells allow.
    assert found.amplification.min() > 15
    np.testing.assert_allclose(found.ratio, 1, atol=0.05)
    with pytest.warns(gb.DataWarning, match="still shakes"):
        cut = gb.amplification_3d(ringing, [0.75], duration=found.duration, **QUICK)
    assert cut.ratio.max() < 0.95


def test_a_default_map_of_a_small_basin_is_that_of_a_long_run_on_equal_cells():
    on = grid(500, 400, 20)
    base = raster(lambda e, n: 60 - ((e - 260) / 24) ** 2 - ((n - 190) / 17) ** 2, "depth", on)
    model = gb.Model(0, [base], [soil(qs=30)], ROCK, grid=on)
    found = gb.amplification_3d(model, [1.5, 2])
    plain = gb.amplification_3d(model, [1.5, 2], duration=9, spacing=found.spacing, coarsen=False)
    assert found.cells * found.steps < 0.4 * plain.cells * plain.steps
    off = np.abs(np.log(found.amplification / plain.amplification))
    assert off.median() < 0.01
    assert off.quantile(0.95) < 0.04


def test_cells_widen_over_gentle_floors_and_not_at_walls():
    def width(slope):
        on = grid(1200, 100, 10)
        base = raster(lambda east, _: np.clip(slope * (east - 200), 0, 150), "depth", on)
        how = basin_runs.Experiment(method="plane_wave")
        model, solver = gb.Model(0, [base], [soil()], ROCK, grid=on), Solver(max_frequency=2)
        runs = basin_runs.BasinRuns.of(model, np.array([2.0]), solver, how)
        sides = runs.in_basin.run.mesh.levels[0].east.sides
        assert sides[0] > 2 * sides[-1]  # over the rock
        return sides.min()

    assert (width(0.3), width(8)) == pytest.approx((20, 15), rel=0.02)


def test_quality_sets_the_points_per_wavelength_which_the_result_records():
    found = [gb.amplification_3d(layer(), [1.5], quality=q) for q in ("draft", "standard", "fine")]
    assert [one.quality for one in found] == ["draft", "standard", "fine"]
    points = [one.points_per_wavelength for one in found]
    np.testing.assert_allclose(points, [7, 10, 15], rtol=0.04)
    with pytest.raises(gb.InputError, match="draft, standard, fine"):
        gb.amplification_3d(layer(), [1.5], quality="draught")


def test_a_broadband_map_is_3d_up_to_the_crossover_and_1d_above():
    frequency = [10, 1, 1.5, 4.5]
    found = gb.amplification_3d(layer(), frequency, crossover=2, smoothing=400, **QUICK)
    assert found.simulated.values.tolist() == [False, True, True, False]
    assert (found.crossover, found.max_frequency) == (2, 1.5)
    low = gb.amplification_3d(layer(), [1, 1.5], smoothing=400, **QUICK)
    np.testing.assert_array_equal(found.amplification[1:3], low.amplification)
    profile = gb.Profile([50, 0], [800, 2200], [300, 1200], [1800, 2300], qs=[20, np.inf])
    exact = np.abs(gb.transfer_function(profile, [10, 4.5]))
    np.testing.assert_allclose(found.amplification[[0, 3], 0, 0], exact, rtol=0.01)
    assert (found.ratio[[0, 3]] == 1).all()
    for wrong, message in (
        ({"crossover": 0.5}, "below every"),
        ({"max_frequency": 2}, "crossover"),
    ):
        with pytest.raises(gb.InputError, match=message):
            gb.amplification_3d(layer(), frequency, **wrong)


def test_percentiles_are_those_of_the_realizations_here_and_on_a_cluster():
    model, job = layer(spread=0.15), {"frequency": [1.0], "seed": 4, **QUICK}
    found = gb.amplification_3d(model, model_realizations=3, **job)
    maps = [gb.amplification_3d(m, **job).amplification for m in model.realizations(3, seed=4)]
    expected = np.quantile(maps, [0.1, 0.5, 0.9], axis=0, method="hazen")
    np.testing.assert_allclose([found.p10, found.p50, found.p90], expected)
    assert (found.p90 > found.p10).all()
    cluster = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(processes=False, **cluster):
        shared = gb.amplification_3d(model, model_realizations=3, **job)
    np.testing.assert_allclose(shared.to_dataarray(), found.to_dataarray(), rtol=1e-9)
    with pytest.warns(gb.DataWarning, match="no uncertainty"):
        certain = gb.amplification_3d(layer(), [1.0], model_realizations=5, **QUICK)
    np.testing.assert_array_equal(certain.p90, certain.amplification)


def test_the_command_stores_and_reports_the_crossover_and_the_percentiles(tmp_path):
    gb.save(layer(spread=0.15), tmp_path / "model.nc")
    settings = ["--frequency", 1, "--frequency", 8, "--crossover", 2, "--model-realizations", 2]
    line = ["amplification-3d", tmp_path / "model.nc", *settings, "--quality", "draft"]
    result = command(*line, "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert "Above 2 Hz the maps are 1D" in " ".join(result.stdout.split())
    low, high = (gb.load(tmp_path / f"{name}.tif") for name in ("p10", "p90"))
    assert (high.p90 > low.p10).all()
    assert (low.crossover, low.quality) == (2, "draft")
