"""A second process that works ahead of a run, on the core that Python would leave idle.

It compiles the kernels of later steps, and draws the figures of finished ones. The run never
depends on it: whatever it has not done, or failed to do, the run does itself.
"""

import gc
import json
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ...runtime.launch import launched_ranks
from ...runtime.parallel import cores
from ..project import Project, read_project

FEWEST = 6
"""The steps to be computed, from which a second process repays its imports."""

_LARGEST = 30e6  # bytes of results that both processes may hold at once
_KERNELS = {  # the two that are slowest to compile, by the tools that need them
    "amplification_3d": "waves",
    "earthquake": "waves",
    "synthetic_noise": "waves",
    "spectral_amplification": "soil",
}


class Ahead:
    """The run's side of the process, or of none."""

    def __init__(self, orders: IO[bytes] | None = None, news: Iterable[bytes] = ()) -> None:
        self._orders, self._news = orders, iter(news)
        self._ready: set[str] = set()

    def wait_for(self, tool: str) -> None:
        """Let it finish that tool's kernels, which the run would else compile a second time."""
        if (kind := _KERNELS.get(tool)) and not _is_compiled(kind):
            while kind not in self._ready and (line := next(self._news, None)):
                self._ready.add(line.decode().strip())

    def tell(self, name: str, folder: Path) -> None:
        """Of a finished step."""
        if self._orders:
            with suppress(OSError):
                self._orders.write(json.dumps([name, str(folder)]).encode() + b"\n")


@contextmanager
def working_ahead(project: Project, out: Path, count: int) -> Iterator[Ahead]:
    is_python = Path(sys.executable).name.lower().startswith("python")  # and not QGIS itself
    if count < FEWEST or cores() < 2 or launched_ranks() > 1 or not is_python:
        yield Ahead()
        return
    variables = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    helper = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, project.path, project.inputs, out],
        env=os.environ | variables | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
    )
    try:
        yield Ahead(helper.stdin, helper.stdout or ())
    finally:
        helper.kill()
        helper.communicate()


def _is_compiled(kind: str) -> bool:
    kernel: Any
    if kind == "waves":
        from ...waves.kernels.update import advance_strip as kernel
    else:
        from ...site.strong_motion import kernels

        kernel = kernels.shaken
    source = Path(kernel.py_func.__code__.co_filename)
    kept = Path(kernel.stats.cache_path).glob(f"{source.stem}.{kernel.__name__}-*.nbi")
    return any(path.stat().st_mtime > source.stat().st_mtime for path in kept)


def _compile(kind: str) -> None:
    """By a run on a scrap of ground."""
    import gis_basin as gb

    grid = gb.Grid((500_000, 5_000_000, 500_200, 5_000_200), spacing=100, crs="EPSG:32632")
    scrap = gb.Model(0, [40], [gb.Unit("soil", vs=200)], gb.Unit("rock", vs=1200), grid=grid)
    if kind == "waves":
        gb.amplification_3d(scrap, [1.0], quality="draft")
    else:
        gb.spectral_amplification(scrap, pga=[1.0], realizations=2)


def _main(path: str, inputs: str, out: str) -> None:
    gc.disable()
    from ...views.report.parts import ON_EVERY_MAP, Scene
    from ..steps import StepRecord, stored_results
    from .figures import kept_drawing
    from .front import front_of

    project = read_project(path, inputs)
    for kind in dict.fromkeys(_KERNELS.get(step.tool.name) for step in project.steps):
        if kind and not _is_compiled(kind):
            _compile(kind)
        print(kind, flush=True)
    steps, front, folders = (
        {step.name: step for step in project.steps},
        front_of(project),
        dict[str, Path](),
    )
    shared = [
        name
        for name, step in steps.items()
        if any(output.view.rpartition(".")[2] in ON_EVERY_MAP for output in step.tool.outputs)
    ]
    gc.freeze()
    gc.enable()

    def results(names: list[str]) -> list[Any]:
        sizes = (file.stat().st_size for name in names for file in folders[name].rglob("*"))
        records = {name: StepRecord.read(folders[name]) for name in names}
        small = sum(sizes) < _LARGEST
        return [
            stored_results(steps[n], folders[n], r, "") for n, r in records.items() if r and small
        ]

    scene, waiting = None, []
    for name, folder in map(json.loads, sys.stdin):
        folders[name] = Path(folder)
        waiting.append(name)
        if scene is None and folders.keys() >= set(shared):
            if len(found := results(shared)) < len(shared):
                return
            scene = Scene(front, found)
        while scene and waiting:
            for key, draw in scene.drawings(results([waiting.pop(0)])).items():
                kept_drawing(Path(out), key, draw, wait=False)


if __name__ == "__main__":
    _main(*sys.argv[1:])
