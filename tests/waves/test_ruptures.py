"""Finite ruptures: read, drawn, simulated and mapped."""

import geopandas as gpd
import numpy as np
import pytest
from helpers import CRS, X0, Y0, grid, points, raster
from shapely import LineString
from wave_models import misfit
from wave_ruptures import loh2, reverse_fault

import gis_basin as gb

STONE = gb.Unit("rock", vs=3000, vp=5200, density=2700, qs=300)
CRUST = gb.Model(0, [], [], STONE, grid=grid(40_000, 40_000, 2000))
PLANE = {"x": X0 + 20_000, "y": Y0 + 20_000, "depth": 8000, "strike": 30, "dip": 50, "rake": 90}
POINT = "9 46 5 30 55 1e10 0 0.1 3e5 2.5\n90 10 3 0 0 0 0\n0 100 0\n"
FSP = """% Loc  : LAT = 46.0  LON = 9.0  DEP = 5.0
% Size : LEN = 4 km  WID = 2 km  Mw = 5.5  Mo = 3e+17 Nm
% Mech : STRK = 90  DIP = 90  RAKE = 180
% Rupt : avTr = 1.2 s  avVr = 2.5 km/s
% Invs : Dx = 2 km  Dz = 2 km
% Nsbfs = 2 subfaults
% LAT LON X==EW Y==NS Z SLIP
46.0 9.0 0 0 5 1.0
46.0 9.025819 2 0 5 0.5
"""


def read(folder, text):
    (path := folder / "rupture.txt").write_text(text)
    return gb.read_rupture(path)


@pytest.mark.parametrize("case", [reverse_fault, loh2])
def test_reference_seismograms(reference, case):
    assert max(case(reference / "waves-and-soil").values()) < 0.06


def test_a_model_of_the_usgs(reference):
    rupture = gb.read_rupture(reference / "waves-and-soil/usgs_hawaii_2018.fsp")
    assert len(rupture.cells) == 270 and rupture.below_sea
    assert rupture.cells.slip.max() == pytest.approx(2.686, abs=0.001)
    assert rupture.magnitude == pytest.approx(6.88, abs=0.03)


def test_what_an_fsp_file_leaves_out_comes_from_its_header(tmp_path):
    cells = read(tmp_path, FSP).cells
    np.testing.assert_allclose(cells.moment, [2e17, 1e17])
    np.testing.assert_allclose(cells.onset, [0, 0.8], atol=0.002)
    assert list(cells.rake) == [180, 180]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2.0\nPOINTS 2\n" + POINT, "cut short at point 2"),
        ("2.0\nPOINTS\n", "no number of points"),
        ("3.0\nPOINTS 1\n" + POINT, "SRF version"),
        ("2.0\nPOINTS 1\n" + POINT.replace("0 100 0", "0 0 0"), "no slip rate"),
        ("2.0\nPOINTS 1\n" + POINT.replace("9 46", "46 146"), "cannot be"),
        (FSP[: FSP.rindex("46.0")], "1 of a segment's 2 cells"),
        ("x,y\n1,2\n", "neither an SRF"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(gb.InputError, match=cause):
        read(tmp_path, text)


def test_a_drawn_rupture_has_its_moment_size_and_speed():
    rupture, again, other = (gb.kinematic_rupture(CRUST, 6.5, **PLANE, seed=s) for s in (1, 1, 2))
    cells = rupture.cells
    assert (2700 * 3000**2 * cells["area"] * cells.slip).sum() == pytest.approx(7.08e18, rel=0.01)
    assert cells["area"].sum() == pytest.approx(10 ** (6.5 - 4) * 1e6, rel=0.25)  # Leonard (2010)
    offset = np.column_stack([cells.get_coordinates(), cells.depth]) - list(PLANE.values())[:3]
    towards = offset[:, :2] @ [np.sin(np.radians(120)), np.cos(np.radians(120))]
    np.testing.assert_allclose(offset[:, 2], towards * np.tan(np.radians(50)), atol=1)
    distance = np.linalg.norm(offset, axis=1)
    assert 0.6 < np.median((distance / cells.onset.clip(0.01))[distance > 4000]) / 3000 < 0.9
    assert cells.slip.equals(again.cells.slip) and not cells.slip.equals(other.cells.slip)


def test_a_rupture_lies_on_the_models_fault_or_on_a_trace():
    on = grid(40_000, 40_000, 500)
    trace = LineString([(X0 + 10_000, Y0 - 1000), (X0 + 10_000, Y0 + 41_000)])
    fault = gpd.GeoDataFrame({"dip": [35], "dip_direction": [90]}, geometry=[trace], crs=CRS)
    cells = gb.kinematic_rupture(CRUST, 6, rake=90, fault=fault).cells
    true = (cells.geometry.x - X0 - 10_000) * np.tan(np.radians(35))
    np.testing.assert_allclose(cells.depth, true, atol=20)
    assert np.cos(np.radians(cells.strike[0])) == pytest.approx(1)
    with pytest.raises(gb.InputError, match="no fault"):
        gb.kinematic_rupture(gb.Model(0, [], [], STONE, grid=on), 6, rake=90)


def test_a_rupture_that_the_model_cannot_hold_is_refused():
    with pytest.raises(gb.InputError, match="would lie outside the model"):
        gb.kinematic_rupture(CRUST, 7.9, **PLANE)


def test_long_waves_see_a_small_rupture_as_a_point():
    rupture = gb.kinematic_rupture(CRUST, 4.5, **PLANE)
    cells = rupture.cells
    x, y, depth, onset, step = np.average(
        np.column_stack([cells.get_coordinates(), cells[["depth", "onset", "step"]]]),
        axis=0,
        weights=cells.moment,
    )
    pulse = gb.Gaussian(0.1, onset + 10 * step)
    point = gb.DoubleCouple(
        x, y, depth, strike=30, dip=50, rake=90, moment=rupture.moment, pulse=pulse
    )
    job = {"receivers": points([[30_000, 12_000]]), "duration": 14, "max_frequency": 0.25}
    finite, alone = (gb.simulate(CRUST, sources=[one], **job).velocity for one in (rupture, point))
    assert misfit(finite, alone.interp(time=finite.time).fillna(0)) < 0.15


def test_broadband_maps_are_near_the_recorded_medians_and_higher_on_soil():
    """Akkar et al. (2014) give about 0.14 g and 0.1 m/s on rock, 15 km from a thrust of 6.5."""
    on = grid(40_000, 40_000, 2000)
    base = raster(lambda east, north: 100.0 * (north > 32_000), "depth", on)
    soil = gb.Unit("soil", vs=400, vp=1600, density=1900, qs=30)
    law = gb.ExponentialLaw(760, 3200, 1 / 500)
    model = gb.Model(0, [base], [soil], gb.Unit("rock", vs=law, vp=gb.Ratio(1.75)), grid=on)
    done = gb.tools.earthquake(
        model, magnitude=6.5, **PLANE, max_frequency=0.25, duration=30, quality="draft"
    )
    maps, xy = done.shaking, done.slip.get_coordinates().to_numpy()
    x, y = np.meshgrid(maps.x, maps.y)
    distance = np.hypot(x[..., None] - xy[:, 0], y[..., None] - xy[:, 1]).min(axis=2)
    ring, soft = abs(distance - 13_000) < 3000, y > Y0 + 34_000
    assert 0.09 < np.median(maps.pga.values[ring & ~soft]) / 9.81 < 0.2
    assert 0.06 < np.median(maps.pgv.values[ring & ~soft]) < 0.17
    assert maps.pga.values[distance < 1000].mean() > 2 * maps.pga.values[ring & ~soft].mean()
    long = maps.psa.sel(period=1).values
    assert np.median(long[ring & soft]) > 1.3 * np.median(long[ring & ~soft])
