"""Maps of the site classes of building codes."""

from functools import partial

import geopandas as gpd
import numpy as np
import xarray as xr

from ...declare import Output, t, tool
from ...layers.arrays import Array
from ...layers.grid import on_grid
from ...layers.travel_times import travel_time
from ...model.columns import depth_to, layered
from ...model.model import Model, subsurface
from ...runtime.errors import InputError
from ...runtime.progress import Progress, portion
from ..mapping import cells, map_values, over_realizations
from .code_tables import code_of
from .codes import Code
from .marking import marked, polygons

_DECISIVE = 30.0  # metres of ground under a code's deepest limit that say whether rock begins there


def classify(model: Model, columns: Array, code: Code) -> Array:
    """Each column's index in the code's classes, and the mean Vs by which the code goes."""
    return _by_measures(code, _measures(model, columns, code))


def classes_of(code: Code, thickness: Array, vs: Array, rock_depth: Array) -> Array:
    """The same of layers over (column, layer), whose rock may lie at an unknown depth."""
    return _by_measures(code, _of_layers(code, thickness, vs, rock_depth))


def _measures(model: Model, columns: Array, code: Code) -> Array:
    body = subsurface(model).body
    layers = layered(body, columns, 1.0, ["vs"], code.mean_depth + 10)
    limits = [own for _, rule in code.rules for key, _, own in rule if key == "rock_depth"]
    rock = depth_to(body, columns, code.rock_vs, max([code.mean_depth - 10, *limits]) + _DECISIVE)
    return _of_layers(code, layers["thickness"], layers["vs"], rock)


def _of_layers(code: Code, thickness: Array, vs: Array, rock_depth: Array) -> Array:
    """The mean Vs, the depth of the rock or NaN, and the mean Vs above that."""
    depths = code.mean_depth, np.fmin(rock_depth.round(3), code.mean_depth).clip(1)
    top, cover = (depth / travel_time(thickness, vs, depth) for depth in depths)
    return np.array([top, rock_depth, cover])


def _by_measures(code: Code, measures: Array) -> Array:
    top, rock, cover = measures
    rock = np.nan_to_num(rock, nan=np.inf).round(3)
    if (none := (found := code.classify(top, rock, cover)) < 0).any():
        raise InputError(
            f"No class of {code.title} fits ground with a mean Vs of {top[none][0]:.0f} m/s and "
            f"rock at {rock[none][0]:.3g} m. Add a row for it to the code's table."
        )
    return np.array([found, top.round(6)])


@tool(
    "Site classes",
    "Maps",
    classes=Output("raster", "spectra.classes"),
    polygons=Output("vector", "spectra.class_polygons"),
)
def site_classes(
    model: Model,
    code: t.Code = "EC8",
    special: t.Raster | None = None,
    code_table: t.Table | None = None,
    *,
    realizations: t.Realizations = 20,
    seed: t.Seed = 0,
    progress: Progress | None = None,
) -> tuple[xr.Dataset, gpd.GeoDataFrame]:
    """Map the site classes of a building code, and how sure each is.

    The velocities decide the classes. Liquefiable soil, peat and very soft clay need a geotechnical
    finding, and are marked where they have been mapped.

    Args:
        model: The model.
        code: Eurocode 8 (EN 1998-1:2004), ASCE 7-22, or Italy's NTC 2018.
        special: The maps of special_ground. What the code sets apart gets a band, and polygons
            whose column `special` names it.
        code_table: A code of your own, such as a national annex, in place of that.
        realizations: How many of the model's realizations are used.
        seed: Of the realizations.

    Outputs:
        classes: The class as a number, and its probability.
        polygons: A polygon for each class.

    Returns:
        Rasters `site_class`, counted from 1 in the order of `attrs["classes"]`, and `probability`,
        the share of realizations that have this class. And a polygon for each `site_class`.

    Examples:
        Ten metres of soft soil on rock are ground of type E in Eurocode 8.

        >>> grid = gb.Grid((500_000, 5_000_000, 500_400, 5_000_200), spacing=100, crs="EPSG:32632")
        >>> soil, rock = gb.Unit("clay", vs=200), gb.Unit("rock", vs=1000)
        >>> model = gb.Model(0, [10], [soil], rock, grid=grid)
        >>> rasters, polygons = gb.site_classes(model, "EC8")
        >>> polygons.site_class.tolist()
        ['E']
    """
    rules = code_of(code, code_table)

    measures, inside = partial(_measures, code=rules), cells(model)[0]
    value = map_values(model, measures, portion(progress, 0, 0.2), "Site classes")

    def shares(drawn: Array) -> Array:
        found = _by_measures(rules, drawn.swapaxes(0, 1))[0]
        return np.array([(found == one).mean(axis=0) for one in range(len(rules.classes))])

    own = 3, realizations, seed, portion(progress, 0.2, 1), "Site classes"
    each = over_realizations(model, measures, shares, *own)
    index, probability = np.full((2, *inside.shape), np.nan)
    index[inside] = chosen = _by_measures(rules, value[:, inside])[0].astype(int)
    probability[inside] = each[chosen, np.arange(len(chosen))]
    layer = on_grid(
        model.grid,
        site_class=(index + 1, f"Site class by {rules.title}", "1"),
        probability=(probability, "Probability of that class", "1"),
    )
    shapes = polygons(index, model.grid)
    names, present = np.array(rules.classes), shapes.index.to_numpy()
    shapes["site_class"], shapes["code"] = names[present], rules.name
    shapes["probability"] = [probability[index == one].mean() for one in present]
    layer = layer.assign_attrs(rules.attrs, classes=names.tolist())
    return marked(layer, "site_class", shapes.reset_index(drop=True), special)
