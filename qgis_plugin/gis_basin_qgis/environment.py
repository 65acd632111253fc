"""The Python environment that holds gis_basin: choosing, finding, checking and creating it."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable, Iterable

from qgis.core import QgsApplication, QgsSettings

from . import child
from .child import Cancelled, Failure

Stop = Callable[[], bool]

HERE = Path(__file__).parent
VARIABLE = "GIS_BASIN_PYTHON"
NOT_SET_UP = (
    "GIS Basin has no Python environment yet. Choose Plugins > GIS Basin > Set up, or name the "
    f"Python that has gis_basin in the environment variable {VARIABLE}."
)
_SETTING = "gis_basin/python"
_LEAST_PYTHON = (3, 11)


def home() -> Path:
    """The plugin's folder in the user's profile, which outlives an upgrade of the plugin."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "gis_basin"


def chosen() -> str:
    return os.environ.get(VARIABLE) or str(QgsSettings().value(_SETTING, "") or "")


def choose(python: str, catalogue: dict[str, Any]) -> None:
    QgsSettings().setValue(_SETTING, python)
    remember(python, catalogue)


def required() -> str:
    python = chosen()
    if not python:
        raise Failure(NOT_SET_UP)
    if not Path(python).is_file():
        raise Failure(f"{python} is no longer there. Choose Plugins > GIS Basin > Set up.")
    return python


def python_of(path: Path) -> Path:
    """The interpreter in an environment's folder, or the path itself if it is no folder."""
    if not path.is_dir():
        return path
    names = ("bin/python", "Scripts/python.exe", "python.exe", "bin/python3", "python")
    return next((path / name for name in names if (path / name).is_file()), path / names[0])


def bundled() -> dict[str, Any]:
    """The tools and the version of the library that came with the plugin."""
    return json.loads((HERE / "tools.json").read_text(encoding="utf-8"))


def known_tools() -> dict[str, Any]:
    """What the chosen environment last said of its tools, or else the bundled description."""
    with suppress(OSError, ValueError, KeyError, Failure):
        kept = json.loads((home() / "tools.json").read_text(encoding="utf-8"))
        if kept.pop("python") == chosen():
            _check_version(kept)
            return kept
    return bundled()


def remember(python: str, catalogue: dict[str, Any]) -> None:
    with suppress(OSError):  # in a read-only profile the tools are asked for each time
        home().mkdir(parents=True, exist_ok=True)
        text = json.dumps({**catalogue, "python": python})
        (home() / "tools.json").write_text(text, encoding="utf-8")


def ask_tools(python: str, cancelled: Stop = lambda: False) -> dict[str, Any]:
    """The tools of the library in an environment, if its version suits the plugin."""
    try:
        text = child.output([python, "-m", "gis_basin", "tools", "--json"], cancelled)
        start = re.search(r"^\{", text, re.MULTILINE)  # warnings may come first
        catalogue, _ = json.JSONDecoder().raw_decode(text, start.start() if start else 0)
    except ValueError as error:
        raise Failure(f"{python} is not a Python with gis_basin.") from error
    except Failure as error:
        if "No module named gis_basin" in str(error):
            raise Failure(f"{python} has no gis_basin.") from error
        raise
    _check_version(catalogue)
    return catalogue


def check(python: str, cancelled: Stop) -> dict[str, Any]:
    """Like `ask_tools`, but the packages that the library needs must load too."""
    catalogue = ask_tools(python, cancelled)
    child.output([python, "-c", "import gis_basin.workflow.runner, netCDF4"], cancelled)
    return catalogue


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d+", version)[:3])


def _check_version(catalogue: dict[str, Any]) -> None:
    own, version = bundled(), catalogue["version"]
    if _numbers(version) < _numbers(own["version"]):
        raise Failure(
            f"The environment has gis_basin {version}, and this plugin needs {own['version']} or "
            "later. Create an environment under Plugins > GIS Basin > Set up."
        )
    if catalogue["format"] > own["format"]:
        raise Failure(
            f"gis_basin {version} is too new for this plugin, which was made for "
            f"{own['version']}. Install the plugin that came with it."
        )


def _existing(paths: Iterable[str | Path | None]) -> list[str]:
    found = (python_of(Path(path)) for path in paths if path)
    # Windows puts stand-ins for Python into WindowsApps that open its shop.
    return list(
        dict.fromkeys(str(p) for p in found if p.is_file() and "WindowsApps" not in p.parts)
    )


def candidates() -> list[str]:
    """The interpreters that may have gis_basin, the likeliest first."""
    user, command = Path.home(), shutil.which("gis-basin")
    places: list[str | Path | None] = [chosen(), home() / "environment"]
    places += [command and Path(command).resolve().parents[1]]
    places += [os.environ.get(name) for name in ("VIRTUAL_ENV", "CONDA_PREFIX")]
    for pattern in (".venv", ".virtualenvs/*", ".venvs/*", "venvs/*", "pipx/venvs/gis?basin"):
        places += sorted(user.glob(pattern))
    places += user.glob(".local/share/*/*/gis?basin")  # pipx and uv
    with suppress(OSError, ValueError):
        places += (user / ".conda" / "environments.txt").read_text(encoding="utf-8").splitlines()
    return _existing([*places, shutil.which("python3"), shutil.which("python")])


def find(log: Callable[[str], Any], cancelled: Stop) -> tuple[str, dict[str, Any]]:
    for python in candidates():
        try:
            return python, check(python, cancelled)
        except Cancelled:
            raise
        except Failure as error:
            log(str(error) if python in str(error) else f"{python}: {error}")
    raise Failure("No environment with gis_basin was found. Create one, or name its Python.")


def _base_python(cancelled: Stop) -> str:
    """A Python that is new enough for the library, and can make an environment."""
    names = ("python3.13", "python3.12", "python3.11", "python3", "python", "py")
    places: list[str | Path | None] = [shutil.which(name) for name in names]
    # Programs that are started from the desktop do not see the shell's PATH on macOS and Windows.
    places += sorted(Path("/Library/Frameworks/Python.framework/Versions").glob("3.*"))[::-1]
    places += ["/opt/homebrew/bin/python3", "/usr/local/bin/python3"]
    places += sorted(Path.home().glob("AppData/Local/Programs/Python/Python3*"))[::-1]
    test = f"import sys, ensurepip, venv; sys.exit(sys.version_info < {_LEAST_PYTHON})"
    for python in _existing([*places, sys.exec_prefix, *candidates()]):
        if str(home()) not in python and not child.run([python, "-c", test], len, cancelled):
            return python
    raise Failure(
        "An environment needs Python 3.11 or later, and none was found. Install Python (on Debian "
        "and Ubuntu, the package python3-venv), then try again."
    )


def create(folder: Path, log: Callable[[str], Any], cancelled: Stop) -> tuple[str, dict[str, Any]]:
    """Make an environment, or update one. The library comes from the plugin's own wheel."""
    (wheel,) = map(str, HERE.glob("gis_basin-*.whl"))

    def step(*command: str) -> None:
        log(" ".join(command))
        if child.run(command, log, cancelled):
            raise Failure("The installation failed. The log says why.")

    new = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
    if not new and not (folder / "pyvenv.cfg").is_file():
        raise Failure(f"{folder} holds other files. Choose a new or an empty folder.")
    try:
        if new or not python_of(folder).is_file():
            step(_base_python(cancelled), "-m", "venv", "--upgrade", str(folder))
        python = str(python_of(folder))
        install = (python, "-m", "pip", "install", "--no-input", "--progress-bar", "off")
        step(*install, "--prefer-binary", wheel)
        if not new:  # pip keeps another build of the same version
            step(*install, "--no-deps", "--force-reinstall", wheel)
        return python, check(python, cancelled)
    except Cancelled:
        if new:
            shutil.rmtree(folder, ignore_errors=True)
        raise
