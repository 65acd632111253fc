"""Checkpoints and MPI ranks: neither may change the seismograms."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import X0, Y0, command, grid, points, raster
from wave_models import ROCK, misfit

import gis_basin as gb

PROJECT = f"""
[project]
format = 1

[steps.quake]
tool = "earthquake"
model = "model.nc"
receivers = "line.gpkg"
x = {X0 + 130}
y = {Y0 + 310}
depth = 170
strike = 10
dip = 50
rake = 70
magnitude = 2
max_frequency = 2.5
points_per_wavelength = 6
duration = 0.7
maps = false
"""
PROGRAM = """
import sys
import gis_basin as gb

gb.use_mpi()
model, line = gb.load("model.nc"), gb.load("line.gpkg")
x, y = line.geometry.x[9], line.geometry.y[9]
pulse = gb.Ricker(2)
sources = [gb.Force(x, y, 0, up=1e9, pulse=pulse), gb.PlaneWave(pulse=pulse, amplitude=1e-3)]
job = dict(sources=sources, receivers=line, duration=1.2, spacing=20, max_depth=400, absorbing=10)

def stop(fraction, message):
    if fraction > 0.6:
        raise KeyboardInterrupt

checkpoints = gb.Checkpoints(sys.argv[1], interval=0)
try:
    gb.simulate(model, checkpoints=checkpoints, progress=stop, **job)
except KeyboardInterrupt:
    motion = gb.simulate(model, checkpoints=checkpoints, progress=lambda _, m: print(m), **job)
    gb.save(motion, sys.argv[1] + ".nc")
maps = gb.amplification_3d(model, [1.5], points_per_wavelength=6)
gb.save(maps, sys.argv[1] + "_maps.nc")
hole = model.surfaces.ground.where(model.surfaces.y != model.surfaces.y[1])
try:
    gb.simulate(gb.Model(hole, [], [], model.bedrock), **job)
except gb.InputError as error:
    print(error)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A hilly basin with no symmetry, and receivers so dense that some lie between two ranks."""
    folder, on = tmp_path_factory.mktemp("ranks"), grid(800, 600, 20)
    base = raster(lambda east, north: 0.05 * east + 0.08 * north - 20, "depth", on)
    soil = gb.Unit("soil", vs=300, vp=900, density=1800, qs=20)
    ground = raster(lambda east, north: 25 * np.sin(east / 130) * np.cos(north / 110), "dem", on)
    gb.save(gb.Model(ground, [base], [soil], ROCK, vertical="depth"), folder / "model.nc")
    line = [[700 - 30 * n, 5 + 31 * n] for n in range(20)]
    gb.save(points(line, sensor_depth=[0, 0, 0, 130] * 5), folder / "line.gpkg")
    (folder / "basin.toml").write_text(PROJECT)
    (folder / "program.py").write_text(PROGRAM)
    return folder


def python(folder, ranks, *arguments):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if not mpiexec:
        pytest.skip("there is no mpiexec")
    line = [mpiexec, "-n", str(ranks), sys.executable, *arguments]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_one_two_and_four_ranks_agree(folder):
    assert command("run", folder, "--out", folder / "1").exit_code == 0
    alone = gb.load(folder / "1/quake/seismograms.nc")
    assert alone.levels >= 2 and alone.relief
    for ranks in ("2", "4"):
        said = python(folder, ranks, "-m", "gis_basin", "run", "basin.toml", "--out", ranks)
        assert said.count("Report:") == 1
        shared = gb.load(folder / ranks / "quake/seismograms.nc")
        assert shared.ranks == int(ranks)
        assert max(map(misfit, shared.velocity, alone.velocity)) < 1e-5


def test_ranks_cancel_resume_and_fail_together(folder):
    said = python(folder, 3, "program.py", "three")
    assert "Resumed at" in said
    assert said.count("The model has no value under") == 1
    python(folder, 1, "program.py", "one")
    assert misfit(*(gb.load(folder / f"{n}.nc").velocity for n in ("three", "one"))) < 1e-5
    three, one = (gb.load(folder / f"{n}_maps.nc") for n in ("three", "one"))
    assert (three.ranks, three.steps) == (3, one.steps)
    assert misfit(three.amplification, one.amplification) < 1e-5


@pytest.fixture
def job(folder):
    source = gb.Force(X0 + 500, Y0 + 400, 5, east=1, pulse=gb.Ricker(2))
    settings = {"duration": 1.5, "spacing": 25, "absorbing": 10}
    model, line = gb.load(folder / "model.nc"), gb.load(folder / "line.gpkg")
    return {"model": model, "sources": [source], "receivers": line, **settings}


def interrupted(job, checkpoints):
    def stop(fraction, _):
        if fraction > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gb.simulate(**job, checkpoints=checkpoints, progress=stop)
    (state,) = checkpoints.folder.iterdir()
    return state


def resumed(job, checkpoints):
    said = []
    motion = gb.simulate(**job, checkpoints=checkpoints, progress=lambda _, text: said.append(text))
    return motion, [text for text in said if "Resumed" in text]


def test_only_the_same_simulation_resumes(job, tmp_path):
    checkpoints = gb.Checkpoints(tmp_path, interval=0)
    state = interrupted(job, checkpoints)
    whole = state.stat().st_size
    moved = gb.Force(**vars(job["sources"][0]) | {"depth": 6})
    assert not resumed(job | {"sources": [moved]}, checkpoints)[1]
    motion, said = resumed(job, checkpoints)
    assert said
    assert motion.equals(gb.simulate(**job))
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < whole / 10
    again, said = resumed(job, checkpoints)
    assert said == ["Resumed at 100% of the run."]
    assert again.equals(motion)


def test_a_damaged_or_unwritable_checkpoint_changes_nothing(job, tmp_path):
    checkpoints, expected = gb.Checkpoints(tmp_path, interval=0), gb.simulate(**job)
    state = interrupted(job, checkpoints)
    with state.open("r+b") as file:
        file.seek(state.stat().st_size // 2)
        file.write(b"damage")
    with pytest.warns(gb.DataWarning, match="damaged"):
        assert gb.simulate(**job, checkpoints=checkpoints).equals(expected)
    (tmp_path / "file").touch()
    with pytest.warns(gb.DataWarning, match="could not be written"):
        found = gb.simulate(**job, checkpoints=gb.Checkpoints(tmp_path / "file/x", interval=0))
    assert found.equals(expected)


def test_a_run_that_ends_when_quiet_resumes_to_the_same_map(tmp_path):
    soil = gb.Unit("soil", vs=300, vp=900, density=1800, qs=20)
    model = gb.Model(0, [50], [soil], ROCK, grid=grid(60, 40, 20))
    job = {"model": model, "frequency": [1.5], "quality": "draft"}
    checkpoints, expected = gb.Checkpoints(tmp_path, interval=0), gb.amplification_3d(**job)

    def stop(fraction, _):
        if fraction > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gb.amplification_3d(**job, checkpoints=checkpoints, progress=stop)
    assert any(tmp_path.iterdir())
    for _ in range(2):  # from the middle, and from the end
        assert gb.amplification_3d(**job, checkpoints=checkpoints).identical(expected)


def test_a_checkpoint_of_the_first_release_is_refused_and_left_in_place(job, folder, tmp_path):
    name = f"{'3f' * 12}-0_250.state"
    homes = [tmp_path / "own", tmp_path / "out/.work/.scratch/quake" / ("c4" * 10)]
    for home in homes:
        home.mkdir(parents=True)
        (home / name).write_bytes(b"state")
    with pytest.warns(gb.DataWarning, match="earlier release .* other cells.* left in place"):
        gb.simulate(**job, checkpoints=gb.Checkpoints(homes[0]))
    result = command("run", folder, "--out", tmp_path / "out")
    assert result.exit_code == 0
    assert "earlier release" in " ".join(result.output.split())
    assert [(home / name).read_bytes() for home in homes] == [b"state"] * 2
    assert files_in(tmp_path / "out/.work") == [name]


def test_a_killed_command_resumes_and_a_dry_run_comes_first(folder, tmp_path):
    project, out = folder / "often.toml", tmp_path / "killed"
    project.write_text(PROJECT.replace("= 0.7", "= 4") + "checkpoint_interval = 0.2\n")
    assert "of checkpoints" in command("run", project, "--out", out, "--dry-run").stdout
    line = [sys.executable, "-m", "gis_basin", "run", project, "--out", out]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(out.glob(".work/.scratch/quake/*/*.state")):
            time.sleep(0.02)
        process.kill()
    assert not (out / "run.json").exists()
    assert "Resumed at" in command("run", project, "--out", out).output
    assert not any(name.endswith(".state") for name in files_in(out))
    assert command("run", project, "--out", tmp_path / "whole").exit_code == 0
    found, whole = (gb.load(tmp_path / n / "quake/seismograms.nc") for n in ("killed", "whole"))
    assert found.velocity.equals(whole.velocity)


def files_in(folder):
    return [name for _, _, names in os.walk(folder) for name in names]
