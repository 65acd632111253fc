"""How soon whole jobs finish through the command, beside another version of gis_basin.

Run with nothing else on the machine, where OTHER is a checkout and FIELD holds the field data:
python benchmarks/studies.py OTHER FIELD [JOB ...]

The first round also compiles kernels, so the better of ROUNDS counts; set that variable to change
their number.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from gis_basin.demo.survey import create_demo

ROOT = Path(__file__).parents[1]


def command(checkout, folder, *arguments, **variables):
    line = [sys.executable, "-m", "gis_basin", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)} | variables
    start = time.perf_counter()
    subprocess.run(line, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def record(run, checkout, field, folder):
    path = next((field / "noise-geopsy-pairs").rglob("*.miniseed"))
    yield "H/V of one record", run("hvsr", path, "--out", "hv")


def study(run, checkout, field, folder):
    create_demo(folder / "valley", 0)
    run("init", "study", "--from", "valley/survey", "--set", "pga=1.6")
    yield "The demo's folder to its report", run("run", project := folder / "study/basin.toml")
    project.write_text(re.sub(r"(?m)^pga = .*", "pga = [2.0]", project.read_text("utf-8")), "utf-8")
    yield "The same after a change of the PGA", run("run", project)
    yield "The same, unchanged", run("run", project)


def wellington(run, checkout, field, folder):
    project, inputs = checkout / "data/wellington/basin.toml", field / "wellington"
    yield "Wellington", run("run", project, "--inputs", inputs, "--out", "out")


def demo(run, checkout, field, folder):
    cache = str(folder / "kernels")
    yield "The first demo", run("demo", "first", NUMBA_CACHE_DIR=cache)
    yield "A later demo", run("demo", "later", NUMBA_CACHE_DIR=cache)


def main(other, field, names):
    jobs = {job.__name__: job for job in (record, study, wellington, demo)}
    for name in names or jobs:
        times = {}
        for checkout in [ROOT, other] * int(os.environ.get("ROUNDS", "2")):
            with tempfile.TemporaryDirectory() as folder:
                run = partial(command, checkout, folder)
                for title, seconds in jobs[name](run, checkout, field, Path(folder)):
                    times.setdefault(title, {}).setdefault(checkout, []).append(seconds)
        for title, both in times.items():
            ours, theirs = min(both[ROOT]), min(both[other])
            print(f"{title}: {ours:.1f} s against {theirs:.1f} s, {theirs / ours:.1f} times sooner")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), sys.argv[3:])
