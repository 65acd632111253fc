"""Building codes as tables: the shipped ones, and a user's own."""

import numpy as np
import pytest

import gis_basin as gb

GRID = gb.Grid((500_000, 5_000_000, 500_200, 5_000_200), spacing=100, crs=32632)
ANNEX = """class;vs30_from (m/s);rock_depth_to;S;TB;TC;TD;floor;code
I;750;;1;0,07;0,25;2;1;Synthetic annex
III;;10;1,7;0,09;0,25;2;0,9;
II;100;;3,0;0,1;0,9;2,5;0,9;
"""


def flat(depth, vs, rock=900):
    return gb.Model(0, [depth], [gb.Unit("soil", vs=vs)], gb.Unit("rock", vs=rock), grid=GRID)


@pytest.mark.parametrize(
    ("depth", "vs", "name"),
    [
        (3, 200, "A"),
        (4, 200, "E"),
        (30, 150, "E"),
        (31, 150, "D"),
        (50, 180, "C"),
        (10, 360, "B"),
        (80, 500, "B"),
        (40, 90, "other"),
    ],
)
def test_the_classes_of_ntc_2018(depth, vs, name):
    assert gb.site_classes(flat(depth, vs), "NTC2018")[1].site_class.tolist() == [name]


def test_fa_is_a_ratio_of_integrals():
    found = gb.tools.spectral_amplification(flat(30, 200), pga=[1.5], code="NTC2018")
    fine = np.linspace(0.7, 1.1, 41)
    dense = gb.spectral_amplification(flat(30, 200), pga=[1.5], periods=fine).sel(
        period=fine, method="nearest"
    )
    expected = (dense.amplification[0, :, 0, 0] * dense.rock[0]).sum() / dense.rock[0].sum()
    assert found.amplification["fa_0.7_1.1_0.15g"][0, 0] == pytest.approx(expected.item(), rel=0.02)
    assert sum(name.startswith("fa_") for name in found.amplification) == 3
    with pytest.raises(gb.InputError, match="has no spectra"):
        gb.design_spectra(flat(30, 200), found.response)


def test_an_annex_needs_only_its_table(tmp_path):
    (path := tmp_path / "annex.csv").write_text(ANNEX)
    model = flat(40, 400)
    response = gb.tools.spectral_amplification(model, code_table=path, pga=[2]).response
    assert response.rock.sel(period=1).item() == pytest.approx(2 * 2.5 * 0.25, rel=0.001)
    gb.save(response, tmp_path / "response.nc")
    zones, spectra = gb.design_spectra(model, gb.load(tmp_path / "response.nc"))
    assert (zones.site_class.item(), zones.governs.item()) == ("II", "floor")
    assert (zones.plateau.item(), zones.tc.item()) == pytest.approx((0.9 * 2 * 3 * 2.5, 0.9))
    assert "Synthetic annex" in spectra.code_table
    assert gb.tools.site_classes(flat(8, 200), code_table=path).polygons.site_class.item() == "III"
    with pytest.raises(gb.InputError, match="No class of Synthetic annex fits"):
        gb.tools.site_classes(flat(40, 80), code_table=path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("vs30_from", "vs30_min", "no column 'vs30_min"),
        ("0,07;0,25", "0,25;0,07", "line 2: tb, tc and td must rise"),
        ("2,5;0,9", "2,5;90", "line 4: floor is a share"),
        (";1,7;", ";;", "line 3: a spectrum needs"),
        ("750", "0,75", "not in m/s"),
    ],
)
def test_a_faulty_table_is_refused_by_its_line(tmp_path, old, new, message):
    (path := tmp_path / "annex.csv").write_text(ANNEX.replace(old, new))
    with pytest.raises(gb.InputError, match=message):
        gb.tools.site_classes(flat(8, 200), code_table=path)
