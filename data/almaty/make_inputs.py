"""Write the synthetic survey of a faulted basin, shaped after Almaty's, into inputs/.

    python make_inputs.py [FOLDER]

Nothing here is measured. Each H/V curve is that of body waves in a diffuse field, from the S and
P transfer functions of the column under its station, with noise. So it has overtones and troughs,
and owes nothing to the quarter-wavelength rule.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.ndimage import gaussian_filter1d

import gis_basin as gb

CRS = "EPSG:32643"
ORIGIN = np.array([648_000.0, 4_784_000.0])  # all else counts from here, in metres
WIDTH, HEIGHT = 13_000, 13_000
THROW = 700.0  # of the basement, down to the north
FREQUENCY = np.geomspace(0.07, 15, 240)
BOREHOLES = {"BH1": (6400, 2400), "BH2": (6700, 9600), "BH3": (2400, 10400), "BH4": (10800, 4300)}
ARRAYS = {"A1": (3200, 2600), "A2": (9400, 4900), "A3": (4100, 8700), "A4": (10200, 10900)}


def fault(x):
    """The northing of the fault, which also parts the two zones."""
    return 5200 + 0.2 * x


def ground(x, y):
    return 700 + 0.006 * (HEIGHT - y) + 420 * np.exp(-y / 3500) * (1 + 0.2 * np.sin(x / 1900))


def basement(x, y):
    """The true depth of the basement."""
    trough = 380 * np.exp(-(((x - 7500) / 4200) ** 2) - ((y - 9000) / 4500) ** 2)
    return 850 + 0.045 * y + trough + THROW * (y > fault(x))


def pliocene(x, y):
    """The true depth of the shallow contrast, under the loose Quaternary cover."""
    return 60 + 0.002 * y + 12 * np.sin(x / 2600) + 30 * (y > fault(x))


def column(x, y):
    """Thickness, Vp, Vs and density: gradients with two steps, which vary from place to place."""
    cover, floor = pliocene(x, y), basement(x, y)
    edges = np.concatenate([np.geomspace(1, cover + 1, 16) - 1, np.geomspace(cover, floor, 31)[1:]])
    depth = (edges[1:] + edges[:-1]) / 2
    vs0, exponent = (81, 0.45) if y > fault(x) else (202, 0.302)
    vs = np.where(depth < 500, vs0 * (1 + depth) ** exponent, 155 * (1 + depth) ** 0.344)
    vs *= np.where(depth < cover, 0.75, 1 + 0.25 * np.exp(-(depth - cover) / 150))
    vs *= 1 + 0.04 * np.sin(x / 1700 + 1) * np.cos(y / 2100)
    vp = vs * (1.73 + 1.2 * np.exp(-depth / 150))
    density = 1750 + 0.3 * vs
    return np.diff(edges, append=floor), [*vp, 5800], [*vs, 3300], [*density, 2750]


def hv(x, y):
    thickness, vp, vs, density = column(x, y)

    def response(speed, q):
        """A vertical P wave obeys the equation of an SH wave, so one function serves both."""
        layers = gb.Profile(thickness, 2 * np.array(speed), speed, density, qs=q)
        return np.abs(gb.transfer_function(layers, FREQUENCY))

    return np.sqrt(vp[-1] / vs[-1]) * response(vs, 25) / response(vp, 25)


def write_curve(path, true, spread, random):
    """A Geopsy file, from 40 noisy windows."""
    noise = gaussian_filter1d(random.normal(size=(41, len(FREQUENCY))), 3, axis=1)
    noise /= noise.std()
    # The first row is common to all windows, as are the quirks of a real site.
    windows = gaussian_filter1d(np.log(true), 2) + 0.25 * spread * noise[0] + spread * noise[1:]
    mean, std = windows.mean(axis=0), windows.std(axis=0, ddof=1)
    f0 = FREQUENCY[mean.argmax()]
    near = np.abs(np.log(FREQUENCY / f0)) < np.log(1.5)
    scatter = FREQUENCY[near][windows[:, near].argmax(axis=1)].std()
    curve = {"hv": ("frequency", np.exp(mean)), "log_std": ("frequency", std), "windows": 40}
    curve |= {"f0": f0, "f0_std": scatter, "a0": np.exp(mean.max())}
    gb.save(xr.Dataset(curve, {"frequency": FREQUENCY}, {"window": 180.0}), path)


def write_points(path, places):
    x, y = np.array(list(places.values())).T
    table = {"name": list(places), "x": x + ORIGIN[0], "y": y + ORIGIN[1], "ground": ground(x, y)}
    pd.DataFrame(table).round(1).to_csv(path, index=False)


def write_shapes(path, shapes, **columns):
    moved = shapely.transform(shapes, lambda xy: xy + ORIGIN)
    gb.save(gpd.GeoDataFrame(columns, geometry=moved, crs=CRS), path)


def layers(place, edges, which, random):
    """A velocity in coarse layers, as an inversion or a check shot gives it: 5% off in each."""
    thickness, vp, vs, _ = column(*place)
    speed, depth = np.array({"vp": vp, "vs": vs}[which][:-1]), np.cumsum(thickness[:-1])
    time = np.interp(edges, [0, *depth], [0, *np.cumsum(thickness[:-1] / speed)])
    found = np.diff(edges) / np.diff(time) * random.lognormal(0, 0.05, len(edges) - 1)
    return pd.DataFrame({"top": edges[:-1], "base": edges[1:], which: found}).round()


def main(folder, seed=2019):
    random = np.random.default_rng(seed)
    (folder / "curves").mkdir(parents=True, exist_ok=True)

    nodes = np.stack(np.meshgrid(np.linspace(500, 12500, 14), np.linspace(500, 12500, 13)), -1)
    xy = nodes.reshape(-1, 2) + random.uniform(-280, 280, (182, 2))
    xy = xy[np.argsort(np.hypot(xy[:, 0] - 500, xy[:, 1] - 6800))[12:]]  # a gap in the west
    stations = {f"S{i:03d}": place for i, place in enumerate(xy[np.argsort(xy[:, 1])], 1)}
    write_points(folder / "stations.csv", stations)
    for name, place in stations.items():
        spread = random.choice([0.25, 0.45, 0.8], p=[0.7, 0.2, 0.1])
        write_curve(folder / "curves" / f"{name}.hv", hv(*place), spread, random)

    write_points(folder / "sites.csv", ARRAYS | BOREHOLES)
    write_points(folder / "collars.csv", BOREHOLES)
    shallow = np.array([0, 5, 12, 22, 36, 55, 80, 110, 150])
    arrays = [layers(p, shallow, "vs", random).assign(name=n) for n, p in ARRAYS.items()]
    pd.concat(arrays).to_csv(folder / "arrays.csv", index=False)
    deep = [
        layers(place, np.linspace(500, basement(*place), 7), "vp", random).assign(name=name)
        for name, place in BOREHOLES.items()
    ]
    pd.concat(deep).to_csv(folder / "borehole_velocities.csv", index=False)
    tops = [
        {"name": name, "unit": unit, "top": round(float(top))}
        for name, place in BOREHOLES.items()
        for unit, top in (
            ("Quaternary", 0),
            ("Pliocene", pliocene(*place)),
            ("basement", basement(*place)),
        )
    ]
    pd.DataFrame(tops).to_csv(folder / "tops.csv", index=False)

    west, east = -2000, WIDTH + 2000
    trace = [(west, fault(west)), (east, fault(east))]
    zones = [shapely.Polygon([*trace, (east, y), (west, y)]) for y in (-2000, HEIGHT + 2000)]
    write_shapes(folder / "zones.gpkg", zones, zone=["south", "north"])
    line = shapely.LineString([(6300, 0), BOREHOLES["BH1"], BOREHOLES["BH2"], (6800, HEIGHT)])
    write_shapes(folder / "line.gpkg", [line])

    corners = np.concatenate([ORIGIN - 2000, ORIGIN + np.array([WIDTH, HEIGHT]) + 2000])
    grid = gb.Grid(corners, spacing=100, crs=CRS)
    heights = ground(*np.meshgrid(grid.x - ORIGIN[0], grid.y - ORIGIN[1]))
    dem = xr.DataArray(heights, {"y": grid.y, "x": grid.x}, ("y", "x"), name="elevation")
    gb.save(dem.rio.write_crs(CRS), folder / "dem.tif")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "inputs")
