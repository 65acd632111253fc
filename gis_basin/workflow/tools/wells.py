"""Tools for wells: logs, tops, the laws that are calibrated on them, and reflection times."""

from typing import Annotated, Any, Literal

from ...layers.errors import InputError, warn
from ...layers.progress import Progress
from ..declare import (
    ADVANCED,
    Crs,
    Dataset,
    File,
    Files,
    Is,
    Metres,
    Output,
    Outputs,
    Points,
    Raster,
    StoredModel,
    Table,
    column,
    tool,
)

Structure = Annotated[dict, Is("structure")]
Rare = Annotated[str | None, ADVANCED]
OfCollars = Annotated[str | None, column("collars", advanced=True)]
OfTops = Annotated[str | None, column("tops", advanced=True)]

_LOG_SUFFIXES = (".las", ".csv", ".tsv", ".txt", ".dat", ".prn", ".asc", ".xlsx", ".xlsm")

_HELP = {
    "collars": "The wells' heads, with names and the elevations 'ground' and 'datum'.",
    "tops": "Tables with a row for each unit in each well, and its top in measured depth.",
    "surveys": "Tables of each well's 'md' with 'inclination' and 'azimuth', or with 'tvd'.",
    "ground": "The ground's elevation, for collars without one and wells that run away from them.",
    "name": "The column of well names in all tables, if it has no usual name.",
    "elevation": "The column of ground elevations.",
    "datum": "The column of the elevations at which measured depths start.",
    "unit": "The column of unit names.",
    "top": "The column of measured depths to each unit's top.",
}


def _read_logs(files: Files, progress: Progress | None = None, **options: Any) -> list[Any]:
    """The logs that can be read. The others are reported."""
    from ...io.logs import read_log

    paths = [p for p in files.values() if len(files) == 1 or p.suffix.lower() in _LOG_SUFFIXES]
    logs, problems = [], []
    for index, path in enumerate(paths):
        if progress:
            progress(index / len(paths), path.name)
        try:
            logs.append(read_log(path, **options))
        except InputError as error:
            problems.append(str(error))
    if not logs:
        raise InputError(problems[0] if problems else "There is no LAS file or table of a log.")
    for problem in problems:
        warn(f"A file is left out. {problem}")
    return logs


@tool(
    "Import AGS4 boreholes",
    "Wells",
    Output("intervals", "points", "intervals", "Every logged interval, as other tools take it."),
    Output("collars", "points", "points", "The holes, for borehole_tops."),
)
def import_boreholes(file: File, *, crs: Crs | None = None, unit: Rare = None) -> Outputs:
    """Read the boreholes of a ground investigation from an AGS4 file.

    Args:
        file: The AGS4 file.
        crs: The CRS of the result, and of a file that states none.
        unit: The heading that names the units, such as GEOL_LEG; by default the formations'.
    """
    from ...io.ags import read_ags
    from ...io.boreholes import read_boreholes

    collars, intervals = read_ags(file, crs=crs, unit=unit)
    return {"intervals": read_boreholes(collars, intervals), "collars": collars}


@tool(
    "Well tops",
    "Wells",
    Output("tops", "points", "tops", "Where each well meets the units, and at what true depth."),
    shared_help=_HELP,
)
def well_tops(
    collars: Points,
    tops: list[Table],
    surveys: list[Table] | None = None,
    logs: Files | None = None,
    ground: Raster | None = None,
    *,
    units: list[str],
    repeats: bool = False,
    name: OfCollars = None,
    elevation: OfCollars = None,
    datum: OfCollars = None,
    unit: OfTops = None,
    top: OfTops = None,
) -> Outputs:
    """Find the true place and depth at which each well meets a unit.

    Measured depths start at the well's datum, and follow its survey by minimum curvature.

    Args:
        logs: LAS files, for elevations that the collars lack.
        units: The unit whose top is wanted. If it may pinch out, add the units under it.
        repeats: Whether to add a point wherever a well passes the same contact again, as under a
            thrust.
    """
    from ...wells.tops import well_tops as locate

    found = locate(
        collars,
        tops,
        units,
        surveys=surveys,
        logs=_read_logs(logs) if logs else None,
        ground=ground,
        name=name,
        elevation=elevation,
        datum=datum,
        unit=unit,
        top=top,
        repeats=repeats,
    )
    return {"tops": found}


@tool(
    "Average well logs",
    "Wells",
    Output("samples", "dataset", "log_samples", "Vp, Vs and density by well, unit and true depth."),
    shared_help=_HELP,
)
def average_logs(
    logs: Files,
    tops: list[Table] | None = None,
    collars: Points | None = None,
    surveys: list[Table] | None = None,
    ground: Raster | None = None,
    *,
    groups: Structure | None = None,
    window: Metres = 30.0,
    name: OfCollars = None,
    elevation: OfCollars = None,
    datum: OfCollars = None,
    unit: OfTops = None,
    top: OfTops = None,
    depth: Rare = None,
    vp: Rare = None,
    vs: Rare = None,
    density: Rare = None,
    depth_unit: Rare = None,
    vp_unit: Rare = None,
    vs_unit: Rare = None,
    density_unit: Rare = None,
    encoding: Rare = None,
    decimal: Annotated[Literal[".", ","] | None, ADVANCED] = None,
    progress: Progress | None = None,
) -> Outputs:
    """Turn sonic and density logs into averages by unit and true depth.

    Velocities are averaged in slowness, over windows that start at each unit's top.

    Args:
        logs: A folder, a file or a pattern: LAS files or tables.
        groups: The formations of each unit from the top down, such as {Chalk = ["Ekofisk"]}.
            One that is not listed goes with the one above it. By default each is a unit.
        window: The true thickness of a window.
        depth: The curve of measured depths, if it has no usual name.
        vp: The curve of P-wave slowness or velocity.
        vs: The curve of S-wave slowness or velocity.
        density: The curve of bulk density.
        depth_unit: The unit of depth, m or ft, in place of what the files state.
        vp_unit: The unit of the P-wave curve, such as us/ft, us/m or km/s.
        vs_unit: The unit of the S-wave curve.
        density_unit: The unit of density, such as g/cm3.
        encoding: The code page of logs that are not Unicode, such as cp1250.
        decimal: The decimal mark of tables of logs, where they leave it in doubt.
    """
    from ...wells.averages import average_logs as average

    curves = {"depth": depth, "vp": vp, "vs": vs, "density": density}
    curves |= {"depth_unit": depth_unit, "vp_unit": vp_unit, "vs_unit": vs_unit}
    curves |= {"density_unit": density_unit, "encoding": encoding, "decimal": decimal}
    samples = average(
        _read_logs(logs, progress, **curves),
        tops,
        collars=collars,
        surveys=surveys,
        ground=ground,
        groups=groups,
        window=window,
        name=name,
        elevation=elevation,
        datum=datum,
        unit=unit,
        top=top,
    )
    return {"samples": samples}


@tool(
    "Calibrate laws",
    "Wells",
    Output("laws", "dataset", "calibration", "Each unit's laws, with their residuals."),
)
def calibrate_laws(samples: list[Dataset], *, by_unit: bool = False) -> Outputs:
    """Fit each unit's Vp against depth, and Vs and density against Vp, to well logs.

    After Wang et al. (2016), each law is a published curve with a scale and a shift. The model
    tool takes the result as its laws.

    Args:
        samples: The results of average_logs.
        by_unit: Whether each unit gets its own relations for Vs and density.
    """
    from ...wells.calibration import calibrate_laws as calibrate

    return {"laws": calibrate(samples, by_unit=by_unit)}


def _check_conversion(given: dict[str, Any]) -> None:
    if sum(map(bool, (given["laws"] or given["units"], given["model"], given["downhole"]))) != 1:
        raise InputError("Give one source of velocities: laws or units, a model, or downhole.")
    if (given["datum"] is None) != (given["replacement_velocity"] is None):
        raise InputError("Give datum and replacement_velocity together.")


@tool(
    "Time to depth",
    "Wells",
    Output("points", "points", "converted", "The points with their depths below the ground."),
    check=_check_conversion,
)
def time_to_depth(
    points: Points,
    laws: Dataset | None = None,
    model: StoredModel | None = None,
    downhole: Table | None = None,
    ground: Raster | None = None,
    *,
    times: list[str] | None = None,
    time_unit: Literal["s", "ms"] = "s",
    units: list[Structure] | None = None,
    datum: Annotated[float | None, Is(unit="m")] = None,
    replacement_velocity: Annotated[float | None, Is(unit="m/s", positive=True)] = None,
    relative_error: Annotated[float, Is(minimum=0)] = 0.05,
) -> Outputs:
    """Convert the two-way times of reflections to depths below the ground.

    Rays are vertical. With laws or units, each reflector is the base of one unit.

    Args:
        points: Picks, with a column of two-way times for each reflector.
        laws: The result of calibrate_laws, whose units are taken from the top down.
        model: A model whose Vp is used, in place of laws.
        downhole: P-wave times in a well, in place of laws: 'depth', with one-way 'time' or 'twt'.
        ground: The ground's elevation; by default the points' own.
        times: The columns of times from the top down; by default 'twt' or 'time'.
        time_unit: The unit of columns whose names state none.
        units: The unit above each reflector, such as {vp = 2000}, or {name = "Chalk"} of the laws.
        datum: The elevation of time zero; by default the ground.
        replacement_velocity: The velocity between the datum and the ground; at sea, the water's.
        relative_error: The relative error of the velocities, which gives that of the depths.
    """
    from ...model.serial import unit_from_dict
    from ...model.unit_fits import as_units, with_fitted
    from ...wells.time_depth import time_to_depth as convert

    velocity: Any = downhole if model is None else model
    if units:
        tables = (with_fitted(table, laws) for table in units)
        velocity = [unit_from_dict(table, f"unit {i}") for i, table in enumerate(tables, 1)]
    elif laws is not None:
        velocity = as_units(laws)[: len(times or [""])]
    points = convert(
        points,
        velocity,
        times=times,
        time_unit=time_unit,
        ground=ground,
        datum=datum,
        replacement_velocity=replacement_velocity,
        relative_error=relative_error,
    )
    if isinstance(velocity, list):
        points.attrs["units"] = [unit.name for unit in velocity]
    return {"points": points}
