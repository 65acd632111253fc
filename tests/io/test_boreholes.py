import numpy as np
import pytest

import gis_basin as gb

COLLARS = (
    "Hole ID;Easting;Northing;Z;Total depth\n01;400000;5100000;500;40\n02;400100;5100000;510;9\n"
)
LOGS = {
    "intervals": "hole,from,to,lithology\n01,0,12,Clay\n02,0,9,clay\n01,12,40,ROCK\n",
    "tops, unsorted": "name,unit,top\n01,rock,12\n01,clay,0\n02,clay,0\n",
    "bases, named once": "name,unit,base\n01,clay,12\n,rock,40\n02,clay,9\n",
}


def read(tmp_path, log):
    (tmp_path / "collars.csv").write_text(COLLARS)
    (tmp_path / "log.csv").write_text(log)
    return gb.read_boreholes(tmp_path / "collars.csv", tmp_path / "log.csv", crs="EPSG:32632")


@pytest.mark.parametrize("form", LOGS)
def test_intervals_tops_and_bases_agree(tmp_path, form):
    holes = read(tmp_path, LOGS[form])
    assert list(zip(holes.name, holes.top, holes.base, strict=True)) == [
        ("01", 0, 12),
        ("01", 12, 40),
        ("02", 0, 9),
    ]
    with pytest.warns(gb.DataWarning, match="end above rock: 02"):
        tops = gb.borehole_tops(holes, "rock")
    np.testing.assert_array_equal(tops.depth, [12, np.nan])
    np.testing.assert_array_equal(tops.at_least, [np.nan, 9])
    assert list(tops.ground) == [500, 510]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("name,unit,top,base\n01,clay,0,12\n03,clay,0,5\n", "line 3: no borehole"),
        ("name,unit,top,base\n01,clay,0,12\n01,rock,10,40\n", "line 3: it overlaps"),
        ("name,unit,top,base\n01,clay,500,488\n", "line 2: the base lies above"),
    ],
)
def test_faulty_logs_are_named(tmp_path, log, message):
    with pytest.raises(gb.InputError, match=message):
        read(tmp_path, log)
