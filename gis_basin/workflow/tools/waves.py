"""Tools that run the 3D solver, and the observed ratios to compare it with."""

from functools import partial
from typing import Annotated, Any, Literal

from ...layers.errors import InputError
from ...layers.progress import Progress, portion
from .. import wave_jobs
from ..declare import (
    ADVANCED,
    Dataset,
    Degrees,
    Extent,
    Files,
    Hertz,
    Is,
    Metres,
    Output,
    Outputs,
    Points,
    Seed,
    StoredModel,
    tool,
)

Seconds = Annotated[float, Is(unit="s", positive=True)]
Coordinate = Annotated[float | None, Is(unit="m")]
Count = Annotated[int, Is(advanced=True, minimum=1)]
Positive = Annotated[float, Is(advanced=True, positive=True)]
MinVs = Annotated[float | None, Is(unit="m/s", positive=True)]
RareMetres = Annotated[Metres | None, ADVANCED]

_HELP = {
    "model": "The model.",
    "voxet": "A voxet, in place of a model.",
    "min_vs": "A floor on Vs. It allows larger cells, but changes the response.",
    "attenuation": "Whether to use the model's Q.",
    "simulated_extent": "xmin, ymin, xmax and ymax of the part of the model to use.",
    "cell_size": "The side of the solver's finest cells; by default from the highest frequency.",
    "points_per_wavelength": "Cells to the shortest S wavelength, for choosing their size.",
    "coarsen": "Whether the cells grow with depth, where the ground is faster.",
    "max_depth": "Where the absorbing layer starts; by default under all horizons and sources.",
    "reference_frequency": "The frequency at which the model's velocities hold.",
    "max_hours": "The expected time beyond which the run is refused.",
    "checkpoint_interval": "The computing time between the states from which a killed run resumes.",
    "smoothing": "Konno and Ohmachi's b; smaller is smoother.",
    "seed": "Decides the random sources.",
}


def _check_ground(given: dict[str, Any]) -> None:
    if bool(given["model"]) == bool(given["voxet"]):
        raise InputError("Give either a model or a voxet.")


def _check_earthquake(given: dict[str, Any]) -> None:
    _check_ground(given)
    stated = [
        given[key] is not None for key in ("x", "y", "depth", "strike", "dip", "rake", "magnitude")
    ]
    if any(stated) if given["sources"] else not all(stated):
        raise InputError(
            "Give either sources, or all of x, y, depth, strike, dip, rake and magnitude."
        )
    if not (given["maps"] or given["receivers"]):
        raise InputError("Without maps and without receivers, nothing would be recorded.")
    if given["band"] and (len(given["band"]) != 2 or given["band"][0] >= given["band"][1]):
        raise InputError("band is the lowest and the highest frequency.")


@tool(
    "Earthquake simulation",
    "Waves",
    Output("peak_velocity", "raster", "shaking", "Peak horizontal velocity.", optional=True),
    Output(
        "duration", "raster", "shaking", "The time from 5% to 95% of the energy.", optional=True
    ),
    Output("animation", "file", "animation", "The surface's motion.", optional=True, suffix=".gif"),
    Output("seismograms", "dataset", "seismograms", "Velocity at the receivers.", optional=True),
    Output("waveforms", "folder", "", "The same as miniSEED and SAC.", optional=True),
    check=_check_earthquake,
    estimate=wave_jobs.earthquake_cost,
    shared_help=_HELP,
)
def earthquake(
    model: StoredModel | None = None,
    receivers: Points | None = None,
    sources: Points | None = None,
    voxet: Dataset | None = None,
    *,
    max_frequency: Hertz,
    duration: Seconds,
    x: Coordinate = None,
    y: Coordinate = None,
    depth: Annotated[float | None, Is(unit="m", minimum=0)] = None,
    strike: Degrees | None = None,
    dip: Degrees | None = None,
    rake: Degrees | None = None,
    magnitude: float | None = None,
    pulse: Literal["brune", "gaussian", "ricker"] = "brune",
    corner_frequency: Hertz | None = None,
    band: Annotated[list[float] | None, Is(unit="Hz", minimum=0)] = None,
    maps: bool = True,
    min_vs: MinVs = None,
    attenuation: Annotated[bool, ADVANCED] = True,
    simulated_extent: Annotated[Extent | None, ADVANCED] = None,
    cell_size: RareMetres = None,
    points_per_wavelength: Positive = 10.0,
    coarsen: Annotated[bool, ADVANCED] = True,
    max_depth: RareMetres = None,
    reference_frequency: Annotated[Hertz, ADVANCED] = 1.0,
    max_hours: Positive = 24.0,
    checkpoint_interval: Annotated[Seconds, ADVANCED] = 600.0,
    progress: Progress | None = None,
) -> Outputs:
    """Simulate the waves of an earthquake in 3D.

    The simulation is viscoelastic and linear, under a flattened ground. It holds only
    frequencies up to the stated highest, so its peak velocities are lower than real ones.

    Args:
        receivers: Where seismograms are wanted: on the ground, or at their 'sensor_depth'.
        sources: Points in place of one earthquake, with 'depth', an optional 'delay', and either
            strike, dip, rake and moment or magnitude; or mee, mnn, muu, men, meu and mnu; or
            force_east, force_north and force_up.
        max_frequency: The highest frequency. The time grows as its fourth power.
        duration: The time to simulate.
        x: The epicentre's easting, in the model's CRS.
        y: Its northing.
        depth: The source's depth below the ground.
        strike: The fault's strike.
        dip: Its dip.
        rake: The direction of slip.
        magnitude: The moment magnitude.
        pulse: The shape of the moment's rate, or of the force.
        corner_frequency: The pulse's corner or peak. By default Brune's for a stress drop of
            3 MPa; for sources, half the highest frequency.
        band: The lowest and highest frequency of a filter for all results.
        maps: Whether to record the whole surface, for the maps and the animation.
    """
    job = wave_jobs.earthquake(locals())

    from ...hazard.scenario import run_scenario
    from ...io.seismograms import write_waveforms
    from ...views.animation import write_animation
    from ...waves.seismograms import shaking

    surface, traces = run_scenario(job, band, portion(progress, 0, 0.95))
    outputs: Outputs = {}
    if surface is not None:
        found = shaking(surface)
        outputs |= {name: found[[name]] for name in ("peak_velocity", "duration")}
        outputs["animation"] = partial(write_animation, surface)
    if traces is not None:
        outputs |= {"seismograms": traces, "waveforms": partial(write_waveforms, traces)}
    return outputs


@tool(
    "Synthetic H/V",
    "Waves",
    Output("stations", "points", "noise_check", "Synthetic beside observed peaks."),
    Output("curves", "dataset", "synthetic_hv", "Synthetic and observed curves."),
    check=_check_ground,
    estimate=wave_jobs.noise_cost,
    shared_help=_HELP,
)
def synthetic_noise(
    model: StoredModel | None = None,
    voxet: Dataset | None = None,
    *,
    stations: Points,
    observed: Dataset | None = None,
    max_frequency: Hertz,
    duration: Seconds = 135.0,
    discard: Annotated[float, Is(unit="s", advanced=True, minimum=0)] = 15.0,
    forces: Count = 5000,
    realizations: Annotated[int, Is(minimum=1)] = 3,
    window: Seconds = 40.0,
    seed: Seed = 0,
    min_vs: MinVs = None,
    attenuation: Annotated[bool, ADVANCED] = True,
    simulated_extent: Annotated[Extent | None, ADVANCED] = None,
    cell_size: RareMetres = None,
    points_per_wavelength: Positive = 10.0,
    coarsen: Annotated[bool, ADVANCED] = True,
    max_depth: RareMetres = None,
    reference_frequency: Annotated[Hertz, ADVANCED] = 1.0,
    max_hours: Positive = 24.0,
    checkpoint_interval: Annotated[Seconds, ADVANCED] = 600.0,
    progress: Progress | None = None,
) -> Outputs:
    """Check the model by the H/V of simulated ambient noise.

    Random forces act on the basin's surface, and the records go through the same H/V code as
    the survey's (Panzera et al. 2022). The peaks' frequencies test the model; their heights also
    depend on the mix of waves in the noise.

    Args:
        stations: Where to record, with the names that the observed curves have.
        observed: The curves of the hvsr tool. Their smoothing and horizontal are used too.
        max_frequency: The high end of the curves. The time grows as its fourth power.
        duration: The length of each simulation.
        discard: The time at its start, in which the noise builds up, that is not used.
        forces: How many act in each simulation.
        realizations: How many simulations to pool.
        window: The length of a window. The curves start at five cycles in it.
    """
    settings = wave_jobs.solver(locals())

    from ...hazard.synthetic_noise import compare_hvsr
    from ...hazard.synthetic_noise import synthetic_noise as simulate

    if observed is not None:
        if "hv" not in observed or "station" not in observed.dims:
            raise InputError("observed must be the curves that the hvsr tool gives.")
        settings |= {
            k: observed.attrs[k] for k in ("smoothing", "horizontal") if k in observed.attrs
        }
    ground: Any = voxet if model is None else model
    curves = simulate(
        ground,
        stations,
        max_frequency=max_frequency,
        duration=duration,
        discard=discard,
        forces=forces,
        realizations=realizations,
        seed=seed,
        window=window,
        progress=progress,
        **settings,
    )
    curves, layer = compare_hvsr(curves, observed, stations)
    return {"stations": layer, "curves": curves}


def _check_amplification(given: dict[str, Any]) -> None:
    if bool(given["observed"]) != bool(given["sites"]):
        raise InputError("To compare with observed ratios, give both observed and sites.")


@tool(
    "3D amplification",
    "Waves",
    Output("amplification", "raster", "amplification_3d", "A band for each frequency."),
    Output("ratio", "raster", "over_1d", "3D over 1D amplification."),
    Output("std", "raster", "", "The spread between polarisations or realizations."),
    Output("check", "points", "ratio_check", "Simulated beside observed ratios.", optional=True),
    check=_check_amplification,
    estimate=wave_jobs.amplification_cost,
    shared_help=_HELP,
)
def amplification_3d(
    model: StoredModel,
    observed: Dataset | None = None,
    sites: Points | None = None,
    *,
    frequency: list[Hertz],
    method: Literal["plane_wave", "subevents"] = "plane_wave",
    duration: Seconds | None = None,
    smoothing: Positive = 40.0,
    realizations: Count = 5,
    subevents: Count = 5500,
    source_depth: RareMetres = None,
    seed: Seed = 0,
    min_vs: MinVs = None,
    attenuation: Annotated[bool, ADVANCED] = True,
    simulated_extent: Annotated[Extent | None, ADVANCED] = None,
    cell_size: RareMetres = None,
    points_per_wavelength: Positive = 10.0,
    coarsen: Annotated[bool, ADVANCED] = True,
    max_depth: RareMetres = None,
    reference_frequency: Annotated[Hertz, ADVANCED] = 1.0,
    max_hours: Positive = 24.0,
    checkpoint_interval: Annotated[Seconds, ADVANCED] = 600.0,
    progress: Progress | None = None,
) -> Outputs:
    """Map the 3D amplification of shaking at chosen frequencies.

    The same waves are simulated in the model and in its bedrock alone, and the smoothed spectra
    of the horizontal motion are divided (Panzera et al. 2022). This holds the waves that the
    basin's edges make and trap. It is linear, and the ground is flattened.

    Args:
        observed: Ratios from the spectral_ratio tool, to compare with.
        sites: The positions of their sites, by name.
        frequency: The frequencies. The time grows as the fourth power of the highest.
        method: Vertical S waves in two polarisations, or a plane of random Brune sub-events.
        duration: The time to simulate; by default 15 periods of the lowest frequency, or 10 s.
        realizations: For sub-events: how many sets, whose ratios are averaged.
        subevents: For sub-events: how many in each set.
        source_depth: Where the waves start; by default under the basin.
    """
    settings = wave_jobs.solver(locals())

    from ...hazard import basin_response

    if observed is not None and sites is not None:
        basin_response.check_observed(observed, sites)
    found = basin_response.amplification_3d(
        model,
        sorted(set(frequency)),
        method=method,
        duration=duration,
        smoothing=smoothing,
        realizations=realizations,
        subevents=subevents,
        source_depth=source_depth,
        seed=seed,
        progress=progress,
        **settings,
    )
    outputs: Outputs = {name: found[[name]] for name in ("amplification", "ratio", "std")}
    if observed is not None and sites is not None:
        outputs["check"] = basin_response.compare_ratios(found, observed, sites)
    return outputs


@tool(
    "Observed spectral ratios",
    "Waves",
    Output("ratios", "dataset", "spectral_ratios", "Each site's ratio to the reference."),
    shared_help=_HELP,
)
def spectral_ratio(
    records: Files,
    *,
    reference: str,
    noise_duration: Annotated[float, Is(unit="s", minimum=0)] = 0.0,
    min_snr: Positive = 3.0,
    min_frequency: Hertz = 0.2,
    max_frequency: Hertz = 20.0,
    smoothing: Positive = 40.0,
) -> Outputs:
    """Measure amplification from earthquake records at sites and on rock nearby.

    The smoothed spectra of the horizontal motion are divided, and averaged over the earthquakes.
    All stations must record in the same units, with the same response.

    Args:
        records: A folder of records, each of one earthquake at one station. They are paired by
            their station codes and times.
        reference: The code of the station on rock.
        noise_duration: The time at the start of the records that comes before the earthquake. If
            given, frequencies at which the signal is weak are left out.
        min_snr: How many times the noise a signal must be.
        min_frequency: The low end of the curves.
        max_frequency: The high end of the curves.
    """
    from ...io.survey import event_records
    from ...layers.arrays import log_frequencies
    from ...noise.spectral_ratio import network_ratios

    frequency = log_frequencies(min_frequency, max_frequency)
    settings = {
        "frequency": frequency,
        "smoothing": smoothing,
        "noise_duration": noise_duration,
        "min_snr": min_snr,
    }
    return {"ratios": network_ratios(event_records(records), reference, settings)}
