import re
import shutil

import numpy as np
import pytest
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
    assert desktop("panel.click_curve", 1.3 * f0[first])["pick"] is None
    picked = desktop("panel.press", "Use this f0")["pick"]
    assert picked == pytest.approx(1.3 * f0[first], rel=0.05)

    done = desktop("tools.run", "run_project", {"project": file})
    assert done["ok"], done["log"]
    after = gb.load(project / "hv" / "stations.gpkg").set_index("name")
    assert after.f0[first] == picked and after.status[second] == "rejected"
    assert after.f0.drop([first, second]).equals(f0.drop([first, second]))
    assert [layer["name"] for layer in desktop("desk.layers")] == ["hv: stations"]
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


def test_profile_and_section_are_cut_where_the_map_is_clicked(desktop, demo):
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
    assert "outside the model" in desktop("panel.click_map", [(x - 3500, y)], CRS)["text"]

    desktop("panel.turn_to", "Section")
    shown = desktop("panel.click_map", [(x, y - 400), (x, y + 400), (x - 600, y + 400)], CRS)
    assert shown["drawn"] and shown["length"] == pytest.approx(1400, abs=60)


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
