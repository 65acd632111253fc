"""Tools for regional models: horizons with faults, backgrounds, and the near surface."""

from typing import Annotated, Any

from ...layers.errors import InputError
from ...layers.progress import Progress
from ..declare import (
    Dataset,
    Is,
    Metres,
    Output,
    Outputs,
    Points,
    Raster,
    StoredModel,
    Table,
    Vector,
    column,
    tool,
)

Width = Annotated[float, Is(unit="m", minimum=0)]
Tension = Annotated[float, Is(advanced=True, minimum=0)]
Reach = Annotated[float | None, Is(unit="m", advanced=True, minimum=0)]

_HELP = {
    "ground": "The ground's elevation, whose grid the horizon takes.",
    "tops": "Wells with the horizon's 'depth' (and their 'ground') or its 'elevation'.",
    "tension": "From 0, an elastic plate, to 1, a membrane, which hardly overshoots the data.",
    "radius": "How far from a well its tie reaches; by default a quarter of the area's diagonal.",
    "reach": "How far beyond the data's hull to go; by default a quarter of their extent.",
}
_HORIZON = (
    Output("surface", "raster", "structure", "Depth, its deviation, elevation, and fault blocks."),
    Output("ties", "points", "ties", "Each top against the horizon.", optional=True),
)


def _check_contours(given: dict[str, Any]) -> None:
    if not (given["contours"] or given["tops"]):
        raise InputError("Give contours, tops or both.")
    if given["elevation"] and given["depth"]:
        raise InputError("Give either depth or elevation.")


@tool("Horizon from contours", "Surfaces", *_HORIZON, check=_check_contours, shared_help=_HELP)
def contour_horizon(
    ground: Raster,
    contours: Vector | None = None,
    tops: Points | None = None,
    faults: list[Vector] | None = None,
    *,
    elevation: Annotated[str | None, column("contours")] = None,
    depth: Annotated[str | None, column("contours")] = None,
    tension: Tension = 0.0,
    radius: Metres | None = None,
    reach: Reach = None,
    progress: Progress | None = None,
) -> Outputs:
    """Grid structure contours into a horizon that faults cut, and tie it to well tops.

    It is the surface of least curvature within each fault block. Nothing is interpolated through
    a fault, and under a thrust the horizon is there twice. The model tool takes the faults with it.

    Args:
        contours: Lines or points on the horizon. Without them, the tops alone make it.
        faults: Traces with 'dip' and 'dip_direction', or triangulated surfaces; with 'name'.
        elevation: The contours' column of elevations, if it has no usual name.
        depth: Their column of depths below the ground, in place of elevations.
    """
    from ...model.structure import fit_contours
    from ...model.structure_fit import Settings

    settings = Settings(tension, radius, reach)
    return vars(fit_contours(contours, ground, tops, faults, elevation, depth, settings, progress))


def _check_isopachs(given: dict[str, Any]) -> None:
    if given["above"] and not given["surface"]:
        raise InputError("above needs the surface at the unit's base.")


@tool("Horizon from isopachs", "Surfaces", *_HORIZON, check=_check_isopachs, shared_help=_HELP)
def isopach_horizon(
    ground: Raster,
    isopachs: Vector,
    surface: Raster | None = None,
    tops: Points | None = None,
    faults: list[Vector] | None = None,
    *,
    thickness: Annotated[str | None, column("isopachs")] = None,
    above: bool = False,
    tension: Tension = 0.0,
    radius: Metres | None = None,
    reach: Reach = None,
    progress: Progress | None = None,
) -> Outputs:
    """Hang a unit's thickness from the ground or a horizon, and tie its base to well tops.

    The thickness is the surface of least curvature through the isopachs, and never negative.
    Faults that offset the given surface offset the new one too.

    Args:
        isopachs: Lines or points with the unit's vertical thickness.
        surface: The unit's top; by default the ground.
        faults: Faults across which the thickness jumps, as for contour_horizon.
        thickness: The isopachs' column, if it has no usual name.
        above: Take the surface as the unit's base, and find its top.
    """
    from ...model.structure import fit_isopachs
    from ...model.structure_fit import Settings

    given = surface, tops, faults, thickness, above
    return vars(fit_isopachs(isopachs, ground, *given, Settings(tension, radius, reach), progress))


def _check_embed(given: dict[str, Any]) -> None:
    if sum(bool(given[name]) for name in ("background", "layers", "outer")) != 1:
        raise InputError("Give one of background, layers and outer.")
    if given["outer"] and given["ground"]:
        raise InputError("ground would be ignored: the outer model has its own.")
    if given["site"] and not given["background"]:
        raise InputError("site would be ignored: it chooses among the profiles of a background.")


@tool(
    "Embed in a background",
    "Model",
    Output("model", "model", "embedded", "The basin in its surroundings."),
    check=_check_embed,
)
def embed(
    model: StoredModel,
    background: Dataset | None = None,
    layers: Table | None = None,
    outer: StoredModel | None = None,
    ground: Raster | None = None,
    outline: Vector | None = None,
    *,
    blend: Width = 0.0,
    vertical_blend: Width = 0.0,
    site: str | None = None,
    spacing: Metres | None = None,
) -> Outputs:
    """Set a basin into a tomographic cube, a 1D profile, a layered crust or a wider basin.

    The background takes the place of the basin's bedrock. In the blend zone each property is a
    weighted mean of the two, which keeps Vp above √2 Vs. What the background lacks comes from
    Brocher's relations.

    Args:
        model: The basin.
        background: A cube from import_voxet, or a profile from import_profiles or an inversion.
        layers: A table of 'vs' or 'vp' with 'thickness' or 'top' for layers, or with 'depth' for
            straight lines between the rows. It may hold 'density', 'qs' and 'qp'.
        outer: A wider model, to nest the basin in.
        ground: The ground of a wider area, whose grid the result takes.
        outline: Polygons to which the basin is confined.
        blend: The width, inside the basin's edge, over which it fades into the background.
        vertical_blend: How far under its last horizon its own bedrock fades into the background.
        site: The profile to take, if the background holds several.
        spacing: The side of a cell of the result's maps; by default that of its ground.
    """
    from ...layers.profile_sets import as_profile
    from ...model import embedding
    from ...model.crust import crust_from_table

    around: Any = outer if background is None else background
    if layers is not None:
        around = crust_from_table(layers)
    elif background is not None and ("layer" in background.dims or site):
        around = as_profile(background, site)
    widths: dict[str, Any] = {"blend": blend, "vertical_blend": vertical_blend, "spacing": spacing}
    return {"model": embedding.embed(model, around, ground=ground, outline=outline, **widths)}


@tool(
    "Near-surface layer",
    "Model",
    Output("model", "model", "near_surface", "The model, with the map's Vs30."),
)
def near_surface(model: StoredModel, vs30: Raster, *, depth: Metres = 100.0) -> Outputs:
    """Scale the top of a model so that its Vs30 is that of a map.

    One factor on the slowness of the top 30 m keeps their layering, and fades out below. Vp,
    density and Q change in the proportion that Brocher's relations give.

    Args:
        model: The model.
        vs30: The map, in m/s. Where it is empty, the model stays as it is.
        depth: The depth from which the model stays as it is; more than 30 m.
    """
    from ...model import embedding

    return {"model": embedding.near_surface(model, vs30, depth=depth)}
