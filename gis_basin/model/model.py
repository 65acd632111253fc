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
from ..layers.grid import Grid, georeference, on_grid
from ..layers.profile import PROPERTIES, Profile
from ..layers.progress import Progress
from ..layers.rasters import band, sample_grid
from .columns import layered, unit_spans
from .stacking import Surface, on, stack
from .units import Unit, check_unit, evaluate, laws_of
from .voxets import check_size, levels, voxelize

_ROCK = 5000.0  # metres under the deepest horizon to which the bedrock's laws apply


@dataclass(frozen=True, init=False, eq=False)
class Model:
    """A continuous 3D model of the ground. Outside it, every answer is NaN.

    Args:
        ground: Elevations: a raster, or a number for flat ground.
        horizons: The base of each unit from the top down, as rasters or numbers. They are kept
            below the ground, and where two cross, the deeper one stands.
        units: The unit above each horizon.
        bedrock: What lies under the last horizon. From 5 km under its deepest point it is uniform.
        grid: The model's extent and the spacing of its surfaces; by default the ground's.
        measure: "depth" or "elevation", for horizons that do not say which they hold.
    """

    grid: Grid
    units: tuple[Unit, ...]
    bedrock: Unit
    _ground: Array = field(repr=False)
    _bases: Array = field(repr=False)  # depths over (unit, y, x)
    _std: Array = field(repr=False)
    _floor: float = field(repr=False)

    def __init__(
        self,
        ground: Surface,
        horizons: Sequence[Surface],
        units: Sequence[Unit],
        bedrock: Unit,
        *,
        grid: Grid | None = None,
        measure: str | None = None,
    ) -> None:
        if len(horizons) != len(units):
            raise InputError(
                f"There are {len(horizons)} horizons and {len(units)} units. Each unit needs "
                "the horizon at its base; the bedrock is given apart."
            )
        names = [unit.name for unit in (*units, bedrock)]
        if len(set(names)) < len(names):
            raise InputError(f"Each unit needs a name of its own, unlike {', '.join(names)}.")
        if grid is None:
            if not isinstance(ground, xr.Dataset | xr.DataArray):
                raise InputError("A model with flat ground needs a grid.")
            grid = Grid.from_raster(band(ground, "elevation", "estimate"))
        heights = on(grid, ground, "elevation", "estimate")
        bases, std = stack(horizons, names[:-1], heights, grid, measure)
        heights[np.isnan(bases).any(axis=0)] = np.nan
        knots = [knot + 1 for law in laws_of(bedrock) for knot in law._knots()]
        floor = float(np.nanmax(bases, initial=0)) + max([_ROCK, *knots])
        for values in (heights, bases, std):
            values.flags.writeable = False
        fields = {"grid": grid, "units": tuple(units), "bedrock": bedrock}
        vars(self).update(fields, _ground=heights, _bases=bases, _std=std, _floor=floor)
        self._check_units()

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
        """Rasters of `ground` elevation and, over `horizon`, the `depth` of each unit's base."""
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
            x, y, level = np.broadcast_arrays(floats(x, "x"), floats(y, "y"), level)
        except ValueError as error:
            raise InputError(f"x, y and {name} do not have matching lengths.") from error
        ground, bases = self._surfaces_at(x, y)
        dims = ["point"] if x.ndim == 1 else [f"dim_{i}" for i in range(x.ndim)]
        layer = self._layer(dims, self._evaluate(bases, _depths(name, level, ground)))
        return layer.assign_coords({"x": (dims, x), "y": (dims, y), name: (dims, level)})

    def profile(self, x: float, y: float, *, max_frequency: float = 20.0) -> Profile:
        """The column under a point, with gradients cut finely enough for `max_frequency` Hz."""
        require_positive(max_frequency=max_frequency)
        ground, bases = self._surfaces_at(np.array([x], float), np.array([y], float))
        if np.isnan(ground[0]):
            raise InputError(f"({x:.0f}, {y:.0f}) lies outside the model, on {self.grid}.")
        layers = layered((*self.units, self.bedrock), bases, self._floor, max_frequency, PROPERTIES)
        kept = np.append(layers["thickness"][0, :-1] > 0, True)
        return Profile(**{name: values[0, kept] for name, values in layers.items()})

    def slice(self, *, depth: float | None = None, elevation: float | None = None) -> xr.Dataset:
        """Rasters of the properties at one depth or one elevation."""
        name, level = _vertical(depth, elevation)
        values = self._evaluate(self._bases, _depths(name, level, self._ground))
        return georeference(self._layer(["y", "x"], values), self.grid).assign_attrs(
            {name: float(level)}
        )

    def section(
        self,
        line: Any,
        *,
        max_depth: float | None = None,
        spacing: float | None = None,
        vertical_spacing: float | None = None,
    ) -> xr.Dataset:
        """A vertical section over (`elevation`, `distance`), with the ground and horizons.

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
        ground, bases = self._surfaces_at(x, y)
        if np.isnan(ground).all():
            raise InputError(f"The line lies outside the model, on {self.grid}.")
        level = levels("elevation", ground, bases, max_depth, vertical_spacing, 300)
        values = self._evaluate(bases[:, None], ground - level.values[:, None])
        layer = self._layer(["elevation", "distance"], values)
        metres = {"units": "m"}
        layer["ground"] = ("distance", ground, metres)
        layer["horizon_elevation"] = (("horizon", "distance"), ground - bases, metres)
        layer["horizon_std"] = (("horizon", "distance"), self._at(self._std, x, y), metres)
        along = {"distance": distance, "x": x, "y": y}
        layer = layer.assign_coords({key: ("distance", v, metres) for key, v in along.items()})
        names = np.array([unit.name for unit in self.units], dtype=str)
        return layer.assign_coords(elevation=level, horizon=names).rio.write_crs(self.grid.crs)

    def voxelize(
        self,
        *,
        grid: Grid | None = None,
        vertical: str = "depth",
        max_depth: float | None = None,
        vertical_spacing: float | None = None,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """The properties at the centre of each cell of a voxet, over (vertical, `y`, `x`).

        Args:
            grid: In any projected CRS; by default the model's.
            vertical: "depth" below the ground, or "elevation" with NaN in the air.
            max_depth: Metres under the (lowest) ground; by default a little under the basin.
            vertical_spacing: Metres; by default about 50 steps.
            progress: Called with the fraction done and a message.
        """
        return voxelize(self, grid or self.grid, vertical, max_depth, vertical_spacing, progress)

    def _cells(self, x: Array, y: Array, vertical: str, level: Array) -> dict[str, Array]:
        """The properties as float32, and the unit, over (level, place)."""
        ground, bases = self._surfaces_at(x, y)
        values = self._evaluate(bases[:, None], _depths(vertical, level[:, None], ground))
        return {name: v if name == "unit" else v.astype("f4") for name, v in values.items()}

    def _at(self, values: Array, x: Array, y: Array) -> Array:
        return sample_grid(values, self.grid, x, y)

    def _surfaces_at(self, x: Array, y: Array) -> tuple[Array, Array]:
        bases = np.maximum.accumulate(self._at(self._bases, x, y))  # against rounding
        return self._at(self._ground, x, y), bases

    def _evaluate(self, bases: Array, depth: Array) -> dict[str, Array]:
        """The properties at `depth` in columns whose `bases` broadcast against it."""
        index = np.zeros(depth.shape, "i2")
        for base in bases:
            index += depth >= base - 1e-9
        index[~(depth >= 0)] = -1
        result = {name: np.full(depth.shape, np.nan) for name in PROPERTIES}
        for number, unit in enumerate((*self.units, self.bedrock)):
            here = index == number
            top = np.broadcast_to(bases[number - 1], depth.shape)[here] if number else 0.0
            for name, values in evaluate(unit, np.minimum(depth[here], self._floor), top).items():
                result[name][here] = values
        return result | {"unit": index}

    def _layer(self, dims: Sequence[str], values: dict[str, Array]) -> xr.Dataset:
        layer = xr.Dataset()
        for name in ("vs", "vp", "density", "qs", "qp"):
            title, units = PROPERTIES[name]
            layer[name] = (dims, values[name], {"long_name": title, "units": units})
        names = ["_".join(unit.name.split()) for unit in (*self.units, self.bedrock)]
        flags = {"flag_values": np.arange(-1, len(names), dtype="i2"), "long_name": "Unit"}
        flags["flag_meanings"] = " ".join(["outside", *names])
        return layer.assign(unit=(dims, values["unit"], flags))

    def _check_units(self) -> None:
        """Evaluate each unit over the depths that it fills, in columns that span its range."""
        spans = unit_spans(self._bases[:, np.isfinite(self._ground)], self._floor)
        for unit, top, base in zip((*self.units, self.bedrock), *spans, strict=True):
            top, base = top[base > top], base[base > top]
            if top.size:
                ranks = np.linspace(0, top.size - 1, 30).astype(int)
                some = np.concatenate([key.argsort()[ranks] for key in (top, base, base - top)])
                steps = np.concatenate([[0], np.geomspace(1e-5, 1, 400), np.linspace(0, 1, 400)])
                depth = top[some] + np.sort(steps)[:, None] * (base - top)[some]
                check_unit(unit, depth, top[some])


def _vertical(depth: ArrayLike | None, elevation: ArrayLike | None) -> tuple[str, Array]:
    if depth is not None and elevation is None:
        return "depth", floats(depth, "depth")
    if elevation is not None and depth is None:
        return "elevation", floats(elevation, "elevation")
    raise InputError("Give either depth or elevation.")


def _depths(vertical: str, level: Array, ground: Array) -> Array:
    """Depths below the ground; NaN where there is no ground."""
    depth = level + 0 * ground if vertical == "depth" else ground - level
    return np.where(np.abs(depth) < 1e-9, 0, depth)
