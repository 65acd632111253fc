import re
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import CRS, points

import gis_basin as gb


def place(stations, name):
    return list(stations.set_index("name").geometry[name].coords)


def test_a_repick_and_a_rejection_reach_the_projects_next_run(desktop, project):
    file = project / "basin.toml"
    file.write_text(re.split(r"\[steps.boreholes\]", file.read_text())[0])
    stations = gb.load(project / "hv" / "stations.gpkg")
    first, second = stations.query("status == 'accepted' and f0 < 5").name[:2]
    f0 = stations.set_index("name").f0
    desktop("desk.open_project", project / "basin.qgz", "EPSG:4326")
    desktop("panel.turn_to", "H/V")

    shown = desktop("panel.click_map", place(stations, second), CRS)
    assert shown["waited"] and shown["drawn"] and shown["peak"] == f0[second]
    assert f"{second}: accepted" in shown["verdict"] and "reliable, 3 of 3" in shown["verdict"]
    assert "next run will reject it" in desktop("panel.press", "Reject")["verdict"]
    desktop("panel.click_map", place(stations, first), CRS)
    assert desktop("panel.click_curve", 1.12 * f0[first])["pick"] is None
    assert desktop("panel.press", "Use this f0")["pick"] == pytest.approx(f0[first], rel=0.02)
    desktop("panel.click_curve", 2 * f0[first])
    picked = desktop("panel.press", "Use this f0")["pick"]
    assert 1.6 < picked / f0[first] < 2.5

    done = desktop("tools.run", "run_project", {"project": file})
    assert done["ok"], done["log"]
    after = gb.load(project / "hv" / "stations.gpkg").set_index("name")
    assert after.f0[first] == picked and after.status[second] == "rejected"
    assert after.f0.drop([first, second]).equals(f0.drop([first, second]))
    assert [layer["name"] for layer in desktop("desk.layers")] == [
        "Edit: stations.csv",
        "hv: stations",
    ]
    shown = desktop("panel.turn_to", "H/V")
    assert f"{first}: picked" in shown["verdict"] and not shown["pending"]
    assert "use the automatic pick" in desktop("panel.press", "Undo")["verdict"]


def test_a_repick_reaches_the_algorithms_next_run_even_on_a_selection(desktop, demo, work):
    for name in ("S01", "S02"):
        shutil.copy(demo / "survey" / "records" / f"{name}.mseed", work)
    stations = work.parent / "stations.gpkg"
    gb.save(points([(0, 0), (900, 0)], name=["S01", "S02"], depth=[9, 1]), stations)
    held = desktop("tools.hold", stations, "selected")
    given = {"records": work, "stations": held["selected"], "out_curves": "TEMPORARY_OUTPUT"}
    assert desktop("tools.run", "hvsr", given)["ok"]
    assert desktop("panel.turn_to", "H/V")["status"] == "accepted"
    assert desktop("panel.press", "Use this f0", 3.25)["pick"] == 3.25
    desktop("panel.choose", "S02")
    assert desktop("panel.press", "Reject")["pick"] == "reject"
    done = desktop("tools.run", "hvsr", given | {"stations": held})
    assert "Your picks from the GIS Basin panel are used" in done["log"]
    assert gb.load(done["out_curves"]).f0.item() == 3.25


def test_profile_and_section_are_cut_where_the_map_is_clicked(desktop, demo, work):
    desktop("desk.open_project", demo / "basin.qgz", "EPSG:3857")
    model = gb.load(demo / "model" / "model.nc")
    x, y = gb.load(demo / "profiles" / "sites.gpkg").geometry[2].coords[0]
    assert "Click the map" in desktop("panel.turn_to", "Profile")["text"]
    shown = desktop("panel.click_map", [(x, y)], CRS)
    assert shown["drawn"] and np.hypot(shown["x"] - x, shown["y"] - y) < 30
    frequency = np.geomspace(0.1, 20, 2000)
    gain = np.abs(gb.transfer_function(model.profile(shown["x"], shown["y"]), frequency))
    assert shown["f0"] == pytest.approx(
        frequency[:-1][(np.diff(gain) < 0) & (gain[1:] > 2)][0], rel=0.01
    )
    facts, zones = shown["facts"], gb.load(demo / "zones/zones.gpkg")
    (zone,) = zones[zones.intersects(shapely.Point(shown["x"], shown["y"]))].itertuples()
    layers = model.profile(shown["x"], shown["y"])
    top_30 = (np.diff(np.append(layers.top, np.inf).clip(0, 30)) / layers.vs).sum()
    assert float(facts["Vs30 (m/s)"]) == pytest.approx(30 / top_30, rel=0.01)
    assert facts["Zone"] == str(zone.zone) and "Plateau (m/s²)" in shown["verdict"]
    desktop("panel.picture", work / "place.png")
    desktop("panel.export", work / "place.xlsx")
    book = pd.read_excel(work / "place.xlsx", sheet_name=None)
    assert book["Spectra"]["Design spectrum (m/s²)"].max() == pytest.approx(zone.plateau, rel=1e-5)
    name = facts["Class by Eurocode 8"]
    plateau = 1.6 * 2.5 * {"B": 1.2, "C": 1.15, "E": 1.4}[name]  # EN 1998-1, table 3.2
    assert book["Spectra"][f"Eurocode 8, class {name} (m/s²)"].max() == pytest.approx(plateau)
    assert book["Profile"]["Vs (m/s)"][0] == pytest.approx(layers.vs[0], rel=0.01)
    assert "outside the model" in desktop("panel.click_map", [(x - 3500, y)], CRS)["text"]

    desktop("panel.turn_to", "Section")
    shown = desktop("panel.click_map", [(x, y - 400), (x, y + 400), (x - 600, y + 400)], CRS)
    assert shown["drawn"] and shown["length"] == pytest.approx(1400, abs=60)
    hole = gb.load(demo / "boreholes/tops.gpkg").iloc[0]
    ends = [(hole.geometry.x + east, hole.geometry.y) for east in (-300, 300)]
    assert hole["name"] in desktop("panel.click_map", ends, CRS)["boreholes"]
    desktop("panel.picture", work / "section.png")

    heights, views = desktop("panel.open_3d")
    assert views and list(heights) == ["The ground", "Base of alluvium", "Base of fill"]
    assert (
        0 < heights["Base of fill"][0] < heights["Base of alluvium"][0] < heights["The ground"][0]
    )
    desktop("panel.picture", work / "3d.png")
    desktop("panel.close_3d")


def test_the_slider_shows_the_voxets_levels(desktop, demo):
    desktop("desk.open_project", demo / "basin.qgz")
    cube = gb.load(demo / "voxet" / "voxet.nc")
    assert desktop("panel.turn_to", "Voxet")["levels"] == cube.depth.values.tolist()
    for index, quantity in ((2, "vs"), (30, "vs"), (12, "vp")):
        cell = cube[quantity].isel(depth=index, x=40, y=55)
        name = desktop("panel.slide", index, quantity)
        assert name.endswith(f"at depth {cell.depth.item():g} m")
        shown = desktop("desk.value_at", name, cell.x.item(), cell.y.item())
        assert shown == [pytest.approx(cell.item()), True]
    desktop("panel.close")
    assert not desktop.children()
