"""Tools that take H/V curves from frequency to depth."""

from typing import Annotated, Any, Literal

from ...layers.errors import InputError
from ...layers.progress import Progress
from ..declare import (
    Dataset,
    Hertz,
    Is,
    Metres,
    Output,
    Outputs,
    Points,
    StoredLaw,
    StoredModel,
    Table,
    Vector,
    column,
    tool,
)

Speed = Annotated[float, Is(unit="m/s", advanced=True, minimum=10)]
Exponent = Annotated[float, Is(advanced=True, minimum=0)]
RelativeError = Annotated[float | None, Is(advanced=True, minimum=0)]

_PUBLISHED = ("vs0", "exponent", "zone_names", "deep_vs0", "deep_exponent", "relative_error")


def _published(given: dict[str, Any]) -> Any:
    from ...site.velocity_fit import laws_layer

    if any(given[key] is None for key in ("vs0", "exponent", "relative_error")):
        raise InputError(
            "Give velocities to fit a law, or vs0, exponent and relative_error of a known one."
        )
    names = given["zone_names"] or [""]
    if not len(set(names)) == len(names) == len(given["vs0"]) == len(given["exponent"]):
        raise InputError("Give one vs0 and one exponent, or one of each for each of zone_names.")
    shared = {key: given[key] for key in ("break_depth", "deep_vs0", "deep_exponent")}
    if all(value is None for value in shared.values()):
        shared = {}
    elif any(value is None for value in shared.values()):
        raise InputError("A known deep law needs all of break_depth, deep_vs0 and deep_exponent.")
    else:
        shared["deep_relative_error"] = given["relative_error"]
    _check_error(given)
    shared["relative_error"] = given["relative_error"]
    laws = zip(names, given["vs0"], given["exponent"], strict=True)
    return laws_layer({name: {"vs0": vs0, "exponent": x, **shared} for name, vs0, x in laws})


def _check_error(given: dict[str, Any]) -> None:
    if (given["relative_error"] or 0) >= 1:
        raise InputError(
            f"relative_error is a fraction, such as 0.1, not {given['relative_error']}."
        )


def _check_velocity_law(given: dict[str, Any]) -> None:
    fitting = any(given[key] for key in ("velocities", "sites", "zones", "zone", "max_depth"))
    if fitting and any(given[key] is not None for key in _PUBLISHED):
        raise InputError(
            "Give velocities to fit a law, or the coefficients of a known one; not both."
        )
    if not given["velocities"]:
        _published(given)
    if bool(given["sites"]) != bool(given["zones"]):
        raise InputError("To give the profiles their zone by position, give both sites and zones.")


@tool(
    "Velocity law",
    "Migration",
    Output("law", "dataset", "velocity_law", "Each zone's law and its error."),
    check=_check_velocity_law,
)
def velocity_law(
    velocities: list[Table] | None = None,
    sites: Points | None = None,
    zones: Vector | None = None,
    *,
    break_depth: Metres | None = None,
    max_depth: Metres | None = None,
    zone: Annotated[str | None, column("zones")] = None,
    vp_vs: Annotated[float, Is(advanced=True, minimum=1.42)] = 1.732,
    vs0: list[Speed] | None = None,
    exponent: list[Exponent] | None = None,
    zone_names: Annotated[list[str] | None, Is(advanced=True)] = None,
    deep_vs0: Speed | None = None,
    deep_exponent: Exponent | None = None,
    relative_error: RelativeError = None,
) -> Outputs:
    """Fit Vs = vs0 × (1 + z)^exponent to array profiles and borehole velocities.

    Under the break depth one law is fitted by non-linear least squares. Above it each zone's law
    is fitted in logarithms, and meets the deep law at the break (Parolai et al. 2019).

    Args:
        velocities: Tables with 'name', 'vs' or 'vp', and 'depth' for samples, or 'thickness' or
            'top' and 'base' for layers.
        sites: The profiles' names and positions, to find their zones.
        zones: Polygons; each that holds a profile gets a law of its own.
        break_depth: Where the deep law takes over. Without it, one law serves all depths.
        max_depth: Deeper velocities, such as the bedrock's, are left out.
        zone: The column of zone names: of the polygons if given, else of the profiles.
        vp_vs: Turns Vp into Vs where only Vp is known, under the break alone.
        vs0: For a published law in place of a fit: Vs at the ground, for each zone.
        exponent: Its exponent, for each zone.
        zone_names: The zones that these belong to, if there are several.
        deep_vs0: Its vs0 under the break.
        deep_exponent: Its exponent under the break.
        relative_error: Its relative error, such as 0.1.
    """
    if not velocities:
        return {"law": _published(locals())}

    from ...site.velocity_fit import fit_velocity_law

    law = fit_velocity_law(
        velocities,
        break_depth=break_depth,
        max_depth=max_depth,
        vp_vs=vp_vs,
        sites=sites,
        zones=zones,
        zone=zone,
    )
    return {"law": law}


def _check_fingerprints(given: dict[str, Any]) -> None:
    from ...noise.picking import check_band

    check_band(given["band"])
    if given["heavy_smoothing"] >= given["light_smoothing"]:
        raise InputError("heavy_smoothing must be below light_smoothing: a smaller b is smoother.")
    if (given["value"] or given["name"]) and not given["quality"]:
        raise InputError("value and name are columns of quality, which is not given.")


@tool(
    "H/V fingerprints",
    "Migration",
    Output("fingerprints", "dataset", "fingerprints", "Each station's fingerprint and quality."),
    check=_check_fingerprints,
)
def fingerprints(
    curves: Dataset,
    quality: Table | None = None,
    *,
    value: Annotated[str | None, column("quality")] = None,
    name: Annotated[str | None, column("quality", advanced=True)] = None,
    band: list[Hertz] | None = None,
    light_smoothing: Annotated[float, Is(advanced=True, positive=True)] = 30.0,
    heavy_smoothing: Annotated[float, Is(advanced=True, positive=True)] = 5.0,
) -> Outputs:
    """Bring out the local peaks of H/V curves, and weigh each station.

    A fingerprint is the logarithm of the lightly smoothed curve over the heavily smoothed one,
    where that is positive, scaled to 1 at each station (Parolai et al. 2019). A station's quality
    comes from its curve's spread and SESAME verdict, unless the user gives one.

    Args:
        curves: The stations' H/V curves.
        quality: The user's own weights, from 0 to 1, for some or all stations.
        value: The column of weights; by default 'quality' or 'weight'.
        name: The column of station names, if it has no usual name.
        band: The lowest and highest frequency to keep.
        light_smoothing: Konno and Ohmachi's b of the light smoothing.
        heavy_smoothing: That of the heavy smoothing.
    """
    from ...noise.fingerprints import fingerprints, user_quality

    given = None if quality is None else user_quality(quality, curves, value, name)
    found = fingerprints(
        curves,
        light_smoothing=light_smoothing,
        heavy_smoothing=heavy_smoothing,
        band=band,
        quality=given,
    )
    return {"fingerprints": found}


def _check_migrate(given: dict[str, Any]) -> None:
    _check_error(given)
    if sum(bool(given[key]) for key in ("velocity_law", "depth_law", "profile", "model")) != 1:
        raise InputError(
            "Give the velocities in one of velocity_law, depth_law, profile and model."
        )


@tool(
    "Migrate H/V to depth",
    "Migration",
    Output("migrated", "dataset", "migrated", "The fingerprints with depths and their errors."),
    check=_check_migrate,
)
def migrate_curves(
    fingerprints: Dataset,
    stations: Points,
    velocity_law: Dataset | None = None,
    depth_law: StoredLaw | None = None,
    profile: Table | None = None,
    model: StoredModel | None = None,
    zones: Vector | None = None,
    *,
    match: Literal["travel_time", "resonance"] = "travel_time",
    zone: Annotated[str | None, column("zones", "stations")] = None,
    relative_error: RelativeError = None,
    name: Annotated[str | None, column("stations", advanced=True)] = None,
    elevation: Annotated[str | None, column("stations", advanced=True)] = None,
    progress: Progress | None = None,
) -> Outputs:
    """Turn each frequency of the fingerprints into the depth of a contrast.

    A contrast lies where the travel time of S waves is a quarter period (Parolai et al. 2019),
    or where the ground above it has that resonance. The error of the velocities is carried into
    an error of depth.

    Args:
        fingerprints: The stations' fingerprints.
        stations: Their names and positions.
        velocity_law: A fitted or published law of Vs.
        depth_law: A depth law, for the Vs that it implies.
        profile: One profile for all stations: 'vs' with 'thickness', 'top' or 'depth'.
        model: A model, whose column under each station is used.
        zones: Polygons that give stations their zone, for a law fitted by zone.
        match: What a frequency is taken to be. Where Vs rises with depth, 'travel_time' puts
            contrasts shallower than 'resonance', often by a third.
        zone: The column of zone names: of the polygons if given, else of the stations.
        relative_error: The relative error of the velocities; by default the law's, or else 0.1.
        name: The column of station names, if it has no usual name.
        elevation: The column of ground elevations, if it has no usual name.
    """
    from ...model.migration import migrate_curves
    from ...site.velocity_tables import table_law

    tabled = None if profile is None else table_law(profile)
    migrated = migrate_curves(
        fingerprints,
        stations,
        next(given for given in (velocity_law, depth_law, model, tabled) if given is not None),
        match=match,
        zones=zones,
        zone=zone,
        relative_error=relative_error,
        name=name,
        elevation=elevation,
        progress=progress,
    )
    return {"migrated": migrated}
