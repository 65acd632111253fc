import numpy as np
import pytest
from helpers import grid

import gis_basin as gb


@pytest.mark.parametrize(("thickness", "vs", "frequency"), [(10, 150, 1), (30, 200, 0.5)])
def test_soil_thinner_than_a_cell_has_its_exact_amplification(thickness, vs, frequency):
    profile = gb.Profile([thickness, 0], [1500, 4300], [vs, 2500], [1800, 2500], qs=[30, 300])
    model = gb.Model.from_profile(profile, grid(50, 50))
    found = gb.amplification_3d(model, [frequency], duration=8 / frequency, absorbing=10)
    assert found.spacing > 4 * thickness
    exact = np.abs(gb.transfer_function(profile, [frequency]))
    np.testing.assert_allclose(found.amplification[:, 0, 0], exact, rtol=0.05)


def test_a_near_surface_layer_on_an_embedded_basin_has_its_1d_amplification():
    basin = gb.Model(
        0, [300], [gb.Unit("sandstone", vs=1800)], gb.Unit("rock", vs=3000), grid=grid(50, 50)
    )
    crust = gb.Profile([0], [5500], [3200], [2700], qs=300)
    model = gb.near_surface(gb.embed(basin, crust, vertical_blend=200), 220)
    found = gb.amplification_3d(model, [0.4], duration=20, absorbing=10)
    assert found.spacing > 2 * 30
    np.testing.assert_allclose(found.ratio, 1, atol=0.05)
