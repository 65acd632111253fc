"""3D amplification: the basin's motion over that of its rock alone (Panzera et al. 2022)."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

import geopandas as gpd
import numpy as np
import xarray as xr
from shapely import Point

from ..declare import Output, also, rules, t, tool
from ..layers.arrays import Array, frequencies
from ..layers.geometry import positions
from ..layers.grid import Grid, cell_centres, georeference
from ..layers.projection import project
from ..layers.rasters import sample_raster
from ..layers.tables import row_names
from ..model.model import Model, checked_count, subsurface
from ..model.realizations import is_uncertain
from ..model.response import amplify
from ..noise.curves import interpolate
from ..runtime.errors import InputError, collect_warnings, listing, require_positive, suggest, warn
from ..runtime.limits import require_room
from ..runtime.parallel import each_long
from ..runtime.progress import Progress, portion
from ..waves.grid.columns import Ground
from ..waves.plan import simulated_bounds
from ..waves.settings import Solver
from ..waves.simulation import MOVED, ground_moved
from ..waves.sources import PlaneWave
from .basin_factor import resonant_frequencies
from .basin_runs import BasinRuns, Experiment, Spectra, smoothing_window
from .mapping import each_once, percentiles

_OUTPUTS = ("amplification", "ratio", "std", "topography", "ground_moved", "p10", "p50", "p90")
_BASIN_SHARE = 0.9  # of the time; bare rock has much larger cells
_THICK = 0.25  # of the basin's depth
_PERCENTILES = ("p10", "p50", "p90")
_TITLES = {
    "amplification": "3D amplification",
    "std": "Standard deviation between realizations",
    "amplification_1d": "1D amplification, smoothed alike",
    "ratio": "3D over 1D amplification",
}


@tool(
    "3D amplification",
    "Waves",
    rules.needs("observed", "sites"),
    amplification=Output("raster", "waves.amplification_3d"),
    ratio=Output("raster", "waves.over_1d"),
    std=Output("raster", ""),
    topography=Output("raster", "waves.topography", optional=True),
    ground_moved=Output("raster", "waves.moved", optional=True),
    check=Output("points", "waves.ratio_check", optional=True),
    p10=Output("raster", "waves.percentile", optional=True),
    p50=Output("raster", "waves.percentile", optional=True),
    p90=Output("raster", "waves.percentile", optional=True),
    curves=Output("dataset", "waves.site_curves", optional=True),
)
def amplification_3d(
    model: Model,
    frequency: t.Frequencies | None = None,
    *,
    observed: t.Dataset | None = None,
    sites: t.Points | None = None,
    crossover: t.Hertz | None = None,
    model_realizations: Annotated[int, t.between(0)] = 0,
    progress: Progress | None = None,
    **settings: Annotated[Any, Experiment, Solver],
) -> xr.Dataset:
    """Map the 3D amplification of shaking at chosen frequencies.

    The same waves are simulated in the model and in its bedrock alone, made level, and the smoothed
    spectra of the horizontal motion are divided (Panzera et al. 2022). This holds the waves that
    the basin's edges make and trap, and the effect of the relief. It is linear.

    Args:
        model: The model.
        frequency: The frequencies. The time grows as the fourth power of the highest that is
            simulated. By default they span the basin's resonance, as design spectra need.
        observed: Ratios from the spectral_ratio tool, to compare with.
        sites: Named points, among them those of the observed ratios. Each gets a curve from the
            lowest frequency to the highest that is simulated.
        crossover: Frequencies above it are not simulated, and get the 1D amplification.
        model_realizations: Of how many realizations of the model to map percentiles. Each takes as
            long as the model itself, or longer if it has slower ground.
        max_frequency: The highest to simulate, if that is above every simulated frequency.

    Outputs:
        amplification: A band for each frequency.
        ratio: 3D over 1D amplification.
        std: The spread between polarisations or realizations.
        topography: What the relief alone does: bare rock over level rock.
        ground_moved: Where slopes were too steep for the solver, and were smoothed.
        check: Simulated beside observed ratios.
        p10: P10 over the model's realizations.
        p50: Their median.
        p90: Their P90.
        curves: Amplification by frequency at the sites.

    Returns:
        Over (`frequency`, `y`, `x`): `amplification`, its `std` between the two polarisations or
        the sets of sub-events, `amplification_1d` with the same smoothing, and their `ratio`. On
        relief there is `topography` too, and `ground_moved` in metres over (`y`, `x`). With
        `model_realizations`, also the `p10`, `p50` and `p90` of the amplification. The coordinate
        `simulated` says which frequencies are 3D; at the others `ratio` is 1 and `std` is 0. With
        `sites`, `site_amplification`, `site_std` and `site_amplification_1d` run over (`site`,
        `site_frequency`).

    Examples:
        Flat layers have no edges, so their 3D amplification is the 1D one.

        >>> site = gb.Profile([100, 0], [1600, 3000], [600, 1500], [2000, 2400], qs=[20, 100])
        >>> grid = gb.Grid((500_000, 5_000_000, 500_400, 5_000_400), spacing=100, crs="EPSG:32632")
        >>> maps = gb.amplification_3d(gb.Model.from_profile(site, grid), [1.5])
        >>> round(float(maps.ratio.mean()), 1)
        1.0
    """
    wanted = resonant_frequencies(model) if frequency is None else frequencies(frequency)
    how = Experiment.of(settings)
    if observed is not None:
        _check_observed(observed, sites)
    simulated = simulated_frequencies(wanted, crossover)
    highest = float(wanted[simulated].max())
    solver = Solver.of(settings, max_frequency=settings.get("max_frequency") or highest)
    if (solver.max_frequency or 0) < highest:
        raise InputError(
            f"max_frequency is below the frequency {highest:g} Hz. Give a crossover to take the "
            "higher frequencies from 1D."
        )
    named, sites = sites, simulated_sites(model, sites, solver)
    runs = BasinRuns.of(model, wanted[simulated], solver, how, sites)
    note_cut_basin(model, runs.grid)
    drawn = drawn_models(model, model_realizations, how.seed)
    if model_realizations and not drawn:
        warn("The model has no uncertainty, so its percentiles equal its amplification.")
    mend = "Use fewer frequencies or realizations, or a smaller extent."
    cells = runs.grid.x.size * runs.grid.y.size
    require_room(mend, maps=4 + 2 * len(drawn), frequencies=wanted.size, cells=cells)
    runs.refuse_unless_they_fit(1 + len(drawn))

    first = portion(progress, 0, _BASIN_SHARE if runs.in_basin.run.mesh.relief else 1)
    if drawn:  # a machine takes a whole Model at a time
        work = partial(_of_model, model, drawn, wanted, simulated, solver, how, sites)
        found = each_long(work, range(-1, len(drawn)), first)
        (facts, (values, *curves)), others = next(found), np.array([own[0][0] for _, own in found])
    else:
        facts, (values, *curves) = _broadband(model, runs, wanted, simulated, how.smoothing, first)
        others = values[:1]
    maps = {name: (title, v) for (name, title), v in zip(_TITLES.items(), values, strict=True)}
    if model_realizations:
        for name, v in zip(_PERCENTILES, percentiles(others), strict=True):
            maps[name] = f"{name.upper()} of 3D amplification", v
        facts |= {"model_realizations": model_realizations, "seed": how.seed}
    if runs.in_basin.run.mesh.relief:
        maps["topography"] = (
            "Amplification by the relief alone",
            _topography(runs, wanted, simulated, how, portion(progress, _BASIN_SHARE, 1)),
        )
    dims, shape = ("frequency", "y", "x"), (-1, *runs.grid.shape)
    layer = xr.Dataset(
        {
            name: (dims, v.reshape(shape), {"long_name": title, "units": "1"})
            for name, (title, v) in maps.items()
        },
        {
            "frequency": ("frequency", wanted, {"long_name": "Frequency", "units": "Hz"}),
            "simulated": ("frequency", simulated, {"long_name": "Simulated in 3D, not from 1D"}),
        },
        facts | {"method": how.method} | ({} if crossover is None else {"crossover": crossover}),
    )
    if (moved := ground_moved(runs.in_basin, runs.readouts[0].rows)) is not None:
        layer["ground_moved"] = dims[1:], moved.reshape(runs.grid.shape), MOVED
    layer = georeference(layer, runs.grid)
    if sites is not None and curves:
        for (name, title), own in zip(list(_TITLES.items())[:3], curves[0], strict=False):
            about = {"long_name": title, "units": "1"}
            layer[f"site_{name}"] = ("site", "site_frequency"), own.T, about
        dense = ("site_frequency", runs.readouts[1].frequency, layer.frequency.attrs)
        layer = layer.assign_coords(site=row_names(sites).astype(str), site_frequency=dense)
    # A GeoTIFF keeps the crossover, which says what `simulated` does.
    flat = layer.drop_vars("simulated").drop_dims(["site", "site_frequency"], errors="ignore")
    return also(
        layer,
        **{name: flat[[name]] if name in flat else None for name in _OUTPUTS},
        check=None if observed is None else _compare_ratios(layer, observed, named),
        curves=_site_curves(layer.drop_vars("simulated"), observed)
        if "site" in layer.dims
        else None,
    )


def note_cut_basin(model: Model, grid: Grid) -> None:
    """Say on which sides of the simulated cells the sediment is still thick."""
    bases = subsurface(model).surfaces_at(*cell_centres(grid).T)[1]
    depth = bases.max(axis=0, initial=0).reshape(grid.shape)
    sides = {"west": depth[:, 0], "east": depth[:, -1], "south": depth[-1], "north": depth[0]}
    cut = {side: own.max() for side, own in sides.items() if own.max() > _THICK * depth.max()}
    if cut and np.ptp(depth) > 0:  # flat layers do go on for ever
        warn(
            f"The edge of the simulation cuts the basin in the {listing(cut)}, through up to "
            f"{max(cut.values()):.0f} m of sediment, which is taken to go on for ever. If the "
            "basin ends nearby, its waves from there are missing, and the maps may be too low."
        )


def simulated_sites(
    model: Model, sites: gpd.GeoDataFrame | None, solver: Solver
) -> gpd.GeoDataFrame | None:
    """Those within the simulation, on the ground and in the model's CRS."""
    if sites is None:
        return None
    names, sites = row_names(sites), project(sites, model.grid.crs)
    if len(set(names)) < len(names):
        raise InputError("Each site needs a name of its own.")
    xy, bounds = positions(sites), simulated_bounds(Ground(model), solver.simulated_extent)
    inside = np.all((xy >= bounds[:2]) & (xy <= bounds[2:]), axis=1)
    if not inside.all():
        warn(f"The sites {listing(names[~inside])} lie outside the simulation, and get no curve.")
    return gpd.GeoDataFrame({"name": names}, geometry=sites.geometry.values)[inside]


def simulated_frequencies(frequency: Array, crossover: float | None) -> Array:
    """Which of them are simulated."""
    if crossover is None:
        return np.full(len(frequency), True)
    require_positive(crossover=crossover)
    if crossover < frequency.min():
        raise InputError(
            f"The crossover of {crossover:g} Hz is below every frequency, so nothing would be "
            "simulated. Add a lower frequency, or use the 1D amplification."
        )
    return frequency <= crossover


def drawn_models(model: Model, count: int, seed: int) -> Sequence[Model]:
    """The realizations to simulate; none of a Model that has no uncertainty."""
    if count == 0:
        return []
    checked_count(count, 2)
    return model.realizations(count, seed=seed) if is_uncertain(subsurface(model).body) else []


def _of_model(
    own: Model,
    drawn: Sequence[Model],
    frequency: Array,
    simulated: Array,
    solver: Solver,
    how: Experiment,
    sites: gpd.GeoDataFrame | None,
    index: int,
    progress: Progress | None,
) -> tuple[dict[str, Any], list[Array]]:
    """`_broadband` of a realization, on the cells that it needs; at index −1, of the Model."""
    model = own if index < 0 else drawn[index]
    runs = BasinRuns.of(model, frequency[simulated], solver, how, sites if index < 0 else None)
    return _broadband(model, runs, frequency, simulated, how.smoothing, progress)


def _broadband(
    model: Model,
    runs: BasinRuns,
    frequency: Array,
    simulated: Array,
    smoothing: float,
    progress: Progress | None,
) -> tuple[dict[str, Any], list[Array]]:
    """What the runs were, and each readout's `_ratios`; the maps are 1D where not `simulated`."""
    mend = "Use fewer frequencies or realizations, or a smaller extent."
    cells = runs.readouts[0]
    require_room(mend, runs=len(runs.sets), frequencies=cells.taps.size, cells=len(cells.xy))
    spectra = runs.run(progress)
    low, *curves = (_ratios(model, runs, spectra, index) for index in range(len(runs.readouts)))
    maps = np.empty((len(_TITLES), len(frequency), low.shape[2]))
    maps[:, simulated] = low
    if not simulated.all():
        taps, weights = smoothing_window(frequency[~simulated], smoothing)
        flat = _smoothed_1d(model, cells.xy, taps, weights[..., None])
        maps[:, ~simulated] = flat, 0 * flat, flat, np.ones(flat.shape)
    return spectra[0].facts | {"source_depth": runs.depth, "runs": len(spectra)}, [maps, *curves]


def _topography(
    runs: BasinRuns, frequency: Array, simulated: Array, how: Experiment, progress: Progress | None
) -> Array:
    """The amplification of the bare rock under the same ground, on the cells that it needs."""
    with collect_warnings():  # the basin's own run has said it all
        bare = BasinRuns.of(runs.rock, frequency[simulated], runs.solver, how)
        return _broadband(runs.rock, bare, frequency, simulated, how.smoothing, progress)[1][0][3]


def _ratios(model: Model, runs: BasinRuns, spectra: list[Spectra], index: int) -> Array:
    """The quantities of `_TITLES` for one readout, over (quantity, frequency, place)."""
    xy, _, _, taps, weights = runs.readouts[index]
    basins = np.array([one.basin[index] for one in spectra])
    rocks = np.array([one.rock[index] for one in spectra if one.rock is not None])
    if plane := isinstance(runs.sets[0][0], PlaneWave):
        # Equal energy, not equal motion, comes up through unlike rock.
        depth, relief = np.full(len(xy), runs.depth), runs.in_basin.run.mesh.relief
        higher = relief.at(relief.elevation - relief.elevation.min(), *xy.T[::-1]) if relief else 0
        one, other = runs.rock.sample(*xy.T, depth=depth), model.sample(*xy.T, depth=depth + higher)
        basins *= np.sqrt((one.vs * one.density / (other.vs * other.density)).values)
    ratios = (weights[..., None] * basins).sum(axis=2) / (weights[..., None] * rocks).sum(axis=2)
    mean = np.sqrt((ratios**2).mean(axis=0)) if plane else ratios.mean(axis=0)
    flat = _smoothed_1d(model, xy, taps, weights[..., None] * rocks.mean(axis=0))
    spread = ratios.std(axis=0, ddof=min(1, len(ratios) - 1))
    return np.array([mean, spread, flat, mean / flat])


def _smoothed_1d(model: Model, xy: Array, taps: Array, weights: Array) -> Array:
    """Over (frequency, cell), with `weights` over (frequency, tap, cell or 1)."""
    columns = subsurface(model).columns(*xy.T)[1]
    flat = each_once(lambda own: amplify(model, own, taps.ravel()), columns, None, "")
    return (weights * flat.reshape(*taps.shape, -1)).sum(axis=1) / weights.sum(axis=1)


def _check_observed(observed: xr.Dataset, sites: gpd.GeoDataFrame) -> None:
    if "ratio" not in observed or "site" not in observed.dims:
        raise InputError("observed must be the ratios that the spectral_ratio tool gives.")
    names = list(row_names(sites))
    for name in observed.site.values:
        if name not in names:
            raise InputError(f"The sites lack '{name}'. {suggest(name, names)}")


def _site_curves(found: xr.Dataset, observed: xr.Dataset | None) -> xr.Dataset:
    """The sites' curves over (`site`, `frequency`), with the observed ones where there are any."""
    names = {
        str(name): str(name).removeprefix("site_") for name in found if "site" in found[name].dims
    }
    curves = (
        found[list(names)].reset_coords(drop=True).rename(names).rename(site_frequency="frequency")
    )
    if observed is not None:
        observed = observed.reindex(site=curves.site).transpose("site", "frequency")
        for name, key in (("observed", "ratio"), ("observed_log_std", "log_std")):
            rows = [interpolate(observed.frequency, row, curves.frequency) for row in observed[key]]
            curves[name] = ("site", "frequency"), np.array(rows)
    return curves


def _compare_ratios(
    maps: xr.Dataset, observed: xr.Dataset, sites: gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """A row for each site and frequency: the `observed` ratio, the `simulated` one, and `ratio`."""
    xy = positions(project(sites, maps.rio.crs))
    names = list(row_names(sites))
    rows = []
    for name in observed.site.values:
        place, curve = xy[[names.index(name)]], observed.ratio.sel(site=name)
        for band in maps.amplification:
            frequency = band.frequency.item()
            seen = float(interpolate(curve.frequency.values, curve.values, frequency))
            simulated = float(sample_raster(band, place, maps.rio.crs)[0])
            rows.append((name, frequency, seen, simulated, simulated / seen, Point(*place[0])))
    columns = ["name", "frequency", "observed", "simulated", "ratio", "geometry"]
    return gpd.GeoDataFrame(rows, columns=columns, crs=maps.rio.crs)
