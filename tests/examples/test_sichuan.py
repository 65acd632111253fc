"""The synthetic foreland basin of data/sichuan, against the closed forms that it is made from."""

import itertools
import runpy
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import pandas as pd
import pytest
from helpers import command
from pyproj import Transformer

import gis_basin as gb
from gis_basin.layers.meshes import layer_meshes

EXAMPLE = Path(__file__).parents[2] / "data/sichuan"
TRUTH = SimpleNamespace(**runpy.run_path(str(EXAMPLE / "make_inputs.py")))
X0, Y0 = TRUTH.ORIGIN
REPEATED = 11_400, 16_600  # a cell's centre, far from the wells, over two sheets of the Paleozoic


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    inputs, folder = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("sichuan")
    TRUTH.main(inputs)
    result = command("run", EXAMPLE / "basin.toml", "--inputs", inputs, "--out", folder)
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture(scope="module")
def model(out):
    return gb.load(out / "model/model.nc")


def places(layer):
    return np.meshgrid(layer.x.values - X0, layer.y.values - Y0)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def sequence(units):
    return [TRUTH.UNITS[unit] for unit, _ in itertools.groupby(units[units >= 0])]


def test_the_wells_tops_lie_on_the_true_horizon_in_both_walls(out):
    tops = gb.load(out / "paleozoic_tops/tops.gpkg")
    assert sorted(tops.name) == sorted([*TRUTH.WELLS, "W03", "W04"])
    x, y = tops.geometry.x - X0, tops.geometry.y - Y0
    true = TRUTH.mesozoic_base(x, y, tops.elevation > TRUTH.thrust(x, y))
    np.testing.assert_allclose(tops.elevation, true, atol=0.5)


def test_the_calibrated_laws_follow_the_true_rocks(out):
    laws = gb.load(out / "laws/laws.nc")
    units = gb.as_units(laws)
    assert [unit.name for unit in units] == TRUTH.UNITS
    for index, unit in enumerate(units):
        depth = laws.depth.values[laws.sample_unit == unit.name]
        alone = gb.Model(0, [], [], unit, grid=gb.Grid((0, 0, 1, 1), spacing=1, crs=TRUTH.CRS))
        found, vp = alone.sample(0.5, 0.5, depth=depth), TRUTH.true_vp(index, depth)
        true = {"vp": vp, "vs": TRUTH.true_vs(vp), "density": TRUTH.true_density(vp)}
        errors = {name: rms(found[name].values / true[name] - 1) for name in true}
        print(unit.name, {name: f"{error:.1%}" for name, error in errors.items()})
        assert errors["vp"] < 0.03 and errors["vs"] < 0.05 and errors["density"] < 0.01


def test_the_fan_is_recovered_and_stays_out_of_the_hills(out):
    found = gb.load(out / "quaternary/surface.tif").depth
    true = TRUTH.quaternary(*places(found))
    print(f"Quaternary: {rms(found.values - true):.1f} m RMS")
    np.testing.assert_allclose(found, true, atol=10)
    assert not found.values[TRUTH.frame(*places(found))[0] > 0].any()


@pytest.mark.parametrize("name", ["mesozoic", "paleozoic", "proterozoic"])
def test_the_wells_mend_the_contours_on_both_sides_of_the_thrust(out, name):
    """The contours alone are about 40 m off, RMS."""
    found = gb.load(out / f"{name}/surface.tif")
    x, y = places(found)
    lower = TRUTH.paleozoic(x, y) * (name != "mesozoic")
    lower += TRUTH.proterozoic(x, y) * (name == "proterozoic")
    hanging, foot = (TRUTH.mesozoic_base(x, y, wall) - lower for wall in (True, False))
    fault = TRUTH.thrust(x, y)
    clear = np.minimum(np.abs(hanging - fault), np.abs(foot - fault)) > 100
    first = TRUTH.ground(x, y) - np.where(hanging > fault, hanging, foot)
    last = TRUTH.ground(x, y) - np.where(foot < fault, foot, hanging)
    assert (last - first)[clear].max() > 1500
    for band, true in (("depth", first), ("deepest", last)):
        error = (found[band].values - true)[clear]
        covered = np.mean(np.abs(error) <= 1.645 * found["std"].values[clear])
        print(f"{name}, {band}: {rms(error):.0f} m RMS, {covered:.0%} within the 90% interval")
        assert rms(error) < 25
        # The north-west corner lies beyond the Proterozoic's last isopach, and past its thinnest.
        mapped = (x / 9000 - y / 14_000 > -np.pi / 2) | (name != "proterozoic")
        assert np.abs(error[mapped[clear]]).max() < 80
        assert covered > 0.85


def test_a_vertical_line_through_the_thrust_meets_the_same_unit_twice(out, model):
    x, y = REPEATED
    elevation = np.arange(TRUTH.ground(x, y) - 1, -7000, -5)
    true = TRUTH.unit_at(x, y, elevation)
    found = model.sample(X0 + x, Y0 + y, elevation=elevation).unit.values
    voxet = gb.load(out / "voxet/voxet.nc").sortby("elevation", ascending=False)
    cells = voxet.unit.sel(x=X0 + x, y=Y0 + y).values.astype(int)
    twice = ["Mesozoic", "Paleozoic", "Mesozoic", "Paleozoic", "Proterozoic", "Basement"]
    assert sequence(true) == sequence(found) == sequence(cells) == twice
    contacts = (elevation[1:][np.diff(units) != 0] for units in (found, true))
    np.testing.assert_allclose(*contacts, atol=40)


def test_the_voxet_holds_the_true_units_and_velocities(out):
    voxet = gb.load(out / "voxet/voxet.nc")
    (x, y), elevation = places(voxet), voxet.elevation.values[:, None, None]
    depth, unit = TRUTH.ground(x, y) - elevation, TRUTH.unit_at(x, y, elevation)
    assert np.isnan(voxet.vp.values[depth < -2]).all()
    assert np.mean((voxet.unit.values == unit)[depth > 2]) > 0.99
    cover = (depth > 100) & (unit < 4)
    error = voxet.vp.values[cover] / TRUTH.true_vp(unit[cover], depth[cover]) - 1
    print(f"Vp in the sediments: {rms(error):.1%} RMS")
    assert rms(error) < 0.03


def test_the_velocity_falls_under_the_proterozoic(model):
    x, y = np.meshgrid(np.arange(20_000, 39_000, 2000.0), np.arange(2000, 20_000, 2000.0))
    base = TRUTH.mesozoic_base(x, y, False) - TRUTH.paleozoic(x, y) - TRUTH.proterozoic(x, y)
    above, under = (model.sample(X0 + x, Y0 + y, elevation=base + d).vp for d in (100, -100))
    depth = TRUTH.ground(x, y) - base
    true = TRUTH.true_vp(3, depth - 100) - TRUTH.true_vp(4, depth + 100)
    print(f"Vp falls by {float((above - under).mean()):.0f} m/s, and truly by {true.mean():.0f}")
    np.testing.assert_allclose(above - under, true, rtol=0.2)


def test_the_reflections_have_their_true_depths(out):
    picks = gb.load(out / "reflections/points.gpkg")
    x, y = picks.geometry.x.values - X0, picks.geometry.y.values - Y0
    base = TRUTH.mesozoic_base(x, y, False) - TRUTH.paleozoic(x, y) - TRUTH.proterozoic(x, y)
    error = picks.depth - (TRUTH.ground(x, y) - base)
    print(f"Reflections from the basement: {rms(error):.0f} m RMS")
    assert rms(error / picks.depth) < 0.02
    assert (np.abs(error) < picks["std"]).all()


def test_the_exported_surface_and_contours_hold_both_sheets(out):
    (mesh,) = layer_meshes(gb.read_vector(out / "gocad/files/02_Mesozoic.ts", crs=TRUTH.CRS))
    lines = gb.load(out / "contours/contours.gpkg").query("horizon == 'Mesozoic'")
    drawn = lines.get_coordinates().join(lines.elevation).to_numpy()
    for points in (mesh.vertices, drawn):
        x, y, z = (points - (X0, Y0, 0)).T
        hanging, foot = (TRUTH.mesozoic_base(x, y, wall) for wall in (True, False))
        errors = np.abs([hanging - z, foot - z])
        assert errors.min(axis=0).max() < 80
        repeated = (hanging > TRUTH.thrust(x, y)) & (foot < TRUTH.thrust(x, y))
        assert set(errors.argmin(axis=0)[repeated]) == {0, 1}


def test_the_tomography_counts_from_sea_level(model):
    """Counted from the ground, it would be 20 to 90 m/s too fast."""
    x, y = places(model.surfaces)
    found = model.slice(elevation=-9000).vp
    np.testing.assert_allclose(found, TRUTH.tomography(x, y, -9000), atol=3)


def test_the_scenario_has_the_true_site_and_agrees_with_another_relation(out):
    """Boore et al. (2014) state a deviation of 0.6 in ln PGA, and 0.35 between earthquakes."""
    maps = gb.load(out / "scenario/pga.tif")
    x, y = places(maps)
    assert np.median(np.abs(maps.vs30.values / TRUTH.true_vs30(x, y) - 1)) < 0.01
    hanging, foot = (TRUTH.mesozoic_base(x, y, wall) for wall in (True, False))
    depth = TRUTH.ground(x, y) - np.where(foot < TRUTH.thrust(x, y), foot, hanging)
    assert np.quantile(np.abs(maps.basin_depth.values - depth), 0.95) < 50
    some = np.s_[::6, ::6]
    ratio = np.log(maps.pga.values[some] / np.vectorize(TRUTH.median_pga)(x[some], y[some]))
    print(f"ln PGA over that of Boore et al.: {ratio.mean():.2f} ± {ratio.std():.2f}")
    assert abs(ratio.mean()) < 0.35 and np.abs(ratio).max() < 0.6
    stations = gb.load(out / "scenario/residuals.gpkg")
    assert abs(stations.residual.mean() + ratio.mean()) < 2 * 0.45 / len(stations) ** 0.5


def test_the_rupture_lies_on_the_thrust_and_shakes_as_recorded_earthquakes_do(out):
    cells, maps = gb.load(out / "rupture/slip.gpkg"), gb.load(out / "rupture/shaking.tif")
    x, y = cells.geometry.x - X0, cells.geometry.y - Y0
    assert np.median(np.abs(TRUTH.ground(x, y) - cells.depth - TRUTH.thrust(x, y))) < 300
    x, y = (own[::6, ::6] for own in places(maps))
    ratio = np.log(maps.pga.values[::6, ::6] / 9.81 / np.vectorize(TRUTH.median_pga)(x, y))
    print(f"ln PGA over that of Boore et al.: {ratio.mean():.2f} ± {ratio.std():.2f}")
    assert abs(ratio.mean()) < 0.6


def test_the_exports_keep_their_datums_and_the_thrust(out):
    to_metres = Transformer.from_crs(4326, TRUTH.CRS, always_xy=True).transform
    sites = pd.read_csv(out / "openquake/site_model.csv")
    x, y = to_metres(sites.lon, sites.lat) - TRUTH.ORIGIN[:, None]
    assert np.median(np.abs(sites.vs30 / TRUTH.true_vs30(x, y) - 1)) < 0.02

    with netCDF4.Dataset(out / "emc/files/voxet.nc") as file:
        x, y = to_metres(file["longitude"][:], file["latitude"][:]) - TRUTH.ORIGIN[:, None, None]
        i, j = np.unravel_index(np.hypot(x - REPEATED[0], y - REPEATED[1]).argmin(), x.shape)
        elevation, vp = -1000 * file["depth"][:].data, 1000 * file["vp"][:, i, j].filled(np.nan)
    depth, unit = TRUTH.ground(*REPEATED) - elevation, TRUTH.unit_at(*REPEATED, elevation)
    np.testing.assert_array_equal(np.isnan(vp), depth < 0)
    error = vp / TRUTH.true_vp(unit, depth) - 1
    assert np.quantile(np.abs(error[depth > 100]), 0.95) < 0.04
