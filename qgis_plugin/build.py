"""Build the zip for QGIS's "Install from ZIP": python qgis_plugin/build.py [FOLDER]

Run it in an environment that has gis_basin. The zip carries the library's wheel, and the
description of its tools, from which the algorithms are made until an environment is set up.
"""

import argparse
import importlib.util
import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

PLUGIN = Path(__file__).resolve().parent / "gis_basin_qgis"
ROOT = PLUGIN.parents[1]


def _module(*arguments: str) -> bytes:
    command = [sys.executable, "-m", *arguments]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout


def build(folder: Path) -> Path:
    tools = _module("gis_basin", "tools", "--json")
    version = json.loads(tools)["version"]
    offline = (
        ["--no-build-isolation", "--no-index"] if importlib.util.find_spec("hatchling") else []
    )
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{PLUGIN.name}-{version}.zip"
    with tempfile.TemporaryDirectory(dir=folder) as temporary:
        work = Path(temporary).resolve()
        _module("pip", "wheel", "--quiet", "--no-deps", *offline, "--wheel-dir", str(work), ".")
        (wheel,) = work.glob("*.whl")
        with zipfile.ZipFile(work / target.name, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted([*PLUGIN.rglob("*.py"), *PLUGIN.glob("*.svg")]):
                archive.write(path, path.relative_to(PLUGIN.parent).as_posix())
            metadata = (PLUGIN / "metadata.txt").read_text(encoding="utf-8")
            archive.writestr(f"{PLUGIN.name}/metadata.txt", f"{metadata}version={version}\n")
            archive.writestr(f"{PLUGIN.name}/tools.json", tools)
            archive.write(wheel, f"{PLUGIN.name}/{wheel.name}")
        return (work / target.name).replace(target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Build the QGIS plugin's zip.")
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist")
    print(build(parser.parse_args().folder))
