"""Store a small synthetic project with its results, for every later version to open.

    python tests/stored/make.py

Run it once for each format, when that is released. It never replaces an archive.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

sys.path.insert(0, str(Path(__file__).parents[1]))

from helpers import CRS, X0, Y0, grid, noise, points, raster, stream
from stored_contents import contents
from structures import lines

import gis_basin as gb
from gis_basin._version import FORMAT

PROJECT = f"""
[project]
format = {FORMAT}
title = "Synthetic, and of every kind"
crs = "{CRS}"
spacing = 100
seed = 3
inputs = "inputs"

[steps]
hv = {{ tool = "hvsr", records = "curves", stations = "stations.csv" }}
law = {{ tool = "depth_law", boreholes = "holes.csv", stations = "hv" }}
depths = {{ tool = "depth_points", stations = "hv", depth_law = "law" }}
ground = {{ tool = "ground", dem = "dem.tif" }}
soil = {{ tool = "krige_horizon", points = "depths", ground = "ground", reach = 2000 }}
drawn = {{ tool = "simulate_horizons", points = "depths", ground = "ground", depths = ["depth"], realizations = 4, reach = 2000 }}
faulted = {{ tool = "contour_horizon", ground = "ground", contours = "base.csv", faults = "thrust.gpkg", reach = 2000 }}
samples = {{ tool = "average_logs", logs = "well.csv" }}
laws = {{ tool = "calibrate_laws", samples = "samples" }}
profile = {{ tool = "invert", files = ["curve.csv"], layers = 2, models = 1000, site = "Zürich 007" }}
velocities = {{ tool = "velocity_law", vs0 = 150, exponent = 0.3, relative_error = 0.1 }}
prints = {{ tool = "fingerprints", curves = "hv" }}
migrated = {{ tool = "migrate_curves", fingerprints = "prints", stations = "hv", velocity_law = "velocities" }}

[steps.basin]
tool = "model"
ground = "ground"
horizons = ["soil", "faulted"]
depth_law = "law"
laws = "laws"
units = [
    {{ name = "argile", vs = "implied", vp = "kitsunezaki", qs = {{ law = "kawabe", frequency = 2 }} }},
    {{ name = "marl", vs = {{ law = "exponential", start = 600, limit = 1200, rate = 0.004, origin = "top" }}, vp = {{ law = "ratio", ratio = 2.2 }} }},
]
bedrock = {{ name = "all" }}

[steps.region]
tool = "embed"
model = "basin"
background = "cube.nc"
vertical_blend = 100

[steps.final]
tool = "near_surface"
model = "region"
vs30 = "vs30.tif"

[steps.amplification]
tool = "amplification"
model = "basin"
frequency = [1, 2.5]

[steps.section]
tool = "section"
model = "final"

[steps.voxet]
tool = "voxet"
model = "final"
vertical_spacing = 100

[steps.zarr]
tool = "voxet"
model = "basin"
vertical_spacing = 100
format = "zarr"
"""  # noqa: E501


def write_inputs(folder):
    (folder / "curves").mkdir(parents=True)
    on, random = grid(1200, 800, 100), np.random.default_rng(0)
    xy = random.uniform(50, [1150, 750], (12, 2)).round()
    depth = 25 + 0.03 * xy[:, 0] + 0.02 * xy[:, 1]
    table = pd.DataFrame({"name": [f"{n:03}" for n in range(12)], "x": X0 + xy[:, 0]})
    table["y"] = Y0 + xy[:, 1]
    table.to_csv(folder / "stations.csv", index=False)
    table.assign(depth=depth.round(1))[:7].to_csv(folder / "holes.csv", index=False)
    for name, f0 in zip(table.name, (depth / 100) ** (-1 / 1.3), strict=True):
        curve = gb.hvsr(stream(noise(f0, seed=int(name))), frequency=np.geomspace(0.3, 15, 90))
        gb.save(curve, folder / f"curves/{name}.hv")
    east, north = (axis.ravel() for axis in np.meshgrid(on.x - X0, on.y - Y0))
    base = {"x": X0 + east, "y": Y0 + north, "depth": np.where(east > 700, 150, 320) + 0.02 * north}
    pd.DataFrame(base).to_csv(folder / "base.csv", index=False)
    logged = np.arange(100.0, 900, 5)
    log = {"depth": logged, "vp": 3200 + logged, "vs": 1700 + 0.6 * logged, "density": 2400}
    pd.DataFrame(log).to_csv(folder / "well.csv", index=False)
    frequency = np.geomspace(2, 20, 12)
    speed = gb.dispersion(gb.Profile([15, 0], [500, 1600], [200, 800], [1800, 2100]), frequency)
    curve = {"frequency": frequency, "velocity": speed, "std": 0.04 * speed}
    pd.DataFrame(curve).to_csv(folder / "curve.csv", index=False)
    axes = {"depth": [0, 3000.0], "y": [Y0 - 1e3, Y0 + 2e3], "x": [X0 - 1e3, X0 + 3e3]}
    vs = np.array([2000.0, 3200])[:, None, None] + [[0, 300], [100, 500]]
    layers = {
        "dem.tif": raster(lambda east, north: 500 + 0.01 * east + 0.02 * north, "elevation", on),
        "vs30.tif": raster(lambda east, north: 230 + 0.05 * east + 0 * north, "vs30", on),
        "thrust.gpkg": lines([[(400, 900), (400, -100)]], name="F", dip=35, dip_direction=90),
        "cube.nc": xr.Dataset({"vs": (tuple(axes), vs)}, axes).rio.write_crs(CRS),
    }
    for name, layer in layers.items():
        gb.save(layer, folder / name)


def write_saved(folder):
    """What is saved from Python, with the laws that the project has not."""
    folder.mkdir()
    rules = [
        gb.PowerLaw(150, 0.3),
        gb.LinearLaw(400, 2, 700),
        gb.BrokenPowerLaw(81, 0.45, 100, 155, 0.344),
        gb.TableLaw([0, 100], [900, 1300], origin="top"),
    ]
    units = [gb.Unit(f"unit {n}", vs=rule, qs=np.inf) for n, rule in enumerate(rules)]
    rock = gb.Unit("rock", vs="sichuan", vp="sichuan_mesozoic")
    model = gb.Model(10, [20, 60, 150, 200], units, rock, grid=grid(300, 200, 100))
    source = gb.Force(X0 + 50, Y0 + 50, 0, up=1e6, pulse=gb.Ricker(1))
    receivers = points([[250, 150]], name=["101E0503"])
    motion = gb.simulate(model, sources=[source], receivers=receivers, duration=2, spacing=50)
    gb.save(model, folder / "model.nc")
    gb.save(motion, folder / "motion.nc")


if __name__ == "__main__":
    archive = Path(__file__).parent / f"format{FORMAT}"
    if archive.with_suffix(".zip").exists():
        sys.exit(f"Format {FORMAT} is stored already.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_inputs(folder / "inputs")
        write_saved(folder / "saved")
        (folder / "basin.toml").write_text(PROJECT, "utf-8")
        files = [p for step in gb.run(folder / "basin.toml").values() for p in step.values()]
        files += (folder / "saved").iterdir()
        listed = {path.relative_to(folder).as_posix(): contents(gb.load(path)) for path in files}
        (folder / "contents.json").write_text(json.dumps(listed, indent=1), "utf-8")
        (folder / "results/report.html").unlink()
        shutil.make_archive(str(archive), "zip", folder)
