from gis_basin.cli.answers.picks import OF_HV, read_picks


def test_no_name_becomes_a_formula_or_a_comment(tmp_path):
    picks = {"=1+1": 2.5, "#3": "reject", "007": 1.25}
    OF_HV.write(tmp_path / "picks.csv", picks)
    assert '"=' not in (tmp_path / "picks.csv").read_text()
    assert read_picks(tmp_path / "picks.csv", list(picks)) == picks
