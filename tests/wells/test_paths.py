import numpy as np
import pandas as pd
import pytest
from helpers import X0, Y0, grid, points, raster

import gis_basin as gb
from gis_basin.wells.paths import minimum_curvature

COLLARS = points([[100, 100], [900, 500]], name=["A", "B"], ground=[50, 60], KB=[58, 65])
TOPS = pd.DataFrame({"well": [*"AABB"], "unit": ["clay", "rock"] * 2, "top": [0, 600, 0, 300]})


def test_an_arc_in_a_tilted_plane_is_exact_between_stations():
    start, across = np.array([0, 0.28, 0.96]), np.array([-0.6, 0.768, -0.224])  # at right angles
    measured, at, radius = np.array([0, 130, 700, 1000.0]), np.linspace(0, 1000, 41), 800
    turned = measured[:, None] / radius
    east, north, down = (np.cos(turned) * start + np.sin(turned) * across).T
    angles = np.degrees([np.arccos(down), np.arctan2(east, north)])
    turned = at[:, None] / radius
    exact = radius * (np.sin(turned) * start + (1 - np.cos(turned)) * across)
    np.testing.assert_allclose(minimum_curvature(measured, *angles, at).T, exact, atol=1e-8)


def test_a_helix_is_followed_through_north_to_centimetres():
    measured, radius, tilt = np.arange(0, 3001.0, 30), 300, np.radians(40)
    turn = measured * np.sin(tilt) / radius
    found = minimum_curvature(measured, 40 + 0 * turn, np.degrees(turn) % 360, measured)
    exact = [radius * (1 - np.cos(turn)), radius * np.sin(turn), measured * np.cos(tilt)]
    assert np.abs(found - exact).max() < 0.35  # a helix is no chain of arcs: 1 part in 10,000


@pytest.mark.parametrize("angle", [{"inc": 30}, {"dip": -60}, {"dip": 60}])
def test_tops_lie_where_the_well_meets_them(angle):
    survey = pd.DataFrame({"well": "a", "MD": [0, 550], "azimuth": 90, **angle})
    with pytest.warns(gb.DataWarning, match="No survey is given for B"):
        tops = gb.well_tops(COLLARS, TOPS, "Rock", surveys=survey)
    down = 600 * np.sqrt(3) / 2
    np.testing.assert_allclose(tops.depth, [down - 8, 295])
    np.testing.assert_allclose(tops.elevation, [58 - down, -235])
    np.testing.assert_allclose(tops.get_coordinates() - [X0, Y0], [[400, 100], [900, 500]])

    slope = raster(lambda east, _: 43 + east / 10, "elevation", grid())
    hilly = gb.well_tops(COLLARS, TOPS, "rock", surveys=survey, ground=slope)
    np.testing.assert_allclose(hilly.depth - tops.depth, [30, 0], atol=1e-6)
    np.testing.assert_allclose(hilly.elevation, tops.elevation)


def test_a_well_that_ends_above_the_unit_bounds_it():
    collars = COLLARS.assign(total_depth=[900, 250])
    tops = gb.well_tops(collars, TOPS[:3], "rock")
    np.testing.assert_array_equal(tops[["depth", "at_least"]], [[592, np.nan], [np.nan, 245]])


def test_vertical_depths_are_not_taken_for_measured_ones():
    with pytest.raises(gb.InputError, match="seems to hold vertical depths"):
        gb.well_tops(COLLARS, TOPS.rename(columns={"top": "Top (TVDSS)"}), "rock")


def test_a_missing_datum_is_reported_or_taken_from_the_log():
    collars = COLLARS.drop(columns="KB")
    with pytest.warns(gb.DataWarning, match="A, B are taken to start at the ground"):
        assert list(gb.well_tops(collars, TOPS, "rock").depth) == [600, 300]
    log = pd.DataFrame({"depth": [1.0], "vp": 2000})
    log.attrs = {"names": ["other", "b"], "datum": 70}
    assert list(gb.well_tops(collars, TOPS, "rock", logs=log).depth) == [600, 290]
    with pytest.raises(gb.InputError, match="not the rig's height"):
        gb.well_tops(COLLARS.assign(KB=8), TOPS, "rock")


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        ({"md": [0, 90], "inc": [90, 88], "azi": 0}, "row 1: the well starts level"),
        ({"md": [0, 90], "inc": [0, -5], "azi": 0}, "row 2: the inclination"),
        ({"md": [0, 90], "inc": [0, 5], "azi": np.nan}, "row 2: an azimuth"),
        ({"md": [90, 90], "inc": [0, 5], "azi": 0}, "row 2: another station"),
        ({"md": [0, 90], "inc (rad)": [0, 0.1], "azi": 0}, "in degrees"),
        ({"md": [100, 200], "tvd": [100, 600]}, "row 2: the vertical depth"),
    ],
)
def test_faulty_surveys_are_named(survey, message):
    with pytest.raises(gb.InputError, match=message):
        gb.well_tops(COLLARS, TOPS, "rock", surveys=pd.DataFrame({"well": "A", **survey}))


THRUSTED = pd.DataFrame(
    {
        "well": [*"AAAAAABB"],
        "unit": ["clay", "rock", "granite", "rock", "clay", "rock", "clay", "rock"],
        "top": [0, 200, 300, 400, 500, 600, 0, 300],
    }
)


def test_a_repeated_contact_is_given_but_no_return_across_a_fault():
    with pytest.warns(gb.DataWarning, match="A pass this contact more than once"):
        assert list(gb.well_tops(COLLARS, THRUSTED, "rock").depth) == [192, 295]
    tops = gb.well_tops(COLLARS, THRUSTED, "rock", repeats=True)
    assert list(zip(tops.name, tops.depth, strict=True)) == [("A", 192), ("B", 295), ("A", 592)]


def test_an_order_of_units_that_rests_on_depth_is_reported():
    tops = TOPS.assign(unit=["rock", "clay", "clay", "rock"])
    log = pd.DataFrame({"name": np.repeat(["A", "B"], 80), "depth": [*range(0, 800, 10)] * 2})
    with pytest.warns(gb.DataWarning, match="in different orders"):
        gb.average_logs(log.assign(vp=3000), tops)
