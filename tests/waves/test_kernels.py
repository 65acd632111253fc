"""The tuned kernels against the plain time step, and the vectors that they are built on."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import X0, Y0, grid, points, raster
from wave_models import misfit

import gis_basin as gb
from gis_basin.runtime import simd
from gis_basin.waves import equations, subdomain
from gis_basin.waves.coupling import Receivers, injections
from gis_basin.waves.equations import DOWN, EAST, NORTH
from gis_basin.waves.grid import coarsening
from gis_basin.waves.grid.overlaps import resamplers
from gis_basin.waves.kernels.layout import C44, STAGGER, STRESS_UNIT, XX, ZZ, ZZ_LOSS
from gis_basin.waves.ranks import Communicator
from gis_basin.waves.run import start
from gis_basin.waves.stepping import run_steps

UNITS = np.array([1, 1, 1, *[STRESS_UNIT] * 6])[:, None, None, None]


def planned(attenuation=True, hills=0):
    """A run on three levels of uneven cells, with sediment at one corner."""
    on = grid(700, 500, 20)
    base = raster(lambda east, north: 0.2 * east + 0.15 * north - 130, "depth", on)
    soil = gb.Unit("soil", vs=200, vp=1400, density=1800, qs=10, qp=14)
    rock = gb.Unit("rock", vs=1500, vp=2700, density=2400, qs=60)
    ground = raster(
        lambda east, north: hills * np.sin(east / 90) * np.cos(north / 70), "elevation", on
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coarsening, "INTERFACE_PLANES", 1)
        run = gb.plan_simulation(
            gb.Model(ground, [base], [soil], rock, grid=on),
            sources=[gb.Force(X0 + 333, Y0 + 222, 7, east=1, up=2, pulse=gb.Ricker(1))],
            receivers=points([[610, 440], [33, 21]], sensor_depth=[0, 140]),
            duration=1,
            spacing=15,
            max_frequency=1.2,
            absorbing=10,
            attenuation=attenuation,
        ).run
    assert len(run.mesh.levels) >= 3
    return run


def plain_state(part):
    """A copy of what a subdomain holds."""
    block, (k, j, i) = part.block, np.indices(part.shape, sparse=True)
    fields, memory = part.view()[:, :, 2:-2] * UNITS, np.zeros((6, 2, *part.shape))
    for stress, mechanism in np.ndindex(6, 2) if len(block.memory) else ():
        index = part.memory_index(XX + stress, k, j, i) + mechanism * simd.WIDTH
        memory[stress, mechanism] = STRESS_UNIT * block.memory[index]
    kinds = range((ZZ_LOSS if len(block.memory) else C44) + 1)
    material = np.array([part.material.at(kind, k, j, i) for kind in kinds])
    damping = {(DOWN, 1): block.bottom[:, : i.size]}
    for end in range(2):
        damping[NORTH, end] = block.south_north[end, :, None, : i.size]
        damping[EAST, end] = block.west_east[end, :, :, None]
    return equations.State(part.level, fields, memory, material, damping)


def stirred(run):
    wavefield, random = start(run), np.random.default_rng(0)
    for part in wavefield.subdomains:
        part.view()[:, :, 2:-2] = random.normal(size=(9, *part.shape))
    wavefield.subdomains[0].view()[ZZ, 0] *= bool(run.mesh.relief)
    return wavefield


def worst_difference(run):
    """Of any field or memory variable, after three steps from noise."""
    wavefield = stirred(run)
    states = [plain_state(part) for part in wavefield.subdomains]
    for step in (0, 1, run.cadence):
        wavefield.advance(step)
        relax = run.attenuation and step % run.cadence == 0
        relaxation = run.attenuation.coefficients(run.cadence * run.time_step) if relax else None
        equations.step(states, run.time_step, relaxation)
    worst = 0
    for part, expected in zip(wavefield.subdomains, states, strict=True):
        found = plain_state(part)
        for ours, theirs in zip(
            [*found.fields, *found.memory], [*expected.fields, *expected.memory], strict=True
        ):
            worst = max(worst, np.abs(ours - theirs).max() / max(np.abs(theirs).max(), 1e-30))
    return worst


@pytest.mark.parametrize("hills", [0, 50])
@pytest.mark.parametrize("attenuation", [False, True])
def test_the_kernels_take_the_plain_step(attenuation, hills):
    run = planned(attenuation, hills)
    assert (run.cadence > 1) == attenuation
    assert worst_difference(run) < 1e-5


@pytest.mark.parametrize("hills", [0, 50])
def test_strips_and_tiles_change_no_bit(monkeypatch, hills):
    run, found = planned(hills=hills), []
    for threads, tile in ((1, 10**6), (3, 1)):
        monkeypatch.setattr(numba, "get_num_threads", lambda threads=threads: threads)
        monkeypatch.setattr(subdomain, "_THREAD_CELLS", 100)
        monkeypatch.setattr(subdomain, "_TILE_BYTES", tile)
        wavefield = stirred(run)
        for step in range(3):
            wavefield.advance(step)
        found.append(np.concatenate([part.view().ravel() for part in wavefield.subdomains]))
    np.testing.assert_array_equal(*found)


def test_receivers_read_a_linear_field_and_a_force_adds_its_momentum():
    run = planned()
    wavefield = start(run)
    forces, _, scale = injections(wavefield, run.sources, None, 10_000)
    step = round(1.5 / run.time_step)
    forces.add(step)
    momentum = np.zeros(3)
    for part in wavefield.subdomains:
        state, cells, level = plain_state(part), np.indices(part.shape, sparse=True), part.level
        for field in range(3):
            mass = part.volume(field, *cells) / state.material[field]
            momentum[field] += scale * (mass * state.fields[field]).sum()
            _, north, east = STAGGER[field]
            x = level.east.position(level.east.places(east)) - X0
            y = level.north.position(level.north.places(north)) - Y0
            part.view()[field, :, 2:-2] = x + 2 * y[:, None]
    impulse = run.time_step * gb.Ricker(1)((step + 0.5) * run.time_step)
    np.testing.assert_allclose(momentum, impulse * np.array([1, 0, -2]), rtol=1e-5)
    found = np.zeros((2, 3), "f4")
    Receivers(wavefield, run.places).read(found)
    np.testing.assert_allclose(found, np.outer([1490, 75], [1, 1, -1]), atol=1.5)


@pytest.mark.parametrize("kind", [0, 1])
def test_an_interface_passes_uniform_motion_and_returns_all_work(kind):
    fine, coarse = (level.east for level in planned().mesh.levels[:2])
    up, down = (matrix.toarray() for matrix in resamplers(fine, coarse, kind))
    np.testing.assert_allclose([*up.sum(axis=1), *down.sum(axis=1)], 1, atol=1e-6)
    finite = np.ix_(~fine.endless(kind), ~coarse.endless(kind))
    widths = [axis.width(axis.places(kind))[:, None] for axis in (fine, coarse)]
    np.testing.assert_allclose((widths[0] * up)[finite], (widths[1] * down).T[finite], rtol=1e-9)


@pytest.mark.parametrize("cadence", [2, 6])
def test_attenuation_that_acts_seldom_gives_the_waves_of_one_that_always_acts(cadence):
    run = planned()
    run = replace(run, samples=run.samples + 300)
    if cadence == 6:
        run = replace(run, sources=[gb.PlaneWave(pulse=gb.Ricker(1), depth=200.0)])
    always = replace(run, highest=1e3, helper=True)
    assert (run.cadence, always.cadence) == (cadence, 1)
    found = [run_steps(Communicator(), one) for one in (run, always)]
    assert max(map(misfit, *found)) < 0.003


def test_this_numba_still_compiles_the_vectors():
    width = simd.WIDTH

    def work(short, numbers, out):
        mode = simd.swap_float_mode(np.int32(simd.FLUSH_DENORMALS))
        simd.prefetch(numbers, 10**6)
        both = simd.load(short, 1) * simd.spread(2.0) + simd.load(numbers, 3)
        simd.store(out, 2, both - simd.spread(1.0))
        simd.swap_float_mode(mode)

    numbers, out = np.arange(width + 3, dtype="f4"), np.zeros(width + 3, "f4")
    advice = f"Numba {numba.__version__} breaks runtime/simd.py, which uses its internals"
    try:
        numba.njit(work)(simd.loadable((numbers / 4).astype(simd.SHORT)), numbers, out)
    except Exception as error:
        pytest.fail(f"{advice}: {error}")
    expected = numbers[1 : width + 1] / 2 + numbers[3:] - 1
    assert out.tolist() == [0, 0, *expected, 0], advice
    assert np.float32(1e-40) * np.float32(2) > 0, advice  # the mode was put back


def test_only_one_module_uses_numbas_internals():
    texts = {p.name: p.read_text("utf-8") for p in Path(gb.__file__).parent.rglob("*.py")}
    marks = ("llvmlite", "numba.core", "numba.extending", "@intrinsic")
    assert [name for name, text in texts.items() if any(m in text for m in marks)] == ["simd.py"]


def test_a_cpu_without_avx_takes_the_plain_step_too():
    program = (
        "from test_kernels import *; assert (simd.WIDTH, simd.SHORT) != (8, np.float16);"
        "assert worst_difference(planned()) < 1e-5"
    )
    paths = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    changed = {"NUMBA_CPU_NAME": "generic", "NUMBA_NUM_THREADS": "1", "PYTHONPATH": paths}
    subprocess.run([sys.executable, "-c", program], env=os.environ | changed, check=True)
