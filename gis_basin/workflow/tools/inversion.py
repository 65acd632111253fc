"""Tools that turn curves into profiles."""

from typing import Annotated, Any

from ...layers.errors import InputError
from ...layers.progress import Progress
from .. import estimates
from ..declare import (
    Dataset,
    Files,
    Hertz,
    Is,
    Output,
    Outputs,
    Points,
    Seed,
    StoredModel,
    column,
    tool,
)

LayerBounds = Annotated[dict, Is("structure")]
Models = Annotated[int, Is(minimum=1000)]

PROFILE_HELP = {
    "profiles": "Inverted, scaled or imported profiles.",
    "sites": "The profiles' names and positions, if they carry none.",
    "seed": "Of the random search.",
}
DEPTHS = Output("points", "points", "interface", "The depth at each station, with its error.")
_AT_STATIONS = (
    DEPTHS,
    Output("profiles", "dataset", "layered", "Each station's profile."),
)


def _check_invert(given: dict[str, Any]) -> None:
    from ...model.bounds import Bounds

    if not (given["curves"] or given["files"] or given["peaks"] or given["f0"]):
        raise InputError("There is nothing to invert. Give curves, files, peaks or f0.")
    if given["peaks"] and given["f0"]:
        raise InputError("Give peaks or f0, not both.")
    if given["bounds"] and given["layers"]:
        raise InputError("Give the number of layers or their bounds, not both.")
    if given["bounds"]:
        Bounds(given["bounds"], given["reversals"])


@tool(
    "Invert for a profile",
    "Arrays",
    Output("profile", "dataset", "inversion", "The best profile, the acceptable ones and the fit."),
    check=_check_invert,
    estimate=estimates.invert,
    shared_help=PROFILE_HELP,
)
def invert(
    curves: list[Dataset] | None = None,
    files: Files | None = None,
    peaks: Dataset | None = None,
    *,
    site: str | None = None,
    station: str | None = None,
    layers: Annotated[int | None, Is(minimum=2)] = None,
    bounds: list[LayerBounds] | None = None,
    reversals: bool = False,
    f0: Hertz | None = None,
    f0_std: Hertz | None = None,
    band: list[Hertz] | None = None,
    weights: Annotated[list[float] | None, Is(advanced=True, positive=True)] = None,
    models: Models = 50_000,
    seed: Seed = 0,
    progress: Progress | None = None,
) -> Outputs:
    """Find the Vs profiles that fit any mix of dispersion curves, ellipticity, H/V and f0.

    The misfit is the root-mean-square residual in standard deviations. Models with a misfit of at
    most 1, or 1.2 times the best where that is more, are acceptable and give the spreads.

    Args:
        curves: Dispersion, ellipticity or H/V curves from other tools.
        files: Curves from other programs: dinver .target, Geopsy .hv, or tables.
        peaks: H/V or ellipticity curves of which only the f0 is fitted.
        site: The site's name; by default the step's.
        station: Whose curve or peak to take, from those of several stations; by default the site.
        layers: How many, with the half-space, for bounds from the wavelengths; by default 4.
        bounds: In place of that, each layer's own, such as {thickness = [2, 20], vs = [80, 300]}.
            vp, vp_vs and density may be bounded, fixed, or tied as in vp = "kitsunezaki".
        reversals: Whether a layer may be slower than one above it.
        f0: The frequency of an H/V peak, which a peak of the ellipticity must fit.
        f0_std: Its standard deviation; by default 10%.
        band: The lowest and highest frequency at which ellipticity and H/V are fitted.
        weights: One for each curve, then for those in files, then for f0; by default equal.
        models: About how many profiles are tried.
    """
    from ...io.wave_curves import read_curves
    from ...layers.wave_curves import at_station
    from ...model.inversion import invert as solve

    every = [*(curves or []), *(c for path in (files or {}).values() for c in read_curves(path))]
    several = any(c.sizes.get("station", 0) > 1 for c in [*every, *([peaks] if peaks else [])])
    station = station or (site if several else None)
    if peaks is not None:
        own = at_station(peaks, station)
        if "f0" not in own or not own.f0 > 0:
            raise InputError("peaks holds no accepted f0 for this station.")
        f0, f0_std = float(own.f0), f0_std or float(own.f0_std)
    settings: dict[str, Any] = {"layers": layers, "bounds": bounds, "reversals": reversals}
    settings |= {"f0": f0, "f0_std": f0_std, "station": station, "band": band, "weights": weights}
    result = solve(every, **settings, models=models, seed=seed, progress=progress)
    return {"profile": result.assign_attrs(name=site or "")}


@tool(
    "Invert one interface at each station",
    "Arrays",
    *_AT_STATIONS,
    estimate=estimates.invert_interface,
    shared_help=PROFILE_HELP,
)
def invert_interface(
    model: StoredModel,
    stations: Points,
    curves: Dataset,
    *,
    horizon: str,
    tolerance: Annotated[float, Is(minimum=0)] = 0.2,
    band: list[Hertz] | None = None,
    models: Models = 5000,
    seed: Seed = 0,
    progress: Progress | None = None,
) -> Outputs:
    """Find the depth of one interface from each station's ellipticity, with the others fixed.

    After Panzera et al. (2022). The model gives the other interfaces and the velocities, which
    may vary within a tolerance.

    Args:
        model: A model with a first guess of the interface.
        stations: The stations' names and positions.
        curves: Their ellipticity or H/V curves.
        horizon: The unit whose base is sought.
        tolerance: The share by which each unit's velocities may differ from the model's.
        band: The lowest and highest frequency that is fitted.
        models: About how many profiles are tried at each station.
    """
    from ...model import station_fits

    settings: dict[str, Any] = {
        "horizon": horizon,
        "tolerance": tolerance,
        "band": band,
        "seed": seed,
    }
    points, profiles = station_fits.invert_interface(
        model, stations, curves, **settings, models=models, progress=progress
    )
    return {"points": points, "profiles": profiles}


@tool("Scale profiles to each station's peak", "Arrays", *_AT_STATIONS, shared_help=PROFILE_HELP)
def scale_profiles(
    profiles: list[Dataset],
    stations: Points,
    sites: Points | None = None,
    *,
    f0: Annotated[str, column("stations")] = "f0",
    f0_std: Annotated[str | None, column("stations", advanced=True)] = None,
) -> Outputs:
    """Stretch the nearest profile's thicknesses until its R/V peak is each station's.

    After Koketsu et al. (2024). The velocities stay as they are.

    Args:
        stations: With the frequency of their R/V, ellipticity or H/V peak.
        f0: The column of peak frequencies.
        f0_std: The column of their standard deviations; by default 'f0_std', or else 10%.
    """
    from ...model import station_fits

    points, scaled = station_fits.scale_profiles(
        profiles, stations, sites=sites, f0=f0, f0_std=f0_std
    )
    return {"points": points, "profiles": scaled}
