"""The report in a real browser."""

import json
import re
import shutil
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import tomlkit
from matplotlib.text import Text
from PIL import Image
from site_records import record

import gis_basin as gb
from gis_basin.views.report import parts

ODD = "</script><img src=x onerror=alert(1)> & <b>é"
PROJECT = f"""
[project]
format = 1
title = "{ODD}"
crs = "EPSG:32632"
spacing = 100
client = "{ODD}"
author = "{ODD}"
revision = 2
logo = "logo.jpg"
basemap = "streets.geojson"
[steps]
law = {{ tool = "depth_law", a = 80, b = -1.2, scatter = 0.1 }}
depths = {{ tool = "depth_points", stations = "f0.csv", depth_law = "law" }}
ground = {{ tool = "ground", points = "depths" }}
base = {{ tool = "krige_horizon", points = "depths", ground = "ground", title = "{ODD}" }}
[steps.model]
tool = "model"
ground = "ground"
horizons = ["base"]
units = [{{ name = "{ODD}", vs = 300, assumed = true }}]
bedrock = {{ vs = 1800 }}
[steps.shaking]
tool = "spectral_amplification"
model = "model"
pga = 1.5
[steps.zones]
tool = "design_spectra"
model = "model"
response = "shaking.response"
"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Debian's chromium is not installed")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


def opened(browser, report):
    """The page, and a list that gathers its errors, dialogs and requests for other files."""
    page, trouble = browser.new_page(offline=True), []
    page.on("console", lambda line: line.type in ("error", "warning") and trouble.append(line.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on("request", lambda sent: sent.is_navigation_request() or trouble.append(sent.url))
    page.goto(report.as_uri())
    return page, trouble


def test_a_click_shows_the_stations_curve(browser, demo):
    page, trouble = opened(browser, demo / "report.html")
    stations = gb.load(demo / "hv/stations.gpkg")
    page.locator("#station-map circle").nth(20).click()
    assert page.text_content("#station-name") == stations["name"][20]
    points = page.locator("#station-plot polyline").first.get_attribute("points").split()
    x, y = np.array([point.split(",") for point in points], float).T
    assert 0.2 * 100 ** ((x[y.argmin()] - 38) / 392) == pytest.approx(stations.f0[20], rel=0.05)
    assert page.locator("h2").all_text_contents()[:4] == [
        "How sure we are",
        "Assumptions that move the result",
        "The study in brief",
        "Design spectra",
    ]
    assert not trouble


def test_the_first_page_has_the_zones_and_the_design_table(browser, demo):
    page, _ = opened(browser, demo / "report.html")
    thickest = gb.load(demo / "maps/thickness.tif").thickness.max().item()
    assert f"{thickest:.0f} m at most" in page.text_content(".findings")
    assert "Zone 1 has" in page.locator("figure").first.text_content()
    plateaus = page.locator("table").first.locator("td:nth-child(4)").all_text_contents()
    assert plateaus == [f"{own:.3g}" for own in gb.load(demo / "zones/zones.gpkg").plateau]
    assert "The water table is taken to be 3 m deep" in page.text_content(".first")
    assert re.search(r"S69\s*rejected\s*\w", page.text_content("body"))
    page.evaluate(
        "document.querySelectorAll('.verdict ~ :not(h2, ul), .first ~ *').forEach(e => e.remove())"
    )
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 15))
    table = {"name": [ODD, *"abcdefghijklmn"], "x": 4e5 + x, "y": 51e5 + y, "f0": 1 + x / 500}
    pd.DataFrame(table).assign(elevation=500 + y / 100).to_csv(folder / "f0.csv", index=False)
    shapes = [shapely.LineString([(4e5, 51e5), (401e3, 5101e3)]), shapely.Point(400_500, 5_100_200)]
    streets = gpd.GeoDataFrame({"name": ["Rue", "$Église$"]}, geometry=shapes, crs=32632)
    streets.to_crs(4326).to_file(folder / "streets.geojson")
    Image.new("RGB", (2000, 500), "teal").save(folder / "logo.jpg")
    (folder / "basin.corrections.csv").write_text(
        f"layer,name,column,value,was,reason\nf0.csv,a,f0,2,,Check: {ODD}\n", "utf-8"
    )
    (folder / "basin.toml").write_text(PROJECT, "utf-8")
    gb.run(folder / "basin.toml")
    return folder


def test_users_text_stays_text(browser, town):
    page, trouble = opened(browser, town / "results/report.html")
    page.locator("#station-map circle").first.click()
    assert page.text_content("h1") == page.text_content("#station-name") == ODD
    assert f"assumed Vs of {ODD}" in page.text_content(".first")
    assert page.text_content(".parties").split() == f"Client {ODD} Author {ODD} Revision 2".split()
    assert ODD in page.text_content(".signatures") and f"Check: {ODD}" in page.text_content(
        "#corrections"
    )
    assert page.locator(".logo").evaluate("e => e.naturalWidth / e.naturalHeight") == 4
    assert page.locator("b, img[src=x]").count() == 0
    assert not trouble


def test_the_client_is_told_the_assumptions_and_given_no_advice(browser, town):
    page, _ = opened(browser, town / "results/report.html")
    notes = json.loads((town / "results/shaking/step.json").read_text())["notes"]
    assert any(note.endswith("Give plasticity.") for note in notes)
    first = page.text_content(".first")
    assert (
        "plasticity index of 15 is assumed" in first
        and "table is taken to be at the ground" in first
    )
    assert not re.search(r"\b(Give|Measure|Take|Reject) ", page.inner_text("body"))


def test_a_sites_report_opens_on_its_design_table(browser, tmp_path):
    (tmp_path / "suite").mkdir()
    np.savetxt(tmp_path / "suite/a.txt", np.transpose([np.arange(4096) / 100, record(0)]))
    layers = {"name": ODD, "thickness": [20, 0], "vs": [180, 900]}
    pd.DataFrame(layers).to_csv(tmp_path / "site.csv", index=False)
    step = 'records = "suite"\nprofiles = "site.csv"\npga = 1\nrealizations = 2\nunits = "m/s2"'
    text = f'[project]\nformat = 2\nauthor = "{ODD}"\n[steps.site]\ntool = "site_study"\n{step}'
    (tmp_path / "basin.toml").write_text(text, "utf-8")
    gb.run(tmp_path / "basin.toml")
    page, trouble = opened(browser, tmp_path / "results/report.html")
    assert page.locator("table").first.locator("td").all_text_contents()[1:3] == [ODD, "E"]
    assert ODD in page.text_content(".signatures") and not trouble
    assert page.locator("b, img[src=x]").count() == 0


def test_a_catalogue_translates_every_sentence_and_keeps_every_number(
    browser, town, tmp_path, monkeypatch
):
    def text():
        page, _ = opened(browser, project.parent / "results/report.html")
        names = "code, small, script, ul.quiet, td.quiet, td .quiet, #corrections td"
        page.evaluate(f"document.querySelectorAll('{names}').forEach(e => e.remove())")
        return page.text_content("body").replace(ODD, "").replace("UTM zone", "")

    project = shutil.copytree(town, tmp_path / "town") / "basin.toml"
    english, drawn = text(), []
    project.write_text(PROJECT.replace("[steps]", 'language = "xx"\n[steps]'), "utf-8")
    with pytest.raises(gb.InputError, match=r"sentences\.toml"):
        gb.run(project)
    known = tomllib.loads((town / "results/sentences.toml").read_text("utf-8"))
    own = {key: re.sub(r"[a-z]", "ш", key.replace(ODD, "")) for key in known}
    project.with_name("xx.toml").write_text(tomlkit.dumps(own), "utf-8")
    draw = parts.data_uri
    monkeypatch.setattr(parts, "data_uri", lambda figure: drawn.append(figure) or draw(figure))
    gb.run(project)
    left = set(re.findall(r"[a-z]{4,}", text()))
    assert left <= {"basin", *tomllib.loads(PROJECT)["steps"]}
    assert re.findall(r"\d[\d.]*\d", text()) == re.findall(r"\d[\d.]*\d", english)
    labels = {label.get_text() for figure in drawn for label in figure.findobj(Text)}
    assert {"Pшшшшш (ш)", "$Église$"} <= labels and "Period (s)" not in labels

    project.with_name("xx.toml").write_text('"Zone {1}" = "Zona"', "utf-8")
    with pytest.raises(gb.InputError, match="must have the same"):
        gb.run(project)
