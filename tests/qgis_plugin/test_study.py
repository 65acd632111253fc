"""The New study dialog, on a synthetic office folder with a known depth."""

import shutil

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import CRS, X0, Y0

import gis_basin as gb

FOOT = 0.3048


def truth(x, y):
    return 30 + 0.05 * (x - X0) + 10 * np.sin((y - Y0) / 300)


def office():
    """Stations with the f0 of a known law, and holes beside every fourth."""
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 32)) * [[900], [600]] + [[X0], [Y0]]
    sites = pd.DataFrame({"Site": [f"P{i}" for i in range(32)], "Easting": x, "Northing": y})
    holes = sites[::4].assign(Site=[f"D{i}" for i in range(8)], Easting=x[::4] + 8)
    holes["Depth to bedrock (m)"] = truth(holes.Easting, holes.Northing)
    sites["Elevation (m)"], sites["f0 (Hz)"] = 500.0, (truth(x, y) / 100) ** (-1 / 1.3)
    return sites.round(3), holes.round(2)


@pytest.fixture
def folder(work):
    (folder := work / "Données de Sion").mkdir()
    sites, holes = office()
    sites.to_excel(folder / "mesures.xlsx", index=False)
    holes.to_csv(folder / "drillings.csv", sep=";", decimal=",", index=False)
    return folder


def test_a_folder_becomes_maps_in_one_dialog_and_later_shows_what_is_stale(desktop, folder, work):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    study = work / "Données de Sion study"
    desktop("study.start", CRS)
    shown = desktop("study.type_folder", folder)
    assert shown["roles"] == {"drillings.csv": "boreholes", "mesures.xlsx": "f0"}
    assert shown["preview"] == {"drillings.csv": 8, "mesures.xlsx": 32}
    np.testing.assert_allclose(shown["centre"], (X0 + 450, Y0 + 300), atol=50, rtol=0)
    assert "that of the QGIS project, EPSG:32632" in shown["notes"] and "--" not in shown["notes"]
    shown = desktop("study.select", "mesures.xlsx")
    assert shown["columns"]["f0"] == ["f0 (Hz)", "Hz, as stated"] and not study.exists()
    desktop("study.picture", work / "dialog.png")

    done = desktop("study.run")
    assert done["status"].startswith("Done"), done["status"]
    assert done["clicks"] <= 4 and done["typed"] == str(folder)
    assert done["bar"] == sorted(done["bar"]) and len(set(done["bar"])) > 5 and done["left"][1:]
    assert set(done["steps"].values()) == {"Up to date"}
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    desktop("study.picture", work / "done.png")
    desktop("study.picture", work / "desktop.png", True)
    layers = desktop("desk.layers")
    assert all(layer["valid"] for layer in layers)
    order = [layer["name"].partition(":")[0] for layer in layers]
    order = [order.index(step) for step in ("depths", "maps", "amplification", "classes", "zones")]
    assert order == sorted(order)
    seen = [layer["name"] for layer in layers if layer["seen"]]
    assert seen[0] == "depths: points" and seen[-1] == "maps: Sediment thickness (m)"
    depth, drawn = desktop("desk.value_at", seen[-1], X0 + 450, Y0 + 300)
    assert drawn and depth == pytest.approx(truth(X0 + 450, Y0 + 300), rel=0.05)
    assert desktop("tools.offered", "design_spectra", "response").endswith("shaking/response.nc")
    assert "elevation" in desktop("tools.offered", "krige_horizon", "ground")

    desktop("study.start")
    assert "Every step is up to date" in desktop("study.state", "planned")["status"]
    shown = desktop("study.type_setting", "pga", "2", "planned")
    assert shown["status"].startswith("Stale: shaking, zones.")
    assert desktop("study.state", "idle")["time_3d"].startswith("About ")
    desktop("study.picture", work / "stale.png")
    stopped = desktop("study.run", "shaking")
    assert stopped["status"].startswith("Cancelled") and not desktop.children()
    assert "pga = [2.0]" in (study / "basin.toml").read_text("utf-8")
    assert desktop("desk.layers") == layers

    edited = (study / "basin.toml").read_text("utf-8").replace("pga = [2.0]", "pga = [1]")
    (study / "basin.toml").write_text(edited.replace("azimuth = 90", "azimuth = 80"), "utf-8")
    desktop("study.start")
    shown = desktop("study.state", "planned")
    assert shown["status"].startswith("Stale: west_east.") and shown["editable"]
    assert shown["fields"]["pga"] == "1"
    desktop("study.close")

    desktop("desk.open_project", study / "results" / "basin.qgz")
    check_layouts(desktop("study.print_layouts", work, ["01", "02", "Si", "Zo"]), work)


def check_layouts(layouts, work):
    titles = [layout["title"] for layout in layouts.values()]
    assert titles[:2] == ["Sediment thickness (m)", "Vs30 (m/s), assumed Vs"]
    assert "f0" in titles[2] and "amplification" in titles[3]
    assert titles[-2:] == ["Site classes, assumed Vs", "Zones of like response, assumed Vs"]
    assert all("assumed Vs" in title for title in titles[1:])
    for layout in layouts.values():
        assert layout["linked"] and layout["arrow"]
        assert layout["layers"] == layout["legend"][::-1] and "points" in layout["layers"][0]
        page = layout["boxes"].pop("page")
        assert all(box[2] <= page[2] and box[3] <= page[3] for box in layout["boxes"].values())
    # The map lies on the paper, at the scale that the bar is drawn to.
    first = next(iter(layouts.values()))
    left, top, right, bottom = first["boxes"]["map"]
    assert 800 < (right - left) / 1000 * first["scale"] < 1400
    left, top, right, bottom = (round(side * 80 / 25.4) for side in first["boxes"]["map"])
    picture = plt.imread(work / "01.png")[top:bottom, left:right, :3]
    assert (np.ptp(picture, axis=2) > 0.1).mean() > 0.5


def test_questions_name_the_dialogs_fields_and_corrections_answer_them(desktop, folder, work):
    holes = office()[1].rename(columns={"Depth to bedrock (m)": "Depth"})
    holes.assign(Depth=holes.Depth / FOOT, Thickness=3.0).to_csv(folder / "drillings.csv", index=0)
    desktop("study.start", "EPSG:3857")  # a web map's CRS says nothing of the survey's
    shown = desktop("study.type_folder", folder, "idle")
    assert "is the depth to bedrock? Answer under “Columns”" in shown["status"]
    assert "which CRS are its coordinates in? Answer under “CRS”" in shown["notes"]
    desktop("study.picture", work / "asked.png")
    desktop("study.choose_crs", CRS)
    shown = desktop("study.choose", "depth", "Depth")
    assert shown["columns"]["depth"] == ["Depth", "m, presumed"] and "law" in shown["steps"]
    desktop("study.choose", "depth", "ft", True, "now")
    assert "waves" in desktop("study.tick_3d")["steps"]
    assert desktop("study.run", "ground")["status"].startswith("Cancelled")
    holes = gb.load(work / "Données de Sion study/results/depths/points.gpkg")
    np.testing.assert_allclose(holes.depth, truth(holes.geometry.x, holes.geometry.y), rtol=0.03)
    desktop("study.close")


def test_cones_and_wells_go_into_the_model(desktop, folder, work):
    depth = np.arange(0.2, 4, 0.2)
    cones = [
        pd.DataFrame({"sounding": f"C{i}", "x": X0 + 200 * i, "y": Y0 + 300, "depth": depth})
        for i in range(1, 4)
    ]
    readings = {"qc (MPa)": 0.5, "fs (kPa)": 20}  # a soft clay
    pd.concat(cones).assign(**readings).to_csv(folder / "cpt.csv", index=False)
    wells = office()[0][["Easting", "Northing"]][:6] + 20
    wells.assign(**{"water depth (m)": 2 + np.arange(6) / 5}).to_csv(folder / "wells.csv")
    desktop("study.start", CRS)
    shown = desktop("study.type_folder", folder)
    assert [shown["roles"][name] for name in ("cpt.csv", "wells.csv")] == ["soundings", "water"]
    desktop("study.type_setting", "spacing", "50")
    done = desktop("study.run")
    assert done["status"].startswith("Done"), done["status"]
    assert all(layer["valid"] for layer in desktop("desk.layers"))
    model = gb.load(work / "Données de Sion study/results/model/model.nc")
    assert model.sample(X0 + 400, Y0 + 300, depth=2).vs < 150


def test_an_empty_folder_is_told_what_a_study_needs(desktop, work):
    desktop("study.start")
    assert "A study needs the depth" in desktop("study.type_folder", work, "idle")["status"]
    desktop("study.close")


def test_loaded_layers_count_as_they_are_filtered(desktop, work):
    paths = work / "forages.gpkg", work / "mesures.gpkg"
    for table, path in zip(office()[::-1], paths, strict=True):
        places = gpd.points_from_xy(table.pop("Easting"), table.pop("Northing"), crs=CRS)
        gpd.GeoDataFrame(table, geometry=places).to_crs(4326).to_file(path)
    desktop("study.start")
    shown = desktop("study.tick_layers", paths, "Site <> 'P1'")
    assert sorted(shown["roles"].values()) == ["boreholes", "f0"], shown["status"]
    assert sorted(shown["preview"].values()) == [8, 31] and "zones" in shown["steps"]
    desktop("study.picture", work / "layers.png")
    desktop("study.close")


def test_profiles_and_records_become_a_site_study(desktop, field, reference, work):
    shutil.copytree(field / "strong-motion/suite", (data := work / "site") / "suite")
    profiles = pd.read_csv(reference / "eql_profiles.csv")
    profiles.query("profile == 'soft_clay'").to_csv(data / "vs.csv", index=False)
    desktop("study.start", CRS)
    desktop("study.type_folder", data)
    shown = desktop("study.type_setting", "pga", "2")
    desktop("study.picture", work / "site.png")
    assert list(shown["steps"]) == ["site"]
    done = desktop("study.run")
    assert done["status"].startswith("Done"), done["status"]
    spectra = pd.read_csv(work / "site study/results/site/spectra.csv")
    assert spectra["rock (m/s2)"].max() == pytest.approx(2.5 * 2, rel=0.02)
