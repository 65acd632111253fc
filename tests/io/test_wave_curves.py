import numpy as np
import pytest

import gis_basin as gb


def written(tmp_path, text, name="curve.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_dinver_targets_of_both_versions_agree(field):
    folder = field / "geopsy-targets"
    for stem in ("from_tar1", "from_tar12"):
        (old,), (new,) = (
            gb.read_curves(folder / f"{stem}_{v}_dinver.target") for v in ("2.10.1", "3.4.2")
        )
        np.testing.assert_allclose(old.velocity, new.velocity, rtol=1e-6)
        np.testing.assert_allclose(old["std"], new["std"], rtol=0.01)
    (curve,) = gb.read_curves(folder / "from_tar_v3.target")
    assert (curve.velocity[0], curve["std"][0]) == pytest.approx((134.307, 6.72), rel=1e-3)
    assert all(gb.read_curves(path)[0].wave == "rayleigh" for path in folder.glob("*.target"))


@pytest.mark.parametrize(
    "text",
    [
        "frequency,velocity,std\n2,400,20\n5,250,12.5\n",
        "Period (s);Velocity (km/s);std (km/s)\n0,2;0,25;0,0125\n0,5;0,4;0,02\n",
        "2 400 20\n5 250 12.5\n",
        "2\t0.0025\t0.000125\n5\t0.004\t0.0002\n",
        "2\t0.0025\t1.0512711\n5\t0.004\t1.0512711\n",
    ],
)
def test_tables_of_every_form_give_one_curve(tmp_path, text):
    (curve,) = gb.read_curves(written(tmp_path, text))
    found = [curve.frequency, curve.velocity, curve["std"]]
    np.testing.assert_allclose(found, [[2, 5], [400, 250], [20, 12.5]], rtol=1e-6)


def test_a_table_may_hold_several_modes(tmp_path):
    text = "frequency,velocity,wave,mode\n2,400,Love,0\n3,500,Rayleigh,1\n4,300,Love,0\n"
    curves = gb.read_curves(written(tmp_path, text))
    assert [(c.wave, c.mode, c.velocity.size) for c in curves] == [
        ("rayleigh", 1, 1),
        ("love", 0, 2),
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "frequency,velocity\n2,0.4\n3,0.3\n", "line 2.*km/s"),
        ("a.csv", "frequency,speed\n2,400\n3,300\n", "needs a column velocity"),
        ("a.target", "not an archive", "no dinver target"),
        ("a.model", "2\n10 500 200 1800\n", "1 of the 2 layers"),
        ("a.model", "2\n10 200 500 1800\n0 2000 900 2200\n", "Layer 1: vp"),
        ("a.model", "2\n10 500 200\n0 2000 900 2200\n", "line 2"),
    ],
)
def test_wrong_files_are_refused(tmp_path, name, text, message):
    with pytest.raises(gb.InputError, match=message):
        (gb.read_profiles if name == "a.model" else gb.read_curves)(written(tmp_path, text, name))


def test_layered_models_go_in_and_out(tmp_path):
    text = "# Layered model 7: value=0.3\n2\n7.5 500 200 1800 40 20\n0 2000 900 2200 200 100\n"
    profiles = gb.read_profiles(written(tmp_path, text + "1\n0 3000 1500 2400\n", "in.txt"))
    damped = gb.Profile([7.5, 0], [500, 2000], [200, 900], [1800, 2200], qs=[20, 100])
    assert profiles == [damped, gb.Profile([0], 3000, 1500, 2400)]
    gb.write_profiles(profiles, tmp_path / "out.model")
    assert (tmp_path / "out.model").read_text().startswith(text.partition("\n")[2])
    assert gb.read_profiles(tmp_path / "out.model") == profiles


def test_a_doubtful_comma_in_a_curve_can_be_stated(tmp_path):
    path = written(tmp_path, "frequency\tvelocity\n2\t1,250\n5\t900\n")
    with pytest.raises(gb.InputError, match="decimal="):
        gb.read_curves(path)
    assert gb.read_curves(path, decimal=".")[0].velocity.values.tolist() == [1250, 900]
