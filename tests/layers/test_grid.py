import numpy as np
import pytest

import gis_basin as gb


def test_values_sit_at_cell_centres():
    grid = gb.Grid((0, 0, 95, 40), spacing=20, crs="EPSG:31370")
    assert (grid.bounds, grid.shape) == ((0, 0, 100, 40), (2, 5))
    np.testing.assert_array_equal(grid.y, [30, 10])
    assert grid == gb.Grid((0, 0, 100, 40), spacing=20, crs=31370)


@pytest.mark.parametrize(
    ("bounds", "spacing", "crs", "message"),
    [
        ((0, 0, 1, 1), 0.1, "EPSG:4326", "true metres"),
        ((0, 0, 100, 100), 10, "EPSG:2229", "true metres"),
        ((0, 0, 100, 100), 10, "EPSG:3857", "true metres"),
        ((0, 0, 100, 100), 10, None, "crs="),
        ((0, 0, 9000, 9000), 0.05, "EPSG:2056", "spacing is in metres"),
        ((0, 100, 100, 0), 10, "EPSG:2056", "xmin, ymin, xmax, ymax"),
    ],
)
def test_a_grid_refuses_what_is_not_metres(bounds, spacing, crs, message):
    with pytest.raises(gb.InputError, match=message):
        gb.Grid(bounds, spacing=spacing, crs=crs)
