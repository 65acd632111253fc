"""A thin hard bed is not the bedrock."""

import numpy as np
import pytest
from helpers import grid

import gis_basin as gb
from gis_basin.layers.bedrock import bedrock_depth


def flat(thickness, vs):
    *units, rock = (gb.Unit(f"bed {i}", vs=own, spread=0) for i, own in enumerate(vs))
    return gb.Model(0, np.cumsum(thickness).tolist(), units, rock, grid=grid(200, 200, 100))


@pytest.mark.parametrize(
    ("thickness", "vs", "depth"),
    [
        ([30], [300, 1200], 30),
        ([5, 2, 40], [250, 1300, 220, 1500], 47),  # a cemented bed
        ([25, 200], [1800, 350, 1500], 225),  # a lava flow on a basin's fill
        ([10, 3, 10, 3, 20], [200, 1100, 300, 1100, 400, 1100], 46),
        ([12, 80, 6], [200, 1600, 850, 2000], 12),  # a weak seam within the rock
        ([40], [1000, 1000], 0),
        ([5, 4], [200, 1400, 600], np.nan),
    ],
)
def test_z1_is_the_top_of_the_rock_and_not_of_a_hard_bed(thickness, vs, depth):
    np.testing.assert_allclose(gb.site_maps(flat(thickness, vs)).z1pt0, depth)
    np.testing.assert_allclose(bedrock_depth(np.append(thickness, 0), np.array(vs), 1000), depth)


def test_a_gradient_under_a_hard_bed_is_followed_to_its_crossing():
    model = flat([4, 2], [200, 1500, gb.LinearLaw(200, 4, 2000)])
    np.testing.assert_allclose(gb.site_maps(model).z1pt0, (1000 - 200) / 4, rtol=1e-5)


@pytest.mark.parametrize(
    ("thickness", "vs", "eurocode", "asce"),
    [
        ([7, 3, 50], [170, 1000, 140, 900], "D", "DE"),
        ([1, 13], [1200, 190, 1200], "E", "CD"),
        ([2, 2, 8], [600, 2500, 450, 2500], "B", "B"),
        ([12, 100], [200, 1300, 700], "E", "CD"),  # slower rock far below changes nothing
    ],
)
def test_classes_see_the_soil_under_a_hard_bed(thickness, vs, eurocode, asce):
    for code, expected in (("EC8", eurocode), ("ASCE7-22", asce)):
        assert gb.site_classes(flat(thickness, vs), code)[1].site_class.tolist() == [expected]
