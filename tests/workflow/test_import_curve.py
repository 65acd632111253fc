from helpers import command

import gis_basin as gb


def test_the_decimal_mark_can_be_stated(tmp_path):
    (path := tmp_path / "a.txt").write_text("frequency\tvelocity\n2\t1,250\n5\t900\n")
    result = command("import-curve", path, "--decimal", ".", "--no-report", "--out", tmp_path / "o")
    assert result.exit_code == 0, result.output
    assert gb.load(tmp_path / "o/curve.nc").velocity.values.tolist() == [1250, 900]
