"""A real cluster on loopback, whose workers are processes of their own."""

import os
import socket
import subprocess
import sys
import time

import distributed
import numpy as np
import pytest
import xarray as xr
from helpers import command, grid, noise, points, raster, stream

import gis_basin as gb
from gis_basin.layers import cubes
from gis_basin.runtime import _cluster
from gis_basin.runtime.errors import warn
from gis_basin.runtime.parallel import cores, each, each_long, on_cluster

HERE = "127.0.0.1"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address and the workers, in a folder that holds none of the inputs."""
    folder = tmp_path_factory.mktemp("workers")
    options = {"host": HERE, "dashboard_address": f"{HERE}:0", "scheduler_port": 0}
    options["scheduler_kwargs"] = {"dashboard": False}
    with distributed.LocalCluster(n_workers=0, **options) as own:
        address = own.scheduler_address
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", HERE]
        start += ["--nthreads=2", "--no-nanny", "--no-dashboard", f"--dashboard-address={HERE}:0"]
        workers = [subprocess.Popen(start, cwd=folder, stderr=subprocess.DEVNULL) for _ in "ab"]
        try:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def survey(progress=None):
    records = {f"S{i}": stream(noise(1 + i / 4, seconds=400, seed=i)) for i in range(14)}
    records["short"] = stream(noise(seconds=5))
    return gb.hvsr_survey(records, progress=progress)


def test_an_active_client_takes_the_work_and_returns_warnings_and_mistakes(cluster):
    def work(item, _):
        warn(f"of {item[0]}")
        if item[0] < 0:
            raise gb.InputError("a mistake")
        return os.getpid(), cores()

    with distributed.Client(cluster[0]):
        with pytest.warns(gb.DataWarning) as caught:
            found = each(work, [(i,) for i in range(8)], None, "", kernels=False)
        with pytest.raises(gb.InputError, match=r"^a mistake$"):
            each(work, [(1,), (-1,)], None, "", kernels=False)
    assert [str(one.message) for one in caught] == [f"of {i}" for i in range(8)]
    assert {threads for _, threads in found} == {1}
    assert len({pid for pid, _ in found} - {os.getpid()}) == 2


def test_long_pieces_have_a_worker_to_themselves_and_report_their_progress(cluster):
    def work(item, progress):
        start = time.time()
        progress(0.5, f"Run {item} is large.")
        time.sleep(0.3)
        return item, os.getpid(), cores(), start, time.time()

    said = []
    with on_cluster(cluster[0]):
        runs = list(each_long(work, range(5), lambda *report: said.append(report)))
    assert [(run[0], run[2]) for run in runs] == [(i, 2) for i in range(5)]
    pids = {run[1] for run in runs}
    assert len(pids) == 2
    for pid in pids:
        assert (np.diff(np.ravel(sorted(run[3:] for run in runs if run[1] == pid))) >= 0).all()
    assert {f"Run {i} is large." for i in range(5)} <= {message for _, message in said}
    fractions = [fraction for fraction, _ in said]
    assert fractions == sorted(fractions) and fractions[-1] == 1


def test_cancelling_frees_the_workers(cluster, tmp_path):
    def work(_, progress):
        for _ in range(3000):
            progress(0.5, "Running")
            time.sleep(0.01)
        (tmp_path / "finished").touch()

    def cancel(fraction, _):
        if fraction == 0.5:
            raise KeyboardInterrupt

    with on_cluster(cluster[0]):
        with pytest.raises(KeyboardInterrupt):
            list(each_long(work, "ab", cancel))
        assert list(each_long(lambda item, _: item, "cd", None)) == ["c", "d"]
    assert not (tmp_path / "finished").exists()


def test_seeded_results_equal_the_local_ones(cluster):
    def profile(depth):
        return gb.Profile([depth, 0], [1500, 3000], [300, 1500], 2000)

    f, names = np.geomspace(0.5, 10, 12), ["A", "B"]
    dims, values = ("station", "frequency"), gb.ellipticity([profile(30), profile(60)], f)
    curves = xr.Dataset(
        {"ellipticity": (dims, values), "log_std": (dims, 0.1 + 0 * values)},
        {"station": names, "frequency": f},
    )
    stations = points([[100, 100], [500, 300]], name=names)
    model = gb.Model.from_profile(profile(45), grid())
    xy = np.random.default_rng(0).uniform(0, 600, (20, 2))
    depths = points(xy, depth=50 + 9 * np.sin(xy[:, 0] / 90))
    settings = {"variogram": gb.Variogram("spherical", sill=1, range=400), "keep": True}

    base = raster(lambda east, north: 10 + east / 20 + north / 70, "depth")
    basin = gb.Model(0, [base], [gb.Unit("soil", vs=250)], model.bedrock, grid=grid())
    suite = {
        f"synthetic {n}": (noise(seed=n)[0, :1000] / 4e3 * np.hanning(1000), 0.01) for n in (0, 1)
    }

    def results():
        yield gb.invert_interface(model, stations, curves, horizon="layer 1", models=1000, seed=3)[
            1
        ]
        yield gb.cosimulate(depths, "depth", at=grid(), realizations=21, seed=3, **settings)
        yield gb.site_maps(basin, realizations=4)
        yield gb.spectral_amplification(basin, pga=[2.0], realizations=4)
        yield gb.site_study(suite, profile(30), pga=[1.0], realizations=3, fit="scale")

    local = list(results())
    with on_cluster(cluster[0]):
        for ours, theirs in zip(local, results(), strict=True):
            xr.testing.assert_equal(ours, theirs)


def test_a_project_runs_on_the_cluster(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cubes, "BLOCK", (32, 8, 8))
    base = raster(lambda east, north: 20 + east / 30 + north / 70, "depth")
    units = [gb.Unit("sand", vs=gb.LinearLaw(300, 4))]
    model = gb.Model(0, [base], units, gb.Unit("rock", vs=2000), grid=grid())
    gb.save(model, tmp_path / "model.nc")
    step = '[steps.cube]\ntool = "voxet"\nmodel = "model.nc"\nformat = "zarr"'
    (tmp_path / "basin.toml").write_text(f"[project]\nformat = 1\n{step}")
    client = distributed.Client(cluster[0], set_as_default=False)
    with client, distributed.get_task_stream(client) as tasks:
        result = command("run", tmp_path, "--scheduler", cluster[0])
    assert result.exit_code == 0, result.output
    assert len(tasks.data) > 6
    xr.testing.assert_equal(gb.load(tmp_path / "results/cube/cube.zarr"), model.voxelize())


def test_results_are_the_same_when_a_worker_is_lost_midway(cluster):
    """The last test on the cluster, which it leaves with one worker."""
    address, (lost, _) = cluster

    def end_a_worker(fraction, _):
        if 0.2 < fraction < 0.8:
            lost.kill()

    with on_cluster(address):
        found = survey(end_a_worker)
    assert lost.wait(10) != 0
    xr.testing.assert_identical(found, survey())
    assert list(found.status[-2:]) == ["accepted", "failed"]


def test_an_address_without_a_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE", 0.2)
    with socket.create_server((HERE, 0)) as silent:
        address = f"tcp://{HERE}:{silent.getsockname()[1]}"
        result = command("run", tmp_path, "--scheduler", address)
    assert result.exit_code == 2 and f"No Dask scheduler answers at '{address}'" in result.stderr
