import numpy as np
import pytest
from helpers import CRS, points

import gis_basin as gb
from gis_basin.waves.source_layers import layer_sources


def moments(**size):
    table = points([[0, 0], [90, 0]], depth=[900, 900], strike=40, dip=65, rake=-30, **size)
    return [source.moment for source in layer_sources(table, CRS, "brune", 1.0)]


def test_a_table_of_sources_may_give_magnitudes():
    """Mw 4 is 1.26e15 N m, and each magnitude is 31.6 times the one below."""
    assert moments(Mw=[4, 5]) == pytest.approx([1.26e15, 3.98e16], rel=0.002)
    assert moments(magnitude=4, moment=[2e15, np.nan]) == pytest.approx([2e15, 1.26e15], rel=0.002)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ({"magnitude": [4, np.nan]}, "row 2: give its moment or its magnitude"),
        ({"magnitude": [4, 1e15]}, "row 2: magnitude is the moment magnitude"),
    ],
)
def test_a_source_without_a_possible_size(size, message):
    with pytest.raises(gb.InputError, match=message):
        moments(**size)
