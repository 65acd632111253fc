"""A synthetic project with the tools that no example uses, for `every_tool.py`."""

import numpy as np
import pandas as pd

PROJECT = """
[project]
format = 2
crs = "EPSG:32632"
spacing = 50
extent = [500000, 5000000, 504000, 5003000]
[steps]
few = {tool = "import_points", file = "few.csv"}
krige = {tool = "krige", points = "many.csv", value = "depth"}
local = {tool = "krige_local", points = "many.csv", value = "depth"}
spline = {tool = "minimum_curvature", points = "many.csv", value = "depth"}
scores = {tool = "normal_scores", points = "many.csv", value = "depth"}
cokrige = {tool = "cokrige", points = "few", value = "depth", secondary = "krige"}
cosimulate = {tool = "cosimulate", points = "few", value = "depth", secondary = "krige"}
ground = {tool = "ground", level = 0.0}
base = {tool = "import_surface", file = "base.xyz", vertical = "depth", ground = "ground"}
holes = {tool = "import_boreholes", file = "holes.ags"}
cones = {tool = "import_soundings", files = "cones.csv"}
cone_vs = {tool = "sounding_vs", soundings = "cones"}
located = {tool = "locate_profiles", points = "profiles.csv"}
curve = {tool = "import_curve", file = "curve.csv"}
profiles = {tool = "import_profiles", files = "site.csv"}
written = {tool = "export_profiles", profiles = "profiles"}
model = {tool = "model", ground = "ground", horizons = ["base"], units = [{name = "soil", vs = "generic"}], bedrock = {vs = 1500}}
fitted = {tool = "condition_model", model = "model", profiles = "cone_vs"}
sample = {tool = "sample", model = "fitted", points = "many.csv", depth = "depth"}
shaking = {tool = "spectral_amplification", model = "fitted", pga = [0.3, 1.5, 6]}
special = {tool = "special_ground", model = "fitted", soundings = "cones", response = "shaking.response"}
hazard = {tool = "surface_hazard", response = "shaking.response", curves = "hazard.csv"}
observed = {tool = "observed_amplification", records = "quakes", stations = "stations.csv", units = "m/s2"}
hv = {tool = "hvsr", records = "noise", accept = "any"}
corrected = {tool = "corrected_hv", curves = "hv.curves", stations = "stations.csv"}
site = {tool = "site_study", records = "suite", profiles = "site.csv", pga = [2.0], units = "m/s2"}
"""  # noqa: E501


def depth(x, y):
    return 60 + 25 * np.sin(x / 700) * np.cos(y / 500)


def write_record(path, station, samples):
    import obspy

    path.parent.mkdir(exist_ok=True)
    start = obspy.UTCDateTime(86_400 * int(path.stem[-1]))
    about = {"station": station, "sampling_rate": 100, "starttime": start}
    traces = (obspy.Trace(own, about | {"channel": f"HN{c}"}) for own, c in zip(samples, "ENZ"))  # noqa: B905
    obspy.Stream(traces).write(path, format="MSEED")


def write_ags(path, holes):
    rows = [["GROUP", "LOCA"], ["HEADING", "LOCA_ID", "LOCA_NATE", "LOCA_NATN"]]
    rows += [["UNIT", "", "m", "m"], *(["DATA", h.name, h.x, h.y] for h in holes.itertuples())]
    rows += [["GROUP", "GEOL"], ["HEADING", "LOCA_ID", "GEOL_TOP", "GEOL_BASE", "GEOL_GEOL"]]
    rows += [["UNIT", "", "m", "m", ""]]
    rows += [["DATA", h.name, 0, h.depth, "clay"] for h in holes.itertuples()]
    path.write_text("".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows))


def write(folder, factor, random):
    def points(count):
        x, y = random.uniform([5e5, 5e6], [504e3, 5003e3], (round(count * factor), 2)).round().T
        table = pd.DataFrame({"name": [f"P{i}" for i in range(len(x))], "x": x, "y": y})
        return table.assign(depth=(depth(x, y) + random.normal(0, 2, len(x))).round(1))

    def by_depth(count, depths):
        return points(count).drop(columns="depth").merge(pd.DataFrame({"depth": depths}), "cross")

    cones, profiles = by_depth(30, np.arange(0.1, 15, 0.1)), by_depth(10, np.arange(1.0, 30))
    cones["qc (MPa)"], cones["fs (kPa)"] = random.lognormal(1.5, 0.3, len(cones)), 40
    stations = points(6).drop(columns="depth").assign(vs30=900, role="rock")
    stations.loc[1:, ["vs30", "role"]] = 300, "basin"
    frequency, years = np.geomspace(1, 20, round(40 * factor)), np.repeat([50, 500, 5000, 2e4], 4)
    hazard = {"return_period": years, "period": [0, 0.2, 1, 3] * 4}
    hazard["psa (m/s2)"] = np.tile([1, 2.4, 0.9, 0.2], 4) * (years / 500) ** 0.4
    tables = {
        "few": points(30),
        "many": points(300),
        "cones": cones,
        "profiles": profiles.assign(vs=150 + 8 * profiles.depth),
        "stations": stations,
        "curve": pd.DataFrame({"frequency": frequency, "velocity": 150 + 400 / frequency}),
        "site": pd.DataFrame({"thickness": [5, 15, 25, 0], "vs": [150, 240, 400, 900]}),
        "hazard": pd.DataFrame(hazard),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    x, y = (own.ravel() for own in np.mgrid[5e5 : 504_001 : 40 / factor**0.5, 5e6:5_003_030:30])
    np.savetxt(folder / "base.xyz", np.column_stack([x, y, depth(x, y)]), "%.3f")
    write_ags(folder / "holes.ags", points(100))
    for name in stations["name"]:
        write_record(folder / f"noise/{name}.mseed", name, random.normal(size=(3, 60_000)))
        for event in range(3):
            shaking = random.normal(size=(3, 4000)) * np.hanning(4000) / 30
            write_record(folder / f"quakes/{name}_{event}.mseed", name, shaking)
    for number in range(round(2 * factor)):
        shaking = random.normal(size=(1, 2500)) * np.hanning(2500) ** 2
        write_record(folder / f"suite/R{number}_0.mseed", f"R{number}", shaking)
    (folder / "basin.toml").write_text(PROJECT)
