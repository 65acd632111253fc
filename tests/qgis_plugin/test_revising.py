"""The second pass over a study, as a reviewer would ask for it."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import CRS, raster

import gis_basin as gb


def own_maps(layouts):
    """Each layout draws the layer that its title names, and that alone of the maps."""
    for name, layout in layouts.items():
        subject = layout["drawn"][-1].partition(": ")[2]
        subject = {"polygons": "Site classes", "zones": "Zones of like response"}.get(
            bare := subject.removesuffix(", assumed Vs"), bare
        )
        assert subject in name and layout["legend"][0][0].split()[0] == subject.split()[0], name
    return [layout["drawn"][-1] for layout in layouts.values()]


def test_four_changes_reach_the_second_run(desktop, demo, work):
    folder = shutil.copytree(demo / "survey", work / "survey")
    (folder / "outline.gpkg").unlink()
    raw = {path: path.read_bytes() for path in folder.glob("*.csv")}
    study = work / "survey study"
    out = study / "results"
    desktop("study.start", CRS)
    desktop("study.type_folder", folder)
    for name, text in {"spacing": "40", "pga": "1.6", "revision": "A"}.items():
        desktop("study.type_setting", name, text, "now")
    assert desktop("study.run")["status"].startswith("Done")
    desktop("study.close")
    desktop("desk.open_project", out / "basin.qgz")
    first = own_maps(desktop("sheets.describe"))
    gain = next(name for name in first if "PGA amplification" in name)
    desktop("sheets.restyle", gain, "My own title")

    f0 = gb.load(out / "hv/stations.gpkg").set_index("name").f0
    desktop("panel.turn_to", "H/V")
    desktop("panel.choose", "S01")
    desktop("panel.press", "Use this f0", picked := round(1.1 * f0["S01"], 2))
    desktop("panel.close")
    assert not desktop("sheets.edit", "depths: points", "B01", {"depth": 1.0})
    was = gb.load(out / "boreholes/tops.gpkg").set_index("name").depth["B01"]
    edits = {"depth": was + 9, "reason for the edit": "=Core re-logged, 2026"}
    assert desktop("sheets.edit", "Edit: boreholes", "B01", edits)

    desktop("study.start")
    shown = desktop("study.state")
    assert shown["editable"] and shown["fields"]["pga"] == "1.6"
    west, south, east, north = gb.load(out / "depths/points.gpkg").total_bounds
    corners = [(west, south), (east, south), (east + 40, north), (west - 40, north)]
    shown = desktop("study.draw_outline", corners, CRS)
    assert shown["data"] == str(folder) and shown["fields"]["spacing"] == "40"
    assert shown["roles"]["../survey study/drawn_outline.gpkg"] == "outline"
    for name, text in {"pga": "2.4", "water_table": "4", "floor": "90", "revision": "B"}.items():
        desktop("study.type_setting", name, text, "now")
    done = desktop("study.run")
    assert done["status"].startswith("Done"), done["status"]
    desktop("study.picture", work / "revised.png")
    desktop("study.close")

    depths = gb.load(out / "depths/points.gpkg").set_index("name")
    assert depths.f0["S01"] == picked and depths.depth["B01"] == pytest.approx(was + 9)
    thickness = gb.load(out / "maps/thickness.tif").thickness
    hole = depths.geometry["B01"]
    assert thickness.sel(x=hole.x, y=hole.y, method="nearest") == pytest.approx(was + 9, abs=5)
    assert not (thickness.where((thickness.y < south - 40) | (thickness.y > north + 40)) > 0).any()
    assert "drawn_outline.gpkg" in (out / "bedrock/step.json").read_text()
    spectra = gb.load(out / "zones/spectra.nc")
    assert spectra.rock.sel(period=0).item() == pytest.approx(2.4, rel=0.01)
    assert '"B": 0.9' in spectra.code_table
    log = pd.read_csv(study / "basin.corrections.csv")
    assert log.reason.tolist() == ["'=Core re-logged, 2026"]
    assert raw == {path: path.read_bytes() for path in raw}
    assert (study / "revisions/A/report.html").is_file()

    layouts = desktop("sheets.describe")
    assert own_maps(layouts) == [name.replace("0.16g", "0.24g") for name in first]
    gain = gain.replace("0.16g", "0.24g")
    assert [own["drawn"][-1] for own in layouts.values() if own["title"] == "My own title"] == [
        gain
    ]
    legends = desktop("sheets.legends")
    assert [name for name, own in legends.items() if own[0][1] == "#000000" and own[1:]] == [gain]
    assert all(layer["valid"] for layer in desktop("desk.layers"))
    desktop("sheets.export", work)


STUDY = """# mine
[project]
format = 2
[steps.model]
tool = "model"
ground = "dem.tif"
horizons = ["base.tif"]
units = [{name = "clay", vs = 200}]
bedrock = {vs = 1500}
[steps.shaking]  # as agreed
tool = "spectral_amplification"
model = "model"
pga = [1.0]
realizations = 2
[steps.zones]
tool = "design_spectra"
model = "model"
response = "shaking.response"
zones = 2
"""


@pytest.fixture
def by_hand(work):
    gb.save(raster(lambda x, y: 5 + x / 15, "depth"), work / "base.tif")
    gb.save(raster(lambda x, y: 500 + 0 * x, "elevation"), work / "dem.tif")
    (work / "basin.toml").write_text(STUDY)
    return work / "basin.toml"


def test_the_form_edits_a_project_file_that_was_typed(desktop, by_hand):
    before = by_hand.read_text()
    desktop("study.start")
    assert desktop("study.type_folder", by_hand.parent)["fields"]["pga"] == "1"
    desktop("study.type_setting", "pga", "3", "now")
    assert desktop("study.run")["status"].startswith("Done")
    desktop("study.close")
    assert by_hand.read_text() == before.replace("[1.0]", "[3.0]")


def test_a_saved_project_keeps_its_users_changes_through_a_run_from_outside(desktop, by_hand):
    gb.run(by_hand)
    desktop("desk.open_project", saved := by_hand.parent / "results/basin.qgz")
    desktop("sheets.restyle", "zones: zones", "My zones")
    desktop("sheets.add_own", "Mine", "shaking: PGA amplification, level 0.1g")
    desktop("sheets.save_and_reopen", saved)
    desktop("desk.clear")
    text = by_hand.read_text().replace("[1.0]", "[4.0]\nperiods = [0.2, 2]")
    by_hand.write_text(text.replace("zones = 2", "zones = 4"))
    gb.run(by_hand)
    assert not list(saved.parent.glob("*kept*"))

    desktop("desk.open_project", saved.with_name(".basin.qgz"))
    fresh, plain = desktop("sheets.legends"), desktop("sheets.describe")
    desktop("desk.open_project", saved)
    legends, layouts = desktop("sheets.legends"), desktop("sheets.describe")
    zones = legends.pop("zones: zones")
    assert zones[0][1] == "#000000" and [z[0] for z in zones] == [
        z[0] for z in fresh.pop("zones: zones")
    ]
    assert legends == fresh and all(layer["valid"] for layer in desktop("desk.layers"))
    assert layouts.pop("Mine")["drawn"] == ["shaking: PGA amplification, level 0.41g"]
    assert layouts.pop(last := max(layouts))["title"] == "My zones"
    assert layouts == {name: own for name, own in plain.items() if name != last}
    ends = [label for label, _ in legends["shaking: PGA amplification, level 0.41g"]]
    assert all(re.fullmatch(r"[≤≥]? ?\d(\.\d5?)?", label) for label in ends), ends


def test_a_dispersion_curve_is_picked_anew_on_its_other_ridge(desktop, work):
    import obspy

    frequency, offsets = np.fft.rfftfreq(1000, 0.002), 10 + 2.0 * np.arange(48)
    lags = -2j * np.pi * np.outer(offsets, frequency)
    waves = (np.exp(lags / 200) + 0.7 * np.exp(lags / 330)) * np.exp(
        -(((frequency - 25) / 25) ** 2)
    )
    (work / "shots").mkdir()
    for seed in range(3):  # synthetic
        data = np.fft.irfft(waves) + np.random.default_rng(seed).normal(0, 2e-4, (48, 1000))
        shot = obspy.Stream(obspy.Trace(own.astype("f4"), {"delta": 0.002}) for own in data)
        shot.write(work / f"shots/{seed}.su", "SU")
    step = 'tool = "masw"\nshots = "shots"\ngeophone_spacing = 2\nsource_position = -10'
    (work / "basin.toml").write_text(f"[project]\nformat = 2\n[steps.line]\n{step}\n")

    def run():
        assert desktop("tools.run", "run_project", {"project": work / "basin.toml"})["ok"]
        return gb.load(work / "results/line/curve.nc").velocity

    automatic = run()
    np.testing.assert_allclose(automatic.sel(frequency=slice(15, 35)), 200, rtol=0.03)
    desktop("panel.turn_to", "Dispersion")
    desktop("panel.click_image", [(20, 310), (30, 350)])
    desktop("panel.press", "Use these picks")
    desktop("panel.click_image", [(14, 200), (17, 200)])
    assert "uses your picks" in desktop("panel.press", "Reject this stretch")["hint"]
    desktop("panel.picture", work / "dispersion.png")
    picked = run()
    np.testing.assert_allclose(picked.sel(frequency=slice(21, 29)), 330, rtol=0.04)
    assert picked.sel(frequency=slice(14.5, 16.5)).isnull().all()
    desktop("panel.turn_to", "Dispersion")
    desktop("panel.press", "Undo all")
    assert run().equals(automatic)
