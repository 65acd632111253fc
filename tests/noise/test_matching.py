import pytest

import gis_basin as gb
from gis_basin.noise.matching import group_by_name, match_stations


def test_files_go_to_the_station_that_they_name():
    files = [
        "XX.S1.HHZ.sac",
        "s1_hhn.sac",
        "S10.mseed",
        "S1-b.mseed",
        "S2/a.gcf",
        "S10.hv",
        "x7.saf",
    ]
    names, patterns = ["S1", "S10", "S1-b", "S2", "S3", "S4"], ["", "", "", "", "X7", ""]
    assert match_stations(names, patterns, files) == {
        "S1": files[:2],
        "S10": ["S10.mseed"],
        "S1-b": ["S1-b.mseed"],
        "S2": ["S2/a.gcf"],
        "S3": ["x7.saf"],
        "S4": [],
    }


def test_a_file_that_names_two_stations_goes_to_neither():
    with pytest.warns(gb.DataWarning, match="several stations"):
        assert match_stations(["05", "12"], ["", ""], ["05_day_12.saf"]) == {"05": [], "12": []}


def test_without_a_table_channels_go_together():
    files = ["a_bhe.sac", "a_bhn.sac", "a_bhz.sac", "b_1.mseed", "b_2.mseed", "0933.201"]
    assert list(group_by_name(files)) == ["a", "b_1", "b_2", "0933.201"]


def test_a_file_name_that_is_not_unicode_gives_a_name_that_can_be_stored():
    (name,) = group_by_name(["Z\udcfcrich.mseed"])
    assert name.encode() == b"Z\\udcfcrich"
