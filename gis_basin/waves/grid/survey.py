"""Columns spread over the simulated area, from which the grid is chosen."""

from dataclasses import dataclass

import numpy as np

from ...layers.arrays import Array
from ...site.surface_waves import phase_velocity
from ..kernels.layout import WHOLE
from .attenuation import Attenuation
from .columns import Ground, Layers
from .material import interval_means
from .mesh import COURANT, Mesh

_RAYLEIGH = 0.95  # of Vs, on uniform soft ground; the points per wavelength allow for it
_SURVEYED = 120  # columns along each side, at most


@dataclass(frozen=True, eq=False)
class Survey:
    """The distinct columns as `layers`, and `which` of them lies at each (`y`, `x`)."""

    bounds: tuple[float, float, float, float]
    x: Array
    y: Array
    layers: Layers
    which: Array

    @classmethod
    def of(cls, ground: Ground, bounds: tuple[float, float, float, float]) -> "Survey":
        axes = []
        for centres, low, high in zip(
            (ground.grid.x, ground.grid.y), bounds[:2], bounds[2:], strict=True
        ):
            places = np.unique(centres.clip(low, high))  # surfaces have their extremes on nodes
            axes.append(places if len(places) <= _SURVEYED else np.linspace(low, high, _SURVEYED))
        x, y = np.meshgrid(*axes)
        layers, which = ground.columns(x.ravel(), y.ravel())
        return cls(bounds, axes[0], axes[1], layers, which.reshape(x.shape))

    def slowness(self, edges: Array) -> Array:
        """The mean slowness of S waves between those depths, over (interval, column)."""
        return interval_means(self.layers["thickness"], 1 / self.layers["vs"][None], edges)[0]

    def slowest(self, spacing: float) -> float:
        """The least Vs of any cell, as a mean over travel time: a thin crust sets no grid."""
        depth = self.layers["thickness"].sum(axis=1).max()
        return float(1 / self.slowness(spacing * np.arange(min(depth / spacing, 200) + 2)).max())

    def slowest_waves(self, frequency: float) -> Array:
        """In each column, the least phase velocity of any wave that travels along the ground."""
        layers, shortest = self.layers, self.layers["vs"].min() / frequency
        edges = np.append(0, np.geomspace(shortest / 12, layers["vs"].max() / frequency, 14))
        values = np.array([layers["vp"] ** -2, layers["vs"] ** -2, layers["density"]])
        vp, vs, density = interval_means(layers["thickness"], values, edges).mT
        vp[:, -1], vs[:, -1] = vp.min(axis=1), vs.min(axis=1)  # so that no mode leaks
        thickness = np.append(np.diff(edges)[:-1], 0) + 0 * vs
        stack = np.ascontiguousarray(np.dstack([thickness, vp**-0.5, vs**-0.5, density]))
        found = (
            phase_velocity(stack, np.array([frequency]), wave, 0) for wave in ("love", "rayleigh")
        )
        return np.fmax(np.fmin(*found)[:, 0] / _RAYLEIGH, stack[..., 2].min(axis=1))

    def spacing(self, frequency: float, points: float) -> float:
        """The height of cells that gives the slowest ground so many points per wavelength."""
        spacing = self.layers["vs"].min() / (points * frequency)
        for _ in range(8):  # taller cells are faster on the whole, and may then be taller still
            spacing = self.slowest(spacing) / (points * frequency)
        step = 10.0 ** np.floor(np.log10(spacing) - 1)
        return float(f"{np.floor(spacing / step + 1e-6) * step:.2g}")

    def reached(self, name: str, depth: float) -> Array:
        """A property of every layer that begins above `depth`."""
        thickness = self.layers["thickness"]
        return self.layers[name][np.cumsum(thickness, axis=1) - thickness <= depth]

    def stable_step(self, mesh: Mesh, attenuation: Attenuation | None) -> float:
        """By the fastest Vp in each plane and the two beside it."""
        layers = self.layers
        modulus = layers["density"] * layers["vp"] ** 2
        if attenuation:
            modulus *= attenuation.stiffening(
                attenuation.loss(1 / np.minimum(layers["qp"], layers["qs"]))
            )
        both = np.array([modulus, layers["density"]])
        modulus, density = interval_means(layers["thickness"], both, mesh.depths.edges(WHOLE))
        speed = np.pad(np.sqrt(modulus / density).max(axis=1), 1, "edge")
        fastest = np.max([speed[:-2], speed[1:-1], speed[2:]], axis=0)
        return float(COURANT / (mesh.sharpness()[: len(fastest)] * fastest).max())
