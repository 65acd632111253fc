"""The parts of the study dialog that need no QGIS."""

import hashlib
import json
import sys
from pathlib import Path

import pytest

import gis_basin as gb

sys.path.append(str(Path(__file__).parents[2] / "qgis_plugin"))

from gis_basin_qgis.study.countdown import Countdown
from gis_basin_qgis.study.request import Request
from gis_basin_qgis.study.wording import reworded


@pytest.mark.parametrize(
    ("table", "remedy"),
    [("x,y,f0\n400000,5100000,1\n", "under CRS"), ("x;y;f0\n980;1;1\n1,250;1;1\n", "decimal mark")],
)
def test_the_librarys_remedies_are_put_in_the_dialogs_words(tmp_path, table, remedy):
    (tmp_path / "a.csv").write_text(table)
    with pytest.raises(gb.InputError) as raised:
        gb.read_points(tmp_path / "a.csv")
    said = reworded(str(raised.value))
    assert "a.csv" in said and remedy in said and "=" not in said and "--" not in said


def test_the_time_left_follows_the_heavy_step_and_not_the_count_of_steps():
    countdown = Countdown({"a": 2, "b": 2, "waves": 600, "c": 2}, now=0)
    countdown.advance(2 / 6, now=4)
    assert countdown.forecast(4).seconds == pytest.approx(617) and countdown.forecast(4).sure
    countdown.advance(2.9 / 6, now=1084)  # half as fast as forecast, so 137 s are left
    assert 60 < countdown.forecast(1084).seconds < 160
    assert not Countdown({"a": 2, "waves": None}, now=0).forecast(0).sure


def test_a_request_comes_back_and_so_does_one_of_the_first_format(tmp_path):
    data = str(tmp_path.parent / "data")
    request = Request(tmp_path, data, {"id": str(tmp_path / "a.gpkg")}, roles={"é.csv": "f0"})
    for name in ("basin.toml", ".basin.planned"):
        (tmp_path / name).write_text("first")
    request.save()
    request.project.write_text("mine")
    assert Request.of_study(tmp_path) == request

    (tmp_path / ".basin.planned").unlink()
    said = {"sources": ["../data"], "layers": [], "crs": "", "settings": {"pga": "2"}}
    record = {"format": 1, "written": hashlib.sha256(b"first").hexdigest(), "request": said}
    (tmp_path / "qgis_study.json").write_text(json.dumps(record))
    assert Request.of_study(tmp_path).settings_only
    request.project.write_text("first")
    assert Request.of_study(tmp_path) == Request(tmp_path, data, settings={"pga": "2"})
