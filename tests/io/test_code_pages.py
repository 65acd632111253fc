import pytest

import gis_basin as gb
from gis_basin.io.files import safe_name


def test_a_wrong_guess_shows_and_can_be_mended(tmp_path):
    (path := tmp_path / "a.csv").write_text("name,depth\nŁódź,5\n", encoding="cp1250")
    with pytest.warns(gb.DataWarning, match="it says '£ódŸ,5'.*encoding = "):
        gb.read_table(path)
    assert gb.read_table(path, encoding="cp1250").name[0] == "Łódź"


def test_a_long_name_in_another_script_fits_a_file_name():
    assert len(f"{safe_name('東' * 200)}.model".encode()) < 255
