"""Tools that join few good values with many rough ones, and that use the realizations."""

from typing import Annotated, Any, Literal

from ...layers.errors import InputError
from ...layers.progress import Progress
from .. import estimates
from ..declare import (
    ADVANCED,
    Crs,
    Degrees,
    Extent,
    Is,
    Metres,
    Output,
    Outputs,
    Points,
    Raster,
    Seed,
    Vector,
    column,
    tool,
)
from .surfaces import (
    KRIGING_HELP,
    AnisotropyChoice,
    Neighbours,
    NotNegative,
    Positive,
    VariogramModel,
    variogram_settings,
)

Count = Annotated[int, Is(minimum=1)]
Number = Annotated[float | None, ADVANCED]
Length = Annotated[NotNegative, Is(unit="m")]
Transform = Annotated[Literal["normal", "none"], ADVANCED]
Tails = Annotated[Literal["extend", "clip"], ADVANCED]
Quantiles = Annotated[list[float], ADVANCED]
QUANTILES = [0.1, 0.5, 0.9]

HELP = KRIGING_HELP | {
    "points": "The few good values, such as seismic depths.",
    "value": "Their column.",
    "error": "The column of each value's standard deviation.",
    "value_unit": "The unit of the value.",
    "secondary": "The many rough values as a raster, such as depths from gravity.",
    "secondary_points": "The many rough values as points, in place of a raster.",
    "secondary_value": "Their column or band; by default 'depth', 'estimate' or the only one.",
    "secondary_range": "To fix the variogram of secondary points: its range, with sill 1.",
    "correlation": "That of the two variables' scores; by default estimated at the points.",
    "simple": "Take the scores' mean as 0, their slope as the correlation and their variance as "
    "1, in place of fitting them and adding their uncertainty.",
    "transform": "'normal' works on normal scores, 'none' on the values themselves.",
    "decluster": "The side of the cells that weigh clustered points down; 0 weighs all alike.",
    "tails": "Beyond the range of the data, whether to extend the transform's slope or to clip.",
    "minimum": "The least possible value; by default 0 if none is negative or an elevation.",
    "maximum": "The greatest possible value.",
    "quantiles": "The probabilities to map; 0.1 gives P10.",
    "thresholds": "Values whose probability of being exceeded is mapped.",
    "realizations": "How many surfaces to draw.",
    "sill": "To fix the residual's variogram in place of a fit: its sill, about 1 for scores.",
    "reach": "How far beyond the points' hull to go; by default a quarter of their extent, or "
    "as far as a secondary raster.",
}
_SIMULATING = HELP | {
    "neighbours": "How many data and simulated nodes each node is drawn from; by default 20.",
    "seed": "Fixes the random path and the draws.",
}
_CHECKS = (
    Output("validation", "points", "covalidation", "Each point predicted from the others."),
    Output("variogram", "dataset", "covariogram", "The residual's fitted and binned variogram."),
)


def _check(given: dict[str, Any]) -> None:
    variogram_settings(given)
    if given["secondary"] is not None and given["secondary_points"] is not None:
        raise InputError("Give secondary or secondary_points, not both.")
    if given["secondary_range"] and (
        given["secondary_points"] is None
        or given["variogram"] == "auto"
        or given["transform"] == "none"
    ):
        raise InputError(
            "secondary_range needs secondary_points, normal scores, and the model in variogram."
        )
    if not all(0 < share < 1 for share in given["quantiles"]):
        raise InputError("quantiles are probabilities between 0 and 1, such as 0.9 for P90.")
    if not abs(given["correlation"] or 0) < 1:
        raise InputError("correlation must lie between −1 and 1.")


def _check_cokriging(given: dict[str, Any]) -> None:
    _check(given)
    if given["secondary"] is None and given["secondary_points"] is None:
        raise InputError("Give secondary or secondary_points. Without either, use krige.")


def _settings(given: dict[str, Any], crs: Any) -> dict[str, Any]:
    """The `secondary`, `fitting` and `request` of the library, from a tool's flat settings."""
    from ...geostat.markov import Fitting
    from ...geostat.scores import Scoring
    from ...geostat.secondary import read_secondary
    from ...geostat.summary import Request
    from ...geostat.variogram import Variogram

    least = given.get("minimum", 0.0 if given["tails"] == "extend" else None)
    scoring = Scoring(
        given["transform"], given["decluster"], given["tails"], least, given["maximum"]
    )
    span, seed = given["secondary_range"], given["seed"]
    model = Variogram(given["variogram"], sill=1, range=span) if span else "auto"
    layer = given["secondary_points"] if given["secondary"] is None else given["secondary"]
    wanted = given["quantiles"], given["thresholds"] or (), given.get("value_unit", "m")
    return {
        "secondary": read_secondary(layer, given["secondary_value"], model, crs, scoring, seed),
        "fitting": Fitting(
            scoring, given["correlation"], given["simple"], seed=seed, **variogram_settings(given)
        ),
        "request": Request(*wanted, given["neighbours"], given["reach"]),
        "progress": given["progress"],
    }


def grid_of(given: dict[str, Any]) -> Any:
    """The grid on the area of the secondary, or of the points."""
    from ...model.extent import footprint, study_grid

    raster = given["secondary"]
    area = given["points"] if given["secondary_points"] is None else given["secondary_points"]
    area = area if raster is None else footprint(raster)
    return study_grid(area, given["extent"], given["spacing"], given["crs"], margin=raster is None)


def _on_a_grid(given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of cokriging or simulation."""
    from ...geostat.summary import Targets

    points, targets = Targets.of(grid := grid_of(given), given["points"])
    data = {"points": points, "value": given["value"], "error": given["error"], "targets": targets}
    return data | _settings(given, grid.crs)


@tool(
    "Normal scores",
    "Surfaces",
    Output("points", "points", "scores", "The points with their score and weight."),
    shared_help=HELP,
)
def normal_scores(
    points: Points, *, value: Annotated[str, column("points")], decluster: Length = None
) -> Outputs:
    """Transform a column to normal scores, with clustered points weighed down.

    Tied values are ordered by the mean of their neighbours. Cokriging and simulation make this
    transform themselves; here it can be inspected.

    Args:
        points: The data.
        value: The column to transform.
    """
    from ...geostat import scores

    return {"points": scores.normal_scores(points, value, decluster=decluster)}


@tool(
    "Cokriging",
    "Surfaces",
    Output("surface", "raster", "distribution", "The mean, its deviation and quantiles."),
    *_CHECKS,
    check=_check_cokriging,
    shared_help=HELP,
)
def cokrige(
    points: Points,
    secondary: Raster | None = None,
    secondary_points: Points | None = None,
    *,
    value: Annotated[str, column("points")],
    secondary_value: Annotated[str | None, column("secondary_points")] = None,
    error: Annotated[str | None, column("points")] = None,
    method: Literal["markov2", "collocated"] = "markov2",
    value_unit: str = "m",
    crs: Crs | None = None,
    spacing: Metres | None = None,
    extent: Annotated[Extent | None, ADVANCED] = None,
    thresholds: list[float] | None = None,
    quantiles: Quantiles = QUANTILES,
    correlation: Number = None,
    simple: Annotated[bool, ADVANCED] = False,
    transform: Transform = "normal",
    decluster: Length = None,
    tails: Tails = "extend",
    minimum: Number = None,
    maximum: Number = None,
    variogram: VariogramModel = "auto",
    anisotropy: AnisotropyChoice = "auto",
    ratio: Positive = None,
    azimuth: Annotated[Degrees | None, ADVANCED] = None,
    sill: Positive = None,
    range: Annotated[Metres | None, ADVANCED] = None,
    nugget: NotNegative = None,
    secondary_range: Annotated[Metres | None, ADVANCED] = None,
    neighbours: Neighbours = None,
    reach: Length = None,
    seed: Seed = 0,
    progress: Progress | None = None,
) -> Outputs:
    """Interpolate few good values with the help of many rough ones.

    Both variables become normal scores, whose correlation is estimated where both are known.
    Under Markov model 2 the primary is a multiple of the secondary plus a residual of its own.

    Args:
        method: 'markov2' uses all of the secondary, 'collocated' only its value at each cell.
    """
    arguments = _on_a_grid(locals())

    from ...geostat.cokriging import estimate

    fit = estimate(**arguments, method=method)
    return {"surface": fit.surface, "validation": fit.validation, "variogram": fit.markov.binned()}


@tool(
    "Gaussian simulation and co-simulation",
    "Surfaces",
    Output("surface", "raster", "distribution", "The mean, its deviation and quantiles."),
    Output("realizations", "dataset", "realizations", "Every realization.", optional=True),
    *_CHECKS,
    check=_check,
    estimate=estimates.cosimulate,
    shared_help=_SIMULATING,
)
def cosimulate(
    points: Points,
    secondary: Raster | None = None,
    secondary_points: Points | None = None,
    *,
    value: Annotated[str, column("points")],
    secondary_value: Annotated[str | None, column("secondary_points")] = None,
    error: Annotated[str | None, column("points")] = None,
    realizations: Count = 50,
    keep: bool = False,
    value_unit: str = "m",
    crs: Crs | None = None,
    spacing: Metres | None = None,
    extent: Annotated[Extent | None, ADVANCED] = None,
    thresholds: list[float] | None = None,
    quantiles: Quantiles = QUANTILES,
    correlation: Number = None,
    simple: Annotated[bool, ADVANCED] = False,
    transform: Transform = "normal",
    decluster: Length = None,
    tails: Tails = "extend",
    minimum: Number = None,
    maximum: Number = None,
    variogram: VariogramModel = "auto",
    anisotropy: AnisotropyChoice = "auto",
    ratio: Positive = None,
    azimuth: Annotated[Degrees | None, ADVANCED] = None,
    sill: Positive = None,
    range: Annotated[Metres | None, ADVANCED] = None,
    nugget: NotNegative = None,
    secondary_range: Annotated[Metres | None, ADVANCED] = None,
    neighbours: Neighbours = None,
    reach: Length = None,
    seed: Seed = 0,
    progress: Progress | None = None,
) -> Outputs:
    """Draw equally likely surfaces through the points, with or without a secondary variable.

    The nodes are visited along a random path, and each is drawn from its cokriging by the data
    and the nodes before it, under Markov model 2. The spread of the surfaces is the uncertainty.

    Args:
        keep: Whether to store every realization.
    """
    arguments = _on_a_grid(locals())

    from ...geostat.simulation import simulate

    fit = simulate(**arguments, count=realizations, keep=keep)
    return {
        "surface": fit.surface.drop_vars(["realizations", "realization"], errors="ignore"),
        "realizations": fit.surface[["realizations"]] if keep else None,
        "validation": fit.validation,
        "variogram": fit.markov.binned(),
    }


@tool(
    "Simulated horizons",
    "Surfaces",
    Output("horizons", "dataset", "horizons", "Each horizon's statistics and realizations."),
    Output("validation", "points", "covalidation", "Each depth predicted from the others."),
    check=_check,
    estimate=estimates.simulate_horizons,
    shared_help=_SIMULATING,
)
def simulate_horizons(
    points: Points,
    ground: Raster,
    secondary: Raster | None = None,
    secondary_points: Points | None = None,
    outline: Vector | None = None,
    *,
    depths: list[str],
    errors: list[str] | None = None,
    secondary_value: Annotated[str | None, column("secondary_points")] = None,
    realizations: Count = 50,
    thresholds: list[float] | None = None,
    quantiles: Quantiles = QUANTILES,
    correlation: Number = None,
    simple: Annotated[bool, ADVANCED] = False,
    transform: Transform = "normal",
    decluster: Length = None,
    tails: Tails = "extend",
    maximum: Number = None,
    variogram: VariogramModel = "auto",
    anisotropy: AnisotropyChoice = "auto",
    ratio: Positive = None,
    azimuth: Annotated[Degrees | None, ADVANCED] = None,
    sill: Positive = None,
    range: Annotated[Metres | None, ADVANCED] = None,
    nugget: NotNegative = None,
    secondary_range: Annotated[Metres | None, ADVANCED] = None,
    neighbours: Neighbours = None,
    reach: Length = None,
    seed: Seed = 0,
    progress: Progress | None = None,
) -> Outputs:
    """Co-simulate several interfaces, so that they are in order in every realization.

    Each interface is simulated under Markov model 2, with errors as alike from one to the next
    as cross-validation shows. Where two cross they meet, nearer to the one with a datum close by.

    Args:
        points: Places where depths are known; a cell may be empty.
        ground: The ground's elevation, whose grid the horizons take.
        outline: Polygons outside which the depths are 0, or lines along which they are.
        depths: The column of each interface, from the top down.
        errors: The column of each one's standard deviation.
    """
    settings = _settings(locals(), ground.rio.crs)

    from ...model.simulated import fit_horizons

    fit = fit_horizons(
        points, ground, depths, errors, outline=outline, count=realizations, **settings
    )
    return vars(fit)
