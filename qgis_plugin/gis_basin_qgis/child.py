"""Running a child process: its lines as they come, and an end to it when the user cancels."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable, Sequence

# These point at QGIS's own Python, PROJ and GDAL, which are not the child's.
_OF_QGIS = (
    *("PYTHONHOME", "PYTHONPATH", "PYTHONSTARTUP", "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "GEOTIFF_CSV", "QT_PLUGIN_PATH"),
)
_GRACE = 1.5  # seconds that an interrupted child gets to tidy up
_running: set[subprocess.Popen] = set()


class Failure(Exception):
    """Something went wrong, and the message tells the user what."""


class Cancelled(Failure):
    def __init__(self) -> None:
        super().__init__("Cancelled.")


def variables(python: str) -> dict[str, str]:
    """The environment variables for a child that runs `python`."""
    kept = {name: value for name, value in os.environ.items() if name.upper() not in _OF_QGIS}
    libraries = Path(python).parent / "Library" / "bin"  # of conda on Windows
    if libraries.is_dir():
        kept["PATH"] = f"{libraries}{os.pathsep}{kept.get('PATH', '')}"
    return {**kept, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8", "PYTHONSAFEPATH": "1"}


def run(
    command: Sequence[str],
    on_line: Callable[[str], Any],
    cancelled: Callable[[], bool] = lambda: False,
) -> int:
    """Run a command to its end, and return its exit code. Its two streams come as one."""
    options: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        options = {"creationflags": subprocess.CREATE_NO_WINDOW}
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=tempfile.gettempdir(),
            env=variables(command[0]),
            encoding="utf-8",
            errors="replace",
            **options,
        )
    except OSError as error:
        raise Failure(f"{command[0]} cannot be started: {error.strerror}.") from error
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    _running.add(process)
    try:
        while not cancelled():
            with suppress(queue.Empty):
                line = lines.get(timeout=0.05)
                if line is None:
                    return process.wait()
                on_line(line.rstrip())
        raise Cancelled
    finally:
        _stop(process)
        _running.discard(process)


def output(command: Sequence[str], cancelled: Callable[[], bool] = lambda: False) -> str:
    """What a short command prints. If it fails, its last line is the message."""
    lines: list[str] = []
    deadline = time.monotonic() + 120
    try:
        code = run(command, lines.append, lambda: cancelled() or time.monotonic() > deadline)
    except Cancelled:
        if cancelled():
            raise
        raise Failure(f"{command[0]} does not answer.") from None
    if code:
        raise Failure(lines[-1] if lines else f"{command[0]} ended with code {code}.")
    return "\n".join(lines)


def stop_all() -> None:
    for process in list(_running):
        _stop(process)


def _read(stream: Any, lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(None)


def _stop(process: subprocess.Popen) -> None:
    """End the process and those that it started."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(command, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
    else:
        with suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGINT)
            process.wait(_GRACE)
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
