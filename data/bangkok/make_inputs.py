"""Write synthetic array records over the Bangkok profiles of Subedi et al. (2021) into inputs/.

    python make_inputs.py [FOLDER]

The positions and profiles are the paper's (Tables 1 and 2). The noise is synthetic: plane waves of
the fundamental Rayleigh and Love modes from random directions, and 3% of incoherent noise.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import obspy

import gis_basin as gb

SITES = {  # longitude, latitude, and each layer's thickness, Vp, Vs and density
    "AIT": (100.61, 14.08, [(11, 1120, 90, 1600), (90, 1568, 337, 1700), (320, 2025, 650, 1900),
                            (0, 2960, 1450, 2200)]),
    "KU": (100.57, 13.85, [(12, 1130, 96.3, 1600), (100, 1552, 330, 1700), (120, 1984, 620, 1900),
                           (0, 2168, 760, 1970)]),
    "CU": (100.53, 13.74, [(13, 1130, 96.7, 1600), (70, 1552, 330, 1700), (268.4, 1957, 605, 1900),
                           (370, 2341, 900, 2050), (0, 3600, 2000, 2300)]),
    "MU": (100.32, 13.79, [(14.3, 1180, 120, 1600), (70, 1450, 330, 1700), (200, 2025, 650, 1900),
                           (330, 2340, 900, 2050), (0, 3600, 2000, 2300)]),
    "TMD": (100.61, 13.67, [(11.5, 1100, 82, 1600), (70, 1450, 330, 1700), (0, 2340, 650, 1900)]),
}  # fmt: skip
ARRAYS = {"small": (3, 10), "large": (40, 130)}  # radii of triangles round a sensor
RATE, SPELL = 32.0, 2048  # Hz, and the samples that one wave lasts


def noise(profile, xy, seconds, rng):
    """East, north and up over (component, sensor, time)."""
    f = np.fft.rfftfreq(SPELL, 1 / RATE).clip(0.05)
    rayleigh, love = (gb.dispersion(profile, f, wave=wave) for wave in ("rayleigh", "love"))
    tilt = np.arctan(gb.ellipticity(profile, f, signed=True))
    fade = np.sin(np.pi * np.arange(SPELL) / SPELL)
    data = np.zeros((3, len(xy), round(seconds * RATE) + 2 * SPELL))
    for start in range(0, data.shape[-1] - SPELL, SPELL // 4):
        for velocity in (rayleigh, love):
            angle = rng.uniform(0, 2 * np.pi)
            east, north = np.sin(angle), np.cos(angle)
            delay = (xy @ [east, north])[:, None] / velocity
            wave = np.fft.rfft(fade * rng.normal(size=SPELL)) * np.exp(-2j * np.pi * f * delay)
            if velocity is love:
                motion = np.outer([north, -east, 0], np.sin(tilt) / 0.7)
            else:
                motion = np.array(
                    [1j * east * np.sin(tilt), 1j * north * np.sin(tilt), np.cos(tilt)]
                )
            data[..., start : start + SPELL] += np.fft.irfft(motion[:, None] * wave)
    data = data[..., SPELL:-SPELL]
    return data + 0.03 * data[2].std() * rng.normal(size=data.shape)


def write_record(path, samples, channels):
    path.parent.mkdir(parents=True, exist_ok=True)
    stats = {"sampling_rate": RATE, "starttime": obspy.UTCDateTime(2019, 7, 14), "network": "XX"}
    pairs = zip((2000 * samples).astype("i4"), channels, strict=True)
    stream = obspy.Stream([obspy.Trace(data, stats | {"channel": f"BH{c}"}) for data, c in pairs])
    stream.write(str(path), format="MSEED")


def main(folder, seconds=2400):
    rng, angles = np.random.default_rng(0), np.radians([0, 120, 240])
    sites = ["name,lon,lat,elevation"]
    for site, (lon, lat, layers) in SITES.items():
        profile = gb.Profile(*np.transpose(layers))
        sites.append(f"{site},{lon},{lat},2")
        for size, radii in ARRAYS.items():
            sensors = ["name,x,y,array"]
            for radius in radii:
                xy = radius * np.vstack([[0, 0], np.column_stack([np.sin(angles), np.cos(angles)])])
                data = noise(profile, xy, seconds, rng)
                for index, (x, y) in enumerate(xy):
                    name = f"R{radius}S{index}"
                    sensors.append(f"{name},{x:.2f},{y:.2f},{radius} m")
                    write_record(folder / site / size / f"{name}.mseed", data[2:, index], "Z")
            (folder / f"{size}.csv").write_text("\n".join(sensors) + "\n")
        write_record(folder / "centres" / f"{site}.mseed", data[:, 0], "ENZ")
        gb.write_profiles(profile, folder / "true" / f"{site}.model")
    (folder / "sites.csv").write_text("\n".join(sites) + "\n")
    line = ", ".join(f"{SITES[site][0]} {SITES[site][1]}" for site in ("AIT", "KU", "CU", "TMD"))
    gpd.GeoSeries.from_wkt([f"LINESTRING ({line})"], crs="EPSG:4326").to_file(folder / "line.gpkg")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "inputs")
