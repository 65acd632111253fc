"""The Model: a ground surface, ordered horizons, and laws for the units between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from ..layers.arrays import Array, floats
from ..layers.crs import project
from ..layers.errors import InputError, require_positive
from ..layers.geometry import merged
from ..layers.grid import Grid, cell_centres, georeference, on_grid
from ..layers.profile import PROPERTIES, Profile
from ..layers.progress import Progress, chunks
from ..layers.rasters import band
from .background import Background
from .basin import Basin, build_basin, require_distinct
from .bodies import Body, Values, sampled
from .columns import layered
from .stacking import Surface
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
    """

    grid: Grid
    units: tuple[Unit, ...]
    bedrock: Unit
    _body: Body = field(repr=False)
    _ground: Array = field(repr=False)
    _bases: Array = field(repr=False)  # as `_surfaces_at` gives them, over (unit, y, x)
    _std: Array = field(repr=False)
    _cover: float = field(repr=False)  # the depth under which it is all plain rock

    def __init__(
        self,
        ground: Surface,
        horizons: Sequence[Surface],
        units: Sequence[Unit],
        bedrock: Unit,
        *,
        grid: Grid | None = None,
        vertical: str | None = None,
    ) -> None:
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
        self._hold(build_basin(ground, horizons, units, bedrock, grid, vertical), bedrock)

    @classmethod
    def _of(cls, body: Body, bedrock: Unit) -> "Model":
        """The Model of a body whose rock goes by the name of `bedrock`."""
        model = object.__new__(cls)
        model._hold(body, bedrock)
        return model

    def _hold(self, body: Body, bedrock: Unit) -> None:
        grid, units = body.grid, body.sediments()
        vars(self).update(grid=grid, units=units, bedrock=bedrock, _body=body)
        xy, cover = cell_centres(grid), 0.0
        heights, (bases, std) = np.empty(len(xy)), np.empty((2, len(units), len(xy)))
        for part in chunks(len(xy), 50_000, None, ""):
            heights[part], columns = self._geometry(*xy[part].T)
            outside = 0 * heights[part]
            bases[:, part] = body.bases(columns) + outside
            std[:, part] = self._std_at(*xy[part].T) + outside
            cover = np.nanmax(body.cover(columns) + outside, initial=cover)
        for _, basin in body.basins():  # an inner one may lie between the cells
            if basin.grid != grid:
                columns = self._geometry(*cell_centres(basin.grid).T)[1]
                cover = max(cover, body.cover(columns).max())
        for name, values in (("_ground", heights), ("_bases", bases), ("_std", std)):
            vars(self)[name] = values = values.reshape(*values.shape[:-1], *grid.shape)
            values.flags.writeable = False
        vars(self)["_cover"] = float(cover)

    @classmethod
    def from_profile(cls, profile: Profile, grid: Grid, *, elevation: float = 0.0) -> "Model":
        """Flat layers under flat ground at `elevation`."""
        names = [*(f"layer {i}" for i in range(1, len(profile.vs))), "half-space"]
        *units, bedrock = (
            Unit(name, **{key: getattr(profile, key)[i] for key in PROPERTIES})
            for i, name in enumerate(names)
        )
        return cls(elevation, profile.top[1:].tolist(), units, bedrock, grid=grid)

    @property
    def surfaces(self) -> xr.Dataset:
        """Rasters of `ground` elevation and, over `horizon`, the `depth` of each unit's base.

        Of a base that a thrust repeats, it is the deepest; of one that is cut out, the fault's.
        """
        layer = on_grid(self.grid, ground=(self._ground, "Ground elevation", "m"))
        dims = ("horizon", "y", "x")
        layer["depth"] = (dims, self._bases, {"long_name": "Depth of the base", "units": "m"})
        layer["std"] = (dims, self._std, {"long_name": "Standard deviation", "units": "m"})
        names = np.array([unit.name for unit in self.units], dtype=str)
        return georeference(layer.assign_coords(horizon=names), self.grid)

    def sample(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        depth: ArrayLike | None = None,
        elevation: ArrayLike | None = None,
    ) -> xr.Dataset:
        """The properties at points in the model's CRS, given by depth or by elevation.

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
        ground, columns = self._columns(east.ravel(), north.ravel())
        ground, columns = ground[places.ravel()], columns[:, places.ravel()]
        values = self._body.at(columns, _depths(name, level.reshape(1, -1), ground), PROPERTIES)
        dims = ["point"] if x.ndim == 1 else [f"dim_{i}" for i in range(x.ndim)]
        layer = self._layer(dims, {key: v.reshape(x.shape) for key, v in values.items()})
        return layer.assign_coords({"x": (dims, x), "y": (dims, y), name: (dims, level)})

    def profile(self, x: float, y: float, *, max_frequency: float = 20.0) -> Profile:
        """The column under a point, with gradients cut finely enough for `max_frequency` Hz."""
        require_positive(max_frequency=max_frequency)
        ground, columns = self._columns(np.array([x], float), np.array([y], float))
        if np.isnan(ground[0]):
            raise InputError(f"({x:.0f}, {y:.0f}) lies outside the model, on {self.grid}.")
        layers = layered(self._body, columns, max_frequency, PROPERTIES)
        kept = np.append(layers["thickness"][0, :-1] > 0, True)
        return Profile(**{name: values[0, kept] for name, values in layers.items()})

    def slice(self, *, depth: float | None = None, elevation: float | None = None) -> xr.Dataset:
        """Rasters of the properties at one depth or one elevation."""
        name, level = _vertical(depth, elevation)
        ground, columns = self._columns(*cell_centres(self.grid).T)
        values = self._body.at(columns, _depths(name, level, ground[None]), PROPERTIES)
        values = {key: v.reshape(self.grid.shape) for key, v in values.items()}
        return georeference(self._layer(["y", "x"], values), self.grid).assign_attrs(
            {name: float(level)}
        )

    def section(
        self,
        line: Any,
        *,
        max_depth: float | None = None,
        horizontal_spacing: float | None = None,
        vertical_spacing: float | None = None,
    ) -> xr.Dataset:
        """A vertical section over (`elevation`, `distance`), with the ground and horizons.

        `horizon_elevation` is as in `surfaces`. A model with faults or several basins also has
        the lines to draw: `contact_elevation`, `contact_std` and `fault_elevation`.

        Args:
            line: (x, y) pairs or a LineString in the model's CRS, or a layer of one line.
            max_depth: Metres under the lowest ground; by default a little under the basin.
            horizontal_spacing: Metres along the line; by default half a cell.
            vertical_spacing: Metres; by default about 300 steps.
        """
        if isinstance(line, gpd.GeoDataFrame):
            line = shapely.line_merge(merged(project(line, self.grid.crs)))
        elif not isinstance(line, shapely.Geometry):
            line = shapely.LineString(line) if len(line) > 1 else shapely.Point()
        if line.geom_type != "LineString" or not line.length:
            raise InputError("A section needs one line of two points or more.")
        horizontal_spacing = (
            self.grid.spacing / 2 if horizontal_spacing is None else horizontal_spacing
        )
        require_positive(horizontal_spacing=horizontal_spacing)
        check_size(line.length / horizontal_spacing)
        distance = np.linspace(0, line.length, int(np.ceil(line.length / horizontal_spacing)) + 1)
        x, y = shapely.get_coordinates(line.interpolate(distance)).T
        ground, bases = self._surfaces_at(x, y)
        if np.isnan(ground).all():
            raise InputError(f"The line lies outside the model, on {self.grid}.")
        level = levels("elevation", ground, bases, max_depth, vertical_spacing, 300)
        columns = self._columns(x, y)[1]
        values = self._body.at(columns, ground - level.values[:, None], PROPERTIES)
        layer = self._layer(["elevation", "distance"], values)
        metres = {"units": "m"}
        layer["ground"] = ("distance", ground, metres)
        layer["horizon_elevation"] = (("horizon", "distance"), ground - bases, metres)
        layer["horizon_std"] = (("horizon", "distance"), self._std_at(x, y) + 0 * ground, metres)
        basins = self._body.basins()
        if len(basins) > 1 or any(len(basin.faults) for _, basin in basins):
            lines, std, faults = self._body.contacts(columns, x, y)
            layer["contact_elevation"] = (("contact", "distance"), ground - lines, metres)
            layer["contact_std"] = (("contact", "distance"), std, metres)
            if len(faults):
                layer["fault_elevation"] = (("fault", "distance"), ground - faults, metres)
        along = {"distance": distance, "x": x, "y": y}
        layer = layer.assign_coords({key: ("distance", v, metres) for key, v in along.items()})
        names = np.array([unit.name for unit in self.units], dtype=str)
        return layer.assign_coords(elevation=level, horizon=names).rio.write_crs(self.grid.crs)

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
        return voxelize(self, at or self.grid, vertical, max_depth, vertical_spacing, progress)

    def _cells(self, x: Array, y: Array, vertical: str, level: Array) -> Values:
        """The properties as float32, and the unit, over (level, place). Threads may share it."""
        ground, columns = self._geometry(x, y)
        depth = _depths(vertical, level[:, None], ground)
        if (skin := self._body.skin) and ((depth >= 0) & (depth < skin)).any():
            columns = self._body.settled(columns)
        return self._body.at(columns, depth, PROPERTIES, True)

    def _columns(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The ground at places, NaN outside, and the columns that `_body` and `layered` take."""
        ground, columns = self._geometry(x, y)
        return ground, self._body.settled(columns)

    def _geometry(self, x: Array, y: Array) -> tuple[Array, Array]:
        """As `_columns`, but good only for the depths of things, which is quicker."""
        ground = self._body.ground(x, y)
        return ground, self._body.columns(x, y, np.nan_to_num(ground))

    def _surfaces_at(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The ground, and the greatest depth of each unit or any above it, over (unit, place).

        This bounds the sediment. It does not say what is there: ask `_columns`.
        """
        ground, columns = self._geometry(x, y)
        return ground, self._body.bases(columns) + 0 * ground

    def _std_at(self, x: Array, y: Array) -> Array:
        own = [sampled(basin.std, basin.grid, x, y) for _, basin in self._body.basins()]
        return np.nan_to_num(np.vstack([np.zeros((0, len(x))), *own]))

    def _is_soft(self, x: Array, y: Array) -> Array:
        """Whether there is sediment or a near-surface layer at the ground of each place."""
        ground, columns = self._columns(x, y)
        return self._body.under(columns, 0 * ground[None])[0] < 0

    def _rock(self) -> "Model":
        """The bedrock or background alone, against which amplification is measured."""
        if isinstance(self._body, Basin):
            return Model(0.0, [], [], self.bedrock, grid=self.grid)
        return Model._of(self._body.rock()[1], self.bedrock)

    @property
    def _rock_varies(self) -> bool:
        """Whether the columns of `_rock` differ from place to place."""
        rock = self._body.rock()[1]
        return isinstance(rock, Background) and (bool(rock.crs) or rock.vertical == "elevation")

    @property
    def _is_plain(self) -> bool:
        """Whether the horizons' depths, `units` and `bedrock` say all about a column."""
        return isinstance(self._body, Basin) and not len(self._body.faults)

    def _require_plain(self, task: str) -> None:
        if not self._is_plain:
            raise InputError(
                f"{task} needs a model without faults, a background or a near-surface layer."
            )

    def _layer(self, dims: Sequence[str], values: dict[str, Array]) -> xr.Dataset:
        layer = xr.Dataset()
        for name in ("vs", "vp", "density", "qs", "qp"):
            title, units = PROPERTIES[name]
            layer[name] = (dims, values[name], {"long_name": title, "units": units})
        names = ["_".join(unit.name.split()) for unit in (*self.units, self.bedrock)]
        flags = {"flag_values": np.arange(-1, len(names), dtype="i2"), "long_name": "Unit"}
        flags["flag_meanings"] = " ".join(["outside", *names])
        return layer.assign(unit=(dims, values["unit"], flags))


def require_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise InputError(f"Expected a gb.Model, not a {type(model).__name__}.")


def _vertical(depth: ArrayLike | None, elevation: ArrayLike | None) -> tuple[str, Array]:
    if depth is not None and elevation is None:
        return "depth", floats(depth, "depth")
    if elevation is not None and depth is None:
        return "elevation", floats(elevation, "elevation")
    raise InputError("Give either depth or elevation.")


def _depths(vertical: str, level: Array, ground: Array) -> Array:
    """Depths below the ground; NaN where there is no ground."""
    depth = level + 0 * ground if vertical == "depth" else ground - level
    depth[(depth < 1e-9) & (depth > -1e-9)] = 0
    return depth
