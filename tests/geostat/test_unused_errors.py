import warnings

import numpy as np
import pytest
from helpers import grid, points, raster

import gis_basin as gb

XY = np.random.default_rng(0).uniform(0, 600, (40, 2))
DEPTH = 50 + 9 * np.sin(XY[:, 0] / 90)
AT = grid(600, 600, 200)
ROUGH = raster(lambda east, _: 50 + 9 * np.sin(east / 80), "depth")

CALLS = {
    "krige": lambda data, **given: gb.krige(data, "depth", at=AT, **given),
    "krige_local": lambda data, **given: gb.krige_local(data, "depth", at=AT, **given),
    "cokrige": lambda data, **given: gb.cokrige(data, "depth", secondary=ROUGH, at=AT, **given),
    "cosimulate": lambda data, **given: gb.cosimulate(data, "depth", at=AT, **given),
}


def unused(call, *arguments, **settings):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        call(*arguments, **settings)
    return sum("is not used" in str(note.message) for note in notes)


@pytest.mark.parametrize("name", CALLS)
def test_a_column_of_deviations_that_is_left_out_is_reported(name):
    assert unused(CALLS[name], points(XY, depth=DEPTH, std=1.0)) == 1


def test_only_deviations_that_could_have_served_are_reported():
    data, krige = points(XY, depth=DEPTH, ground=DEPTH, std=1.0), CALLS["krige"]
    assert unused(krige, data.rename(columns={"std": "Depth std (m)"})) == 1
    assert not unused(krige, data.rename(columns={"std": "f0_std"}))
    assert not unused(krige, data, error="std")
    assert not unused(krige, data, error=0)
    assert not unused(gb.ground_surface, data, AT)
