"""Canterbury's DEM and horizons, by the NZCVM team, from longitude and latitude to a voxet."""

import numpy as np
import pytest
import xarray as xr
from pyproj import Transformer
from scipy.interpolate import RegularGridInterpolator

import gis_basin as gb

TOPS = ("PlioceneTop", "MioceneTop", "PaleogeneTop", "BasementTop")
STEP = 20.0


def read(path):
    _, latitude, longitude, *rows = (np.array(line.split(), float) for line in path.open())
    values = np.full((len(latitude), len(longitude)), np.nan)
    for row, own in zip(values, rows, strict=True):
        row[:] = own if len(own) == len(row) else np.nan  # in a short row no place is known
    layer = xr.DataArray(values, {"y": latitude, "x": longitude}, ("y", "x"), name="elevation")
    return layer.rio.write_crs(4326)


@pytest.fixture(scope="module")
def canterbury(field):
    dem, *tops = (read(field / f"nz-basins/{name}.in") for name in ("CantDEM", *TOPS))
    grid = gb.Grid((1_470_000, 5_110_000, 1_620_000, 5_230_000), spacing=500, crs=2193)
    speeds = {"Quaternary": 500, "Pliocene": 700, "Miocene": 1000, "Paleogene": 1400}
    units = [gb.Unit(name, vs=vs) for name, vs in speeds.items()]  # stand-ins
    model = gb.Model(gb.ground_surface(dem, grid), tops, units, gb.Unit("basement", vs=3000))
    return model, dem, tops


def test_the_voxets_interfaces_are_within_a_cell_of_the_inputs(canterbury):
    model, *_ = canterbury
    grid = gb.Grid(model.grid.bounds, spacing=1500, crs=2193)
    cube = model.voxelize(at=grid, vertical="elevation", vertical_spacing=STEP)
    degrees = Transformer.from_crs(2193, 4326).transform(
        *np.meshgrid(grid.y, grid.x, indexing="ij")
    )
    ground, *tops = (
        RegularGridInterpolator((one.y.values, one.x.values), one.values)(degrees)
        for one in (canterbury[1], *canterbury[2])
    )
    # Where the inputs cross, the deeper horizon stands, and none is above the ground.
    expected = np.minimum(np.maximum.accumulate(tops[::-1])[::-1], ground)
    for number, given in enumerate([ground, *expected]):
        found = cube.elevation.where(cube.unit >= number).max("elevation").values + STEP / 2
        assert np.abs(found - given).max() <= STEP / 2 + 1e-3
    assert np.ptp(expected[-1]) > 3000


def test_its_1d_model_lies_under_the_basin(canterbury, field):
    vp, vs, density, qp, qs, base = np.loadtxt(
        field / "nz-basins/Cant1D_v2.fd_modfile", skiprows=1
    ).T
    thickness = np.append(np.diff(base[:-1], prepend=0), 0)
    crust = gb.Profile(*1000 * np.array([thickness, vp, vs, density]), qp=qp, qs=qs)
    found = gb.embed(canterbury[0], crust).sample(1_560_000, 5_175_000, depth=[5, 4100, 30_000])
    np.testing.assert_allclose(found.vs, [500, 3120, 4300])
