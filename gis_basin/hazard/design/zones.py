"""Zones of like response, each with a design spectrum."""

from typing import Annotated, Any

import geopandas as gpd
import numpy as np
import xarray as xr
from scipy.special import ndtri

from ...declare import Output, also, t, tool
from ...layers.arrays import Array
from ...layers.grid import Grid, georeference
from ...model.assumptions import assumed_at
from ...model.model import Model
from ...runtime.errors import InputError
from ..mapping import cells, map_values
from .cell_spectra import SHAVED, shape_of
from .code_spectra import CodeSpectra, Design
from .code_tables import code_of
from .design_curves import design_curves, spectra_csv
from .grouping import envelopes, zone_indices
from .marking import marked, polygons
from .site_classes import classify

MAX_ZONES = 12


@tool(
    "Zones and design spectra",
    "Maps",
    zones=Output("vector", "spectra.zones"),
    spectra=Output("dataset", "spectra.design"),
    table=Output("file", "", suffix=".csv"),
)
def design_spectra(
    model: Model,
    response: t.Dataset,
    code_values: t.Table | None = None,
    special: t.Raster | None = None,
    code_table: t.Table | None = None,
    *,
    zones: Annotated[int, t.between(1, MAX_ZONES)] = 5,
    margin: t.Advanced[Annotated[float, t.between(0, 0.5)]] = 0.2,
    code: t.Code | None = None,
    spectrum_type: t.SpectrumType = None,
    seed: t.Seed = 0,
    **settings: Annotated[Any, Design],
) -> tuple[gpd.GeoDataFrame, xr.Dataset]:
    """Divide the map into zones of like response, and give each an elastic design spectrum.

    A design spectrum is never under its floor, a share of the code's for any class in its zone. It
    is not under the code's at all where a Vs is assumed. The site's own spectrum stays beside it.

    A cell's spectrum gets the code's form, at 90% of its peaks; for ASCE 7-22 by section 21.4. A
    zone has the geometric mean of its cells', raised until none is understated by more than the
    `margin`. The floor is 80% of the code's spectrum by default. Where a Vs is
    assumed it is never under the code's, nor under the rock's own; and ground of the reference
    rock's class keeps the rock's spectrum too.

    Args:
        model: The model.
        response: From spectral_amplification.
        code_values: For ASCE 7-22: 'site_class', 'sds (g)', 'sd1 (g)' and 'tl' from the USGS design
            maps, with a row for each class on the map.
        special: The maps of special_ground. No zone's spectrum holds on what the code sets apart,
            so that gets polygons whose column `special` names it.
        code_table: A code of your own, if the response does not have it already.
        zones: At most so many.
        margin: The share by which a zone's spectrum may lie under the peaks of any of its cells.
        code: The building code; by default that of the response.
        spectrum_type: Of Eurocode 8; by default that of the response.
        seed: Of the grouping.

    Outputs:
        zones: The zones, with their design spectra's values.
        spectra: Each zone's spectra.
        table: The same as a table.

    Returns:
        A polygon for each `zone`, with its commonest `site_class` and, for the strongest `level`,
        the design spectrum's `pga` and `plateau` in m/s², its corners `tb`, `tc` and `td`, and
        what `governs` it. ASCE 7-22 adds `sds`, `sd1`, `sms` and `sm1`. And the spectra: `psa`, its
        `ln_std` and its parts `theory` and `empirical` over (`level`, `zone`, `period`); `design`,
        the unraised `site`, the `floor` and the `code` over (`level`, `zone`, `design_period`);
        the code's spectrum for each `code_class`, as `class_code`; and the raster `zone_map`.

    Examples:
        Uniform ground is one zone. Its Vs30 of 267 m/s is of type C.

        >>> grid = gb.Grid((500_000, 5_000_000, 500_200, 5_000_200), spacing=100, crs="EPSG:32632")
        >>> soil, rock = gb.Unit("sand", vs=267), gb.Unit("rock", vs=900)
        >>> model = gb.Model(0, [40], [soil], rock, grid=grid)
        >>> response = gb.spectral_amplification(model, gb.RockMotion.eurocode8(1.0))
        >>> zones, spectra = gb.design_spectra(model, response)
        >>> zones.site_class.tolist()
        ['C']
    """
    _check(model, response)
    design = Design.of(settings)
    rules = design.floored(code_of(code, code_table, response.attrs))
    shaping = CodeSpectra.of(rules, response, code_values, spectrum_type, design)

    # From here on, spectra are over (period, level, cell) and branches over (branch, level, cell).
    inside, x, y = cells(model)
    parts = [name for name in ("theory", "empirical") if name in response]
    ratio, spread, *alone = (
        response[name].values[..., inside].swapaxes(0, 1).astype(float)
        for name in ("amplification", "ln_std", *parts)
    )
    found = map_values(model, lambda own, columns: classify(own, columns, rules), None, "")
    classes, mean_vs, rock = found[0, inside].astype(int), found[1, inside], shaping.rock
    floors = shaping.floors(classes, mean_vs, assumed_at(model, x, y))
    psa = rock * ratio * np.exp(ndtri(design.percentile / 100) * spread)
    own, least = (shaping.fit(psa, share, mean_vs) for share in (SHAVED, 1 - margin))
    index = zone_indices(np.maximum(least, floors), inside, zones, rules, seed)
    members = [index == zone for zone in range(index.max() + 1)]

    def means(values: Array) -> Array:
        return np.stack([values[..., here].mean(axis=-1) for here in members], axis=-1)

    commonest = [np.bincount(classes[here]).argmax() for here in members]
    site, floor = np.maximum(means(own), envelopes(least, index)), envelopes(floors, index)
    layer = design_curves(
        site, floor, shaping.spectra[..., commonest], shaping.periods, rules, "zone"
    )
    mean = means(np.log(ratio))
    variance = means(spread**2 + (np.log(ratio) - mean[..., index]) ** 2)
    measured, units = ("period", "level", "zone"), {"units": "m/s2"}
    zone_map = np.full(inside.shape, np.nan)
    zone_map[inside] = index + 1
    layer = layer.assign_coords(zone=np.arange(len(members)) + 1).assign(
        psa=(measured, rock * np.exp(mean), {"long_name": "Median PSA", **units}),
        ln_std=(measured, np.sqrt(variance), {"long_name": "Deviation of ln PSA", "units": "1"}),
        rock=response.rock.reset_coords(drop=True).copy(data=rock[..., 0].T),
        site_class=("zone", np.array(rules.classes)[commonest]),
        zone_map=(("y", "x"), zone_map),
    )
    by_class = shape_of(shaping.spectra, rules)(layer.design_period.values[:, None, None])
    layer["class_code"] = ("design_period", "level", "code_class"), by_class, units
    layer["code_class"] = rules.classes
    for name, own in zip(parts, alone, strict=True):
        layer[name] = measured, rock * np.exp(means(np.log(own))), units
    layer.attrs = rules.attrs | {"percentile": design.percentile, "margin": margin}
    layer.attrs["reference"] = response.reference
    layer = layer.transpose("level", "zone", ...)
    shapes = _zone_layer(layer, model.grid)
    result = marked(georeference(layer, model.grid), "zone_map", shapes, special)[::-1]
    return also(result, table=spectra_csv(result[1], ["rock", "psa", "ln_std"], "zone"))


def _check(model: Model, response: xr.Dataset) -> None:
    if not {"amplification", "ln_std", "rock"} <= set(response):
        raise InputError("response must be the result of spectral_amplification, with its maps.")
    mapped = response.amplification[0, 0].notnull().values
    if not np.allclose(Grid.from_raster(response).bounds, model.grid.bounds) or (
        not np.array_equal(mapped, cells(model)[0])
    ):
        raise InputError("The response was computed on another model.")


def _zone_layer(spectra: xr.Dataset, grid: Grid) -> gpd.GeoDataFrame:
    shapes = polygons(spectra.zone_map.values, grid).reset_index(drop=True)
    strongest = spectra.isel(level=-1)
    shapes.insert(0, "zone", spectra.zone.values)
    shapes = shapes.assign(site_class=strongest.site_class.values, level=strongest.level.item())
    own = {str(name): v.values for name, v in strongest.items() if v.dims == ("zone",)}
    return shapes.assign(**own, ln_std=strongest.ln_std.mean("period").values)
