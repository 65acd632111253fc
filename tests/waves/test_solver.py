import numba
import numpy as np
import obspy
import pytest
import xarray as xr
from helpers import X0, Y0, grid, points, raster
from wave_accuracy import misfits
from wave_models import ROCK, THIN, basin, flat, misfit

import gis_basin as gb
from gis_basin.waves import run
from gis_basin.waves.grid import survey
from gis_basin.waves.grid.attenuation import Attenuation


@pytest.mark.parametrize(
    ("case", "spacing", "most"),
    [("loh1_sigma0.25", 125, 0.05), ("loh3_sigma0.12", 125, 0.12), ("soft_layers", 10, 0.05)],
)
def test_reference_seismograms(reference, case, spacing, most):
    found = misfits(reference, case, spacing)
    print(case, spacing, found)
    assert max(found.values()) < most


def test_a_force_in_a_full_space_gives_stokes_solution():
    vp, vs, density, pulse = 2000.0, 1000.0, 2000.0, gb.Gaussian(0.04)
    offset, force = np.array([133.0, -87.0, 61.0]), np.array([1.0, 2.0, -3.0]) * 1e9
    source = gb.Force(X0 + 101, Y0 + 207, 900, east=1e9, north=2e9, up=-3e9, pulse=pulse)
    receiver = points([[101 + offset[0], 207 + offset[1]]], sensor_depth=[900 - offset[2]])
    motion = gb.simulate(
        flat((0, vp, vs, density), size=300),
        sources=[source],
        receivers=receiver,
        duration=0.7,
        spacing=20,
    )
    time, distance = motion.time.values, np.linalg.norm(offset)
    along = offset * (offset @ force) / distance**2
    lags = np.linspace(distance / vp, distance / vs, 400)
    near = np.trapezoid(lags * pulse(time[:, None] - lags), lags)
    displacement = (
        np.outer(3 * along - force, near) / distance**3
        + np.outer(along, pulse(time - lags[0])) / (vp**2 * distance)
        + np.outer(force - along, pulse(time - lags[-1])) / (vs**2 * distance)
    ) / (4 * np.pi * density)
    assert misfit(motion.velocity[0], np.gradient(displacement, time, axis=1)) < 0.02


@pytest.mark.parametrize(
    ("wave", "azimuth", "quality"), [("s", 30, np.inf), ("s", 90, 10), ("p", 0, 20)]
)
def test_a_plane_wave_gives_the_transfer_function(wave, azimuth, quality):
    layers = [(23, 800, 220, 1700), (61, 1500, 500, 1950), (0, 2700, 1500, 2400)]
    q = np.array([quality, 2 * quality, np.inf])
    pulse, speed = gb.Gaussian(0.05), 1 if wave == "p" else 2
    motion = gb.simulate(
        flat(*layers, size=12, qs=q, qp=q),
        sources=[gb.PlaneWave(pulse=pulse, wave=wave, azimuth=azimuth, amplitude=0.1)],
        receivers=points([[3, 11]]),
        duration=7,
        spacing=6,  # 10 points per wavelength
        absorbing=14,
        q_band=(0.5, 5),
        reference_frequency=1.5,
    )
    frequency, time = np.linspace(0.3, 3.6, 60), motion.time.values
    waves = np.exp(-2j * np.pi * np.outer(time, frequency))
    found = np.abs(motion.velocity[0].values @ waves / (0.2 * pulse(time) @ waves))

    def transfer(f):  # constant Q makes waves faster with frequency (Kjartansson 1979)
        h, v, density = (np.array([layer[i] for layer in layers], float) for i in (0, speed, 3))
        v *= (f / 1.5) ** (np.arctan(1 / q) / np.pi)
        return abs(gb.transfer_function(gb.Profile(h, 3 * v, v, density, qs=q), f))

    angle = np.radians(azimuth)
    shares = [0, 0, 1] if wave == "p" else [np.sin(angle), np.cos(angle), 0]
    np.testing.assert_allclose(found, np.outer(shares, list(map(transfer, frequency))), 0.05, 0.01)


@pytest.mark.parametrize("q", [10, 50, 1000])
@pytest.mark.parametrize("frequency", [0.25, 0.5, 1, 2, 4])
def test_q_is_constant_over_its_band(q, frequency):
    """The kernel's recursion, under a sine of strain, makes the stress lead by atan(1 / Q)."""
    attenuation, step = Attenuation(0.25, 4, 1), 1 / 80  # the rarest that the mechanisms act
    *shares, tilt = attenuation.coefficients(step).astype(float)
    loss, time = attenuation.loss(np.array(1 / q)), np.arange(0, 20, step)
    strain, memory = np.exp(2j * np.pi * frequency * time), np.zeros(2, complex)
    for now in strain:
        before = now - memory.sum()
        goal = loss * (1 + np.array([1, -1]) * tilt * loss) * before
        memory += (1 - sum(shares) * loss / 2) * (goal - memory) * shares
    stress = (before + now - memory.sum()) / 2
    assert 1 / np.tan(np.angle(stress / now)) == pytest.approx(q, rel=0.05)


def test_reciprocity_in_a_lossy_basin():
    model, pulse = basin(vs=400, vp=1500, qs=15), gb.Ricker(2)
    here, there = (83, 211, 0), (317, 64, 47)

    def response(source, direction, receiver):
        force = gb.Force(X0 + source[0], Y0 + source[1], source[2], **{direction: 1}, pulse=pulse)
        at = points([receiver[:2]], sensor_depth=[receiver[2]])
        motion = gb.simulate(model, sources=[force], receivers=at, duration=2.5, spacing=20, **THIN)
        return motion.velocity[0]

    forth, back = response(here, "up", there), response(there, "east", here)
    assert misfit(forth.sel(component="east"), back.sel(component="up")) < 1e-3


def test_a_shallow_moment_is_a_couple_of_forces():
    """An explosion within a cell of the surface, against six forces that push outwards."""
    model, pulse, arm = flat((0, 2000, 1000, 2000)), gb.Gaussian(0.1), 2.0
    settings = {"receivers": points([[330, 260]]), "duration": 1.6, "spacing": 15, **THIN}
    centre = np.array([X0 + 105, Y0 + 133, 9])
    blast = gb.MomentTensor(*centre, ee=1, nn=1, uu=1, pulse=pulse)
    forces = [
        gb.Force(*(centre + sign * arm * np.array(step)), **{name: sign / (2 * arm)}, pulse=pulse)
        for name, step in (("east", (1, 0, 0)), ("north", (0, 1, 0)), ("up", (0, 0, -1)))
        for sign in (1, -1)
    ]
    rate = gb.simulate(model, sources=[blast], **settings).velocity.differentiate("time")
    assert misfit(rate, gb.simulate(model, sources=forces, **settings).velocity) < 0.03


SHOT = {
    "sources": [
        gb.DoubleCouple(
            X0 + 90, Y0 + 140, 120, strike=10, dip=50, rake=70, moment=1e12, pulse=gb.Brune(2)
        )
    ],
    "duration": 1.5,
    "max_frequency": 3,
    "points_per_wavelength": 6,
    **THIN,
}
PAIR = points([[310, 250], [50, 30]], name=["SOIL", "ROCK"])


@pytest.fixture(scope="module")
def model():
    return basin(vs=400, vp=1500, qs=20)


@pytest.fixture(scope="module")
def motion(model):
    return gb.simulate(model, receivers=PAIR, **SHOT)


def test_a_low_passed_pulse_is_recorded_from_its_beginning(model, motion):
    """A source that acts later gives the same shaking, although none of it lies before time 0."""
    (source,) = SHOT["sources"]
    delayed = gb.DoubleCouple(**vars(source) | {"pulse": gb.Brune(2, delay=1)})
    later = gb.simulate(model, receivers=PAIR, **SHOT | {"sources": [delayed], "duration": 2.5})
    assert (motion.time[0], later.time[0]) == pytest.approx((-1, 0), abs=motion.time_step)
    assert misfit(later.velocity.values, motion.velocity.values) < 1e-3


def test_threads_change_nothing(model, motion):
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert gb.simulate(model, receivers=PAIR, **SHOT).equals(motion)
    finally:
        numba.set_num_threads(threads)


@pytest.mark.parametrize("vertical", ["depth", "elevation"])
def test_a_voxet_gives_its_models_waves(model, motion, vertical):
    hill = raster(lambda east, north: 500 + 0.2 * east + 0 * north, "elevation", model.grid)
    tilted = gb.Model(hill, [model.surfaces.depth[0]], model.units, model.bedrock)
    cube = tilted.voxelize(at=grid(400, 300, 5), vertical=vertical, vertical_spacing=2)
    found = gb.simulate(cube, receivers=PAIR, spacing=motion.spacing, flatten=True, **SHOT).velocity
    assert misfit(found.interp(time=motion.time).fillna(0), motion.velocity) < 0.04
    if vertical == "elevation":  # it has the relief too, in steps of 2 m
        found, true = (
            gb.simulate(own, receivers=PAIR, spacing=motion.spacing, **SHOT).velocity
            for own in (cube, tilted)
        )
        assert misfit(found.interp(time=true.time).fillna(0), true) < 0.1


def test_the_surface_holds_what_points_on_it_record(model, motion):
    surface = gb.simulate(model, receivers=model.grid, **SHOT)
    found = surface.velocity.sel(x=X0 + 310, y=Y0 + 250)
    assert misfit(found[:, :-1], motion.velocity[0].interp(time=found.time[:-1])) < 0.02
    peak = gb.shaking(surface).peak_velocity
    assert peak.sel(x=X0 + 310, y=Y0 + 250) == pytest.approx(
        gb.shaking(motion).peak_velocity[0].item(), rel=0.04
    )
    assert peak.rio.crs == model.grid.crs


def test_a_sampled_pulse_acts_like_the_one_that_it_samples(model, motion):
    (source,) = SHOT["sources"]
    sampled = gb.SampledPulse(source.pulse(np.arange(0, 1.5, 0.004)), 250)
    same = gb.DoubleCouple(**vars(source) | {"pulse": sampled})
    found = gb.simulate(model, receivers=PAIR, **SHOT | {"sources": [same]})
    assert misfit(found.velocity, motion.velocity) < 0.01


def test_seismograms_are_saved_for_other_programs(motion, tmp_path):
    for name in ("a.mseed", "a.sac", "a.nc"):
        gb.save(motion, tmp_path / name)
    (trace,) = obspy.read(tmp_path / "a.mseed").select(station="SOIL", channel="HXN")
    np.testing.assert_array_equal(
        trace.data, motion.velocity.sel(receiver="SOIL", component="north")
    )
    assert trace.stats.starttime.timestamp == pytest.approx(motion.time[0].item(), abs=1e-4)
    assert trace.stats.delta == pytest.approx(motion.time_step)
    np.testing.assert_allclose(
        gb.read_record(tmp_path.glob("a.ROCK.*.sac")), motion.velocity[1], atol=1e-12
    )
    xr.testing.assert_equal(gb.load(tmp_path / "a.nc").velocity, motion.velocity)


def test_bandpass_peak_and_duration_of_known_signals():
    time = np.arange(0, 40, 0.01)
    burst = np.sin(2 * np.pi * 2 * time) * ((time > 10) & (time < 30))
    east = 3 * burst + 5 * np.sin(2 * np.pi * 20 * time) * np.hanning(len(time))
    coords = {"receiver": ["A"], "component": ["east", "north", "up"], "time": time}
    motion = xr.DataArray([[east, 4 * burst, 99 * burst]], coords).to_dataset(name="velocity")
    filtered = gb.bandpass(motion, (0.5, 6))
    np.testing.assert_allclose(filtered.velocity[0, 0, 1500:2500], 3 * burst[1500:2500], atol=0.01)
    found = gb.shaking(
        motion.assign(velocity=motion.velocity.copy(data=[[3 * burst, 4 * burst, east]]))
    )
    assert (found.peak_velocity.item(), found.duration.item()) == pytest.approx((5, 18), rel=0.01)


def test_the_plan_comes_first_and_follows_the_frequency(model):
    plan = gb.plan_simulation(model, receivers=PAIR, **SHOT)
    assert (plan.spacing, plan.points_per_wavelength) == pytest.approx((22, 400 / 3 / 22))
    assert 0.45 < plan.time_step * 2700 / plan.spacing < 0.495
    messages = []
    gb.simulate(model, receivers=PAIR, progress=lambda _, text: messages.append(text), **SHOT)
    assert all(text in messages[0] for text in ("cells of 22 m", "6.1 points per wavelength"))
    with pytest.warns(gb.DataWarning, match="raised to 600 m/s"):
        assert gb.plan_simulation(model, receivers=PAIR, min_vs=600, **SHOT).spacing == 33
    with pytest.warns(gb.DataWarning, match="points per wavelength"):
        gb.plan_simulation(model, receivers=PAIR, spacing=60, **SHOT)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_frequency": 900}, "GB are free"),
        ({"duration": 1e4, "max_hours": 0.01}, "beyond max_hours"),
        ({"sources": [gb.Force(0, 0, 0, up=1, pulse=gb.Ricker(1))]}, "Source 1.*outside"),
        ({"simulated_extent": (X0, Y0, X0 + 900, Y0 + 100)}, "beyond the model"),
        ({"max_depth": 50}, "deepest source"),
        ({"spaceing": 5}, "Did you mean 'spacing'"),
    ],
)
def test_what_cannot_run_is_refused(model, change, message):
    with pytest.raises(gb.InputError, match=message):
        gb.simulate(model, receivers=PAIR, **SHOT | change)


def test_a_hole_in_the_model_is_named():
    ground = raster(
        lambda east, north: np.where(east > 300, np.nan, 0), "elevation", grid(400, 300)
    )
    with pytest.raises(gb.InputError, match=r"no value under \(4003"):
        gb.simulate(gb.Model(ground, [], [], ROCK), receivers=PAIR, **SHOT)


def test_a_run_that_diverges_stops(model, monkeypatch):
    for module in (survey, run):
        monkeypatch.setattr(module, "COURANT", 1.04)
    with pytest.raises(gb.InputError, match="diverged"):
        gb.simulate(model, receivers=PAIR, **SHOT)
