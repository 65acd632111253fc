"""The figures of each step, which stay in the output folder until the step changes."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import filelock

from ...runtime.progress import Progress, track
from ..steps import code_digest

_FOLDER = ".figures"


def _file(out: Path, key: str) -> Path:
    name = hashlib.sha256(f"{key} {code_digest()}".encode(errors="replace")).hexdigest()
    return out / _FOLDER / f"{name[:32]}.json"


def kept_drawing(out: Path, key: str, draw: Callable[[], Any], *, wait: bool) -> Any:
    """What `draw` gives or once gave; None if another process is at it and we do not `wait`."""
    path = _file(out, key)
    path.parent.mkdir(exist_ok=True)
    with suppress(filelock.Timeout), filelock.FileLock(f"{path}.lock", -1 if wait else 0):
        with suppress(OSError, ValueError):  # a file that was cut short is no JSON
            return json.loads(path.read_bytes())
        drawn = draw()
        with suppress(OSError):  # it only saves time
            path.write_text(json.dumps(drawn), encoding="utf-8")
        return drawn
    return None


def kept_drawings(
    out: Path, drawings: dict[str, Callable[[], Any]], progress: Progress | None
) -> list[Any]:
    """All of a report, from the last, as the process that works ahead takes them from the first."""
    found = {
        key: kept_drawing(out, key, drawings[key], wait=False)
        for key in track(list(drawings)[::-1], progress, "Report")
    }
    drawn = [found[key] or kept_drawing(out, key, own, wait=True) for key, own in drawings.items()]
    for path in set((out / _FOLDER).glob("*")) - {_file(out, key) for key in drawings}:
        with suppress(OSError):
            path.unlink()
    return drawn
