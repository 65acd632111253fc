"""Tools that join migrated H/V into a 3D image of contrasts, cut it, and track horizons in it."""

from typing import Annotated, Any, Literal

from ...layers.errors import InputError
from ...layers.progress import Progress
from ..declare import (
    Dataset,
    Degrees,
    Is,
    Metres,
    Output,
    Outputs,
    Points,
    Raster,
    Vector,
    column,
    tool,
)

Setting = Annotated[float, Is(advanced=True, positive=True)]
Vertical = Literal["depth", "elevation"]

_HELP = {
    "voxet": "The voxet of contrasts.",
    "vertical": "Whether to draw depths or elevations; by default elevations, if they are known.",
    "boreholes": "Logged intervals, whose tops are the markers, or points with a drilled depth.",
    "depth": "The column of depths; by default 'depth' or 'top'.",
    "min_fingerprint": "The least fingerprint that counts as a contrast.",
    "max_mismatch": "A marker's contrast lies within a factor of 1 + this of its depth.",
}
_MARKERS = Output(
    "markers", "points", "markers", "Each marker with its contrast and mismatch.", optional=True
)


@tool(
    "Voxet of contrasts",
    "Migration",
    Output("voxet", "dataset", "contrast_voxet", "Fingerprint, data support and depth error."),
    Output("coverage", "raster", "coverage", "Data support, and the distance to a station."),
)
def contrast_voxet(
    migrated: Dataset,
    ground: Raster | None = None,
    *,
    vertical: Vertical = "depth",
    max_depth: Metres | None = None,
    vertical_spacing: Metres | None = None,
    horizontal_spacing: Metres | None = None,
    radius: Metres | None = None,
    power: Setting = 6.0,
    depth_tolerance: Setting = 0.2,
    progress: Progress | None = None,
) -> Outputs:
    """Interpolate migrated fingerprints into a 3D image of impedance contrasts.

    Each node is a mean that is weighted by the stations' quality, their distance and the
    difference in depth (Parolai et al. 2019). The sum of the weights is kept as the support, so
    that extrapolation shows.

    Args:
        migrated: The migrated fingerprints.
        ground: The ground's elevation, in any CRS; by default from the stations' elevations.
        vertical: Whether levels are depths below the ground, or elevations.
        max_depth: How far under the (lowest) ground to go; by default well under the contrasts.
        vertical_spacing: The height of a cell; by default there are 200 to 500 levels.
        horizontal_spacing: The side of a cell; by default about a tenth of the radius.
        radius: How far a station counts; by default four times the stations' spacing.
        power: A station's weight is (1 − distance / radius) to this power.
        depth_tolerance: The relative difference of depth at which the weight reaches 0.
    """
    from ...model import contrasts

    radius = radius or contrasts.default_radius(migrated)
    voxet = contrasts.contrast_voxet(
        migrated,
        ground=ground,
        at=contrasts.default_grid(migrated, radius, horizontal_spacing),
        vertical=vertical,
        max_depth=max_depth,
        vertical_spacing=vertical_spacing,
        radius=radius,
        power=power,
        depth_tolerance=depth_tolerance,
        progress=progress,
    )
    return {"voxet": voxet, "coverage": contrasts.coverage(voxet)}


def _check_section(given: dict[str, Any]) -> None:
    if given["line"] and given["azimuth"] is not None:
        raise InputError("Give a line or an azimuth, not both.")


@tool(
    "Section of contrasts",
    "Migration",
    Output("section", "dataset", "contrast_section", "The image along the line."),
    Output("trace", "vector", "trace", "The section's line."),
    _MARKERS,
    check=_check_section,
    shared_help=_HELP,
)
def contrast_section(
    voxet: Dataset,
    line: Vector | None = None,
    boreholes: Points | None = None,
    horizons: list[Raster] | None = None,
    *,
    azimuth: Degrees | None = None,
    vertical: Vertical | None = None,
    depth: Annotated[str | None, column("boreholes", advanced=True)] = None,
    max_distance: Metres | None = None,
    min_fingerprint: Setting = 0.2,
    max_mismatch: Setting = 0.5,
) -> Outputs:
    """Cut a vertical section through the image of contrasts, and compare it with boreholes.

    Each marker is matched with a contrast that is both strong and near it in depth, under the
    borehole's own position.

    Args:
        line: A layer of one line, which may bend, or of points to join in their order.
        horizons: Horizons to draw on it.
        azimuth: Without a line: the direction of one through the stations' centre; by default
            their long axis.
        max_distance: How far from the line a borehole may be; by default a third of the radius.
    """
    from ...model import contrast_sections as cuts

    cut = cuts.contrast_section(
        voxet,
        cuts.survey_line(voxet, azimuth) if line is None else line,
        vertical=vertical,
        boreholes=boreholes,
        horizons=horizons or (),
        depth=depth,
        max_distance=max_distance,
        min_fingerprint=min_fingerprint,
        max_mismatch=max_mismatch,
    )
    return {"section": cut, "trace": cuts.trace_layer(cut), "markers": cuts.marker_layer(cut)}


def _check_fence(given: dict[str, Any]) -> None:
    if given["lines"] and given["section_spacing"]:
        raise InputError("Give lines or a section_spacing, not both.")


@tool(
    "Fence diagram",
    "Migration",
    Output("fence", "dataset", "contrast_fence", "The image along every line."),
    Output("traces", "vector", "fence_traces", "The sections' lines."),
    _MARKERS,
    check=_check_fence,
    shared_help=_HELP,
)
def contrast_fence(
    voxet: Dataset,
    lines: Vector | None = None,
    boreholes: Points | None = None,
    *,
    section_spacing: Metres | None = None,
    vertical: Vertical | None = None,
    depth: Annotated[str | None, column("boreholes", advanced=True)] = None,
    max_distance: Metres | None = None,
    min_fingerprint: Setting = 0.2,
    max_mismatch: Setting = 0.5,
) -> Outputs:
    """Draw crossing sections through the image of contrasts in 3D, with the boreholes.

    Each marker is matched with a contrast that is both strong and near it in depth, under the
    borehole's own position.

    Args:
        lines: The sections' lines.
        section_spacing: Without lines: the distance between sections that run east and north; by
            default a third of the voxet's length.
        max_distance: How far from a section a borehole may be; by default any distance.
    """
    from ...model import contrast_sections as cuts

    cut = cuts.contrast_fence(
        voxet,
        lines,
        section_spacing=section_spacing,
        vertical=vertical,
        boreholes=boreholes,
        depth=depth,
        max_distance=max_distance,
        min_fingerprint=min_fingerprint,
        max_mismatch=max_mismatch,
    )
    return {"fence": cut, "traces": cuts.trace_layer(cut), "markers": cuts.marker_layer(cut)}


def _check_seeds(given: dict[str, Any]) -> None:
    if not given["points"] and not given["boreholes"]:
        raise InputError("Tracking needs seeds: give points, boreholes or both.")


@tool(
    "Track a horizon",
    "Migration",
    Output("surface", "raster", "tracked", "Depth, its standard deviation, and elevation."),
    Output("seeds", "points", "markers", "Each seed with its contrast and mismatch."),
    check=_check_seeds,
    shared_help=_HELP,
)
def track_horizon(
    voxet: Dataset,
    points: Points | None = None,
    boreholes: Points | None = None,
    faults: Vector | None = None,
    *,
    marker: str | None = None,
    depth: Annotated[str | None, column("points", "boreholes", advanced=True)] = None,
    min_fingerprint: Setting = 0.2,
    max_mismatch: Setting = 0.5,
    max_dip: Annotated[Degrees, Is(positive=True)] = 20.0,
    fill: Annotated[float, Is(unit="m", minimum=0)] = 0.0,
    progress: Progress | None = None,
) -> Outputs:
    """Follow a contrast through the image, from picks or borehole markers, into a horizon.

    Tracking stops where the contrast fades, jumps, steepens, meets a fault or loses the support
    of data, so each fault block needs a seed. The error is that of the velocities or the mismatch
    at the boreholes, whichever is larger.

    Args:
        points: Points with a depth, read off a section.
        faults: Lines that the horizon must not be followed across.
        marker: The unit whose top is followed, where the seeds hold several.
        max_dip: The steepest dip against the ground that is not a break.
        fill: Gaps take the nearest tracked depth up to this far from it, with a larger error.
    """
    from ...model.tracking import track_horizon

    surface, seeds = track_horizon(
        voxet,
        points=points,
        boreholes=boreholes,
        faults=faults,
        marker=marker,
        depth=depth,
        min_fingerprint=min_fingerprint,
        max_mismatch=max_mismatch,
        max_dip=max_dip,
        fill=fill,
        progress=progress,
    )
    return {"surface": surface, "seeds": seeds}
