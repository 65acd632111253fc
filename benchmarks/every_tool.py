"""The time and the memory of every tool and example, on a small input and on ten times as much.

Each runs as its user runs it, from the files to the report: from Python, by the command, and as the
child process of QGIS. The worst steps are listed by time, by growth and by memory. The large input
has ten times the cells and, where the survey is synthetic, ten times its stations. A 3D simulation
keeps its own cells, as its cost is set by the frequency and is stated before it starts.
So does the inversion of gravity, which has a limit.

Run with nothing else on the machine, with the kernels compiled; it takes about an hour:
python benchmarks/every_tool.py [EXAMPLE ...] [python] [command] [qgis]
"""

import json
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import other_tools
import pandas as pd
import psutil

from gis_basin.demo import survey
from gis_basin.workflow.catalogue import TOOLS

ROOT = Path(__file__).resolve().parents[1]
DATA, FIELD = ROOT / "data", ROOT.parent / "shared/field"
OWN_CELLS = re.compile(r'tool = "(earthquake|synthetic_noise|amplification_3d|gravity_depth)"')
IN_PYTHON = """import sys, gis_basin as gb
gb.run(sys.argv[1], progress=lambda _, text: print(text.partition(":")[0], flush=True))"""
WAYS = {
    "python": ["-W", "ignore", "-c", IN_PYTHON],
    "command": ["-m", "gis_basin", "run"],
    "qgis": ["-m", "gis_basin", "run", "--json"],
}


def example(name, folder, **sizes):
    """Write an example as it ships, and return the functions that make its data."""
    made = SimpleNamespace(**runpy.run_path(str(DATA / name / "make_inputs.py")))
    made.main(folder / "inputs", **sizes)
    (folder / "basin.toml").write_bytes((DATA / name / "basin.toml").read_bytes())
    return made


def demo(folder, factor, _):
    sizes = {k: round(getattr(survey, k) * factor) for k in ("_STATIONS", "_DEEP", "_SHALLOW")}
    with patch.multiple(survey, **sizes):
        survey.create_demo(folder, 0)


def kathmandu(folder, factor, random):
    made = example("kathmandu", folder)
    xy = random.uniform([-11_500, -9500], [11_500, 9500], (round(450 * factor), 2)).round()
    bouguer = [made.attraction(*place) for place in xy] + random.normal(-185, 0.1, len(xy))
    gravity = made.table(xy, elevation=made.ground(*xy.T), bouguer=bouguer)
    gravity.to_csv(folder / "inputs/gravity.csv", index=False)
    xy = xy[made.inwards(*xy.T) > 0.05][: round(30 * factor)]
    drilled = made.table(xy, depth=made.basement(*xy.T) + random.uniform(0, 1, len(xy)))
    drilled.to_csv(folder / "inputs/boreholes.csv", index=False)


def almaty(folder, factor, random):
    made = example("almaty", folder)
    xy = random.uniform(500, 12_500, (round(170 * factor), 2))
    stations = {f"S{i:03d}": place for i, place in enumerate(xy, 1)}
    made.write_points(folder / "inputs/stations.csv", stations)
    for name, place in stations.items():
        made.write_station(folder / f"inputs/records/{name}.mseed", place, random)
    project = folder / "basin.toml"
    text = project.read_text("utf-8").replace("radius =", "spacing = 200\nradius =")
    project.write_text(text, "utf-8")


def measured(name, folder, *_):
    text = (DATA / name / "basin.toml").read_text("utf-8")
    inputs = f"inputs = {json.dumps(str(FIELD / name))}"
    (folder / "basin.toml").write_text(re.sub(r"(?m)^inputs = .*", inputs, text), "utf-8")


EXAMPLES = {
    "demo": demo,
    "others": other_tools.write,
    "kathmandu": kathmandu,
    "almaty": almaty,
    "visp": lambda folder, factor, _: example("visp", folder, stations=round(120 * factor)),
    "sichuan": lambda folder, *_: example("sichuan", folder),
    "bangkok": lambda folder, *_: example("bangkok", folder),
    "wellington": lambda *given: measured("wellington", *given),
    "brussels": lambda *given: measured("brussels", *given),
}


def refine(project, factor):
    """Give the project `factor` times the cells."""

    def finer(found):
        return (
            f"{found[1]}{float(found[2]) / (1 if factor == 1 else 3.2):g}"  # which tiles its area
        )

    spacing = r"(?m)^((?:horizontal_)?spacing = )([\d.]+)"
    sections = re.split(r"(?m)^(?=\[)", project.read_text("utf-8"))
    text = "".join(
        own if OWN_CELLS.search(own) else re.sub(spacing, finer, own) for own in sections
    )
    project.write_text(text, "utf-8")


def ended(line, way, steps):
    """The step that a line of output shows to have ended. Python tells of the next one's start."""
    if way == "qgis":
        return json.loads(line).get("step")
    if way == "command":
        return line.partition(":")[0]
    return dict(zip([*steps[1:], "Report"], steps, strict=True)).get(line.strip())


def measure(project, way):
    """The seconds and the peak of resident memory in each step, and in the report."""
    tools = {k: v["tool"] for k, v in tomllib.loads(project.read_text("utf-8"))["steps"].items()}
    for record in project.parent.rglob("step.json"):
        record.unlink()
    shutil.rmtree(next(project.parent.rglob(".figures"), project / "none"), ignore_errors=True)
    command = [sys.executable, "-u", *WAYS[way], str(project)]
    child = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
    readings, costs, last = [0], {}, time.perf_counter()

    def watch():
        with suppress(psutil.Error):
            while child.returncode is None:
                readings.append(child.memory_info().rss)
                time.sleep(0.02)

    def note(step):
        nonlocal last
        now = time.perf_counter()
        costs[step] = tools.get(step, step), now - last, max(readings) / 1e9
        last, readings[:] = now, readings[-1:]

    threading.Thread(target=watch, daemon=True).start()
    for line in child.stdout:
        if (step := ended(line, way, list(tools))) in tools.keys() - costs.keys():
            note(step)
    note("report")
    if child.wait():
        sys.exit(f"{project} failed.")
    return [(step, *own) for step, own in costs.items()]


def main(chosen):
    rows = []
    for name in [own for own in chosen if own in EXAMPLES] or EXAMPLES:
        for factor in (1, 10):
            with tempfile.TemporaryDirectory() as folder:
                EXAMPLES[name](Path(folder), factor, np.random.default_rng(0))
                refine(project := Path(folder, "basin.toml"), factor)
                for way in [own for own in chosen if own in WAYS] or WAYS:
                    rows += [(name, way, factor, *own) for own in measure(project, way)]
    names = ["example", "way", "factor", "step", "tool", "seconds", "GB"]
    table = pd.DataFrame(rows, columns=names)
    whole = table.groupby(names[:3]).agg({"seconds": "sum", "GB": "max"})
    print(whole.unstack().round(1), end="\n\n")
    steps = table.groupby(["example", "step", "tool", "factor"])[names[-2:]].median().unstack()
    # Under a tenth of a second, the clock tells of the machine and not of the step.
    steps["growth", "time"] = steps["seconds", 10] / steps["seconds", 1].clip(0.1)
    steps["growth", "memory"] = steps["GB", 10] / steps["GB", 1]
    for worst in (("seconds", 10), ("growth", "time"), ("GB", 10)):
        print(steps.sort_values(worst, ascending=False).head(10).round(1).to_string(), end="\n\n")
    print("Not run:", ", ".join(sorted(set(TOOLS) - set(table.tool))) or "none")


if __name__ == "__main__":
    main(sys.argv[1:])
