"""The ground as the solver sees it: a surface over columns of layers, from a Model or a voxet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import ndimage

from ...layers.arrays import Array
from ...layers.grid import Grid
from ...layers.profile import PROPERTIES, QP_OVER_QS, first_unphysical
from ...layers.units import unit_size
from ...model.columns import layered
from ...model.model import Model, subsurface
from ...runtime.errors import InputError, listing
from ...runtime.progress import chunks
from .attenuation import LOWEST_Q

_MOST_VOXELS = 100_000_000  # they are held whole, also those of a lazy voxet

Layers = dict[str, Array]
"""`thickness` and the properties over (column, layer); the last layer has no bottom."""


@dataclass(frozen=True, eq=False)
class Ground:
    """A Model or a voxet, with the changes that a simulation makes to it."""

    source: Model | xr.Dataset
    min_vs: float | None = None
    attenuation: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.source, Model | xr.Dataset):
            raise InputError(f"Expected a gb.Model or a voxet, not a {type(self.source).__name__}.")

    @cached_property
    def grid(self) -> Grid:
        source = self.source
        return source.grid if isinstance(source, Model) else Grid.from_raster(source)

    @cached_property
    def elevation(self) -> Array | None:
        """The ground over the grid's cells, up to a constant. A gap has the nearest cell's."""
        if isinstance(self.source, Model):
            found = subsurface(self.source).ground
        elif "elevation" in self.source.dims:
            found = self._voxet["thickness"].sum(axis=1) + 0 * self._voxet["vs"][:, -1]
            found = found.reshape(self.grid.shape)
        else:
            return None
        nearest = ndimage.distance_transform_edt(
            np.isnan(found), return_distances=False, return_indices=True
        )
        return np.asarray(found[tuple(nearest)])

    @property
    def basin_depth(self) -> float:
        """The depth under which a Model is all bedrock or background; the bottom of a voxet."""
        if isinstance(self.source, Model):
            return subsurface(self.source).cover
        return float(self._voxet["thickness"].sum(axis=1).max())

    def columns(self, x: Array, y: Array) -> tuple[Layers, Array]:
        """The distinct columns under the places, and which of them each place has."""
        if isinstance(self.source, Model):
            model = self.source
            ground, columns = subsurface(model).columns(x, y)
            _refuse_gaps(np.isnan(ground), x, y)
            keys, inverse = np.unique(
                np.vstack([columns.round(3), 0 * x]), axis=1, return_inverse=True
            )
            layers = layered(subsurface(model).body, keys[:-1], 1.0, PROPERTIES)
        else:
            west, _, _, north = self.grid.bounds
            rows, count = self.grid.shape
            row = ((north - y) // self.grid.spacing).clip(0, rows - 1)
            cell = (row * count + ((x - west) // self.grid.spacing).clip(0, count - 1)).astype(int)
            _refuse_gaps(np.isnan(self._voxet["vs"][cell]).any(axis=1), x, y)
            used, inverse = np.unique(cell, return_inverse=True)
            layers = {name: values[used].astype(float) for name, values in self._voxet.items()}
            if problem := first_unphysical(layers):
                at = np.argmax(inverse == problem[0] // layers["vs"].shape[1])
                raise InputError(f"The voxet under ({x[at]:.0f}, {y[at]:.0f}): {problem[1]}.")
        return self._adjusted(layers), inverse.ravel()

    def at(self, x: Array, y: Array, depth: Array, *names: str) -> Array:
        """Properties at points, over (name, point)."""
        found = np.empty((len(names), len(x)))
        for part in chunks(len(x), 5000, None, ""):
            layers, column = self.columns(x[part], y[part])
            bases = np.cumsum(layers["thickness"], axis=1)[column, :-1]
            layer = (bases <= depth[part, None]).sum(axis=1)
            found[:, part] = [layers[name][column, layer] for name in names]
        return found

    def _adjusted(self, layers: Layers) -> Layers:
        empty = layers["thickness"] == 0
        empty[:, -1] = False
        # A layer without thickness may hold anything; it gets the values of the last.
        layers |= {name: np.where(empty, layers[name][:, -1:], layers[name]) for name in PROPERTIES}
        if self.min_vs is not None:
            raised = np.maximum(layers["vs"], self.min_vs)
            slow = raised > layers["vs"]
            layers["vp"] = np.where(slow, np.maximum(layers["vp"], 3**0.5 * raised), layers["vp"])
            layers["vs"] = raised
        for name in ("qp", "qs"):
            if not self.attenuation:
                layers[name] = np.full(empty.shape, np.inf)
            elif layers[name].min() < LOWEST_Q:
                raise InputError(
                    f"{name} falls to {layers[name].min():.1f}; the solver needs {LOWEST_Q:g}."
                )
        return layers

    @cached_property
    def _voxet(self) -> Layers:
        """The voxet's cells as layers. Air is dropped, so each column starts at its ground."""
        cube = self.source
        assert isinstance(cube, xr.Dataset)
        vertical = next((name for name in ("depth", "elevation") if name in cube.dims), None)
        if vertical is None or (missing := [n for n in ("vp", "vs", "density") if n not in cube]):
            lacking = listing(missing) if vertical else "the dimension depth or elevation"
            raise InputError(f"The voxet lacks {lacking}.")
        if cube.vs.size > _MOST_VOXELS:
            raise InputError(
                f"The voxet has {cube.vs.size:,} cells, and a simulation can take "
                f"{_MOST_VOXELS:,}. Give the model itself, or a part of the voxet."
            )
        cube = (
            cube.sortby("x")
            .sortby("y", ascending=False)
            .sortby(vertical, ascending=vertical == "depth")
        )

        def in_si(name: str) -> Array:
            size = unit_size(str(cube[name].attrs.get("units", "-"))) or 1
            values = cube[name] if name == vertical else cube[name].transpose("y", "x", vertical)
            return size * values.values.reshape(-1, cube.sizes[vertical])

        layers = {name: in_si(name) for name in PROPERTIES if name in cube}
        layers.setdefault("qs", np.full(layers["vs"].shape, np.inf))
        layers.setdefault("qp", QP_OVER_QS * layers["qs"])
        level = in_si(vertical)[0] * (1 if vertical == "depth" else -1)
        if len(level) < 2:
            raise InputError("The voxet needs two levels or more.")
        top = 0 if vertical == "depth" else 1.5 * level[0] - 0.5 * level[1]
        edges = np.concatenate([[top], (level[1:] + level[:-1]) / 2])
        edges = edges.clip(0) if vertical == "depth" else edges
        air = ~np.logical_or.accumulate(np.isfinite(layers["vs"]), axis=1)
        layers = {name: np.where(air, values[:, -1:], values) for name, values in layers.items()}
        layers["thickness"] = np.where(air, 0, np.append(np.diff(edges), 0))
        return layers


def _refuse_gaps(missing: Array, x: Array, y: Array) -> None:
    if missing.any():
        at = missing.argmax()
        raise InputError(
            f"The model has no value under ({x[at]:.0f}, {y[at]:.0f}). "
            "Give an extent that it fills."
        )
