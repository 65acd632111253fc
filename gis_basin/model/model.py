"""The Model: a ground surface, ordered horizons, and laws for the units between them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from html import escape
from numbers import Integral
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from ..declare.marks import marking
from ..layers.arrays import Array, floats
from ..layers.geometry import merged
from ..layers.grid import Grid, cell_centres, georeference, on_grid
from ..layers.profile import PROPERTIES, Profile
from ..layers.projection import project
from ..layers.rasters import band
from ..layers.travel_times import travel_time
from ..runtime.errors import InputError, require_positive
from ..runtime.limits import require_limits
from ..runtime.progress import Progress
from ..surfaces.stacking import Surface
from .basin import build_basin, require_distinct
from .blends import drape, structure_grid
from .bodies import Body
from .columns import layered
from .laws.generic import GenericLaw, ends_in_sediment
from .realizations import realized, with_factors
from .subsurface import Subsurface, depths_below
from .text import UNIT_HEADER, assumption, summary, unit_rows
from .units import Unit
from .voxets import check_size, levels, voxelize


@dataclass(frozen=True, init=False, eq=False)
class Model:
    """A continuous 3D model of the ground. Outside it, every answer is NaN.

    `embed` and `near_surface` make further Models from one.

    Args:
        ground: Elevations: a raster, or a number for flat ground.
        horizons: The base of each unit from the top down, as rasters or numbers. They are kept
            below the ground, and where two cross, the deeper one stands. A horizon from
            `contour_horizon` or `isopach_horizon` brings its faults along.
        units: The unit above each horizon.
        bedrock: What lies under the last horizon. From 5 km under its deepest point it is uniform.
        grid: The model's extent and the spacing of its surfaces; by default the ground's.
        vertical: "depth" or "elevation", for horizons that do not say which they hold.
        outline: Polygons outside which there is no sediment.
        depth_error: For horizons without a `std`, their standard deviation as a share of their
            depth, or of 30 m where they are shallower.

    Examples:
        >>> grid = gb.Grid((500_000, 5_000_000, 500_400, 5_000_200), spacing=100, crs="EPSG:32632")
        >>> soil, rock = gb.Unit("clay", vs=200), gb.Unit("rock", vs=1000)
        >>> model = gb.Model(0, [20], [soil], rock, grid=grid)
        >>> model.sample(500_200, 5_000_100, depth=[10, 30]).vs.values.tolist()
        [200.0, 1000.0]
    """

    grid: Grid
    units: tuple[Unit, ...]
    bedrock: Unit
    _inside: Subsurface = field(repr=False)

    def __init__(
        self,
        ground: Surface,
        horizons: Sequence[Surface],
        units: Sequence[Unit],
        bedrock: Unit,
        *,
        grid: Grid | None = None,
        vertical: str | None = None,
        outline: gpd.GeoDataFrame | None = None,
        depth_error: float = 0.0,
    ) -> None:
        if not 0 <= depth_error <= 1:
            raise InputError(f"depth_error is a share from 0 to 1, such as 0.2, not {depth_error}.")
        if len(horizons) != len(units):
            raise InputError(
                f"There are {len(horizons)} horizons and {len(units)} units. Each unit needs "
                "the horizon at its base; the bedrock is given apart."
            )
        require_distinct([*units, bedrock])
        if grid is None:
            if not isinstance(ground, xr.Dataset | xr.DataArray):
                raise InputError("A model with flat ground needs a grid.")
            grid = Grid.from_raster(band(ground, "elevation", "estimate"))
        inside = None if outline is None else within(outline, grid)
        held = grid if inside is not None else structure_grid(horizons, grid)
        basin = build_basin(ground, horizons, units, bedrock, held, vertical, inside, depth_error)
        self._hold(basin if held is grid else drape(basin, horizons, ground, grid), bedrock)

    def _hold(self, body: Body, bedrock: Unit) -> None:
        inside = Subsurface(body, bedrock)
        vars(self).update(grid=inside.grid, units=inside.units, bedrock=bedrock, _inside=inside)

    def _repr_html_(self) -> str:
        table = pd.DataFrame(unit_rows(self._inside), columns=UNIT_HEADER).to_html(index=False)
        return f"<p>{escape(summary(self._inside))} z is depth in metres.</p>{table}"

    @classmethod
    def from_profile(
        cls, profile: Profile, grid: Grid, *, elevation: float = 0.0, z1: float | None = None
    ) -> "Model":
        """A Model of flat layers under flat ground.

        Args:
            profile: The layers. The half-space becomes the bedrock if it has 760 m/s, or 500 m/s
                and twice the Vs above it. A slower one is sediment, which goes on to 30 m and is
                then continued by a `GenericLaw`.
            grid: The Model's extent and cells.
            elevation: Of the ground, in metres.
            z1: The depth to 1,000 m/s in metres, if it is known to lie under the profile.
        """
        names = [*(f"layer {i}" for i in range(1, len(profile.vs))), "half-space"]
        units = [
            Unit(name, **{key: getattr(profile, key)[i] for key in PROPERTIES})
            for i, name in enumerate(names)
        ]
        bases, end = profile.top[1:].tolist(), max(float(profile.top[-1]), 30.0)
        known = z1 if (z1 or 0) > end else None
        if bases and (profile.vs[-1] < 1000 if known else ends_in_sediment(profile.vs)):
            vs30 = 30 / travel_time(profile.thickness, profile.vs, 30)
            law = GenericLaw(float(np.clip(vs30, 50, 950)), known, through=(end, profile.vs[-1]))
            below = Unit("generic sediment", vs=law), Unit("rock", vs=2500, assumed=True)
            units, bases = [*units, *below], [*bases, end, law.z25]
        return cls(elevation, bases, units[:-1], units[-1], grid=grid)

    @property
    def assumed(self) -> str:
        """Which velocities were assumed and not measured, in words; empty if none were."""
        return assumption(self._inside)

    @property
    def surfaces(self) -> xr.Dataset:
        """Rasters of `ground` elevation and, over `horizon`, the `depth` of each unit's base.

        Of a base that a thrust repeats, it is the deepest; of one that is cut out, the fault's.
        """
        layer = on_grid(self.grid, ground=(self._inside.ground, "Ground elevation", "m"))
        dims = ("horizon", "y", "x")
        layer["depth"] = (
            dims,
            self._inside.bases,
            {"long_name": "Depth of the base", "units": "m"},
        )
        layer["std"] = (dims, self._inside.std, {"long_name": "Standard deviation", "units": "m"})
        names = np.array([unit.name for unit in self.units], dtype=str)
        return georeference(layer.assign_coords(horizon=names), self.grid)

    def realizations(self, count: int, *, seed: int = 0) -> Sequence["Model"]:
        """Equally likely Models, whose horizons and velocities are drawn together.

        Each horizon varies by its standard deviation, and each unit's Vs by its `spread`, smoothly
        from place to place. Horizons that were simulated take their own draws in turn. A
        realization is made when it is asked for, has no uncertainty of its own, and depends on the
        seed and its index alone.

        Args:
            count: How many.
            seed: Of the random draws.
        """
        return _Realizations(self, range(checked_count(count)), seed)

    def sample(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        depth: ArrayLike | None = None,
        elevation: ArrayLike | None = None,
    ) -> xr.Dataset:
        """The properties at points in the model's CRS, given by depth or by elevation.

        Args:
            x: Eastings, in metres.
            y: Northings, in metres.
            depth: Metres below the ground.
            elevation: Metres above sea level, in place of `depth`.

        Returns:
            `vp`, `vs`, `density`, `qp`, `qs` and `unit` (counted from 0 at the top; −1 outside)
            in the shape to which the arguments broadcast. A point on a horizon is in the unit
            under it.
        """
        name, level = _vertical(depth, elevation)
        try:
            east, north = np.broadcast_arrays(floats(x, "x"), floats(y, "y"))
            places = np.arange(east.size).reshape(east.shape)  # many levels may share each
            x, y, level, places = np.broadcast_arrays(east, north, level, places)
        except ValueError as error:
            raise InputError(f"x, y and {name} do not have matching lengths.") from error
        ground, columns = self._inside.columns(east.ravel(), north.ravel())
        ground, columns = ground[places.ravel()], columns[:, places.ravel()]
        values = self._inside.body.at(
            columns, depths_below(name, level.reshape(1, -1), ground), PROPERTIES
        )
        dims = ["point"] if x.ndim == 1 else [f"dim_{i}" for i in range(x.ndim)]
        layer = self._inside.layer(dims, {key: v.reshape(x.shape) for key, v in values.items()})
        return layer.assign_coords({"x": (dims, x), "y": (dims, y), name: (dims, level)})

    def profile(self, x: float, y: float, *, max_frequency: float = 20.0) -> Profile:
        """The layered column under a point.

        Args:
            x: The easting, in metres.
            y: The northing, in metres.
            max_frequency: In Hz. Gradients are cut into layers that are thin enough for it.
        """
        require_positive(max_frequency=max_frequency)
        ground, columns = self._inside.columns(np.array([x], float), np.array([y], float))
        if np.isnan(ground[0]):
            raise InputError(f"({x:.0f}, {y:.0f}) lies outside the model, on {self.grid}.")
        layers = layered(self._inside.body, columns, max_frequency, PROPERTIES)
        kept = np.append(layers["thickness"][0, :-1] > 0, True)
        return Profile(**{name: values[0, kept] for name, values in layers.items()})

    @marking
    def slice(self, *, depth: float | None = None, elevation: float | None = None) -> xr.Dataset:
        """Rasters of the properties at one depth or one elevation.

        Args:
            depth: Metres below the ground.
            elevation: Metres above sea level, in place of `depth`.
        """
        name, level = _vertical(depth, elevation)
        ground, columns = self._inside.columns(*cell_centres(self.grid).T)
        values = self._inside.body.at(columns, depths_below(name, level, ground[None]), PROPERTIES)
        values = {key: v.reshape(self.grid.shape) for key, v in values.items()}
        return georeference(self._inside.layer(["y", "x"], values), self.grid).assign_attrs(
            {name: float(level)}
        )

    @marking
    def section(
        self,
        line: Any,
        *,
        max_depth: float | None = None,
        spacing: float | None = None,
        vertical_spacing: float | None = None,
    ) -> xr.Dataset:
        """A vertical section over (`elevation`, `distance`), with the ground and horizons.

        `horizon_elevation` is as in `surfaces`. A model with faults or several basins also has
        the lines to draw: `contact_elevation`, `contact_std` and `fault_elevation`.

        Args:
            line: (x, y) pairs or a LineString in the model's CRS, or a layer of one line.
            max_depth: Metres under the lowest ground; by default a little under the basin.
            spacing: Metres along the line; by default half a cell.
            vertical_spacing: Metres; by default about 300 steps.
        """
        if isinstance(line, gpd.GeoDataFrame):
            line = shapely.line_merge(merged(project(line, self.grid.crs)))
        elif not isinstance(line, shapely.Geometry):
            line = shapely.LineString(line) if len(line) > 1 else shapely.Point()
        if line.geom_type != "LineString" or not line.length:
            raise InputError("A section needs one line of two points or more.")
        spacing = self.grid.spacing / 2 if spacing is None else spacing
        require_positive(spacing=spacing)
        check_size(line.length / spacing)
        distance = np.linspace(0, line.length, int(np.ceil(line.length / spacing)) + 1)
        x, y = shapely.get_coordinates(line.interpolate(distance)).T
        ground, bases = self._inside.surfaces_at(x, y)
        if np.isnan(ground).all():
            raise InputError(f"The line lies outside the model, on {self.grid}.")
        level = levels("elevation", ground, bases, max_depth, vertical_spacing, 300)
        columns = self._inside.columns(x, y)[1]
        values = self._inside.body.at(columns, ground - level.values[:, None], PROPERTIES)
        layer = self._inside.layer(["elevation", "distance"], values)
        metres = {"units": "m"}
        layer["ground"] = ("distance", ground, metres)
        layer["horizon_elevation"] = (("horizon", "distance"), ground - bases, metres)
        layer["horizon_std"] = (
            ("horizon", "distance"),
            self._inside.std_at(x, y) + 0 * ground,
            metres,
        )
        basins = self._inside.body.basins()
        if len(basins) > 1 or any(len(basin.faults) for _, basin in basins):
            lines, std, faults = self._inside.body.contacts(columns, x, y)
            layer["contact_elevation"] = (("contact", "distance"), ground - lines, metres)
            layer["contact_std"] = (("contact", "distance"), std, metres)
            if len(faults):
                layer["fault_elevation"] = (("fault", "distance"), ground - faults, metres)
        along = {"distance": distance, "x": x, "y": y}
        layer = layer.assign_coords({key: ("distance", v, metres) for key, v in along.items()})
        names = np.array([unit.name for unit in self.units], dtype=str)
        return layer.assign_coords(elevation=level, horizon=names).rio.write_crs(self.grid.crs)

    @marking
    def voxelize(
        self,
        *,
        at: Grid | None = None,
        vertical: str = "depth",
        max_depth: float | None = None,
        vertical_spacing: float | None = None,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """The properties at the centre of each cell of a voxet, over (vertical, `y`, `x`).

        A voxet of over 20 million cells is lazy: a part is computed when it is read or saved.

        Args:
            at: In any projected CRS; by default the model's.
            vertical: "depth" below the ground, or "elevation" with NaN in the air.
            max_depth: Metres under the (lowest) ground; by default a little under the basin.
            vertical_spacing: Metres; by default about 50 steps.
            progress: Called with the fraction done and a message.
        """
        return voxelize(
            self._inside, at or self.grid, vertical, max_depth, vertical_spacing, progress
        )


@dataclass(frozen=True)
class _Realizations(Sequence[Model]):
    model: Model
    indices: range
    seed: int

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, indices=self.indices[index])
        rng = np.random.default_rng([self.seed, self.indices[index]])
        body = realized(subsurface(self.model).body, self.indices[index], rng)
        return model_of(body, replace(self.model.bedrock, spread=0.0))


def checked_count(realizations: int, least: int = 1) -> int:
    if not isinstance(realizations, Integral) or realizations < least:
        raise InputError(f"realizations must be a whole number from {least}, not {realizations}.")
    require_limits(realizations=realizations)
    return int(realizations)


def within(outline: gpd.GeoDataFrame, grid: Grid) -> Array:
    """Which cells lie in the polygons, over (y, x)."""
    shape = merged(project(outline, grid.crs))
    if shapely.get_dimensions(shape) != 2:
        raise InputError("The outline must hold polygons.")
    inside = shapely.contains_xy(shape, *cell_centres(grid).T).reshape(grid.shape)
    if not inside.any():
        raise InputError("The outline lies outside the model. Check the CRS of both.")
    return inside


def ready_to_vary(model: Model) -> Model:
    """The same Model, with columns that have room for the factors of its realizations."""
    model, inside = copy(model), copy(subsurface(model))
    inside.body = with_factors(inside.body)
    vars(model).update(_inside=inside)
    return model


def subsurface(model: Model) -> Subsurface:
    """The inside of a Model, which is no part of its public interface."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a gb.Model, not a {type(model).__name__}.")
    return model._inside


def model_of(body: Body, bedrock: Unit) -> Model:
    """The Model of a body whose rock goes by the name of `bedrock`."""
    model = object.__new__(Model)
    model._hold(body, bedrock)
    return model


def rock_alone(model: Model) -> Model:
    """The bedrock or background alone, against which amplification is measured."""
    return model_of(subsurface(model).body.rock()[1], model.bedrock)


def _vertical(depth: ArrayLike | None, elevation: ArrayLike | None) -> tuple[str, Array]:
    if depth is not None and elevation is None:
        return "depth", floats(depth, "depth")
    if elevation is not None and depth is None:
        return "elevation", floats(elevation, "elevation")
    raise InputError("Give either depth or elevation.")
