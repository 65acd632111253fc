"""The depth of an interface in each of several profiles."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from .. import priors
from ..declare import Output, rules, t, tool
from ..geostat.shared import INVERSION, SOURCE, shared_columns
from ..layers.arrays import Array
from ..layers.profile import Profile
from ..layers.profile_sets import site_points, split_sites
from ..layers.projection import project
from ..layers.tables import (
    GROUND,
    first_column,
    numbers,
    optional_numbers,
    refuse_rows,
    row_names,
    texts,
)
from ..runtime.errors import InputError, collect_warnings, listing, warn


@tool(
    "Interface depths of profiles",
    "Arrays",
    rules.either("base_of", "vs"),
    points=Output("points", "arrays.interface"),
)
def interface_depths(
    profiles: Sequence[t.Dataset | Profile],
    sites: t.Points | None = None,
    *,
    base_of: t.Count | None = None,
    vs: t.Speed | None = None,
    above: Sequence[str] = (),
) -> gpd.GeoDataFrame:
    """Turn an interface of several profiles into depth points with errors, ready for a horizon.

    Args:
        profiles: Inverted, scaled or imported profiles.
        sites: The profiles' names and positions, if they carry none.
        base_of: The layer whose base is wanted, counted from 1 at the top.
        vs: In place of that: the interface is where Vs first reaches this.
        above: Names for the bases of the layers above base_of, from the top down. Each gets the
            columns NAME_depth and NAME_std.

    Outputs:
        points: The depth at each station, with its error.

    Returns:
        A row for each profile, with its `vs30` too. `depth` is the best model's, NaN if it has no
        such interface; `std` is the root-mean-square distance of the acceptable models from it.
        Half of an inversion's variance is common to all sites, in `shared_inversion`. Profiles
        that were scaled from one reference share its other half too, in `shared_reference`.
    """
    if len(above) and (base_of != len(above) + 1 or len(set(above)) < len(above)):
        raise InputError(
            "above needs base_of, and a name of its own for each layer above that one."
        )

    def top(thickness: Array, velocity: Array) -> tuple[Array, Array]:
        """Of the first layer under the interface: its depth, and its index."""
        under = velocity >= vs if base_of is None else np.indices(velocity.shape)[-1] >= base_of
        index = under.argmax(axis=-1)
        depth = np.where(under.cumsum(axis=-1) > 0, 0, thickness).sum(axis=-1)
        return np.where(under.any(axis=-1), depth, np.nan), index

    found, rows = split_sites(profiles), []
    for name, one in found.items():
        depth, index = top(one.thickness.values, one.vs.values)
        std = one.depth_std.values[index - 1]
        if "ensemble_vs" in one and np.isfinite(depth):
            others = top(one.ensemble_thickness.values, one.ensemble_vs.values)[0]
            std = np.sqrt(np.ma.masked_invalid((others - depth) ** 2).mean())
            if (absent := np.isnan(others).mean()) > 0.1:
                warn(f"{absent:.0%} of the acceptable models at {name} lack the interface.")
        shared = one.depth_shared.values[index - 1] if "depth_shared" in one else 0.0
        std = np.ma.filled(std, np.nan)
        inverted = std if "ensemble_vs" in one else shared
        rows.append([depth, std, shared, inverted, one.vs30, one.vs30_std])
    depth, std, shared, inverted, vs30, vs30_std = np.array(rows, float).T
    names = np.array(list(found))
    if np.isnan(depth).all():
        raise InputError("No profile has this interface.")
    if np.isnan(depth).any():
        warn(f"The profiles {listing(names[np.isnan(depth)])} do not reach the interface.")
    if (unknown := np.isnan(std) & np.isfinite(depth)).any():
        warn(f"{listing(names[unknown])} state no error, so {priors.PROFILE_DEPTH:.0%} is assumed.")
    std = np.where(unknown, priors.PROFILE_DEPTH * depth, std)
    points = site_points(found, sites).assign(depth=depth, std=std, vs30=vs30, vs30_std=vs30_std)
    if np.nan_to_num(inverted).any():
        points[INVERSION] = inverted * priors.INVERSION_SHARED**0.5
    if np.nan_to_num(shared).any():
        origins = [
            f"profile {one.reference.item()}" if "reference" in one else ""
            for one in found.values()
        ]
        rest = shared * (1 - priors.INVERSION_SHARED) ** 0.5
        points = points.assign(shared_reference=rest, **{SOURCE: origins})
    for layer, name in enumerate(above, 1):
        with collect_warnings():  # they are those of the deepest
            upper = interface_depths(profiles, sites, base_of=layer)
        for key in (key for key in ("depth", "std", INVERSION, "shared_reference") if key in upper):
            points[f"{name}_{key}"] = upper[key]
    return points


def _depths(layer: gpd.GeoDataFrame) -> Array:
    if first_column(layer, ["depth"]) or not first_column(layer, ["bedrock_elevation"]):
        depth = numbers(layer, "depth")
        refuse_rows(layer, depth < 0, "'depth' is counted down from the ground.")
        return depth
    level = numbers(layer, "bedrock_elevation", quantity="elevation")
    depth = (numbers(layer, None, GROUND) - level).round(9)
    refuse_rows(layer, depth < 0, "the bedrock's elevation is above the ground's.")
    return depth


@tool("Merge depths", "Depth", points=Output("points", "arrays.interface"))
def merge_depths(points: Sequence[t.Points], *, borehole_error: t.Length = 1.0) -> gpd.GeoDataFrame:
    """Join the depths of one interface from boreholes, arrays and stations into one layer.

    Every depth keeps its error, so that in kriging a borehole outweighs an inversion.

    Args:
        points: Layers with a 'depth', and its 'std' unless it was drilled. In place of the depth
            they may have a 'bedrock_elevation' beside the ground's.
        borehole_error: The standard deviation of a drilled depth.

    Outputs:
        points: All depths, with errors.

    Returns:
        All rows, with `name`, `source`, `depth`, `std`, `ground`, `at_least` and `reason`. Any
        `at_most`, `flag` and shared errors stay, and other interfaces as `NAME_depth` with
        `NAME_std`.
    """
    if not len(points):
        raise InputError("Give one or more layers of depths.")
    crs = project(points[0]).crs
    parts: list[gpd.GeoDataFrame] = []
    for layer in points:
        depth = _depths(layer)
        stated = first_column(layer, ["std"])
        std = numbers(layer, stated) if stated else borehole_error + 0 * depth
        refuse_rows(layer, np.isfinite(depth) & ~(std >= 0), "its error must be 0 or more.")
        columns = {
            "name": row_names(layer),
            "source": texts(layer, "source")
            if stated and "source" in layer
            else "borehole" * (not stated),
            "depth": depth,
            "std": std,
            "ground": optional_numbers(layer, None, GROUND),
            "at_least": optional_numbers(layer, None, ["at_least"]),
            "reason": texts(layer, "reason") if first_column(layer, ["reason"]) else "",
        }
        columns |= {name: layer[name].to_numpy() for name in shared_columns(layer)}
        for name in (str(own)[:-6] for own in layer.columns if str(own).endswith("_depth")):
            if f"{name}_std" in layer:
                starts = tuple(f"{name}_{part}" for part in ("depth", "std", "shared_"))
                columns |= {
                    key: numbers(layer, key) for key in layer if str(key).startswith(starts)
                }
        if first_column(layer, ["at_most"]):
            columns["at_most"] = numbers(layer, "at_most")
        if first_column(layer, ["flag"]):
            columns["flag"] = texts(layer, "flag")
        if SOURCE not in columns and any(name.startswith("shared_") for name in columns):
            columns[SOURCE] = f"layer {len(parts) + 1}"
        parts.append(gpd.GeoDataFrame(columns, geometry=project(layer, crs).geometry.values))
    return pd.concat(parts, ignore_index=True)
