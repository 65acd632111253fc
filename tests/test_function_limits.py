"""The functions keep the limits that their tools keep."""

import numpy as np
import pytest
import xarray as xr
from helpers import grid, points

import gis_basin as gb

PROFILE = gb.Profile([20, 0], [600, 3000], [200, 1500], 2000)
DATA = points([[100, 100], [500, 300], [900, 200]], depth=[5, 9, 7])


def model():
    return gb.Model.from_profile(PROFILE, grid())


def curve():
    return xr.Dataset({"velocity": ("frequency", [500, 300, 200.0])}, {"frequency": [2, 4, 8.0]})


CALLS = {
    "models": lambda: gb.invert(curve(), layers=2, models=10**9),
    "mode": lambda: gb.dispersion(PROFILE, [1], mode=10**9),
    "realizations": lambda: gb.cosimulate(DATA, "depth", at=grid(), realizations=10**6),
    "subevents": lambda: gb.amplification_3d(model(), [1], method="subevents", subevents=10**9),
    "forces": lambda: gb.synthetic_noise(model(), DATA, max_frequency=1, forces=10**9),
    "frequencies": lambda: gb.amplification(model(), np.linspace(1, 9, 10**6)),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_huge_count_is_refused(name):
    with pytest.raises(gb.InputError, match=f"limit of {name}|{name}.*limit"):
        CALLS[name]()
