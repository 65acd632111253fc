"""Write the synthetic survey of an alpine valley, shaped after that of Visp, into inputs/.

    python make_inputs.py [FOLDER]

Nothing here is measured. The velocities are those of Panzera et al. (2022), Table 2 and equation 8;
the valley is invented. The noise is of plane Rayleigh and Love waves in the flat layers under each
site. Their modes come from the finite elements below, so gis_basin only writes the files.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import obspy
import pandas as pd
import shapely
import xarray as xr
from scipy.linalg import eigh

import gis_basin as gb

CRS = "EPSG:2056"
ORIGIN = np.array([2_632_500.0, 1_126_600.0])  # all else counts from here, in metres
WIDTH, HEIGHT = 3000, 2000
UNITS = ("alluvium", "lake beds", "moraine", "bedrock")
ARRAYS = {"A1": (550, -0.1), "A2": (1250, 0.1), "A3": (1900, -0.45), "A4": (2500, 0.3)}
RADII = (8, 25, 75, 200)  # of the triangles round an array's central sensor
RATE, SPELL = 50.0, 2048  # Hz, and the samples that one wave lasts


def place(x, side):
    """x and y, for a side from -1 on the valley's south edge to 1 on its north edge."""
    return x, 1000 + 70 * np.sin(x / 700) + side * (720 + 70 * np.cos((x - 1300) / 600))


def across(x, y):
    return (y - place(x, 0)[1]) / (place(x, 1)[1] - place(x, 0)[1])


def ground(x, y):
    return 645 + 0.003 * x + 420 * np.maximum(np.abs(across(x, y)) - 1, 0)


def interfaces(x, y):
    """The true depths of the bases of the alluvium, the lake beds and the moraine."""
    side = np.clip(across(x, y), -1, 1)
    trough = 165 + 55 * np.exp(-(((x - 1200) / 700) ** 2))
    knolls = 1 + 0.1 * np.sin(x / 140) * np.cos(y / 170) / (1 + np.exp((2000 - x) / 150))
    rock = trough * knolls * (1 - side**2) * (1 + 0.15 * side)
    river = np.exp(-(((side - 0.3 * np.sin(x / 500)) / 0.35) ** 2))
    lake = (42 + 10 * np.sin(x / 520 + 0.5)) * (1 - side**2) ** 0.7
    return np.minimum([(5 + 6 * river) * (1 - side**6), lake, rock], rock)


def properties(x, y, depth):
    """The true Vp, Vs and density. The sediments' velocities vary by 3% from place to place."""
    unit = np.searchsorted(interfaces(x, y), depth)
    moraine = 1494 - 1035 * np.exp(-0.005 * (depth - 20))
    rock = 3260 - 2260 * 2.7 ** (-depth / 207.6)
    vs = np.choose(unit, [210, 381, moraine, rock])
    ratio = np.choose(unit, [4.35, 4.12, 2.38 + 1.12 * np.exp(-0.009 * (depth - 20)), 1.73])
    vs *= 1 + 0.03 * np.sin(x / 400 + 2 * unit) * np.cos(y / 350) * (unit < 3)
    return ratio * vs, vs, np.choose(unit, [1795, 1900, 2100, 2700])


def fundamental(x, y, k):
    """Rayleigh and Love frequencies at a wavenumber, and the tilt of the Rayleigh ellipse.

    Linear elements reach down two wavelengths, and each mode is the least eigenvalue.
    """
    nodes = 4 * np.pi / k * np.linspace(0, 1, 36) ** 2.2
    bases = interfaces(x, y)
    nodes = np.unique(np.append(nodes, bases[bases < nodes[-1]]).round(2))
    h = np.diff(nodes)[:, None]
    vp, vs, density = properties(x, y, nodes[:-1, None] + h / 2)
    shear, lame = density * vs**2 * h, density * (vp**2 - 2 * vs**2) * h
    upper, lower = np.eye(len(h)), np.eye(len(h), k=1)  # the last node is held still
    mean, slope = (upper + lower) / 2, (lower - upper) / h

    def energy(*terms):
        return sum(strain.T @ (weight * strain) for weight, strain in terms)

    mass = energy((density * h, mean), (density * h / 12, slope * h))
    stretch = energy((shear * k**2, mean), (shear * k**2 / 12, slope * h))
    bend = energy((shear, slope))
    love = eigh(stretch + bend, mass, subset_by_index=[0, 0], eigvals_only=True)
    stiffness = energy(
        (lame, np.hstack([-k * mean, slope])), (shear, np.hstack([slope, k * mean]))
    ) + np.block([[2 * stretch, 0 * bend], [0 * bend, 2 * bend]])
    rayleigh, shape = eigh(stiffness, np.kron(np.eye(2), mass), subset_by_index=[0, 0])
    frequencies = np.sqrt([rayleigh[0], love[0]]) / (2 * np.pi)
    return *frequencies, np.arctan(shape[0, 0] / shape[len(h), 0])


def noise(centre, offsets, seconds, random):
    """East, north and up over (component, sensor, time), with 5% of incoherent noise."""
    k = np.geomspace(4e-4, 0.9, 70)
    rayleigh, love, tilt = np.transpose([fundamental(*centre, one) for one in k])
    f = np.fft.rfftfreq(SPELL, 1 / RATE)
    tilt = np.interp(f, rayleigh, np.unwrap(tilt, period=np.pi))
    fade = np.sin(np.pi * np.arange(SPELL) / SPELL)
    data = np.zeros((3, len(offsets), round(seconds * RATE) + 2 * SPELL))
    for start in range(0, data.shape[-1] - SPELL, SPELL // 2):
        angles = random.uniform(0, 2 * np.pi, 2)
        east, north = np.sin(angles), np.cos(angles)
        motions = (
            [1j * east[0] * np.sin(tilt), 1j * north[0] * np.sin(tilt), np.cos(tilt)],
            np.outer([north[1], -east[1], 0], np.sin(tilt)),
        )
        for i, own in enumerate((rayleigh, love)):
            phase = np.outer(offsets @ [east[i], north[i]], np.interp(f, own, k))
            wave = np.fft.rfft(fade * random.normal(size=SPELL)) * np.exp(-1j * phase)
            data[..., start : start + SPELL] += np.fft.irfft(np.array(motions[i])[:, None] * wave)
    data = data[..., SPELL:-SPELL]
    return data + 0.05 * data.std() * random.normal(size=data.shape)


def write_record(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    stats = {"sampling_rate": RATE, "starttime": obspy.UTCDateTime(2020, 6, 1), "network": "XX"}
    pairs = zip((2000 * samples).astype("i4"), "ENZ", strict=True)
    stream = obspy.Stream([obspy.Trace(data, stats | {"channel": f"BH{c}"}) for data, c in pairs])
    stream.write(str(path), format="MSEED")


def write_points(path, places):
    x, y = np.array(list(places.values())).T
    table = {"name": list(places), "x": x + ORIGIN[0], "y": y + ORIGIN[1], "ground": ground(x, y)}
    pd.DataFrame(table).round(1).to_csv(path, index=False)


def scattered(prefix, count, random):
    """Places over the valley's floor. Any first few of them are evenly spread too."""
    even = (random.random(2) + np.arange(count)[:, None] * [0.7549, 0.5698]) % 1
    x, side = (even * [WIDTH - 160, 1.8] + [80, -0.9] + random.normal(0, [15, 0.01], even.shape)).T
    return {f"{prefix}{i + 1:03}": place(x[i], side[i]) for i in range(count)}


def write_boreholes(folder, deep, shallow, random):
    """Logs, whose contacts are 0.3 m off. The shallow holes end between 15 and 30 m."""
    write_points(folder / "collars.csv", deep | shallow)
    rows = []
    for name, xy in (deep | shallow).items():
        tops = np.append(0, np.sort(interfaces(*xy) + random.normal(0, 0.3, 3)))
        end = tops[-1] + 5 if name in deep else random.uniform(15, 30)
        layers = zip(UNITS, tops, np.append(tops[1:], end).clip(max=end), strict=True)
        rows += [(name, unit, top, base) for unit, top, base in layers if base > top + 0.1]
    table = pd.DataFrame(rows, columns=["name", "unit", "top", "base"])
    table.round(1).to_csv(folder / "intervals.csv", index=False)


def write_times(folder, xy, random):
    """P arrivals of 18 earthquakes in a borehole, and quarter-wavelength velocities on rock."""
    depth, sensors = np.arange(0.25, 1500, 0.5), np.array([0.5, 15, 58, 102])
    rise = np.interp(sensors, depth + 0.25, np.cumsum(0.5 / properties(*xy, depth)[0]))
    time = random.uniform(2, 9, (18, 1)) - rise + random.normal(0, 0.001, (18, 4))
    table = {"event": np.repeat(np.arange(18), 4), "depth": np.tile(sensors, 18)}
    pd.DataFrame(table | {"time": time.ravel().round(4)}).to_csv(
        folder / "downhole.csv", index=False
    )
    f = np.geomspace(1, 15, 20)
    quarter = np.interp(1 / (4 * f), np.cumsum(0.5 / properties(0, 0, depth)[1]), depth + 0.25)
    table = {"frequency": f, "velocity": 4 * f * quarter * random.lognormal(0, 0.03, len(f))}
    pd.DataFrame(table).round(2).to_csv(folder / "rock.csv", index=False)


def write_maps(folder):
    grid = gb.Grid((*ORIGIN, *(ORIGIN + np.array([WIDTH, HEIGHT]))), spacing=10, crs=CRS)
    x, y = np.meshgrid(grid.x - ORIGIN[0], grid.y - ORIGIN[1])
    maps = {"dem": ("elevation", ground(x, y)), "true_bedrock": ("depth", interfaces(x, y)[2])}
    for file, (name, values) in maps.items():
        raster = xr.DataArray(values, {"y": grid.y, "x": grid.x}, name=name, attrs={"units": "m"})
        gb.save(raster.rio.write_crs(CRS), folder / f"{file}.tif")
    along = np.linspace(-100, WIDTH + 100, 80)
    ring = np.hstack([place(along, -1), place(along[::-1], 1)]).T + ORIGIN
    gb.save(gpd.GeoDataFrame(geometry=[shapely.Polygon(ring)], crs=CRS), folder / "outline.gpkg")


def main(folder, stations=120):
    random = np.random.default_rng(2022)
    folder.mkdir(parents=True, exist_ok=True)
    write_maps(folder)
    arrays = {name: place(*where) for name, where in ARRAYS.items()}
    deep = scattered("D", 10, random)
    write_boreholes(folder, deep, scattered("B", 64, random), random)
    write_times(folder, arrays["A2"], random)

    angles = np.radians([60 * ring + 120 * corner for ring in range(4) for corner in range(3)])
    offsets = np.vstack([[0, 0], (np.repeat(RADII, 3) * [np.sin(angles), np.cos(angles)]).T])
    sensors = pd.DataFrame(offsets.round(2), [f"N{i:02}" for i in range(13)], ["x", "y"])
    sensors.to_csv(folder / "sensors.csv", index_label="name")
    write_points(folder / "arrays.csv", arrays)
    for name, xy in arrays.items():
        data = noise(xy, offsets, 1800, random)
        write_record(folder / "records" / f"{name}.mseed", data[:, 0])
        for index, sensor in enumerate(sensors.index):
            write_record(folder / "arrays" / name / f"{sensor}.mseed", data[:, index])

    single = deep | scattered("S", stations - len(arrays) - len(deep), random)
    write_points(folder / "stations.csv", arrays | single)
    write_points(folder / "half.csv", dict(list((arrays | single).items())[: stations // 2]))
    for name, xy in single.items():
        data = noise(xy, offsets[:1], 1200, random)
        write_record(folder / "records" / f"{name}.mseed", data[:, 0])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "inputs")
