"""The convolution of a rock's hazard, and amplification functions for OpenQuake."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gis_basin as gb

GRID = gb.Grid((500_000, 5_000_000, 500_200, 5_000_200), spacing=100, crs=32632)
MODEL = gb.Model(0, [25], [gb.Unit("sand", vs=250)], gb.Unit("rock", vs=800), grid=GRID)
SITE = gpd.GeoDataFrame(
    {"name": ["=A"]}, geometry=gpd.points_from_xy([500_050], [5_000_150]), crs=32632
)


@pytest.mark.parametrize(
    ("slope", "power", "spread"), [(3, 0, 0.3), (2.2, -0.3, 0.4), (4, -0.5, 0.2), (3, 0.1, 0)]
)
def test_a_power_law_has_the_closed_form_of_bazzurro_and_cornell(slope, power, spread):
    levels = np.geomspace(0.01, 100, 7)[:, None]
    ratio = ("level", "period", "profile"), 2 * levels[..., None] ** power
    response = xr.Dataset(
        {"rock": (("level", "period"), levels), "amplification": ratio},
        {"period": [1.0], "profile": ["a"]},
        {"reference": "rock"},
    )
    response["ln_std"] = spread + 0 * response.amplification
    rock = pd.DataFrame({"return_period": [475, 475 * 2**slope], "period": 1, "psa": [1.5, 3]})
    found = gb.surface_hazard(response, rock).squeeze()
    on_rock = (found.site_curve / 2) ** (1 / (1 + power))
    rate = (on_rock / 1.5) ** -slope / 475 * np.exp((slope * spread / (1 + power)) ** 2 / 2)
    np.testing.assert_allclose(1 / rate, found.curve_period, rtol=0.02)


def test_openquakes_curve_and_spectra_give_back_their_own_values(field):
    files = sorted((field / "strong-motion/openquake").iterdir())
    response = gb.spectral_amplification(MODEL, pga=[3, 9], stations=SITE)
    alone = gb.tools.surface_hazard(response, files[:1]).hazard
    both = gb.tools.surface_hazard(response, files)
    assert alone.period.values.tolist() == [0]
    np.testing.assert_allclose(alone.rock[:, 0] / 9.80665, [0.5802, 0.9136], rtol=0.01)
    np.testing.assert_allclose(
        both.hazard.rock.sel(period=1) / 9.80665, [0.6686, 1.2584], rtol=0.003
    )
    np.testing.assert_allclose(both.hazard.psa[..., 0, 0], both.hazard.site_psa[..., 0], rtol=1e-3)
    assert set(both.maps) == {"pga_475yr", "psa_475yr", "pga_2475yr", "psa_2475yr"}


def test_a_hazard_beyond_the_levels_is_told():
    response = gb.spectral_amplification(MODEL, pga=[0.5])
    rock = pd.DataFrame({"return_period": [475, 975], "period": 0, "psa": [2, 2.6]})
    with pytest.warns(gb.DataWarning) as notes:
        gb.surface_hazard(response, rock)
    assert all(words in str([n.message for n in notes]) for words in ("Add a level", "2475"))
    with pytest.raises(gb.InputError, match="two return periods"):
        gb.surface_hazard(response, rock[:1])


def test_the_export_has_each_measure_at_its_own_level(tmp_path):
    found = gb.tools.spectral_amplification(MODEL, pga=[0.5, 1, 2, 4], stations=SITE)
    found.openquake(tmp_path)
    assert '"vs30_ref=800"' in (tmp_path / "amplification.csv").read_text().splitlines()[0]
    table = pd.read_csv(tmp_path / "amplification.csv", skiprows=1, dtype={"ampcode": str})
    for measure, period in {"PGA": 0, "SA(0.2)": 0.2, "SA(1.0)": 1}.items():
        own = found.response.sel(period=period).squeeze("station")
        for column, name in ((measure, "amplification"), (f"sigma_{measure}", "ln_std")):
            read = np.interp(own.rock / 9.80665, table.level, table[column])
            np.testing.assert_allclose(read, own[f"station_{name}"], rtol=0.02)
    sites = pd.read_csv(tmp_path / "site_model.csv", dtype={"ampcode": str})
    assert sites.ampcode.tolist() == table.ampcode.unique().tolist()
    assert sites.lon.item() == pytest.approx(9.0006, abs=1e-4)
    assert "'=A" in (tmp_path / "names.csv").read_text()
