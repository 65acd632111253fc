import numpy as np
import pytest
import xarray as xr
from helpers import X0, Y0, grid, points, raster
from random_fields import GRID, XY, gaussian
from scipy import ndimage
from scipy.interpolate import RBFInterpolator

import gis_basin as gb


def test_local_variograms_tell_rough_ground_from_smooth():
    random = np.random.default_rng(0)
    rough = XY[:, 0] > 3600
    truth = gaussian(random, 1500) * np.where(rough, 30, 3)
    index = random.choice(len(XY), 500, replace=False)
    data = points(XY[index], v=truth[index])
    local = gb.krige_local(data, "v", at=GRID, neighbours=60)
    single = gb.krige(data, "v", at=GRID, variogram="spherical", anisotropy="none")
    np.testing.assert_allclose(local.estimate.values.ravel()[index], truth[index], atol=1e-4)

    def coverage(layer, part):
        within = np.abs(layer.estimate.values.ravel() - truth) < 1.645 * layer["std"].values.ravel()
        return within[np.setdiff1d(np.flatnonzero(part), index)].mean()

    smooth_side, rough_side = XY[:, 0] < 2400, XY[:, 0] > 4400
    print([[coverage(one, side) for side in (smooth_side, rough_side)] for one in (local, single)])
    assert 0.83 < coverage(local, smooth_side) < 0.97
    assert 0.83 < coverage(local, rough_side) < 0.97
    assert coverage(single, rough_side) < 0.83
    assert np.median(local.range.values.ravel()[rough_side]) == pytest.approx(1500, rel=0.4)
    assert np.median(local.sill.values.ravel()[rough_side]) == pytest.approx(900, rel=0.4)
    with pytest.raises(gb.InputError, match="Use krige"):
        gb.krige_local(data[:20], "v", at=GRID)


def test_local_kriging_of_a_constant_is_that_constant():
    found = gb.krige_local(points(XY[::19], v=np.full(69, 4.0)), "v", at=points([[900, 900]]))
    assert found.estimate[0] == pytest.approx(4)


def test_minimum_curvature_is_the_thin_plate_spline():
    random = np.random.default_rng(0)
    xy = random.uniform(3500, 4500, (15, 2))
    values = np.sin(xy[:, 0] / 250) + xy[:, 1] / 500
    on = grid(8000, 8000, 50)  # the spline is that of an endless plate
    found = gb.minimum_curvature(points(xy, v=values), "v", at=on, reach=0).estimate.values
    cells = np.stack(np.meshgrid(on.x - X0, on.y - Y0), axis=-1)[np.isfinite(found)]
    exact = RBFInterpolator(xy, values, kernel="thin_plate_spline")(cells)
    assert np.abs(found[np.isfinite(found)] - exact).max() < 0.01 * np.ptp(values)


def test_a_plane_is_kept_and_tension_curbs_overshoot():
    xy = np.random.default_rng(0).uniform(0, [1000, 600], (40, 2))
    plane = gb.minimum_curvature(points(xy, v=xy @ [0.02, -0.05]), "v", at=grid())
    np.testing.assert_allclose(
        plane.estimate, raster(lambda x, y: 0.02 * x - 0.05 * y, "v"), atol=1e-4
    )
    step, on = points(xy, v=1.0 * (xy[:, 0] > 500)), grid(spacing=10)
    plate, membrane = (
        gb.minimum_curvature(step, "v", at=on, tension=tension).estimate.max() for tension in (0, 1)
    )
    assert membrane - 1 < (plate - 1) / 3


def test_the_filter_is_scipys_median_away_from_the_rim():
    noise = raster(
        lambda x, _: np.random.default_rng(0).normal(size=x.shape), "v", grid(spacing=20)
    )
    found = gb.despike(noise).v.values
    np.testing.assert_array_equal(found[7:-7, 7:-7], ndimage.median_filter(noise, 15)[7:-7, 7:-7])


def test_a_spike_goes_and_the_slope_the_holes_and_the_ground_stay():
    depth = raster(lambda x, y: 20 + 0.1 * x + 0.03 * y, "depth")
    depth[2:4, 3:6] = np.nan
    spiked = depth.copy()
    spiked[6, 10] += 80
    found = gb.despike(xr.Dataset({"depth": spiked, "elevation": 500 - spiked}), size=5)
    np.testing.assert_allclose(found.depth, depth, atol=2)
    np.testing.assert_allclose(found.depth[:, 14:], depth[:, 14:])
    np.testing.assert_allclose(found.elevation, 500 - found.depth)
    assert (abs(gb.despike(spiked, size=5, min_change=10).change) > 0).sum() == 1


def test_comparison_with_points_and_with_a_raster_on_another_grid():
    surface = raster(lambda x, y: 0.1 * x + 0.2 * y, "depth")
    wells = points([[100, 100], [500, 300], [5000, 0]], depth=[27, 114, 1]).to_crs(4326)
    with pytest.warns(gb.DataWarning, match="1 of 3 points"):
        found = gb.compare(surface, wells)
    np.testing.assert_allclose(found["difference"], [3, -4, np.nan], atol=1e-6)
    assert found.attrs["rmse"] == pytest.approx(12.5**0.5)
    other = raster(lambda x, y: 0.1 * x + 0.2 * y - 7, "depth", grid(1200, 800, 40))
    np.testing.assert_allclose(gb.compare(surface, other).difference, 7)
    with pytest.raises(gb.InputError, match="depth and the reference elevation"):
        gb.compare(surface, other.rename("elevation"))
