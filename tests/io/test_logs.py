import io

import lasio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gis_basin as gb

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=40)
LAS = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
STRT.M 100.0 :
STOP.M 103.0 :
NULL. -999.25 :
WELL. 007 : name
~Curve
DEPT.M :
GR.GAPI :
DT.US/F :
RHOB.G/C3 :
~A
100.0 50.0 100.0 2.10
101.0 51.0 -999.25 2.20
102.0 52.0 50.0 -999.25
103.0 53.0 76.2 2.40
"""
VP = [3048, np.nan, 6096, 4000]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")

    def read(text, name="well.las", **options):
        (folder / name).write_text(text, encoding="utf-8")
        return gb.read_log(folder / name, **options)

    return read


@SEEDED
@given(
    vp=st.lists(st.floats(1500, 7000), min_size=2, max_size=12),
    depth=st.sampled_from([("M", 1), ("F", 0.3048), ("ft", 0.3048)]),
    sonic=st.sampled_from([("DT", "US/F", 304800), ("AC", "us/m", 1e6), ("DTCO", "µs/ft", 304800)]),
    density=st.sampled_from([("RHOB", "G/C3", 1000), ("DEN", "K/M3", 1)]),
    step=st.sampled_from([1, -1]),
    form=st.sampled_from(["las", "wrapped", "las 1.2", "header", "row of units"]),
)
def test_every_way_to_write_a_log_gives_one_result(read, vp, depth, sonic, density, step, form):
    vp = np.array(vp)
    truth = {"depth": 100 + 0.5 * np.arange(len(vp)), "vp": vp, "density": 1800 + vp / 10}
    curves = [("DEPT", depth[0], truth["depth"] / depth[1]), (*sonic[:2], sonic[2] / vp)]
    curves += [(f"X{i}", "OHMM", vp) for i in range(6)]
    curves.append((*density[:2], truth["density"] / density[2]))
    text = io.StringIO()
    if form in ("header", "row of units"):
        names, units, values = zip(*curves, strict=True)
        titles = [names, units] if form != "header" else [map("{} [{}]".format, names, units)]
        header = "\n".join(map(",".join, titles))
        np.savetxt(text, np.transpose(values)[::step], "%.6f", ",", header=header, comments="")
    else:
        las = lasio.LASFile()
        for name, unit, values in curves:
            las.append_curve(name, values[::step], unit=unit)
        las.write(text, version=1.2 if "1.2" in form else 2, wrap=form == "wrapped", fmt="%.6f")
    log = read(text.getvalue(), "well.txt")
    assert list(log) == list(truth)
    for key, values in truth.items():
        np.testing.assert_allclose(log[key], values, rtol=1e-6)


@settings(SEEDED, max_examples=100)
@given(st.integers(0, len(LAS)), st.integers(0, 12), st.text('~.:#"-, \n0aAW', max_size=3))
def test_a_damaged_file_is_read_or_refused_plainly(read, at, cut, junk):
    try:
        log = read(LAS[:at] + junk + LAS[at + cut :])
    except gb.InputError as error:
        assert "well.las" in str(error)
    else:
        assert log.depth.is_monotonic_increasing and log.vp.dropna().between(100, 1e4).all()


def test_the_null_value_is_for_curves_only(read):
    log = read(LAS.replace("-999.25", "101.0"))
    np.testing.assert_allclose(log.depth, [100, 101, 102, 103])
    np.testing.assert_allclose(log.vp, VP)
    assert log.attrs["names"] == ["007", "well"]


def test_slowness_that_is_not_positive_is_flagged(read):
    with pytest.warns(gb.DataWarning, match=r"line 17: 'DT' is 0.*\(2 in all"):
        log = read(LAS.replace("52.0 50.0", "52.0 0").replace("76.2", "-3"))
    assert log.vp.count() == 1


def test_columns_that_touch_and_decimal_commas(read):
    head, data = LAS.split("~A")
    for body in (data.replace(" -999", "-999"), data.replace(".", ",")):
        np.testing.assert_allclose(read(f"{head}~A{body}").vp, VP)


@pytest.mark.parametrize(
    ("old", "new", "message", "mend"),
    [
        ("DT.US/F", "DT.XYZ", "'XYZ', which is not known. Give vp_unit", {"vp_unit": "us/ft"}),
        ("DT.US/F", "DT.", "states no unit", {"vp_unit": "us/ft"}),
        ("DT.US/F", "DT.US/M", "would give a vp of about", {"vp_unit": "us/ft"}),
        ("RHOB.G/C3", "RHOB.K/M3", "would give a density", {"density_unit": "g/cc"}),
        ("DEPT.M", "DEPT.F", "but STRT is in M", {"depth_unit": "m"}),
        ("DT.US/F", "SLOW.US/F", "no curve of vp", {"vp": "slow"}),
        ("DEPT.M", "TVDSS.M", "no curve of depth", {"depth": "TVDSS"}),
        ("51.0 ", "", "line 16: this depth has 3 values", None),
        ("76.2", "7b.2", "line 18: '7b.2'", None),
    ],
)
def test_faults_are_named_and_can_be_mended(read, old, new, message, mend):
    with pytest.raises(gb.InputError, match=message):
        read(LAS.replace(old, new))
    if mend:
        np.testing.assert_allclose(read(LAS.replace(old, new), **mend).vp, VP)


def test_a_file_that_ends_early_is_reported(read):
    with pytest.warns(gb.DataWarning, match="cut short"):
        read(LAS[: LAS.index("103.0 53")])


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("EKB.F 1000 :\nEGL.F 980 :", {"datum": 304.8, "ground": 298.704}),
        ("PDAT. GL :\nEPD.M 200 :\nAPD.M 6 :", {"datum": 206, "ground": 200}),
        ("LMF. GL :\nEKB.M 210 :\nEGL.M 200 :", {"datum": 200, "ground": 200}),
        ("LMF. DF :\nEKB.M 210 :\nEDF.M 209 :", {"datum": 209}),
        ("EKB.M 0 :\nEGL.M -999.25 :", {}),
    ],
)
def test_the_datum_is_found_in_the_header(read, header, expected):
    attrs = read(LAS.replace("~Curve", f"~Parameter\n{header}\n~Curve")).attrs
    assert {k: v for k, v in attrs.items() if k in ("datum", "ground")} == pytest.approx(expected)


def test_tables_of_several_wells_and_of_velocities(read):
    log = read("well;depth_ft;Vp_km/s;Vs\nB;10;1,5;200\nA;20;2;300\nA;10;1,8;250\n", "both.csv")
    assert list(log.name) == ["A", "A", "B"] and list(log.vs) == [250, 300, 200]
    np.testing.assert_allclose(log[["depth", "vp"]], [[3.048, 1800], [6.096, 2000], [3.048, 1500]])
    feet = read("depth,dt\nF,usec/ft\n10,100\n20,50\n", "feet.csv")
    np.testing.assert_allclose(feet, [[3.048, 3048], [6.096, 6096]])
    with pytest.raises(gb.InputError, match="'dt' states no unit"):
        read("depth,dt\n10,100\n20,150\n", "bare.csv")


def test_real_logs_agree_with_lasio(field):
    path = field / "wells-nl-l07" / "7264_l0701_1971_comp.las"
    log, las = gb.read_log(path), lasio.read(path)
    np.testing.assert_allclose(log.depth, las["DEPT"][::-1])
    np.testing.assert_allclose(log.vp, 304800 / las["DT"][::-1])
    np.testing.assert_allclose(log.density, 1000 * las["RHOB"][::-1])
    assert (log.attrs["datum"], log.attrs["ground"]) == (37, -36)
