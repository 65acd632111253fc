"""Simulating one earthquake, with its animation and waveforms."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Literal

from ...declare import Output, Settings, rules, t, tool
from ...hazard.response_settings import Soils
from ...hazard.scenarios.broadband import broadband
from ...io.exchange.ruptures import read_rupture
from ...io.waveforms.seismograms import write_waveforms
from ...model.model import Model
from ...noise.picking import check_band
from ...runtime.errors import InputError
from ...runtime.progress import Progress, portion
from ...views.animation import write_animation
from ...waves.grid.columns import Ground
from ...waves.ruptures.kinematic import kinematic_rupture
from ...waves.ruptures.rupture import Rupture, placed
from ...waves.scenario import Scenario, plan_scenario, run_scenario
from ...waves.seismograms import bandpass, shaking
from ...waves.settings import Solver
from ...waves.source_layers import FAULT, LARGEST_POINT, layer_sources, point_earthquake


class Earthquake(Settings):
    """The source of a simulation, and what is recorded of it.

    Args:
        x: The epicentre's easting, in the model's CRS.
        y: Its northing.
        depth: The source's depth below the ground.
        strike: The fault's strike.
        dip: Its dip.
        rake: The direction of slip.
        magnitude: The moment magnitude.
        size: Whether the earthquake is a point, or a finite rupture that is drawn at random. By
            default it is finite above magnitude 6, and on a fault.
        seed: Of that rupture.
        pulse: The shape of a point's moment rate, or of the force.
        corner_frequency: The pulse's corner or peak. By default Brune's for a stress drop of
            3 MPa; for sources, half the highest frequency.
        maps: Whether to record the whole surface, for the maps and the animation.
    """

    x: t.Position | None = None
    y: t.Position | None = None
    depth: t.Length | None = None
    strike: t.Degrees | None = None
    dip: t.Degrees | None = None
    rake: t.Degrees | None = None
    magnitude: float | None = None
    size: Literal["auto", "point", "finite"] = "auto"
    seed: t.Seed = 0
    pulse: Literal["brune", "gaussian", "ricker"] = "brune"
    corner_frequency: t.Hertz | None = None
    maps: bool = True


def _check_earthquake(
    sources: Any, rupture: Any, fault: Any, receivers: Any, maps: bool, **given: object
) -> None:
    stated = {key for key in (*FAULT, "magnitude") if given[key] is not None}
    on_a_fault = not stated & {"strike", "dip"} and given["size"] != "point"
    needed = {"magnitude", "rake", *(() if on_a_fault else FAULT)}
    if (stated or fault) if sources or rupture else not needed <= stated:
        raise InputError(
            "Give either sources, or all of x, y, depth, strike, dip, rake and magnitude. Or give "
            "a rupture, or the magnitude and rake of one on a fault."
        )
    if fault and not on_a_fault:
        raise InputError("A fault has its own strike and dip, and its rupture is finite.")
    if not (maps or receivers):
        raise InputError("Without maps and without receivers, nothing would be recorded.")


def planned(ground: Any, given: Mapping[str, Any]) -> tuple[Scenario, Rupture | None]:
    """From the tool's arguments: the simulation, and its source if that is finite."""
    own, solver, rupture = Earthquake.of(given), Solver.of(given), given["rupture"]
    fault, magnitude = {name: getattr(own, name) for name in FAULT}, own.magnitude or 0.0
    finite = own.strike is None or (own.size == "auto" and magnitude > LARGEST_POINT)
    points: list[Any]
    if given["sources"] is not None:
        corner = own.corner_frequency or given["max_frequency"] / 2
        points = layer_sources(given["sources"], Ground(ground).grid.crs, own.pulse, corner)
    elif rupture is not None:
        points = [rupture := rupture if isinstance(rupture, Rupture) else read_rupture(rupture)]
    elif finite or own.size == "finite":
        if not isinstance(ground, Model):
            raise InputError(
                'A finite rupture is drawn in a model. In a voxet, give size = "point".'
            )
        points = [
            rupture := kinematic_rupture(
                ground, magnitude, fault=given["fault"], seed=own.seed, **fault
            )
        ]
    else:
        points = [point_earthquake(fault, magnitude, own.pulse, own.corner_frequency)]
    job = plan_scenario(ground, points, given["receivers"], own.maps, given["duration"], solver)
    return job, rupture


@tool(
    "Earthquake simulation",
    "Waves",
    rules.either("model", "voxet"),
    rules.not_both("sources", "rupture"),
    _check_earthquake,
    check_band,
    peak_velocity=Output("raster", "waves.shaking", optional=True),
    duration=Output("raster", "waves.shaking", optional=True),
    animation=Output("file", "waves.animation", optional=True, suffix=".gif"),
    seismograms=Output("dataset", "waves.seismograms", optional=True),
    waveforms=Output("folder", "", optional=True),
    shaking=Output("raster", "waves.broadband", optional=True),
    slip=Output("points", "waves.slip", optional=True),
)
def earthquake(
    model: Model | None = None,
    receivers: t.Points | None = None,
    sources: t.Points | None = None,
    voxet: t.Dataset | None = None,
    rupture: t.File | None = None,
    fault: t.Vector | None = None,
    *,
    max_frequency: t.Hertz,
    duration: t.Seconds,
    band: Sequence[t.BandEdge] | None = None,
    periods: Sequence[t.Seconds] = (0.2, 1.0, 3.0),
    progress: Progress | None = None,
    **settings: Annotated[Any, Earthquake, Solver, Soils],
) -> tuple[Any, ...]:
    """Simulate the waves of an earthquake in 3D.

    The simulation is viscoelastic and linear. It holds only frequencies up to the stated highest,
    so its peak velocities are lower than real ones. A finite rupture in a model also gets broadband
    maps of PGA, PGV and PSA, in which the higher frequencies are the median on rock of Boore et al.
    (2014) times the model's amplification in strong shaking.

    Args:
        model: The model.
        receivers: Where seismograms are wanted: on the ground, or at their 'sensor_depth'.
        sources: Points in place of one earthquake, with 'depth', an optional 'delay', and either
            strike, dip, rake and moment or magnitude; or mee, mnn, muu, men, meu and mnu; or
            force_east, force_north and force_up.
        voxet: A voxet, in place of a model.
        rupture: An SRF or FSP file, in place of one earthquake.
        fault: The one that breaks, as the horizons take it. By default, an earthquake without a
            strike and a dip is on the model's own fault.
        max_frequency: The highest frequency, and the crossover of the broadband maps. The time
            grows as its fourth power.
        duration: The time to simulate.
        band: The lowest and highest frequency of a filter for the simulated motion.
        periods: Those of the broadband PSA.

    Outputs:
        peak_velocity: Peak horizontal velocity.
        duration: The time from 5% to 95% of the energy.
        animation: The surface's motion.
        seismograms: Velocity at the receivers.
        waveforms: The same as miniSEED and SAC.
        shaking: The broadband PGA, PGV and PSA, as the median over directions.
        slip: The cells of a finite rupture.
    """
    given = {"sources": sources, "rupture": rupture, "fault": fault, "receivers": receivers}
    given |= {"max_frequency": max_frequency, "duration": duration}
    job, finite = planned(model or voxet, settings | given)
    surface, traces = run_scenario(job, portion(progress, 0, 0.8 if finite else 0.95))
    wide, slip = None, None if finite is None else finite.cells.to_crs(job.plan.run.ground.grid.crs)
    if finite and model and surface is not None:
        cells = placed(finite, job.plan.run.ground)
        soils = {key: own for key, own in settings.items() if key in Soils.parameters()}
        wide = broadband(
            model, surface, cells, max_frequency, periods, soils, portion(progress, 0.8, 0.95)
        )
    if band:
        surface, traces = (
            None if own is None else bandpass(own, band) for own in (surface, traces)
        )
    waveforms = None if traces is None else partial(write_waveforms, traces)
    if surface is None:
        return None, None, None, traces, waveforms, None, slip
    found, animation = shaking(surface), partial(write_animation, surface)
    return found[["peak_velocity"]], found[["duration"]], animation, traces, waveforms, wide, slip
